//! The statements, a file for each table, and what they share.

mod accounts;
mod admin;
mod checked;
mod expiry;
mod rate_limits;
mod records;
mod sessions;
mod users;
mod verifications;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use aura_core::{BackendError, BackendResult, LiveSession, Unique};
use sea_query::{Expr, ExprTrait, Query, SelectStatement, Value};

use crate::catalog::Catalog;
use crate::connections::Connections;
use crate::driver::{Boxed, Row};
use crate::rows::Record;
use crate::settings::Purpose;
use crate::tables::{TableName, Tables};
use crate::transaction::{Statement, Transaction, own_sql};
use crate::{Dialect, failure};

pub(crate) use self::expiry::ENDED;
pub(crate) use self::records::JointSteps;

#[derive(Clone, Debug)]
pub(crate) struct Store {
    pub(crate) connections: Arc<Connections>,
    pub(crate) tables: Tables,
    /// The session that every write depends on, if any.
    pub(crate) session: Option<LiveSession>,
    /// The steps that a write takes first, if any.
    pub(crate) joint: Option<Arc<JointSteps>>,
}

/// How a row is locked. Each is the weakest lock that serves, since a row of the app's that refers
/// to ours locks it too, for as long as the app's transaction lasts.
#[derive(Clone, Copy)]
enum Lock {
    /// Nobody else may change the row. On MySQL alone, several can hold this at once.
    Stable,
    /// We are about to change it.
    Update,
}

fn is(column: &'static str, value: impl Into<Value>) -> Expr {
    Expr::col(column).eq(value.into())
}

impl Store {
    pub(crate) fn dialect(&self) -> Dialect {
        self.connections.settings.dialect
    }

    /// Runs an operation within the time limit, again after any transient failure.
    pub(crate) async fn run<T, F>(&self, operation: impl Fn() -> F) -> BackendResult<T>
    where
        F: Future<Output = sqlx::Result<T>>,
    {
        self.connections.run(operation).await?.map_err(|error| self.translate(&error))
    }

    pub(crate) fn translate(&self, error: &sqlx::Error) -> BackendError {
        failure::translate(error, &self.tables)
    }

    pub(crate) async fn begin(&self) -> sqlx::Result<Transaction> {
        let mut tx = self.begin_without_steps().await?;
        self.take_any_steps(&mut tx).await.map(|()| tx)
    }

    async fn begin_without_steps(&self) -> sqlx::Result<Transaction> {
        let mut tx = self.connections.begin(Purpose::Write).await?;
        if let Some(session) = &self.session {
            let held: Boxed<'_, _> = Box::pin(self.hold_session(&mut tx, session));
            held.await?;
        }
        Ok(tx)
    }

    async fn take_any_steps(&self, tx: &mut Transaction) -> sqlx::Result<()> {
        let Some(joint) = &self.joint else { return Ok(()) };
        let taken: Boxed<'_, _> = Box::pin(self.take_joint_steps(tx, joint));
        taken.await
    }

    pub(crate) async fn begin_read(&self) -> sqlx::Result<Transaction> {
        self.connections.begin(Purpose::Read).await
    }

    /// Reads the catalog in a transaction of its own, within the time limit.
    pub(crate) async fn catalog(&self) -> BackendResult<Catalog> {
        self.run(|| async { Catalog::read(&mut self.begin_read().await?, &self.tables).await })
            .await
    }

    /// Runs one statement on its own, and counts the rows it affected.
    async fn write(&self, statement: &impl Statement) -> BackendResult<u64> {
        self.run(|| async {
            let mut tx = self.begin().await?;
            let affected = tx.execute(statement).await?;
            tx.commit().await.map(|()| affected)
        })
        .await
    }

    /// The same for a statement that does no harm if it takes effect twice.
    async fn write_idempotent(&self, statement: &impl Statement) -> BackendResult<u64> {
        let most = AtomicU64::new(0);
        self.run(|| async {
            let mut tx = self.begin().await?;
            let affected = tx.execute(statement).await?;
            // If an earlier commit did happen, this try finds nothing left to do.
            let earlier = most.fetch_max(affected, Ordering::Relaxed);
            tx.commit_idempotent().await.map(|()| Ord::max(affected, earlier))
        })
        .await
    }

    async fn rows(&self, select: &SelectStatement) -> BackendResult<Vec<Row>> {
        self.run(|| async { self.begin_read().await?.fetch(select).await }).await
    }

    async fn all<R: Record>(&self, select: &SelectStatement) -> BackendResult<Vec<R>> {
        self.decode(&self.rows(select).await?).map_err(|error| self.translate(&error))
    }

    async fn find<R: Record>(&self, condition: Expr) -> BackendResult<Option<R>> {
        Ok(self.all(self.tables.select::<R>().and_where(condition)).await?.pop())
    }

    /// Reads a row in a transaction, and keeps others from changing it until that ends.
    async fn lock<R: Record>(
        &self,
        tx: &mut Transaction,
        condition: Expr,
        lock: Lock,
    ) -> sqlx::Result<Option<R>> {
        let (sql, values) = self.dialect().build(self.tables.select::<R>().and_where(condition));
        let clause = match (self.dialect(), lock) {
            (Dialect::Sqlite, _) => "",
            (Dialect::Postgres, _) => " FOR NO KEY UPDATE",
            (Dialect::MySql, Lock::Stable) => " LOCK IN SHARE MODE",
            (Dialect::MySql, Lock::Update) => " FOR UPDATE",
        };
        Ok(self.decode(&tx.fetch_sql(own_sql(sql + clause), values).await?)?.pop())
    }

    pub(crate) fn decode<R: Record>(&self, rows: &[Row]) -> sqlx::Result<Vec<R>> {
        rows.iter().map(|row| R::read(&mut self.tables.reader(row))).collect()
    }
}

pub(crate) fn delete(table: &TableName, condition: Expr) -> sea_query::DeleteStatement {
    Query::delete().from_table(table.path()).and_where(condition).take()
}

pub(crate) fn update(
    table: &TableName,
    condition: Expr,
    values: impl IntoIterator<Item = (&'static str, Value)>,
) -> sea_query::UpdateStatement {
    let values = values.into_iter().map(|(column, value)| (column, value.into()));
    Query::update().table(table.path()).values(values).and_where(condition).take()
}

/// Whether a write was refused by a rule that we cannot tell from its name. An index of the app's
/// may report a repeated value before our own does.
fn is_unnamed_conflict<T>(outcome: &BackendResult<T>) -> bool {
    matches!(outcome, Err(BackendError::Duplicate(Unique::Other) | BackendError::Conflict(_)))
}
