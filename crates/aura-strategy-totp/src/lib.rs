//! TOTP (RFC 6238) for two-factor authentication, with the parameters that every authenticator app
//! supports: SHA-1, six digits, 30 seconds.
//!
//! With an adapter's `totp` feature on, the `totp` setting is all it takes.
//!
//! ```
//! let config = aura_core::Config::default().totp(true).app_name("Bookshop");
//! ```

mod strategy;

#[doc(hidden)]
pub use strategy::TotpStrategy;
