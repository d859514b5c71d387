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
        // A column is its name, its type, and whether it takes null, as MySQL words that.
        let (columns, indexes) = match conn.dialect() {
            Dialect::Sqlite => (
                r#"SELECT name, type, iif("notnull", 'NO', 'YES') FROM pragma_table_info(?)"#,
                "SELECT name FROM pragma_index_list(?)",
            ),
            Dialect::Postgres => (
                "SELECT attname::text, format_type(atttypid, atttypmod), \
                 CASE WHEN attnotnull THEN 'NO' ELSE 'YES' END FROM pg_attribute \
                 WHERE attrelid = to_regclass(quote_ident($1)) AND NOT attisdropped",
                "SELECT relname::text FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid \
                 WHERE indrelid = to_regclass(quote_ident($1))",
            ),
            Dialect::MySql => (
                "SELECT column_name, column_type, is_nullable FROM information_schema.columns \
                 WHERE table_schema = DATABASE() AND table_name = ?",
                "SELECT index_name FROM information_schema.statistics \
                 WHERE table_schema = DATABASE() AND table_name = ?",
            ),
        };
        let table = || Values(vec![name.as_str().into()]);
        let text = |row: &Row, index| row.text(index).map(|t| t.unwrap_or_default().to_lowercase());
        let mut existing = Existing::default();
        for row in conn.fetch_sql(columns, table()).await? {
            if text(&row, 2)? == "no" {
                existing.required.push(text(&row, 0)?);
            }
            existing.columns.insert(text(&row, 0)?, text(&row, 1)?);
        }
        if !existing.columns.is_empty() {
            for row in conn.fetch_sql(indexes, table()).await? {
                existing.indexes.push(text(&row, 0)?);
            }
            self.tables.insert(name.as_str().to_owned(), existing);
        }
        Ok(())
    }
}
