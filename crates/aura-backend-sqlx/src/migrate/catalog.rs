//! What the database holds now, as far as our tables go.

use std::collections::HashMap;

use sea_query::{Query, Values};

use super::versions;
use crate::Dialect;
use crate::driver::{Cells, Conn, Row};
use crate::tables::{TableName, Tables};

#[derive(Default)]
pub(crate) struct Catalog {
    tables: HashMap<String, Existing>,
    pub(crate) ledger: Vec<Entry>,
}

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
    pub(crate) async fn read(conn: &mut Conn, tables: &Tables) -> sqlx::Result<Self> {
        let mut catalog = Self::read_ledger(conn, tables).await?;
        for layout in versions::all(tables).iter().flatten() {
            catalog.read_table(conn, layout.name).await?;
        }
        Ok(catalog)
    }

    pub(crate) async fn read_ledger(conn: &mut Conn, tables: &Tables) -> sqlx::Result<Self> {
        let mut catalog = Self::default();
        catalog.read_table(conn, &tables.migrations).await?;
        if catalog.table(&tables.migrations).is_some() {
            let mut select = Query::select();
            select.columns(["version", "table_names", "finished"]).from(tables.migrations.iden());
            for row in conn.fetch(&select).await? {
                let mut row = tables.reader(&row);
                catalog.ledger.push(Entry {
                    version: row.required(Cells::integer)?,
                    table_names: row.required(Cells::text)?.to_owned(),
                    finished: row.required(Cells::boolean)?,
                });
            }
        }
        Ok(catalog)
    }

    pub(crate) fn table(&self, name: &TableName) -> Option<&Existing> {
        self.tables.get(name.as_str())
    }

    async fn read_table(&mut self, conn: &mut Conn, name: &TableName) -> sqlx::Result<()> {
        let (columns, indexes) = match conn.dialect() {
            Dialect::Sqlite => (
                "SELECT name, type FROM pragma_table_info(?)",
                "SELECT name, '' FROM pragma_index_list(?)",
            ),
            Dialect::Postgres => (
                "SELECT attname::text, format_type(atttypid, atttypmod) FROM pg_attribute \
                 WHERE attrelid = to_regclass(quote_ident($1)) AND NOT attisdropped",
                "SELECT relname::text, '' FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid \
                 WHERE indrelid = to_regclass(quote_ident($1))",
            ),
            Dialect::MySql => (
                "SELECT column_name, column_type FROM information_schema.columns \
                 WHERE table_schema = DATABASE() AND table_name = ?",
                "SELECT index_name, '' FROM information_schema.statistics \
                 WHERE table_schema = DATABASE() AND table_name = ?",
            ),
        };
        let columns = pairs(conn, columns, name).await?;
        if !columns.is_empty() {
            let indexes = pairs(conn, indexes, name).await?.into_keys().collect();
            let required = pairs(conn, required_columns(conn.dialect()), name).await?;
            let required = required.into_keys().collect();
            self.tables.insert(name.as_str().to_owned(), Existing { columns, required, indexes });
        }
        Ok(())
    }
}

async fn pairs(
    conn: &mut Conn,
    sql: &'static str,
    table: &TableName,
) -> sqlx::Result<HashMap<String, String>> {
    let rows = conn.fetch_sql(sql, Values(vec![table.as_str().into()])).await?;
    let text = |row: &Row, index| row.text(index).map(|t| t.unwrap_or_default().to_lowercase());
    rows.iter().map(|row| Ok((text(row, 0)?, text(row, 1)?))).collect()
}

fn required_columns(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Sqlite => r#"SELECT name, '' FROM pragma_table_info(?) WHERE "notnull""#,
        Dialect::Postgres => {
            "SELECT attname::text, '' FROM pg_attribute \
             WHERE attrelid = to_regclass(quote_ident($1)) AND attnotnull"
        }
        Dialect::MySql => {
            "SELECT column_name, '' FROM information_schema.columns \
             WHERE table_schema = DATABASE() AND table_name = ? AND is_nullable = 'NO'"
        }
    }
}
