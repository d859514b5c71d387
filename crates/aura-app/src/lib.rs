//! [`AuraAuth`], its builder, and every route, written once for all frameworks.
//!
//! An app depends on `aura-axum` or `aura-actix`, which re-export all of this.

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
