//! [`AuraAuth`], its builder, and every route, written once for all frameworks.
//!
//! An app depends on `aura-axum` or `aura-actix`, which re-export all of this.

#[doc(hidden)]
pub mod adapter;
mod auth;
mod builder;
mod context;
mod openapi;
mod routes;
mod storage;
mod wire;

#[doc(inline)]
pub use adapter::Need;
pub use auth::AuraAuth;
pub use builder::AuraAuthBuilder;

#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub use aura_backend_sqlx::{Database, Dialect, NewUserHook, SqlxBackend, migration_sql, sqlx};
pub use aura_core::*;
#[cfg(feature = "smtp")]
pub use aura_mailer_smtp::SmtpMailer;
pub use aura_manager::{
    Authenticated, ConsoleMailer, ListPage, NewUser, OAuthOutcome, OAuthRequest, OAuthReturn,
    Passkey, SignInOptions, SignedIn, Swept, UserChanges, UserManager,
};
#[cfg(feature = "pages")]
pub use aura_pages::Theme;
#[cfg(feature = "oauth")]
pub use aura_strategy_oauth::{Endpoints, ProfileMapping, Provider};
pub use aura_transport::{BearerOrCookie, BearerTransport, CookieTransport};
pub use context::RequestAuth;
