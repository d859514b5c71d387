//! Sign-in through an OpenID Connect or OAuth 2 provider, by the code flow with PKCE.
//!
//! With an adapter's `oauth` feature on, hand each [`Provider`] to the builder's `provider`.

mod discovery;
mod flow;
mod http;
mod presets;
mod provider;

pub use provider::{Endpoints, Provider};
