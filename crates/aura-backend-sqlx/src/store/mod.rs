//! The statements, a file for each table, and what they share.

mod accounts;
mod admin;
mod rate_limits;
mod sessions;
mod users;
mod verifications;

use std::time::Duration;

use aura_core::{BackendError, BackendResult, Timestamp};
use sea_query::{Expr, ExprTrait, Query, SelectStatement, Value};

use crate::driver::{Cells, Conn, Row, Statement};
use crate::rows::Record;
use crate::tables::{TableName, Tables};
use crate::{Database, Dialect};

/// Small enough that a sweep never holds up a sign-in for long.
const SWEEP_BATCH: u64 = 500;

#[derive(Clone, Debug)]
pub(crate) struct Store {
    pub(crate) database: Database,
    pub(crate) tables: Tables,
    pub(crate) timeout: Duration,
}

fn is(column: &'static str, value: impl Into<Value>) -> Expr {
    Expr::col(column).eq(value.into())
}

impl Store {
    pub(crate) fn dialect(&self) -> Dialect {
        self.database.pool.dialect()
    }

    /// Runs an operation within the time limit, again if the database chose it as the loser of a
    /// deadlock.
    pub(crate) async fn run<T, F>(&self, operation: impl Fn() -> F) -> BackendResult<T>
    where
        F: Future<Output = sqlx::Result<T>>,
    {
        let attempts = async {
            loop {
                match operation().await {
                    Err(error) if lost_deadlock(&error) => {}
                    outcome => return outcome.map_err(|error| self.translate(&error)),
                }
            }
        };
        tokio::time::timeout(self.timeout, attempts).await.map_err(|_| self.timed_out())?
    }

    pub(crate) fn timed_out(&self) -> BackendError {
        BackendError::unavailable(format!("the database did not answer within {:?}", self.timeout))
    }

    /// Keeps the error's message alone: its `Debug` form can quote a whole row.
    pub(crate) fn translate(&self, error: &sqlx::Error) -> BackendError {
        match error.as_database_error() {
            Some(cause) if cause.is_unique_violation() => {
                BackendError::Duplicate(self.tables.unique(error))
            }
            Some(cause) if is_missing_schema(cause) => BackendError::Schema(format!(
                "{}; call `create_tables` at start, after declaring any extra fields",
                cause.message()
            )),
            _ => BackendError::unavailable(error),
        }
    }

    /// Runs one statement on its own, and counts the rows it affected.
    async fn write(&self, statement: &impl Statement) -> BackendResult<u64> {
        self.run(|| async { self.database.pool.acquire().await?.execute(statement).await }).await
    }

    async fn delete(&self, table: &TableName, condition: Expr) -> BackendResult<u64> {
        self.write(&delete(table, condition)).await
    }

    async fn rows(&self, select: &SelectStatement) -> BackendResult<Vec<Row>> {
        self.run(|| async { self.database.readers.acquire().await?.fetch(select).await }).await
    }

    async fn all<R: Record>(&self, select: &SelectStatement) -> BackendResult<Vec<R>> {
        self.decode(&self.rows(select).await?).map_err(|error| self.translate(&error))
    }

    async fn find<R: Record>(&self, condition: Expr) -> BackendResult<Option<R>> {
        Ok(self.all(self.tables.select::<R>().and_where(condition)).await?.pop())
    }

    /// Reads a row in a transaction, and keeps others from changing it until that ends.
    async fn lock<R: Record>(&self, tx: &mut Conn, condition: Expr) -> sqlx::Result<Option<R>> {
        let select = self.tables.select::<R>().and_where(condition).lock_exclusive().take();
        Ok(self.decode(&tx.fetch(&select).await?)?.pop())
    }

    pub(crate) fn decode<R: Record>(&self, rows: &[Row]) -> sqlx::Result<Vec<R>> {
        rows.iter().map(|row| R::read(&mut self.tables.reader(row))).collect()
    }

    /// Deletes a table's expired rows, a batch at a time. `key` is a unique column of digests.
    async fn sweep(
        &self,
        table: &TableName,
        key: &'static str,
        now: Timestamp,
    ) -> BackendResult<u64> {
        self.delete_in_batches(table, key, Expr::col("expires_at").lte(now)).await
    }

    async fn delete_in_batches(
        &self,
        table: &TableName,
        key: &'static str,
        condition: Expr,
    ) -> BackendResult<u64> {
        let mut select = Query::select();
        select.column(key).from(table.iden()).and_where(condition.clone()).limit(SWEEP_BATCH);
        let mut total = 0;
        loop {
            let rows = self.rows(&select).await?;
            let keys: Vec<_> = rows.iter().filter_map(|row| row.bytes(0).ok().flatten()).collect();
            if keys.is_empty() {
                return Ok(total);
            }
            match self.delete(table, Expr::col(key).is_in(keys).and(condition.clone())).await? {
                0 => return Ok(total),
                deleted => total += deleted,
            }
        }
    }
}

fn delete(table: &TableName, condition: Expr) -> sea_query::DeleteStatement {
    Query::delete().from_table(table.iden()).and_where(condition).take()
}

fn update(
    table: &TableName,
    condition: Expr,
    values: impl IntoIterator<Item = (&'static str, Value)>,
) -> sea_query::UpdateStatement {
    let values = values.into_iter().map(|(column, value)| (column, value.into()));
    Query::update().table(table.iden()).values(values).and_where(condition).take()
}

fn lost_deadlock(error: &sqlx::Error) -> bool {
    let state = error.as_database_error().and_then(|error| error.code());
    matches!(state.as_deref(), Some("40001" | "40P01"))
}

fn is_missing_schema(error: &dyn sqlx::error::DatabaseError) -> bool {
    matches!(error.code().as_deref(), Some("42P01" | "42703" | "42S02" | "42S22"))
        || ["no such table", "no such column"].iter().any(|text| error.message().starts_with(text))
}
