//! Aura's whole public API, which each adapter re-exports.

pub use crate::auth::AuraAuth;
pub use crate::builder::AuraAuthBuilder;
pub use crate::guard::{Admits, Guard, GuardRequest};
pub use crate::request::{
    ErrorEnvelope, ErrorParts, ErrorReport, Need, Principal, RequestAuth, Scope,
};
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub use aura_backend_sqlx::{Database, Dialect, NewUserHook, SqlxBackend, migration_sql};
pub use aura_core::api::*;
#[cfg(feature = "languages")]
pub use aura_languages::Languages;
#[cfg(feature = "smtp")]
pub use aura_mailer_smtp::SmtpMailer;
pub use aura_manager::{
    Authenticated, ConsoleMailer, ListPage, ManagerHooks, NewUser, OAuthOutcome, OAuthRequest,
    OAuthReturn, Passkey, RateLimit, Records, SignInOptions, SignedIn, Swept, TrustedBrowser,
    UserChanges, UserManager,
};
#[cfg(feature = "pages")]
pub use aura_pages::Theme;
#[cfg(feature = "oauth")]
pub use aura_strategy_oauth::{ClientAuth, Endpoints, Provider, SigningKey};
pub use aura_transport::{BearerOrCookie, BearerTransport, CookieTransport};
