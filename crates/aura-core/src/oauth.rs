use std::fmt;

use async_trait::async_trait;
use serde_json::Value;

use crate::{ConfigError, Email, ImageUrl, Name, Result, Secret, Timestamp, VerificationToken};

/// An external identity provider that signs users in by redirect (social login or SSO). It stores
/// nothing; Aura decides which user an identity belongs to.
///
/// The `oauth` feature's `Provider` implements this for OpenID Connect and OAuth 2, and has an
/// example. Implement it yourself only for another protocol.
///
/// # Errors
///
/// Methods that talk to the provider should return:
///
/// - [`ProviderRefused`](crate::AuraError::ProviderRefused) if the user or the provider declined;
/// - [`ProviderMisconfigured`](crate::AuraError::ProviderMisconfigured) if the app's set-up is
///   wrong, such as its client secret;
/// - [`ProviderUnavailable`](crate::AuraError::ProviderUnavailable) for any other failure.
#[async_trait]
pub trait OAuthProvider: Send + Sync + 'static {
    /// Names its routes and its accounts: up to 64 lower-case letters, digits, `_` or `-`.
    fn name(&self) -> &str;

    /// Whether the app trusts this provider when it says that an email address is verified.
    fn is_trusted(&self) -> bool {
        false
    }

    /// Validates the provider's set-up.
    ///
    /// # Errors
    ///
    /// Return a [`ConfigError`] to make the app fail at startup.
    fn check_setup(&self) -> Result<(), ConfigError> {
        Ok(())
    }

    /// The issuer of this provider's subjects (user ids). It is stored with each linked account, so
    /// that if the app later points at another issuer, a different person with the same subject
    /// cannot take over the account.
    fn issuer_id(&self) -> Option<&str> {
        None
    }

    /// Whether accounts that were linked under `issuer` belong to this provider.
    fn is_issuer(&self, issuer: &str) -> bool {
        self.issuer_id().is_none_or(|own| own == issuer)
    }

    /// Like [`is_issuer`](Self::is_issuer), for a linked account with no stored issuer, judged by
    /// its last ID token. `None` means unknown; the account is then used only if the identity has
    /// the user's own email address.
    fn is_issuer_of(&self, id_token: &Secret) -> Option<bool> {
        let _ = id_token;
        Some(true)
    }

    /// Begins a sign-in, and returns the URL to redirect the browser to. The provider must send
    /// `state` back to `redirect_uri`; Aura checks it to prevent login CSRF.
    ///
    /// # Errors
    ///
    /// Return `ProviderMisconfigured` for a wrong set-up, or `ProviderUnavailable` if the provider
    /// cannot be reached.
    async fn authorize(
        &self,
        redirect_uri: &str,
        state: &VerificationToken,
        now: Timestamp,
    ) -> Result<Authorization>;

    /// Exchanges the authorization code for tokens, and returns the user's identity. `kept` is the
    /// [`Authorization::keep`] of this sign-in.
    ///
    /// # Errors
    ///
    /// Return `ProviderRefused` if the user declined or the code is invalid,
    /// `ProviderAccountNotAllowed` if the app does not admit this user, and otherwise
    /// `ProviderMisconfigured` or `ProviderUnavailable`.
    async fn exchange(
        &self,
        redirect_uri: &str,
        callback: &OAuthCallback,
        kept: &Secret,
        now: Timestamp,
    ) -> Result<Identity>;

    /// The method that Aura calls at the callback. It is [`exchange`](Self::exchange), but may skip
    /// requests that only a new user needs, so that a returning user does not wait for them.
    ///
    /// # Errors
    ///
    /// The same as `exchange`.
    async fn identify(
        &self,
        redirect_uri: &str,
        callback: &OAuthCallback,
        kept: &Secret,
        now: Timestamp,
    ) -> Result<Identity> {
        self.exchange(redirect_uri, callback, kept, now).await
    }

    /// Adds what [`identify`](Self::identify) skipped, for an identity that is not linked yet.
    ///
    /// # Errors
    ///
    /// Return `ProviderUnavailable` or `ProviderMisconfigured`, but only if the email address, or
    /// whether it is verified, remains unknown.
    async fn complete(&self, identity: &mut Identity, now: Timestamp) -> Result<()> {
        let _ = (identity, now);
        Ok(())
    }

    /// Exchanges a refresh token for new tokens. Aura cancels the call after at most 40 seconds.
    ///
    /// # Errors
    ///
    /// Return `ProviderRefused` if the refresh token is expired or revoked, and otherwise
    /// `ProviderMisconfigured` or `ProviderUnavailable`.
    async fn refresh(&self, refresh_token: &Secret, now: Timestamp) -> Result<ProviderTokens>;
}

/// A sign-in that has begun.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Authorization {
    /// Where to send the browser.
    pub url: Secret,
    /// What the exchange will need, such as the PKCE verifier and the nonce.
    pub keep: Secret,
}

impl Authorization {
    /// Creates an authorization from the redirect URL and the state to keep.
    pub fn new(url: Secret, keep: Secret) -> Self {
        Self { url, keep }
    }
}

/// The query or the form with which a provider sent the browser back.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OAuthCallback {
    /// `state`.
    pub state: Option<VerificationToken>,
    /// `code`, unless the provider sent `error`.
    pub code: Option<Secret>,
    /// `error`.
    pub error: Option<String>,
    /// `iss`, by which a provider names itself (RFC 9207).
    pub issuer: Option<String>,
    /// `error_description`.
    pub error_description: Option<String>,
    /// `user`, in which Apple sends a new user's name. It is unsigned, so it can be forged.
    pub user: Option<String>,
}

/// Who a provider says someone is.
#[derive(Clone)]
#[non_exhaustive]
pub struct Identity {
    /// The provider's stable id for the user. Accounts are identified by this, never by the email
    /// address, which can change hands.
    pub subject: String,
    /// How other auth libraries store this subject. An imported account with one of these ids is
    /// matched to this identity if its user has the same email address.
    pub imported_subjects: Vec<String>,
    /// Their email address.
    pub email: Option<Email>,
    /// Whether the provider has verified it.
    pub email_verified: bool,
    /// Their name.
    pub name: Option<Name>,
    /// Their picture.
    pub image: Option<ImageUrl>,
    /// What the provider granted.
    pub tokens: Option<ProviderTokens>,
    /// The provider's claims or profile, from which the rest was read. It is not stored.
    pub claims: Value,
}

impl Identity {
    /// An identity of which only the subject is known.
    pub fn new(subject: impl Into<String>) -> Self {
        Self {
            subject: subject.into(),
            imported_subjects: Vec::new(),
            email: None,
            email_verified: false,
            name: None,
            image: None,
            tokens: None,
            claims: Value::Null,
        }
    }
}

/// A profile may hold anything, so `claims` is left out.
impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Identity");
        shown.field("subject", &self.subject).field("email", &self.email);
        shown.field("email_verified", &self.email_verified).field("name", &self.name);
        shown.field("image", &self.image).field("tokens", &self.tokens).finish_non_exhaustive()
    }
}

/// What a provider's token endpoint granted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProviderTokens {
    /// For calls to the provider's API.
    pub access_token: Secret,
    /// When it expires, if the provider said.
    pub expires_at: Option<Timestamp>,
    /// For getting the next access token.
    pub refresh_token: Option<Secret>,
    /// The ID token.
    pub id_token: Option<Secret>,
    /// The scopes granted, separated by spaces.
    pub scope: Option<String>,
}

impl ProviderTokens {
    /// An access token and nothing else.
    pub fn new(access_token: Secret) -> Self {
        Self { access_token, expires_at: None, refresh_token: None, id_token: None, scope: None }
    }
}
