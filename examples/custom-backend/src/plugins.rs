//! The record store, for plugins' tables:
//!
//! - `plugin/<name>` holds a plugin's declaration.
//! - `record/<table>/<id>` holds a row as JSON.
//! - `unique/<table>/<columns>/<values>` holds the id of the row that has a unique key.
//!
//! Any other filter scans the whole table. A production backend would use indexes.

use aura_core::records::*;
use aura_core::serde_json::{self, Value, json};
use aura_core::*;
use redb::ReadableTable;

use crate::RedbBackend;
use crate::store::{View, Writing};

#[async_trait]
impl RecordStore for RedbBackend {
    async fn get_joined(&self, key: &Filter) -> BackendResult<Option<Joined>> {
        let key = key.clone();
        self.read(move |db| {
            let spec = db.spec(key.table)?;
            let Some(record) = db.matching(spec, &key)?.pop() else { return Ok(None) };
            let mut joined = Joined::new(record);
            for (column, reference) in spec.foreign_keys() {
                let (name, FieldValue::Uuid(id)) = (column.name, joined.record.value(column.name))
                else {
                    continue;
                };
                match reference.target {
                    Target::Users => joined.users.extend(db.get(id)?.map(|user| (name, user))),
                    Target::Table(table) => joined
                        .records
                        .extend(db.record(db.spec(table)?, id)?.map(|row| (name, row))),
                }
            }
            Ok(Some(joined))
        })
        .await
    }

    async fn list(&self, rows: &Filter, paging: Paging) -> BackendResult<Vec<Record>> {
        let rows = rows.clone();
        let mut found = self.read(move |db| db.matching(db.spec(rows.table)?, &rows)).await?;
        if paging.newest_first {
            found.reverse();
        }
        let is_beyond = |id, after| if paging.newest_first { id < after } else { id > after };
        found.retain(|row| paging.after.is_none_or(|after| is_beyond(row.id(), after)));
        found.truncate(paging.limit as usize);
        Ok(found)
    }

    async fn count(&self, rows: &Filter) -> BackendResult<u64> {
        let rows = rows.clone();
        self.read(move |db| Ok(db.matching(db.spec(rows.table)?, &rows)?.len() as u64)).await
    }

    async fn apply(&self, steps: &[Step]) -> BackendResult<Applied> {
        let steps = steps.to_vec();
        self.write_if(move |db| db.take_steps(&steps), |outcome| *outcome == Applied::All).await
    }

    async fn delete_expired_records(&self, now: Timestamp) -> BackendResult<u64> {
        let mut count = 0;
        for spec in Vec::from_iter(self.schema.tables().cloned()).into_iter().rev() {
            let all = spec.table.all();
            let rows = self.read(move |db| db.matching(db.spec(all.table)?, &all)).await?;
            for row in rows.iter().filter(|row| spec.has_expired(row, now)) {
                let (spec, id) = (spec.clone(), row.id());
                let delete = move |db: &mut Writing<'_>| {
                    let expired = db.record(&spec, id)?.filter(|row| spec.has_expired(row, now));
                    expired.map_or(Ok(0), |row| db.delete_record(&spec, &row).map(|()| 1))
                };
                match self.write(delete).await {
                    Err(BackendError::Referenced) => {}
                    deleted => count += deleted?,
                }
            }
        }
        Ok(count)
    }

    async fn get_user_by_field(
        &self,
        field: &'static str,
        value: &FieldValue,
    ) -> BackendResult<Option<User>> {
        let key = json!(value);
        self.read(move |db| db.find(field, &key)).await
    }
}

fn row_path(spec: &TableSpec, id: impl ToString) -> String {
    format!("record/{}/{}", spec.table.name(), id.to_string())
}

/// `None` if a value is null or missing.
fn key_path(spec: &TableSpec, key: &[&str], values: &Extras) -> Option<String> {
    let given = key.iter().map(|name| values.value(name).filter(|value| value.kind().is_some()));
    let given = given.collect::<Option<Vec<_>>>()?;
    Some(format!("unique/{}/{}/{}", spec.table.name(), key.join(","), json!(given)))
}

fn damaged() -> BackendError {
    BackendError::unavailable("a plugin's row or declaration is damaged")
}

fn decode(spec: &TableSpec, text: &str) -> BackendResult<Record> {
    let (json, mut values) =
        (serde_json::from_str::<Value>(text).map_err(|_| damaged())?, Extras::default());
    for column in &spec.columns {
        let value = FieldValue::from_json(column.kind, &json[column.name]);
        values.set_value(column.name, value.map_err(|_| damaged())?);
    }
    Ok(Record::from_stored(spec.table, values))
}

impl<'a, T: ReadableTable<&'static str, &'static str>> View<'a, T> {
    fn spec(&self, table: RecordTable) -> BackendResult<&'a TableSpec> {
        let unknown = || BackendError::Schema(format!("`{}` is not declared", table.name()));
        self.schema.table(table).ok_or_else(unknown)
    }

    fn recorded(&self) -> BackendResult<Vec<PluginTables>> {
        let read = |text: &str| PluginTables::from_json(&serde_json::from_str(text).ok()?);
        self.under("plugin")?.iter().map(|(_, text)| read(text).ok_or_else(damaged)).collect()
    }

    /// The declared tables, followed by the recorded tables of plugins that this app has not added.
    fn known_tables(&self) -> BackendResult<Vec<TableSpec>> {
        let recorded = self.recorded()?.into_iter().flat_map(|plugin| plugin.tables);
        let off = recorded.filter(|spec| self.schema.table(spec.table).is_none());
        Ok(self.schema.tables().cloned().chain(off).collect())
    }

    fn record(&self, spec: &TableSpec, id: impl ToString) -> BackendResult<Option<Record>> {
        self.raw(&row_path(spec, id))?.map(|text| decode(spec, &text)).transpose()
    }

    /// In order of id.
    fn matching(&self, spec: &TableSpec, filter: &Filter) -> BackendResult<Vec<Record>> {
        let key = spec.unique.iter().find_map(|key| key_path(spec, key, &filter.equal));
        let mut rows = match (filter.equal.value(ID.name()), key) {
            (Some(FieldValue::Uuid(id)), _) => Vec::from_iter(self.record(spec, id)?),
            (_, Some(key)) => {
                Vec::from_iter(self.raw(&key)?.map_or(Ok(None), |id| self.record(spec, id))?)
            }
            _ => {
                let all = self.under(&format!("record/{}", spec.table.name()))?;
                all.iter().map(|(_, text)| decode(spec, text)).collect::<BackendResult<_>>()?
            }
        };
        rows.retain(|row| spec.matches(filter, row));
        Ok(rows)
    }
}

impl Writing<'_> {
    /// Records each plugin's declaration, and indexes the existing rows under any new unique key.
    pub(crate) fn migrate_plugins(&mut self) -> BackendResult<()> {
        let recorded = self.recorded()?;
        for declared in self.schema.plugins().iter().filter(|it| !recorded.contains(it)) {
            if let Some(stored) = recorded.iter().find(|it| it.plugin == declared.plugin) {
                declared
                    .check_upgrade(stored)
                    .map_err(|it| BackendError::Schema(it.to_string()))?;
            }
            let path = format!("plugin/{}", declared.plugin);
            self.set_raw(&path, Some(&declared.to_json().to_string()))?;
            for spec in &declared.tables {
                let rows = self.matching(spec, &spec.table.all())?;
                rows.iter().try_for_each(|row| self.unstore(spec, row))?;
                rows.iter().try_for_each(|row| self.store(spec, row))?;
            }
        }
        Ok(())
    }

    /// Deletes a user's rows in each table of credentials.
    pub(crate) fn revoke_records(&mut self, user_id: UserId) -> BackendResult<()> {
        for spec in &self.known_tables()? {
            if let Some(owner) = spec.owner.filter(|_| spec.is_credential) {
                let theirs = spec.table.by(Column::<UserId>::new(owner), user_id);
                self.matching(spec, &theirs)?
                    .iter()
                    .try_for_each(|row| self.delete_record(spec, row))?;
            }
        }
        Ok(())
    }

    /// Applies foreign keys before a row is deleted: deletes the rows that cascade from it, and
    /// fails if a row restricts it.
    pub(crate) fn delete_dependents(
        &mut self,
        target: Target,
        id: uuid::Uuid,
    ) -> BackendResult<()> {
        for spec in self.known_tables()?.iter().rev() {
            for (column, reference) in spec.foreign_keys().filter(|(_, it)| it.target == target) {
                let theirs = spec.table.by(Column::<uuid::Uuid>::new(column.name), id);
                for row in self.matching(spec, &theirs)? {
                    match reference.on_delete {
                        OnDelete::Cascade => self.delete_record(spec, &row)?,
                        OnDelete::Restrict => return Err(BackendError::Referenced),
                    }
                }
            }
        }
        Ok(())
    }

    pub(crate) fn take_steps(&mut self, steps: &[Step]) -> BackendResult<Applied> {
        for (at, step) in steps.iter().enumerate() {
            if !self.take_step(step)? {
                return Ok(Applied::RefusedAt(at));
            }
        }
        Ok(Applied::All)
    }

    /// Runs one step, and returns whether its condition held.
    fn take_step(&mut self, step: &Step) -> BackendResult<bool> {
        match step {
            Step::Insert(record) => self.store(self.spec(record.table)?, record).map(|()| true),
            Step::Update { filter, values, required, .. } => {
                let spec = self.spec(filter.table)?;
                let mut rows = self.matching(spec, filter)?;
                for row in &mut rows {
                    self.unstore(spec, row)?;
                    row.values.merge(values);
                    self.store(spec, row)?;
                }
                Ok(!rows.is_empty() || !required)
            }
            Step::Delete { filter, required, .. } => {
                let spec = self.spec(filter.table)?;
                let rows = self.matching(spec, filter)?;
                rows.iter().try_for_each(|row| self.delete_record(spec, row))?;
                Ok(!rows.is_empty() || !required)
            }
            Step::Count { filter, allowed, .. } => {
                Ok(allowed
                    .contains(&(self.matching(self.spec(filter.table)?, filter)?.len() as u64)))
            }
            Step::User(condition) => Ok(condition.allows(self.get(condition.id)?.as_ref())),
            _ => Err(BackendError::Unsupported("this kind of write")),
        }
    }

    fn store(&mut self, spec: &TableSpec, row: &Record) -> BackendResult<()> {
        for (column, reference) in spec.foreign_keys() {
            let is_found = match (row.value(column.name), reference.target) {
                (FieldValue::Uuid(id), Target::Users) => self.get::<User>(id)?.is_some(),
                (FieldValue::Uuid(id), Target::Table(to)) => {
                    self.record(self.spec(to)?, id)?.is_some()
                }
                _ => true,
            };
            if !is_found {
                return Err(BackendError::Conflict("a reference".into()));
            }
        }
        let repeated = |column: &str| Err(BackendError::Duplicate(Unique::Field(column.into())));
        let json: Value = row.values.iter().map(|(name, value)| (name, json!(value))).collect();
        if self.set_raw(&row_path(spec, row.id()), Some(&json.to_string()))? {
            return repeated(ID.name());
        }
        for key in &spec.unique {
            if let (Some(path), Some(last)) = (key_path(spec, key, &row.values), key.last())
                && self.set_raw(&path, Some(&row.id().to_string()))?
            {
                return repeated(last);
            }
        }
        Ok(())
    }

    fn unstore(&mut self, spec: &TableSpec, row: &Record) -> BackendResult<()> {
        let keys = spec.unique.iter().filter_map(|key| key_path(spec, key, &row.values));
        keys.chain([row_path(spec, row.id())])
            .try_for_each(|path| self.set_raw(&path, None).map(drop))
    }

    fn delete_record(&mut self, spec: &TableSpec, row: &Record) -> BackendResult<()> {
        self.delete_dependents(Target::Table(spec.table), row.id())?;
        self.unstore(spec, row)
    }
}
