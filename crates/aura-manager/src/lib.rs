//! [`UserManager`] has every flow of Aura Auth as a plain async method, with no HTTP involved.
//!
//! The built-in routes call these methods, and so can your own handlers, background jobs and tests.
//! An app gets its manager from `AuraAuth::manager`. This crate reaches storage, password hashing
//! and mail only through the traits of `aura-core`.
//!
//! # Signing in and out
//!
//! Signing in returns a session token. The client sends it with each request, and
//! [`UserManager::resolve`] turns it back into the user and their session.
//!
//! ```
//! use aura_core::{Email, Password, Result};
//! use aura_manager::{SignInOptions, UserManager};
//!
//! async fn visit(manager: &UserManager, email: &Email, password: &Password) -> Result<()> {
//!     let signed_in = manager.login(email, password, SignInOptions::default()).await?;
//!
//!     if let Some(current) = manager.resolve(&signed_in.token).await? {
//!         println!("Hello, {}", current.user.name);
//!     }
//!
//!     manager.logout(&signed_in.token).await
//! }
//! ```
//!
//! In your own request handlers, use a manager that knows the [client](UserManager::for_client), so
//! that the rate limits per IP address apply.
//!
//! # Where to go next
//!
//! - [`UserManager`] lists the methods of each flow, and says which of them check a session.
//! - [`ManagerHooks`] runs your code before a sign-up or sign-in, and after each event.
//! - [`RateLimit`] limits your own operations.
//! - [`Records`] and [`Lifecycle`] are for plugins that have their own tables.

mod acting;
mod actor;
mod encryption;
mod flow_state;
mod flows;
mod hooks;
mod joint;
mod lease;
mod lifecycle;
mod lifetime;
mod limits;
mod mail;
mod manager;
mod plugins;
mod preferences;
mod purpose;
mod records;
mod start;
mod stash;
mod sweep;
mod tenants;
mod verification;
mod watch;

pub use flows::admin::ListPage;
pub use flows::impersonation::ImpersonationCheck;
pub use flows::oauth::{OAuthOutcome, OAuthRequest, OAuthReturn};
pub use flows::passkeys::Passkey;
pub use flows::sessions::Authenticated;
pub use flows::sign_in::{SignInOptions, SignedIn};
pub use flows::sign_up::NewUser;
pub use flows::trusted_browsers::TrustedBrowser;
pub use flows::users::UserChanges;
pub use hooks::ManagerHooks;
pub use lifecycle::{Lifecycle, LifecycleChange};
pub use limits::RateLimit;
pub use mail::ConsoleMailer;
pub use manager::UserManager;
pub use plugins::LoginName;
pub use records::Records;
pub use sweep::Swept;
pub use tenants::{Tenant, Tenants};
#[doc(hidden)]
pub use {
    actor::ImpersonatorSlot,
    hooks::{PlainHooks, contained},
    start::Parts,
    stash::Stash,
    tenants::MemberRows,
};
