//! Passkeys: the relying party's side of WebAuthn, without attestation.
//!
//! With an adapter's `passkeys` feature on, the `passkeys` and `base_url` settings are all it
//! takes.
//!
//! ```
//! let config = aura_core::Config::default().passkeys(true).base_url("https://example.com");
//! ```

mod authenticator_data;
mod client_data;
mod credential;
mod encoding;
mod public_key;
mod strategy;

#[doc(hidden)]
pub use strategy::PasskeyStrategy;
