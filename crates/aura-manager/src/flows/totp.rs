use aura_core::{
    Account, AuraError, ConfigError, CredentialChange, EndSessions, EventKind, Result, Secret,
    TokenDigest, Totp, TotpEnrollment, User, UserId, UserUpdate, VerificationToken, random_bytes,
};
use serde::{Deserialize, Serialize};
use tracing::instrument;

use super::sign_in::Shown;
use crate::limits::Guess;
use crate::verification::Purpose;
use crate::{Authenticated, SignInOptions, SignedIn, UserManager};

const RECOVERY_CODES: usize = 10;
const TRIES_PER_CHALLENGE: u32 = 5;
/// Crockford's base32, which has no i, l, o or u to misread.
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

/// A TOTP account's `data`, which is stored sealed.
#[derive(Serialize, Deserialize)]
struct Record {
    seed: String,
    /// The latest time step that has been spent.
    step: u64,
    /// Digests of the unused recovery codes.
    recovery: Vec<String>,
}

/// A sign-in that waits for its second factor.
#[derive(Serialize, Deserialize)]
struct Pending {
    method: String,
    remember: bool,
}

impl Record {
    /// Replaces the recovery codes with new ones of 80 bits each.
    fn issue_codes(&mut self) -> Result<Vec<Secret>> {
        let code = |_| -> Result<Secret> {
            let letters =
                random_bytes::<16>()?.map(|byte| char::from(ALPHABET[usize::from(byte % 32)]));
            Ok(Secret::new(letters.chunks(4).map(String::from_iter).collect::<Vec<_>>().join("-")))
        };
        let codes = (0..RECOVERY_CODES).map(code).collect::<Result<Vec<_>>>()?;
        self.recovery = codes.iter().map(|code| self.digest(code)).collect();
        Ok(codes)
    }

    fn digest(&self, code: &Secret) -> String {
        TokenDigest::keyed(&Secret::new(&self.seed), &[bare(code).expose()]).to_hex()
    }
}

/// A code without the spaces, hyphens and capitals that people type.
fn bare(code: &Secret) -> Secret {
    Secret::new(
        code.expose().replace(|c: char| c == '-' || c.is_whitespace(), "").to_ascii_lowercase(),
    )
}

fn context(user_id: UserId) -> String {
    format!("totp {user_id}")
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
        let enrollment = self.totp()?.enroll(&current.user.email)?;
        let (key, seed) = (self.enrollment_key(current), enrollment.secret.expose());
        self.save_step(Purpose::EnrollTotp, key, Some(&current.user), &seed).await?;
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
        self.require_fresh(current)?;
        let pending = self
            .try_step::<String>(Purpose::EnrollTotp, self.enrollment_key(current), u32::MAX)
            .await?;
        let step = self.totp()?.check(&Secret::new(&pending.state), &bare(code), self.now());
        let guess =
            Guess { subject: Some("enrollment"), ..Guess::at(Account::TOTP, &current.user.email) };
        let step = self.guess(guess, async { step.ok_or(AuraError::InvalidCode) }).await?;
        let mut record = Record { seed: pending.state, step, recovery: Vec::new() };
        let (codes, user) = (record.issue_codes()?, &current.user);
        let mut account = self.new_account(user, Account::TOTP, user.id.to_string());
        account.data = Some(self.seal(&context(user.id), &record)?);
        self.spend(&pending.verification).await?;
        // After the factor is stored, so that a sign-in which looked too early to see it is either
        // ended by this change or refused for its stale version.
        let (user, keep) = (user.clone(), EndSessions::AllBut(current.session.id));
        self.to_the_end(|this| async move {
            this.link(&user, account).await?;
            let change = CredentialChange::new(UserUpdate::new(this.now()), keep);
            this.commit(user.id, change, Vec::new()).await.map(|_| codes)
        })
        .await
    }

    /// Replaces the signed-in user's recovery codes. Their session must be fresh.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn reissue_recovery_codes(&self, current: &Authenticated) -> Result<Vec<Secret>> {
        self.require_fresh(current)?;
        let user = current.user.clone();
        self.to_the_end(|this| async move {
            let codes = this.rewrite_totp(user.id, Record::issue_codes).await?;
            this.announce(EventKind::RecoveryCodesIssued, &user).await;
            Ok(codes)
        })
        .await
    }

    /// Turns the signed-in user's TOTP off. Their session must be fresh.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn remove_totp(&self, current: &Authenticated) -> Result<()> {
        self.unlink(current, |account| account.provider_id == Account::TOTP).await
    }

    /// Turns a user's TOTP off on the app's own authority, as for someone who has lost both their
    /// phone and their codes. Says whether it was on.
    #[instrument(skip(self))]
    pub async fn reset_two_factor(&self, id: UserId) -> Result<bool> {
        loop {
            let user = self.get_user(id).await?;
            let Some(account) = self.totp_account(id).await? else { return Ok(false) };
            if self.remove_account(&user, &account).await?.is_some() {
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
        let key = self.step_key(Purpose::TwoFactor, &[challenge.expose()]);
        let step = self.try_step::<Pending>(Purpose::TwoFactor, key, TRIES_PER_CHALLENGE).await?;
        let user = step.user.ok_or(AuraError::InvalidToken)?;
        self.spend_code(&user, code, "sign-in").await?;
        self.spend(&step.verification).await?;
        options.remember &= step.state.remember;
        self.open(user, &step.state.method, Shown::BothFactors, options).await
    }

    /// Like [`reauthenticate`](Self::reauthenticate), with a TOTP or recovery code. The new session
    /// counts as having shown a second factor.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn reauthenticate_with_code(
        &self,
        current: &Authenticated,
        code: &Secret,
    ) -> Result<SignedIn> {
        self.spend_code(&current.user, code, "reauthentication").await?;
        self.replace_session(current, Account::TOTP, true).await
    }

    /// Fails with a challenge if the user has TOTP. If the setting has been turned off since, they
    /// are refused rather than let in on one factor.
    pub(crate) async fn demand_second_factor(
        &self,
        user: &User,
        method: &str,
        remember: bool,
    ) -> Result<()> {
        if self.totp_account(user.id).await?.is_none() {
            return Ok(());
        }
        self.totp()?;
        let (challenge, method) = (VerificationToken::generate()?, method.to_owned());
        let key = self.step_key(Purpose::TwoFactor, &[challenge.expose()]);
        self.save_step(
            Purpose::TwoFactor,
            key,
            Some(user),
            &Pending { method: method.clone(), remember },
        )
        .await?;
        self.emit(EventKind::second_factor_asked(method), user).await;
        Err(AuraError::TwoFactorRequired(challenge))
    }

    /// Each `occasion` has its own count of guesses, so a stolen session cannot use up those that
    /// the owner needs to sign in and end it.
    async fn spend_code(&self, user: &User, code: &Secret, occasion: &str) -> Result<()> {
        let (totp, now) = (self.totp()?, self.now());
        let spend = |record: &mut Record| {
            if let Some(step) = totp
                .check(&Secret::new(&record.seed), &bare(code), now)
                .filter(|step| *step > record.step)
            {
                record.step = step;
                return Ok(None);
            }
            let digest = record.digest(code);
            let index = record
                .recovery
                .iter()
                .position(|unused| *unused == digest)
                .ok_or(AuraError::InvalidCode)?;
            record.recovery.remove(index);
            Ok(Some(record.recovery.len()))
        };
        let guess = Guess { subject: Some(occasion), ..Guess::at(Account::TOTP, &user.email) };
        if let Some(remaining) = self.guess(guess, self.rewrite_totp(user.id, spend)).await? {
            self.emit(EventKind::recovery_code_used(remaining), user).await;
        }
        Ok(())
    }

    /// The `data` of a TOTP account whose seed was made elsewhere. It has no recovery codes.
    pub(super) fn seal_seed(&self, user_id: UserId, seed: &Secret) -> Result<Secret> {
        let record = Record { seed: seed.expose().to_owned(), step: 0, recovery: Vec::new() };
        self.seal(&context(user_id), &record)
    }

    pub(super) fn check_seed_opens(&self, account: &Account) -> Result<()> {
        self.unseal::<Record>(&context(account.user_id), account.data.as_ref()).map(drop)
    }

    /// Each use seals the record again, and so moves it to the current secret.
    async fn rewrite_totp<T>(
        &self,
        user_id: UserId,
        change: impl Fn(&mut Record) -> Result<T>,
    ) -> Result<T> {
        self.rewrite(Account::TOTP, &user_id.to_string(), |account| {
            let mut record = self.unseal(&context(user_id), account.data.as_ref())?;
            let outcome = change(&mut record)?;
            Ok((self.seal(&context(user_id), &record)?, outcome))
        })
        .await
    }

    async fn totp_account(&self, user_id: UserId) -> Result<Option<Account>> {
        Ok(self.backend().get_account(Account::TOTP, &user_id.to_string()).await?)
    }

    fn enrollment_key(&self, current: &Authenticated) -> TokenDigest {
        self.step_key(Purpose::EnrollTotp, &[&current.session.id.to_string()])
    }

    fn totp(&self) -> Result<&dyn Totp> {
        self.shared
            .totp
            .as_deref()
            .ok_or_else(|| ConfigError::setting("totp", "is off, and this needs it").into())
    }
}
