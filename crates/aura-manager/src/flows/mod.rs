//! The public calls of `UserManager`, a module for each flow.

mod accounts;
pub(crate) mod admin;
mod email;
mod identity;
mod import;
pub(crate) mod oauth;
pub(crate) mod passkeys;
mod password;
mod passwordless;
mod provider_tokens;
pub(crate) mod sessions;
pub(crate) mod sign_in;
pub(crate) mod sign_up;
mod totp;
pub(crate) mod users;
