use async_trait::async_trait;

use crate::{BackendResult, Timestamp, TokenDigest};

/// Counters that every instance shares. A counter has a key, a count and an expiry, and an expired
/// counter is the same as none.
#[async_trait]
pub trait RateLimitStore: Send + Sync {
    /// Adds one to a counter unless it has reached `limit`, which is at least 1. A missing counter
    /// starts at 1 and expires at `window_end`. However many callers race, no more than `limit`
    /// are allowed.
    async fn take(
        &self,
        key: &TokenDigest,
        limit: u32,
        now: Timestamp,
        window_end: Timestamp,
    ) -> BackendResult<Taken>;

    /// Subtracts one from a counter that is above zero.
    async fn give_back(&self, key: &TokenDigest) -> BackendResult<()>;

    /// Makes sure a counter exists, and moves its expiry to `until`, even into the past.
    async fn mark(&self, key: &TokenDigest, until: Timestamp) -> BackendResult<()>;

    /// Whether an unexpired counter has this key.
    async fn is_marked(&self, key: &TokenDigest, now: Timestamp) -> BackendResult<bool>;

    /// Deletes the expired counters and counts them. It may work in several steps.
    async fn delete_expired_counters(&self, now: Timestamp) -> BackendResult<u64>;
}

/// The answer to [`RateLimitStore::take`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taken {
    /// The attempt was counted.
    Allowed,
    /// The counter is full until this moment.
    RefusedUntil(Timestamp),
}
