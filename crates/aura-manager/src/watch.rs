//! Lets a long-lived connection wait for the end of its session.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use aura_core::{EventKind, Result, TokenDigest, UserId};
use tokio::sync::watch;

use crate::{Authenticated, UserManager};

/// A channel for each user whose sessions are being watched in this instance.
#[derive(Default)]
pub(crate) struct Watchers(Mutex<HashMap<UserId, watch::Sender<()>>>);

impl Watchers {
    /// Wakes the watchers to recheck their session, if this event may have ended it.
    pub(crate) fn hear(&self, event: &EventKind, user_id: Option<UserId>) {
        use EventKind::{
            Reauthenticated, SessionEnded, SessionRevoked, SessionsRevoked, SignedOut,
        };
        let (Reauthenticated { .. }
        | SessionEnded { .. }
        | SessionRevoked { .. }
        | SessionsRevoked { .. }
        | SignedOut { .. }) = event
        else {
            return;
        };
        let (channels, wake) = (self.channels(), |to: &watch::Sender<()>| to.send_replace(()));
        match user_id {
            Some(user_id) => channels.get(&user_id).into_iter().for_each(wake),
            None => channels.values().for_each(wake),
        }
    }

    fn watch(&self, user_id: UserId) -> Watch<'_> {
        let changes = Some(self.channels().entry(user_id).or_default().subscribe());
        Watch { watchers: self, user_id, changes }
    }

    fn channels(&self) -> MutexGuard<'_, HashMap<UserId, watch::Sender<()>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Watch<'a> {
    watchers: &'a Watchers,
    user_id: UserId,
    /// Taken only on drop.
    changes: Option<watch::Receiver<()>>,
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        let mut channels = self.watchers.channels();
        self.changes = None;
        if channels.get(&self.user_id).is_some_and(watch::Sender::is_closed) {
            channels.remove(&self.user_id);
        }
    }
}

impl UserManager {
    /// Waits until a session has ended, so that a WebSocket or a stream of server-sent events can
    /// close with it.
    ///
    /// A sign-out or revocation in this instance is noticed at once, and any other within
    /// `session_watch_seconds`. Waiting does not renew the session. Re-authenticating replaces the
    /// session, and so ends the wait.
    ///
    /// ```
    /// use aura_manager::{Authenticated, UserManager};
    /// # async fn chat() {}
    ///
    /// async fn serve(manager: &UserManager, current: &Authenticated) {
    ///     tokio::select! {
    ///         _ = manager.until_session_ends(current) => {}
    ///         _ = chat() => {}
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// `AuraError::Storage` if the backend fails, so that the session can no longer be checked.
    /// Close the connection in that case too.
    pub fn until_session_ends(
        &self,
        current: &Authenticated,
    ) -> impl Future<Output = Result<()>> + Send + use<> {
        let (this, user_id, token) = (self.clone(), current.user.id, current.session.token_hash);
        async move {
            // Subscribe before the first check, so that a revocation between the two is not missed.
            let mut watch = this.shared.watchers.watch(user_id);
            while let (Some(wait), Some(changes)) =
                (this.next_look(&token).await?, &mut watch.changes)
            {
                let _ = tokio::time::timeout(wait, changes.changed()).await;
            }
            Ok(())
        }
    }

    /// How long until a session must be checked again. `None` when it has ended.
    async fn next_look(&self, token: &TokenDigest) -> Result<Option<Duration>> {
        let Some((session, _, now)) = self.live_session(token).await? else { return Ok(None) };
        let left = (session.expires_at - now).to_std().unwrap_or_default();
        let interval = Duration::from_secs(self.config().session_watch_seconds);
        Ok(Some(left.clamp(Duration::from_millis(10), interval)))
    }
}
