//! Describes tables, and writes their DDL for each dialect.

use aura_core::{FieldKind, FieldSpec, FieldValue};
use sea_query::{
    ColumnDef, Expr, ForeignKey, ForeignKeyAction, IndexCreateStatement, Table,
    TableCreateStatement,
};

use crate::Dialect;
use crate::rows::sql_value;
use crate::tables::TableName;

/// Compares text as bytes, trailing spaces included. Each server reads only its own comment. The
/// older row formats, which a server may have as its default, cannot index an email address.
const MYSQL_OPTIONS: &str = "ENGINE=InnoDB ROW_FORMAT=DYNAMIC DEFAULT CHARSET=utf8mb4 \
    /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */";
/// MySQL indexes only the start of a `TEXT` column. A unique field's text is never longer.
pub(super) const MYSQL_TEXT_INDEX: u32 = 255;

pub(crate) struct TableLayout<'a> {
    pub(crate) name: &'a TableName,
    pub(crate) primary_key: &'static str,
    pub(crate) columns: Vec<Column>,
    pub(crate) indexes: Vec<Index>,
    /// The table that `user_id` refers to.
    pub(crate) owner: Option<&'a TableName>,
}

impl TableLayout<'_> {
    pub(crate) fn create(&self, dialect: Dialect) -> String {
        let mut create = Table::create();
        create.table(self.name.path());
        for column in &self.columns {
            let mut definition = column.definition(dialect);
            if column.name == self.primary_key {
                definition.primary_key();
            }
            create.col(definition);
        }
        if let Some(owner) = self.owner {
            let mut key = ForeignKey::create();
            key.from(self.name.path(), "user_id").to(owner.path(), "id");
            create.foreign_key(key.on_delete(ForeignKeyAction::Cascade));
        }
        create_with_options(create, dialect)
    }
}

pub(super) fn create_with_options(mut create: TableCreateStatement, dialect: Dialect) -> String {
    match dialect {
        Dialect::Sqlite => create.extra("WITHOUT ROWID"),
        Dialect::MySql => create.extra(MYSQL_OPTIONS),
        Dialect::Postgres => &mut create,
    };
    dialect.ddl(&create)
}

#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) name: &'static str,
    kind: Type,
    optional: bool,
}

impl Column {
    pub(crate) fn required(name: &'static str, kind: Type) -> Self {
        Self { name, kind, optional: false }
    }

    pub(crate) fn optional(name: &'static str, kind: Type) -> Self {
        Self { name, kind, optional: true }
    }

    pub(super) fn definition(&self, dialect: Dialect) -> ColumnDef {
        let mut definition = ColumnDef::new(self.name);
        definition.custom(self.kind.sql(dialect));
        if !self.optional {
            definition.not_null();
        }
        definition
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Type {
    Uuid,
    Digest,
    Varchar(u32),
    Text,
    Integer,
    Boolean,
    Time,
    Json,
}

impl Type {
    pub(crate) fn of(kind: FieldKind) -> Self {
        match kind {
            FieldKind::Integer => Self::Integer,
            FieldKind::Boolean => Self::Boolean,
            FieldKind::Time => Self::Time,
            FieldKind::Uuid => Self::Uuid,
            FieldKind::Json => Self::Json,
            FieldKind::Digest => Self::Digest,
            _ => Self::Text,
        }
    }

    /// Spelled as each database reports it back. UUIDs are stored as sqlx binds them.
    pub(crate) fn sql(self, dialect: Dialect) -> String {
        let [sqlite, postgres, mysql] = match self {
            Self::Varchar(length) => return format!("varchar({length})"),
            Self::Uuid => ["blob", "uuid", "binary(16)"],
            Self::Digest => ["blob", "bytea", "binary(32)"],
            Self::Text => ["text", "text", "text"],
            Self::Integer => ["bigint", "bigint", "bigint"],
            Self::Boolean => ["boolean", "boolean", "tinyint(1)"],
            Self::Time => ["datetime", "timestamp with time zone", "datetime(6)"],
            Self::Json => ["json_text", "jsonb", "json"],
        };
        match dialect {
            Dialect::Sqlite => sqlite,
            Dialect::Postgres => postgres,
            Dialect::MySql => mysql,
        }
        .to_owned()
    }

    /// Whether a column that the database reports as `found` can hold this type.
    pub(crate) fn fits(self, dialect: Dialect, found: &str) -> bool {
        found == self.sql(dialect)
            || match self {
                Self::Integer => {
                    found == "bigint(20)" || (dialect, found) == (Dialect::Sqlite, "integer")
                }
                Self::Json => found == "longtext",
                _ => false,
            }
    }
}

pub(crate) enum Index {
    Unique(&'static [&'static str]),
    Plain(&'static str),
}

impl Index {
    pub(crate) fn name(&self, table: &TableName) -> String {
        match self {
            Self::Unique(columns) => table.index(columns[0], true),
            Self::Plain(column) => table.index(column, false),
        }
    }

    pub(crate) fn create(&self, table: &TableName, dialect: Dialect) -> String {
        let mut create = index(table, self.name(table));
        match self {
            Self::Unique(columns) => {
                columns.iter().fold(create.unique(), |c, column| c.col(*column))
            }
            Self::Plain(column) => create.col(*column),
        };
        dialect.ddl(&create)
    }
}

fn index(table: &TableName, name: String) -> IndexCreateStatement {
    sea_query::Index::create().name(name).table(table.path()).take()
}

pub(crate) fn add_field(table: &TableName, spec: &FieldSpec, dialect: Dialect) -> String {
    let kind = Type::of(spec.kind);
    let mut definition =
        Column { name: spec.name, kind, optional: spec.optional }.definition(dialect);
    if spec.default != FieldValue::Null {
        let value = dialect.literal(sql_value(spec.kind, &spec.default));
        // MySQL takes a default for these types only as an expression.
        match dialect == Dialect::MySql && matches!(kind, Type::Text | Type::Json) {
            true => definition.default(Expr::tuple([value.into()])),
            false => definition.default(value),
        };
    }
    dialect.ddl(Table::alter().table(table.path()).add_column(definition))
}

pub(crate) fn index_field(table: &TableName, spec: &FieldSpec, dialect: Dialect) -> String {
    let mut create = index(table, table.index(spec.name, true));
    match (dialect, Type::of(spec.kind)) {
        (Dialect::MySql, Type::Text) => create.col((spec.name, MYSQL_TEXT_INDEX)),
        _ => create.col(spec.name),
    };
    dialect.ddl(create.unique())
}
