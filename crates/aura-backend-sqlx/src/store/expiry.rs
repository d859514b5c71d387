//! Revokes rows and deletes expired ones.
//!
//! The app's foreign key or trigger may forbid, skip or delay a deletion, but that must not keep a
//! session valid. Such a row becomes a tombstone instead: it stays, with an expiry long in the
//! past. To "end" a row is to delete it or make it a tombstone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use aura_core::{BackendError, BackendResult, Timestamp, UserId};
use sea_query::{Expr, ExprTrait, Func, Order, Query, SelectStatement, UpdateStatement, Value};

use super::checked::{Removed, remove, try_delete};
use super::{Store, delete, update};
use crate::Dialect;
use crate::driver::Cells;
use crate::failure::{Fault, Transient};
use crate::rows::digest;
use crate::tables::TableName;
use crate::transaction::Transaction;

/// The `expires_at` of a tombstone.
pub(crate) const ENDED: Timestamp = Timestamp::UNIX_EPOCH;

/// Small enough that a sweep never holds up a sign-in for long.
const BATCH: u64 = 500;

/// Ends the rows of one operation. It deletes them until that is refused, and in the operation's
/// later tries makes tombstones.
pub(super) struct Ending<'a> {
    store: &'a Store,
    refused: Arc<AtomicBool>,
}

impl Ending<'_> {
    /// Runs the operation. A deferred constraint refuses a deletion only at the commit.
    pub(super) async fn run<T, F>(&self, operation: impl Fn() -> F) -> BackendResult<T>
    where
        F: Future<Output = sqlx::Result<T>>,
    {
        match self.store.run(&operation).await {
            Err(BackendError::Conflict(_) | BackendError::Referenced)
                if !self.refused.swap(true, Relaxed) =>
            {
                self.store.run(&operation).await
            }
            outcome => outcome,
        }
    }

    /// Ends the rows that meet a condition, and counts them.
    pub(super) async fn apply(
        &self,
        tx: &mut Transaction,
        table: &TableName,
        condition: Expr,
    ) -> sqlx::Result<u64> {
        self.apply_by(tx, table, "expires_at", condition).await
    }

    /// Whether this try makes tombstones.
    pub(super) fn is_refused(&self) -> bool {
        self.refused.load(Relaxed)
    }

    /// The same in a table whose expiry has another name, or may be null.
    pub(super) async fn apply_by(
        &self,
        tx: &mut Transaction,
        table: &TableName,
        expiry: &'static str,
        condition: Expr,
    ) -> sqlx::Result<u64> {
        let live =
            condition.clone().and(Expr::col(expiry).ne(ENDED).or(Expr::col(expiry).is_null()));
        // A leftover rate-limit counter grants no access, so its deletion is not verified.
        let check = (table.as_str() != self.store.tables.rate_limits.as_str()).then_some(&live);
        let mut deleted = 0;
        if !self.is_refused() {
            match try_delete(tx, table, condition, check).await {
                Ok(Removed::All(count)) => return Ok(count),
                Ok(Removed::Some(count)) => deleted = count,
                Err(error) => return Err(self.note_refusal(error)),
            }
        }
        let outcome =
            remove(tx, &self.tombstone(table, expiry, live.clone()), table, check).await?;
        Ok(deleted + outcome.all(table)?)
    }

    /// The error to go on with, which is a transient one if a tombstone may do instead.
    fn note_refusal(&self, error: sqlx::Error) -> sqlx::Error {
        let dialect = self.store.dialect();
        let refused = match Transient::of(&error, dialect) {
            None => error.as_database_error().is_some(),
            // On PostgreSQL, the app's uncommitted insert that refers to a row blocks deleting that
            // row, but not updating it.
            Some(cause) => cause == Transient::Locked && dialect == Dialect::Postgres,
        };
        self.refused.store(refused, Relaxed);
        if refused { Fault::DeletionRefused.into() } else { error }
    }

    fn tombstone(
        &self,
        table: &TableName,
        expiry: &'static str,
        condition: Expr,
    ) -> UpdateStatement {
        let tables = &self.store.tables;
        let mut statement = update(table, condition, [(expiry, ENDED.into())]);
        if table.as_str() == tables.sessions.as_str() {
            // Makes a concurrent renewal fail, since that requires an unchanged `updated_at`.
            statement.value("updated_at", ENDED);
        } else if table.as_str() == tables.verifications.as_str() {
            // Frees its place in the unique index for the next one.
            let postgres = self.store.dialect() == Dialect::Postgres;
            statement
                .value("identifier", Expr::cust(if postgres { "id::text" } else { "hex(id)" }));
        }
        statement
    }
}

pub(super) fn is_no_tombstone() -> Expr {
    Expr::col("expires_at").ne(ENDED)
}

impl Store {
    pub(super) fn ending(&self) -> Ending<'_> {
        self.ending_with(Arc::default())
    }

    /// For steps that outlive one try, and so keep the note of a refusal themselves.
    pub(super) fn ending_with(&self, refused: Arc<AtomicBool>) -> Ending<'_> {
        Ending { store: self, refused }
    }

    /// Ends the rows that meet a condition, and counts them.
    pub(super) async fn end(&self, table: &TableName, condition: Expr) -> BackendResult<u64> {
        self.end_locked(None, table, condition).await
    }

    /// The same, under the lock on a user's sessions.
    pub(super) async fn end_locked(
        &self,
        user_id: Option<UserId>,
        table: &TableName,
        condition: Expr,
    ) -> BackendResult<u64> {
        let (ending, most) = (self.ending(), AtomicU64::new(0));
        let end = || async {
            let mut tx = self.begin().await?;
            if let Some(user_id) = user_id {
                self.lock_sessions(&mut tx, user_id).await?;
            }
            let ended = ending.apply(&mut tx, table, condition.clone()).await?;
            // If an earlier commit did happen, this try finds nothing left to do.
            let earlier = most.fetch_max(ended, Relaxed);
            tx.commit_idempotent().await.map(|()| Ord::max(ended, earlier))
        };
        ending.run(end).await
    }

    /// Ends a table's expired rows, and counts them. `key` is a unique column of digests.
    pub(super) async fn sweep(
        &self,
        table: &TableName,
        key: &'static str,
        now: Timestamp,
    ) -> BackendResult<u64> {
        // Any number of tombstones may have to stay, so each sweep tries one batch of them.
        let ended = Expr::col("expires_at").eq(ENDED);
        let mut select = select_keys(table, key, ended.clone());
        select.order_by_expr(Func::random().into(), Order::Asc);
        let freed = self.end_batch(table, key, &self.keys(&select).await?, &ended).await?;
        Ok(freed + self.end_in_batches(table, key, Expr::col("expires_at").lte(now)).await?)
    }

    pub(crate) async fn end_in_batches(
        &self,
        table: &TableName,
        key: &'static str,
        condition: Expr,
    ) -> BackendResult<u64> {
        let select = select_keys(table, key, condition.clone().and(is_no_tombstone()));
        let (mut total, mut last) = (0, Vec::new());
        loop {
            // A count of 0 is no reason to stop: someone else may have ended that batch first.
            let keys = self.keys(&select).await?;
            if keys.is_empty() || keys == last {
                return Ok(total);
            }
            total += self.end_batch(table, key, &keys, &condition).await?;
            last = keys;
        }
    }

    async fn keys(&self, select: &SelectStatement) -> BackendResult<Vec<Value>> {
        let rows = self.rows(select).await?;
        Ok(rows.iter().filter_map(|row| Some(digest(&row.digest(0).ok()??))).collect())
    }

    async fn end_batch(
        &self,
        table: &TableName,
        key: &'static str,
        keys: &[Value],
        condition: &Expr,
    ) -> BackendResult<u64> {
        let these = |keys: &[_]| Expr::col(key).is_in(keys.to_vec()).and(condition.clone());
        if keys.is_empty() {
            return Ok(0);
        }
        match self.write_idempotent(&delete(table, these(keys))).await {
            Ok(deleted) if deleted == keys.len() as u64 => Ok(deleted),
            Ok(deleted) => Ok(deleted + self.end(table, these(keys)).await?),
            Err(BackendError::Unavailable(_)) => self.end(table, these(keys)).await,
            // Retries row by row, so that only the undeletable rows become tombstones.
            Err(_) => {
                let mut ended = 0;
                for one in keys.chunks(1) {
                    ended += self.end(table, these(one)).await?;
                }
                Ok(ended)
            }
        }
    }
}

fn select_keys(table: &TableName, key: &'static str, condition: Expr) -> SelectStatement {
    Query::select().column(key).from(table.path()).and_where(condition).limit(BATCH).take()
}
