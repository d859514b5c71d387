//! The three sqlx drivers behind one set of types.

use std::any::Any;

use aura_core::Timestamp;
use aura_core::serde_json::Value as Json;
use aura_core::uuid::Uuid;
use sea_query::{QueryStatementWriter, Values};
use sea_query_sqlx::SqlxValues;
use sqlx::pool::PoolConnection;
use sqlx::{AssertSqlSafe, Row as _, SqlSafeStr, Transaction};

use crate::Dialect;
use crate::finish::finish;

/// Runs the same code on whichever driver a value holds.
macro_rules! each {
    ($enum:ident: $value:expr, $inner:ident => $body:expr) => {
        each!($enum: $value, $inner, _Driver => $body)
    };
    // `$wrap` names the matching variant of a second enum, through `Wrap`.
    ($enum:ident: $value:expr, $inner:ident, $wrap:ident => $body:expr) => {
        match $value {
            #[cfg(feature = "sqlite")]
            $enum::Sqlite($inner) => {
                type $wrap = sqlx::Sqlite;
                $body
            }
            #[cfg(feature = "postgres")]
            $enum::Postgres($inner) => {
                type $wrap = sqlx::Postgres;
                $body
            }
            #[cfg(feature = "mysql")]
            $enum::MySql($inner) => {
                type $wrap = sqlx::MySql;
                $body
            }
        }
    };
}

/// Runs a statement on the driver's own connection: on MySQL, to its end whatever happens.
macro_rules! run {
    ($held:ident, $driver:ident, $raw:ident => $statement:expr) => {
        if $driver::DIALECT == Dialect::MySql {
            let mut lent = std::mem::replace($held, Held::Lent);
            let outcome;
            (outcome, *$held) = finish(async move {
                let outcome = match lent.raw() {
                    Ok($raw) => $statement.await,
                    Err(error) => Err(error),
                };
                (outcome, lent)
            })
            .await;
            outcome
        } else {
            let $raw = $held.raw()?;
            $statement.await
        }
    };
}

trait Wrap: sqlx::Database {
    const DIALECT: Dialect;
    fn conn(held: Held<Self>) -> Conn;
    fn row(row: Self::Row) -> Row;
}

macro_rules! drivers {
    ($($feature:literal $driver:ident),*) => {
        #[derive(Clone)]
        pub(crate) enum Pool {
            $(#[cfg(feature = $feature)] $driver(sqlx::Pool<sqlx::$driver>),)*
        }

        /// A connection, in a transaction or not. Dropping it rolls a transaction back.
        pub(crate) enum Conn {
            $(#[cfg(feature = $feature)] $driver(Held<sqlx::$driver>),)*
        }

        pub(crate) enum Row {
            $(#[cfg(feature = $feature)] $driver(<sqlx::$driver as sqlx::Database>::Row),)*
        }

        $(
            #[cfg(feature = $feature)]
            impl Wrap for sqlx::$driver {
                const DIALECT: Dialect = Dialect::$driver;

                fn conn(held: Held<Self>) -> Conn {
                    Conn::$driver(held)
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

pub(crate) enum Held<DB: sqlx::Database> {
    Plain(PoolConnection<DB>),
    Transaction(Transaction<'static, DB>),
    /// It is with a statement, and stays there if that statement's caller is dropped.
    Lent,
}

impl<DB: sqlx::Database> Held<DB> {
    fn raw(&mut self) -> sqlx::Result<&mut DB::Connection> {
        match self {
            Self::Plain(conn) => Ok(conn),
            Self::Transaction(transaction) => Ok(transaction),
            Self::Lent => Err(sqlx::Error::WorkerCrashed),
        }
    }
}

impl Pool {
    pub(crate) fn dialect(&self) -> Dialect {
        each!(Pool: self, _pool, Driver => Driver::DIALECT)
    }

    pub(crate) async fn acquire(&self) -> sqlx::Result<Conn> {
        each!(Pool: self, pool, Driver => Ok(Driver::conn(Held::Plain(pool.acquire().await?))))
    }

    /// Starts a transaction that will write.
    pub(crate) async fn begin(&self) -> sqlx::Result<Conn> {
        self.begin_with(match self.dialect() {
            // A reader that turns writer would fail instead of waiting its turn.
            Dialect::Sqlite => "BEGIN IMMEDIATE",
            // Under a stricter default, rows written while we waited for a lock would stay unseen.
            Dialect::Postgres => "BEGIN ISOLATION LEVEL READ COMMITTED",
            Dialect::MySql => "BEGIN",
        })
        .await
    }

    /// Starts a transaction whose reads all see the same moment.
    #[cfg(feature = "bulk")]
    pub(crate) async fn begin_snapshot(&self) -> sqlx::Result<Conn> {
        self.begin_with(match self.dialect() {
            Dialect::Sqlite => "BEGIN",
            Dialect::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            Dialect::MySql => {
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; START TRANSACTION READ ONLY"
            }
        })
        .await
    }

    async fn begin_with(&self, begin: &'static str) -> sqlx::Result<Conn> {
        each!(Pool: self, pool, Driver => {
            // Dropped halfway, sqlx's MySQL `begin` would return a connection to the pool with a
            // transaction open, and its next users would read a frozen snapshot.
            let transaction = finish(Transaction::begin(pool.acquire().await?, Some(begin.into_sql_str()))).await?;
            Ok(Driver::conn(Held::Transaction(transaction)))
        })
    }
}

impl Conn {
    pub(crate) fn dialect(&self) -> Dialect {
        each!(Conn: self, _held, Driver => Driver::DIALECT)
    }

    /// Runs a statement and counts the rows it affected. MySQL may leave out a row that an
    /// `UPDATE` matched without changing, so only the count of a real change means anything.
    pub(crate) async fn execute(&mut self, statement: &impl Statement) -> sqlx::Result<u64> {
        let (sql, values) = self.dialect().build(statement);
        let (sql, values) = (AssertSqlSafe(sql), SqlxValues(values));
        each!(Conn: self, held, Driver => {
            Ok(run!(held, Driver, raw => sqlx::query_with(sql, values).execute(raw))?.rows_affected())
        })
    }

    pub(crate) async fn fetch(&mut self, statement: &impl Statement) -> sqlx::Result<Vec<Row>> {
        let (sql, values) = self.dialect().build(statement);
        self.fetch_sql(AssertSqlSafe(sql), values).await
    }

    pub(crate) async fn fetch_sql(
        &mut self,
        sql: impl SqlSafeStr + Send,
        values: Values,
    ) -> sqlx::Result<Vec<Row>> {
        let (sql, values) = (sql.into_sql_str(), SqlxValues(values));
        each!(Conn: self, held, Driver => {
            let rows = run!(held, Driver, raw => sqlx::query_with(sql, values).fetch_all(raw))?;
            Ok(rows.into_iter().map(Driver::row).collect())
        })
    }

    /// Runs one statement of a migration.
    pub(crate) async fn execute_ddl(&mut self, sql: String) -> sqlx::Result<()> {
        each!(Conn: self, held, Driver => {
            run!(held, Driver, raw => sqlx::raw_sql(AssertSqlSafe(sql)).execute(raw)).map(drop)
        })
    }

    pub(crate) async fn commit(self) -> sqlx::Result<()> {
        each!(Conn: self, held => match held {
            Held::Plain(_) => Ok(()),
            Held::Transaction(transaction) => finish(transaction.commit()).await,
            Held::Lent => Err(sqlx::Error::WorkerCrashed),
        })
    }

    /// Keeps this connection from going back to its pool.
    pub(crate) fn close_on_drop(&mut self) {
        each!(Conn: self, held => if let Held::Plain(conn) = held {
            conn.close_on_drop();
        })
    }

    /// The driver's own connection.
    pub(crate) fn as_any(&mut self) -> sqlx::Result<&mut (dyn Any + Send)> {
        each!(Conn: self, held => Ok(held.raw()?))
    }
}

pub(crate) trait Statement: QueryStatementWriter + Sync {}

impl<T: QueryStatementWriter + Sync> Statement for T {}

macro_rules! getters {
    ($($name:ident: $type:ty,)*) => {
        /// The columns of one row.
        pub(crate) trait Cells {$(
            fn $name(&self, index: usize) -> sqlx::Result<Option<$type>>;
        )*}

        /// Column types are checked once, by the migration, rather than on every row.
        impl Cells for Row {$(
            fn $name(&self, index: usize) -> sqlx::Result<Option<$type>> {
                each!(Row: self, row => row.try_get_unchecked(index))
            }
        )*}
    };
}

getters! {
    text: &str,
    bytes: &[u8],
    integer: i64,
    boolean: bool,
    uuid: Uuid,
    time: Timestamp,
    json: Json,
}
