//! The round trip through a provider. What an identity then leads to is in `identity`.

use aura_core::{
    Account, AuraError, ConfigError, EventKind, InvalidValue, OAuthCallback, OAuthProvider, Result,
    Secret, SessionToken, TokenDigest, VerificationToken,
};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tracing::instrument;
use url::Url;

use super::identity::Vouched;
use super::provider_links::{Link, is_storable};
use crate::acting::Acting;
use crate::flow_state::FlowState;
use crate::hooks::contained;
use crate::purpose::Purpose;
use crate::{Authenticated, SignInOptions, SignedIn, UserManager};

/// What a round trip through a provider is for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum OAuthRequest<'a> {
    /// Signing this browser in.
    SignIn,
    /// Linking the identity to this user, who needs a recent factor and a verified address.
    Link(&'a Authenticated),
    /// A one-time code, for a client that holds its own token. It is spent together with the
    /// verifier whose SHA-256, in base64url, is this challenge.
    Code(&'a VerificationToken),
}

/// A browser that has come back from a provider.
#[derive(Debug)]
#[non_exhaustive]
pub struct OAuthReturn {
    /// Where it was going.
    pub next: Url,
    /// How it fared.
    pub outcome: Result<OAuthOutcome>,
}

/// What a round trip through a provider achieved.
#[derive(Debug)]
#[non_exhaustive]
pub enum OAuthOutcome {
    /// The browser is signed in.
    SignedIn(Box<SignedIn>),
    /// The identity is linked.
    Linked,
    /// The client may spend this within a minute.
    Code(VerificationToken),
}

#[derive(Serialize, Deserialize)]
struct Away {
    next: String,
    kept: String,
    code_challenge: Option<String>,
    /// The session that asked for a link, which must still be there when the link is made.
    session: Option<[u8; 32]>,
}

impl UserManager {
    /// Begins a round trip, good for ten minutes, and returns the provider's URL. `browser` is a
    /// random token that only this browser holds. `next` is taken on trust: check it first.
    #[instrument(skip_all, fields(provider = provider))]
    pub async fn start_oauth(
        &self,
        provider: &str,
        browser: &SessionToken,
        next: &Url,
        request: OAuthRequest<'_>,
    ) -> Result<Secret> {
        let (user, session, code_challenge) = match request {
            OAuthRequest::SignIn => (None, None, None),
            OAuthRequest::Link(current) => (
                Some(self.may_link(current).await?),
                Some(*current.session.token_hash.as_bytes()),
                None,
            ),
            OAuthRequest::Code(challenge) => {
                // Whoever chose the challenge needs only to see the code, so it goes to no page
                // that was not built to receive it.
                if !self
                    .config()
                    .oauth_return_urls
                    .iter()
                    .any(|url| url.parse().as_ref() == Ok(next))
                {
                    return Err(InvalidValue::new(
                        "value_error",
                        "Must be one of `oauth_return_urls`",
                    )
                    .at("next")
                    .into());
                }
                (None, None, Some(challenge.expose().to_owned()))
            }
        };
        self.count_beginning().await?;
        let (state, redirect_uri) = (VerificationToken::generate()?, self.redirect_uri(provider));
        let beginning = self.provider(provider)?.authorize(&redirect_uri, &state, self.now());
        let begun = contained("a provider", beginning).await?;
        let away = Away {
            next: next.to_string(),
            kept: begun.keep.expose().to_owned(),
            code_challenge,
            session,
        };
        self.save_flow_state(
            Purpose::OAuthState,
            self.state_key(provider, browser, &state),
            user,
            &away,
        )
        .await?;
        Ok(begun.url)
    }

    /// Ends a round trip. It fails with `InvalidToken` unless this browser began it, at this
    /// provider, and has not come back before. Any later failure is in the outcome.
    #[instrument(skip_all, fields(provider = provider))]
    pub async fn finish_oauth(
        &self,
        provider: &str,
        browser: &SessionToken,
        callback: &OAuthCallback,
        options: SignInOptions,
    ) -> Result<OAuthReturn> {
        let key = self.state_key(
            provider,
            browser,
            callback.state.as_ref().ok_or(AuraError::InvalidToken)?,
        );
        let step: FlowState<Away> = self.take_flow_state(Purpose::OAuthState, key).await?;
        let next = step.state.next.parse().map_err(|_| AuraError::InvalidToken)?;
        let outcome = async {
            let (kept, is_linking) = (Secret::new(step.state.kept), step.user.is_some());
            let vouched = self.ask_provider(provider, callback, &kept, is_linking).await;
            if let Err(error) = &vouched {
                self.emit_about(EventKind::sign_in_failed(provider, error.code()), None, None)
                    .await;
            }
            let vouched = vouched?;
            match (step.user, step.state.code_challenge) {
                (Some(user), _) => {
                    let token = step.state.session.ok_or(AuraError::NotAuthenticated)?;
                    let acting = Acting::in_own_session(user.id, TokenDigest::from_bytes(token));
                    let this = self.acting_for(Some(acting));
                    this.link_identity(&user, &vouched).await.map(|_| OAuthOutcome::Linked)
                }
                (None, None) => {
                    Ok(OAuthOutcome::SignedIn(Box::new(self.sign_in_as(vouched, options).await?)))
                }
                (None, Some(challenge)) => {
                    let code = VerificationToken::generate()?;
                    let key = self.flow_key(Purpose::OAuthCode, &[code.expose(), &challenge]);
                    self.save_flow_state(Purpose::OAuthCode, key, None, &vouched)
                        .await
                        .map(|()| OAuthOutcome::Code(code))
                }
            }
        };
        Ok(OAuthReturn { next, outcome: outcome.await })
    }

    /// Signs in by the one-time code that a round trip ended with.
    #[instrument(skip_all)]
    pub async fn exchange_oauth_code(
        &self,
        code: &VerificationToken,
        verifier: &Secret,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        self.sign_in_as(self.spend_oauth_code(code, verifier).await?, options).await
    }

    /// Links the identity behind a one-time code to the signed-in user, who needs
    /// [a recent factor](Self::require_recent_factor) and a verified address.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn link_oauth_code(
        &self,
        current: &Authenticated,
        code: &VerificationToken,
        verifier: &Secret,
    ) -> Result<Account> {
        let user = self.may_link(current).await?;
        let vouched = self.spend_oauth_code(code, verifier).await?;
        self.for_session(current).link_identity(user, &vouched).await
    }

    async fn spend_oauth_code(
        &self,
        code: &VerificationToken,
        verifier: &Secret,
    ) -> Result<Vouched> {
        let challenge = URL_SAFE_NO_PAD.encode(Sha256::digest(verifier.expose()));
        let key = self.flow_key(Purpose::OAuthCode, &[code.expose(), &challenge]);
        Ok(self.take_flow_state(Purpose::OAuthCode, key).await?.state)
    }

    /// Only an identity that may become a new user, or be matched to one, needs its whole profile.
    async fn ask_provider(
        &self,
        name: &str,
        callback: &OAuthCallback,
        kept: &Secret,
        is_linking: bool,
    ) -> Result<Vouched> {
        let (provider, redirect_uri) = (self.provider(name)?, self.redirect_uri(name));
        let asking = provider.identify(&redirect_uri, callback, kept, self.now());
        let mut identity = contained("a provider", asking).await?;
        if !is_storable(&identity.subject) {
            return Err(AuraError::ProviderUnavailable("the subject is empty or too long".into()));
        }
        let is_known = |link| matches!(link, Link::Found(account) if !self.is_in_doubt(provider, &account, &identity.subject));
        if is_linking
            || is_known(
                self.find_link(provider, &identity.subject, &identity.imported_subjects).await?,
            )
        {
            return Ok(Vouched::new(provider, identity));
        }
        match contained("a provider", provider.complete(&mut identity, self.now())).await {
            Ok(()) => Ok(Vouched::new(provider, identity)),
            Err(error) if identity.email.is_none() => Err(error),
            Err(error) => {
                tracing::warn!(%error, "an email address counts as unverified");
                identity.email_verified = false;
                let mut vouched = Vouched::new(provider, identity);
                vouched.proof_is_pending =
                    provider.is_trusted() && matches!(error, AuraError::ProviderUnavailable(_));
                Ok(vouched)
            }
        }
    }

    /// The URL of the callback, with a form that the provider posted to it in the parameter `posted`.
    /// That is encrypted, so that the code stays out of logs and the browser's history.
    #[doc(hidden)]
    pub fn relay_oauth_form(&self, provider: &str, form: &str) -> Result<String> {
        let encrypted = self.encrypt(&format!("posted by {provider}"), &form)?;
        Ok(format!("{}?posted={}", self.redirect_uri(provider), encrypted.expose()))
    }

    /// The form in that parameter.
    #[doc(hidden)]
    pub fn relayed_oauth_form(&self, provider: &str, posted: &Secret) -> Result<String> {
        self.decrypt(&format!("posted by {provider}"), Some(posted))
            .map_err(|_| AuraError::InvalidToken)
    }

    pub(crate) fn provider(&self, name: &str) -> Result<&dyn OAuthProvider> {
        let unknown =
            || ConfigError::new(format!("provider `{name}`"), "was not handed to the builder");
        Ok(&**self
            .shared
            .providers
            .iter()
            .find(|provider| provider.name() == name)
            .ok_or_else(unknown)?)
    }

    fn redirect_uri(&self, provider: &str) -> String {
        let base = self.config().base_url.as_deref().unwrap_or_default().trim_end_matches('/');
        format!(
            "{base}{}/oauth/{provider}/callback",
            self.config().route_prefix.trim_end_matches('/')
        )
    }

    fn state_key(
        &self,
        provider: &str,
        browser: &SessionToken,
        state: &VerificationToken,
    ) -> TokenDigest {
        self.flow_key(Purpose::OAuthState, &[provider, browser.expose(), state.expose()])
    }
}
