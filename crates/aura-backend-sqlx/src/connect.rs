//! Opens the pools for a `database_url`.

use std::time::Duration;

use aura_core::{AuraError, BackendError, Config, Result};
use sqlx::Connection;
use sqlx::pool::PoolOptions;

use crate::database_url::{DatabaseUrl, bad_url, take_search_path};
use crate::{Database, Dialect};

/// After a failover, a former primary that still accepts writes looks like the real one. Replacing
/// connections limits how long we keep using it after its DNS name has moved.
#[cfg(any(feature = "postgres", feature = "mysql"))]
const MAX_LIFETIME: Duration = Duration::from_secs(60);

/// A database, and what its URL or its pool says besides where it is.
pub(crate) struct Source {
    pub(crate) database: Database,
    pub(crate) schema: Option<String>,
    pub(crate) search_path: Option<Vec<String>>,
    pub(crate) allow_read_only: bool,
}

impl Source {
    /// The app's own pool. A pooler may drop the search path that it asks for, so that is read
    /// here.
    pub(crate) fn shared(database: Database) -> Self {
        let options = database.pool.startup_options().unwrap_or_default();
        let search_path = take_search_path(&options).ok().and_then(|(_, path)| path);
        Self { database, schema: None, search_path, allow_read_only: false }
    }

    pub(crate) async fn open(config: &Config) -> Result<Self> {
        config.validate()?;
        let url = config.database_url.as_ref().ok_or_else(|| bad_url("is not set"))?;
        let DatabaseUrl { dialect, url, schema, search_path } = DatabaseUrl::parse(url.expose())?;
        if ["sslmode=verify-ca", "sslmode=verify_ca"].iter().any(|mode| url.contains(mode)) {
            tracing::warn!(
                "`database_url` has the server's certificate checked but not its name, and the \
                 driver trusts public CAs beside yours; use `sslmode=verify-full`, or on MySQL \
                 `ssl-mode=verify_identity`"
            );
        }
        let database = match dialect {
            #[cfg(feature = "sqlite")]
            Dialect::Sqlite => sqlite::open(&url, config).await?,
            #[cfg(feature = "postgres")]
            Dialect::Postgres => {
                server::<sqlx::Postgres>(postgres_options(&url).map_err(unreadable)?, config)
                    .await?
                    .into()
            }
            #[cfg(feature = "mysql")]
            Dialect::MySql => {
                server::<sqlx::MySql>(url.parse().map_err(unreadable)?, config).await?.into()
            }
            #[allow(unreachable_patterns, reason = "reached only when a driver is off")]
            off => {
                let feature = format!("{off:?}").to_lowercase();
                let advice = format!("add the `{feature}` feature to your Aura dependency");
                return Err(bad_url(format!("needs a driver that is off; {advice}")).into());
            }
        };
        Ok(Self { database, schema, search_path, allow_read_only: false })
    }
}

/// PgBouncer refuses sqlx's `extra_float_digits`, and we read no floats.
#[cfg(feature = "postgres")]
pub(crate) fn postgres_options(url: &str) -> sqlx::Result<sqlx::postgres::PgConnectOptions> {
    Ok(url.parse::<sqlx::postgres::PgConnectOptions>()?.extra_float_digits(None))
}

#[cfg(any(feature = "postgres", feature = "mysql"))]
async fn server<DB: sqlx::Database>(
    options: <DB::Connection as Connection>::Options,
    config: &Config,
) -> Result<sqlx::Pool<DB>> {
    // A pool reports a refused connection as a timeout; one direct attempt gives the cause.
    let attempt = async { DB::Connection::connect_with(&options).await?.close().await };
    let late = |_| unreachable_database(format!("no answer within {:?}", timeout(config)));
    let outcome = tokio::time::timeout(timeout(config), attempt).await.map_err(late)?;
    outcome.map_err(|error| unreachable_database(crate::failure::describe(&error)))?;
    let pool = pool::<DB>(config.database_max_connections, config);
    Ok(pool.max_lifetime(MAX_LIFETIME).connect_lazy_with(options))
}

/// The start of each transaction tests its connection, with a time limit that sqlx's own test
/// lacks.
fn pool<DB: sqlx::Database>(size: u32, config: &Config) -> PoolOptions<DB> {
    PoolOptions::new()
        .max_connections(size)
        .acquire_timeout(timeout(config))
        .test_before_acquire(false)
}

fn timeout(config: &Config) -> Duration {
    Duration::from_secs(config.database_timeout_seconds)
}

fn unreadable(error: sqlx::Error) -> AuraError {
    bad_url(format!("cannot be used: {error}")).into()
}

fn unreachable_database(error: impl std::fmt::Display) -> AuraError {
    BackendError::unavailable(format!("cannot open the database in `database_url`: {error}")).into()
}

#[cfg(feature = "sqlite")]
mod sqlite {
    use std::sync::{Arc, Mutex};

    use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection};
    use tokio::time::Instant;

    use super::*;
    use crate::database_url::{SQLITE_MEMORY, no_sqlite_file};
    use crate::driver::Pool;
    use crate::failure::Transient;
    use crate::sqlite_reader::SqliteReader;

    /// SQLite has one writer at a time, so writers queue for one connection rather than poll for
    /// the lock, and readers have a pool that a locked file cannot drain.
    pub(super) async fn open(url: &str, config: &Config) -> Result<Database> {
        let options: SqliteConnectOptions = url.parse().map_err(unreadable)?;
        // A wait inside SQLite cannot be interrupted, so it is short and is tried again.
        let options = options.create_if_missing(true).busy_timeout(timeout(config) / 4);
        let mut database =
            Database::from(pool::<sqlx::Sqlite>(1, config).connect_lazy_with(options.clone()));
        if url == SQLITE_MEMORY {
            let anchor = SqliteConnection::connect_with(&options).await;
            database._anchor = Some(Arc::new(Mutex::new(anchor.map_err(unreachable_database)?)));
            return Ok(database);
        }
        create_private(&options);
        let on_disk =
            use_wal(&options, Instant::now() + timeout(config)).await.map_err(|error| {
                unreachable_database(format!("{}: {error}", options.get_filename().display()))
            })?;
        if !on_disk {
            return Err(no_sqlite_file().into());
        }
        // Anything special, such as another VFS, is left to sqlx alone.
        if !url.contains("vfs=") && !url.contains("immutable=") {
            let path = std::path::absolute(options.get_filename()).map_err(unreachable_database)?;
            database.sqlite_reader = Some(Arc::new(SqliteReader::new(path)));
        }
        let readers = pool(config.database_max_connections, config).connect_lazy_with(options);
        database.readers = Pool::Sqlite(readers);
        Ok(database)
    }

    /// Creates the file readable only by its owner. SQLite reports any failure when it opens it.
    fn create_private(options: &SqliteConnectOptions) {
        let mut file = std::fs::OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
        let _ = file.write(true).create_new(true).open(options.get_filename());
    }

    /// Switching to WAL ignores the busy timeout, so instances that start together retry. Returns
    /// whether the database is a file on disk, which it is not for a name such as `file:`.
    async fn use_wal(options: &SqliteConnectOptions, deadline: Instant) -> sqlx::Result<bool> {
        let mut conn = SqliteConnection::connect_with(options).await?;
        while let Err(error) = sqlx::query("PRAGMA journal_mode = WAL").execute(&mut conn).await {
            let busy = Transient::of(&error, Dialect::Sqlite) == Some(Transient::Locked);
            if !busy || Instant::now() > deadline {
                return Err(error);
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        let file =
            sqlx::query("SELECT 1 FROM pragma_database_list WHERE name = 'main' AND file <> ''");
        let on_disk = file.fetch_optional(&mut conn).await?.is_some();
        conn.close().await.map(|()| on_disk)
    }
}
