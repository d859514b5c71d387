//! The OAuth redirect to a provider and back. The `identity` module maps the resulting identity to
//! a user.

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

/// The purpose of an OAuth flow, for [`UserManager::start_oauth`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum OAuthRequest<'a> {
    /// Signing this browser in.
    SignIn,
    /// Linking the identity to this user, who needs [a recent
    /// factor](UserManager::require_recent_factor) and a verified email address.
    Link(&'a Authenticated),
    /// Getting a one-time code, for a client that stores its own session token, such as a mobile
    /// app. The value is a PKCE-style challenge: the SHA-256, in base64url, of a verifier that the
    /// client must present with the code.
    Code(&'a VerificationToken),
}

/// The result of an OAuth callback, from [`UserManager::finish_oauth`].
#[derive(Debug)]
#[non_exhaustive]
pub struct OAuthReturn {
    /// Where to redirect the browser: the `next` that the flow was started with.
    pub next: Url,
    /// What the flow achieved, or why it failed.
    pub outcome: Result<OAuthOutcome>,
}

/// The result of a successful OAuth flow.
#[derive(Debug)]
#[non_exhaustive]
pub enum OAuthOutcome {
    /// The browser is signed in.
    SignedIn(Box<SignedIn>),
    /// The identity is linked.
    Linked,
    /// A single-use code, valid for one minute, for [`UserManager::exchange_oauth_code`] or
    /// [`UserManager::link_oauth_code`].
    Code(VerificationToken),
}

#[derive(Serialize, Deserialize)]
struct Away {
    next: String,
    kept: String,
    code_challenge: Option<String>,
    /// The session that asked to link the provider. It must still be live when the link is made.
    session: Option<[u8; 32]>,
}

impl UserManager {
    /// Starts an OAuth flow, and returns the provider's URL to redirect the browser to. The flow
    /// must be [finished](Self::finish_oauth) within ten minutes.
    ///
    /// `browser` is a random token that only this browser holds, usually in a cookie. It ties the
    /// callback to the browser that started the flow, which stops login CSRF. `next` is where the
    /// browser goes afterwards. Validate it first, or you have an open redirect.
    ///
    /// ```
    /// # use aura_core::url::Url;
    /// # use aura_core::{Result, Secret, SessionToken};
    /// # use aura_manager::{OAuthRequest, UserManager};
    /// /// Returns the URL to redirect to, and the token to set in a cookie.
    /// async fn start(manager: &UserManager, next: &Url) -> Result<(Secret, SessionToken)> {
    ///     let browser = SessionToken::generate()?;
    ///     let url = manager.start_oauth("github", &browser, next, OAuthRequest::SignIn).await?;
    ///     Ok((url, browser))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::Config`] if no provider has this name.
    /// - [`AuraError::RateLimited`] if this IP address has started too many flows.
    /// - The provider's error, such as [`AuraError::ProviderUnavailable`].
    /// - For [`OAuthRequest::Link`], [`AuraError::EmailNotVerified`] and the errors of
    ///   [`require_recent_factor`](Self::require_recent_factor).
    /// - For [`OAuthRequest::Code`], [`AuraError::Validation`] unless `next` is one of
    ///   `oauth_return_urls`.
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
                // An attacker who chose the challenge only needs to see the code to sign in, so the
                // code is sent only to URLs on the allow list.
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

    /// Handles the provider's callback, and finishes the flow that
    /// [`start_oauth`](Self::start_oauth) began.
    ///
    /// ```
    /// # use aura_core::url::Url;
    /// # use aura_core::{OAuthCallback, Result, SessionToken};
    /// # use aura_manager::{OAuthOutcome, SignInOptions, UserManager};
    /// async fn callback(
    ///     manager: &UserManager,
    ///     browser: &SessionToken,
    ///     query: &OAuthCallback,
    /// ) -> Result<Url> {
    ///     let options = SignInOptions::default();
    ///     let returned = manager.finish_oauth("github", browser, query, options).await?;
    ///     if let OAuthOutcome::SignedIn(signed_in) = returned.outcome? {
    ///         println!("Hello, {}", signed_in.user.name); // Set `signed_in.token` in a cookie.
    ///     }
    ///     Ok(returned.next)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::InvalidToken`] unless this browser started the flow, with this provider, in the
    /// last ten minutes, and has not finished it already.
    ///
    /// Any later failure is in [`OAuthReturn::outcome`], so that you still know where to redirect:
    ///
    /// - [`AuraError::ProviderRefused`] if the user or the provider declined.
    /// - [`AuraError::ProviderUnavailable`] or [`AuraError::ProviderMisconfigured`] if the exchange
    ///   with the provider failed.
    /// - [`AuraError::ProviderAccountNotAllowed`] if the identity is outside the domain, tenant or
    ///   group that the app admits.
    /// - Those of [`exchange_oauth_code`](Self::exchange_oauth_code) when signing in, or of
    ///   [`link_oauth_code`](Self::link_oauth_code) when linking.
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

    /// Signs in with the one-time code from an [`OAuthRequest::Code`] flow. `verifier` is the
    /// secret from which the client derived its challenge.
    ///
    /// An identity that is not linked yet gets a new user. If a user already has its email address,
    /// it is linked to them, but only if both the app and a trusted provider have verified that
    /// email address.
    ///
    /// ```
    /// # use aura_core::{Result, Secret, SessionToken, VerificationToken};
    /// # use aura_manager::{SignInOptions, UserManager};
    /// async fn exchange(
    ///     manager: &UserManager,
    ///     code: &VerificationToken,
    ///     verifier: &Secret,
    /// ) -> Result<SessionToken> {
    ///     Ok(manager.exchange_oauth_code(code, verifier, SignInOptions::default()).await?.token)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the code is wrong, used or expired, or the verifier does
    ///   not match.
    /// - [`AuraError::AccountNotLinked`] if a user has the email address and cannot be linked
    ///   automatically.
    /// - [`AuraError::ProviderEmailMissing`] if a new identity has no email address.
    /// - [`AuraError::RateLimited`] after too many sign-ups or credential changes.
    /// - The error of a `before_sign_up` hook.
    /// - The errors of [`open_session`](Self::open_session).
    #[instrument(skip_all)]
    pub async fn exchange_oauth_code(
        &self,
        code: &VerificationToken,
        verifier: &Secret,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        self.sign_in_as(self.spend_oauth_code(code, verifier).await?, options).await
    }

    /// Links the identity from an [`OAuthRequest::Code`] flow to the signed-in user, who needs [a
    /// recent factor](Self::require_recent_factor) and a verified email address.
    ///
    /// ```
    /// # use aura_core::{Result, Secret, VerificationToken};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn link(
    ///     manager: &UserManager,
    ///     current: &Authenticated,
    ///     code: &VerificationToken,
    ///     verifier: &Secret,
    /// ) -> Result<String> {
    ///     Ok(manager.link_oauth_code(current, code, verifier).await?.provider_id)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the code is wrong, used or expired, or the verifier does
    ///   not match.
    /// - [`AuraError::EmailNotVerified`] if the user's email address is not verified.
    /// - [`AuraError::AccountAlreadyLinked`] if the identity is already linked to any user.
    /// - [`AuraError::RateLimited`] if the user has made too many credential changes.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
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

    /// Exchanges the callback for an identity. The full profile is fetched only if the identity may
    /// become a new user, or be matched to one by email address.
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

    /// The callback URL, with the form that the provider posted in its `posted` parameter. The form
    /// is encrypted, so that the authorization code stays out of logs and the browser's history.
    #[doc(hidden)]
    pub fn relay_oauth_form(&self, provider: &str, form: &str) -> Result<String> {
        let encrypted = self.encrypt(&format!("posted by {provider}"), &form)?;
        Ok(format!("{}?posted={}", self.redirect_uri(provider), encrypted.expose()))
    }

    /// Decrypts the `posted` parameter that `relay_oauth_form` made.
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
