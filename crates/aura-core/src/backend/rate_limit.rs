use async_trait::async_trait;

use crate::{BackendResult, Timestamp, TokenDigest};

/// Storage for rate-limit counters, shared by every instance of the app.
///
/// Each counter is a fixed window with a key, a count and an expiry time. Treat an expired counter
/// as if it did not exist. Return the store from
/// [`Backend::rate_limits`](crate::Backend::rate_limits).
///
/// ```
/// use aura_core::{BackendResult, RateLimitStore, Taken, Timestamp, TokenDigest};
///
/// async fn one_per_window(
///     store: &dyn RateLimitStore,
///     key: &TokenDigest,
///     now: Timestamp,
///     end: Timestamp,
/// ) -> BackendResult<()> {
///     assert_eq!(store.take(key, 1, now, end).await?, Taken::Allowed);
///     assert_eq!(store.take(key, 1, now, end).await?, Taken::RefusedUntil(end));
///     Ok(())
/// }
/// ```
#[async_trait]
pub trait RateLimitStore: Send + Sync {
    /// Counts one attempt, unless the counter has reached `limit`, which is at least 1.
    ///
    /// A missing or expired counter starts at 1 and expires at `window_end`; a live one keeps its
    /// expiry. This must be atomic, so that a parallel brute-force attack gets no more than `limit`
    /// attempts.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn take(
        &self,
        key: &TokenDigest,
        limit: u32,
        now: Timestamp,
        window_end: Timestamp,
    ) -> BackendResult<Taken>;

    /// Refunds one attempt: subtracts one from the counter, if it exists and is above zero.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn give_back(&self, key: &TokenDigest) -> BackendResult<()>;

    /// Creates the counter with a count of 1 if it is missing, and sets its expiry to `until`, even
    /// if that is in the past. With [`is_marked`](Self::is_marked), this makes a flag that expires.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn mark(&self, key: &TokenDigest, until: Timestamp) -> BackendResult<()>;

    /// Whether an unexpired counter has this key.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn is_marked(&self, key: &TokenDigest, now: Timestamp) -> BackendResult<bool>;

    /// Deletes the expired counters and returns how many were deleted. It may work in batches.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn delete_expired_counters(&self, now: Timestamp) -> BackendResult<u64>;
}

/// The result of [`RateLimitStore::take`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taken {
    /// The attempt was counted.
    Allowed,
    /// The limit has been reached. The counter expires at this time.
    RefusedUntil(Timestamp),
}
