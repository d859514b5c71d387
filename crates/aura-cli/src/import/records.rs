//! Imports the rows of plugins' tables, which follow the users in an export.
//!
//! A row that belongs to a user is imported only if this import also created that user. Otherwise
//! an old export would restore something that an existing user has since revoked. Each imported
//! user is marked until the import finishes, so that an interrupted import can resume.

use std::collections::HashSet;

use aura_backend_sqlx::SqlxBackend;
use aura_backend_sqlx::bulk::{self, UserRows};
use aura_core::chrono::TimeDelta;
use aura_core::records::{PluginTables, Record, Target};
use aura_core::uuid::Uuid;
use aura_core::{
    BackendError, Clock, FieldValue, Schema, SystemClock, TokenDigest, Verification, random_bytes,
};
use serde_json::Value;

use super::report::Report;
use super::sources::Source;
use crate::archive::read_record;
use crate::failure::{Failure, Result};

/// The prefix of the `purpose` of the verification row that marks a user. Changing the user's
/// credentials deletes that row.
const MARK: &str = "import_unfinished_";
const MARK_LASTS: TimeDelta = TimeDelta::days(30);

/// The tables to import into: those that the database records, and the export's others.
pub(super) fn merge(
    recorded: Vec<PluginTables>,
    exported: &[PluginTables],
) -> Result<Vec<PluginTables>> {
    let mut all = recorded;
    for theirs in exported {
        match all.iter().find(|ours| ours.plugin == theirs.plugin) {
            None => all.push(theirs.clone()),
            Some(ours) if ours.check_upgrade(theirs).is_ok() => {}
            Some(ours) => {
                return Err(Failure::source(format!(
                    "the export has version {} of the tables of the plugin `{}`, which do not fit the \
                     database's version {}; start the app with the newer plugin first",
                    theirs.version, theirs.plugin, ours.version
                )));
            }
        }
    }
    PluginTables::sort(&mut all);
    all.iter().cloned().fold(Schema::default(), Schema::with_tables).validate()?;
    Ok(all)
}

/// The `purpose` for this export's marks. It is derived from the export's content, so importing
/// another export neither reads nor deletes them.
pub(super) fn purpose_of(source: &Source) -> Result<String> {
    let mut digest = TokenDigest::of("");
    source.read_plugin_rows(&mut |_, line| {
        digest = TokenDigest::of(&format!("{:?}{line}", digest.as_bytes()));
        Ok(())
    })?;
    Ok(format!("{MARK}{}", &digest.to_hex()[..32]))
}

/// Marks a user who is about to be stored, and drops older marks, which an export made during an
/// import can contain.
pub(super) fn mark(rows: &mut UserRows, purpose: &str) -> Result {
    let (id, now) = (rows.user.id, SystemClock.now());
    let value = TokenDigest::from_bytes(random_bytes()?);
    let mut mark = Verification::new(purpose, id.to_string(), value, now, now + MARK_LASTS);
    mark.user_id = Some(id);
    rows.verifications.retain(|other| !other.purpose.starts_with(MARK));
    rows.verifications.push(mark);
    Ok(())
}

pub(super) struct Records {
    /// `None` in a dry run, which only reads each row.
    pub(super) backend: Option<SqlxBackend>,
    pub(super) schema: Schema,
    pub(super) purpose: String,
}

impl Records {
    /// Takes lines, each with its place in the export.
    pub(super) async fn take(&self, lines: Vec<(String, Value)>, report: &mut Report) -> Result {
        let mut rows = Vec::new();
        for (place, json) in lines {
            match read_record(&json, &self.schema) {
                Ok(record) => rows.push((place, record)),
                Err(why) => report.left_out(&place, None, &why)?,
            }
        }
        let Some(backend) = &self.backend else {
            report.records(rows.len());
            return Ok(());
        };
        for alike in rows.chunk_by(|a, b| a.1.table == b.1.table) {
            self.store(backend, alike, report).await?;
        }
        Ok(())
    }

    pub(super) async fn finish(&self) -> Result {
        let Some(backend) = &self.backend else { return Ok(()) };
        Ok(bulk::delete_marks(backend, &self.purpose).await?)
    }

    /// Stores rows of one table, skipping those that already exist.
    async fn store(
        &self,
        backend: &SqlxBackend,
        rows: &[(String, Record)],
        report: &mut Report,
    ) -> Result {
        let ids = Vec::from_iter(rows.iter().map(|(_, row)| row.id()));
        let there: HashSet<_> =
            bulk::stored_ids(backend, rows[0].1.table, &ids).await?.into_iter().collect();
        let users = Vec::from_iter(rows.iter().filter_map(|(_, row)| self.user_of(row)));
        let marked: HashSet<_> =
            bulk::marked_users(backend, &self.purpose, &users).await?.into_iter().collect();
        let (mut places, mut new) = (Vec::new(), Vec::new());
        for (place, row) in rows.iter().filter(|(_, row)| !there.contains(&row.id())) {
            if self.user_of(row).is_none_or(|user| marked.contains(&user)) {
                places.push(place);
                new.push(row.clone());
            } else {
                let why = format!(
                    "this row of `{}` is of a user who was left out or was there already",
                    row.table.name()
                );
                report.left_out(place, None, &Failure::new("user_not_imported", why))?;
            }
        }
        // A constraint may still reject the batch. Each row is then tried alone, to find which one.
        if insert(backend, &new).await?.is_none() {
            report.records(new.len());
            return Ok(());
        }
        for (place, one) in places.into_iter().zip(new.chunks(1)) {
            match insert(backend, one).await? {
                None => report.records(1),
                Some(why) => report.left_out(place, None, &why)?,
            }
        }
        Ok(())
    }

    /// The row's owner, or else the first user that it refers to.
    fn user_of(&self, row: &Record) -> Option<Uuid> {
        let spec = self.schema.table(row.table)?;
        let users = spec.foreign_keys().filter(|(_, key)| key.target == Target::Users);
        let mut columns = spec.owner.into_iter().chain(users.map(|(column, _)| column.name));
        columns.find_map(|name| match row.value(name) {
            FieldValue::Uuid(id) => Some(*id),
            _ => None,
        })
    }
}

/// Inserts rows. Returns the reason if a constraint rejected them.
async fn insert(backend: &SqlxBackend, rows: &[Record]) -> Result<Option<Failure>> {
    let Some(table) = rows.first().map(|row| row.table.name()) else { return Ok(None) };
    match bulk::insert_records(backend, rows).await {
        Ok(()) => Ok(None),
        Err(BackendError::Duplicate(_)) => Ok(Some(Failure::new(
            "duplicate",
            format!("another row of `{table}` has the same key"),
        ))),
        Err(conflict @ BackendError::Conflict(_)) => Ok(Some(Failure::from(conflict).at(table))),
        Err(error) => Err(error.into()),
    }
}
