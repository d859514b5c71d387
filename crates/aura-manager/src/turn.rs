//! Work on an account that must not overlap, in this instance or any other.

use std::time::Duration;

use aura_core::{AccountId, BackendError, Result, Taken, TokenDigest};
use sha2::{Digest, Sha256};

use crate::UserManager;

/// An instance that dies in its turn holds the others up for this long. A refresh is at most three
/// requests of ten seconds.
const TURN: Duration = Duration::from_secs(60);
const ASK_EVERY: Duration = Duration::from_millis(50);

impl UserManager {
    /// Between instances the turn is a counter whose limit is one. With a backend that has no
    /// counters, turns are taken within this instance only.
    pub(crate) async fn in_turn<T>(
        &self,
        account: AccountId,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let (id, locks) = (account.uuid().into_bytes(), &self.shared.turns);
        let _here = locks[usize::from(id[15]) % locks.len()].lock().await;
        let Some(counters) = self.backend().rate_limits() else { return work.await };
        // Not keyed with the secret, which differs between instances while it is rotated.
        let key =
            TokenDigest::from_bytes(Sha256::digest([b"turn".as_slice(), &id].concat()).into());
        let deadline = tokio::time::Instant::now() + 2 * TURN;
        while counters.take(&key, 1, self.now(), self.now() + TURN).await? != Taken::Allowed {
            if tokio::time::Instant::now() > deadline {
                return Err(BackendError::unavailable("another instance keeps its turn").into());
            }
            tokio::time::sleep(ASK_EVERY).await;
        }
        let outcome = work.await;
        // Well in the past, since another instance's clock may be behind.
        if let Err(error) = counters.mark(&key, self.now() - TURN).await {
            tracing::warn!(%error, "a turn could not be ended, and will lapse");
        }
        outcome
    }
}
