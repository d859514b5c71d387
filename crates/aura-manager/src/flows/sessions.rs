use std::time::Duration;

use aura_core::records::Batch;
use aura_core::{
    AuraError, EventKind, Result, Session, SessionCursor, SessionId, SessionToken, Timestamp,
    TokenDigest, User, UserId,
};
use tracing::instrument;

use crate::{ListPage, UserManager};

const SESSIONS_PER_PAGE: u32 = 100;

/// A live session and its user, as they were when [`UserManager::resolve`] looked the token up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Authenticated {
    /// Who is signed in.
    pub user: User,
    /// Their session.
    pub session: Session,
    /// Whether the lookup renewed the session, in which case the cookie must be set again.
    pub renewed: bool,
}

impl Authenticated {
    /// How long the client should keep the token after a renewal; `None` for until the browser
    /// closes.
    pub fn max_age(&self) -> Option<Duration> {
        max_age(&self.session)
    }
}

pub(super) fn max_age(session: &Session) -> Option<Duration> {
    session.remember.then(|| (session.expires_at - session.updated_at).to_std().unwrap_or_default())
}

impl UserManager {
    /// Looks up a session token, and returns the session with its user.
    ///
    /// Returns `None` if the session is unknown, revoked or expired, or its user is disabled. It
    /// writes nothing unless an idle timeout or sliding renewal is on.
    ///
    /// ```
    /// # use aura_core::{AuraError, Result, SessionToken};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn authenticate(manager: &UserManager, token: &str) -> Result<Authenticated> {
    ///     let token = SessionToken::parse(token).ok_or(AuraError::NotAuthenticated)?;
    ///     manager.resolve(&token).await?.ok_or(AuraError::NotAuthenticated)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails, or the error of an
    /// [`ImpersonationCheck`](crate::ImpersonationCheck).
    #[instrument(level = "debug", skip_all)]
    pub async fn resolve(&self, token: &SessionToken) -> Result<Option<Authenticated>> {
        let Some((mut session, user, now)) = self.live_session(&token.digest()).await? else {
            return Ok(None);
        };
        let mut renewed = false;
        if let Some(expires_at) = self.shared.lifetime.renewal(&session, now) {
            // The session is valid either way, and the next request tries again.
            match self.backend().renew_session(&session, now, expires_at).await {
                Ok(true) => {
                    (session.updated_at, session.expires_at, renewed) = (now, expires_at, true)
                }
                Ok(false) => {}
                Err(error) => tracing::warn!(%error, "could not renew a session"),
            }
        }
        Ok(Some(Authenticated { user, session, renewed }))
    }

    /// A valid session, with its user and the time at which it was checked.
    pub(crate) async fn live_session(
        &self,
        token: &TokenDigest,
    ) -> Result<Option<(Session, User, Timestamp)>> {
        let Some((mut session, user)) = self.backend().resolve_session(token).await? else {
            return Ok(None);
        };
        let now = self.now();
        self.shared.lifetime.enforce(&mut session);
        let mut passes = !user.disabled && session.expires_at > now;
        if passes && session.impersonated_by().is_some() {
            passes = Box::pin(self.impersonation_holds(&session, &user)).await?;
        }
        Ok(passes.then_some((session, user, now)))
    }

    /// Signs out by ending the session that has this token. An unknown token is not an error.
    ///
    /// ```
    /// # use aura_core::{Result, SessionToken};
    /// # use aura_manager::UserManager;
    /// async fn sign_out(manager: &UserManager, token: &SessionToken) -> Result<()> {
    ///     manager.logout(token).await?;
    ///     assert!(manager.resolve(token).await?.is_none());
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails.
    #[instrument(skip_all)]
    pub async fn logout(&self, token: &SessionToken) -> Result<()> {
        let digest = token.digest();
        self.run_uncancellable(|this| async move {
            if let Some((session, user)) = this.backend().resolve_session(&digest).await?
                && this.backend().delete_session_by_token(&digest).await?
            {
                let this =
                    Self { actor: this.actor.or_impersonator(session.impersonated_by()), ..this };
                this.emit(EventKind::signed_out(session.id), &user).await;
            }
            Ok(())
        })
        .await
    }

    /// Returns a page of up to 100 of the signed-in user's live sessions, newest first.
    ///
    /// The current session is always on the first page, and on no other. If it is older than the
    /// rest of that page, it comes last.
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn print_devices(manager: &UserManager, current: &Authenticated) -> Result<()> {
    ///     for session in manager.page_sessions(current, None).await?.items {
    ///         println!("{:?}, since {}", session.user_agent, session.created_at);
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails.
    #[instrument(skip_all)]
    pub async fn page_sessions(
        &self,
        current: &Authenticated,
        after: Option<SessionCursor>,
    ) -> Result<ListPage<Session, SessionCursor>> {
        let (now, mut limit) = (self.now(), SESSIONS_PER_PAGE);
        let mut rows =
            self.backend().page_sessions_by_user(current.user.id, now, after, limit + 1).await?;
        let is_current = |session: &Session| session.id == current.session.id;
        let moved_up = after.is_none()
            && rows.len() > limit as usize
            && !rows[..limit as usize].iter().any(is_current);
        limit -= u32::from(moved_up);
        rows.iter_mut().for_each(|session| self.shared.lifetime.enforce(session));
        let mut page = ListPage::cut(rows, limit, SessionCursor::at);
        page.items.retain(|row| row.expires_at > now && !(after.is_some() && is_current(row)));
        page.items.extend(moved_up.then(|| current.session.clone()));
        Ok(page)
    }

    /// Lists all of a user's live sessions, newest first. In a request handler prefer
    /// [`page_sessions`](Self::page_sessions), since a user can open any number.
    ///
    /// [`revoke_session`](Self::revoke_session) has an example.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails.
    #[instrument(skip(self))]
    pub async fn list_sessions(&self, user_id: UserId) -> Result<Vec<Session>> {
        let now = self.now();
        let mut sessions = self.backend().list_sessions_by_user(user_id, now).await?;
        sessions.iter_mut().for_each(|session| self.shared.lifetime.enforce(session));
        sessions.retain(|session| session.expires_at > now);
        Ok(sessions)
    }

    /// Revokes one of the signed-in user's sessions. With `fresh_to_revoke_sessions`, revoking any
    /// but the current one needs a [fresh](Self::require_fresh) session.
    ///
    /// ```
    /// # use aura_core::{Result, SessionId};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn sign_out_device(
    ///     manager: &UserManager,
    ///     me: &Authenticated,
    ///     id: SessionId,
    /// ) -> Result<()> {
    ///     manager.revoke_own_session(me, id).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::SessionNotFound`] if the user has no session with this id. For any but the
    /// current session, also the errors of [`revoke_other_sessions`](Self::revoke_other_sessions).
    pub async fn revoke_own_session(&self, current: &Authenticated, id: SessionId) -> Result<()> {
        if id != current.session.id {
            self.may_end_other_sessions(current)?;
        }
        self.for_session(current).revoke_session(current.user.id, id).await
    }

    /// Revokes all of the signed-in user's sessions except the current one, and returns how many
    /// there were.
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn sign_out_elsewhere(
    ///     manager: &UserManager,
    ///     current: &Authenticated,
    /// ) -> Result<String> {
    ///     let count = manager.revoke_other_sessions(current).await?;
    ///     Ok(format!("Signed out of {count} other devices"))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::ReauthenticationRequired`] if `fresh_to_revoke_sessions` is on and the
    ///   session is not [fresh](Self::require_fresh).
    /// - [`AuraError::ImpersonationRestricted`] if someone else is acting as the user.
    pub async fn revoke_other_sessions(&self, current: &Authenticated) -> Result<u64> {
        self.may_end_other_sessions(current)?;
        self.for_session(current).revoke_sessions(current.user.id, Some(current.session.id)).await
    }

    /// Revokes one of a user's sessions, on the app's own authority.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn require_two_factors(manager: &UserManager, user: UserId) -> Result<()> {
    ///     for session in manager.list_sessions(user).await? {
    ///         if !session.second_factor {
    ///             manager.revoke_session(user, session.id).await?;
    ///         }
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::SessionNotFound`] if there is no such session, or it belongs to another user.
    #[instrument(skip(self))]
    pub async fn revoke_session(&self, user_id: UserId, session_id: SessionId) -> Result<()> {
        self.run_uncancellable(|this| async move {
            if !this.writer().await?.delete_session(user_id, session_id).await? {
                return Err(AuraError::SessionNotFound);
            }
            this.emit_about(EventKind::session_revoked(session_id), Some(user_id), None).await;
            Ok(())
        })
        .await
    }

    /// Revokes all of a user's sessions except `keep`, on the app's own authority, and returns how
    /// many there were.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn sign_out_everywhere(manager: &UserManager, user: UserId) -> Result<u64> {
    ///     manager.revoke_sessions(user, None).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails.
    #[instrument(skip(self))]
    pub async fn revoke_sessions(&self, user_id: UserId, keep: Option<SessionId>) -> Result<u64> {
        self.run_uncancellable(|this| async move {
            let joint = this.joint_writer(Batch::new()).await?;
            let count = joint.backend().delete_sessions_by_user(user_id, keep).await;
            let count = joint.finish(count, |_| true)?;
            this.emit_about(EventKind::sessions_revoked(count), Some(user_id), None).await;
            Ok(count)
        })
        .await
    }

    fn may_end_other_sessions(&self, current: &Authenticated) -> Result<()> {
        match self.config().fresh_to_revoke_sessions {
            true => self.require_fresh(current),
            false => current.require_own_session(),
        }
    }
}
