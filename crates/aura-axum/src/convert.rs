//! Conversions between axum's types and Aura's.

use std::net::SocketAddr;

use aura_app::adapter::{self, Head};
use aura_app::{RequestHeaders, ResponseHeaders};
use axum::extract::{ConnectInfo, OriginalUri};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::Response;

pub(crate) struct Headers<'a>(pub(crate) &'a HeaderMap);

impl RequestHeaders for Headers<'_> {
    fn all(&self, name: &str) -> Vec<&[u8]> {
        self.0.get_all(name).iter().map(HeaderValue::as_bytes).collect()
    }
}

pub(crate) fn head<'a>(parts: &'a Parts, headers: &'a Headers<'a>) -> Head<'a> {
    let mut head = Head::new(parts.method.as_str(), parts.uri.path(), headers);
    head.whole_path = parts.extensions.get().map_or(head.path, |OriginalUri(uri)| uri.path());
    head.query = parts.uri.query().unwrap_or_default();
    head.authority = parts.uri.authority().map(|authority| authority.as_str());
    head.peer = parts.extensions.get::<ConnectInfo<SocketAddr>>().map(|info| info.ip());
    head
}

pub(crate) fn response(from: adapter::Response) -> Response {
    let mut response = Response::new(from.body.into());
    *response.status_mut() = from.status.try_into().unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    append(&mut response, &from.headers);
    response
}

/// Appends headers. An invalid one, as from a custom transport, makes the response a 500 rather
/// than being dropped silently.
pub(crate) fn append(response: &mut Response, headers: &ResponseHeaders) {
    for (name, value) in headers.iter() {
        match (HeaderName::try_from(name), HeaderValue::from_bytes(value.as_bytes())) {
            (Ok(name), Ok(value)) => drop(response.headers_mut().append(name, value)),
            _ => *response.status_mut() = StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}
