//! Looks up sessions and plugins' rows in a SQLite file through rusqlite, which shares sqlx's copy
//! of the library.
//!
//! sqlx copies every column of every row and sends it between threads, which costs several times
//! the query itself. Here a batch is queried and decoded in one trip to a blocking thread.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use aura_core::chrono::NaiveDateTime;
use aura_core::serde_json::{self, Value as Json};
use aura_core::uuid::Uuid;
use aura_core::{Timestamp, TokenDigest};
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, OpenFlags, params_from_iter};

use crate::driver::{Bound, Cells};

/// Mapped pages are shared between connections and need no system call to read.
const SET_UP: &str =
    "PRAGMA query_only = ON; PRAGMA mmap_size = 2000000000; PRAGMA cache_size = -256";

pub(crate) struct SqliteReader {
    path: PathBuf,
    idle: Mutex<Vec<Connection>>,
}

impl SqliteReader {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self { path, idle: Mutex::default() }
    }

    /// Runs a query with these keys, and hands over each row. It blocks.
    pub(crate) fn query<'k>(
        &self,
        sql: &str,
        keys: impl Iterator<Item = Bound<'k>>,
        mut each: impl FnMut(&dyn Cells),
    ) -> rusqlite::Result<()> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let conn = spare.map_or_else(|| self.open(), Ok)?;
        {
            let mut statement = conn.prepare_cached(sql)?;
            let mut rows = statement.query(params_from_iter(keys))?;
            while let Some(row) = rows.next()? {
                each(row);
            }
        }
        idle().push(conn);
        Ok(())
    }

    fn open(&self) -> rusqlite::Result<Connection> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let conn = Connection::open_with_flags(&self.path, flags)?;
        conn.execute_batch(SET_UP).map(|()| conn)
    }
}

impl rusqlite::ToSql for Bound<'_> {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(match self {
            Self::Bytes(bytes) => ValueRef::Blob(bytes),
            Self::Text(text) => ValueRef::Text(text.as_bytes()),
            Self::Integer(number) => ValueRef::Integer(*number),
        }))
    }
}

fn cell<'r, T>(
    row: &'r rusqlite::Row<'_>,
    index: usize,
    read: impl FnOnce(ValueRef<'r>) -> Option<T>,
) -> sqlx::Result<Option<T>> {
    let unreadable = || sqlx::Error::Decode(format!("column {index} has the wrong type").into());
    match row.get_ref(index).map_err(|_| unreadable())? {
        ValueRef::Null => Ok(None),
        value => read(value).map(Some).ok_or_else(unreadable),
    }
}

/// Our own form first, then those that the app's SQL gets from SQLite's date functions.
fn time(value: ValueRef<'_>) -> Option<Timestamp> {
    let ValueRef::Text(text) = value else {
        return Timestamp::from_timestamp(value.as_i64().ok()?, 0);
    };
    let text = str::from_utf8(text).ok()?;
    let zoned = aura_core::chrono::DateTime::parse_from_rfc3339(text).map(|time| time.to_utc());
    zoned
        .or_else(|_| NaiveDateTime::parse_from_str(text, "%F %T%.f").map(|time| time.and_utc()))
        .ok()
}

impl Cells for rusqlite::Row<'_> {
    fn text(&self, index: usize) -> sqlx::Result<Option<&str>> {
        cell(self, index, |value| value.as_str().ok())
    }

    fn digest(&self, index: usize) -> sqlx::Result<Option<TokenDigest>> {
        cell(self, index, |value| {
            value.as_blob().ok()?.try_into().ok().map(TokenDigest::from_bytes)
        })
    }

    fn integer(&self, index: usize) -> sqlx::Result<Option<i64>> {
        cell(self, index, |value| value.as_i64().ok())
    }

    fn boolean(&self, index: usize) -> sqlx::Result<Option<bool>> {
        Ok(self.integer(index)?.map(|number| number != 0))
    }

    fn uuid(&self, index: usize) -> sqlx::Result<Option<Uuid>> {
        cell(self, index, |value| Uuid::from_slice(value.as_blob().ok()?).ok())
    }

    fn time(&self, index: usize) -> sqlx::Result<Option<Timestamp>> {
        cell(self, index, time)
    }

    fn json(&self, index: usize) -> sqlx::Result<Option<Json>> {
        cell(self, index, |value| serde_json::from_slice(value.as_bytes().ok()?).ok())
    }
}
