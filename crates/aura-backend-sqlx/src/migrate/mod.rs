//! Creates and upgrades the tables.

pub(crate) mod layout;
mod plan;
pub(crate) mod plugins;
pub(crate) mod search;
pub(crate) mod versions;

use std::time::Duration;

use aura_core::records::PluginTables;
use aura_core::{BackendError, BackendResult, Config, Result, Schema};

use self::plan::{check_not_newer, plan};
use crate::Dialect;
use crate::catalog::{Catalog, Recorded};
use crate::driver::Cells;
use crate::failure::{Fault, Transient, describe, is_permission_denied};
use crate::settings::Purpose;
use crate::store::Store;
use crate::tables::Tables;
use crate::transaction::Transaction;

/// The script that sets up an empty database, extra fields and plugins' tables included. It needs
/// no connection.
///
/// ```
/// use aura_backend_sqlx::{Dialect, migration_sql};
/// use aura_core::{Config, Schema};
///
/// let config = Config::default().table_prefix("auth_");
/// let sql = migration_sql(Dialect::Postgres, &config, &Schema::default())?;
/// assert!(sql.contains(r#"CREATE TABLE "auth_users""#));
/// # Ok::<(), aura_core::AuraError>(())
/// ```
///
/// # Errors
///
/// `AuraError::Config` if a table name, `database_schema` or a declaration in `schema` is invalid.
/// `AuraError::Storage` if a plugin's table has the name of one of Aura's.
pub fn migration_sql(dialect: Dialect, config: &Config, schema: &Schema) -> Result<String> {
    config.check_tables()?;
    schema.validate()?;
    let mut tables = Tables::new(config, schema.clone());
    if let Some(name) = config.database_schema.as_ref().filter(|_| dialect == Dialect::Postgres) {
        tables = tables.in_schema(Some(name));
    }
    Ok(script(plan(&tables, &Catalog::default(), dialect)?))
}

pub(crate) async fn pending(store: &Store) -> BackendResult<String> {
    let catalog = store.catalog().await?;
    plan(&store.tables.as_printed(), &catalog, store.dialect()).map(script)
}

fn script(statements: Vec<String>) -> String {
    statements.into_iter().map(|statement| statement + ";\n").collect()
}

/// Refuses tables from a newer release, and gives the ledger of plugins.
pub(crate) async fn recorded(store: &Store) -> BackendResult<Vec<Recorded>> {
    let read =
        || async { Catalog::read_ledgers(&mut store.begin_read().await?, &store.tables).await };
    let catalog = store.run(read).await?;
    check_not_newer(&store.tables, &catalog).map(|()| catalog.plugins)
}

/// The tables of plugins that the database records and has.
pub(crate) async fn present(store: &Store) -> BackendResult<Vec<PluginTables>> {
    store
        .run(|| async {
            Catalog::read_present(&mut store.begin_read().await?, &store.tables).await
        })
        .await
}

pub(crate) async fn run(store: &Store) -> BackendResult<()> {
    // A normal startup has nothing to migrate, so it needs no lock or DDL privilege. Any other
    // result, even an error, may come from another instance's half-finished migration, so the plan
    // is made again under the lock.
    let catalog = store.catalog().await?;
    if plan(&store.tables, &catalog, store.dialect()).is_ok_and(|statements| statements.is_empty())
    {
        return Ok(());
    }
    let (patience, mut done) = (store.connections.migration_lock_timeout, None);
    loop {
        let mut last = None;
        match store.connections.retry(patience, &mut last, || step(store)).await {
            Some(Ok(None)) => return Ok(()),
            Some(Ok(statement)) if statement != done => done = statement,
            Some(Ok(_)) => return Err(failed(&done.unwrap_or_default(), "it had no effect")),
            Some(Err(error)) => return Err(store.translate(&error)),
            None => return Err(gave_up(patience, last)),
        }
    }
}

/// Applies what is missing, under the lock. If it stopped early, returns the statement that it ran.
async fn step(store: &Store) -> sqlx::Result<Option<String>> {
    let mut tx = lock(store).await?;
    let catalog = Catalog::read(&mut tx, &store.tables).await?;
    let mut statements = plan(&store.tables, &catalog, store.dialect()).map_err(Fault::Final)?;
    let in_use = catalog.ledger.iter().any(|entry| entry.finished);
    // Adding a column locks out PostgreSQL's readers until the commit, which must not wait for an
    // index to be built.
    let stops_early = in_use && store.dialect() == Dialect::Postgres && statements.len() > 1;
    if stops_early {
        statements.truncate(1);
    }
    // Only a table that has rows can take long.
    let connections = &store.connections;
    // The server has the same limit, and its refusal must arrive first, since it names the cause.
    let long = connections.migration_timeout + connections.timeout;
    tx.limit = if in_use { long } else { connections.migration_lock_timeout };
    for statement in &statements {
        tx.script(statement).await.map_err(|error| {
            match Transient::of(&error, store.dialect()) {
                Some(_) => error,
                None => Fault::Final(failed(statement, &cause(&error))).into(),
            }
        })?;
    }
    tx.limit = connections.timeout;
    tx.commit_idempotent().await?;
    Ok(statements.pop().filter(|_| stops_early))
}

/// Opens a transaction that holds the migration lock. PostgreSQL's lock belongs to the
/// transaction, so it works through PgBouncer; MySQL's ends with the connection.
async fn lock(store: &Store) -> sqlx::Result<Transaction> {
    let mut tx = store.connections.begin(Purpose::Migration).await?;
    match store.dialect() {
        Dialect::Sqlite => {}
        // The key spells "aura" in ASCII.
        Dialect::Postgres => drop(tx.script("SELECT pg_advisory_xact_lock(1635086945)").await?),
        Dialect::MySql => {
            tx.close_on_drop();
            let sql = "SELECT GET_LOCK(LEFT(CONCAT('aura.', DATABASE()), 64), 0.5)";
            if !matches!(tx.script(sql).await?.first().map(|row| row.text(0)), Some(Ok(Some("1"))))
            {
                return Err(Fault::MigrationLockHeld.into());
            }
        }
    }
    Ok(tx)
}

fn cause(error: &sqlx::Error) -> String {
    let denied = error.as_database_error().is_some_and(is_permission_denied);
    let advice = "; this database user may not change tables, so run `aura migrate`, or the SQL \
                  of `pending_migration`, as one who may";
    describe(error) + if denied { advice } else { "" }
}

fn failed(statement: &str, cause: &str) -> BackendError {
    BackendError::Schema(format!("migration failed at `{statement}`: {cause}"))
}

fn gave_up(patience: Duration, last: Option<(Transient, String)>) -> BackendError {
    BackendError::Unavailable(match last {
        Some((Transient::Locked, cause)) => format!(
            "the migration waited {patience:?} (`migration_lock_timeout_seconds`) for a lock that \
             another instance's migration or a long transaction holds: {cause}"
        ),
        Some((Transient::Cancelled, cause)) => {
            format!("the migration was stopped, perhaps by `migration_timeout_seconds`: {cause}")
        }
        last => {
            format!("the migration did not finish: {}", last.map(|last| last.1).unwrap_or_default())
        }
    })
}
