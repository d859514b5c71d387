use aura_core::{Account, BackendResult, FieldKind, Session, Table, User, Verification};

use crate::migrate::layout::Type;
use crate::migrate::versions;
use crate::rows::Record;
use crate::{Dialect, SqlxBackend};

/// What a database holds, found without the app's declarations.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The kind of database.
    pub dialect: Dialect,
    /// The latest schema version that it has whole, or 0.
    pub version: i64,
    /// The latest schema version that this release knows.
    pub latest_version: i64,
    /// The columns beyond Aura's own whose types an extra field can have.
    pub fields: Vec<StoredField>,
    /// The other columns beyond Aura's own, as `table.column`.
    pub other_columns: Vec<String>,
}

/// A column that holds an extra field.
#[derive(Clone, Debug)]
pub struct StoredField {
    /// The model that has it.
    pub table: Table,
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: FieldKind,
    /// Whether it can be null.
    pub optional: bool,
}

/// Reads the database's catalog.
pub async fn survey(backend: &SqlxBackend) -> BackendResult<Survey> {
    use FieldKind::{Boolean, Integer, Json, Text, Time, Uuid};
    let (store, dialect) = (&backend.store, backend.store.dialect());
    let catalog = store.catalog().await?;
    let finished = catalog.ledger.iter().filter(|entry| entry.finished);
    let mut survey = Survey {
        dialect,
        version: finished.map(|entry| entry.version).max().unwrap_or(0),
        latest_version: versions::all(&store.tables).len() as i64,
        fields: Vec::new(),
        other_columns: Vec::new(),
    };
    let built_in = [User::COLUMNS, Account::COLUMNS, Session::COLUMNS, Verification::COLUMNS];
    for ((table, table_name), built_in) in store.tables.models().into_iter().zip(built_in) {
        let Some(existing) = catalog.table(table_name).filter(|_| survey.version > 0) else {
            continue;
        };
        let mut columns: Vec<_> = existing.columns.iter().collect();
        columns.retain(|(name, _)| !built_in.contains(&name.as_str()));
        columns.sort();
        for (name, found) in columns {
            let mut kinds = [Text, Integer, Boolean, Time, Uuid, Json].into_iter();
            match kinds.find(|kind| Type::of(*kind).fits(dialect, found)) {
                Some(kind) => {
                    let optional = !existing.required.contains(name);
                    survey.fields.push(StoredField { table, name: name.clone(), kind, optional });
                }
                None => survey.other_columns.push(format!("{}.{name}", table_name.as_str())),
            }
        }
    }
    Ok(survey)
}
