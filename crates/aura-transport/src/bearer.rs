use aura_core::{RequestHeaders, SessionToken, TokenPlace, Transport};

/// Reads `Authorization: Bearer <token>`. The client takes its token from the response body.
#[derive(Clone, Copy, Debug, Default)]
pub struct BearerTransport;

impl Transport for BearerTransport {
    fn get_tokens(&self, request: &dyn RequestHeaders) -> Vec<SessionToken> {
        request.all("authorization").into_iter().filter_map(bearer_token).collect()
    }

    fn is_ambient(&self, _: &dyn RequestHeaders) -> bool {
        false
    }

    fn challenge(&self) -> Option<&str> {
        Some("Bearer")
    }

    fn places(&self) -> Vec<TokenPlace> {
        vec![TokenPlace::Bearer]
    }
}

fn bearer_token(value: &[u8]) -> Option<SessionToken> {
    let (scheme, token) = value.trim_ascii().split_at_checked("Bearer ".len())?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then(|| SessionToken::parse(token.trim_ascii()))?
}
