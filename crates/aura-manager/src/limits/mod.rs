//! Rate limits: the counters, and each user's known IP addresses (those they have signed in from).
//!
//! Counters are keyed on what was typed, never on whether a user has it, so that they do not allow
//! account enumeration.

mod custom;
mod guesses;
mod hashing;
mod lockout;
mod mail;

use std::net::IpAddr;

use aura_core::chrono::TimeDelta;
use aura_core::{
    AuraError, Email, EventKind, RateLimitStore, Result, Taken, Timestamp, TokenDigest, User,
    UserId,
};

pub use self::custom::RateLimit;
pub(crate) use self::guesses::{ENROLLMENT, Guess, REAUTHENTICATION, SIGN_IN};
pub(crate) use self::hashing::HashShares;
use crate::UserManager;

const QUARTER_HOUR: TimeDelta = TimeDelta::minutes(15);
const HOUR: TimeDelta = TimeDelta::hours(1);
const DAY: TimeDelta = TimeDelta::days(1);
/// How long after a sign-in an IP address stays known for that user.
const KNOWN_FOR: TimeDelta = TimeDelta::days(90);

/// The key under which a user's known IP addresses are stored. It includes the credential version,
/// so that a previous holder of the email address or password keeps no known IP address. Unknown
/// users get a placeholder key, which is never stored.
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
    /// Records this client's IP address as known for the user.
    pub(crate) async fn remember_address(&self, user: &User) -> Result<()> {
        self.mark_network(&user_mark(Some(user))).await
    }

    async fn mark_network(&self, mark: &str) -> Result<()> {
        if let (Some(store), Some(network)) = (self.counters(), self.network()) {
            store.mark(&self.key("known", &[mark, &network]), self.now() + KNOWN_FOR).await?;
        }
        Ok(())
    }

    /// This client's network, if it is recorded as known under `mark`.
    async fn marked_network(&self, mark: &str) -> Result<Option<String>> {
        let (Some(store), Some(network)) = (self.counters(), self.network()) else {
            return Ok(None);
        };
        let marked = store.is_marked(&self.key("known", &[mark, &network]), self.now()).await?;
        Ok(marked.then_some(network))
    }

    pub(crate) async fn count_sign_up(&self, email: &Email) -> Result<Vec<Bucket>> {
        let buckets =
            Vec::from_iter(self.address_bucket("sign_up", self.config().rate_limit_sign_ups, HOUR));
        self.take(&buckets, None, Some(email)).await.map(|()| buckets)
    }

    /// Limits how many flows one IP address may start. Starting an OAuth or passkey sign-in stores
    /// a row without authentication, and a sign-up may call the breached-password service.
    pub(crate) async fn count_beginning(&self) -> Result<()> {
        let limit = self.config().rate_limit_per_address.saturating_mul(10);
        self.take(self.address_bucket("beginnings", limit, QUARTER_HOUR).as_slice(), None, None)
            .await
    }

    /// Counts one row that the pages would store for a form, and returns whether this IP address
    /// may store it. The form gets a response either way, so clients with no known IP address can
    /// safely share a counter.
    #[doc(hidden)]
    pub async fn count_stored_form(&self) -> Result<bool> {
        let (network, usual) = (self.network(), self.config().rate_limit_per_address);
        let limit = usual.saturating_mul(if network.is_some() { 10 } else { 200 });
        let bucket =
            self.bucket("stored_forms", &[&network.unwrap_or_default()], limit, QUARTER_HOUR);
        Ok(self.take_one(&bucket).await? == Taken::Allowed)
    }

    /// Limits changes of credentials. Each sends a mail and invalidates the user's password reset
    /// link, so an attacker with a session must not be able to repeat them endlessly.
    pub(crate) async fn count_change(&self, user: &User) -> Result<()> {
        self.take(&[self.changes_bucket(user)], Some(user.id), Some(&user.email)).await
    }

    fn changes_bucket(&self, user: &User) -> Bucket {
        self.bucket("changes", &[&user.id.to_string()], self.config().rate_limit_changes, DAY)
    }

    /// Counts in every bucket, or in none.
    async fn take(
        &self,
        buckets: &[Bucket],
        user_id: Option<UserId>,
        email: Option<&Email>,
    ) -> Result<()> {
        match self.take_all(buckets).await? {
            Some((name, until)) => Err(self.refuse(name, until, user_id, email).await),
            None => Ok(()),
        }
    }

    /// Like `take`, but reports no event. Returns the name of a full bucket, and when it resets.
    async fn take_all(&self, buckets: &[Bucket]) -> Result<Option<(&'static str, Timestamp)>> {
        for (index, bucket) in buckets.iter().enumerate() {
            if let Taken::RefusedUntil(until) = self.take_one(bucket).await? {
                self.give_back(&buckets[..index]).await?;
                return Ok(Some((bucket.name, until)));
            }
        }
        Ok(None)
    }

    async fn take_one(&self, bucket: &Bucket) -> Result<Taken> {
        let (Some(store), now) = (self.counters(), self.now()) else { return Ok(Taken::Allowed) };
        Ok(store.take(&bucket.key, bucket.limit, now, now + bucket.window).await?)
    }

    async fn refuse(
        &self,
        limit: &'static str,
        until: Timestamp,
        user_id: Option<UserId>,
        email: Option<&Email>,
    ) -> AuraError {
        self.emit_about(EventKind::rate_limited(limit), user_id, email).await;
        AuraError::RateLimited((until - self.now()).to_std().unwrap_or_default())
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

    /// `None` for a client with no known IP address. If those shared a counter, one could block the
    /// rest.
    fn address_bucket(&self, name: &'static str, limit: u32, window: TimeDelta) -> Option<Bucket> {
        self.network().map(|network| self.bucket(name, &[&network], limit, window))
    }

    fn bucket(&self, name: &'static str, scope: &[&str], limit: u32, window: TimeDelta) -> Bucket {
        Bucket { name, key: self.key(name, scope), limit, window }
    }

    /// A keyed digest, so that the table reveals no email address or IP address.
    fn key(&self, name: &str, scope: &[&str]) -> TokenDigest {
        TokenDigest::keyed(&self.shared.secret, &[&["rate_limit", name], scope].concat())
    }

    /// The client's IPv4 address or IPv6 /64, since one IPv6 customer can use any IP address in a
    /// /64.
    fn network(&self) -> Option<String> {
        Some(match self.client.address()? {
            IpAddr::V4(address) => address.to_string(),
            IpAddr::V6(address) => format!("{:016x}/64", address.to_bits() >> 64),
        })
    }
}
