//! A plugin's row by a unique key, alone or with what it refers to.

use std::sync::{Arc, OnceLock};

use aura_core::records::{Filter, Joined, TableSpec, Target};
use aura_core::uuid::Uuid;
use aura_core::{BackendError, BackendResult, FieldKind, FieldValue, TokenDigest, User};

use super::query::{Subject, among_digests};
use super::queue::Lookups;
use crate::Dialect;
use crate::driver::{Bound, Cells};
use crate::rows::Record;
use crate::store::Store;
use crate::tables::{TableName, Tables};

type Key = Arc<[Part]>;
type Lazy = OnceLock<Arc<Lookups<ByKey>>>;

/// Which of a row's references a lookup follows.
#[derive(Clone, Copy)]
pub(crate) enum Follow {
    None,
    All,
    Column(&'static str),
}

/// A queue for each unique key of each table and each [`Follow`]. Each is made when it is first
/// used.
pub(crate) struct RecordLookups {
    store: Store,
    queues: Vec<Vec<Vec<Lazy>>>,
}

impl RecordLookups {
    pub(crate) fn new(store: Store) -> Arc<Self> {
        let for_key = |spec: &TableSpec| vec![Lazy::new(); 2 + spec.foreign_keys().count()];
        let for_keys = |spec: &TableSpec| spec.keys().map(|_| for_key(spec)).collect();
        let queues = store.tables.schema.tables().map(for_keys).collect();
        Arc::new(Self { store, queues })
    }

    pub(crate) async fn find(
        &self,
        filter: &Filter,
        follow: Follow,
    ) -> BackendResult<Option<Joined>> {
        let no_key = || BackendError::Schema(format!("`{}` has no such key", filter.table.name()));
        let found = {
            let mut tables = self.store.tables.schema.tables().zip(&self.queues);
            tables.find(|(spec, _)| spec.table == filter.table)
        };
        let (spec, queues) = found.ok_or_else(no_key)?;
        let at = spec.key_of(filter).ok_or_else(no_key)?;
        let columns = spec.keys().nth(at).ok_or_else(no_key)?;
        let key = columns.iter().map(|name| Part::of(filter.equal.value(name)?));
        let key = key.collect::<Option<_>>().ok_or_else(no_key)?;
        let way = match follow {
            Follow::None => 0,
            Follow::All => 1,
            Follow::Column(name) => {
                spec.foreign_keys().position(|(it, _)| it.name == name).map_or(0, |at| at + 2)
            }
        };
        let lookups = queues[at][way].get_or_init(|| {
            Lookups::new(self.store.clone(), ByKey::new(&self.store.tables, spec, columns, follow))
        });
        Ok(lookups.resolve(key).await?.filter(|found| spec.matches(filter, &found.record)))
    }
}

/// One column of a key.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Part {
    Digest(TokenDigest),
    Uuid(Uuid),
    Text(String),
    Integer(i64),
    Boolean(bool),
}

impl Part {
    fn of(value: &FieldValue) -> Option<Self> {
        Some(match value {
            FieldValue::Digest(digest) => Self::Digest(*digest),
            FieldValue::Uuid(id) => Self::Uuid(*id),
            FieldValue::Text(text) => Self::Text(text.clone()),
            FieldValue::Integer(number) => Self::Integer(*number),
            FieldValue::Boolean(flag) => Self::Boolean(*flag),
            _ => return None,
        })
    }

    /// Text is written in hexadecimal, which prevents SQL injection.
    fn literal(&self, dialect: Dialect) -> String {
        let hex = |text: &str| text.bytes().map(|byte| format!("{byte:02x}")).collect::<String>();
        match (self, dialect == Dialect::Postgres) {
            (Self::Digest(digest), true) => format!("decode('{}', 'hex')", digest.to_hex()),
            (Self::Digest(digest), false) => format!("x'{}'", digest.to_hex()),
            (Self::Uuid(id), true) => format!("'{id}'::uuid"),
            (Self::Uuid(id), false) => format!("x'{}'", id.simple()),
            (Self::Text(text), true) => {
                // The function's own collation is "C", for which the column's index is of no use.
                format!("convert_from(decode('{}', 'hex'), 'UTF8') COLLATE \"default\"", hex(text))
            }
            (Self::Text(text), false) => format!("_utf8mb4 x'{}'", hex(text)),
            (Self::Integer(number), _) => number.to_string(),
            (Self::Boolean(flag), _) => flag.to_string(),
        }
    }
}

pub(crate) struct ByKey {
    spec: TableSpec,
    /// The key's columns, each with its place in a row and its type.
    key: Vec<(&'static str, usize, FieldKind)>,
    /// The columns to follow, each with the table that it leads to: `None` for the users.
    joins: Vec<(&'static str, Option<TableSpec>)>,
}

impl ByKey {
    fn new(tables: &Tables, spec: &TableSpec, key: &[&'static str], follow: Follow) -> Self {
        let placed = |name: &&'static str| {
            let at = spec.columns.iter().position(|column| column.name == *name)?;
            Some((*name, at, spec.columns[at].kind))
        };
        let is_followed = |name| match follow {
            Follow::None => false,
            Follow::All => true,
            Follow::Column(wanted) => name == wanted,
        };
        let joins = spec.foreign_keys().filter(|(it, _)| is_followed(it.name)).filter_map(
            |(column, key)| {
                Some(match key.target {
                    Target::Users => (column.name, None),
                    Target::Table(table) => {
                        (column.name, Some(tables.schema.table(table)?.clone()))
                    }
                })
            },
        );
        Self {
            spec: spec.clone(),
            key: key.iter().filter_map(placed).collect(),
            joins: joins.collect(),
        }
    }

    fn key_columns(&self, dialect: Dialect) -> Vec<String> {
        self.key.iter().map(|(name, ..)| format!("t.{}", dialect.quote(name))).collect()
    }
}

fn source(tables: &Tables, spec: Option<&TableSpec>) -> (TableName, Vec<&'static str>) {
    match spec {
        Some(spec) => (tables.record(spec.table), spec.columns.iter().map(|c| c.name).collect()),
        None => (tables.users.clone(), tables.column_names::<User>().collect()),
    }
}

impl Subject for ByKey {
    type Key = Key;
    type Found = Joined;

    fn prepared(&self, tables: &Tables, keys: usize) -> String {
        // As for sessions, `+?` keeps SQLite from planning for the bound value.
        let condition = match &*self.key_columns(Dialect::Sqlite) {
            [column] => format!("{column} IN ({})", vec!["+?"; keys].join(", ")),
            columns => vec![format!("({} = +?)", columns.join(" = +? AND ")); keys].join(" OR "),
        };
        self.select(tables, Dialect::Sqlite) + &condition
    }

    fn bound(key: &Key) -> impl Iterator<Item = Bound<'_>> {
        key.iter().map(|part| match part {
            Part::Digest(digest) => Bound::Bytes(digest.as_bytes()),
            Part::Uuid(id) => Bound::Bytes(id.as_bytes()),
            Part::Text(text) => Bound::Text(text),
            Part::Integer(number) => Bound::Integer(*number),
            Part::Boolean(flag) => Bound::Integer(i64::from(*flag)),
        })
    }

    fn select(&self, tables: &Tables, dialect: Dialect) -> String {
        let listed = |alias: &str, names: Vec<&str>| {
            names.iter().map(|name| format!("{alias}.{}", dialect.quote(name))).collect::<Vec<_>>()
        };
        let (table, names) = source(tables, Some(&self.spec));
        let (mut columns, mut from) = (listed("t", names), format!("{} t", table.sql(dialect)));
        for (at, (column, target)) in self.joins.iter().enumerate() {
            let ((table, names), alias) = (source(tables, target.as_ref()), format!("j{at}"));
            let (table, theirs) = (table.sql(dialect), listed(&alias, names));
            let link = format!("{alias}.id = t.{}", dialect.quote(column));
            // As for sessions, this leaves PostgreSQL only one way to join.
            from += &match dialect {
                Dialect::Postgres => format!(
                    " LEFT JOIN LATERAL (SELECT {} FROM {table} {alias} WHERE {link} OFFSET 0) \
                     {alias} ON TRUE",
                    theirs.join(", ")
                ),
                _ => format!(" LEFT JOIN {table} {alias} ON {link}"),
            };
            columns.extend(theirs);
        }
        format!("SELECT {} FROM {from} WHERE ", columns.join(", "))
    }

    fn among(&self, dialect: Dialect, keys: &[Key]) -> String {
        let columns = self.key_columns(dialect).join(", ");
        if let [(_, _, FieldKind::Digest)] = *self.key {
            let digests = keys.iter().filter_map(|key| match key.first() {
                Some(Part::Digest(digest)) => Some(digest),
                _ => None,
            });
            return format!("{columns} {}", among_digests(dialect, digests));
        }
        let row = |key: &Key| {
            let literals: Vec<_> = key.iter().map(|part| part.literal(dialect)).collect();
            format!("({})", literals.join(", "))
        };
        // PostgreSQL would turn a list of rows into `OR`s, which need the bitmap scan that is off.
        let values =
            if dialect == Dialect::Postgres && self.key.len() > 1 { "VALUES " } else { "" };
        format!("({columns}) IN ({values}{})", keys.iter().map(row).collect::<Vec<_>>().join(", "))
    }

    fn key_in(&self, row: &dyn Cells) -> Option<Key> {
        self.key.iter().map(|(_, at, kind)| Part::of(&row.value(*at, *kind).ok()??)).collect()
    }

    fn read(&self, tables: &Tables, row: &dyn Cells) -> sqlx::Result<Option<Joined>> {
        let mut row = tables.reader(row);
        let mut joined = Joined::new(row.record(&self.spec)?);
        for (column, target) in &self.joins {
            match target {
                None if row.has_joined(|| tables.column_names::<User>().count())? => {
                    joined.users.reserve_exact(1);
                    joined.users.push((column, User::read(&mut row)?));
                }
                Some(spec) if row.has_joined(|| spec.columns.len())? => {
                    joined.records.push((column, row.record(spec)?));
                }
                _ => {}
            }
        }
        Ok(Some(joined))
    }
}
