use async_trait::async_trait;
use uuid::Uuid;

use super::batch::Step;
use super::record::{Column, Filter, Record};
use crate::{BackendResult, FieldValue, Timestamp, User};

/// Storage for the tables that plugins declare, which
/// [`Backend::use_schema`](crate::Backend::use_schema) hands over in
/// [`Schema::plugins`](crate::Schema::plugins).
///
/// It owes what any [`Backend`](crate::Backend) does. A backend that has one also owes these:
///
/// - It takes extra fields.
/// - `create_tables` records each plugin's declaration, after
///   [`check_upgrade`](super::PluginTables::check_upgrade) against the one that it recorded before. A
///   row from before a column was added reads with a null there.
/// - `delete_user` obeys the references to users.
/// - `change_credentials` obeys [`revoke_records`](crate::CredentialChange::revoke_records).
///   That and `delete_user` cover the tables of plugins that are recorded but off too, and are ordered
///   against a batch that inserts a credential of that user.
/// - `while_live` is implemented, and holds for [`apply`](Self::apply) too.
///
/// The manager checks every name, type and length first.
#[async_trait]
pub trait RecordStore: Send + Sync {
    /// Finds the row that matches a filter which has a [unique key](super::TableSpec::key_of).
    async fn get(&self, key: &Filter) -> BackendResult<Option<Record>> {
        Ok(self.get_joined(key).await?.map(|joined| joined.record))
    }

    /// Like [`get`](Self::get), with the users and rows that it refers to, all as of one moment. A
    /// request that presents a plugin's credential calls this.
    async fn get_joined(&self, key: &Filter) -> BackendResult<Option<Joined>>;

    /// Like [`get_joined`](Self::get_joined), when only what one column refers to is needed.
    async fn get_with(&self, key: &Filter, column: &'static str) -> BackendResult<Option<Joined>> {
        let _ = column;
        self.get_joined(key).await
    }

    /// A page of the rows that match, in order of id.
    async fn list(&self, rows: &Filter, paging: Paging) -> BackendResult<Vec<Record>>;

    /// How many rows match.
    async fn count(&self, rows: &Filter) -> BackendResult<u64>;

    /// Takes the steps in order, in one transaction. Batches that have a [`Step::Count`] of the same
    /// table and values must not overlap.
    ///
    /// A repeated unique key is `Duplicate(Unique::Field(..))` with the key's last column, a
    /// reference to nothing is `Conflict`, and a deletion that is restricted is `Referenced`.
    async fn apply(&self, steps: &[Step]) -> BackendResult<Applied>;

    /// Deletes the expired rows of every table and counts them. One that cannot be deleted stays. It
    /// may work in several steps.
    async fn delete_expired_records(&self, now: Timestamp) -> BackendResult<u64>;

    /// Finds the user who has this value, which is not null, in a unique extra field.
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
