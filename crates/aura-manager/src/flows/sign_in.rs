use std::num::NonZeroU32;
use std::time::Duration;

use aura_core::{
    AuraError, ConfigError, Credentials, Email, EventKind, Extras, Password, Result, Session,
    SessionId, SessionTerms, SessionToken, SignInAttempt, Strategy, Table, Timestamp, TokenDigest,
    User, UserId,
};
use tracing::instrument;

use super::sessions::max_age;
use crate::UserManager;
use crate::hooks::contained;
use crate::limits::Guess;

/// A session that has just been opened. Only a digest of its token is stored, so this is the only
/// chance to give the token to the client.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignedIn {
    /// Who signed in.
    pub user: User,
    /// Their new session.
    pub session: Session,
    /// The token for the client to present.
    pub token: SessionToken,
}

impl SignedIn {
    /// How long the client should keep the token; `None` for until the browser closes.
    pub fn max_age(&self) -> Option<Duration> {
        max_age(&self.session)
    }
}

/// Options for opening a session.
///
/// ```
/// use aura_manager::SignInOptions;
///
/// let mut options = SignInOptions::default();
/// assert!(options.remember);
/// options.remember = false; // The user left "Remember me" unticked.
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignInOptions {
    /// "Remember me": whether the cookie is kept after the browser closes. True by default.
    pub remember: bool,
    /// The token digests of the client's previous sessions, which are revoked as the new one opens.
    pub replaces: Vec<TokenDigest>,
    /// Extra fields to set on the session. The rest take their defaults.
    pub extra: Extras,
    /// The tokens that the client got from [`trust_browser`](UserManager::trust_browser). If one is
    /// valid for this user, no second factor is asked for, and the session's `second_factor` is
    /// false.
    pub trust_tokens: Vec<SessionToken>,
}

impl Default for SignInOptions {
    fn default() -> Self {
        let (replaces, extra, trust_tokens) = Default::default();
        Self { remember: true, replaces, extra, trust_tokens }
    }
}

/// The factors that were verified before opening a session.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum VerifiedFactors {
    /// One factor. A second is still required if the user has one.
    FirstFactor,
    BothFactors,
    /// Re-authentication: a live session and one more factor.
    Again {
        /// The session that it replaces.
        previous: SessionId,
        second_factor: bool,
        /// The new session's `auth_method`.
        label: &'static str,
        /// An expiry inherited from the old session.
        ends: Option<Timestamp>,
    },
    /// No factor of the user's: someone else is impersonating them.
    Impersonation {
        id: SessionId,
        actor: UserId,
        second_factor: bool,
        ends: Timestamp,
    },
}

impl UserManager {
    /// Signs in with an email address and a password.
    ///
    /// To prevent account enumeration, a wrong password and an unknown email address return the
    /// same error and take the same time.
    ///
    /// ```
    /// # use aura_core::{Email, Password, Result, SessionToken};
    /// # use aura_manager::{SignInOptions, UserManager};
    /// async fn sign_in(
    ///     manager: &UserManager,
    ///     email: &str,
    ///     password: &str,
    /// ) -> Result<SessionToken> {
    ///     let (email, password) = (Email::parse(email)?, Password::new(password));
    ///     let signed_in = manager.login(&email, &password, SignInOptions::default()).await?;
    ///     Ok(signed_in.token)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidCredentials`] if the password is wrong, or no user has the email
    ///   address.
    /// - [`AuraError::TwoFactorRequired`] if the password is right and the user has TOTP. Continue
    ///   with [`verify_two_factor`](Self::verify_two_factor).
    /// - [`AuraError::RateLimited`] after too many failures for this email address or from this IP
    ///   address.
    /// - [`AuraError::Overloaded`] if the hashing queue is full.
    /// - [`AuraError::Config`] if passwords are off.
    /// - The other errors of [`open_session`](Self::open_session).
    #[instrument(skip_all)]
    pub async fn login(
        &self,
        email: &Email,
        password: &Password,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let email = self.stored_form(email).await?;
        let _permit = self.hash_permit(&email).await?;
        let given = Credentials::default()
            .with("email", email.as_str())
            .with("password", password.expose());
        self.sign_in(self.passwords()?, &given, options).await
    }

    /// Signs in with the app's own [`Strategy`] of this name. The rate limits and the second factor
    /// apply as they do to a password.
    ///
    /// ```
    /// # use aura_core::{Credentials, Result};
    /// # use aura_manager::{SignInOptions, SignedIn, UserManager};
    /// async fn sign_in(manager: &UserManager, email: &str, password: &str) -> Result<SignedIn> {
    ///     let given = Credentials::default().with("email", email).with("password", password);
    ///     manager.login_with("ldap", &given, SignInOptions::default()).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - The strategy's error, usually [`AuraError::InvalidCredentials`].
    /// - [`AuraError::RateLimited`] after too many failures.
    /// - [`AuraError::Config`] if no strategy has this name.
    /// - The errors of [`open_session`](Self::open_session).
    #[instrument(skip_all)]
    pub async fn login_with(
        &self,
        strategy: &str,
        given: &Credentials,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let unknown =
            || ConfigError::new(format!("strategy `{strategy}`"), "was not handed to the builder");
        let strategy =
            self.shared.strategies.iter().find(|s| s.name() == strategy).ok_or_else(unknown)?;
        let mut given = given.clone();
        if let Ok(typed) = given.email() {
            let email = self.stored_form(&typed).await?;
            if email != typed {
                given = given.with("email", email.as_str());
            }
        }
        self.sign_in(&**strategy, &given, options).await
    }

    async fn sign_in(
        &self,
        strategy: &dyn Strategy,
        given: &Credentials,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let (method, subject, email) =
            (strategy.name(), strategy.subject(given), given.email().ok());
        let guess =
            Guess { method, subject: subject.as_deref(), email: email.as_ref(), is_strong: false };
        let user =
            self.rate_limited_attempt(guess, strategy.authenticate(given, self.context())).await?;
        self.remember_subject(guess).await?;
        self.open_session(user, method, options).await
    }

    /// Opens a session for a user whom the caller has already authenticated. It checks no password
    /// and no rate limit.
    ///
    /// `method` names how they were authenticated. It is stored in the session, truncated to 64
    /// characters.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::{SignInOptions, SignedIn, UserManager};
    /// // Call this only after verifying a ticket from your single sign-on (SSO) gateway.
    /// async fn sign_in(manager: &UserManager, id: UserId) -> Result<SignedIn> {
    ///     let user = manager.get_user(id).await?;
    ///     manager.open_session(user, "gateway", SignInOptions::default()).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// Every sign-in method ends with these checks:
    ///
    /// - [`AuraError::UserDisabled`] if the user is disabled.
    /// - [`AuraError::EmailNotVerified`] if `require_verified_email` is on and their email address
    ///   is not verified.
    /// - [`AuraError::TwoFactorRequired`] if they have TOTP and the browser is not trusted. Pass
    ///   its challenge to [`verify_two_factor`](Self::verify_two_factor). If the `totp` setting is
    ///   off, such a user gets [`AuraError::Config`] instead.
    /// - The error of a `before_sign_in` hook, usually [`AuraError::Refused`].
    /// - [`AuraError::Validation`] if an extra field of the session is invalid.
    /// - [`AuraError::InvalidCredentials`] if their credentials have changed since `user` was read.
    #[instrument(skip_all, fields(user_id = %user.id, method))]
    pub async fn open_session(
        &self,
        user: User,
        method: &str,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        self.open(user, method, VerifiedFactors::FirstFactor, options).await
    }

    /// Every new session is created here.
    pub(crate) async fn open(
        &self,
        user: User,
        method: &str,
        factors: VerifiedFactors,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let user = self.recheck_disabled(user).await?;
        let extra = match self.admit(&user, method, factors, &options).await {
            Ok(extra) => extra,
            Err(owed @ AuraError::TwoFactorRequired(_)) => return Err(owed),
            Err(error) => return Err(self.turn_away(&user, method, error).await),
        };
        let (token, now) = (SessionToken::generate()?, self.now());
        let mut session =
            Session::new(user.id, token.digest(), now, self.shared.lifetime.expiry(now, now));
        session.auth_method = method.chars().take(64).collect();
        session.second_factor = matches!(
            factors,
            VerifiedFactors::BothFactors | VerifiedFactors::Again { second_factor: true, .. }
        );
        if let VerifiedFactors::Again { label, ends, .. } = factors {
            session.auth_method = label.to_owned();
            session.expires_at = ends.map_or(session.expires_at, |end| end.min(session.expires_at));
        }
        let mut terms = SessionTerms::new(user.credential_version);
        terms.replaces = options.replaces;
        if let VerifiedFactors::Impersonation { id, actor, second_factor, ends } = factors {
            // The client is the impersonator's, so it is not recorded as the user's. None of the
            // user's own sessions is evicted for `max_sessions_per_user`.
            session.mark_impersonated_by(actor);
            (session.id, session.second_factor) = (id, second_factor);
            session.expires_at = session.expires_at.min(ends);
        } else {
            self.remember_address(&user).await?;
            self.guess_languages(user.id).await;
            session.ip_address = self.client.address().map(|address| address.to_string());
            session.user_agent = self.client.user_agent().map(str::to_owned);
            terms.max_sessions = self.config().max_sessions_per_user.and_then(NonZeroU32::new);
        }
        self.shared.lifetime.enforce(&mut session);
        (session.remember, session.extra) = (options.remember, extra);

        self.run_uncancellable(|this| async move {
            let displaced = this.about_to_be_displaced(&session, &terms).await;
            if !this.store_session(&session, terms).await? {
                return Err(this
                    .turn_away(&user, &session.auth_method, AuraError::InvalidCredentials)
                    .await);
            }
            let event = match factors {
                VerifiedFactors::Again { previous, .. } => {
                    EventKind::reauthenticated_from(previous, session.id)
                }
                VerifiedFactors::Impersonation { .. } => {
                    EventKind::impersonation_started(session.id)
                }
                _ => EventKind::signed_in(&session.auth_method, session.id),
            };
            this.report_ended(displaced).await;
            this.emit(event, &user).await;
            Ok(SignedIn { user, session, token })
        })
        .await
    }

    /// Decides whether the user may have a session, and with what extra fields.
    async fn admit(
        &self,
        user: &User,
        method: &str,
        factors: VerifiedFactors,
        options: &SignInOptions,
    ) -> Result<Extras> {
        if user.disabled {
            return Err(AuraError::UserDisabled);
        }
        if self.config().require_verified_email && !user.email_verified {
            return Err(AuraError::EmailNotVerified);
        }
        if factors == VerifiedFactors::FirstFactor {
            self.demand_second_factor(user, method, options).await?;
        }
        let mut attempt = SignInAttempt::new(user, method, &self.client);
        attempt.session_extra = self.schema().defaults(Table::Session);
        attempt.session_extra.merge(&options.extra);
        for hooks in &self.shared.hooks {
            contained("`before_sign_in`", hooks.before_sign_in(&self.for_hook()?, &mut attempt))
                .await?;
        }
        self.schema().check(Table::Session, &attempt.session_extra)?;
        Ok(attempt.session_extra)
    }

    async fn turn_away(&self, user: &User, method: &str, error: AuraError) -> AuraError {
        self.emit(EventKind::sign_in_failed(method, error.code()), user).await;
        error
    }
}
