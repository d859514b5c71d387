use std::sync::Arc;

use aura_core::{Client, Config, Result, SessionToken};
use aura_manager::{SignInOptions, SignedIn, UserManager};
use aura_transport::CookieTransport;

use super::{Head, RequestState};

/// Lets a handler of the app's own sign users in or out, for example behind an HTML form. Each
/// adapter's `Auth` extractor dereferences to this.
///
/// ```
/// use aura_app::{Email, Password, RequestAuth, Result};
///
/// async fn sign_in(auth: &RequestAuth, email: &Email, password: &Password) -> Result<()> {
///     let signed_in = auth.manager().login(email, password, auth.sign_in_options()).await?;
///     auth.set_session(&signed_in);
///     Ok(())
/// }
/// ```
#[derive(Clone, Debug)]
pub struct RequestAuth {
    pub(crate) state: Arc<RequestState>,
    pub(super) manager: UserManager,
    /// The presented session tokens. `None` on a sessionless route, which skips the CSRF check.
    pub(super) tokens: Option<Vec<SessionToken>>,
    /// During an impersonation, the token of the impersonator's own session.
    pub(super) parked: Option<SessionToken>,
    trust_tokens: Vec<SessionToken>,
}

impl RequestAuth {
    /// Rejects a cross-site write even if it has no session, to stop login CSRF, in which an
    /// attacker signs a visitor in to the attacker's account.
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

    /// Skips the CSRF check. In exchange, the request can neither end a session nor be given a
    /// cookie.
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

    /// The manager, with this request's IP address and user agent for rate limits and events.
    pub fn manager(&self) -> &UserManager {
        &self.manager
    }

    /// The options to sign in with. They make the new session replace the one that this request
    /// presented, which prevents session fixation.
    pub fn sign_in_options(&self) -> SignInOptions {
        let mut options = SignInOptions::default();
        options.replaces = self.held_tokens().map(SessionToken::digest).collect();
        options.trust_tokens.clone_from(&self.trust_tokens);
        options
    }

    /// Sends a new session's token to the client through the transport, for example as a cookie. A
    /// Bearer client needs the token in the response body, which is up to the handler.
    pub fn set_session(&self, signed_in: &SignedIn) {
        if self.tokens.is_some() {
            self.state.set_token(&signed_in.token, signed_in.max_age());
            self.park(Some(signed_in));
        }
    }

    /// Signs the user out: revokes every session that this request presented, and clears the
    /// cookie.
    ///
    /// # Errors
    ///
    /// `AuraError::Storage` if a session cannot be deleted. The cookie is then kept, so that the
    /// user can try again.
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

/// A warning for the two deployment mistakes that break rate limits per IP address: the client's IP
/// address is unknown, or it is the proxy's.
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
