//! The trigram index by which PostgreSQL finds text inside an email address or a name.
//!
//! It is outside the plan of a migration, since it needs an extension that a server may lack.

use aura_core::BackendResult;

use super::{cause, failed, gave_up, lock};
use crate::Dialect;
use crate::driver::Cells;
use crate::failure::{Fault, Transient};
use crate::store::Store;
use crate::transaction::Transaction;

pub(crate) async fn index_users(store: &Store) -> BackendResult<()> {
    // A normal startup finds the index, so it needs no lock or DDL privilege.
    let look = || async { has_index(store, &mut store.begin_read().await?).await };
    if store.dialect() != Dialect::Postgres || store.run(look).await? {
        return Ok(());
    }
    let (patience, mut last) = (store.connections.migration_lock_timeout, None);
    match store.connections.retry(patience, &mut last, || build(store)).await {
        Some(outcome) => outcome.map_err(|error| store.translate(&error)),
        None => Err(gave_up(patience, last)),
    }
}

/// An index that the app has built counts, under any name.
async fn has_index(store: &Store, tx: &mut Transaction) -> sqlx::Result<bool> {
    let table = store.tables.users.sql(Dialect::Postgres).replace('\'', "''");
    let sql = format!(
        "SELECT 1 FROM pg_index WHERE indrelid = to_regclass('{table}') AND indisvalid \
         AND pg_get_indexdef(indexrelid) LIKE '%email %gin_trgm_ops%name%gin_trgm_ops%'"
    );
    Ok(!tx.script(sql).await?.is_empty())
}

async fn build(store: &Store) -> sqlx::Result<()> {
    let (mut tx, connections) = (lock(store).await?, &store.connections);
    if has_index(store, &mut tx).await? {
        return Ok(());
    }
    let (dialect, users) = (Dialect::Postgres, &store.tables.users);
    let refused = |statement: &str, error| match Transient::of(&error, dialect) {
        Some(_) => error,
        None => Fault::Final(failed(statement, &cause(&error))).into(),
    };
    let statement = "CREATE EXTENSION IF NOT EXISTS pg_trgm";
    tx.script(statement).await.map_err(|error| refused(statement, error))?;
    // It may be in a schema that is not on the search path.
    let sql = "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'pg_trgm'";
    let rows = tx.script(sql).await?;
    let schema = rows.first().map(|row| row.text(0)).transpose()?.flatten().unwrap_or("public");
    let statement = format!(
        "CREATE INDEX {} ON {} USING gin \
         (email {schema}.gin_trgm_ops, lower(name) {schema}.gin_trgm_ops)",
        dialect.quote(&users.compound_index(&["search"], false)),
        users.sql(dialect),
    );
    tx.limit = connections.migration_timeout + connections.timeout;
    tx.script(&statement).await.map_err(|error| refused(&statement, error))?;
    tx.limit = connections.timeout;
    tx.commit_idempotent().await
}
