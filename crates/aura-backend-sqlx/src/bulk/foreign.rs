//! Reads another system's tables, whose types are not known, as text.

use std::path::PathBuf;
use std::time::Duration;

use aura_core::{BackendError, BackendResult};
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::mysql::MySqlConnection;
use sqlx::postgres::PgConnection;
use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection};
use sqlx::{AssertSqlSafe, Column, Connection, Row};

use crate::Dialect;
use crate::connect::postgres_options;
use crate::database_url::{DatabaseUrl, SQLITE_MEMORY};
use crate::failure::describe;
use crate::settings::set_search_path;

const OPEN_WITHIN: Duration = Duration::from_secs(30);

/// Each column's name, and its value as the database prints it.
pub type ForeignRow = Vec<(String, Option<Vec<u8>>)>;

/// A connection to another system's database.
#[derive(Debug)]
pub enum Foreign {
    /// Opened for reading only.
    Sqlite(SqliteConnection),
    /// PostgreSQL, with the settings that go before each statement, since a pooler keeps none.
    Postgres(PgConnection, String),
    /// MySQL or MariaDB.
    MySql(MySqlConnection),
}

/// The file that a URL names, if it names one.
pub fn sqlite_file(url: &str) -> Option<PathBuf> {
    let DatabaseUrl { dialect, url, .. } = DatabaseUrl::parse(url).ok()?;
    let on_disk = dialect == Dialect::Sqlite && url != SQLITE_MEMORY;
    let options = url.parse::<SqliteConnectOptions>().ok().filter(|_| on_disk)?;
    Some(options.get_filename().to_owned())
}

impl Foreign {
    /// Opens a URL in any spelling that `database_url` takes.
    pub async fn open(url: &str) -> BackendResult<Self> {
        let DatabaseUrl { dialect, url, schema, search_path } =
            DatabaseUrl::parse(url).map_err(|error| BackendError::unavailable(error.problem()))?;
        let open = async {
            Ok(match dialect {
                Dialect::Sqlite => {
                    let options = url.parse::<SqliteConnectOptions>()?.read_only(true);
                    Self::Sqlite(
                        SqliteConnection::connect_with(&options.create_if_missing(false)).await?,
                    )
                }
                Dialect::Postgres => {
                    let conn = PgConnection::connect_with(&postgres_options(&url)?).await?;
                    let path = schema.map(|name| vec![name]).or(search_path);
                    let path = path.as_deref().map(set_search_path).unwrap_or_default();
                    Self::Postgres(
                        conn,
                        format!(
                            "SET TRANSACTION READ ONLY; SET LOCAL bytea_output = hex; SET LOCAL DateStyle = ISO; {path}"
                        ),
                    )
                }
                Dialect::MySql => {
                    let mut conn = MySqlConnection::connect(&url).await?;
                    // A default limit would cut the list of users short without a word.
                    let sql = format!(
                        "SET sql_select_limit = {}, sql_big_selects = 1; SET SESSION TRANSACTION READ ONLY",
                        u64::MAX
                    );
                    sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut conn).await?;
                    Self::MySql(conn)
                }
            })
        };
        let late = |_| BackendError::unavailable(format!("no answer within {OPEN_WITHIN:?}"));
        let opened = tokio::time::timeout(OPEN_WITHIN, open).await.map_err(late)?;
        opened.map_err(|error| BackendError::unavailable(describe(&error)))
    }

    /// A table's or a column's name, as it is written in a statement.
    pub fn quote(&self, name: &str) -> String {
        let mark = if matches!(self, Self::MySql(_)) { "`" } else { "\"" };
        format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
    }

    /// The names of the tables in a schema, or else in the one that bare names are looked up in
    /// first.
    pub async fn tables(&mut self, schema: Option<&str>) -> BackendResult<Vec<String>> {
        let listed = |current| {
            format!(
                "SELECT table_name, table_schema, {current} FROM information_schema.tables WHERE table_type = 'BASE TABLE' ORDER BY 1"
            )
        };
        let sql = match self {
            Self::Sqlite(_) => {
                "SELECT name, 'main', 'main' FROM sqlite_master WHERE type = 'table' ORDER BY 1"
                    .into()
            }
            Self::Postgres(..) => listed("current_schema()"),
            Self::MySql(_) => listed("DATABASE()"),
        };
        let name_in_schema = |row: ForeignRow| {
            let text =
                |at: usize| Some(String::from_utf8_lossy(row.get(at)?.1.as_ref()?).into_owned());
            text(0).filter(|_| text(1) == schema.map(String::from).or(text(2)))
        };
        self.rows(sql).try_filter_map(async |row| Ok(name_in_schema(row))).try_collect().await
    }

    /// Streams the rows of one statement. It is not prepared, so the servers answer in text.
    pub fn rows(&mut self, sql: String) -> BoxStream<'_, BackendResult<ForeignRow>> {
        macro_rules! stream {
            ($conn:expr, $sql:expr, $as:ty) => {
                sqlx::raw_sql(AssertSqlSafe($sql))
                    .fetch($conn)
                    .map(|row| {
                        let row = row?;
                        let cells = row.columns().iter().map(|column| {
                            let value: Option<$as> = row.try_get_unchecked(column.ordinal())?;
                            Ok((column.name().to_owned(), value.map(Vec::from)))
                        });
                        cells.collect::<sqlx::Result<_>>()
                    })
                    .boxed()
            };
        }
        let rows = match self {
            Self::Sqlite(conn) => stream!(conn, sql, &[u8]),
            Self::MySql(conn) => stream!(conn, sql, &[u8]),
            // This driver gives bytes only for `bytea`.
            Self::Postgres(conn, settings) => stream!(conn, format!("{settings}{sql}"), &str),
        };
        rows.map_err(BackendError::unavailable).boxed()
    }
}
