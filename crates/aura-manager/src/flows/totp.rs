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
    /// Makes a seed for the signed-in user, whose session must be fresh. TOTP is not on until
    /// [`confirm_totp`](Self::confirm_totp), from the same session and within ten minutes.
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

    /// Turns TOTP on, given a code from the new seed, and returns ten recovery codes. The user's
    /// other sessions end, since none of them showed the factor.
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
        // After the factor is stored, so that a sign-in which looked too early to see it is either
        // ended by this change or refused for its stale version.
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

    /// Replaces the signed-in user's recovery codes, and ends their other sessions, which an old
    /// code may have opened. It needs [a recent factor](Self::require_recent_factor).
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

    /// How many unused recovery codes a user has, or `None` if their TOTP is off.
    ///
    /// # Errors
    ///
    /// `Storage`, or `Config` when `secret` does not decrypt what is stored.
    #[instrument(skip(self))]
    pub async fn recovery_codes_left(&self, id: UserId) -> Result<Option<usize>> {
        let left = |account| Ok(self.decrypt_totp(&account)?.codes_left());
        self.totp_account(id).await?.map(left).transpose()
    }

    /// Turns the signed-in user's TOTP off, and ends their other sessions. It needs
    /// [a recent factor](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn remove_totp(&self, current: &Authenticated) -> Result<()> {
        self.unlink(current, |account| account.provider_id == Account::TOTP).await
    }

    /// Turns a user's TOTP off on the app's own authority, as for someone who has lost both their
    /// phone and their codes, and ends all their sessions, the phone's among them. Says whether it was on.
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

    /// Finishes a sign-in that was answered with a challenge, given a TOTP or recovery code. A
    /// challenge is good for five minutes and five tries.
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

    /// Each `occasion` has its own count of guesses, so a stolen session cannot use up those that
    /// the owner needs to sign in and end it.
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
