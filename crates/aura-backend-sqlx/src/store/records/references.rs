//! Enforces foreign keys on SQLite, where the app's own pool may have them turned off. PostgreSQL
//! and MySQL enforce them by themselves.

use aura_core::records::{OnDelete, TableSpec, Target};
use aura_core::{BackendError, Extras, FieldValue};
use sea_query::{Expr, ExprTrait, Query, SelectStatement};

use crate::Dialect;
use crate::driver::Boxed;
use crate::failure::Fault;
use crate::store::{Store, is};
use crate::tables::TableName;
use crate::transaction::Transaction;

pub(super) fn ids(table: &TableName, rows: Expr) -> SelectStatement {
    Query::select().column("id").from(table.path()).and_where(rows).take()
}

impl Store {
    /// Fails unless each reference among these values leads to a row.
    pub(super) async fn check_references(
        &self,
        tx: &mut Transaction,
        spec: &TableSpec,
        values: &Extras,
    ) -> sqlx::Result<()> {
        if self.dialect() != Dialect::Sqlite {
            return Ok(());
        }
        for (column, key) in Vec::from_iter(spec.foreign_keys()) {
            if let Some(FieldValue::Uuid(id)) = values.value(column.name)
                && tx.fetch(&ids(&self.tables.target(key.target), is("id", *id))).await?.is_empty()
            {
                return Err(Fault::Final(BackendError::Conflict("a foreign key".into())).into());
            }
        }
        Ok(())
    }

    /// Deletes what cascades from rows that are about to go, and fails if anything restricts them.
    pub(in crate::store) fn delete_dependents<'a>(
        &'a self,
        tx: &'a mut Transaction,
        target: Target,
        rows: &'a Expr,
    ) -> Boxed<'a, sqlx::Result<()>> {
        Box::pin(async move {
            if self.dialect() != Dialect::Sqlite {
                return Ok(());
            }
            let going = ids(&self.tables.target(target), rows.clone());
            for spec in self.tables.known_records().into_iter().rev() {
                for (column, key) in Vec::from_iter(spec.foreign_keys()) {
                    if key.target != target {
                        continue;
                    }
                    let theirs = Expr::col(column.name).in_subquery(going.clone());
                    let table = self.tables.record(spec.table);
                    if key.on_delete == OnDelete::Cascade {
                        self.delete_records(tx, spec, theirs).await?;
                    } else if !tx.fetch(ids(&table, theirs).limit(1)).await?.is_empty() {
                        return Err(Fault::Final(BackendError::Referenced).into());
                    }
                }
            }
            Ok(())
        })
    }
}
