//! Creates and upgrades the tables.

pub(crate) mod catalog;
pub(crate) mod layout;
mod plan;
pub(crate) mod versions;

use aura_core::{BackendError, BackendResult, Config, Result, Schema};
use sea_query::Values;

use self::catalog::Catalog;
use self::plan::{check_not_newer, plan};
use crate::Dialect;
use crate::driver::{Cells, Conn};
use crate::store::Store;
use crate::tables::Tables;

/// The script that sets up an empty database, extra fields included. It needs no connection.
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
pub fn migration_sql(dialect: Dialect, config: &Config, schema: &Schema) -> Result<String> {
    config.check_tables()?;
    schema.validate()?;
    Ok(script(plan(&Tables::new(config, schema.clone()), &Catalog::default(), dialect)?))
}

pub(crate) async fn pending(store: &Store) -> BackendResult<String> {
    missing(store).await.map(script)
}

fn script(statements: Vec<String>) -> String {
    statements.into_iter().map(|statement| statement + ";\n").collect()
}

async fn missing(store: &Store) -> BackendResult<Vec<String>> {
    let read =
        async { Catalog::read(&mut store.database.pool.acquire().await?, &store.tables).await };
    plan(&store.tables, &read.await.map_err(BackendError::unavailable)?, store.dialect())
}

pub(crate) async fn refuse_newer(store: &Store) -> BackendResult<()> {
    let read = async {
        Catalog::read_ledger(&mut store.database.pool.acquire().await?, &store.tables).await
    };
    check_not_newer(&store.tables, &read.await.map_err(BackendError::unavailable)?)
}

pub(crate) async fn run(store: &Store) -> BackendResult<()> {
    // The usual start needs no lock and no right to change tables. Any other reading, a refusal
    // included, may be of another instance's work in progress, and is repeated under the lock.
    if missing(store).await.is_ok_and(|statements| statements.is_empty()) {
        return Ok(());
    }
    let mut conn = lock(store).await.map_err(BackendError::unavailable)?;
    let catalog =
        Catalog::read(&mut conn, &store.tables).await.map_err(BackendError::unavailable)?;
    for statement in plan(&store.tables, &catalog, store.dialect())? {
        conn.execute_ddl(statement.clone()).await.map_err(|error| failed(&statement, &error))?;
    }
    conn.commit().await.map_err(BackendError::unavailable)
}

/// A connection that no other instance can migrate beside. PostgreSQL's lock belongs to the
/// transaction, so it works through PgBouncer; MySQL's ends with the connection.
async fn lock(store: &Store) -> sqlx::Result<Conn> {
    let (pool, none) = (&store.database.pool, Values(Vec::new()));
    match store.dialect() {
        Dialect::Sqlite => pool.begin().await,
        Dialect::Postgres => {
            let mut tx = pool.begin().await?;
            // The key spells "aura" in ASCII.
            tx.fetch_sql("SELECT pg_advisory_xact_lock(1635086945)", none).await?;
            Ok(tx)
        }
        Dialect::MySql => {
            let mut conn = pool.acquire().await?;
            conn.close_on_drop();
            let sql = "SELECT GET_LOCK(LEFT(CONCAT('aura.', COALESCE(DATABASE(), '')), 64), 600)";
            match conn.fetch_sql(sql, none).await?.first().map(|row| row.integer(0)) {
                Some(Ok(Some(1))) => Ok(conn),
                _ => Err(sqlx::Error::Protocol("another instance holds the migration lock".into())),
            }
        }
    }
}

fn failed(statement: &str, error: &sqlx::Error) -> BackendError {
    let cause = match error.as_database_error() {
        // MySQL's message would quote the value.
        Some(error) if error.is_unique_violation() => "stored rows share a value".to_owned(),
        _ => error.to_string(),
    };
    BackendError::Schema(format!("migration failed at `{statement}`: {cause}"))
}
