//! The JSON bodies of requests and responses. Each type is declared once, for both the code that
//! reads or writes it and the OpenAPI document.

pub(crate) mod answers;
pub(crate) mod bodies;
mod fields;
pub(crate) mod shape;
pub(crate) mod status;
