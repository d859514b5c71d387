//! The built-in routes. Each handler calls the manager and builds the response.

mod accounts;
mod document;
mod email;
mod me;
mod oauth;
mod oauth_callback;
#[cfg(feature = "pages")]
mod pages;
mod passkeys;
mod password;
mod passwordless;
mod sessions;
mod sign_in;
mod table;
mod totp;

pub(crate) use self::table::routes;
