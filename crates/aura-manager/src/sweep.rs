use std::sync::Arc;
use std::time::Duration;

use aura_core::{EventKind, Result};

use crate::UserManager;

/// The first sweep comes early, so that an app which restarts often is still swept.
const FIRST_SWEEP_WITHIN: Duration = Duration::from_secs(60);

/// How many expired rows a sweep deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Swept {
    /// Sessions.
    pub sessions: u64,
    /// Links and codes.
    pub verifications: u64,
    /// Rate-limit counters.
    pub counters: u64,
    /// Rows of plugins' tables.
    pub records: u64,
}

impl UserManager {
    /// Deletes expired rows now. This also happens automatically every `sweep_interval_seconds`. It
    /// only frees space: an expired row never passes a check.
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::UserManager;
    /// async fn nightly(manager: &UserManager) -> Result<()> {
    ///     let swept = manager.sweep().await?;
    ///     println!("deleted {} expired sessions", swept.sessions);
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// `AuraError::Storage` if the backend fails, or the error of a plugin's
    /// [`on_sweep`](crate::Lifecycle::on_sweep).
    #[tracing::instrument(skip_all)]
    pub async fn sweep(&self) -> Result<Swept> {
        let (backend, now) = (self.backend(), self.now());
        let sessions = backend.delete_expired_sessions(now).await?;
        if sessions > 0 {
            self.emit_about(EventKind::sessions_expired(sessions), None, None).await;
        }
        Ok(Swept {
            sessions,
            verifications: backend.delete_expired_verifications(now).await?,
            counters: match backend.rate_limits() {
                Some(store) => store.delete_expired_counters(now).await?,
                None => 0,
            },
            records: match backend.records() {
                Some(store) => {
                    store.delete_expired_records(now).await? + self.sweep_plugins().await?
                }
                None => 0,
            },
        })
    }

    /// The task holds no strong reference while it waits, so it ends after the last manager does.
    pub(crate) fn start_sweeper(&self) {
        let interval = Duration::from_secs(self.config().sweep_interval_seconds);
        if interval.is_zero() {
            return;
        }
        let shared = Arc::downgrade(&self.shared);
        tokio::spawn(async move {
            tokio::time::sleep(interval.min(FIRST_SWEEP_WITHIN)).await;
            while let Some(shared) = shared.upgrade() {
                match Self::on(shared).sweep().await {
                    Ok(swept) => tracing::debug!(?swept, "deleted expired rows"),
                    Err(error) => tracing::warn!(%error, "could not delete expired rows"),
                }
                tokio::time::sleep(interval).await;
            }
        });
    }
}
