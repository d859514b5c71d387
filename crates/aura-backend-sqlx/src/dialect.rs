use aura_core::Timestamp;
use aura_core::chrono::SecondsFormat;
use sea_query::{
    MysqlQueryBuilder, PostgresQueryBuilder, QueryStatementWriter, SchemaStatementBuilder,
    SqliteQueryBuilder, Value, Values,
};

/// A kind of SQL database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
    /// MySQL 8 or MariaDB.
    MySql,
}

macro_rules! with_builder {
    ($dialect:expr, $statement:ident.$method:ident) => {
        match $dialect {
            Dialect::Sqlite => $statement.$method(SqliteQueryBuilder),
            Dialect::Postgres => $statement.$method(PostgresQueryBuilder),
            Dialect::MySql => $statement.$method(MysqlQueryBuilder),
        }
    };
}

impl Dialect {
    /// A statement with placeholders, and the values to bind to them.
    pub(crate) fn build(self, statement: &impl QueryStatementWriter) -> (String, Values) {
        let (sql, values) = with_builder!(self, statement.build);
        (sql, Values(values.into_iter().map(|value| self.bindable(value)).collect()))
    }

    /// A statement with its values written in, for a migration script. No user's text comes here.
    pub(crate) fn inline(self, statement: &impl QueryStatementWriter) -> String {
        with_builder!(self, statement.to_string)
    }

    pub(crate) fn quote(self, name: &str) -> String {
        let mark = if self == Self::MySql { "`" } else { "\"" };
        format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
    }

    pub(crate) fn ddl(self, statement: &impl SchemaStatementBuilder) -> String {
        with_builder!(self, statement.build)
    }

    /// MySQL's `DATETIME` has no zone, so UTC goes in as it is whatever zone the connection has.
    fn bindable(self, value: Value) -> Value {
        match (self, value) {
            (Self::Sqlite, Value::ChronoDateTimeUtc(time)) => time.map(sortable_text).into(),
            (Self::MySql, Value::ChronoDateTimeUtc(time)) => time.map(|t| t.naive_utc()).into(),
            (_, value) => value,
        }
    }

    /// A value as it is written in a column's `DEFAULT`.
    pub(crate) fn literal(self, value: Value) -> Value {
        match (self, self.bindable(value)) {
            (Self::Sqlite | Self::MySql, Value::Uuid(Some(id))) => id.as_bytes().to_vec().into(),
            (_, Value::Json(Some(json))) => json.to_string().into(),
            (_, value) => value,
        }
    }
}

/// SQLite compares times as text, which is right only when all have the same width.
fn sortable_text(time: Timestamp) -> String {
    time.to_rfc3339_opts(SecondsFormat::Micros, true)
}
