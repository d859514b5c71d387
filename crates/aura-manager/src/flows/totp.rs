use aura_core::{
    Account, AuraError, ConfigError, CredentialChange, EndSessions, EventKind, Result, Secret,
    TokenDigest, Totp, TotpEnrollment, User, UserId, UserUpdate, VerificationToken, normalize_code,
};
use serde::{Deserialize, Serialize};
use tracing::instrument;

use super::sign_in::VerifiedFactors;
use super::totp_record::{Record, is_recovery_code};
use crate::limits::{ENROLLMENT, Guess, SIGN_IN};
use crate::purpose::Purpose;
use crate::{Authenticated, SignInOptions, SignedIn, UserManager};

const TRIES_PER_CHALLENGE: u32 = 5;

/// A sign-in that waits for its second factor.
#[derive(Serialize, Deserialize)]
struct Pending {
    method: String,
    remember: bool,
}

impl UserManager {
    /// Starts setting up TOTP (an authenticator app) for the signed-in user, and returns the new
    /// secret. It needs [a recent factor](Self::require_recent_factor).
    ///
    /// TOTP stays off until [`confirm_totp`](Self::confirm_totp) is called, from the same session
    /// and within ten minutes.
    ///
    /// ```
    /// # use aura_core::{Result, Secret};
    /// # use aura_manager::{Authenticated, UserManager};
    /// // Show the returned `otpauth://` URI as a QR code.
    /// async fn start(manager: &UserManager, current: &Authenticated) -> Result<Secret> {
    ///     Ok(manager.enroll_totp(current).await?.uri)
    /// }
    ///
    /// // The user types the first code from their app. Show them the recovery codes once.
    /// async fn finish(
    ///     manager: &UserManager,
    ///     me: &Authenticated,
    ///     code: &str,
    /// ) -> Result<Vec<Secret>> {
    ///     manager.confirm_totp(me, &Secret::new(code)).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::AccountAlreadyLinked`] if the user already has TOTP.
    /// - [`AuraError::Config`] if the `totp` setting is off.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn enroll_totp(&self, current: &Authenticated) -> Result<TotpEnrollment> {
        self.require_fresh(current)?;
        if self.totp_account(current.user.id).await?.is_some() {
            return Err(AuraError::AccountAlreadyLinked);
        }
        self.require_second_factor(current).await?;
        let enrollment = self.totp()?.enroll(&current.user.email)?;
        let (key, seed) = (self.enrollment_key(current), enrollment.secret.expose());
        self.save_flow_state(Purpose::EnrollTotp, key, Some(&current.user), &seed).await?;
        Ok(enrollment)
    }

    /// Turns TOTP on, given a code from the new secret, and returns ten recovery codes. The user's
    /// other sessions are revoked, since none of them has used the new factor.
    ///
    /// [`enroll_totp`](Self::enroll_totp) has an example.
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidCode`] if the code is wrong. The user can try again.
    /// - [`AuraError::InvalidToken`] if this session has no enrolment in progress, or it has
    ///   expired.
    /// - [`AuraError::RateLimited`] after too many wrong codes or credential changes.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn confirm_totp(
        &self,
        current: &Authenticated,
        code: &Secret,
    ) -> Result<Vec<Secret>> {
        self.require_recent_factor(current).await?;
        let pending = self
            .try_flow_state::<String>(Purpose::EnrollTotp, self.enrollment_key(current), u32::MAX)
            .await?;
        let step =
            self.totp()?.check(&Secret::new(&pending.state), &normalize_code(code), self.now());
        let (user, length) = (&current.user, self.config().recovery_code_length);
        let guess = Guess { subject: Some(ENROLLMENT), ..Guess::at(Account::TOTP, &user.email) };
        let step =
            self.rate_limited_attempt(guess, async { step.ok_or(AuraError::InvalidCode) }).await?;
        self.count_change(user).await?;
        let mut record = Record::new(pending.state, step, Some(current.session.id));
        let codes = record.issue_codes(length, self.now())?;
        let mut account = self.new_account(user, Account::TOTP, user.id.to_string());
        account.data = Some(self.encrypt_totp(user.id, &record)?);
        self.spend(&pending.verification).await?;
        // The credential version changes after the factor is stored. A concurrent sign-in that did
        // not see the factor is then either revoked by this change or refused for its stale
        // version.
        let (user, keep) = (user.clone(), EndSessions::AllBut(current.session.id));
        let acting = self.for_session(current);
        self.acting_for(None)
            .run_uncancellable(|this| async move {
                acting.link(&user, account).await?;
                let change = CredentialChange::new(UserUpdate::new(this.now()), keep);
                this.commit(user.id, change, Vec::new()).await.map(|_| codes)
            })
            .await
    }

    /// Replaces the signed-in user's recovery codes, and returns the new ones. Their other sessions
    /// are revoked, since an old code may have opened them. It needs [a recent
    /// factor](Self::require_recent_factor).
    ///
    /// ```
    /// # use aura_core::{Result, Secret};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn top_up(manager: &UserManager, current: &Authenticated) -> Result<Vec<Secret>> {
    ///     match manager.recovery_codes_left(current.user.id).await? {
    ///         Some(0..=2) => manager.reissue_recovery_codes(current).await,
    ///         _ => Ok(Vec::new()),
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::AccountNotFound`] if the user has no TOTP.
    /// - [`AuraError::RateLimited`] if the user has made too many credential changes.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn reissue_recovery_codes(&self, current: &Authenticated) -> Result<Vec<Secret>> {
        self.require_recent_factor(current).await?;
        self.count_change(&current.user).await?;
        let (user, keep) = (current.user.clone(), EndSessions::AllBut(current.session.id));
        self.for_session(current)
            .run_uncancellable(|this| async move {
                let (length, now) = (this.config().recovery_code_length, this.now());
                let codes =
                    this.rewrite_totp(user.id, |record| record.issue_codes(length, now)).await?;
                this.announce(EventKind::RecoveryCodesIssued, &user).await;
                let change = CredentialChange::new(UserUpdate::new(now), keep);
                this.commit(user.id, change, Vec::new()).await.map(|_| codes)
            })
            .await
    }

    /// Returns how many unused recovery codes a user has, or `None` if they have no TOTP.
    ///
    /// [`reissue_recovery_codes`](Self::reissue_recovery_codes) has an example.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails, or [`AuraError::Config`] if neither `secret`
    /// nor `previous_secrets` decrypts the stored record.
    #[instrument(skip(self))]
    pub async fn recovery_codes_left(&self, id: UserId) -> Result<Option<usize>> {
        let left = |account| Ok(self.decrypt_totp(&account)?.codes_left());
        self.totp_account(id).await?.map(left).transpose()
    }

    /// Turns the signed-in user's TOTP off, and revokes their other sessions. It needs [a recent
    /// factor](Self::require_recent_factor).
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn turn_off(manager: &UserManager, current: &Authenticated) -> Result<()> {
    ///     manager.remove_totp(current).await?;
    ///     assert_eq!(manager.recovery_codes_left(current.user.id).await?, None);
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::AccountNotFound`] if the user has no TOTP, and the errors of
    /// [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn remove_totp(&self, current: &Authenticated) -> Result<()> {
        self.unlink(current, |account| account.provider_id == Account::TOTP).await
    }

    /// Turns a user's TOTP off on the app's own authority, for example when they have lost both
    /// their phone and their recovery codes. Returns whether it was on. If it was, all their
    /// sessions are revoked, including any on the lost phone.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// // Call this only once support staff have confirmed who is asking.
    /// async fn lost_phone(manager: &UserManager, id: UserId) -> Result<&'static str> {
    ///     Ok(if manager.reset_two_factor(id).await? { "2FA removed" } else { "2FA was not on" })
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::UserNotFound`] if no user has this id.
    #[instrument(skip(self))]
    pub async fn reset_two_factor(&self, id: UserId) -> Result<bool> {
        loop {
            let user = self.get_user(id).await?;
            let Some(account) = self.totp_account(id).await? else { return Ok(false) };
            if self.remove_account(&user, &account, EndSessions::All).await?.is_some() {
                return Ok(true);
            }
        }
    }

    /// Finishes a two-factor (2FA) sign-in with a TOTP or recovery code.
    ///
    /// `challenge` comes from the [`AuraError::TwoFactorRequired`] that the first step returned. It
    /// is valid for five minutes and five attempts.
    ///
    /// ```
    /// # use aura_core::{AuraError, Email, Password, Result, Secret};
    /// # use aura_manager::{SignInOptions, SignedIn, UserManager};
    /// # async fn ask_for_code() -> Secret { Secret::new("123456") }
    /// async fn sign_in(
    ///     manager: &UserManager,
    ///     email: &Email,
    ///     typed: &Password,
    /// ) -> Result<SignedIn> {
    ///     match manager.login(email, typed, SignInOptions::default()).await {
    ///         Err(AuraError::TwoFactorRequired(challenge)) => {
    ///             let code = ask_for_code().await;
    ///             manager.verify_two_factor(&challenge, &code, SignInOptions::default()).await
    ///         }
    ///         other => other,
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidCode`] if the code is wrong or already used.
    /// - [`AuraError::InvalidToken`] if the challenge is wrong, used, expired or out of attempts,
    ///   or the user's credentials have changed. The user must start the sign-in again.
    /// - [`AuraError::RateLimited`] after too many wrong codes.
    /// - The errors of [`open_session`](Self::open_session), except `TwoFactorRequired`.
    #[instrument(skip_all)]
    pub async fn verify_two_factor(
        &self,
        challenge: &VerificationToken,
        code: &Secret,
        mut options: SignInOptions,
    ) -> Result<SignedIn> {
        let key = self.flow_key(Purpose::TwoFactor, &[challenge.expose()]);
        let step =
            self.try_flow_state::<Pending>(Purpose::TwoFactor, key, TRIES_PER_CHALLENGE).await?;
        let user = step.user.ok_or(AuraError::InvalidToken)?;
        self.spend_code(&user, code, SIGN_IN).await?;
        self.spend(&step.verification).await?;
        options.remember &= step.state.remember;
        self.open(user, &step.state.method, VerifiedFactors::BothFactors, options).await
    }

    /// Fails with a challenge if the user has TOTP and does not trust this browser. If the setting
    /// has been turned off since, they are refused rather than let in on one factor.
    pub(crate) async fn demand_second_factor(
        &self,
        user: &User,
        method: &str,
        options: &SignInOptions,
    ) -> Result<()> {
        if self.totp_account(user.id).await?.is_none() {
            return Ok(());
        }
        self.totp()?;
        if self.is_trusted(user, &options.trust_tokens).await? {
            return Ok(());
        }
        let (challenge, method) = (VerificationToken::generate()?, method.to_owned());
        let key = self.flow_key(Purpose::TwoFactor, &[challenge.expose()]);
        self.save_flow_state(
            Purpose::TwoFactor,
            key,
            Some(user),
            &Pending { method: method.clone(), remember: options.remember },
        )
        .await?;
        self.emit(EventKind::second_factor_asked(method), user).await;
        Err(AuraError::TwoFactorRequired(challenge))
    }

    /// Checks a TOTP or recovery code and uses it up. Each `occasion` has its own rate limit, so an
    /// attacker with a stolen session cannot exhaust the attempts that the user needs to sign in
    /// and revoke it.
    pub(super) async fn spend_code(
        &self,
        user: &User,
        code: &Secret,
        occasion: &str,
    ) -> Result<()> {
        let (totp, now, code) = (self.totp()?, self.now(), normalize_code(code));
        let is_strong = is_recovery_code(&code);
        let spend = |record: &mut Record| match is_strong {
            true => record.spend_recovery_code(&code).map(Some),
            false => record.spend_step(totp, &code, now).map(|()| None),
        };
        let guess =
            Guess { subject: Some(occasion), is_strong, ..Guess::at(Account::TOTP, &user.email) };
        if let Some(remaining) =
            self.rate_limited_attempt(guess, self.rewrite_totp(user.id, spend)).await?
        {
            self.announce(EventKind::recovery_code_used(remaining), user).await;
        }
        Ok(())
    }

    pub(super) async fn totp_account(&self, user_id: UserId) -> Result<Option<Account>> {
        Ok(self.backend().get_account(Account::TOTP, &user_id.to_string()).await?)
    }

    fn enrollment_key(&self, current: &Authenticated) -> TokenDigest {
        self.flow_key(Purpose::EnrollTotp, &[&current.session.id.to_string()])
    }

    fn totp(&self) -> Result<&dyn Totp> {
        self.shared
            .totp
            .as_deref()
            .ok_or_else(|| ConfigError::setting("totp", "is off, and this needs it").into())
    }
}
