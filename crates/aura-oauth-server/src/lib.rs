//! An OAuth 2.1 authorization server and OpenID Connect provider for Aura Auth.
//!
//! Turn on the `oauth-server` feature of `aura-axum` or `aura-actix`. Then pass [`OAuthServer`] to
//! the builder, with the [`Resource`]s (APIs) that tokens are issued for:
//!
//! ```
//! use aura_app::{AuraAuth, Config, Scope};
//! use aura_oauth_server::{OAuthServer, Resource};
//!
//! const READ: Scope = Scope::new("notes:read");
//!
//! fn with_oauth(config: Config) -> aura_app::AuraAuthBuilder {
//!     let api = Resource::new("/api").scope(READ, "Read your notes");
//!     AuraAuth::builder(config).plugin(OAuthServer::new().resource(api))
//! }
//! ```
//!
//! A route under `/api` that is guarded by the [`Scope`](aura_app::Scope) now accepts access
//! tokens. Declare clients on [`OAuthServer`], or store them at runtime with
//! [`OAuthServerManager`], which also manages users' connected apps and the signing keys.

mod access;
mod clients;
mod errors;
mod events;
mod eviction;
mod grants;
mod guards;
mod keys;
mod manager;
mod metadata;
mod pages;
mod params;
mod plugin;
mod redirect_uri;
mod resource;
mod routes;
mod secrets;
mod settings;
mod state;
mod tables;

pub use grants::ConnectedApp;
pub use manager::OAuthServerManager;
pub use metadata::{ClientMetadata, GrantType, OAuthClient};
pub use resource::Resource;
pub use settings::OAuthServer;
