//! The framework-independent part of Aura Auth: [`AuraAuth`], its builder, and every route.
//!
//! An app depends on `aura-axum` or `aura-actix`, which re-export all of this. A plugin or a guard
//! that should work with both frameworks depends on this crate instead.
//!
//! ```no_run
//! # async fn start() -> aura_app::Result<()> {
//! use aura_app::{AuraAuth, Config, ConsoleMailer};
//!
//! let config = Config::from_env()?.base_url("http://localhost:3000");
//! let auth = AuraAuth::builder(config).mailer(ConsoleMailer).build().await?;
//! auth.create_tables().await?;
//! # Ok(()) }
//! ```
//!
//! Then mount the routes with the adapter's `init_app`. [`AuraAuth::manager`] runs any flow from
//! your own code, a [`Guard`] decides who may call a route, and the `plugin` module (with the
//! `plugins` feature) adds routes, tables and pages.

#[doc(hidden)]
pub mod adapter;
#[doc(hidden)]
pub mod api;
mod auth;
mod builder;
mod guard;
mod local_development;
#[cfg(feature = "metrics")]
mod metrics;
mod openapi;
mod pipeline;
#[cfg(feature = "plugins")]
pub mod plugin;
mod request;
mod routes;
mod storage;
#[cfg(feature = "languages")]
mod translator;
mod wire;

#[doc(inline)]
pub use api::*;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
#[doc(no_inline)]
pub use aura_backend_sqlx::sqlx;
#[doc(no_inline)]
pub use aura_core::{chrono, records, serde_json, url, uuid};
