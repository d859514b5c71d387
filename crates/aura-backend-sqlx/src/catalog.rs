//! Reads the current state of Aura's tables from the database's catalog.
//!
//! A "ledger" is a table that records migrations: `aura_migrations` for Aura's own tables, and
//! `aura_plugins` for those of plugins.

use std::collections::HashMap;

use aura_core::records::PluginTables;
use aura_core::{BackendError, Schema, serde_json};
use sea_query::{Order, Query, Values};

use crate::Dialect;
use crate::driver::{Cells, Row};
use crate::failure::Fault;
use crate::tables::{TableName, Tables, quoted_list};
use crate::transaction::{Transaction, own_sql};

#[derive(Default)]
pub(crate) struct Catalog {
    tables: HashMap<String, Existing>,
    pub(crate) ledger: Vec<Entry>,
    pub(crate) plugins: Vec<Recorded>,
}

/// A plugin's row in the ledger.
pub(crate) struct Recorded {
    pub(crate) declaration: PluginTables,
    /// Whether making its tables has finished.
    pub(crate) finished: bool,
}

#[derive(Default)]
pub(crate) struct Existing {
    /// Each column's type, by name.
    pub(crate) columns: HashMap<String, String>,
    /// The columns that take no null.
    pub(crate) required: Vec<String>,
    pub(crate) indexes: Vec<String>,
}

pub(crate) struct Entry {
    pub(crate) version: i64,
    pub(crate) table_names: String,
    pub(crate) finished: bool,
}

impl Catalog {
    pub(crate) async fn read(tx: &mut Transaction, tables: &Tables) -> sqlx::Result<Self> {
        let declared = Vec::from_iter(tables.schema.tables().map(|spec| tables.record(spec.table)));
        let mut names = Vec::from(tables.all());
        names
            .extend((!declared.is_empty()).then_some(&tables.plugins).into_iter().chain(&declared));
        let catalog = Self::read_tables(tx, tables, &names).await?;
        if tx.dialect() == Dialect::MySql {
            names.retain(|name| catalog.table(name).is_none());
            for name in names {
                refuse_hidden(tx, name).await?;
            }
        }
        Ok(catalog)
    }

    /// The two ledgers alone.
    pub(crate) async fn read_ledgers(tx: &mut Transaction, tables: &Tables) -> sqlx::Result<Self> {
        Self::read_tables(tx, tables, &[&tables.migrations, &tables.plugins]).await
    }

    /// The recorded plugins, less each table that has been dropped or replaced by another of its
    /// name. Where no plugin has ever had a table, this is one query.
    pub(crate) async fn read_present(
        tx: &mut Transaction,
        tables: &Tables,
    ) -> sqlx::Result<Vec<PluginTables>> {
        if Self::read_columns(tx, tables, &[&tables.plugins]).await?.tables.is_empty() {
            return Ok(Vec::new());
        }
        let recorded = read_plugins(tx, tables).await?;
        let mut plugins = Vec::from_iter(recorded.into_iter().map(|it| it.declaration));
        let specs = plugins.iter().flat_map(|plugin| &plugin.tables);
        let names = Vec::from_iter(specs.map(|spec| tables.record(spec.table)));
        let names = Vec::from_iter(names.iter().chain([&tables.plugins]));
        let catalog = Self::read_columns(tx, tables, &names).await?;
        for plugin in &mut plugins {
            for spec in &plugin.tables {
                let name = tables.record(spec.table);
                if spec.is_credential
                    && tx.dialect() == Dialect::MySql
                    && catalog.table(&name).is_none()
                {
                    refuse_hidden(tx, &name).await?;
                }
            }
            plugin.tables.retain(|spec| {
                let mut required = spec.columns.iter().filter(|column| !column.optional);
                let found = catalog.table(&tables.record(spec.table));
                found.is_some_and(|it| required.all(|column| it.columns.contains_key(column.name)))
            });
        }
        Ok(plugins)
    }

    pub(crate) fn table(&self, name: &TableName) -> Option<&Existing> {
        self.tables.get(name.as_str())
    }

    async fn read_columns(
        tx: &mut Transaction,
        tables: &Tables,
        names: &[&TableName],
    ) -> sqlx::Result<Self> {
        let mut catalog = Self::default();
        let [columns, _] = queries(tx.dialect(), &quoted_list(names));
        for row in tx.fetch_sql(own_sql(columns), schema_name(tables)).await? {
            let existing = catalog.tables.entry(text(&row, 0)?).or_default();
            if text(&row, 3)? == "no" {
                existing.required.push(text(&row, 1)?);
            }
            existing.columns.insert(text(&row, 1)?, text(&row, 2)?);
        }
        Ok(catalog)
    }

    async fn read_tables(
        tx: &mut Transaction,
        tables: &Tables,
        names: &[&TableName],
    ) -> sqlx::Result<Self> {
        let mut catalog = Self::read_columns(tx, tables, names).await?;
        let [_, indexes] = queries(tx.dialect(), &quoted_list(names));
        for row in tx.fetch_sql(own_sql(indexes), schema_name(tables)).await? {
            if let Some(existing) = catalog.tables.get_mut(&text(&row, 0)?) {
                existing.indexes.push(text(&row, 1)?);
            }
        }
        if catalog.table(&tables.migrations).is_some() {
            let mut select = Query::select();
            select.columns(["version", "table_names", "finished"]).from(tables.migrations.path());
            for row in tx.fetch(&select).await? {
                let mut row = tables.reader(&row);
                catalog.ledger.push(Entry {
                    version: row.required(Cells::integer)?,
                    table_names: row.required(Cells::text)?.to_owned(),
                    finished: row.required(Cells::boolean)?,
                });
            }
        }
        if catalog.table(&tables.plugins).is_some() {
            catalog.plugins = read_plugins(tx, tables).await?;
        }
        Ok(catalog)
    }
}

fn schema_name(tables: &Tables) -> Values {
    Values(Vec::from_iter(tables.migrations.schema().map(Into::into)))
}

/// With `quote_all_identifiers`, PostgreSQL puts the name of a type in quotes.
fn text(row: &Row, index: usize) -> sqlx::Result<String> {
    row.text(index).map(|text| text.unwrap_or_default().to_lowercase().replace('"', ""))
}

/// Names in a declaration are interpolated into SQL, so they are validated again when read back, to
/// prevent SQL injection.
async fn read_plugins(tx: &mut Transaction, tables: &Tables) -> sqlx::Result<Vec<Recorded>> {
    let unreadable = |why: &str| {
        let ledger = tables.plugins.as_str();
        Fault::Final(BackendError::Schema(format!("`{ledger}` cannot be read: {why}")))
    };
    let mut select = Query::select();
    select.columns(["declaration", "finished"]).from(tables.plugins.path());
    let (mut plugins, mut unfinished) = (Vec::new(), Vec::new());
    for row in tx.fetch(select.order_by("name", Order::Asc)).await? {
        let mut row = tables.reader(&row);
        let json = serde_json::from_str(row.required(Cells::text)?).unwrap_or_default();
        let stored = PluginTables::from_json(&json);
        let stored = stored.ok_or_else(|| unreadable("a row is damaged, or from a newer Aura"))?;
        unfinished.extend((!row.required(Cells::boolean)?).then_some(stored.plugin));
        plugins.push(stored);
    }
    PluginTables::sort(&mut plugins);
    let schema = plugins.iter().cloned().fold(Schema::default(), Schema::with_tables);
    schema.validate().map_err(|error| unreadable(&error.to_string()))?;
    let with_state = |declaration: PluginTables| Recorded {
        finished: !unfinished.contains(&declaration.plugin),
        declaration,
    };
    Ok(plugins.into_iter().map(with_state).collect())
}

/// MySQL's catalog leaves out a table on which the user has no grant, as if it were missing.
async fn refuse_hidden(tx: &mut Transaction, name: &TableName) -> sqlx::Result<()> {
    match tx.script(format!("SELECT 1 FROM `{}` LIMIT 0", name.as_str())).await {
        Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some("42S02") => Ok(()),
        outcome => outcome.map(drop),
    }
}

/// The queries for the columns and for the indexes of the listed tables. A column is its table, its
/// name, its type, and whether it takes null, as MySQL words that.
fn queries(dialect: Dialect, names: &str) -> [String; 2] {
    match dialect {
        Dialect::Sqlite => {
            let ours = format!("WHERE t.type IN ('table', 'view') AND lower(t.name) IN ({names})");
            [
                format!(
                    "SELECT t.name, c.name, c.type, iif(c.\"notnull\", 'NO', 'YES') \
                     FROM sqlite_master t, pragma_table_info(t.name) c {ours}"
                ),
                format!(
                    "SELECT t.name, i.name FROM sqlite_master t, pragma_index_list(t.name) i {ours}"
                ),
            ]
        }
        Dialect::Postgres => {
            let ours = format!(
                "JOIN pg_namespace n ON n.oid = t.relnamespace \
                 WHERE nspname = $1 AND t.relname IN ({names})"
            );
            [
                format!(
                    "SELECT t.relname::text, attname::text, format_type(atttypid, atttypmod), \
                     CASE WHEN attnotnull THEN 'NO' ELSE 'YES' END FROM pg_attribute \
                     JOIN pg_class t ON t.oid = attrelid {ours} AND attnum > 0 AND NOT attisdropped"
                ),
                format!(
                    "SELECT t.relname::text, i.relname::text FROM pg_index \
                     JOIN pg_class i ON i.oid = indexrelid JOIN pg_class t ON t.oid = indrelid {ours}"
                ),
            ]
        }
        Dialect::MySql => {
            // MariaDB compares these names without regard to case, even where tables differ by it.
            let ours = format!(
                "WHERE table_schema = DATABASE() AND table_name IN ({names}) \
                 AND (@@lower_case_table_names > 0 OR CAST(table_name AS BINARY) IN ({names}))"
            );
            [
                format!(
                    "SELECT table_name, column_name, column_type, is_nullable \
                     FROM information_schema.columns {ours}"
                ),
                format!("SELECT table_name, index_name FROM information_schema.statistics {ours}"),
            ]
        }
    }
}
