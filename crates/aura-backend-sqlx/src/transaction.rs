//! Every statement runs in a transaction. That keeps a pooler on one server connection, carries our
//! settings and limits, and makes any failure before the commit safe to retry.

use std::time::Duration;

use aura_core::{BackendError, User};
use sea_query::{QueryStatementWriter, Values};
use sqlx::{AssertSqlSafe, SqlSafeStr, SqlStr};

use crate::Dialect;
use crate::cancel_safe::run_to_completion;
use crate::driver::{Reply, Request, Row};
use crate::failure::{Fault, Transient, describe};
use crate::lease::Lease;
use crate::new_user_hook::ErasedHook;
use crate::settings::Settings;

/// Dropping it rolls it back.
pub(crate) struct Transaction {
    /// Moved into each statement's future while it runs, so it is `None` after a cancelled
    /// statement.
    lease: Option<Lease>,
    settings: Settings,
    /// How long we wait for the answer to a statement.
    pub(crate) limit: Duration,
    /// Whether it holds steps that must not be taken twice, whatever the operation itself allows.
    pub(crate) has_joint_steps: bool,
}

pub(crate) trait Statement: QueryStatementWriter + Sync {}

impl<T: QueryStatementWriter + Sync> Statement for T {}

/// SQL that we put together from checked names and numbers, and from nothing that a user sent.
pub(crate) fn own_sql(sql: impl Into<String>) -> SqlStr {
    AssertSqlSafe(sql.into()).into_sql_str()
}

impl Transaction {
    pub(crate) fn new(lease: Lease, settings: Settings, limit: Duration) -> Self {
        Self { lease: Some(lease), settings, limit, has_joint_steps: false }
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.settings.dialect
    }

    /// Runs a statement and counts the rows it affected. MySQL may leave out a row that an
    /// `UPDATE` matched without changing, so only the count of a real change means anything.
    pub(crate) async fn execute(&mut self, statement: &impl Statement) -> sqlx::Result<u64> {
        let (sql, values) = self.dialect().build(statement);
        Ok(self.send(Request::Execute(own_sql(sql), values)).await?.affected)
    }

    pub(crate) async fn fetch(&mut self, statement: &impl Statement) -> sqlx::Result<Vec<Row>> {
        let (sql, values) = self.dialect().build(statement);
        self.fetch_sql(own_sql(sql), values).await
    }

    pub(crate) async fn fetch_sql(
        &mut self,
        sql: impl SqlSafeStr + Send,
        values: Values,
    ) -> sqlx::Result<Vec<Row>> {
        Ok(self.send(Request::Fetch(sql.into_sql_str(), values)).await?.rows)
    }

    /// Runs statements that have no bound values. A server answers them in text.
    pub(crate) async fn script(&mut self, sql: impl Into<String>) -> sqlx::Result<Vec<Row>> {
        Ok(self.send(Request::Script(own_sql(sql))).await?.rows)
    }

    /// Commits. If the connection is lost meanwhile, the outcome is unknown, so the operation is
    /// not retried.
    pub(crate) async fn commit(self) -> sqlx::Result<()> {
        let dialect = self.dialect();
        self.send_commit().await.map_err(|error| final_if_outcome_unknown(error, dialect))
    }

    /// Commits an operation that is safe to repeat even if this commit did happen.
    pub(crate) async fn commit_idempotent(self) -> sqlx::Result<()> {
        if self.has_joint_steps { self.commit().await } else { self.send_commit().await }
    }

    async fn send_commit(mut self) -> sqlx::Result<()> {
        self.script(self.settings.commit()).await?;
        self.ended();
        Ok(())
    }

    /// Like [`commit_idempotent`](Self::commit_idempotent), once the app's hook has run and
    /// `check` has found a row.
    pub(crate) async fn commit_after_hook(
        mut self,
        hook: &dyn ErasedHook,
        user: &User,
        check: &impl Statement,
    ) -> sqlx::Result<()> {
        if let Some(sql) = self.settings.before_hook() {
            self.script(sql).await?;
        }
        let (dialect, is_repeatable) = (self.dialect(), !self.has_joint_steps);
        let (sql, values) = dialect.build(check);
        let lease = self.lease.as_mut().ok_or(sqlx::Error::WorkerCrashed)?;
        lease.reusable = false;
        let outcome = lease.connection()?.commit_after_hook(hook, user, (own_sql(sql), values));
        let outcome = outcome.await.map_err(|error| match is_repeatable {
            true => error,
            false => final_if_outcome_unknown(error, dialect),
        })?;
        lease.reusable = true;
        self.ended();
        outcome
    }

    /// Notes that there is nothing left to roll back. MySQL's variables must still be put back.
    fn ended(&mut self) {
        if self.dialect() != Dialect::MySql {
            self.cleaned_up();
        }
    }

    /// Notes that the clean-up has already run.
    pub(crate) fn cleaned_up(&mut self) {
        if let Some(lease) = &mut self.lease {
            lease.cleanup = None;
        }
    }

    /// Has a drop close the connection, with no clean-up. If the transaction is still open then, a
    /// pooler closes its own connection to the server too.
    pub(crate) fn close_on_drop(&mut self) {
        if let Some(lease) = &mut self.lease {
            lease.reusable = false;
        }
    }

    async fn send(&mut self, request: Request) -> sqlx::Result<Reply> {
        let mut lease = self.lease.take().ok_or(sqlx::Error::WorkerCrashed)?;
        let limit = self.limit;
        let (reply, lease) =
            run_to_completion(async move { (lease.send(request, limit).await, lease) }).await;
        self.lease = Some(lease);
        reply
    }
}

/// Keeps a commit from being tried again, unless its error shows that it did not happen.
fn final_if_outcome_unknown(error: sqlx::Error, dialect: Dialect) -> sqlx::Error {
    match Transient::of(&error, dialect) {
        None | Some(Transient::Conflict | Transient::Locked) => error,
        Some(_) => Fault::Final(BackendError::unavailable(format!(
            "a commit may or may not have happened: {}",
            describe(&error)
        )))
        .into(),
    }
}
