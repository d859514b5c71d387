//! Limits each client's share of the password hashing queue, so that one client cannot fill it
//! (denial of service), even with correct passwords. The queue and the shares are per instance.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use aura_core::chrono::TimeDelta;
use aura_core::{Email, Result};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::UserManager;

/// A semaphore for each client that has hashing under way. Each of its requests holds a reference.
#[derive(Default)]
pub(crate) struct HashShares(Mutex<HashMap<String, Weak<Semaphore>>>);

impl HashShares {
    fn join(&self, client: String, permits: usize, most: usize) -> Option<Arc<Semaphore>> {
        let mut shares = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        shares.retain(|_, share| share.strong_count() > 0);
        let known = shares.entry(client).or_default();
        if known.strong_count() >= most {
            return None;
        }
        let share = known.upgrade().unwrap_or_else(|| Arc::new(Semaphore::new(permits)));
        *known = Arc::downgrade(&share);
        Some(share)
    }
}

impl UserManager {
    /// Waits until this client may queue a hash. A client may queue enough to keep every thread
    /// busy; its further requests wait here, where they delay no other client. Beyond half the
    /// queue's length they are rate-limited. A client with no known IP address is identified by the
    /// email address.
    pub(crate) async fn hash_permit(&self, email: &Email) -> Result<Option<OwnedSemaphorePermit>> {
        if !self.config().rate_limit {
            return Ok(None);
        }
        let most = (self.config().hashing_queue as usize / 2).max(1);
        let permits = most.min(self.passwords()?.threads() + 1);
        let client = self.network().unwrap_or_else(|| email.to_string());
        match self.shared.hash_shares.join(client, permits, most) {
            Some(share) => Ok(share.acquire_owned().await.ok()),
            None => Err(self
                .refuse("hashing", self.now() + TimeDelta::seconds(2), None, Some(email))
                .await),
        }
    }
}
