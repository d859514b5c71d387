//! Typed names of tables and columns, and the rows and filters that are made from them.

use std::fmt;
use std::marker::PhantomData;

use uuid::Uuid;

use crate::{ConfigError, Extras, FieldType, FieldValue, Result, Timestamp};

/// The primary key, which every table has. Ids are UUIDv7, so those made later sort later.
pub const ID: Column<Uuid> = Column::new("id");

/// The name of a plugin's table, without `table_prefix`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordTable(&'static str);

impl RecordTable {
    /// Names a table: up to 28 lower-case letters, digits and underscores.
    pub const fn new(name: &'static str) -> Self {
        Self(name)
    }

    /// The name.
    pub const fn name(self) -> &'static str {
        self.0
    }

    /// A row with a new id. An optional column that is not set is null.
    pub fn record(self) -> Record {
        Record::from_stored(self, Extras::default()).with(ID, Uuid::now_v7())
    }

    /// Every row.
    pub fn all(self) -> Filter {
        Filter { table: self, equal: Extras::default(), unexpired_at: None }
    }

    /// The rows that have this value in this column.
    pub fn by<T: FieldType>(self, column: Column<T>, value: impl Into<T>) -> Filter {
        self.all().and(column, value)
    }
}

/// A column of type `T`, declared once as a constant. With an `Option`, it may be null.
pub struct Column<T> {
    name: &'static str,
    value: PhantomData<fn() -> T>,
}

impl<T> Column<T> {
    /// Names a column: up to 28 lower-case letters, digits and underscores.
    pub const fn new(name: &'static str) -> Self {
        Self { name, value: PhantomData }
    }

    /// The name.
    pub const fn name(self) -> &'static str {
        self.name
    }
}

impl<T> Clone for Column<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Column<T> {}

impl<T> fmt::Debug for Column<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Column").field(&self.name).finish()
    }
}

/// One row of a plugin's table. `Debug` shows no value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Record {
    /// Its table.
    pub table: RecordTable,
    /// Its values by column, [`ID`] among them.
    pub values: Extras,
}

impl Record {
    /// For backends: a stored row.
    pub fn from_stored(table: RecordTable, values: Extras) -> Self {
        Self { table, values }
    }

    /// Its id.
    pub fn id(&self) -> Uuid {
        self.get(ID).unwrap_or_default()
    }

    /// Sets a column.
    pub fn with<T: FieldType>(mut self, column: Column<T>, value: impl Into<T>) -> Self {
        self.values.set_value(column.name, value.into().into_value());
        self
    }

    /// Reads a column.
    ///
    /// # Errors
    ///
    /// `Config`, when the row has no value of that type under that name.
    pub fn get<T: FieldType>(&self, column: Column<T>) -> Result<T> {
        T::from_value(self.value(column.name)).ok_or_else(|| {
            let subject = format!("the column `{}.{}`", self.table.0, column.name);
            ConfigError::new(subject, "is not declared, or holds what its Rust type refuses").into()
        })
    }

    /// Reads a column by name. One that is not set is null.
    pub fn value(&self, name: &str) -> &FieldValue {
        self.values.value(name).unwrap_or(&FieldValue::Null)
    }
}

/// Which rows of a table are meant. Made by [`RecordTable::by`]. `Debug` shows no value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Filter {
    /// The table.
    pub table: RecordTable,
    /// The values that a row must have. Null matches null, and text is compared as bytes.
    pub equal: Extras,
    /// If set, a row that has [expired](super::TableSpec::expires) by this moment does not match.
    /// Aura sets this before it calls the backend.
    pub unexpired_at: Option<Timestamp>,
}

impl Filter {
    /// Narrows it to the rows that also have this value in this column.
    pub fn and<T: FieldType>(mut self, column: Column<T>, value: impl Into<T>) -> Self {
        self.equal.set_value(column.name, value.into().into_value());
        self
    }
}
