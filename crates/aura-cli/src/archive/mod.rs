//! The format of `aura export`: a header line, a line for each user, a line for each row of a
//! plugin's table, and a line that counts them.
//!
//! An export with plugins' tables is version 2, so that a release which would drop them refuses it.
//! Any other is version 1. Every later release reads both. A new key must have a default. Any other
//! change needs a new version.

mod export;
mod records;
mod rows;

use aura_core::records::PluginTables;
use aura_core::{FieldKind, Table};
use serde::{Deserialize, Serialize};

pub(crate) use self::export::export;
pub(crate) use self::records::{is_record, read_record};
pub(crate) use self::rows::read_user;
use crate::failure::{Failure, Result};
use crate::fields::Fields;

const VERSION: u32 = 2;
const MAX_PLUGINS: usize = 64;

const TABLES: [(Table, &str); 4] = [
    (Table::User, "user"),
    (Table::Account, "account"),
    (Table::Session, "session"),
    (Table::Verification, "verification"),
];

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    aura_export: u32,
    fields: Vec<FieldEntry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    plugins: Vec<serde_json::Value>,
}

#[derive(Serialize, Deserialize)]
struct FieldEntry {
    model: String,
    name: String,
    kind: String,
}

/// The last line. A file without one was truncated.
#[derive(Serialize, Deserialize)]
pub(crate) struct Trailer {
    pub(crate) exported_users: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) exported_plugin_rows: Option<u64>,
}

impl Header {
    fn new(fields: &Fields, plugins: &[PluginTables]) -> Self {
        let entries = fields.iter().filter_map(|column| {
            Some(FieldEntry {
                model: TABLES.iter().find(|(table, _)| *table == column.table)?.1.into(),
                name: column.spec.name.into(),
                kind: column.spec.kind.stored_name().into(),
            })
        });
        Self {
            aura_export: if plugins.is_empty() { 1 } else { VERSION },
            fields: entries.collect(),
            plugins: plugins.iter().map(PluginTables::to_json).collect(),
        }
    }

    pub(crate) fn plugins(&self) -> Result<Vec<PluginTables>> {
        if self.plugins.len() > MAX_PLUGINS {
            return Err(Failure::source(format!("the export has over {MAX_PLUGINS} plugins")));
        }
        let unreadable =
            || Failure::source("a plugin's tables are damaged, or from a newer `aura`");
        self.plugins
            .iter()
            .map(|json| PluginTables::from_json(json).ok_or_else(unreadable))
            .collect()
    }

    pub(crate) fn parse(json: serde_json::Value) -> Result<Self> {
        match json["aura_export"].as_u64() {
            Some(version) if version > VERSION.into() => Err(Failure::source(format!(
                "the export is of version {version}; upgrade `aura` to read it"
            ))),
            _ => serde_json::from_value(json).map_err(|_| Self::missing()),
        }
    }

    pub(crate) fn missing() -> Failure {
        Failure::source("the file does not start with the header that `aura export` writes")
    }

    pub(crate) fn require_fields(&self, fields: &mut Fields) -> Result {
        self.fields.iter().try_for_each(|field| {
            let table =
                TABLES.iter().find(|(_, name)| *name == field.model).ok_or_else(Self::missing)?;
            // Only a plugin's table can hold a digest.
            let kind =
                FieldKind::from_stored_name(&field.kind).filter(|kind| *kind != FieldKind::Digest);
            fields.require(table.0, &field.name, kind.ok_or_else(Self::missing)?)
        })
    }
}
