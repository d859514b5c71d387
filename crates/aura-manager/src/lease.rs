//! Leases: locks with a time limit, for work on an account or user that must not run concurrently
//! in this instance or any other.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use aura_core::uuid::Uuid;
use aura_core::{BackendError, Clock, Result, Taken, Timestamp, TokenDigest};
use sha2::{Digest, Sha256};
use tokio::time::{Instant, sleep, timeout_at};

use crate::UserManager;

/// How long a lease lasts. An instance that crashes while holding one blocks the others for this
/// long.
pub(crate) const LEASE: Duration = Duration::from_secs(60);
/// No write starts this close to the end of a lease, since it could complete during the next one.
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

/// Exclusive access to an account, for a limited time.
#[derive(Clone)]
pub(crate) struct AccountLease {
    clock: Arc<dyn Clock>,
    until: Timestamp,
    ends: Instant,
}

impl AccountLease {
    /// The time left minus `reserve`, or an error if there is none. It checks two clocks, since the
    /// app's may be set back and the monotonic one stops while a machine is suspended.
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
    /// Runs `work` under the account's lease. Returns `None` if the lease cannot be acquired within
    /// `patience`.
    ///
    /// Across instances, the lease is a rate-limit counter with a limit of one. If the backend has
    /// no counters, leases hold within this instance only.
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
        // Release the lease by moving its expiry well into the past, since another instance's clock
        // may be behind.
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
