//! Social login and SSO through an OpenID Connect or OAuth 2 provider, using the authorization code
//! flow with PKCE.
//!
//! Turn on the `oauth` feature of `aura-axum` or `aura-actix`, and pass each [`Provider`] to the
//! builder's `provider`. Start from a preset, from [`Provider::oidc`] for any OpenID Connect
//! issuer, or from [`Provider::oauth2`] for plain OAuth 2.
//!
//! ```
//! use aura_strategy_oauth::Provider;
//!
//! let github = Provider::github("client id", "client secret");
//! let work = Provider::oidc("work", "https://id.example.com", "client id", "client secret")
//!     .require_claim("groups", "staff");
//! ```
//!
//! Register `<base_url><route_prefix>/oauth/<name>/callback` with the provider as the redirect URI.

mod client_auth;
mod discovery;
mod failure;
mod flow;
mod http;
mod id_token;
mod json;
mod jws;
mod presets;
mod profile;
mod provider;
mod restriction;
mod signing_key;
mod token_endpoint;

pub use client_auth::ClientAuth;
pub use provider::{Endpoints, Provider};
pub use signing_key::SigningKey;
