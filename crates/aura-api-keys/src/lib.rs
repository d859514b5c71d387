//! API keys for Aura Auth: named, scoped, optionally expiring, and stored as digests.
//!
//! An app turns on its adapter's `api-keys` feature, hands [`ApiKeys`] to the builder, and guards its
//! routes by [`Scope`](aura_app::Scope).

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
