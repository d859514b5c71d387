//! The declaration of one table.

use super::record::{Column, Filter, ID, Record, RecordTable};
use crate::identifier::{identifier_rule, is_identifier};
use crate::{
    AuraError, ConfigError, Extras, FieldKind, FieldType, FieldValue, Result, Timestamp, UserId,
};

pub(super) const MAX_NAME: usize = 28;
const MAX_COLUMNS: usize = 64;
const MAX_INDEXES: usize = 16;
/// MySQL can index no more than this many columns of text beside an id.
const MAX_KEY_TEXTS: usize = 2;
const MAX_KEY_COLUMNS: usize = 4;

/// The columns, keys and references of a plugin's table.
///
/// ```
/// use aura_core::records::{Column, RecordTable, TableSpec};
/// use aura_core::{Timestamp, UserId};
///
/// const USER: Column<UserId> = Column::new("user_id");
/// const URL: Column<String> = Column::new("url");
/// const UNTIL: Column<Option<Timestamp>> = Column::new("expires_at");
///
/// let bookmarks = TableSpec::new(RecordTable::new("bookmarks"))
///     .owner(USER)
///     .column(URL)
///     .unique([USER.name(), URL.name()])
///     .expires(UNTIL);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct TableSpec {
    /// Its name.
    pub table: RecordTable,
    /// Its columns, [`ID`] first.
    pub columns: Vec<ColumnSpec>,
    /// The unique keys other than the id, each a list of columns. As in SQL, a row with a null in a
    /// key never conflicts with another.
    pub unique: Vec<Vec<&'static str>>,
    /// The sets of columns by which rows are listed, in order of id.
    pub indexes: Vec<Vec<&'static str>>,
    /// The column that says when a row expires. A row with a null there never expires.
    pub expiry: Option<&'static str>,
    /// The column that names the user whose row it is.
    pub owner: Option<&'static str>,
    /// Whether each row [lets someone act as its owner](Self::credential).
    pub is_credential: bool,
}

/// A [`Column`] without its Rust type, as backends see it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ColumnSpec {
    /// Its name.
    pub name: &'static str,
    /// Its type.
    pub kind: FieldKind,
    /// Whether it may be null.
    pub optional: bool,
    /// What it holds the id of.
    pub reference: Option<Reference>,
}

/// A foreign key.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reference {
    /// The table that it refers to.
    pub target: Target,
    /// What deleting a row there does.
    pub on_delete: OnDelete,
}

/// What a column can refer to. Backends must handle every variant, so none will be added.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// The users.
    Users,
    /// A table that was declared earlier, by this plugin or by one that it needs.
    Table(RecordTable),
}

/// What happens to a row when what it refers to is deleted. There will be no other case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OnDelete {
    /// It is deleted too.
    Cascade,
    /// The deletion fails as [`BackendError::Referenced`](crate::BackendError::Referenced).
    Restrict,
}

impl TableSpec {
    /// A table that has only its [`ID`].
    pub fn new(table: RecordTable) -> Self {
        let (columns, unique, indexes, expiry, owner, is_credential) = Default::default();
        Self { table, columns, unique, indexes, expiry, owner, is_credential }.column(ID)
    }

    /// Adds a column. Text has up to 16,000 characters, or 255 in a key or an index.
    pub fn column<T: FieldType>(self, column: Column<T>) -> Self {
        self.add(column, None)
    }

    /// Adds a column that holds the id of a user or of another table's row. It gets an index.
    pub fn references<T: FieldType>(
        self,
        column: Column<T>,
        target: Target,
        on_delete: OnDelete,
    ) -> Self {
        self.add(column, Some(Reference { target, on_delete })).index([column.name()])
    }

    /// Adds the column that names the user whose row it is. The row is deleted with them.
    pub fn owner(mut self, column: Column<UserId>) -> Self {
        self.owner = Some(column.name());
        self.references(column, Target::Users, OnDelete::Cascade)
    }

    /// Adds the column, of a [`Timestamp`] or an optional one, that says when a row expires. From
    /// then on the row is not found, and the sweeper deletes it.
    pub fn expires<T: FieldType + Into<Option<Timestamp>>>(mut self, column: Column<T>) -> Self {
        self.expiry = Some(column.name());
        self.column(column).index([column.name()])
    }

    /// Adds a unique key of up to four columns, which are not times or JSON.
    pub fn unique(mut self, columns: impl IntoIterator<Item = &'static str>) -> Self {
        self.unique.push(Vec::from_iter(columns));
        self
    }

    /// Adds an index of up to four columns, by which rows can be listed, counted and changed.
    pub fn index(mut self, columns: impl IntoIterator<Item = &'static str>) -> Self {
        let columns = Vec::from_iter(columns);
        if !self.indexes.contains(&columns) {
            self.indexes.push(columns);
        }
        self
    }

    /// Marks each row as a credential, such as an API key, that lets someone act as its
    /// [owner](Self::owner). When the account is recovered, for example by a password reset, the
    /// rows are deleted in the same transaction.
    ///
    /// The table needs an [expiry](Self::expires) column: a row that the app's own foreign key
    /// keeps from being deleted is expired instead.
    pub fn credential(self) -> Self {
        Self { is_credential: true, ..self }
    }

    /// Finds a column.
    pub fn find(&self, name: &str) -> Option<&ColumnSpec> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// The columns that refer to something.
    pub fn foreign_keys(&self) -> impl Iterator<Item = (&ColumnSpec, Reference)> {
        self.columns.iter().filter_map(|column| Some((column, column.reference?)))
    }

    /// Every unique key, the id first.
    pub fn keys(&self) -> impl Iterator<Item = &[&'static str]> {
        [["id"].as_slice()].into_iter().chain(self.unique.iter().map(Vec::as_slice))
    }

    /// The index in [`keys`](Self::keys) of the first key for which the filter has a non-null value
    /// in every column.
    pub fn key_of(&self, filter: &Filter) -> Option<usize> {
        let is_given = |name: &&str| filter.equal.value(name).is_some_and(|v| v.kind().is_some());
        self.keys().position(|key| key.iter().all(is_given))
    }

    /// Whether a row of this table matches a filter.
    pub fn matches(&self, filter: &Filter, record: &Record) -> bool {
        filter.equal.iter().all(|(name, value)| record.value(name) == value)
            && filter.unexpired_at.is_none_or(|now| !self.has_expired(record, now))
    }

    /// Whether a row of this table has expired.
    pub fn has_expired(&self, record: &Record, now: Timestamp) -> bool {
        let expiry = self.expiry.map(|name| record.value(name));
        matches!(expiry, Some(FieldValue::Time(at)) if *at <= now)
    }

    /// Checks that each value belongs to a column and can be stored in it.
    ///
    /// # Errors
    ///
    /// `Validation` for a value that is too long or the like, which may be a client's. `Config` for
    /// an unknown column or the wrong type.
    pub fn check(&self, values: &Extras) -> Result<()> {
        let mut faults = Vec::new();
        for (name, value) in values.iter() {
            let column = self.find(name).ok_or_else(|| self.misused(name, "is not declared"))?;
            if value.kind().map_or(!column.optional, |kind| kind != column.kind) {
                return Err(
                    self.misused(name, "needs a value of the type that it is declared with")
                );
            }
            let is_indexed = self.unique.iter().chain(&self.indexes).any(|set| set.contains(&name));
            faults.extend(value.check_limits(is_indexed).err().map(|fault| fault.at(name)));
        }
        if faults.is_empty() { Ok(()) } else { Err(AuraError::Validation(faults)) }
    }

    /// Gives a new row a null in each column that it lacks, and [checks](Self::check) it.
    ///
    /// # Errors
    ///
    /// As `check` does.
    pub fn complete(&self, mut record: Record) -> Result<Record> {
        for column in &self.columns {
            if record.values.value(column.name).is_none() {
                record.values.set_value(column.name, FieldValue::Null);
            }
        }
        self.check(&record.values).map(|()| record)
    }

    fn add<T: FieldType>(mut self, column: Column<T>, reference: Option<Reference>) -> Self {
        let (name, kind, optional) = (column.name(), T::KIND, T::OPTIONAL);
        self.columns.push(ColumnSpec { name, kind, optional, reference });
        self
    }

    fn misused(&self, column: &str, problem: &str) -> AuraError {
        ConfigError::new(format!("the column `{}.{column}`", self.table.name()), problem).into()
    }

    /// What is wrong with the declaration. `earlier` are the tables that it may refer to.
    pub(super) fn problem(&self, earlier: &[RecordTable]) -> Option<String> {
        let name = self.table.name();
        if !is_identifier(name, MAX_NAME) || name.starts_with("aura_") {
            return Some(format!("{}, and not start with `aura_`", identifier_rule(MAX_NAME)));
        }
        if self.columns.len() > MAX_COLUMNS || self.unique.len() + self.indexes.len() > MAX_INDEXES
        {
            return Some(format!("has over {MAX_COLUMNS} columns or {MAX_INDEXES} indexes"));
        }
        if self.columns.first() != Self::new(self.table).columns.first() {
            return Some("lacks its `id`".into());
        }
        let is_time = |name| self.find(name).is_some_and(|c| c.kind == FieldKind::Time);
        let by_user = Reference { target: Target::Users, on_delete: OnDelete::Cascade };
        let is_user = |name| self.find(name).is_some_and(|c| c.reference == Some(by_user));
        if !self.expiry.is_none_or(is_time) || !self.owner.is_none_or(is_user) {
            return Some("has an expiry that is no time, or an owner that is no user".into());
        }
        if self.is_credential && self.owner.and(self.expiry).is_none() {
            return Some("holds credentials, and so needs an owner and an expiry".into());
        }
        let columns = self.columns.iter().filter_map(|column| {
            let problem = self.column_problem(column, earlier)?;
            Some(format!("has a column `{}` that {problem}", column.name))
        });
        let unique = self.unique.iter().map(|key| (key, true));
        let sets = unique.chain(self.indexes.iter().map(|index| (index, false)));
        let sets = sets.filter_map(|(set, is_unique)| {
            let problem = self.index_problem(set, is_unique)?;
            Some(format!("has a key or index ({}) that {problem}", set.join(", ")))
        });
        columns.chain(sets).next()
    }

    fn column_problem(&self, column: &ColumnSpec, earlier: &[RecordTable]) -> Option<String> {
        if !is_identifier(column.name, MAX_NAME) {
            return Some(identifier_rule(MAX_NAME));
        }
        if self.columns.iter().filter(|other| other.name == column.name).count() > 1 {
            return Some("is declared twice".into());
        }
        match column.reference?.target {
            _ if column.kind != FieldKind::Uuid => Some("refers to a row, but is no UUID".into()),
            Target::Table(table) if !earlier.contains(&table) => {
                Some(format!("refers to `{}`, which is not declared before it", table.name()))
            }
            _ => None,
        }
    }

    fn index_problem(&self, set: &[&'static str], is_unique: bool) -> Option<String> {
        let kinds: Vec<_> = set.iter().filter_map(|name| Some(self.find(name)?.kind)).collect();
        let count = |kind| kinds.iter().filter(|other| **other == kind).count();
        let repeats = set.iter().enumerate().any(|(at, name)| set[..at].contains(name));
        if kinds.len() != set.len() || repeats || set.contains(&ID.name()) {
            Some("names `id`, an unknown column, or one column twice".into())
        } else if !(1..=MAX_KEY_COLUMNS).contains(&set.len())
            || count(FieldKind::Text) > MAX_KEY_TEXTS
        {
            Some(format!("needs 1 to {MAX_KEY_COLUMNS} columns, at most {MAX_KEY_TEXTS} of text"))
        } else if count(FieldKind::Json) > 0 || (is_unique && count(FieldKind::Time) > 0) {
            Some("holds JSON, or is unique and holds a time".into())
        } else if is_unique && self.unique.iter().filter(|other| *other == set).count() > 1 {
            Some("is declared twice".into())
        } else {
            None
        }
    }

    /// Whether this is `old` with nothing but optional columns, keys and indexes added.
    pub(super) fn extends(&self, old: &Self) -> bool {
        let is_new = |name: &str| old.find(name).is_none();
        old.columns.iter().all(|column| self.columns.contains(column))
            && self.columns.iter().all(|column| column.optional || !is_new(column.name))
            && old.unique.iter().all(|key| self.unique.contains(key))
            && old.indexes.iter().all(|index| self.indexes.contains(index))
            && (self.expiry == old.expiry
                || (old.expiry.is_none() && self.expiry.is_some_and(is_new)))
            && self.owner == old.owner
            && self.is_credential == old.is_credential
    }
}
