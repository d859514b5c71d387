//! API keys for Aura Auth: named, scoped, optionally expiring, and stored as hashes.
//!
//! Turn on the `api-keys` feature of `aura-axum` or `aura-actix`, declare the scopes that a key can
//! have, and pass [`ApiKeys`] to the builder:
//!
//! ```
//! use aura_api_keys::ApiKeys;
//! use aura_app::{AuraAuth, Config, Scope};
//!
//! const READ: Scope = Scope::new("notes:read");
//!
//! let keys = ApiKeys::new().scope(READ, "Read your notes");
//! let builder = AuraAuth::builder(Config::default()).plugin(keys);
//! ```
//!
//! Then guard your routes with a [`Scope`](aura_app::Scope). Clients send a key as
//! `Authorization: Bearer` or `X-API-Key`. [`ApiKeyManager`] creates, lists and revokes keys from
//! code.

mod format;
mod keys;
mod pages;
mod plugin;
mod routes;
mod settings;
mod table;

pub use keys::{ApiKeyManager, NewApiKey};
pub use settings::ApiKeys;
pub use table::ApiKey;
