//! Moves the rows of plugins' tables.

use aura_core::records::{PluginTables, Record, RecordTable, Step};
use aura_core::uuid::Uuid;
use aura_core::{BackendResult, Clock, SystemClock};
use sea_query::{Expr, ExprTrait, Query};

use super::KEYS_PER_STATEMENT;
use crate::SqlxBackend;
use crate::driver::Cells;
use crate::tables::TableName;

/// The declaration of each plugin that has had tables here.
pub async fn recorded_plugins(backend: &SqlxBackend) -> BackendResult<Vec<PluginTables>> {
    let recorded = crate::migrate::recorded(&backend.store).await?;
    Ok(recorded.into_iter().map(|it| it.declaration).collect())
}

/// A plugin whose tables are not yet as its declaration says, if there is one.
pub async fn unfinished_plugin(backend: &SqlxBackend) -> BackendResult<Option<&'static str>> {
    let recorded = crate::migrate::recorded(&backend.store).await?;
    Ok(recorded.iter().find(|it| !it.finished).map(|it| it.declaration.plugin))
}

/// The recorded plugins, less the tables that the database does not have.
pub async fn present_plugins(backend: &SqlxBackend) -> BackendResult<Vec<PluginTables>> {
    crate::migrate::present(&backend.store).await
}

/// Those of these ids that a row of the table has.
pub async fn stored_ids(
    backend: &SqlxBackend,
    table: RecordTable,
    ids: &[Uuid],
) -> BackendResult<Vec<Uuid>> {
    among(backend, &backend.store.tables.record(table), "id", ids, Expr::cust("1 = 1")).await
}

/// Those of these users who have an unexpired verification of this purpose.
pub async fn marked_users(
    backend: &SqlxBackend,
    purpose: &str,
    users: &[Uuid],
) -> BackendResult<Vec<Uuid>> {
    let table = &backend.store.tables.verifications;
    let live = Expr::col("expires_at").gt(SystemClock.now());
    among(backend, table, "user_id", users, Expr::col("purpose").eq(purpose).and(live)).await
}

/// Deletes every verification of this purpose.
pub async fn delete_marks(backend: &SqlxBackend, purpose: &str) -> BackendResult<()> {
    let table = &backend.store.tables.verifications;
    backend.store.end_in_batches(table, "value", Expr::col("purpose").eq(purpose)).await.map(drop)
}

/// Stores all of these rows, or none of them.
pub async fn insert_records(backend: &SqlxBackend, records: &[Record]) -> BackendResult<()> {
    backend.store.apply(&Vec::from_iter(records.iter().cloned().map(Step::Insert))).await.map(drop)
}

async fn among(
    backend: &SqlxBackend,
    table: &TableName,
    column: &'static str,
    ids: &[Uuid],
    condition: Expr,
) -> BackendResult<Vec<Uuid>> {
    let (store, mut found) = (&backend.store, Vec::new());
    for ids in ids.chunks(KEYS_PER_STATEMENT) {
        let mut select = Query::select();
        select.column(column).from(table.path()).and_where(condition.clone());
        select.and_where(Expr::col(column).is_in(ids.to_vec()));
        let rows = store.run(|| async { store.begin_read().await?.fetch(&select).await }).await?;
        found.extend(rows.iter().filter_map(|row| row.uuid(0).ok()?));
    }
    Ok(found)
}
