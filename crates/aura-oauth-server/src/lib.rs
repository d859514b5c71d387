//! An OAuth 2.1 authorization server and OpenID Connect provider for Aura Auth.
//!
//! An app turns on its adapter's `oauth-server` feature and hands [`OAuthServer`] to the builder, with
//! the [`Resource`]s that tokens are for. The guard for a [`Scope`](aura_app::Scope) then admits those
//! tokens. [`OAuthServerManager`] manages clients, users' connected apps and the signing keys from code.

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
