//! Warns a user of a brute-force attack on their account, and lets them reset the rate limits that
//! the attacker has exhausted.

use aura_core::chrono::TimeDelta;
use aura_core::{Account, Email, EventKind, MailKind, Result, Taken, User};

use super::{Bucket, DAY, ENROLLMENT, Guess, REAUTHENTICATION, SIGN_IN, user_mark};
use crate::UserManager;
use crate::purpose::Purpose;

/// Much shorter than the lifetime of a warning's unlock link, so that a locked-out user always has
/// one that works.
const WARN_EVERY: TimeDelta = TimeDelta::hours(6);

impl UserManager {
    /// Counts over a whole day, so that a slow attack which stays under the rate limit is noticed
    /// too.
    pub(super) async fn note_wrong_guess(&self, guess: Guess<'_>, owner: Option<&User>) {
        let Some(email) = self.worth_a_warning(guess) else { return };
        let tolerated = self.tolerance_bucket(guess.method, email);
        if tolerated.limit == 0 || !matches!(self.take_one(&tolerated).await, Ok(Taken::Allowed)) {
            self.warn_owner(guess, owner).await;
        }
    }

    /// Takes the same steps whether or not the user exists, to prevent account enumeration.
    pub(super) async fn warn_owner(&self, guess: Guess<'_>, owner: Option<&User>) {
        let Some(email) = self.worth_a_warning(guess) else { return };
        let warned = self.warned_bucket(guess.method, email, owner);
        if !matches!(self.take_one(&warned).await, Ok(Taken::Allowed)) {
            return;
        }
        let (kind, event) =
            (MailKind::FailedSignIns, EventKind::sign_in_failed(guess.method, "rate_limited"));
        let letter = self.clone().link_for_owner(kind, Purpose::Unlock, email.clone(), Some(event));
        self.post_or_report(kind, email.clone(), letter).await;
    }

    /// Resets the rate limits of a user who has just used a mailed link, or whose access the app
    /// has restored.
    pub(crate) async fn lift_limits(&self, user: &User) -> Result<()> {
        self.remember_address(user).await?;
        let (email, mark) = (&user.email, user_mark(Some(user)));
        let here = self.network().map(|network| format!("{mark} {network}"));
        let mut buckets = vec![self.changes_bucket(user)];
        for method in
            ["password", "email_code", Account::TOTP].into_iter().chain(self.strategy_names())
        {
            buckets.extend([
                self.account_bucket(method, email.as_str(), None),
                self.account_bucket(method, email.as_str(), here.as_deref()),
                self.tolerance_bucket(method, email),
                self.warned_bucket(method, email, Some(user)),
            ]);
        }
        // This runs even with `rate_limit` off, since the `aura` command lifts the app's limits.
        let (Some(store), now) = (self.backend().rate_limits(), self.now()) else { return Ok(()) };
        buckets.push(self.totp_bucket(user, ENROLLMENT, false));
        for occasion in [SIGN_IN, REAUTHENTICATION] {
            // TOTP must resist an attacker who can read the user's mail, so each exhausted counter
            // is reset at most once a day.
            let codes = self.totp_bucket(user, occasion, here.is_some());
            let restarts = self.bucket("totp_restart", &[&user.id.to_string(), occasion], 1, DAY);
            if !store.is_marked(&codes.key, now).await? {
                continue;
            }
            if self.take_one(&codes).await? == Taken::Allowed {
                self.give_back(&[codes]).await?;
            } else if self.take_one(&restarts).await? == Taken::Allowed {
                buckets.push(codes);
            }
        }
        for bucket in buckets {
            if store.is_marked(&bucket.key, now).await? {
                store.mark(&bucket.key, now - DAY).await?;
            }
        }
        Ok(())
    }

    /// Like `lift_limits`, but only logs an error, since the change before it is already committed.
    pub(crate) async fn lift_limits_or_log(&self, user: &User) {
        if let Err(error) = self.lift_limits(user).await {
            tracing::warn!(%error, "could not lift the owner's rate limits");
        }
    }

    /// The email address to warn, if any. Wrong codes during TOTP enrolment are not an attack.
    fn worth_a_warning<'a>(&self, guess: Guess<'a>) -> Option<&'a Email> {
        let is_enrolling = guess.method == Account::TOTP && guess.subject == Some(ENROLLMENT);
        guess.email.filter(|_| self.has_mailer() && self.counters().is_some() && !is_enrolling)
    }

    fn tolerance_bucket(&self, method: &str, email: &Email) -> Bucket {
        let tolerated = self.config().rate_limit_per_account - 1;
        self.bucket("wrong_guesses", &[method, email.as_str()], tolerated, DAY)
    }

    /// A change of credentials invalidates the last warning's link, so it allows another warning.
    fn warned_bucket(&self, method: &str, email: &Email, owner: Option<&User>) -> Bucket {
        let version = owner.map_or(0, |user| user.credential_version).to_string();
        self.bucket("warned", &[method, email.as_str(), &version], 1, WARN_EVERY)
    }
}
