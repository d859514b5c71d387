//! The three sqlx drivers behind one set of types.

use std::pin::Pin;

use aura_core::serde_json::Value as Json;
use aura_core::uuid::Uuid;
use aura_core::{FieldKind, FieldValue, Timestamp, TokenDigest, User};
use sea_query::{Value, Values};
use sea_query_sqlx::SqlxValues;
use sqlx::pool::PoolConnection;
use sqlx::{Connection as _, Row as _, SqlStr};

use crate::Dialect;
use crate::failure::Fault;
use crate::new_user_hook::ErasedHook;

/// A boxed future. sqlx's futures are deeply nested, and unboxed they would exceed rustc's
/// recursion limit in an optimised build of this crate or the app.
pub(crate) type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// Runs the same code on whichever driver a value holds. `$driver` names that driver's type.
macro_rules! each {
    ($enum:ident: $value:expr, $inner:ident => $body:expr) => {
        each!($enum: $value, $inner, _Driver => $body)
    };
    ($enum:ident: $value:expr, $inner:ident, $driver:ident => $body:expr) => {
        match $value {
            #[cfg(feature = "sqlite")]
            $enum::Sqlite($inner) => {
                type $driver = sqlx::Sqlite;
                $body
            }
            #[cfg(feature = "postgres")]
            $enum::Postgres($inner) => {
                type $driver = sqlx::Postgres;
                $body
            }
            #[cfg(feature = "mysql")]
            $enum::MySql($inner) => {
                type $driver = sqlx::MySql;
                $body
            }
        }
    };
}

trait Wrap: sqlx::Database {
    const DIALECT: Dialect;
    fn connection(inner: PoolConnection<Self>) -> Connection;
    fn row(row: Self::Row) -> Row;
}

macro_rules! drivers {
    ($($feature:literal $driver:ident),*) => {
        #[derive(Clone)]
        pub(crate) enum Pool {
            $(#[cfg(feature = $feature)] $driver(sqlx::Pool<sqlx::$driver>),)*
        }

        pub(crate) enum Connection {
            $(#[cfg(feature = $feature)] $driver(PoolConnection<sqlx::$driver>),)*
        }

        pub(crate) enum Row {
            $(#[cfg(feature = $feature)] $driver(<sqlx::$driver as sqlx::Database>::Row),)*
        }

        $(
            #[cfg(feature = $feature)]
            impl Wrap for sqlx::$driver {
                const DIALECT: Dialect = Dialect::$driver;

                fn connection(inner: PoolConnection<Self>) -> Connection {
                    Connection::$driver(inner)
                }

                fn row(row: Self::Row) -> Row {
                    Row::$driver(row)
                }
            }

            #[cfg(feature = $feature)]
            impl From<sqlx::Pool<sqlx::$driver>> for crate::Database {
                fn from(pool: sqlx::Pool<sqlx::$driver>) -> Self {
                    Self::on(Pool::$driver(pool))
                }
            }
        )*
    };
}

drivers!("sqlite" Sqlite, "postgres" Postgres, "mysql" MySql);

impl Pool {
    pub(crate) fn dialect(&self) -> Dialect {
        each!(Pool: self, _pool, Driver => Driver::DIALECT)
    }

    pub(crate) fn acquire(&self) -> Boxed<'_, sqlx::Result<Connection>> {
        each!(Pool: self, pool, Driver => Box::pin(async { pool.acquire().await.map(Driver::connection) }))
    }

    pub(crate) fn max_connections(&self) -> u32 {
        each!(Pool: self, pool => pool.options().get_max_connections())
    }

    pub(crate) fn open_connections(&self) -> u32 {
        each!(Pool: self, pool => pool.size())
    }

    pub(crate) fn idle_connections(&self) -> usize {
        each!(Pool: self, pool => pool.num_idle())
    }

    /// Closes the idle connections, without waiting for their server.
    pub(crate) fn close_idle(&self) {
        let count = self.open_connections() as usize;
        each!(Pool: self, pool => {
            for mut idle in std::iter::from_fn(|| pool.try_acquire()).take(count) {
                idle.close_on_drop();
            }
        })
    }

    /// The `options` that a PostgreSQL pool sends when it connects.
    pub(crate) fn startup_options(&self) -> Option<String> {
        match self {
            #[cfg(feature = "postgres")]
            Self::Postgres(pool) => pool.connect_options().get_options().map(str::to_owned),
            #[allow(unreachable_patterns, reason = "reached only with another driver")]
            _ => None,
        }
    }
}

/// What can be sent on a connection.
pub(crate) enum Request {
    /// A statement with bound values, whose affected rows are counted.
    Execute(SqlStr, Values),
    /// A statement with bound values, whose rows are read.
    Fetch(SqlStr, Values),
    /// Several statements in one round trip, none prepared. A server answers these in text.
    Script(SqlStr),
}

#[derive(Default)]
pub(crate) struct Reply {
    pub(crate) rows: Vec<Row>,
    pub(crate) affected: u64,
}

/// A named PostgreSQL statement belongs to one server connection, and a pooler may give the next
/// transaction another, where that name is missing or is some other client's statement.
fn query<DB: Wrap + sqlx::database::HasStatementCache>(
    sql: SqlStr,
    values: Values,
) -> sqlx::query::Query<'static, DB, SqlxValues>
where
    SqlxValues: sqlx::IntoArguments<DB>,
{
    sqlx::query_with(sql, SqlxValues(values)).persistent(DB::DIALECT != Dialect::Postgres)
}

impl Connection {
    pub(crate) fn dialect(&self) -> Dialect {
        each!(Connection: self, _inner, Driver => Driver::DIALECT)
    }

    pub(crate) async fn send(&mut self, request: Request) -> sqlx::Result<Reply> {
        each!(Connection: self, inner, Driver => {
            let rows = match request {
                Request::Execute(sql, values) => {
                    let done = query::<Driver>(sql, values).execute(&mut **inner).await?;
                    return Ok(Reply { affected: done.rows_affected(), ..Reply::default() });
                }
                Request::Fetch(sql, values) => {
                    query::<Driver>(sql, values).fetch_all(&mut **inner).await?
                }
                Request::Script(sql) => sqlx::raw_sql(sql).fetch_all(&mut **inner).await?,
            };
            Ok(Reply { rows: rows.into_iter().map(Driver::row).collect(), affected: 0 })
        })
    }

    /// Runs the app's hook in the open transaction, and commits if `check` then finds a row.
    /// Otherwise it rolls back. The outer error is of a transaction whose state is not known.
    pub(crate) async fn commit_after_hook(
        &mut self,
        hook: &dyn ErasedHook,
        user: &User,
        (check, values): (SqlStr, Values),
    ) -> sqlx::Result<sqlx::Result<()>> {
        each!(Connection: self, inner, Driver => {
            // This tells sqlx of the transaction, so that a `begin` in the hook is a savepoint.
            let mut transaction = inner.begin_with("SELECT 1").await?;
            let mut outcome = hook.call(&mut *transaction, user).await.map_err(Fault::in_hook);
            if outcome.is_ok() {
                // A hook that swallows an error can leave the transaction rolled back.
                let found = query::<Driver>(check, values).fetch_one(&mut *transaction).await;
                outcome = found.map(drop);
            }
            match outcome {
                Ok(()) => transaction.commit().await.map(Ok),
                Err(error) => transaction.rollback().await.map(|()| Err(error)),
            }
        })
    }

    /// Makes a drop close this connection.
    pub(crate) fn close_on_drop(&mut self) {
        each!(Connection: self, inner => inner.close_on_drop())
    }

    /// Puts this connection back in its pool, as a drop would. sqlx pings it first, with no time
    /// limit, and dropping the future is the only way to give up on that.
    pub(crate) fn release(mut self) -> Boxed<'static, ()> {
        each!(Connection: &mut self, inner => Box::pin(inner.return_to_pool()))
    }
}

/// The columns of one row.
pub(crate) trait Cells {
    fn text(&self, index: usize) -> sqlx::Result<Option<&str>>;
    fn digest(&self, index: usize) -> sqlx::Result<Option<TokenDigest>>;
    fn integer(&self, index: usize) -> sqlx::Result<Option<i64>>;
    fn boolean(&self, index: usize) -> sqlx::Result<Option<bool>>;
    fn uuid(&self, index: usize) -> sqlx::Result<Option<Uuid>>;
    fn time(&self, index: usize) -> sqlx::Result<Option<Timestamp>>;
    fn json(&self, index: usize) -> sqlx::Result<Option<Json>>;

    fn value(&self, index: usize, kind: FieldKind) -> sqlx::Result<Option<FieldValue>> {
        Ok(match kind {
            FieldKind::Integer => self.integer(index)?.map(FieldValue::Integer),
            FieldKind::Boolean => self.boolean(index)?.map(FieldValue::Boolean),
            FieldKind::Time => self.time(index)?.map(FieldValue::Time),
            FieldKind::Uuid => self.uuid(index)?.map(FieldValue::Uuid),
            FieldKind::Json => self.json(index)?.map(FieldValue::Json),
            FieldKind::Digest => self.digest(index)?.map(FieldValue::Digest),
            _ => self.text(index)?.map(|text| FieldValue::Text(text.to_owned())),
        })
    }
}

/// A value to bind on SQLite, by either of its drivers.
pub(crate) enum Bound<'a> {
    Bytes(&'a [u8]),
    Text(&'a str),
    Integer(i64),
}

impl From<Bound<'_>> for Value {
    fn from(bound: Bound<'_>) -> Self {
        match bound {
            Bound::Bytes(bytes) => bytes.into(),
            Bound::Text(text) => text.into(),
            Bound::Integer(number) => number.into(),
        }
    }
}

macro_rules! decoded_by_sqlx {
    ($($name:ident: $type:ty,)*) => {$(
        fn $name(&self, index: usize) -> sqlx::Result<Option<$type>> {
            each!(Row: self, row => row.try_get_unchecked(index))
        }
    )*};
}

/// Column types are checked once, by the migration, rather than on every row.
impl Cells for Row {
    decoded_by_sqlx! {
        text: &str,
        integer: i64,
        boolean: bool,
        uuid: Uuid,
        time: Timestamp,
        json: Json,
    }

    fn digest(&self, index: usize) -> sqlx::Result<Option<TokenDigest>> {
        let bytes: Option<Vec<u8>> = each!(Row: self, row => row.try_get_unchecked(index))?;
        let wrong_length = |_| sqlx::Error::Decode("a digest is not 32 bytes".into());
        bytes
            .map(|bytes| bytes.try_into().map(TokenDigest::from_bytes).map_err(wrong_length))
            .transpose()
    }
}
