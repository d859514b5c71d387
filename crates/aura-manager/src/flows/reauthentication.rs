//! What a session must have shown lately to change how its account is reached, and how it shows
//! that.

use aura_core::chrono::TimeDelta;
use aura_core::{Account, AuraError, Password, Result, Secret, Session};
use tracing::instrument;

use super::passkeys::registered_by;
use super::sign_in::VerifiedFactors;
use crate::lifetime::CODE_AFTER_PROVIDER;
use crate::limits::REAUTHENTICATION;
use crate::{Authenticated, SignInOptions, SignedIn, UserManager};

const FRESH_FOR: TimeDelta = TimeDelta::minutes(10);
/// The `auth_method` of a session whose `second_factor` is older than the session itself.
const PASSWORD_AGAIN: &str = "password:again";

impl UserManager {
    /// Fails with `ReauthenticationRequired` unless the user signed in or re-authenticated in the
    /// last ten minutes, and with `ImpersonationRestricted` if someone else is acting as them.
    pub fn require_fresh(&self, current: &Authenticated) -> Result<()> {
        current.require_own_session()?;
        let fresh = self.now() - current.session.created_at < FRESH_FOR;
        if fresh { Ok(()) } else { Err(AuraError::ReauthenticationRequired) }
    }

    /// The check before anything that could take the account: the session is
    /// [fresh](Self::require_fresh) and, if the user has TOTP, was made so by a code or a passkey.
    /// With `passkeys_guard_changes`, that holds for a user who has a passkey too.
    ///
    /// # Errors
    ///
    /// `ReauthenticationRequired` for an old session, and `SecondFactorMissing` for one that is
    /// fresh by the password alone.
    pub async fn require_recent_factor(&self, current: &Authenticated) -> Result<()> {
        self.require_fresh(current)?;
        self.require_second_factor(current).await
    }

    /// Whether an account is a second factor that must be shown before its user's account is changed.
    #[doc(hidden)]
    pub fn guards_changes(&self, account: &Account) -> bool {
        match account.provider_id.as_str() {
            Account::TOTP => true,
            Account::PASSKEY => self.config().passkeys && self.config().passkeys_guard_changes,
            _ => false,
        }
    }

    /// Passes a user who has no second factor, or has shown one in the last ten minutes.
    pub(super) async fn require_second_factor(&self, current: &Authenticated) -> Result<()> {
        current.require_own_session()?;
        let (session, fresh) = (&current.session, self.require_fresh(current).is_ok());
        if fresh && session.second_factor && session.auth_method != PASSWORD_AGAIN {
            return Ok(());
        }
        let mut factors = self.list_accounts(current.user.id).await?;
        factors.retain(|account| self.guards_changes(account));
        // Setting a factor up shows it. That vouches for none that another session set up.
        let set_up_here = |factor: &Account| match factor.provider_id.as_str() {
            Account::TOTP => self.confirmed_totp(factor, session.id),
            _ => registered_by(factor) == Some(session.id),
        };
        match factors.is_empty() || (fresh && factors.iter().all(set_up_here)) {
            true => Ok(()),
            false => Err(AuraError::SecondFactorMissing),
        }
    }

    /// Has a signed-in user prove who they are again. Their session is replaced by a fresh one,
    /// with a new token. For a user with TOTP, that is not yet
    /// [a recent factor](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn reauthenticate(
        &self,
        current: &Authenticated,
        password: &Password,
    ) -> Result<SignedIn> {
        current.require_own_session()?;
        self.check_password(&current.user, password).await?;
        let second_factor = current.session.second_factor;
        let label = if second_factor { PASSWORD_AGAIN } else { "password" };
        self.replace_session(
            current,
            "password",
            VerifiedFactors::Again {
                previous: current.session.id,
                second_factor,
                label,
                ends: None,
            },
        )
        .await
    }

    /// Like [`reauthenticate`](Self::reauthenticate), with a TOTP or recovery code. The new session
    /// counts as having shown a second factor.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn reauthenticate_with_code(
        &self,
        current: &Authenticated,
        code: &Secret,
    ) -> Result<SignedIn> {
        current.require_own_session()?;
        self.for_session(current).spend_code(&current.user, code, REAUTHENTICATION).await?;
        // A code alone signs nobody in, so it must not put off asking the provider.
        let ends = self.shared.lifetime.provider_end(&current.session);
        let label = if ends.is_some() { CODE_AFTER_PROVIDER } else { Account::TOTP };
        self.replace_session(
            current,
            Account::TOTP,
            VerifiedFactors::Again {
                previous: current.session.id,
                second_factor: true,
                label,
                ends,
            },
        )
        .await
    }

    async fn replace_session(
        &self,
        current: &Authenticated,
        method: &str,
        factors: VerifiedFactors,
    ) -> Result<SignedIn> {
        let Session { remember, token_hash, extra, .. } = current.session.clone();
        let options =
            SignInOptions { remember, replaces: vec![token_hash], extra, ..Default::default() };
        self.for_session(current).open(current.user.clone(), method, factors, options).await
    }
}
