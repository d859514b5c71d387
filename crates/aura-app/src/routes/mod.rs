//! The routes. A handler makes one call to the manager, and shapes the answer.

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
