//! Sign-up, sign-in and revocable server-side sessions for axum.
//!
//! ```no_run
//! use std::net::SocketAddr;
//!
//! use aura_axum::{AuraAuth, AuraAuthExt, CurrentUser};
//! use axum::{Router, routing::get};
//!
//! async fn hello(user: CurrentUser) -> String {
//!     format!("Hello, {}", user.name)
//! }
//!
//! #[tokio::main]
//! async fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     let auth = AuraAuth::from_env().await?; // AURA_DATABASE_URL and AURA_SECRET
//!     auth.create_tables().await?;
//!     let app = auth.init_app(Router::new().route("/hello", get(hello)));
//!
//!     let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
//!     axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?;
//!     Ok(())
//! }
//! ```
//!
//! A handler states what it needs with [`CurrentUser`], [`VerifiedUser`], `Option<CurrentUser>` or
//! [`CurrentSession`]. [`AuraAuthExt::require_user`] guards a whole group of routes. The session is
//! looked up once per request, however many extractors and guards use it.
//!
//! The default features are `sqlite` and `password`; the others are `postgres`, `mysql`, `smtp`,
//! `argon2`, `legacy-hashes`, `breach-check`, `oauth`, `totp`, `passkeys`, `pages`, `languages`,
//! `metrics`, `admin`, `api-keys`, `oauth-server`, `organizations`, `usernames`, and `plugins` for
//! a plugin of the app's own.

mod convert;
mod ext;
mod extract;
mod layer;

#[cfg(feature = "admin")]
#[doc(inline)]
pub use aura_admin as admin;
#[cfg(feature = "api-keys")]
pub use aura_api_keys::{ApiKey, ApiKeyManager, ApiKeys, NewApiKey};
pub use aura_app::api::*;
#[cfg(feature = "plugins")]
pub use aura_app::plugin;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
#[doc(no_inline)]
pub use aura_app::sqlx;
#[doc(no_inline)]
pub use aura_app::{chrono, records, serde_json, url, uuid};
#[cfg(feature = "oauth-server")]
#[doc(inline)]
pub use aura_oauth_server as oauth_server;
#[cfg(feature = "organizations")]
#[doc(inline)]
pub use aura_organizations as organizations;
#[cfg(feature = "usernames")]
pub use aura_usernames::{USERNAME, Username, UsernameManager, Usernames};

pub use ext::AuraAuthExt;
pub use extract::{Auth, AuthError, CurrentSession, CurrentUser, Granted, VerifiedUser};
pub use layer::{AuraLayer, AuraService};
