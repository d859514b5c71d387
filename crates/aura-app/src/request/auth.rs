use std::sync::Arc;

use aura_core::{Client, Config, Result, SessionToken};
use aura_manager::{SignInOptions, SignedIn, UserManager};
use aura_transport::CookieTransport;

use super::{Head, RequestState};

/// Aura as one request sees it, for a handler that signs users in or out by itself, such as the
/// target of an HTML form. Each adapter's `Auth` extractor dereferences to this.
#[derive(Clone, Debug)]
pub struct RequestAuth {
    pub(crate) state: Arc<RequestState>,
    pub(super) manager: UserManager,
    /// `None` if the request has not passed the cross-site check.
    pub(super) tokens: Option<Vec<SessionToken>>,
    /// An impersonator's own token.
    pub(super) parked: Option<SessionToken>,
    trust_tokens: Vec<SessionToken>,
}

impl RequestAuth {
    /// Fails on a cross-site write, with or without a session: signing a visitor in as someone
    /// else is an attack too.
    #[doc(hidden)]
    pub fn new(state: Arc<RequestState>, head: Head<'_>) -> Result<Self> {
        state.refuse_cross_site(head)?;
        let tokens = Some(state.tokens(head));
        let config = state.auth.config();
        let trust_tokens = match config.trusted_browser_lifetime_seconds {
            Some(_) => CookieTransport::for_trust(config).get_list(head.headers),
            None => Vec::new(),
        };
        let parked = state.parked_token(head);
        Ok(Self { tokens, parked, trust_tokens, ..Self::sessionless(state, head) })
    }

    /// For a request from any site, which can neither end a session nor be handed a cookie.
    pub(crate) fn sessionless(state: Arc<RequestState>, head: Head<'_>) -> Self {
        let inner = &state.auth.0;
        let address = inner.proxies.client_address(head.peer, head.headers);
        if let Some(warning) = address_warning(inner.manager.config(), head, address.is_some()) {
            inner.address_warning.call_once(|| tracing::warn!("{warning}"));
        }
        let agent = head.headers.all("user-agent").first().map(|raw| String::from_utf8_lossy(raw));
        let languages = inner.manager.translator().and_then(|it| it.wanted_by(head.headers));
        let client = Client::new(address, agent.as_deref()).with_languages(languages.as_deref());
        let manager = inner.manager.for_client(client).watching(state.impersonator_slot());
        Self { tokens: None, parked: None, trust_tokens: Vec::new(), state, manager }
    }

    /// The same request, as if it had presented the session that it has just been given.
    #[cfg(feature = "pages")]
    pub(crate) async fn with_session(&self, token: &SessionToken) -> Result<Self> {
        let state = self.state.with_session(self.manager.resolve(token).await?);
        Ok(Self { state, tokens: Some(vec![token.clone()]), ..self.clone() })
    }

    /// The manager, acting for this request's client.
    pub fn manager(&self) -> &UserManager {
        &self.manager
    }

    /// Options under which a new session replaces the one that this request presented.
    pub fn sign_in_options(&self) -> SignInOptions {
        let mut options = SignInOptions::default();
        options.replaces = self.held_tokens().map(SessionToken::digest).collect();
        options.trust_tokens.clone_from(&self.trust_tokens);
        options
    }

    /// Has the response hand a new session's token to the client, as the transport does it.
    pub fn set_session(&self, signed_in: &SignedIn) {
        if self.tokens.is_some() {
            self.state.set_token(&signed_in.token, signed_in.max_age());
            self.park(Some(signed_in));
        }
    }

    /// Ends every session that this request presented, and has the response clear the cookie. On
    /// a failure the cookie is kept, so that the user can try again.
    pub async fn logout(&self) -> Result<()> {
        for token in self.held_tokens() {
            self.manager.logout(token).await?;
        }
        self.state.clear_token();
        self.park(None);
        Ok(())
    }

    fn held_tokens(&self) -> impl Iterator<Item = &SessionToken> {
        self.tokens.iter().flatten().chain(&self.parked)
    }
}

/// The two ways in which a deployment leaves the per-address limits without their addresses.
fn address_warning(config: &Config, head: Head<'_>, known: bool) -> Option<&'static str> {
    let forwarded = || !head.headers.all("x-forwarded-for").is_empty();
    if !config.rate_limit {
        None
    } else if !known {
        Some(
            "a client's address is unknown, so only per-account limits hold for it; check \
             `forwarded_header` and, on axum, serve `into_make_service_with_connect_info`",
        )
    } else if config.trusted_proxies.is_empty() && forwarded() {
        Some(
            "a request has X-Forwarded-For, but `trusted_proxies` is empty; behind a proxy, all \
             clients then share its rate limits",
        )
    } else {
        None
    }
}
