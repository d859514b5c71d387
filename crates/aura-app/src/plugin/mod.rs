//! The API for writing a plugin: a feature that lives in one crate, and runs on any framework and
//! any backend.
//!
//! Implement [`Plugin`], declare its routes, tables and hooks on the [`Registry`], and pass it to
//! the builder's [`plugin`](crate::AuraAuthBuilder::plugin).
//!
//! ```
//! use aura_app::plugin::{Json, Plugin, Registry, Request, Route};
//! use aura_app::{Authenticated, Need, RateLimit, Result};
//!
//! struct Greetings;
//!
//! impl Plugin for Greetings {
//!     fn name(&self) -> &'static str {
//!         "greetings"
//!     }
//!
//!     fn build(&self, registry: &mut Registry) {
//!         let route = Route::get("greeting", Need::User).rate_limit(RateLimit::per_minute(60));
//!         registry.route(route.summary("Greet the signed-in user."), greet);
//!     }
//! }
//!
//! async fn greet(request: Request<Authenticated>, _: ()) -> Result<Json<String>> {
//!     Ok(Json(format!("Hello, {}", request.caller.user.name)))
//! }
//! ```

mod checks;
mod input;
mod output;
mod registry;
mod request;
mod role;
mod route;
mod sum;

#[doc(inline)]
pub use aura_core::records::{
    Batch, Column, Filter, ID, Joined, OnDelete, Paging, Record, RecordTable, TableSpec, Target,
};
#[doc(inline)]
pub use aura_manager::{
    ImpersonationCheck, Lifecycle, LifecycleChange, LoginName, Tenant, Tenants,
};
#[doc(no_inline)]
pub use schemars;

pub use self::input::{Form, Input, Json, ListQuery, Query, Unparsed};
pub use self::output::{Created, Csv, List, OrRedirect, Output, Redirect, View};
pub use self::registry::{Plugin, Registry};
pub use self::request::Request;
pub use self::role::{Permission, Role};
pub use self::route::{Anyone, Route};
pub(crate) use self::sum::Plugins;
#[doc(hidden)]
pub use self::sum::add_to_parts;
pub use crate::request::CredentialKind;
