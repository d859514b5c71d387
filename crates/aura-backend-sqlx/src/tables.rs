use std::sync::Arc;

use aura_core::records::{PluginTables, RecordTable, TableSpec, Target};
use aura_core::{Config, FieldKind, Schema, Table, TokenDigest, Unique};
use sea_query::{DynIden, IntoIden, IntoTableRef, TableRef};

use crate::Dialect;

/// PostgreSQL truncates longer identifiers.
const MAX_INDEX_NAME: usize = 63;

/// A table's name. It passed the settings' check, so it needs no escaping.
#[derive(Clone, Debug)]
pub(crate) struct TableName {
    name: String,
    /// Its PostgreSQL schema.
    schema: Option<String>,
}

impl TableName {
    pub(crate) fn as_str(&self) -> &str {
        &self.name
    }

    pub(crate) fn schema(&self) -> Option<&str> {
        self.schema.as_deref()
    }

    /// The unqualified name, as in `table.column`.
    pub(crate) fn iden(&self) -> DynIden {
        self.name.clone().into_iden()
    }

    /// The name with its schema, for `FROM`, `INTO` and `UPDATE`.
    pub(crate) fn path(&self) -> TableRef {
        match &self.schema {
            Some(schema) => (schema.clone(), self.iden()).into_table_ref(),
            None => self.iden().into_table_ref(),
        }
    }

    /// The same, as SQL.
    pub(crate) fn sql(&self, dialect: Dialect) -> String {
        let schema = self.schema.as_ref().map(|schema| dialect.quote(schema) + ".");
        schema.unwrap_or_default() + &dialect.quote(&self.name)
    }

    /// The name of an index on a plugin's table. It ends with a digest of what it is for, since the
    /// words before may be cut short, and `a_b` with `c` reads like `a` with `b_c`.
    pub(crate) fn compound_index(&self, columns: &[&str], unique: bool) -> String {
        let digest = TokenDigest::of(&format!("{} {}", self.name, columns.join(" "))).to_hex();
        let end = format!("_{}_{}", &digest[..6], if unique { "uq" } else { "ix" });
        let mut name = format!("{}_{}", self.name, columns.join("_"));
        name.truncate(MAX_INDEX_NAME - end.len());
        name + &end
    }

    /// An index is named for its first column, which is how a violation is traced to its field.
    pub(crate) fn index(&self, column: &str, unique: bool) -> String {
        format!("{}_{column}_{}", self.name, if unique { "uq" } else { "ix" })
    }

    /// The first column of the unique index that an error names, if it is one of this table's.
    fn violated<'a>(&self, error: &'a dyn sqlx::error::DatabaseError) -> Option<&'a str> {
        let message = error.message();
        // SQLite: "UNIQUE constraint failed: users.email"
        if let Some(columns) = message.strip_prefix("UNIQUE constraint failed: ") {
            return columns.split(',').next()?.strip_prefix(&self.name)?.strip_prefix('.');
        }
        violated_index(error)?.strip_prefix(&self.name)?.strip_prefix('_')?.strip_suffix("_uq")
    }
}

fn violated_index(error: &dyn sqlx::error::DatabaseError) -> Option<&str> {
    // MySQL: "Duplicate entry '…' for key 'users.users_email_uq'", the table being optional.
    error.constraint().or_else(|| error.message().rsplit(['\'', '.']).nth(1))
}

/// The primary key of a plugin's table whose first unique key is a digest. SQLite and MySQL keep
/// rows in key order, so a token then leads straight to its row, as a session's does.
pub(crate) fn clustered_key(spec: &TableSpec) -> Option<&'static str> {
    let [name] = **spec.unique.first()? else { return None };
    spec.find(name).filter(|c| c.kind == FieldKind::Digest && !c.optional).map(|_| name)
}

/// The names as a list of SQL strings.
pub(crate) fn quoted_list(names: &[&TableName]) -> String {
    names.iter().map(|name| format!("'{}'", name.as_str())).collect::<Vec<_>>().join(", ")
}

/// The names of our tables, and the app's columns in them.
#[derive(Clone, Debug)]
pub(crate) struct Tables {
    pub(crate) users: TableName,
    pub(crate) accounts: TableName,
    pub(crate) sessions: TableName,
    pub(crate) verifications: TableName,
    pub(crate) rate_limits: TableName,
    pub(crate) migrations: TableName,
    /// The ledger of plugins' tables. It exists once a plugin has had any.
    pub(crate) plugins: TableName,
    prefix: String,
    pub(crate) schema: Schema,
    /// The plugins' tables that the database had when last asked, whether or not those plugins are
    /// on.
    pub(crate) recorded: Arc<[PluginTables]>,
    /// Whether SQL that is printed for an operator to run can leave out the PostgreSQL schema.
    pub(crate) prints_bare_names: bool,
}

impl Tables {
    pub(crate) fn new(config: &Config, schema: Schema) -> Self {
        let name =
            |name: &str| TableName { name: format!("{}{name}", config.table_prefix), schema: None };
        Self {
            users: name(&config.user_table),
            accounts: name(&config.account_table),
            sessions: name(&config.session_table),
            verifications: name(&config.verification_table),
            rate_limits: name("aura_rate_limits"),
            migrations: name("aura_migrations"),
            plugins: name("aura_plugins"),
            prefix: config.table_prefix.clone(),
            recorded: Arc::default(),
            schema,
            prints_bare_names: false,
        }
    }

    /// The same tables in a PostgreSQL schema, or by their bare names.
    pub(crate) fn in_schema(&self, schema: Option<&str>) -> Self {
        let place =
            |table: &TableName| TableName { schema: schema.map(Into::into), ..table.clone() };
        Self {
            users: place(&self.users),
            accounts: place(&self.accounts),
            sessions: place(&self.sessions),
            verifications: place(&self.verifications),
            rate_limits: place(&self.rate_limits),
            migrations: place(&self.migrations),
            plugins: place(&self.plugins),
            ..self.clone()
        }
    }

    pub(crate) fn as_printed(&self) -> Self {
        if self.prints_bare_names { self.in_schema(None) } else { self.clone() }
    }

    pub(crate) fn all(&self) -> [&TableName; 6] {
        let Self { users, accounts, sessions, verifications, rate_limits, migrations, .. } = self;
        [migrations, users, accounts, sessions, verifications, rate_limits]
    }

    pub(crate) fn record(&self, table: RecordTable) -> TableName {
        TableName { name: format!("{}{}", self.prefix, table.name()), ..self.users.clone() }
    }

    pub(crate) fn target(&self, target: Target) -> TableName {
        match target {
            Target::Users => self.users.clone(),
            Target::Table(table) => self.record(table),
        }
    }

    /// The declared tables, and then those of plugins that are off here.
    pub(crate) fn known_records(&self) -> Vec<&TableSpec> {
        let recorded = self.recorded.iter().flat_map(|plugin| &plugin.tables);
        let off = recorded.filter(|spec| self.schema.table(spec.table).is_none());
        self.schema.tables().chain(off).collect()
    }

    /// The unique key of a plugin's table that an error names.
    pub(crate) fn violated_key<'a>(
        &self,
        spec: &'a TableSpec,
        error: &sqlx::Error,
    ) -> Option<&'a [&'static str]> {
        let error = error.as_database_error().filter(|error| error.is_unique_violation())?;
        let (table, primary) = (self.record(spec.table), clustered_key(spec).unwrap_or("id"));
        let on_sqlite = error.message().strip_prefix("UNIQUE constraint failed: ");
        spec.keys().find(|key| match (on_sqlite, violated_index(error)) {
            (Some(columns), _) => columns
                .split(", ")
                .filter_map(|name| name.rsplit('.').next())
                .eq(key.iter().copied()),
            (_, Some(index)) if index == "PRIMARY" || index.ends_with("_pkey") => *key == [primary],
            (_, index) => index == Some(&table.compound_index(key, true)),
        })
    }

    pub(crate) fn models(&self) -> [(Table, &TableName); 4] {
        [
            (Table::User, &self.users),
            (Table::Account, &self.accounts),
            (Table::Session, &self.sessions),
            (Table::Verification, &self.verifications),
        ]
    }

    /// The model and column whose unique index an error names.
    pub(crate) fn violated<'a>(&self, error: &'a sqlx::Error) -> Option<(Table, &'a str)> {
        let error = error.as_database_error().filter(|error| error.is_unique_violation())?;
        // Longest first, since `users_extra_id_uq` starts like an index of `users` too.
        let matches =
            self.models().into_iter().filter_map(|(t, name)| Some((t, name.violated(error)?)));
        matches.min_by_key(|(_, column)| column.len())
    }

    pub(crate) fn unique(&self, error: &sqlx::Error) -> Unique {
        match self.violated(error) {
            Some((Table::User, "email")) => Unique::Email,
            Some((Table::Account, "provider_id")) => Unique::Account,
            Some((table, column)) if self.schema.fields(table).any(|spec| spec.name == column) => {
                Unique::Field(column.to_owned())
            }
            _ => Unique::Other,
        }
    }
}
