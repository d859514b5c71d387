//! The public calls of `UserManager`, a module for each flow.

mod accounts;
pub(crate) mod admin;
mod email;
mod email_change;
mod identity;
pub(crate) mod impersonation;
mod import;
pub(crate) mod oauth;
pub(crate) mod passkeys;
mod password;
mod passwordless;
mod provider_links;
mod provider_tokens;
mod reauthentication;
mod recovery;
mod session_ends;
pub(crate) mod sessions;
pub(crate) mod sign_in;
pub(crate) mod sign_up;
mod totp;
mod totp_record;
pub(crate) mod trusted_browsers;
mod undo_links;
mod unproven;
pub(crate) mod users;
