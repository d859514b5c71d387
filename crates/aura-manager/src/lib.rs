//! [`UserManager`]: every flow of Aura Auth, callable with no HTTP.
//!
//! It knows storage, passwords and mail only through the traits of `aura-core`. An app gets one
//! from `AuraAuth::manager`.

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
