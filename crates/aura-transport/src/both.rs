use std::time::Duration;

use aura_core::{Config, RequestHeaders, ResponseHeaders, SessionToken, TokenPlace, Transport};

use crate::{BearerTransport, CookieTransport};

/// Accepts both a Bearer token and the cookie, to serve API clients and browsers at once.
///
/// If a request has a Bearer token, its cookie is ignored, even when the token is expired or
/// revoked. That makes it safe for such requests to skip the CSRF check.
#[derive(Clone, Debug)]
pub struct BearerOrCookie(CookieTransport);

impl BearerOrCookie {
    /// Takes the cookie's attributes from settings that have passed [`Config::validate`].
    pub fn new(config: &Config) -> Self {
        Self(CookieTransport::new(config))
    }
}

impl Transport for BearerOrCookie {
    fn get_tokens(&self, request: &dyn RequestHeaders) -> Vec<SessionToken> {
        let bearer = BearerTransport.get_tokens(request);
        if bearer.is_empty() { self.0.get_tokens(request) } else { bearer }
    }

    fn set_token(&self, token: &SessionToken, max_age: Option<Duration>, to: &mut ResponseHeaders) {
        self.0.set_token(token, max_age, to);
    }

    fn clear_token(&self, response: &mut ResponseHeaders) {
        self.0.clear_token(response);
    }

    fn is_ambient(&self, request: &dyn RequestHeaders) -> bool {
        BearerTransport.get_tokens(request).is_empty()
    }

    fn challenge(&self) -> Option<&str> {
        BearerTransport.challenge()
    }

    fn places(&self) -> Vec<TokenPlace> {
        [BearerTransport.places(), self.0.places()].concat()
    }
}
