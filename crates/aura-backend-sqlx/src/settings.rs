//! The SQL that opens and closes a transaction, with every server setting that our statements rely
//! on. No setting outlasts the transaction, because the connection may be shared with the app or
//! through a pooler.

use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use crate::Dialect;

/// What a transaction is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Read,
    Write,
    Migration,
    /// Reads that all see the same moment.
    #[cfg_attr(not(feature = "bulk"), allow(dead_code))]
    Snapshot,
}

/// The limits that the server enforces, so that they hold even if this process vanishes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) statement: Duration,
    /// One wait for a lock. It is short, and the transaction is tried again, so that a waiter keeps
    /// neither a connection nor a place in the lock's queue from others.
    pub(crate) lock: Duration,
    /// The pause between two statements.
    pub(crate) idle: Duration,
}

/// What varies with the server or the URL.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) dialect: Dialect,
    /// The PostgreSQL search path that the URL asks for. The app's triggers may rely on it.
    pub(crate) search_path: Option<Arc<[String]>>,
    /// Whether MySQL logs statements for replication, which rules out `READ COMMITTED`.
    pub(crate) logs_statements: bool,
    /// What this MySQL calls the variable that makes new transactions read-only.
    pub(crate) read_only_variable: &'static str,
}

type Value = fn(&Limits) -> String;

/// The session variables that we set on MySQL.
const MYSQL_VARIABLES: [(&str, Value); 9] = [
    ("sql_mode", |_| "'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'".into()),
    ("sql_select_limit", |_| u64::MAX.to_string()),
    ("sql_big_selects", |_| "1".into()),
    ("sql_safe_updates", |_| "0".into()),
    ("foreign_key_checks", |_| "1".into()),
    ("unique_checks", |_| "1".into()),
    ("innodb_lock_wait_timeout", |limits| whole_seconds(limits.lock)),
    ("lock_wait_timeout", |limits| whole_seconds(limits.lock)),
    ("wait_timeout", |limits| whole_seconds(limits.idle)),
];

/// A plain commit, even if the server's `completion_type` would chain or disconnect.
const MYSQL_COMMIT: &str = "COMMIT AND NO CHAIN NO RELEASE";

impl Settings {
    /// Opens a transaction. On a server, its last row is for
    /// [`read_only_flags`](Self::read_only_flags).
    pub(crate) fn begin(&self, purpose: Purpose, limits: &Limits) -> Option<String> {
        match (self.dialect, purpose) {
            (Dialect::Sqlite, Purpose::Read) => None,
            (Dialect::Sqlite, Purpose::Snapshot) => Some("BEGIN".into()),
            // Takes the write lock first. Upgrading a read transaction fails instead of waiting for
            // it.
            (Dialect::Sqlite, _) => Some("BEGIN IMMEDIATE".into()),
            (Dialect::Postgres, _) => Some(self.begin_postgres(purpose, limits)),
            (Dialect::MySql, _) => Some(self.begin_mysql(purpose, limits)),
        }
    }

    /// How many columns that row has. Each is `0` or `off` on a primary.
    pub(crate) fn read_only_flags(&self) -> usize {
        if self.dialect == Dialect::MySql { 3 } else { 1 }
    }

    fn begin_postgres(&self, purpose: Purpose, limits: &Limits) -> String {
        // Under a stricter level, rows written while we waited for a lock would stay unseen.
        let level = if purpose == Purpose::Snapshot { "REPEATABLE READ" } else { "READ COMMITTED" };
        let mut sql = format!(
            "BEGIN ISOLATION LEVEL {level}; SET LOCAL statement_timeout = {}; \
             SET LOCAL lock_timeout = {}; SET LOCAL idle_in_transaction_session_timeout = {}; ",
            limits.statement.as_millis(),
            limits.lock.as_millis(),
            limits.idle.as_millis(),
        );
        if let Some(path) = &self.search_path {
            sql += &set_search_path(path);
        }
        if purpose == Purpose::Migration {
            // For the quotation marks in a column's default.
            sql += "SET LOCAL backslash_quote = safe_encoding; ";
        }
        if matches!(purpose, Purpose::Migration | Purpose::Snapshot) {
            // Only PostgreSQL 17 and later have this one.
            sql += "SELECT set_config(name, '0', true) FROM pg_settings \
                    WHERE name = 'transaction_timeout'; ";
        }
        sql + "SHOW transaction_read_only"
    }

    fn begin_mysql(&self, purpose: Purpose, limits: &Limits) -> String {
        // With `autocommit` off, the connection's last user has left a transaction open.
        // `START TRANSACTION` would commit it too, but the level must be set before that.
        let mut sql = format!("{MYSQL_COMMIT}; SET ");
        for (name, value) in MYSQL_VARIABLES {
            let _ = write!(sql, "@aura_{name} = @@{name}, @@{name} = {}, ", value(limits));
        }
        let repeatable = purpose == Purpose::Snapshot || self.logs_statements;
        // MySQL runs only the `/*!` comment, and MariaDB only the `/*M!` one.
        let _ = write!(
            sql,
            "/*!80000 @aura_time = @@max_execution_time, @@max_execution_time = {} */ \
             /*M! @aura_time = @@max_statement_time, @@max_statement_time = {} */; \
             SET {}TRANSACTION ISOLATION LEVEL {}, READ WRITE; START TRANSACTION; \
             SELECT @@global.read_only, @@global.innodb_read_only, @@global.{}",
            limits.statement.as_millis(),
            whole_seconds(limits.statement),
            // Each statement of a migration is a transaction, and its connection is closed after.
            if purpose == Purpose::Migration { "SESSION " } else { "" },
            if repeatable { "REPEATABLE READ" } else { "READ COMMITTED" },
            self.read_only_variable,
        );
        sql
    }

    pub(crate) fn commit(&self) -> &'static str {
        if self.dialect == Dialect::MySql { MYSQL_COMMIT } else { "COMMIT" }
    }

    /// Ends a transaction that was not committed, and puts MySQL's variables back as they were.
    pub(crate) fn clean_up(&self, purpose: Purpose) -> String {
        // A read ends with `COMMIT`, so that it does not inflate the server's rollback metric.
        let end = if purpose == Purpose::Read { "COMMIT" } else { "ROLLBACK" };
        if self.dialect != Dialect::MySql {
            return end.into();
        }
        let mut sql = format!("{end} AND NO CHAIN NO RELEASE; SET ");
        for (name, _) in MYSQL_VARIABLES {
            let _ = write!(sql, "@@{name} = @aura_{name}, ");
        }
        sql + "/*!80000 @@max_execution_time = @aura_time */ /*M! @@max_statement_time = @aura_time */"
    }

    /// Restores the connection's own `sql_mode`, so that the app's hook runs as its other SQL does.
    pub(crate) fn before_hook(&self) -> Option<&'static str> {
        (self.dialect == Dialect::MySql).then_some("SET @@sql_mode = @aura_sql_mode")
    }

    /// What stands before the session lookup. Its answer is read as text, and for its few scattered
    /// rows a bitmap scan is only slower.
    pub(crate) fn before_lookup(&self) -> &'static str {
        match self.dialect {
            Dialect::Postgres => {
                "SET LOCAL bytea_output = hex; SET LOCAL DateStyle = ISO; \
                 SET LOCAL TimeZone = 'UTC'; SET LOCAL enable_bitmapscan = off; "
            }
            _ => "",
        }
    }
}

fn whole_seconds(limit: Duration) -> String {
    limit.as_millis().div_ceil(1000).to_string()
}

pub(crate) fn set_search_path(path: &[String]) -> String {
    let names: Vec<_> =
        path.iter().map(|name| format!("\"{}\"", name.replace('"', "\"\""))).collect();
    format!("SET LOCAL search_path = {}; ", names.join(", "))
}
