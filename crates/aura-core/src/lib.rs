//! The vocabulary of Aura Auth: models, checked values, settings, errors, and the traits that the
//! other crates implement.
//!
//! An app depends on `aura-axum` or `aura-actix`, which re-export all of this. Depend on this
//! crate directly to write a [`Backend`], [`Strategy`], [`Transport`] or [`Mailer`]: it brings in
//! no database driver and no web framework.
//!
//! ```
//! use aura_core::{Clock, Email, Name, SystemClock, User};
//!
//! let user = User::new(Name::parse("Ada")?, Email::parse(" Ada@Example.com ")?, SystemClock.now());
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

// How Aura's own crates meet. No builder takes these, and they are not part of the public API.
#[doc(hidden)]
pub use {
    extension::is_plugin_name,
    factor::{Ceremony, PasskeyCredential, Passkeys, Totp},
    language::{Translator, Values, direction, fill},
    origin::{android_origin, web_origin},
    redact::redact,
    secret::random_bytes,
    strategy::{AcceptedPassword, Passwords},
    typed::normalize_code,
};
