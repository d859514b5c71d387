use std::fmt;
use std::time::Duration;

use crate::SessionToken;

/// How the session token travels over HTTP.
///
/// ```
/// use aura_core::{RequestHeaders, SessionToken, Transport};
///
/// struct Header;
///
/// impl Transport for Header {
///     fn get_tokens(&self, request: &dyn RequestHeaders) -> Vec<SessionToken> {
///         request.all("x-session").into_iter().filter_map(SessionToken::parse).collect()
///     }
///
///     fn is_ambient(&self, _: &dyn RequestHeaders) -> bool {
///         false
///     }
/// }
/// ```
pub trait Transport: Send + Sync + 'static {
    /// The tokens in a request, in order of preference. The first valid one authenticates the
    /// request, and signing out revokes them all.
    fn get_tokens(&self, request: &dyn RequestHeaders) -> Vec<SessionToken>;

    /// Hands a token to the client, to keep for `max_age`, or until the browser closes if that is
    /// `None`. The default adds nothing, for clients that read the token from the body.
    fn set_token(
        &self,
        token: &SessionToken,
        max_age: Option<Duration>,
        response: &mut ResponseHeaders,
    ) {
        let _ = (token, max_age, response);
    }

    /// Tells the client to forget its token. The default adds nothing.
    fn clear_token(&self, response: &mut ResponseHeaders) {
        let _ = response;
    }

    /// Whether a browser could have attached this request's credentials automatically, as it does a
    /// cookie. If so, Aura applies its CSRF check. The default is `true`, which is the safe choice.
    fn is_ambient(&self, request: &dyn RequestHeaders) -> bool {
        let _ = request;
        true
    }

    /// The `WWW-Authenticate` value of a 401, if the transport has one.
    fn challenge(&self) -> Option<&str> {
        None
    }

    /// Where a request may carry the token, for the OpenAPI document. The default names nowhere.
    fn places(&self) -> Vec<TokenPlace> {
        Vec::new()
    }
}

/// A part of a request that a [`Transport`] reads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenPlace {
    /// `Authorization: Bearer <token>`.
    Bearer,
    /// The cookie of this name.
    Cookie(String),
    /// The header of this name.
    Header(String),
}

/// A request's headers, whichever framework holds them.
pub trait RequestHeaders: Sync {
    /// The raw value of every header with this lower-case name, in the order they arrived.
    fn all(&self, name: &str) -> Vec<&[u8]>;
}

/// Name and value pairs, for tests.
impl<V: AsRef<[u8]> + Sync, const N: usize> RequestHeaders for [(&str, V); N] {
    fn all(&self, name: &str) -> Vec<&[u8]> {
        let named = self.iter().filter(|(key, _)| key.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_ref()).collect()
    }
}

/// Headers to add to a response. `Debug` shows their names only.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct ResponseHeaders(Vec<(String, String)>);

impl ResponseHeaders {
    /// Adds a header, beside any of the same name.
    pub fn append(&mut self, name: impl Into<String>, value: impl Into<String>) {
        self.0.push((name.into(), value.into()));
    }

    /// The names and values, in the order they were added.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Debug for ResponseHeaders {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter().map(|(name, _)| name)).finish()
    }
}
