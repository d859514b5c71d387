//! Opens the pools for a `database_url`.

use std::time::Duration;

use aura_core::{AuraError, BackendError, Config, Result};
use sqlx::Connection;
use sqlx::pool::PoolOptions;

use crate::database_url::{bad_url, normalise};
use crate::{Database, Dialect};

/// A connection in steady use is trusted; one that has rested this long is tested first.
const TEST_AFTER_IDLE: Duration = Duration::from_millis(500);

pub(crate) async fn open(config: &Config) -> Result<Database> {
    let url = config.database_url.as_ref().ok_or_else(|| bad_url("is not set"))?;
    let (dialect, url) = normalise(url.expose())?;
    let feature = match dialect {
        #[cfg(feature = "sqlite")]
        Dialect::Sqlite => return sqlite::open(&url, config).await,
        #[cfg(feature = "postgres")]
        Dialect::Postgres => return Ok(server::<sqlx::Postgres>(&url, config).await?.into()),
        #[cfg(feature = "mysql")]
        Dialect::MySql => return Ok(server::<sqlx::MySql>(&url, config).await?.into()),
        #[allow(unreachable_patterns, reason = "reached only when a driver is off")]
        off => format!("{off:?}").to_lowercase(),
    };
    #[allow(unreachable_code, reason = "reached only when a driver is off")]
    Err(bad_url(format!(
        "needs a driver that is off; add the `{feature}` feature to your Aura dependency"
    ))
    .into())
}

#[cfg(any(feature = "postgres", feature = "mysql"))]
async fn server<DB: sqlx::Database>(url: &str, config: &Config) -> Result<sqlx::Pool<DB>> {
    let options = url.parse().map_err(unreadable)?;
    // A pool reports any failure to connect as a timeout; one direct attempt gives the cause.
    let attempt = tokio::time::timeout(timeout(config), DB::Connection::connect_with(&options));
    let first = attempt.await.map_err(unreachable_database)?.map_err(unreachable_database)?;
    first.close().await.map_err(unreachable_database)?;
    // sqlx tests a returning connection with no time limit, so one whose server vanished in the
    // middle of a statement would hold its place in the pool until TCP gave up.
    let pool = pool::<DB>(config.database_max_connections, config).after_release(|conn, _| {
        Box::pin(async {
            let answer = tokio::time::timeout(crate::finish::GIVE_UP_AFTER, conn.ping()).await;
            answer.map_err(std::io::Error::from)?.map(|()| true)
        })
    });
    Ok(pool.connect_lazy_with(options))
}

fn pool<DB: sqlx::Database>(size: u32, config: &Config) -> PoolOptions<DB> {
    PoolOptions::<DB>::new()
        .max_connections(size)
        .acquire_timeout(timeout(config))
        .test_before_acquire(false)
        .before_acquire(|conn, meta| {
            Box::pin(
                async move { Ok(meta.idle_for < TEST_AFTER_IDLE || conn.ping().await.is_ok()) },
            )
        })
}

pub(crate) fn timeout(config: &Config) -> Duration {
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
    use crate::database_url::SQLITE_MEMORY;
    use crate::direct::Direct;
    use crate::driver::Pool;

    const BUSY: i32 = 5;

    /// SQLite has one writer at a time, so writers queue for one connection rather than poll for
    /// the lock, and readers have a pool that a locked file cannot drain.
    pub(super) async fn open(url: &str, config: &Config) -> Result<Database> {
        let options: SqliteConnectOptions = url.parse().map_err(unreadable)?;
        // SQLite gives up first, so a write that was reported as failed does not land later.
        let options = options.create_if_missing(true).busy_timeout(timeout(config) * 3 / 4);
        let mut database =
            Database::from(pool::<sqlx::Sqlite>(1, config).connect_lazy_with(options.clone()));
        if url == SQLITE_MEMORY {
            let anchor = SqliteConnection::connect_with(&options).await;
            database._anchor = Some(Arc::new(Mutex::new(anchor.map_err(unreachable_database)?)));
            return Ok(database);
        }
        create_private(&options);
        use_wal(&options, Instant::now() + timeout(config)).await.map_err(|error| {
            unreachable_database(format!("{}: {error}", options.get_filename().display()))
        })?;
        // Anything special, such as another VFS, is left to sqlx alone.
        if !url.contains("vfs=") && !url.contains("immutable=") {
            let path = std::path::absolute(options.get_filename()).map_err(unreachable_database)?;
            database.direct = Some(Arc::new(Direct::new(path)));
        }
        let readers = pool(config.database_max_connections, config).connect_lazy_with(options);
        database.readers = Pool::Sqlite(readers);
        Ok(database)
    }

    /// A new file is for its owner's eyes only. Any failure here is SQLite's to report.
    fn create_private(options: &SqliteConnectOptions) {
        let mut file = std::fs::OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
        let _ = file.write(true).create_new(true).open(options.get_filename());
    }

    /// The switch to WAL ignores the busy timeout, so instances that start together try again.
    async fn use_wal(options: &SqliteConnectOptions, deadline: Instant) -> sqlx::Result<()> {
        let mut conn = SqliteConnection::connect_with(options).await?;
        while let Err(error) = sqlx::query("PRAGMA journal_mode = WAL").execute(&mut conn).await {
            let code = error.as_database_error().and_then(|e| e.code()?.parse::<i32>().ok());
            if code.is_none_or(|code| code & 0xff != BUSY) || Instant::now() > deadline {
                return Err(error);
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        conn.close().await
    }
}
