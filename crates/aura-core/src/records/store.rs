use async_trait::async_trait;
use uuid::Uuid;

use super::batch::Step;
use super::record::{Column, Filter, Record};
use crate::{BackendResult, FieldValue, Timestamp, User};

/// Storage for the tables that plugins declare. [`Backend::use_schema`](crate::Backend::use_schema)
/// receives the declarations in [`Schema::plugins`](crate::Schema::plugins).
///
/// The rules for every [`Backend`](crate::Backend) method apply here too. A backend that has a
/// record store must also:
///
/// - Support extra fields.
/// - In `create_tables`, call [`check_upgrade`](super::PluginTables::check_upgrade) with the
///   declaration that it stored last time, then store the new one. A row written before a column
///   was added reads back with a null there.
/// - In `delete_user`, apply the [`OnDelete`](super::OnDelete) rule of each reference to users.
/// - In `change_credentials`, honour [`revoke_records`](crate::CredentialChange::revoke_records).
/// - In both of those, include the tables of plugins that are recorded but switched off, and not
///   interleave with a batch that inserts a credential for that user.
/// - Implement `while_live`, including for [`apply`](Self::apply).
///
/// Aura validates every name, type and length before it calls the store.
/// [`TableSpec::matches`](super::TableSpec::matches) defines which rows match a filter.
#[async_trait]
pub trait RecordStore: Send + Sync {
    /// Finds the row that matches a filter which has a [unique key](super::TableSpec::key_of).
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn get(&self, key: &Filter) -> BackendResult<Option<Record>> {
        Ok(self.get_joined(key).await?.map(|joined| joined.record))
    }

    /// Like [`get`](Self::get), but also returns the users and rows that it refers to, from one
    /// consistent read. Every request that presents a plugin's credential calls this.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn get_joined(&self, key: &Filter) -> BackendResult<Option<Joined>>;

    /// Like [`get_joined`](Self::get_joined), when only what one column refers to is needed.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn get_with(&self, key: &Filter, column: &'static str) -> BackendResult<Option<Joined>> {
        let _ = column;
        self.get_joined(key).await
    }

    /// A page of the rows that match, in order of id.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn list(&self, rows: &Filter, paging: Paging) -> BackendResult<Vec<Record>>;

    /// How many rows match.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn count(&self, rows: &Filter) -> BackendResult<u64>;

    /// Applies the steps in order, in one transaction. If a condition does not hold, roll back and
    /// return [`Applied::RefusedAt`].
    ///
    /// Batches that have a [`Step::Count`] with the same table and values must run one at a time,
    /// or both could pass the same limit.
    ///
    /// # Errors
    ///
    /// Roll back, and return one of these `BackendError`s:
    ///
    /// - `Duplicate(Unique::Field(..))`, with the key's last column, if a unique key is repeated.
    /// - `Conflict` if a reference points to a missing row.
    /// - `Referenced` if a reference restricts a deletion.
    /// - `Unavailable` if storage fails.
    async fn apply(&self, steps: &[Step]) -> BackendResult<Applied>;

    /// Deletes the expired rows of every table and returns how many were deleted. Skip a row that
    /// cannot be deleted. It may work in batches.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn delete_expired_records(&self, now: Timestamp) -> BackendResult<u64>;

    /// Finds the user who has this value, which is not null, in a unique extra field.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn get_user_by_field(
        &self,
        field: &'static str,
        value: &FieldValue,
    ) -> BackendResult<Option<User>>;
}

/// The outcome of [`RecordStore::apply`]. A batch is all or nothing, so this gains no variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Applied {
    /// Every step was taken.
    All,
    /// The condition of the step at this index did not hold, and nothing was changed.
    RefusedAt(usize),
}

/// A row, with what its references lead to. A column that is null leads to nothing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Joined {
    /// The row.
    pub record: Record,
    /// The users that it refers to, by column. They may be disabled.
    pub users: Vec<(&'static str, User)>,
    /// The other rows that it refers to, by column.
    pub records: Vec<(&'static str, Record)>,
}

impl Joined {
    /// For backends: a row whose references are then added.
    pub fn new(record: Record) -> Self {
        Self { record, users: Vec::new(), records: Vec::new() }
    }

    /// Takes out the user whom a column refers to.
    pub fn take_user<T>(&mut self, column: Column<T>) -> Option<User> {
        take(&mut self.users, column.name())
    }

    /// Takes out the row that a column refers to.
    pub fn take_record<T>(&mut self, column: Column<T>) -> Option<Record> {
        take(&mut self.records, column.name())
    }
}

fn take<T>(found: &mut Vec<(&str, T)>, column: &str) -> Option<T> {
    Some(found.remove(found.iter().position(|(name, _)| *name == column)?).1)
}

/// Which page of a list to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Paging {
    /// Only the rows that come after this id, whether or not its row still exists.
    pub after: Option<Uuid>,
    /// The most rows on the page: 50 by default, and up to 1,000.
    pub limit: u32,
    /// Whether the greatest id comes first. Ids are compared as bytes.
    pub newest_first: bool,
}

impl Default for Paging {
    fn default() -> Self {
        Self { after: None, limit: 50, newest_first: false }
    }
}

impl Paging {
    /// Continues after a row, or starts from the beginning.
    pub fn after(self, id: impl Into<Option<Uuid>>) -> Self {
        Self { after: id.into(), ..self }
    }

    /// Sets the size of the page.
    pub fn limit(self, limit: u32) -> Self {
        Self { limit, ..self }
    }

    /// Puts the newest rows first.
    pub fn newest_first(self) -> Self {
        Self { newest_first: true, ..self }
    }
}
