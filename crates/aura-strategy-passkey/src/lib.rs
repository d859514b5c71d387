//! Passkeys (WebAuthn), on webauthn-rs.
//!
//! With an adapter's `passkeys` feature on, the `passkeys` and `base_url` settings are all it takes.
//!
//! ```
//! let config = aura_core::Config::default().passkeys(true).base_url("https://example.com");
//! ```

mod strategy;

#[doc(hidden)]
pub use strategy::PasskeyStrategy;
