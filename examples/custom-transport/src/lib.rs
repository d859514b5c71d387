//! A [`Transport`] that carries the token in `X-Session-Token`, both ways. It uses `aura-core`
//! alone, and so works with either adapter:
//!
//! ```sh
//! cargo run -p custom-transport --example on_axum
//! cargo run -p custom-transport --example on_actix
//! ```

use std::time::Duration;

use aura_core::{RequestHeaders, ResponseHeaders, SessionToken, TokenPlace, Transport};

const HEADER: &str = "x-session-token";

/// Reads and writes the `X-Session-Token` header. An empty one tells the client to sign out.
#[derive(Clone, Copy, Debug)]
pub struct HeaderTransport;

impl Transport for HeaderTransport {
    fn get_tokens(&self, request: &dyn RequestHeaders) -> Vec<SessionToken> {
        request.all(HEADER).into_iter().filter_map(SessionToken::parse).collect()
    }

    fn set_token(&self, token: &SessionToken, _: Option<Duration>, response: &mut ResponseHeaders) {
        response.append(HEADER, token.expose());
    }

    fn clear_token(&self, response: &mut ResponseHeaders) {
        response.append(HEADER, "");
    }

    /// Browsers never add this header automatically, so it needs no CSRF check.
    fn is_ambient(&self, _: &dyn RequestHeaders) -> bool {
        false
    }

    fn places(&self) -> Vec<TokenPlace> {
        vec![TokenPlace::Header(HEADER.to_owned())]
    }
}
