//! Works out the statements that take a database from what it holds to what the code needs.
//!
//! A plan lists only what is missing, so a run that was cut short resumes by planning again. Every
//! refusal comes from here, before any statement has run.

use aura_core::{BackendError, BackendResult};
use sea_query::{Expr, ExprTrait, Query};

use super::layout::{TableLayout, Type, add_field, index_field};
use super::{plugins, versions};
use crate::Dialect;
use crate::catalog::{Catalog, Existing};
use crate::rows::insert;
use crate::tables::Tables;

pub(super) fn plan(
    tables: &Tables,
    catalog: &Catalog,
    dialect: Dialect,
) -> BackendResult<Vec<String>> {
    check_not_newer(tables, catalog)?;
    let mut plan = Plan { tables, catalog, dialect, statements: Vec::new() };
    plan.table(&versions::ledger(tables), true)?;
    for (version, layouts) in (1..).zip(versions::all(tables)) {
        plan.version(version, &layouts)?;
    }
    plan.fields()?;
    if !tables.schema.plugins().is_empty() {
        plan.table(&plugins::ledger(tables), true)?;
    }
    for declared in tables.schema.plugins() {
        plan.statements.extend(plugins::plan(declared, tables, catalog, dialect)?);
    }
    Ok(plan.statements)
}

pub(super) fn check_not_newer(tables: &Tables, catalog: &Catalog) -> BackendResult<()> {
    let known = versions::all(tables).len() as i64;
    match catalog.ledger.iter().map(|entry| entry.version).max() {
        Some(found) if found > known => Err(BackendError::Schema(format!(
            "the database is at schema version {found}, and this release of Aura knows up to \
             {known}; upgrade Aura"
        ))),
        _ => Ok(()),
    }
}

struct Plan<'a> {
    tables: &'a Tables,
    catalog: &'a Catalog,
    dialect: Dialect,
    statements: Vec<String>,
}

impl Plan<'_> {
    /// The version's tables are recorded in `aura_migrations` before they are created. MySQL
    /// commits each DDL statement separately, and that record lets the next run tell a half-made
    /// table from one of the app's.
    fn version(&mut self, version: i64, layouts: &[TableLayout<'_>]) -> BackendResult<()> {
        let ledger = &self.tables.migrations;
        let names =
            layouts.iter().map(|layout| layout.name.as_str()).collect::<Vec<_>>().join(", ");
        let entry = self.catalog.ledger.iter().find(|entry| entry.version == version);
        match entry {
            Some(entry) if entry.table_names != names => {
                return Err(BackendError::Schema(format!(
                    "`{}` records the tables {}, but the settings name {names}; restore those \
                     names, or set `table_prefix` to start a second set of tables",
                    ledger.as_str(),
                    entry.table_names
                )));
            }
            Some(_) => {}
            None => {
                let claim = [
                    ("version", version.into()),
                    ("table_names", names.into()),
                    ("finished", false.into()),
                ];
                self.statements.push(self.dialect.inline(&insert(ledger, claim)));
            }
        }
        layouts.iter().try_for_each(|layout| self.table(layout, entry.is_some()))?;
        if entry.is_none_or(|entry| !entry.finished) {
            let mut finish = Query::update();
            finish.table(ledger.path()).value("finished", true);
            self.statements
                .push(self.dialect.inline(finish.and_where(Expr::col("version").eq(version))));
        }
        Ok(())
    }

    fn table(&mut self, layout: &TableLayout<'_>, claimed: bool) -> BackendResult<()> {
        let existing = self.catalog.table(layout.name);
        match existing {
            None => self.statements.push(layout.create(self.dialect)),
            Some(found)
                if claimed && layout.columns.iter().all(|c| found.columns.contains_key(c.name)) => {
            }
            Some(_) => {
                return Err(BackendError::Schema(format!(
                    "the table `{}` exists and is not Aura's, so nothing was changed; set \
                     `table_prefix` (AURA_TABLE_PREFIX=auth_), or name the tables with \
                     `user_table`, `account_table`, `session_table` and `verification_table`",
                    layout.name.as_str()
                )));
            }
        }
        for index in &layout.indexes {
            if existing.is_none_or(|found| !found.indexes.contains(&index.name(layout.name))) {
                self.statements.push(index.create(layout.name, self.dialect));
            }
        }
        Ok(())
    }

    /// The app's fields are added when missing. No column is ever altered or dropped.
    fn fields(&mut self) -> BackendResult<()> {
        for (model, table) in self.tables.models() {
            let existing = self.catalog.table(table);
            for spec in self.tables.schema.fields(model) {
                match existing.and_then(|found| found.columns.get(spec.name)) {
                    None => self.statements.push(add_field(table, spec, self.dialect)),
                    Some(found) if Type::of(spec.kind).fits(self.dialect, found) => {}
                    Some(found) => {
                        return Err(BackendError::Schema(format!(
                            "the column `{}.{}` is {found}, but its field needs {}; alter the \
                             column or rename the field",
                            table.as_str(),
                            spec.name,
                            Type::of(spec.kind).sql(self.dialect)
                        )));
                    }
                }
                let takes_no_null =
                    |found: &Existing| found.required.iter().any(|c| c == spec.name);
                if spec.optional && existing.is_some_and(takes_no_null) {
                    return Err(BackendError::Schema(format!(
                        "the column `{}.{}` is NOT NULL, but its field is optional; alter the \
                         column or rename the field",
                        table.as_str(),
                        spec.name
                    )));
                }
                let index = table.index(spec.name, true);
                if spec.unique && existing.is_none_or(|found| !found.indexes.contains(&index)) {
                    self.statements.push(index_field(table, spec, self.dialect));
                }
            }
        }
        Ok(())
    }
}
