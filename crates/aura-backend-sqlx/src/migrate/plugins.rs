//! Plans the tables that plugins declare. A ledger of their own records each declaration, so the
//! core's schema version does not change, and an app with no such plugin gets no table.

use aura_core::records::{ColumnSpec, OnDelete, PluginTables, Reference, TableSpec};
use aura_core::{BackendError, BackendResult, FieldKind};
use sea_query::{
    Expr, ExprTrait, ForeignKey, ForeignKeyAction, ForeignKeyCreateStatement, Index, Query, Table,
};

use super::layout::{Column, MYSQL_TEXT_INDEX, TableLayout, Type, create_with_options};
use crate::Dialect;
use crate::catalog::{Catalog, Existing, Recorded};
use crate::rows::insert;
use crate::store::update;
use crate::tables::{TableName, Tables, clustered_key};

pub(super) fn ledger(tables: &Tables) -> TableLayout<'_> {
    TableLayout {
        name: &tables.plugins,
        primary_key: "name",
        columns: vec![
            Column::required("name", Type::Varchar(64)),
            Column::required("declaration", Type::Text),
            Column::required("finished", Type::Boolean),
        ],
        indexes: vec![],
        owner: None,
    }
}

/// Refuses a declaration that the recorded one cannot be brought up to.
pub(crate) fn check_upgrade(declared: &PluginTables, stored: &PluginTables) -> BackendResult<()> {
    declared.check_upgrade(stored).map_err(|error| BackendError::Schema(error.to_string()))?;
    let moved = declared.tables.iter().find(|new| {
        let mut old = stored.tables.iter().filter(|old| old.table == new.table);
        old.any(|old| clustered_key(old) != clustered_key(new))
    });
    moved.map_or(Ok(()), |spec| {
        Err(BackendError::Schema(format!(
            "the first unique key of `{}` cannot become, or stop being, a digest",
            spec.table.name()
        )))
    })
}

/// Whether the app was rolled back to the plugin version from before an unfinished upgrade. That
/// version can still run.
fn is_rollback(declared: &PluginTables, recorded: &Recorded) -> bool {
    let later = &recorded.declaration;
    !recorded.finished && declared.version < later.version && later.check_upgrade(declared).is_ok()
}

/// What a new declaration must keep. An upgrade can fail on a unique key that stored rows break, so
/// until it has finished its keys can be withdrawn.
fn binding(recorded: &Recorded, declared: &PluginTables) -> PluginTables {
    let mut kept = recorded.declaration.clone();
    for old in kept.tables.iter_mut().filter(|_| !recorded.finished) {
        let new = declared.tables.iter().find(|new| new.table == old.table);
        if let Some(new) = new.filter(|new| clustered_key(new) == clustered_key(old)) {
            old.unique.clone_from(&new.unique);
        }
    }
    kept
}

/// As with Aura's own tables, a plugin's tables are recorded before they are created.
pub(super) fn plan(
    declared: &PluginTables,
    tables: &Tables,
    catalog: &Catalog,
    dialect: Dialect,
) -> BackendResult<Vec<String>> {
    let entry = catalog.plugins.iter().find(|it| it.declaration.plugin == declared.plugin);
    let (ledger, this) = (&tables.plugins, || Expr::col("name").eq(declared.plugin));
    let claim =
        [("declaration", declared.to_json().to_string().into()), ("finished", false.into())];
    let mut statements = Vec::new();
    match entry {
        Some(it) if it.declaration == *declared || is_rollback(declared, it) => {}
        Some(recorded) => {
            check_upgrade(declared, &binding(recorded, declared))?;
            statements.push(dialect.inline(&update(ledger, this(), claim)));
        }
        None => {
            let row = [("name", declared.plugin.into())].into_iter().chain(claim);
            statements.push(dialect.inline(&insert(ledger, row)));
        }
    }
    let is_unfinished = !statements.is_empty()
        || entry.is_some_and(|it| !it.finished && it.declaration == *declared);
    for spec in &declared.tables {
        let table = RecordLayout { spec, name: tables.record(spec.table), tables, dialect };
        let existing = catalog.table(&table.name);
        let mut recorded = catalog.plugins.iter().map(|it| &it.declaration);
        let holder = recorded.find(|stored| stored.tables.iter().any(|it| it.table == spec.table));
        if let Some(other) = holder.filter(|other| other.plugin != declared.plugin) {
            return Err(BackendError::Schema(format!(
                "the plugin `{}` needs the table `{}`, which `{}` records as that of `{}`",
                declared.plugin,
                table.name.as_str(),
                ledger.as_str(),
                other.plugin
            )));
        }
        let is_cores = tables.all().iter().any(|own| own.as_str() == table.name.as_str());
        if is_cores || (existing.is_some() && holder.is_none()) {
            return Err(BackendError::Schema(format!(
                "the plugin `{}` needs the table `{}`, which exists and is not its own, so nothing \
                 was changed; rename that table, or set `table_prefix`",
                declared.plugin,
                table.name.as_str()
            )));
        }
        statements.extend(table.missing(existing)?);
    }
    if is_unfinished {
        let mut finish = Query::update();
        finish.table(ledger.path()).value("finished", true).and_where(this());
        statements.push(dialect.inline(&finish));
    }
    Ok(statements)
}

struct RecordLayout<'a> {
    spec: &'a TableSpec,
    name: TableName,
    tables: &'a Tables,
    dialect: Dialect,
}

impl RecordLayout<'_> {
    fn missing(&self, existing: Option<&Existing>) -> BackendResult<Vec<String>> {
        let mut statements = Vec::from_iter(existing.is_none().then(|| self.create()));
        for column in &self.spec.columns {
            match existing.map(|found| found.columns.get(column.name)) {
                None => {}
                Some(None) if column.optional => statements.push(self.add(column)),
                Some(Some(found)) if Type::of(column.kind).fits(self.dialect, found) => {}
                Some(_) => {
                    return Err(BackendError::Schema(format!(
                        "the column `{}.{}` is missing or has been altered; its plugin needs {}",
                        self.name.as_str(),
                        column.name,
                        Type::of(column.kind).sql(self.dialect)
                    )));
                }
            }
        }
        let unique = self.spec.unique.iter().filter(|key| **key != [self.primary_key()]);
        // A unique key of the same columns already finds the one row that such a list can have.
        let plain = self.spec.indexes.iter().filter(|index| !self.spec.unique.contains(index));
        for (columns, is_unique) in unique.map(|key| (key, true)).chain(plain.map(|i| (i, false))) {
            let name = self.name.compound_index(columns, is_unique);
            if existing.is_none_or(|found| !found.indexes.contains(&name)) {
                statements.push(self.index(name, columns, is_unique));
            }
        }
        Ok(statements)
    }

    fn primary_key(&self) -> &'static str {
        clustered_key(self.spec).unwrap_or("id")
    }

    fn create(&self) -> String {
        let mut create = Table::create();
        create.table(self.name.path());
        for column in &self.spec.columns {
            let mut definition = self.definition(column);
            if column.name == self.primary_key() {
                definition.primary_key();
            }
            create.col(definition);
        }
        if self.primary_key() != "id" {
            create.index(
                Index::create().name(self.name.compound_index(&["id"], true)).col("id").unique(),
            );
        }
        for (column, key) in self.spec.foreign_keys() {
            create.foreign_key(&mut self.foreign_key(column, key));
        }
        create_with_options(create, self.dialect)
    }

    fn add(&self, column: &ColumnSpec) -> String {
        let (dialect, mut alter) = (self.dialect, Table::alter());
        let sql = dialect.ddl(alter.table(self.name.path()).add_column(self.definition(column)));
        let Some(key) = column.reference else { return sql };
        let action = if key.on_delete == OnDelete::Cascade { "CASCADE" } else { "RESTRICT" };
        // MySQL reads a column's own `REFERENCES`, and ignores it.
        let clause = match dialect {
            Dialect::MySql => format!(", ADD FOREIGN KEY ({})", dialect.quote(column.name)),
            _ => String::new(),
        };
        let target = self.tables.target(key.target).sql(dialect);
        format!("{sql}{clause} REFERENCES {target} (id) ON DELETE {action}")
    }

    fn definition(&self, column: &ColumnSpec) -> sea_query::ColumnDef {
        let with = if column.optional { Column::optional } else { Column::required };
        with(column.name, Type::of(column.kind)).definition(self.dialect)
    }

    fn foreign_key(&self, column: &ColumnSpec, key: Reference) -> ForeignKeyCreateStatement {
        let action = match key.on_delete {
            OnDelete::Cascade => ForeignKeyAction::Cascade,
            OnDelete::Restrict => ForeignKeyAction::Restrict,
        };
        let (mut create, target) = (ForeignKey::create(), self.tables.target(key.target));
        create.from(self.name.path(), column.name).to(target.path(), "id").on_delete(action).take()
    }

    /// An index for listing ends with the id, by which a list is ordered.
    fn index(&self, name: String, columns: &[&'static str], is_unique: bool) -> String {
        let mut create = Index::create();
        create.name(name).table(self.name.path());
        for column in columns {
            let is_text = self.spec.find(column).is_some_and(|c| c.kind == FieldKind::Text);
            match self.dialect == Dialect::MySql && is_text {
                true => create.col((*column, MYSQL_TEXT_INDEX)),
                false => create.col(*column),
            };
        }
        self.dialect.ddl(if is_unique { create.unique() } else { create.col("id") })
    }
}
