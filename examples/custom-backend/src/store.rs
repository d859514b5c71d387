//! Rows, unique indexes and owner indexes, all in one table of text keys and values:
//!
//! - `row/<model>/<id>` holds a row as JSON.
//! - `key/<model>/<index>/<value>` holds the id of the row that has a unique value.
//! - `own/<model>/<user id>/<id>` holds the id of one of a user's rows.

use std::path::Path;
use std::sync::Arc;

use aura_core::records::{Applied, Step};
use aura_core::serde_json::{self, Value};
use aura_core::{BackendError, BackendResult, FieldValue, LiveSession, Schema, Unique, UserId};
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition};

use crate::models::Record;

const TABLE: TableDefinition<&str, &str> = TableDefinition::new("aura");

/// Keeps users, accounts, sessions, verifications, rate-limit counters and plugins' rows in one
/// redb file.
#[derive(Clone, Debug)]
pub struct RedbBackend {
    database: Arc<Database>,
    pub(crate) schema: Arc<Schema>,
    /// If set, a write succeeds only while this session is valid.
    pub(crate) session: Option<LiveSession>,
    /// Plugins' steps, which a write runs first in the same transaction.
    pub(crate) steps: Vec<Step>,
}

pub(crate) struct View<'a, T> {
    table: T,
    pub(crate) schema: &'a Schema,
}

pub(crate) type Reading<'a> = View<'a, redb::ReadOnlyTable<&'static str, &'static str>>;
pub(crate) type Writing<'a> = View<'a, redb::Table<'a, &'static str, &'static str>>;

impl Writing<'_> {
    pub(crate) fn require_steps(&mut self, steps: &[Step]) -> BackendResult<()> {
        match self.take_steps(steps)? {
            Applied::All => Ok(()),
            Applied::RefusedAt(at) => Err(BackendError::RefusedAt(at)),
        }
    }
}

impl RedbBackend {
    /// Opens the file, and creates it if it is missing.
    ///
    /// # Errors
    ///
    /// `BackendError::Unavailable` if redb cannot open or create the file.
    pub fn open(path: impl AsRef<Path>) -> BackendResult<Self> {
        let database = Database::create(path).map_err(BackendError::unavailable)?;
        let (schema, session, steps) = Default::default();
        Ok(Self { database: Arc::new(database), schema, session, steps })
    }

    pub(crate) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Reading<'_>) -> BackendResult<T> + Send + 'static,
    ) -> BackendResult<T> {
        self.blocking(|this| {
            let transaction = this.database.begin_read().map_err(BackendError::unavailable)?;
            let table = transaction.open_table(TABLE).map_err(BackendError::unavailable)?;
            work(&View { table, schema: &this.schema })
        })
        .await
    }

    /// Runs `work` in a write transaction. An error rolls it back.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Writing<'_>) -> BackendResult<T> + Send + 'static,
    ) -> BackendResult<T> {
        self.write_if(work, |_| true).await
    }

    /// Like `write`, but also rolls back unless `keep` accepts the result.
    pub(crate) async fn write_if<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Writing<'_>) -> BackendResult<T> + Send + 'static,
        keep: fn(&T) -> bool,
    ) -> BackendResult<T> {
        self.blocking(move |this| {
            let transaction = this.database.begin_write().map_err(BackendError::unavailable)?;
            let table = transaction.open_table(TABLE).map_err(BackendError::unavailable)?;
            let mut view = View { table, schema: &this.schema };
            if let Some(session) = this.session {
                let key = serde_json::json!(session.token_hash.as_bytes());
                if !session.allows(view.find("token", &key)?.as_ref()) {
                    return Err(BackendError::SessionEnded);
                }
            }
            view.require_steps(&this.steps)?;
            let outcome = work(&mut view)?;
            drop(view);
            if !keep(&outcome) {
                return Ok(outcome);
            }
            transaction.commit().map_err(BackendError::unavailable).map(|()| outcome)
        })
        .await
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(Self) -> BackendResult<T> + Send + 'static,
    ) -> BackendResult<T> {
        let this = self.clone();
        tokio::task::spawn_blocking(|| work(this)).await.map_err(BackendError::unavailable)?
    }
}

impl<T: ReadableTable<&'static str, &'static str>> View<'_, T> {
    pub(crate) fn raw(&self, key: &str) -> BackendResult<Option<String>> {
        let found = self.table.get(key).map_err(BackendError::unavailable)?;
        Ok(found.map(|value| value.value().to_owned()))
    }

    /// The keys and values under `<folder>/`. `0` is the character after `/`.
    pub(crate) fn under(&self, folder: &str) -> BackendResult<Vec<(String, String)>> {
        let (start, end) = (format!("{folder}/"), format!("{folder}0"));
        let range =
            self.table.range(start.as_str()..end.as_str()).map_err(BackendError::unavailable)?;
        let entries = range.map(|entry| entry.map(|(k, v)| (k.value().into(), v.value().into())));
        entries.collect::<Result<_, _>>().map_err(BackendError::unavailable)
    }

    pub(crate) fn get<R: Record>(&self, id: impl ToString) -> BackendResult<Option<R>> {
        let text = self.raw(&format!("row/{:?}/{}", R::TABLE, id.to_string()))?;
        text.map(|text| self.decode(&text)).transpose()
    }

    pub(crate) fn find<R: Record>(&self, index: &str, value: &Value) -> BackendResult<Option<R>> {
        self.raw(&format!("key/{:?}/{index}/{value}", R::TABLE))?
            .map_or(Ok(None), |id| self.get(id))
    }

    pub(crate) fn owned_by<R: Record>(&self, user_id: UserId) -> BackendResult<Vec<R>> {
        let ids = self.under(&format!("own/{:?}/{user_id}", R::TABLE))?;
        ids.into_iter().filter_map(|(_, id)| self.get(id).transpose()).collect()
    }

    pub(crate) fn all<R: Record>(&self) -> BackendResult<Vec<R>> {
        self.under(&format!("row/{:?}", R::TABLE))?
            .iter()
            .map(|(_, text)| self.decode(text))
            .collect()
    }

    /// Parses a row. A field that was declared after the row was written gets its default.
    fn decode<R: Record>(&self, text: &str) -> BackendResult<R> {
        let damaged = || BackendError::unavailable(format!("a {:?} row is damaged", R::TABLE));
        let [row, stored]: [Value; 2] = serde_json::from_str(text).map_err(|_| damaged())?;
        let mut extra = self.schema.defaults(R::TABLE);
        for spec in self.schema.fields(R::TABLE) {
            if let Some(json) = stored.get(spec.name) {
                extra.set_value(
                    spec.name,
                    FieldValue::from_json(spec.kind, json).map_err(|_| damaged())?,
                );
            }
        }
        R::from_json(&row, extra).ok_or_else(damaged)
    }

    /// Every index entry of a row, with the rule that a second such entry would break.
    fn entries<R: Record>(&self, row: &R) -> Vec<(String, Unique)> {
        let unique_fields =
            self.schema.fields(R::TABLE).filter(|spec| spec.unique).filter_map(|spec| {
                let value = serde_json::json!(row.extra().value(spec.name));
                (!value.is_null()).then(|| (spec.name, value, Unique::Field(spec.name.into())))
            });
        let keys = row.keys().into_iter().chain(unique_fields);
        let keys =
            keys.map(|(index, value, rule)| (format!("key/{:?}/{index}/{value}", R::TABLE), rule));
        let owner = row
            .owner()
            .map(|user| (format!("own/{:?}/{user}/{}", R::TABLE, row.id()), Unique::Other));
        keys.chain(owner).collect()
    }
}

impl Writing<'_> {
    pub(crate) fn set_raw(&mut self, key: &str, value: Option<&str>) -> BackendResult<bool> {
        let old = match value {
            Some(value) => self.table.insert(key, value),
            None => self.table.remove(key),
        };
        Ok(old.map_err(BackendError::unavailable)?.is_some())
    }

    pub(crate) fn insert<R: Record>(&mut self, row: &R) -> BackendResult<()> {
        let id = row.id();
        let extra: serde_json::Map<_, _> =
            row.extra().iter().map(|(k, v)| (k.into(), serde_json::json!(v))).collect();
        let text = serde_json::json!([row.to_json(), extra]).to_string();
        if self.set_raw(&format!("row/{:?}/{id}", R::TABLE), Some(&text))? {
            return Err(BackendError::Duplicate(Unique::Other));
        }
        for (key, rule) in self.entries(row) {
            if self.set_raw(&key, Some(&id))? {
                return Err(BackendError::Duplicate(rule));
            }
        }
        Ok(())
    }

    /// Deletes rows as they were read, and counts them.
    pub(crate) fn remove<R: Record>(
        &mut self,
        rows: impl IntoIterator<Item = R>,
    ) -> BackendResult<u64> {
        let mut count = 0;
        for row in rows {
            for (key, _) in self.entries(&row) {
                self.set_raw(&key, None)?;
            }
            count += u64::from(self.set_raw(&format!("row/{:?}/{}", R::TABLE, row.id()), None)?);
        }
        Ok(count)
    }

    /// Changes a row, if there is one, and its index entries with it.
    pub(crate) fn modify<R: Record>(
        &mut self,
        row: Option<R>,
        change: impl FnOnce(&mut R),
    ) -> BackendResult<Option<R>> {
        let Some(mut row) = row else { return Ok(None) };
        self.remove([row.clone()])?;
        change(&mut row);
        self.insert(&row).map(|()| Some(row))
    }
}
