//! Re-authentication (step-up): the checks before a sensitive change, and the ways to pass them.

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
    /// Checks that the session is fresh: the user signed in or re-authenticated in the last ten
    /// minutes.
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::{Authenticated, UserManager};
    /// fn show_billing_details(manager: &UserManager, current: &Authenticated) -> Result<()> {
    ///     manager.require_fresh(current)?;
    ///     println!("billing details of {}", current.user.id);
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::ReauthenticationRequired`] if the session is older, or
    /// [`AuraError::ImpersonationRestricted`] if someone else is acting as the user.
    pub fn require_fresh(&self, current: &Authenticated) -> Result<()> {
        current.require_own_session()?;
        let fresh = self.now() - current.session.created_at < FRESH_FOR;
        if fresh { Ok(()) } else { Err(AuraError::ReauthenticationRequired) }
    }

    /// Checks for a recent factor: the session is [fresh](Self::require_fresh) and, if the user has
    /// TOTP, was opened or re-authenticated with a code or a passkey. With
    /// `passkeys_guard_changes`, the same applies to a user who has a passkey.
    ///
    /// Call it before anything that would let an attacker with a stolen session or password take
    /// over the account.
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn change_payout_account(
    ///     manager: &UserManager,
    ///     current: &Authenticated,
    /// ) -> Result<()> {
    ///     manager.require_recent_factor(current).await?;
    ///     println!("{} may change it", current.user.id);
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::ReauthenticationRequired`] if the session is not fresh.
    /// - [`AuraError::SecondFactorMissing`] if it is fresh, but the user's second factor was not
    ///   used.
    /// - [`AuraError::ImpersonationRestricted`] if someone else is acting as the user.
    pub async fn require_recent_factor(&self, current: &Authenticated) -> Result<()> {
        self.require_fresh(current)?;
        self.require_second_factor(current).await
    }

    /// Whether this account is a second factor that the user must use before a sensitive change.
    #[doc(hidden)]
    pub fn guards_changes(&self, account: &Account) -> bool {
        match account.provider_id.as_str() {
            Account::TOTP => true,
            Account::PASSKEY => self.config().passkeys && self.config().passkeys_guard_changes,
            _ => false,
        }
    }

    /// Succeeds if the user has no second factor, or has used one in the last ten minutes.
    pub(super) async fn require_second_factor(&self, current: &Authenticated) -> Result<()> {
        current.require_own_session()?;
        let (session, fresh) = (&current.session, self.require_fresh(current).is_ok());
        if fresh && session.second_factor && session.auth_method != PASSWORD_AGAIN {
            return Ok(());
        }
        let mut factors = self.list_accounts(current.user.id).await?;
        factors.retain(|account| self.guards_changes(account));
        // Setting up a factor in this session counts as using it, unless the user also has one that
        // another session set up.
        let set_up_here = |factor: &Account| match factor.provider_id.as_str() {
            Account::TOTP => self.confirmed_totp(factor, session.id),
            _ => registered_by(factor) == Some(session.id),
        };
        match factors.is_empty() || (fresh && factors.iter().all(set_up_here)) {
            true => Ok(()),
            false => Err(AuraError::SecondFactorMissing),
        }
    }

    /// Re-authenticates the signed-in user with their password. Their session is replaced by a
    /// [fresh](Self::require_fresh) one, so give the client the new token.
    ///
    /// For a user with TOTP, a password is not [a recent factor](Self::require_recent_factor); use
    /// [`reauthenticate_with_code`](Self::reauthenticate_with_code).
    ///
    /// ```
    /// # use aura_core::{Password, Result};
    /// # use aura_manager::{Authenticated, SignedIn, UserManager};
    /// async fn confirm(
    ///     manager: &UserManager,
    ///     me: &Authenticated,
    ///     typed: &str,
    /// ) -> Result<SignedIn> {
    ///     manager.reauthenticate(me, &Password::new(typed)).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidCredentials`] if the password is wrong, or the user has none.
    /// - [`AuraError::RateLimited`] after too many wrong passwords.
    /// - [`AuraError::Overloaded`] if the hashing queue is full.
    /// - [`AuraError::ImpersonationRestricted`] if someone else is acting as the user.
    /// - [`AuraError::Config`] if passwords are off.
    /// - The errors of [`open_session`](Self::open_session), except `TwoFactorRequired`.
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
    /// has [a recent factor](Self::require_recent_factor).
    ///
    /// ```
    /// # use aura_core::{Result, Secret};
    /// # use aura_manager::{Authenticated, SignedIn, UserManager};
    /// async fn confirm(
    ///     manager: &UserManager,
    ///     me: &Authenticated,
    ///     typed: &str,
    /// ) -> Result<SignedIn> {
    ///     manager.reauthenticate_with_code(me, &Secret::new(typed)).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidCode`] if the code is wrong or already used.
    /// - [`AuraError::AccountNotFound`] if the user has no TOTP.
    /// - [`AuraError::RateLimited`] after too many wrong codes.
    /// - [`AuraError::ImpersonationRestricted`] if someone else is acting as the user.
    /// - [`AuraError::Config`] if the `totp` setting is off.
    /// - The errors of [`open_session`](Self::open_session), except `TwoFactorRequired`.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn reauthenticate_with_code(
        &self,
        current: &Authenticated,
        code: &Secret,
    ) -> Result<SignedIn> {
        current.require_own_session()?;
        self.for_session(current).spend_code(&current.user, code, REAUTHENTICATION).await?;
        // A code alone is not a sign-in, so it must not extend a session past
        // `provider_session_lifetime_seconds`.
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
