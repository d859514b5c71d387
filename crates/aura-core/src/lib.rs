//! The core types of Aura Auth: models, validated values, settings, errors, and the traits that the
//! other crates implement.
//!
//! An app depends on `aura-axum` or `aura-actix`, which re-export all of this. Depend on this crate
//! directly to write an extension, since it brings in no database driver or web framework.
//!
//! | To | Implement |
//! |---|---|
//! | store users and sessions in another database | [`Backend`] |
//! | add a sign-in method | [`Strategy`] or [`OAuthProvider`] |
//! | carry the session token another way | [`Transport`] |
//! | send mail through another service | [`Mailer`] |
//! | reject or observe sign-ups and sign-ins | [`Hooks`] |
//!
//! A [`User`] has an [`Account`] for each sign-in method and a [`Session`] for each signed-in
//! device. A [`Verification`] is a single-use link or code. Input is parsed into types such as
//! [`Email`] before it reaches them:
//!
//! ```
//! use aura_core::{Clock, Email, Name, SystemClock, User};
//!
//! let email = Email::parse(" Ada@Example.com ")?;
//! let user = User::new(Name::parse("Ada")?, email, SystemClock.now());
//! assert_eq!(user.email.as_str(), "ada@example.com");
//! # Ok::<(), aura_core::InvalidValue>(())
//! ```

#[doc(hidden)]
pub mod api;
mod backend;
mod brand;
mod client;
mod clock;
mod config;
mod email;
mod error;
mod event;
mod extension;
mod factor;
mod field;
mod field_value;
mod hooks;
mod id;
mod identifier;
mod jwt;
mod language;
mod mail;
mod model;
mod oauth;
mod origin;
mod profile;
pub mod records;
mod redact;
mod schema;
mod secret;
mod strategy;
mod token;
mod transport;
mod typed;

#[doc(inline)]
pub use api::*;
pub use {chrono, serde_json, url, uuid};

// Shared between Aura's own crates. No builder takes these, and they are not public API.
#[doc(hidden)]
pub use {
    extension::is_plugin_name,
    factor::{Ceremony, PasskeyCredential, Passkeys, Totp},
    language::{Translator, Values, direction, fill},
    origin::{android_origin, is_loopback, web_origin},
    redact::redact,
    secret::random_bytes,
    strategy::{AcceptedPassword, Passwords},
    typed::normalize_code,
};
