//! The pipeline that handles every request to a built-in route or a plugin's route.

mod body;
mod call;
mod endpoint;
#[cfg(feature = "pages")]
mod pages;
mod route;

pub(crate) use call::{Call, accepted, or_answer};
pub use endpoint::{Endpoint, Mount, endpoints};
#[cfg(feature = "pages")]
pub(crate) use pages::{resume, resume_without_cookies};
#[cfg(feature = "plugins")]
pub(crate) use route::Section;
pub(crate) use route::{Access, Content, Operation, Place, Query, Route, handler};
