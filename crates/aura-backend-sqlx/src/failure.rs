//! What a database's error means: whether to try again, and what to tell the caller if not.

use std::fmt;

use aura_core::BackendError;
use sqlx::error::{DatabaseError, ErrorKind};

use crate::Dialect;
use crate::tables::Tables;

/// A failure that we find ourselves. It travels inside an [`sqlx::Error`].
#[derive(Debug)]
pub(crate) enum Fault {
    /// A connection gave no answer in time.
    Silent,
    /// The server takes no writes, so it may be a stale copy.
    ReadOnly,
    /// Another transaction wrote first.
    LostRace,
    /// The app's rules or locks stopped a deletion, and the next try makes tombstones.
    DeletionRefused,
    /// Another instance is migrating.
    MigrationLockHeld,
    /// The error of the app's `NewUserHook`.
    InHook(sqlx::Error),
    /// The caller's error, as it stands.
    Final(BackendError),
}

impl Fault {
    pub(crate) fn in_hook(error: sqlx::Error) -> sqlx::Error {
        Self::InHook(error).into()
    }

    pub(crate) fn of(error: &sqlx::Error) -> Option<&Self> {
        let sqlx::Error::Io(error) = error else { return None };
        error.get_ref()?.downcast_ref()
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Silent => f.write_str("a connection gave no answer"),
            Self::ReadOnly => f.write_str(
                "the server is read-only: a standby, a replica or a former primary, where a \
                 revoked session could still pass; connect to the primary",
            ),
            Self::LostRace => f.write_str("other transactions kept writing the same row"),
            Self::DeletionRefused => f.write_str("a deletion was refused"),
            Self::MigrationLockHeld => f.write_str("another instance holds the migration lock"),
            Self::InHook(error) => write!(f, "`NewUserHook`: {}", describe(error)),
            Self::Final(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Fault {}

impl From<Fault> for sqlx::Error {
    fn from(fault: Fault) -> Self {
        Self::Io(std::io::Error::other(fault))
    }
}

/// Why a transaction failed, where a new one may succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transient {
    /// A deadlock, a serialization failure, or a statement that the server must plan again.
    Conflict,
    /// A wait for a lock ran out.
    Locked,
    /// The statement was cancelled, or ran out of time.
    Cancelled,
    /// The connection was lost, could not be made, or is of no more use.
    Disconnected,
    /// See [`Fault::ReadOnly`].
    ReadOnly,
}

impl Transient {
    pub(crate) fn of(error: &sqlx::Error, dialect: Dialect) -> Option<Self> {
        match (Fault::of(error), error) {
            (Some(Fault::Silent), _) => Some(Self::Disconnected),
            (Some(Fault::ReadOnly), _) => Some(Self::ReadOnly),
            (Some(Fault::LostRace | Fault::DeletionRefused), _) => Some(Self::Conflict),
            (Some(Fault::MigrationLockHeld), _) => Some(Self::Locked),
            // Any other error may be of the hook's own I/O. A lost connection fails the rollback.
            (Some(Fault::InHook(error)), _) => Self::of(error, dialect)
                .filter(|cause| matches!(cause, Self::Conflict | Self::Locked)),
            (Some(Fault::Final(_)), _) => None,
            (None, sqlx::Error::Io(_) | sqlx::Error::PoolTimedOut) => Some(Self::Disconnected),
            (None, sqlx::Error::Database(error)) => match dialect {
                Dialect::Sqlite => Self::of_sqlite(&**error),
                Dialect::Postgres => Self::of_postgres(&**error),
                Dialect::MySql => Self::of_mysql(&**error),
            },
            _ => None,
        }
    }

    /// Whether the connection must be closed. Others to the same server are then suspect too.
    pub(crate) fn ends_connection(self) -> bool {
        matches!(self, Self::Disconnected | Self::ReadOnly)
    }

    fn of_sqlite(error: &dyn DatabaseError) -> Option<Self> {
        const BUSY: i32 = 5;
        const LOCKED: i32 = 6;
        matches!(error.code()?.parse::<i32>().ok()? & 0xff, BUSY | LOCKED).then_some(Self::Locked)
    }

    fn of_postgres(error: &dyn DatabaseError) -> Option<Self> {
        Some(match &*error.code()? {
            "40001" | "40P01" | "26000" => Self::Conflict,
            "0A000" if error.message().contains("cached plan") => Self::Conflict,
            "55P03" => Self::Locked,
            "57014" => Self::Cancelled,
            "25006" => Self::ReadOnly,
            // A shutdown, a killed backend, an idle timeout, too many connections.
            "57P01" | "57P02" | "57P03" | "57P05" | "25P03" | "25P04" | "53300" => {
                Self::Disconnected
            }
            // PgBouncer gives all its errors a code of this class.
            code if code.starts_with("08") && pooler_advice(error).is_none() => Self::Disconnected,
            _ => return None,
        })
    }

    fn of_mysql(error: &dyn DatabaseError) -> Option<Self> {
        Some(match mysql_number(error)? {
            // A deadlock, a snapshot or Group Replication conflict, a table that has changed.
            1213 | 1020 | 3101 | 1412 | 1615 => Self::Conflict,
            1205 => Self::Locked,
            1317 | 1969 | 3024 => Self::Cancelled,
            1290 | 1836 => Self::ReadOnly,
            // Killed, idle for too long, or too many connections.
            1927 | 4031 | 1040 | 1203 | 1226 => Self::Disconnected,
            // A prepared statement is unknown, or there are too many. Closing frees them.
            1243 | 1461 => Self::Disconnected,
            _ if error.code().as_deref() == Some("08S01") => Self::Disconnected,
            _ => return None,
        })
    }
}

/// Converts an error for the caller. Only its message is kept, because its `Debug` output can quote
/// a whole row.
pub(crate) fn translate(error: &sqlx::Error, tables: &Tables) -> BackendError {
    match (Fault::of(error), error.as_database_error()) {
        (Some(Fault::Final(error)), _) => error.clone(),
        (Some(Fault::InHook(inner)), _) => match translate(inner, tables) {
            conflict @ (BackendError::Duplicate(_) | BackendError::Conflict(_)) => conflict,
            _ => BackendError::unavailable(describe(error)),
        },
        (_, Some(cause)) if cause.is_unique_violation() => {
            BackendError::Duplicate(tables.unique(error))
        }
        (_, Some(cause)) => match (broken_rule(cause), schema_advice(cause)) {
            (Some(rule), _) => BackendError::Conflict(match cause.constraint() {
                Some(name) => format!("{rule} `{name}`"),
                None => rule.to_owned(),
            }),
            (_, Some(advice)) => BackendError::Schema(format!("{}; {advice}", cause.message())),
            _ => BackendError::unavailable(describe(error)),
        },
        _ => BackendError::unavailable(describe(error)),
    }
}

/// The error in a sentence, with advice where its own words would mislead.
pub(crate) fn describe(error: &sqlx::Error) -> String {
    match (Fault::of(error), error.as_database_error()) {
        (Some(fault), _) => fault.to_string(),
        // MySQL's message would quote the value.
        (_, Some(cause)) if cause.is_unique_violation() => "stored rows share a value".to_owned(),
        (_, Some(cause)) => match pooler_advice(cause) {
            Some(advice) => format!("{}; {advice}", cause.message()),
            None => cause.message().to_owned(),
        },
        _ => error.to_string(),
    }
}

pub(crate) fn is_foreign_key_violation(error: &dyn DatabaseError) -> bool {
    // `ON DELETE RESTRICT` has a trigger's code in SQLite, and its own from PostgreSQL 18.
    error.is_foreign_key_violation()
        || error.message() == "FOREIGN KEY constraint failed"
        || error.code().as_deref() == Some("23001")
}

pub(crate) fn is_permission_denied(error: &dyn DatabaseError) -> bool {
    error.code().as_deref() == Some("42501") || matches!(mysql_number(error), Some(1142 | 1143))
}

/// Which kind of the app's constraints rejected a write. The database's message is not used, since
/// a trigger's may quote a value.
fn broken_rule(error: &dyn DatabaseError) -> Option<&'static str> {
    const SQLITE_TRIGGER: &str = "1811";
    match (error.kind(), error.code().as_deref()) {
        _ if is_foreign_key_violation(error) => Some("a foreign key"),
        (ErrorKind::CheckViolation, _) => Some("a check constraint"),
        (ErrorKind::ExclusionViolation, _) => Some("an exclusion constraint"),
        (_, Some("P0001" | "45000" | SQLITE_TRIGGER)) => Some("a trigger"),
        _ => (is_raised(error) || mysql_number(error) == Some(1644)).then_some("a trigger"),
    }
}

fn schema_advice(error: &dyn DatabaseError) -> Option<&'static str> {
    let missing = matches!(error.code().as_deref(), Some("42P01" | "42703" | "42S02" | "42S22"))
        || ["no such table", "no such column"].iter().any(|text| error.message().starts_with(text));
    if missing {
        Some("call `create_tables` at start, after declaring any extra fields")
    } else if error.message().contains("row-level security") {
        Some("connect as the table's owner, or give this role a policy for every row")
    } else if is_permission_denied(error) {
        Some(
            "the database user needs SELECT on `aura_migrations`, and SELECT, INSERT, UPDATE and \
             DELETE on Aura's other tables and those of plugins",
        )
    } else if error.kind() == ErrorKind::NotNullViolation {
        Some("give that column a default, let it be null, or declare it as an extra field")
    } else if error.code().as_deref() == Some("22P05") {
        Some("the database's encoding must be UTF8")
    } else {
        None
    }
}

fn pooler_advice(error: &dyn DatabaseError) -> Option<&'static str> {
    let says = |words: &str| error.message().contains(words);
    if says("unsupported startup parameter") && says("extra_float_digits") {
        Some(
            "the pooler (PgBouncer) refuses it, so build the app's pool with \
             `PgConnectOptions::extra_float_digits(None)`",
        )
    } else if says("unsupported startup parameter") || says("unsupported options startup") {
        Some(
            "the pooler (PgBouncer) refuses it, so take `options` out of the URL and PGOPTIONS; \
             set those on the role, and name a schema with `database_schema`",
        )
    } else if says("statement pooling") {
        Some(
            "Aura needs transactions, so set the pooler's (PgBouncer's) `pool_mode` to `transaction`",
        )
    } else {
        None
    }
}

/// Whether it comes from PL/pgSQL's `RAISE`, which can give any code.
#[cfg(feature = "postgres")]
fn is_raised(error: &dyn DatabaseError) -> bool {
    let error = error.try_downcast_ref::<sqlx::postgres::PgDatabaseError>();
    error.is_some_and(|error| error.routine() == Some("exec_stmt_raise"))
}

#[cfg(not(feature = "postgres"))]
fn is_raised(_: &dyn DatabaseError) -> bool {
    false
}

#[cfg(feature = "mysql")]
fn mysql_number(error: &dyn DatabaseError) -> Option<u16> {
    Some(error.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>()?.number())
}

#[cfg(not(feature = "mysql"))]
fn mysql_number(_: &dyn DatabaseError) -> Option<u16> {
    None
}
