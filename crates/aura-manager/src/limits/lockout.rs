//! Tells an owner that someone is guessing, and lets them past the limits that a guesser has used
//! up.

use aura_core::chrono::TimeDelta;
use aura_core::{Account, Email, EventKind, MailKind, Result, Taken, User};

use super::{Bucket, DAY, ENROLLMENT, Guess, REAUTHENTICATION, SIGN_IN, user_mark};
use crate::UserManager;
use crate::purpose::Purpose;

/// Well within the life of a warning's link, so that a locked-out owner has one that works.
const WARN_EVERY: TimeDelta = TimeDelta::hours(6);

impl UserManager {
    /// Counts over a whole day, so that a guesser who stays under the limit is noticed too.
    pub(super) async fn note_wrong_guess(&self, guess: Guess<'_>, owner: Option<&User>) {
        let Some(email) = self.worth_a_warning(guess) else { return };
        let tolerated = self.tolerance_bucket(guess.method, email);
        if tolerated.limit == 0 || !matches!(self.take_one(&tolerated).await, Ok(Taken::Allowed)) {
            self.warn_owner(guess, owner).await;
        }
    }

    /// It takes the same steps whether or not there is an owner.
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

    /// Lets a user who has just proved their mailbox, or whom the app vouches for, try again.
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
        // With `rate_limit` off too: the `aura` command lifts the app's limits.
        let (Some(store), now) = (self.backend().rate_limits(), self.now()) else { return Ok(()) };
        buckets.push(self.totp_bucket(user, ENROLLMENT, false));
        for occasion in [SIGN_IN, REAUTHENTICATION] {
            // The second factor must hold against whoever reads the mailbox, so each count that is
            // used up restarts once a day at most.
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

    /// The same after a change that has been made, and so must not be reported as failed.
    pub(crate) async fn lift_limits_or_log(&self, user: &User) {
        if let Err(error) = self.lift_limits(user).await {
            tracing::warn!(%error, "could not lift the owner's rate limits");
        }
    }

    /// Wrong codes for a TOTP seed that is still being set up attack nothing.
    fn worth_a_warning<'a>(&self, guess: Guess<'a>) -> Option<&'a Email> {
        let is_enrolling = guess.method == Account::TOTP && guess.subject == Some(ENROLLMENT);
        guess.email.filter(|_| self.has_mailer() && self.counters().is_some() && !is_enrolling)
    }

    fn tolerance_bucket(&self, method: &str, email: &Email) -> Bucket {
        let tolerated = self.config().rate_limit_per_account - 1;
        self.bucket("wrong_guesses", &[method, email.as_str()], tolerated, DAY)
    }

    /// A change of credentials voids the last warning's link, so it allows another warning.
    fn warned_bucket(&self, method: &str, email: &Email, owner: Option<&User>) -> Bucket {
        let version = owner.map_or(0, |user| user.credential_version).to_string();
        self.bucket("warned", &[method, email.as_str(), &version], 1, WARN_EVERY)
    }
}
