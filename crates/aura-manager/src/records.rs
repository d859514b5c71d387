//! The tables of plugins, with every name, type and length checked before the backend sees it.

use aura_core::records::{
    Applied, Batch, Column, Filter, Joined, Paging, Record, RecordStore, RecordTable, Step,
    TableSpec,
};
use aura_core::uuid::Uuid;
use aura_core::{
    AuraError, Backend, BackendError, ConfigError, Field, FieldType, FieldValue, InvalidValue,
    Result, Table, User,
};

use crate::{ListPage, UserManager};

const MAX_PAGE: u32 = 1000;
const MAX_STEPS: usize = 1000;

/// Reads and writes the tables that plugins have declared. Get one from [`UserManager::records`].
///
/// An expired row is not found, listed, counted or updated. A filter must include the first column
/// of a key or an index, or have no columns at all.
///
/// ```
/// use aura_core::records::{Batch, Column, Paging, RecordTable};
/// use aura_core::{Result, UserId};
/// use aura_manager::UserManager;
///
/// const NOTES: RecordTable = RecordTable::new("notes");
/// const AUTHOR: Column<UserId> = Column::new("user_id");
/// const TEXT: Column<String> = Column::new("text");
///
/// async fn jot(manager: &UserManager, user: UserId) -> Result<Vec<String>> {
///     let note = NOTES.record().with(AUTHOR, user).with(TEXT, "Buy milk");
///     manager.records().apply(Batch::new().insert(note)).await?;
///     let page = manager.records().list(NOTES.by(AUTHOR, user), Paging::default()).await?;
///     page.items.iter().map(|note| note.get(TEXT)).collect()
/// }
/// ```
///
/// # Errors
///
/// Any method can fail with [`AuraError::Config`] for a table, column or key that is not declared,
/// or with [`AuraError::Storage`] if the backend fails.
#[derive(Clone, Copy, Debug)]
pub struct Records<'a>(&'a UserManager);

impl UserManager {
    /// The tables of plugins. After [`for_session`](Self::for_session), a write is made only while
    /// that session is live.
    pub fn records(&self) -> Records<'_> {
        Records(self)
    }
}

impl Records<'_> {
    /// Finds one row, by a filter that includes the id or a unique key. A value that could not be
    /// stored in its column finds nothing.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the table or a column is not declared, or the filter includes no
    /// unique key.
    pub async fn get(self, key: Filter) -> Result<Option<Record>> {
        match self.key(key)? {
            Some(key) => Ok(store(self.0.backend())?.get(&key).await?),
            None => Ok(None),
        }
    }

    /// Like [`get`](Self::get), but also returns the users and rows that the row refers to, in one
    /// query.
    ///
    /// # Errors
    ///
    /// The same as [`get`](Self::get).
    pub async fn get_joined(self, key: Filter) -> Result<Option<Joined>> {
        let Some(key) = self.key(key)? else { return Ok(None) };
        Ok(self.unexpired(store(self.0.backend())?.get_joined(&key).await?, &key))
    }

    /// Like [`get_joined`](Self::get_joined), but follows the reference in one column only, which
    /// is faster.
    ///
    /// # Errors
    ///
    /// The same as [`get`](Self::get).
    pub async fn get_with<T>(self, key: Filter, column: Column<T>) -> Result<Option<Joined>> {
        let Some(key) = self.key(key)? else { return Ok(None) };
        Ok(self.unexpired(store(self.0.backend())?.get_with(&key, column.name()).await?, &key))
    }

    fn unexpired(self, mut found: Option<Joined>, key: &Filter) -> Option<Joined> {
        if let (Some(joined), Some(now)) = (&mut found, key.unexpired_at) {
            let is_live =
                |row: &Record| self.spec(row.table).is_ok_and(|s| !s.has_expired(row, now));
            joined.records.retain(|(_, row)| is_live(row));
        }
        found
    }

    /// Returns a page of the rows that match, ordered by id.
    ///
    /// # Errors
    ///
    /// - [`AuraError::Validation`] if the limit is not from 1 to 1,000, or a value in the filter
    ///   does not fit its column.
    /// - [`AuraError::Config`] if the table or a column is not declared, or no index serves the
    ///   filter.
    pub async fn list(self, mut rows: Filter, paging: Paging) -> Result<ListPage<Record, Uuid>> {
        if !(1..=MAX_PAGE).contains(&paging.limit) {
            let fault = InvalidValue::new("value_error", format!("Must be from 1 to {MAX_PAGE}"));
            return Err(fault.at("limit").into());
        }
        self.prepare(&mut rows, true)?;
        let found = store(self.0.backend())?.list(&rows, paging.limit(paging.limit + 1)).await?;
        Ok(ListPage::cut(found, paging.limit, Record::id))
    }

    /// Counts the rows that match.
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] or [`AuraError::Config`] for a bad filter, as in
    /// [`list`](Self::list).
    pub async fn count(self, mut rows: Filter) -> Result<u64> {
        self.prepare(&mut rows, true)?;
        Ok(store(self.0.backend())?.count(&rows).await?)
    }

    /// Applies a batch in one transaction: all of its writes, or none.
    ///
    /// # Errors
    ///
    /// - The error of the first condition that does not hold.
    /// - [`AuraError::FieldTaken`] for a duplicate in a unique key.
    /// - [`AuraError::Conflict`] for a reference to a missing row, or a deletion that a reference
    ///   restricts.
    /// - [`AuraError::Validation`] for a value that does not fit its column.
    /// - [`AuraError::ImpersonationRestricted`] if an impersonation session writes to a table of
    ///   credentials.
    /// - [`AuraError::Config`] for an undeclared table or column, an update of `id`, or over 1,000
    ///   steps.
    pub async fn apply(self, batch: Batch) -> Result<()> {
        let (steps, refusals) = self.checked_batch(batch)?;
        match store(&*self.0.writer().await?)?.apply(&steps).await {
            Ok(Applied::All) => Ok(()),
            Ok(Applied::RefusedAt(at)) => Err(refusal(&refusals, at)),
            Err(BackendError::Referenced) => Err(AuraError::Conflict("a foreign key".into())),
            Err(error) => Err(error.into()),
        }
    }

    /// Finds the user who has this value in a unique extra field. [`LoginName`](crate::LoginName)
    /// has an example.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the field is not declared as unique on users.
    pub async fn find_user<T: FieldType>(
        self,
        field: Field<User, Option<T>>,
        value: impl Into<T>,
    ) -> Result<Option<User>> {
        let (name, value) = (field.name(), value.into().into_value());
        let spec =
            self.0.schema().fields(Table::User).find(|spec| spec.name == name && spec.unique);
        let spec = spec.ok_or_else(|| {
            ConfigError::new(format!("field `{name}`"), "is not declared as unique on users")
        })?;
        if value == FieldValue::Null || spec.check(&value).is_err() {
            return Ok(None);
        }
        Ok(store(self.0.backend())?.get_user_by_field(name, &value).await?)
    }

    pub(crate) fn checked_batch(self, batch: Batch) -> Result<(Vec<Step>, Vec<Option<AuraError>>)> {
        let (steps, refusals) = batch.into_steps();
        if steps.len() > MAX_STEPS {
            return Err(ConfigError::new("a batch", format!("has over {MAX_STEPS} steps")).into());
        }
        Ok((steps.into_iter().map(|step| self.checked(step)).collect::<Result<_>>()?, refusals))
    }

    fn checked(self, mut step: Step) -> Result<Step> {
        if let Step::Insert(Record { table, .. })
        | Step::Update { filter: Filter { table, .. }, .. }
        | Step::Delete { filter: Filter { table, .. }, .. } = &step
            && self.spec(*table)?.is_credential
        {
            self.0.refuse_impersonation()?;
        }
        match &mut step {
            Step::Insert(record) => *record = self.spec(record.table)?.complete(record.clone())?,
            Step::User(condition) => self.0.schema().check(Table::User, &condition.extra)?,
            Step::Update { filter, values, .. } => {
                if values.value("id").is_some() {
                    return Err(ConfigError::new("a row's `id`", "cannot be updated").into());
                }
                self.prepare(filter, true)?.check(values)?;
            }
            Step::Delete { filter, required, .. } => drop(self.prepare(filter, *required)?),
            Step::Count { filter, .. } => drop(self.prepare(filter, true)?),
            _ => return Err(BackendError::Unsupported("this kind of write").into()),
        }
        Ok(step)
    }

    /// `None` for a value that no row can have.
    fn key(self, mut key: Filter) -> Result<Option<Filter>> {
        match self.prepare(&mut key, true).map(|spec| spec.key_of(&key)) {
            Ok(Some(_)) => Ok(Some(key)),
            Ok(None) => Err(misused(key.table, "has no unique key among the filter's columns")),
            Err(AuraError::Validation(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn prepare(&self, filter: &mut Filter, only_live: bool) -> Result<&TableSpec> {
        let spec = self.spec(filter.table)?;
        spec.check(&filter.equal)?;
        let mut sets = spec.keys().chain(spec.indexes.iter().map(Vec::as_slice));
        let leads = |set: &[&str]| set.first().is_some_and(|c| filter.equal.value(c).is_some());
        if filter.equal.iter().next().is_some() && !sets.any(leads) {
            return Err(misused(filter.table, "has no index that starts with a filter's column"));
        }
        filter.unexpired_at = only_live.then(|| self.0.now());
        Ok(spec)
    }

    fn spec(&self, table: RecordTable) -> Result<&TableSpec> {
        self.0.schema().table(table).ok_or_else(|| {
            misused(table, "is not declared; hand its plugin to the builder with `.plugin(..)`")
        })
    }
}

/// The error that the batch gave for the step which the backend refused.
pub(crate) fn refusal(refusals: &[Option<AuraError>], at: usize) -> AuraError {
    let unknown = || AuraError::Internal("a step with no condition was refused".into());
    refusals.get(at).cloned().flatten().unwrap_or_else(unknown)
}

fn store(backend: &dyn Backend) -> Result<&dyn RecordStore> {
    Ok(backend.records().ok_or(BackendError::Unsupported("the record store"))?)
}

fn misused(table: RecordTable, problem: &str) -> AuraError {
    ConfigError::new(format!("the table `{}`", table.name()), problem).into()
}
