//! Conversions between actix-web's types and Aura's.

use actix_web::http::StatusCode;
use actix_web::http::header::{HeaderMap, HeaderName, HeaderValue};
use actix_web::{HttpRequest, HttpResponse};
use aura_app::adapter::{Head, Response};
use aura_app::{RequestHeaders, ResponseHeaders};

pub(crate) struct Headers<'a>(pub(crate) &'a HeaderMap);

impl RequestHeaders for Headers<'_> {
    fn all(&self, name: &str) -> Vec<&[u8]> {
        self.0.get_all(name).map(HeaderValue::as_bytes).collect()
    }
}

pub(crate) fn head<'a>(request: &'a HttpRequest, headers: &'a Headers<'a>) -> Head<'a> {
    let mut head = Head::new(request.method().as_str(), request.match_info().as_str(), headers);
    head.query = request.uri().query().unwrap_or_default();
    head.authority = request.uri().authority().map(|authority| authority.as_str());
    head.peer = request.peer_addr().map(|address| address.ip());
    head
}

pub(crate) fn response(from: Response) -> HttpResponse {
    let status = from.status.try_into().unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let mut response = HttpResponse::with_body(status, from.body).map_into_boxed_body();
    append(&mut response, &from.headers);
    response
}

/// Appends headers. An invalid one, as from a custom transport, makes the response a 500 rather
/// than being dropped silently.
pub(crate) fn append<B>(response: &mut HttpResponse<B>, headers: &ResponseHeaders) {
    for (name, value) in headers.iter() {
        match (HeaderName::try_from(name), HeaderValue::from_bytes(value.as_bytes())) {
            (Ok(name), Ok(value)) => response.headers_mut().append(name, value),
            _ => *response.status_mut() = StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}
