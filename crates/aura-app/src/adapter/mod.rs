//! What a framework adapter is built from. It is not part of the public API.
//!
//! An adapter mounts each of [`endpoints`], keeps one [`Visit`] per request, and converts between
//! its framework's types and [`Head`] and [`Response`]. It holds no logic of its own.

mod body;
mod endpoint;
mod extractors;
mod response;
mod visit;

pub use endpoint::{Endpoint, endpoints};
pub use response::{Response, Unchallenged};
pub use visit::{Head, Need, Visit};
