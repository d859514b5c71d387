use std::num::NonZeroU32;
use std::time::Duration;

use aura_core::{
    AuraError, ConfigError, Credentials, Email, EventKind, Extras, Password, Result, Session,
    SessionTerms, SessionToken, SignInAttempt, Strategy, Table, TokenDigest, User,
};
use tracing::instrument;

use super::sessions::max_age;
use crate::hooks::contained;
use crate::limits::Guess;
use crate::{Authenticated, UserManager};

/// A session that has just been opened. This is the only time its token is known.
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

/// How to open a session.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignInOptions {
    /// Whether the cookie outlives the browser. True by default.
    pub remember: bool,
    /// The sessions that the client held until now. They end as the new one opens.
    pub replaces: Vec<TokenDigest>,
    /// Extra fields to set on the session. The rest take their defaults.
    pub extra: Extras,
}

impl Default for SignInOptions {
    fn default() -> Self {
        Self { remember: true, replaces: Vec::new(), extra: Extras::default() }
    }
}

/// What a user has shown on the way to a session.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shown {
    /// One factor, so a second is owed if they have one.
    FirstFactor,
    BothFactors,
    /// A live session and one factor more.
    Again {
        second_factor: bool,
    },
}

impl UserManager {
    /// Signs in with a password. A wrong password and an unknown address fail alike, and take as
    /// long.
    #[instrument(skip_all)]
    pub async fn login(
        &self,
        email: &Email,
        password: &Password,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let given = Credentials::default()
            .with("email", email.as_str())
            .with("password", password.expose());
        self.sign_in(self.passwords()?, &given, options).await
    }

    /// Signs in with one of the app's own strategies.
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
        self.sign_in(&**strategy, given, options).await
    }

    async fn sign_in(
        &self,
        strategy: &dyn Strategy,
        given: &Credentials,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let (method, subject, email) =
            (strategy.name(), strategy.subject(given), given.email().ok());
        let guess = Guess { method, subject: subject.as_deref(), email: email.as_ref() };
        let user = self.guess(guess, strategy.authenticate(given, self.context())).await?;
        self.remember_subject(guess).await?;
        self.open_session(user, method, options).await
    }

    /// Has a signed-in user prove who they are again. Their session is replaced by a fresh one,
    /// with a new token.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn reauthenticate(
        &self,
        current: &Authenticated,
        password: &Password,
    ) -> Result<SignedIn> {
        self.check_password(&current.user, password).await?;
        self.replace_session(current, "password", current.session.second_factor).await
    }

    pub(crate) async fn replace_session(
        &self,
        current: &Authenticated,
        method: &str,
        second_factor: bool,
    ) -> Result<SignedIn> {
        let Session { remember, token_hash, extra, .. } = current.session.clone();
        // Hashing takes long enough for the session to have been revoked meanwhile.
        self.backend()
            .get_session_by_token(&token_hash)
            .await?
            .ok_or(AuraError::NotAuthenticated)?;
        let options = SignInOptions { remember, replaces: vec![token_hash], extra };
        self.open(current.user.clone(), method, Shown::Again { second_factor }, options).await
    }

    /// Opens a session for a user whom the caller has authenticated. Every sign-in ends here.
    ///
    /// It fails if the user is disabled, must verify their address first, or is refused by a hook,
    /// and with `InvalidCredentials` if their credentials have changed since `user` was read.
    /// For a user with TOTP it fails with `TwoFactorRequired`, whose challenge goes to
    /// [`verify_two_factor`](Self::verify_two_factor). `method` is kept to 64 characters.
    #[instrument(skip_all, fields(user_id = %user.id, method))]
    pub async fn open_session(
        &self,
        user: User,
        method: &str,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        self.open(user, method, Shown::FirstFactor, options).await
    }

    /// The one place where a session is stored.
    pub(crate) async fn open(
        &self,
        user: User,
        method: &str,
        shown: Shown,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let extra = match self.admit(&user, method, shown, &options).await {
            Ok(extra) => extra,
            Err(owed @ AuraError::TwoFactorRequired(_)) => return Err(owed),
            Err(error) => return Err(self.turn_away(&user, method, error).await),
        };
        self.remember_address(&user).await?;

        let (token, now) = (SessionToken::generate()?, self.now());
        let mut session =
            Session::new(user.id, token.digest(), now, self.shared.lifetime.expiry(now, now));
        session.ip_address = self.client.address().map(|address| address.to_string());
        session.user_agent = self.client.user_agent().map(str::to_owned);
        session.auth_method = method.chars().take(64).collect();
        session.second_factor =
            matches!(shown, Shown::BothFactors | Shown::Again { second_factor: true });
        (session.remember, session.extra) = (options.remember, extra);
        let mut terms = SessionTerms::new(user.credential_version);
        terms.replaces = options.replaces;
        terms.max_sessions = self.config().max_sessions_per_user.and_then(NonZeroU32::new);

        self.to_the_end(|this| async move {
            if !this.backend().create_session(&session, &terms).await? {
                return Err(this
                    .turn_away(&user, &session.auth_method, AuraError::InvalidCredentials)
                    .await);
            }
            let event = match shown {
                Shown::Again { .. } => EventKind::reauthenticated(session.id),
                _ => EventKind::signed_in(&session.auth_method, session.id),
            };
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
        shown: Shown,
        options: &SignInOptions,
    ) -> Result<Extras> {
        if user.disabled {
            return Err(AuraError::UserDisabled);
        }
        if self.config().require_verified_email && !user.email_verified {
            return Err(AuraError::EmailNotVerified);
        }
        if shown == Shown::FirstFactor {
            self.demand_second_factor(user, method, options.remember).await?;
        }
        let mut attempt = SignInAttempt::new(user, method, &self.client);
        attempt.session_extra = self.schema().defaults(Table::Session);
        attempt.session_extra.merge(&options.extra);
        for hooks in &self.shared.hooks {
            contained("`before_sign_in`", hooks.before_sign_in(&mut attempt)).await?;
        }
        self.schema().check(Table::Session, &attempt.session_extra)?;
        Ok(attempt.session_extra)
    }

    async fn turn_away(&self, user: &User, method: &str, error: AuraError) -> AuraError {
        self.emit(EventKind::sign_in_failed(method, error.code()), user).await;
        error
    }
}
