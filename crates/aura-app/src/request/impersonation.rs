//! A browser has one session cookie. During an impersonation, the impersonator's own token is
//! "parked" in a second cookie, so that their session can be restored afterwards.

use aura_core::{ResponseHeaders, SessionToken, Transport};
use aura_manager::SignedIn;
use aura_transport::CookieTransport;

use super::{Head, RequestAuth, RequestState};

impl RequestState {
    /// The impersonator's own token, from the second cookie.
    pub(super) fn parked_token(&self, head: Head<'_>) -> Option<SessionToken> {
        self.parking()?.get_tokens(head.headers).into_iter().next()
    }

    fn parking(&self) -> Option<CookieTransport> {
        let (manager, config) = (self.auth.manager(), self.auth.config());
        let is_used = manager.has_impersonation() && config.cookie_transport;
        is_used.then(|| CookieTransport::for_own_session(config))
    }
}

impl RequestAuth {
    /// Looks up the impersonator so that events name them, even on a route that reads no session.
    /// This does not authenticate the request.
    pub(crate) async fn note_impersonator(&self) -> aura_core::Result<()> {
        let slot = self.state.impersonator_slot().filter(|_| !self.state.knows_caller());
        let Some(slot) = slot else { return Ok(()) };
        for token in self.tokens.iter().flatten() {
            let session = self.manager.backend().get_session_by_token(&token.digest()).await?;
            let live = session.filter(|session| session.expires_at > self.manager.now());
            if let Some(actor) = live.and_then(|session| session.impersonated_by()) {
                slot.get_or_init(|| actor);
            }
        }
        Ok(())
    }

    /// If `new` is an impersonation, saves this request's token in the second cookie. Otherwise
    /// clears that cookie.
    pub(super) fn park(&self, new: Option<&SignedIn>) {
        let Some(cookie) = self.state.parking() else { return };
        let own = |signed_in: &SignedIn| {
            signed_in.session.impersonated_by()?;
            let current = self.state.resolved_session()?.session.token_hash;
            let token = self.tokens.iter().flatten().find(|token| token.digest() == current)?;
            Some((token, signed_in.max_age()))
        };
        let mut headers = ResponseHeaders::default();
        match new.and_then(own) {
            Some((token, max_age)) => cookie.set_token(token, max_age, &mut headers),
            None if self.parked.is_some() => cookie.clear_token(&mut headers),
            None => {}
        }
        self.state.add_headers(&headers);
    }

    /// Ends the request's session if it is an impersonation, and restores the impersonator's own.
    #[cfg(feature = "plugins")]
    pub(crate) async fn stop_impersonating(&self) -> aura_core::Result<Option<aura_core::UserId>> {
        let Some(current) = self.state.resolved_session() else { return Ok(None) };
        let Some(actor) = current.session.impersonated_by() else { return Ok(None) };
        let own = match &self.parked {
            Some(token) => self.manager.resolve(token).await?.map(|own| (token, own)),
            None => None,
        };
        let is_current = |token: &&SessionToken| token.digest() == current.session.token_hash;
        for token in self.tokens.iter().flatten().filter(is_current) {
            self.manager.logout(token).await?;
        }
        match own.filter(|(_, own)| own.user.id == actor) {
            Some((token, own)) => self.state.set_token(token, own.max_age()),
            None => self.state.clear_token(),
        }
        self.park(None);
        Ok(Some(current.user.id))
    }
}
