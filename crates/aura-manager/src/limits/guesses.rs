//! Limits brute force and credential stuffing. An attempt is counted before it is checked, and
//! refunded if it was right, so parallel guesses cannot exceed the limit.

use aura_core::{Account, AuraError, Email, EventKind, Result, User};

use super::{Bucket, HOUR, QUARTER_HOUR, user_mark};
use crate::UserManager;
use crate::hooks::contained;

// The situations in which a TOTP code is entered. Each is used as the `subject` of its guesses, and
// so has its own counter.
pub(crate) const SIGN_IN: &str = "sign-in";
pub(crate) const REAUTHENTICATION: &str = "reauthentication";
pub(crate) const ENROLLMENT: &str = "enrollment";

/// An attempt to authenticate with a secret, such as a password, code or link.
#[derive(Clone, Copy)]
pub(crate) struct Guess<'a> {
    pub(crate) method: &'a str,
    /// The account that the attempt targets. `None` for a mailed link, which names none.
    pub(crate) subject: Option<&'a str>,
    pub(crate) email: Option<&'a Email>,
    /// The secret has too many random bits to be guessed. It is checked before the rate limit, so a
    /// valid one passes however many invalid ones others have sent.
    pub(crate) is_strong: bool,
}

impl<'a> Guess<'a> {
    pub(crate) fn at(method: &'a str, email: &'a Email) -> Self {
        Self { method, subject: Some(email.as_str()), email: Some(email), is_strong: false }
    }

    /// A mailed link or a passkey.
    pub(crate) fn strong(method: &'a str) -> Self {
        Self { method, subject: None, email: None, is_strong: true }
    }

    /// The key under which a subject's known IP addresses are stored. It includes the method, so
    /// that a sign-in with one strategy cannot make an IP address known for another.
    fn subject_mark(self) -> Option<String> {
        let subject =
            self.subject.filter(|subject| self.email.is_none_or(|e| e.as_str() != *subject))?;
        Some(format!("subject {} {subject}", self.method))
    }
}

impl UserManager {
    /// Runs `check` if the limits allow one more guess, and reports it if it was wrong.
    pub(crate) async fn rate_limited_attempt<T>(
        &self,
        guess: Guess<'_>,
        check: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let owner = match guess.email {
            Some(email) => self.find_user(email).await?,
            None => None,
        };
        let owner = owner.as_ref();
        let counted =
            if guess.is_strong { Vec::new() } else { self.count_guess(guess, owner).await? };
        let outcome = contained("a strategy", check).await;
        match &outcome {
            Ok(_) | Err(AuraError::Overloaded | AuraError::Validation(_)) => {
                self.give_back(&counted).await?
            }
            // The session has ended. That is not a wrong guess, so it is not reported as one.
            Err(AuraError::NotAuthenticated) if self.acting.is_some() => {}
            Err(AuraError::Storage(_)) => {}
            Err(error) => {
                if guess.is_strong {
                    self.count_guess(guess, owner).await?;
                }
                let kind = match error {
                    AuraError::InvalidToken if guess.subject.is_none() => EventKind::TokenRejected,
                    _ => EventKind::sign_in_failed(guess.method, error.code()),
                };
                self.emit_about(kind, owner.map(|user| user.id), guess.email).await;
                self.note_wrong_guess(guess, owner).await;
            }
        }
        outcome
    }

    async fn count_guess(&self, guess: Guess<'_>, owner: Option<&User>) -> Result<Vec<Bucket>> {
        let buckets = self.guess_buckets(guess, owner).await?;
        let Some((limit, until)) = self.take_all(&buckets).await? else { return Ok(buckets) };
        if limit == "account" {
            self.warn_owner(guess, owner).await;
        }
        Err(self.refuse(limit, until, owner.map(|user| user.id), guess.email).await)
    }

    /// Guesses from one of the user's known IP addresses have separate counters, so that an
    /// attacker elsewhere cannot lock the user out.
    async fn guess_buckets(&self, guess: Guess<'_>, owner: Option<&User>) -> Result<Vec<Bucket>> {
        let limit = self.config().rate_limit_per_address;
        let address = self.address_bucket("address", limit, QUARTER_HOUR);
        let Some(subject) = guess.subject else { return Ok(Vec::from_iter(address)) };
        let (known, account) = match (guess.method, owner) {
            (Account::TOTP, Some(owner)) => {
                let known = self.marked_network(&user_mark(Some(owner))).await?.is_some();
                (known, self.totp_bucket(owner, subject, known))
            }
            _ => {
                let mark = guess.subject_mark().unwrap_or_else(|| user_mark(owner));
                let from = self.marked_network(&mark).await?.map(|at| format!("{mark} {at}"));
                (from.is_some(), self.account_bucket(guess.method, subject, from.as_deref()))
            }
        };
        Ok(address.filter(|_| !known).into_iter().chain([account]).collect())
    }

    /// `from` is one of the user's known IP addresses, with its mark. All other IP addresses share
    /// one counter.
    pub(super) fn account_bucket(&self, method: &str, subject: &str, from: Option<&str>) -> Bucket {
        // A six-digit code is far easier to guess than a password.
        let window = if method == "email_code" { HOUR } else { QUARTER_HOUR };
        let scope = [method, subject, from.unwrap_or_default()];
        self.bucket("account", &scope, self.config().rate_limit_per_account, window)
    }

    /// The user's known IP addresses share one counter, which a change of credentials does not
    /// reset. An attacker who can read the user's mail can make any IP address known, and must not
    /// gain more TOTP guesses that way.
    pub(super) fn totp_bucket(&self, owner: &User, occasion: &str, known: bool) -> Bucket {
        let id = owner.id.to_string();
        let mut scope = vec![Account::TOTP, &id, occasion];
        scope.extend((known && occasion == SIGN_IN).then_some("owner"));
        self.bucket("account", &scope, self.config().rate_limit_per_account, HOUR)
    }

    /// Records this client's IP address as known for the subject, after a successful sign-in with a
    /// strategy that identifies users by something other than an email address.
    pub(crate) async fn remember_subject(&self, guess: Guess<'_>) -> Result<()> {
        match guess.subject_mark() {
            Some(mark) => self.mark_network(&mark).await,
            None => Ok(()),
        }
    }
}
