//! Rate limits.
//!
//! An attempt is counted before it is checked and given back if it was right, so parallel guesses
//! cannot outrun the count. Counters are keyed on what was typed, never on whether a user has it.

use std::net::IpAddr;

use aura_core::chrono::TimeDelta;
use aura_core::{
    Account, AuraError, Email, EventKind, MailKind, RateLimitStore, Result, Taken, TokenDigest,
    User, UserId,
};

use crate::UserManager;
use crate::hooks::contained;

const QUARTER_HOUR: TimeDelta = TimeDelta::minutes(15);
const HOUR: TimeDelta = TimeDelta::hours(1);
/// How long after a sign-in an address counts as the owner's.
const KNOWN_FOR: TimeDelta = TimeDelta::days(90);

/// An attempt to prove something with a secret.
#[derive(Clone, Copy)]
pub(crate) struct Guess<'a> {
    pub(crate) method: &'a str,
    /// Whose secret it claims to be. A mailed link claims nobody's.
    pub(crate) subject: Option<&'a str>,
    pub(crate) email: Option<&'a Email>,
}

impl<'a> Guess<'a> {
    pub(crate) fn at(method: &'a str, email: &'a Email) -> Self {
        Self { method, subject: Some(email.as_str()), email: Some(email) }
    }

    pub(crate) fn at_link() -> Self {
        Self { method: "link", subject: None, email: None }
    }

    /// Bound to the method, so that no strategy can vouch for an address on another's behalf.
    fn subject_mark(self) -> Option<String> {
        let subject =
            self.subject.filter(|subject| self.email.is_none_or(|e| e.as_str() != *subject))?;
        Some(format!("subject {} {subject}", self.method))
    }
}

/// Bound to the user as their credentials stand, so that whoever had the address or the password
/// before has no address that counts as the owner's. Nobody's mark is never set.
fn user_mark(user: Option<&User>) -> String {
    user.map_or("nobody".into(), |user| format!("user {} {}", user.id, user.credential_version))
}

pub(crate) struct Bucket {
    name: &'static str,
    key: TokenDigest,
    limit: u32,
    window: TimeDelta,
}

impl UserManager {
    /// Runs `check` if the limits allow one more guess, and reports it if it was wrong.
    pub(crate) async fn guess<T>(
        &self,
        guess: Guess<'_>,
        check: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let owner = match guess.email {
            Some(email) => self.find_user(email).await?,
            None => None,
        };
        let (owner_id, buckets) =
            (owner.as_ref().map(|user| user.id), self.guess_buckets(guess, owner.as_ref()).await?);
        self.take(&buckets, owner_id, guess.email).await?;
        let outcome = contained("a strategy", check).await;
        match &outcome {
            Ok(_) | Err(AuraError::Overloaded | AuraError::Validation(_)) => {
                self.give_back(&buckets).await?
            }
            Err(AuraError::Storage(_)) => {}
            Err(AuraError::InvalidToken) if guess.subject.is_none() => {
                self.emit_about(EventKind::TokenRejected, None, None).await;
            }
            Err(error) => {
                let kind = EventKind::sign_in_failed(guess.method, error.code());
                self.emit_about(kind, owner_id, guess.email).await;
            }
        }
        outcome
    }

    /// From an address that the owner has used, guesses are counted apart, so that strangers
    /// cannot use up the owner's.
    async fn guess_buckets(&self, guess: Guess<'_>, owner: Option<&User>) -> Result<Vec<Bucket>> {
        let config = self.config();
        let address = self.address_bucket("address", config.rate_limit_per_address, QUARTER_HOUR);
        if let (Account::TOTP, Some(owner)) = (guess.method, owner) {
            // No stranger gets this far, so one count for the account serves every address.
            let scope = [Account::TOTP, &owner.id.to_string(), guess.subject.unwrap_or_default()];
            let account = self.bucket("account", &scope, config.rate_limit_per_account, HOUR);
            let known = self.marked_network(&user_mark(Some(owner))).await?.is_some();
            return Ok(address.filter(|_| !known).into_iter().chain([account]).collect());
        }
        let Some(subject) = guess.subject else { return Ok(Vec::from_iter(address)) };
        // Six digits are far easier to hit than a password.
        let window = if guess.method == "email_code" { HOUR } else { QUARTER_HOUR };
        let account = |from: &str| {
            self.bucket(
                "account",
                &[guess.method, subject, from],
                config.rate_limit_per_account,
                window,
            )
        };
        let mark = guess.subject_mark().unwrap_or_else(|| user_mark(owner));
        Ok(match self.marked_network(&mark).await? {
            Some(network) => vec![account(&network)],
            None => address.into_iter().chain([account("")]).collect(),
        })
    }

    /// Notes that this client's address is the user's.
    pub(crate) async fn remember_address(&self, user: &User) -> Result<()> {
        self.mark_network(&user_mark(Some(user))).await
    }

    /// The same, after a right guess by a strategy that knows users by something other than email.
    pub(crate) async fn remember_subject(&self, guess: Guess<'_>) -> Result<()> {
        match guess.subject_mark() {
            Some(mark) => self.mark_network(&mark).await,
            None => Ok(()),
        }
    }

    async fn mark_network(&self, mark: &str) -> Result<()> {
        if let (Some(store), Some(network)) = (self.counters(), self.network()) {
            store.mark(&self.key("known", &[mark, &network]), self.now() + KNOWN_FOR).await?;
        }
        Ok(())
    }

    /// This client's network, if it bears the mark.
    async fn marked_network(&self, mark: &str) -> Result<Option<String>> {
        let (Some(store), Some(network)) = (self.counters(), self.network()) else {
            return Ok(None);
        };
        Ok(store
            .is_marked(&self.key("known", &[mark, &network]), self.now())
            .await?
            .then_some(network))
    }

    pub(crate) async fn count_sign_up(&self, email: &Email) -> Result<Vec<Bucket>> {
        let buckets =
            Vec::from_iter(self.address_bucket("sign_up", self.config().rate_limit_sign_ups, HOUR));
        self.take(&buckets, None, Some(email)).await.map(|()| buckets)
    }

    /// A sign-in that anyone may begin stores a row, so an address may begin only so many.
    pub(crate) async fn count_beginning(&self) -> Result<()> {
        let limit = self.config().rate_limit_per_address.saturating_mul(10);
        self.take(self.address_bucket("beginnings", limit, QUARTER_HOUR).as_slice(), None, None)
            .await
    }

    /// Mail that a client asked for. As with guesses, the owner's own requests are counted apart.
    pub(crate) async fn count_mail(&self, purpose: &str, to: &Email) -> Result<Vec<Bucket>> {
        if self.counters().is_none() {
            return Ok(Vec::new());
        }
        let (config, owner) = (self.config(), self.find_user(to).await?);
        let from = self.marked_network(&user_mark(owner.as_ref())).await?.map_or("", |_| "owner");
        let address = self.address_bucket("mail_address", config.rate_limit_per_address, HOUR);
        let recipient = self.bucket(
            "mail_recipient",
            &[purpose, to.as_str(), from],
            config.rate_limit_mails,
            HOUR,
        );
        let buckets: Vec<_> = address.into_iter().chain([recipient]).collect();
        self.take(&buckets, owner.map(|user| user.id), Some(to)).await.map(|()| buckets)
    }

    /// Whether a mail that nobody asked for may go. Without a limit, whoever signed up with a
    /// stranger's address could flood it by changing the password. If the count fails, it goes.
    pub(crate) async fn count_notice(&self, kind: MailKind, to: &Email) -> bool {
        let scope = [&format!("{kind:?}"), to.as_str()];
        let bucket = self.bucket("mail_recipient", &scope, self.config().rate_limit_mails, HOUR);
        !matches!(self.take(&[bucket], None, Some(to)).await, Err(AuraError::RateLimited(_)))
    }

    /// Counts in every bucket, or in none.
    async fn take(
        &self,
        buckets: &[Bucket],
        user_id: Option<UserId>,
        email: Option<&Email>,
    ) -> Result<()> {
        let (Some(store), now) = (self.counters(), self.now()) else { return Ok(()) };
        for (index, bucket) in buckets.iter().enumerate() {
            let taken = store.take(&bucket.key, bucket.limit, now, now + bucket.window).await?;
            if let Taken::RefusedUntil(until) = taken {
                self.give_back(&buckets[..index]).await?;
                self.emit_about(EventKind::rate_limited(bucket.name), user_id, email).await;
                return Err(AuraError::RateLimited((until - now).to_std().unwrap_or_default()));
            }
        }
        Ok(())
    }

    pub(crate) async fn give_back(&self, buckets: &[Bucket]) -> Result<()> {
        let Some(store) = self.counters() else { return Ok(()) };
        for bucket in buckets {
            store.give_back(&bucket.key).await?;
        }
        Ok(())
    }

    fn counters(&self) -> Option<&dyn RateLimitStore> {
        self.backend().rate_limits().filter(|_| self.config().rate_limit)
    }

    /// Clients with no known address are not counted together: one of them could block the rest.
    fn address_bucket(&self, name: &'static str, limit: u32, window: TimeDelta) -> Option<Bucket> {
        self.network().map(|network| self.bucket(name, &[&network], limit, window))
    }

    fn bucket(&self, name: &'static str, scope: &[&str], limit: u32, window: TimeDelta) -> Bucket {
        Bucket { name, key: self.key(name, scope), limit, window }
    }

    /// Keyed, so that the table shows no address of either kind.
    fn key(&self, name: &str, scope: &[&str]) -> TokenDigest {
        TokenDigest::keyed(&self.shared.secret, &[&["rate_limit", name], scope].concat())
    }

    /// One IPv6 customer has a whole /64 to choose from.
    fn network(&self) -> Option<String> {
        Some(match self.client.address()? {
            IpAddr::V4(address) => address.to_string(),
            IpAddr::V6(address) => format!("{:016x}/64", address.to_bits() >> 64),
        })
    }
}
