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

mod backend;
mod client;
mod clock;
mod config;
mod email;
mod error;
mod event;
mod factor;
mod field;
mod field_value;
mod hooks;
mod id;
mod jwt;
mod mail;
mod model;
mod oauth;
mod profile;
mod schema;
mod secret;
mod strategy;
mod token;
mod transport;

pub use async_trait::async_trait;
pub use {chrono, serde_json, url, uuid};

pub use backend::{
    AdminStore, Backend, BackendError, BackendResult, CredentialChange, EndSessions, Listing,
    RateLimitStore, SessionTerms, Taken, Unique, UserUpdate,
};
pub use client::Client;
pub use clock::{Clock, SystemClock, Timestamp};
pub use config::{Config, ConfigError, IntoSetting, PasswordScheme, SameSite};
pub use email::Email;
pub use error::{AuraError, FieldError, InvalidValue, Result};
pub use event::{Event, EventKind};
pub use factor::TotpEnrollment;
pub use field::{Extras, Field, FieldSpec};
pub use field_value::{FieldKind, FieldType, FieldValue};
pub use hooks::{Hooks, SignInAttempt, SignUpAttempt};
pub use id::{AccountId, SessionId, UserId, VerificationId};
pub use jwt::{Claims, JwtError, TokenHelper};
pub use mail::{Letter, Mail, MailContent, MailError, MailKind, MailTemplates, Mailer};
pub use model::{Account, Session, User, Verification};
pub use oauth::{Authorization, Identity, OAuthCallback, OAuthProvider, ProviderTokens};
pub use profile::{ImageUrl, Name};
pub use schema::{Model, Schema, Table};
pub use secret::{Password, PasswordHash, Secret};
pub use strategy::{Credentials, PasswordCheck, Strategy, StrategyContext};
pub use token::{SessionToken, TokenDigest, VerificationToken};
pub use transport::{RequestHeaders, ResponseHeaders, TokenPlace, Transport};

// How Aura's own crates meet. No builder takes these, and they are not part of the public API.
#[doc(hidden)]
pub use {
    factor::{Ceremony, PasskeyCredential, Passkeys, Totp},
    secret::random_bytes,
    strategy::Passwords,
};
