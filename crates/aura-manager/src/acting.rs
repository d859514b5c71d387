//! Makes writes conditional on the session that asked for them, so that a request which is in
//! flight when its session is revoked changes nothing.

use std::ops::Deref;

use aura_core::records::Batch;
use aura_core::{
    Account, AuraError, Backend, LiveSession, Result, Session, SessionTerms, TokenDigest, UserId,
};

use crate::{Authenticated, UserManager};

/// The session that a manager acts for.
#[derive(Clone, Copy)]
pub(crate) struct Acting {
    pub(crate) user_id: UserId,
    pub(crate) token_hash: TokenDigest,
    pub(crate) is_impersonation: bool,
}

impl Acting {
    /// For the second step of a flow that an impersonation session cannot start.
    pub(crate) fn in_own_session(user_id: UserId, token_hash: TokenDigest) -> Self {
        Self { user_id, token_hash, is_impersonation: false }
    }
}

/// The backend, for one write.
pub(crate) enum Writer<'a> {
    Unconditional(&'a dyn Backend),
    /// The backend checks the session in the same transaction as the write.
    Conditional(Box<dyn Backend>),
    /// The backend has no atomic check, so the session was read just before the write.
    Checked(&'a dyn Backend, TokenDigest),
}

impl UserManager {
    /// Returns a manager that changes users, accounts and sessions only while this session is live.
    /// Once it has ended, such writes fail with [`AuraError::NotAuthenticated`]. The manager's
    /// events name the session's user as their [actor](Self::actor).
    ///
    /// Use it when a request leads to a method that takes a [`UserId`], so that a request in flight
    /// cannot outlive the revocation of its session. Methods that take an [`Authenticated`] do this
    /// themselves.
    ///
    /// ```
    /// use aura_manager::{Authenticated, UserChanges, UserManager};
    ///
    /// async fn rename(manager: &UserManager, current: &Authenticated) -> aura_core::Result<()> {
    ///     let changes = UserChanges::default().name(aura_core::Name::parse("Ada")?);
    ///     manager.for_session(current).update_user(current.user.id, changes).await.map(drop)
    /// }
    /// ```
    #[must_use]
    pub fn for_session(&self, current: &Authenticated) -> Self {
        let (user_id, token_hash) = (current.user.id, current.session.token_hash);
        let is_impersonation = current.session.impersonated_by().is_some();
        let acting = Some(Acting { user_id, token_hash, is_impersonation });
        Self { acting, actor: self.actor.in_session(current), ..self.clone() }
    }

    pub(crate) fn acting_for(&self, acting: Option<Acting>) -> Self {
        Self { acting, ..self.clone() }
    }

    pub(crate) fn acts_for(&self, user_id: UserId) -> bool {
        self.acting.is_some_and(|acting| acting.user_id == user_id)
    }

    pub(crate) async fn writer(&self) -> Result<Writer<'_>> {
        let backend = self.backend();
        let Some(acting) = self.acting else { return Ok(Writer::Unconditional(backend)) };
        let live = LiveSession::new(acting.user_id, acting.token_hash, self.now());
        if let Some(conditional) = backend.while_live(live) {
            return Ok(Writer::Conditional(conditional));
        }
        match live.allows(backend.get_session_by_token(&live.token_hash).await?.as_ref()) {
            true => Ok(Writer::Checked(backend, live.token_hash)),
            false => Err(AuraError::NotAuthenticated),
        }
    }

    /// Stores an account. If the backend has no atomic check, the session is read again afterwards,
    /// and the account is deleted if the session has ended.
    pub(crate) async fn store_account(&self, account: &Account, version: i64) -> Result<bool> {
        let writer = self.writer().await?;
        let stored = writer.create_account(account, version).await?;
        if let (true, Writer::Checked(backend, _)) = (stored, writer)
            && let Err(error) = self.writer().await
        {
            backend.delete_account(account.id).await?;
            return Err(error);
        }
        Ok(stored)
    }

    /// Stores a session. If the backend has no atomic check, a session that replaces the acting one
    /// is kept only if the acting one still exists to be deleted afterwards.
    pub(crate) async fn store_session(
        &self,
        session: &Session,
        mut terms: SessionTerms,
    ) -> Result<bool> {
        let (backend, old) = match self.writer().await? {
            Writer::Checked(backend, old) if terms.replaces == [old] => (backend, old),
            writer => {
                let joint = self.joint(writer, Batch::new())?;
                return joint
                    .finish(joint.backend().create_session(session, &terms).await, |it| *it);
            }
        };
        (terms.replaces, terms.max_sessions) = (Vec::new(), None);
        if !backend.create_session(session, &terms).await? {
            return Ok(false);
        }
        if !backend.delete_session_by_token(&old).await? {
            backend.delete_session_by_token(&session.token_hash).await?;
            return Err(AuraError::NotAuthenticated);
        }
        Ok(true)
    }
}

impl Deref for Writer<'_> {
    type Target = dyn Backend;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Unconditional(backend) | Self::Checked(backend, _) => *backend,
            Self::Conditional(backend) => &**backend,
        }
    }
}
