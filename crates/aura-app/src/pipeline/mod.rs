//! The one way in which a request to a route of Aura's or of a plugin's is answered.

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
