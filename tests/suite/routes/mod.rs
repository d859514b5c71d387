//! The route suite: each behaviour is written once, and runs over sockets through both adapters.

mod cookies;
mod cross_site;
mod email;
mod envelope;
mod extending;
mod extractors;
mod fields;
mod hooks;
mod http;
mod lifetimes;
mod mail;
pub(crate) mod oauth;
mod openapi;
mod passkeys;
mod password;
mod passwordless;
mod profile;
mod rate_limits;
mod session_ends;
mod sessions;
mod sign_in;
mod totp;
mod trusted_browsers;
mod typing;
