use std::fmt;
use std::net::IpAddr;

use aura_core::{ConfigError, RequestHeaders, Result};

const TURBO_STREAM: &str = "text/vnd.turbo-stream.html";

/// A request without its body.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Head<'a> {
    /// The method, in upper case.
    pub method: &'a str,
    /// The path, or at least its end: a router may have cut off the prefix.
    pub path: &'a str,
    /// The path with nothing cut off.
    pub whole_path: &'a str,
    /// The query, without its `?`.
    pub query: &'a str,
    /// The host and port in the request line, if it had them.
    pub authority: Option<&'a str>,
    /// The headers.
    pub headers: &'a dyn RequestHeaders,
    /// The IP address at the other end of the socket.
    pub peer: Option<IpAddr>,
    /// The names and decoded values of the path's parameters.
    pub params: &'a [(String, String)],
}

impl<'a> Head<'a> {
    /// A request with no query, no authority and no known peer.
    pub fn new(method: &'a str, path: &'a str, headers: &'a dyn RequestHeaders) -> Self {
        Self {
            method,
            path,
            whole_path: path,
            query: "",
            authority: None,
            headers,
            peer: None,
            params: &[],
        }
    }

    pub(crate) fn param(&self, name: &str) -> Result<&'a str> {
        find_param(self.params, name)
    }

    pub(crate) fn is_read(&self) -> bool {
        matches!(self.method, "GET" | "HEAD")
    }

    /// Whether a browser is loading this as a page.
    pub(crate) fn is_navigation(&self) -> bool {
        self.is_read() && (self.prefers("text/html") || self.prefers(TURBO_STREAM))
    }

    /// Whether a browser will display the response: it is loading a page or submitting a form.
    pub(crate) fn wants_page(&self) -> bool {
        let is_form = self.headers.all("sec-fetch-mode").contains(&b"navigate".as_slice());
        let is_turbo =
            self.prefers(TURBO_STREAM) || !self.headers.all("x-turbo-request-id").is_empty();
        self.is_navigation() || is_form || is_turbo
    }

    fn prefers(&self, media_type: &str) -> bool {
        let is_first = |accept: &[u8]| {
            let start = accept.trim_ascii_start().get(..media_type.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(media_type.as_bytes()))
        };
        self.headers.all("accept").into_iter().any(is_first)
    }
}

impl fmt::Debug for Head<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Head").field("method", &self.method).finish_non_exhaustive()
    }
}

pub(crate) fn find_param<'a>(params: &'a [(String, String)], name: &str) -> Result<&'a str> {
    let mut named = params.iter().filter(|(key, _)| key == name).map(|(_, value)| value.as_str());
    let problem = match (named.next(), named.next()) {
        (Some(value), None) => return Ok(value),
        (None, _) => "is not in the path of this route, or of what its guard wraps",
        _ => "is in the path twice, so a guard and its handler could disagree",
    };
    Err(ConfigError::new(format!("the parameter `{name}`"), problem).into())
}

/// Percent-decodes a path segment.
pub fn decode_param(segment: &str) -> String {
    percent_encoding::percent_decode_str(segment).decode_utf8_lossy().into()
}
