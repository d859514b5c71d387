use std::num::NonZeroU32;
use std::sync::atomic::{AtomicBool, Ordering};

use aura_core::chrono::TimeDelta;
use aura_core::{
    BackendError, BackendResult, LiveSession, Session, SessionCursor, SessionId, SessionTerms,
    Timestamp, TokenDigest, UserId,
};
use sea_query::{Expr, ExprTrait, Order, SelectStatement};

use super::expiry::Ending;
use super::{ENDED, Lock, Store, is, update};
use crate::Dialect;
use crate::failure::Fault;
use crate::rows::digest;
use crate::transaction::Transaction;

pub(super) fn sessions_of(user_id: UserId, but: Option<SessionId>) -> Expr {
    let owned = is("user_id", user_id.uuid());
    match but {
        Some(keep) => owned.and(Expr::col("id").ne(keep.uuid())),
        None => owned,
    }
}

fn with_token(token: &TokenDigest) -> Expr {
    is("token_hash", digest(token))
}

fn live(user_id: UserId, now: Timestamp) -> Expr {
    sessions_of(user_id, None).and(Expr::col("expires_at").gt(now))
}

/// The sessions that come after this place in a list of the newest first.
fn older_than(cursor: &SessionCursor) -> Expr {
    let tied = is("created_at", cursor.created_at).and(Expr::col("id").lt(cursor.id.uuid()));
    Expr::col("created_at").lt(cursor.created_at).or(tied)
}

impl Store {
    pub(crate) async fn create_session(
        &self,
        session: &Session,
        terms: &SessionTerms,
    ) -> BackendResult<bool> {
        let (table, committing) = (&self.tables.sessions, &AtomicBool::new(false));
        let ending = &self.ending();
        let create = || async move {
            let mut tx = self.begin().await?;
            let user = self.lock_user(&mut tx, session.user_id, Lock::Stable).await?;
            if user.is_none_or(|u| u.disabled || u.credential_version != terms.credential_version) {
                return Ok(false);
            }
            let this = with_token(&session.token_hash);
            if committing.load(Ordering::Relaxed)
                && self.lock::<Session>(&mut tx, this, Lock::Stable).await?.is_some()
            {
                return Ok(true);
            }
            for token in &terms.replaces {
                ending.apply(&mut tx, table, with_token(token)).await?;
            }
            if let Some(max) = terms.max_sessions {
                self.make_room(&mut tx, session, max, ending).await?;
            }
            tx.execute(&self.tables.insert(session)).await?;
            committing.store(true, Ordering::Relaxed);
            tx.commit_idempotent().await.map(|()| true)
        };
        ending.run(create).await
    }

    /// Serialises the transactions that work on all of a user's sessions.
    pub(super) async fn lock_sessions(&self, tx: &mut Transaction, id: UserId) -> sqlx::Result<()> {
        match self.dialect() {
            Dialect::Sqlite => Ok(()),
            Dialect::Postgres => self.lock_user(tx, id, Lock::Stable).await.map(drop),
            // On MySQL an exclusive lock on the user would wait for the app's uncommitted inserts,
            // so an expired rate-limit row serves as the lock.
            Dialect::MySql => {
                let mut key = *b"aura.max_sessions...............";
                key[16..].copy_from_slice(id.uuid().as_bytes());
                let (key, expired) = (TokenDigest::from_bytes(key), ENDED + TimeDelta::days(1));
                tx.execute(&self.upsert_counter(&key, expired)).await.map(drop)
            }
        }
    }

    /// Fails unless the session is live, and keeps it so until the transaction ends.
    pub(super) async fn hold_session(
        &self,
        tx: &mut Transaction,
        session: &LiveSession,
    ) -> sqlx::Result<()> {
        self.lock_sessions(tx, session.user_id).await?;
        let stored =
            self.lock::<Session>(tx, with_token(&session.token_hash), Lock::Stable).await?;
        let ended = || Fault::Final(BackendError::SessionEnded).into();
        if session.allows(stored.as_ref()) { Ok(()) } else { Err(ended()) }
    }

    /// Ends the user's oldest sessions, so that with `new` there are at most `max`.
    async fn make_room(
        &self,
        tx: &mut Transaction,
        new: &Session,
        max: NonZeroU32,
        ending: &Ending<'_>,
    ) -> sqlx::Result<()> {
        // On the other databases, the caller's lock on the user already serialises this.
        if self.dialect() == Dialect::MySql {
            self.lock_sessions(tx, new.user_id).await?;
        }
        let live = live(new.user_id, new.created_at);
        let mut select = self.newest_first(live.clone());
        let rows = tx.fetch(select.limit(1).offset(u64::from(max.get() - 1))).await?;
        if let Some(first) = self.decode::<Session>(&rows)?.pop() {
            let surplus = older_than(&SessionCursor::at(&first)).or(with_token(&first.token_hash));
            ending.apply(tx, &self.tables.sessions, live.and(surplus)).await?;
        }
        Ok(())
    }

    fn newest_first(&self, condition: Expr) -> SelectStatement {
        let mut select = self.tables.select::<Session>();
        select.and_where(condition);
        select.order_by("created_at", Order::Desc).order_by("id", Order::Desc).take()
    }

    pub(crate) async fn list_sessions_by_user(
        &self,
        user_id: UserId,
        now: Timestamp,
    ) -> BackendResult<Vec<Session>> {
        self.all(&self.newest_first(live(user_id, now))).await
    }

    pub(crate) async fn page_sessions_by_user(
        &self,
        user_id: UserId,
        now: Timestamp,
        after: Option<SessionCursor>,
        limit: u32,
    ) -> BackendResult<Vec<Session>> {
        let mut select = self.newest_first(live(user_id, now));
        self.all(select.and_where_option(after.as_ref().map(older_than)).limit(limit.into())).await
    }

    pub(crate) async fn renew_session(
        &self,
        session: &Session,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> BackendResult<bool> {
        let this = || with_token(&session.token_hash);
        self.run(|| async {
            let mut tx = self.begin().await?;
            // Compared here, since a trigger on SQLite may have written the time in another form.
            let stored = self.lock::<Session>(&mut tx, this(), Lock::Update).await?;
            if stored.is_none_or(|s| s.updated_at != session.updated_at || s.expires_at == ENDED) {
                return Ok(false);
            }
            let values = [("updated_at", now.into()), ("expires_at", expires_at.into())];
            tx.execute(&update(&self.tables.sessions, this(), values)).await?;
            tx.commit().await.map(|()| true)
        })
        .await
    }

    pub(crate) async fn delete_session(
        &self,
        user_id: UserId,
        id: SessionId,
    ) -> BackendResult<bool> {
        let this = is("id", id.uuid()).and(sessions_of(user_id, None));
        Ok(self.end(&self.tables.sessions, this).await? > 0)
    }

    pub(crate) async fn delete_session_by_token(&self, token: &TokenDigest) -> BackendResult<bool> {
        Ok(self.end(&self.tables.sessions, with_token(token)).await? > 0)
    }

    pub(crate) async fn delete_sessions_by_user(
        &self,
        user_id: UserId,
        keep: Option<SessionId>,
    ) -> BackendResult<u64> {
        // The lock stops a stolen session from escaping revocation by replacing itself at the same
        // time.
        self.end_locked(Some(user_id), &self.tables.sessions, sessions_of(user_id, keep)).await
    }

    pub(crate) async fn delete_expired_sessions(&self, now: Timestamp) -> BackendResult<u64> {
        self.sweep(&self.tables.sessions, "token_hash", now).await
    }
}
