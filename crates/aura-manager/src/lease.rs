//! Work on an account or a user that must not overlap, in this instance or any other.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use aura_core::uuid::Uuid;
use aura_core::{BackendError, Clock, Result, Taken, Timestamp, TokenDigest};
use sha2::{Digest, Sha256};
use tokio::time::{Instant, sleep, timeout_at};

use crate::UserManager;

/// An instance that dies while it holds a lease holds the others up for this long.
pub(crate) const LEASE: Duration = Duration::from_secs(60);
/// A write begun in the last moments of a lease may land in the next one.
const LAST_MOMENTS: Duration = Duration::from_secs(5);
const ASK_EVERY: Duration = Duration::from_millis(50);

type Lock = tokio::sync::Mutex<()>;

/// A lock for each account that has work under way in this instance.
#[derive(Default)]
pub(crate) struct Locks(Mutex<HashMap<Uuid, Weak<Lock>>>);

impl Locks {
    fn of(&self, account: Uuid) -> Arc<Lock> {
        let mut locks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        locks.retain(|_, lock| lock.strong_count() > 0);
        let known = locks.entry(account).or_default();
        let lock = known.upgrade().unwrap_or_default();
        *known = Arc::downgrade(&lock);
        lock
    }
}

/// The time in which nobody else works on an account.
#[derive(Clone)]
pub(crate) struct AccountLease {
    clock: Arc<dyn Clock>,
    until: Timestamp,
    ends: Instant,
}

impl AccountLease {
    /// How much is left beyond `reserve`, or an error if nothing is. It goes by two clocks, since
    /// the app's may be set back and the monotonic one stands still while a machine is suspended.
    pub(crate) fn left_beyond(&self, reserve: Duration) -> Result<Duration> {
        let by_app = (self.until - self.clock.now()).to_std().unwrap_or_default();
        let left = by_app.min(self.ends.saturating_duration_since(Instant::now()));
        left.checked_sub(reserve).ok_or_else(|| BackendError::unavailable("a lease ran out").into())
    }

    pub(crate) fn may_write(&self) -> Result<()> {
        self.left_beyond(LAST_MOMENTS).map(drop)
    }
}

impl UserManager {
    /// Does the work under the account's lease, or gives `None` if that does not come within `patience`.
    ///
    /// Between instances the lease is a counter whose limit is one. With a backend that has no
    /// counters, leases hold within this instance only.
    pub(crate) async fn with_lease<T, F: Future<Output = Result<T>>>(
        &self,
        account: Uuid,
        patience: Duration,
        work: impl FnOnce(AccountLease) -> F,
    ) -> Result<Option<T>> {
        let (lock, deadline) = (self.shared.leases.of(account), Instant::now() + patience);
        let Ok(_here) = timeout_at(deadline, lock.lock()).await else { return Ok(None) };
        let Some(counters) = self.backend().rate_limits() else {
            return work(self.lease_from_now()).await.map(Some);
        };
        // Not keyed with the secret, which differs between instances while it is rotated.
        let name = [b"turn".as_slice(), account.as_bytes()].concat();
        let key = TokenDigest::from_bytes(Sha256::digest(name).into());
        let lease = loop {
            let lease = self.lease_from_now();
            match counters.take(&key, 1, self.now(), lease.until).await? {
                Taken::Allowed => break lease,
                _ if Instant::now() > deadline => return Ok(None),
                _ => sleep(ASK_EVERY).await,
            }
        };
        let outcome = work(lease.clone()).await;
        // It ends well in the past, since another instance's clock may be behind.
        if lease.may_write().is_ok()
            && let Err(error) = counters.mark(&key, self.now() - LEASE).await
        {
            tracing::warn!(%error, "a lease could not be ended, and will lapse");
        }
        outcome.map(Some)
    }

    fn lease_from_now(&self) -> AccountLease {
        let clock = Arc::clone(self.clock());
        AccountLease { clock, until: self.now() + LEASE, ends: Instant::now() + LEASE }
    }
}
