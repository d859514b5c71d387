//! What a framework adapter is built from. It is not part of the public API.
//!
//! An adapter mounts each of [`endpoints`], keeps one [`RequestState`] per request, and converts
//! between its framework's types and [`Head`] and [`Response`]. It holds no logic of its own.

mod extractors;

pub use crate::guard::Requirement;
pub use crate::pipeline::{Endpoint, Mount, endpoints};
pub use crate::request::{Head, Need, RequestState, Response, Unfinished, decode_param};
