//! The statements for plugins' tables.

mod references;
mod write;

use aura_core::records::{Filter, Paging, Record, RecordTable, TableSpec};
use aura_core::{BackendError, BackendResult, FieldKind, FieldValue, Timestamp, User};
use sea_query::{Expr, ExprTrait, Order, Query, SelectStatement, Value};

pub(crate) use self::write::JointSteps;
use super::{Store, is};
use crate::driver::{Cells, Row};
use crate::rows::sql_value;

/// Small enough that a sweep never holds up a sign-in for long.
const SWEEP_BATCH: u64 = 500;

/// The rows that match a filter.
fn matching(spec: &TableSpec, filter: &Filter) -> Expr {
    let equal = filter.equal.iter().map(|(name, value)| match value.kind() {
        Some(kind) => is(name, sql_value(kind, value)),
        None => Expr::col(name).is_null(),
    });
    let live = spec.expiry.zip(filter.unexpired_at);
    let live = live.map(|(expiry, now)| Expr::col(expiry).is_null().or(Expr::col(expiry).gt(now)));
    equal.chain(live).reduce(Expr::and).unwrap_or_else(|| Expr::cust("1 = 1"))
}

/// Values of a table's columns, to write.
fn cells<'a>(
    spec: &'a TableSpec,
    values: &'a aura_core::Extras,
) -> impl Iterator<Item = (&'static str, Value)> + 'a {
    let given = |name, kind| Some((name, sql_value(kind, values.value(name)?)));
    spec.columns.iter().filter_map(move |column| given(column.name, column.kind))
}

impl Store {
    pub(crate) fn spec(&self, table: RecordTable) -> BackendResult<&TableSpec> {
        let unknown = || BackendError::Schema(format!("`{}` is not declared", table.name()));
        self.tables.schema.table(table).ok_or_else(unknown)
    }

    pub(crate) fn select_records(
        &self,
        spec: &TableSpec,
        filter: &Filter,
        paging: Paging,
    ) -> SelectStatement {
        let (id, newest_first) = (|| Expr::col("id"), paging.newest_first);
        let beyond = |after| if newest_first { id().lt(after) } else { id().gt(after) };
        Query::select()
            .columns(spec.columns.iter().map(|column| column.name))
            .from(self.tables.record(spec.table).path())
            .and_where(matching(spec, filter))
            .and_where_option(paging.after.map(beyond))
            .order_by("id", if newest_first { Order::Desc } else { Order::Asc })
            .limit(paging.limit.into())
            .take()
    }

    pub(crate) fn decode_records(
        &self,
        spec: &TableSpec,
        rows: &[Row],
    ) -> sqlx::Result<Vec<Record>> {
        rows.iter().map(|row| self.tables.reader(row).record(spec)).collect()
    }

    pub(crate) async fn list_records(
        &self,
        filter: &Filter,
        paging: Paging,
    ) -> BackendResult<Vec<Record>> {
        let spec = self.spec(filter.table)?;
        let rows = self.rows(&self.select_records(spec, filter, paging)).await?;
        self.decode_records(spec, &rows).map_err(|error| self.translate(&error))
    }

    pub(crate) async fn count_records(&self, filter: &Filter) -> BackendResult<u64> {
        let rows = self.rows(&self.select_count(self.spec(filter.table)?, filter)).await?;
        read_count(&rows).map_err(|error| self.translate(&error))
    }

    fn select_count(&self, spec: &TableSpec, filter: &Filter) -> SelectStatement {
        let table = self.tables.record(spec.table).path();
        Query::select()
            .expr(Expr::cust("COUNT(*)"))
            .from(table)
            .and_where(matching(spec, filter))
            .take()
    }

    pub(crate) async fn get_user_by_field(
        &self,
        field: &'static str,
        value: &FieldValue,
    ) -> BackendResult<Option<User>> {
        self.find(is(field, sql_value(value.kind().unwrap_or(FieldKind::Text), value))).await
    }

    pub(crate) async fn delete_expired_records(&self, now: Timestamp) -> BackendResult<u64> {
        let mut total = 0;
        // Rows that refer to others go first, in case they restrict those.
        for spec in Vec::from_iter(self.tables.schema.tables()).into_iter().rev() {
            if let Some(expiry) = spec.expiry {
                total += self.sweep_table(spec, Expr::col(expiry).lte(now)).await?;
            }
        }
        Ok(total)
    }

    async fn sweep_table(&self, spec: &TableSpec, expired: Expr) -> BackendResult<u64> {
        let (mut total, mut after) = (0, None);
        loop {
            let mut select = Query::select();
            select.column("id").from(self.tables.record(spec.table).path());
            select.and_where(expired.clone()).order_by("id", Order::Asc).limit(SWEEP_BATCH);
            select.and_where_option(after.map(|after| Expr::col("id").gt(after)));
            let rows = self.rows(&select).await?;
            let ids: Vec<_> = rows.iter().filter_map(|row| row.uuid(0).ok()?).collect();
            let Some(last) = ids.last() else { return Ok(total) };
            after = Some(*last);
            let these = |ids: &[_]| Expr::col("id").is_in(ids.to_vec()).and(expired.clone());
            match self.delete_unless_held(spec, these(&ids)).await? {
                Some(deleted) => total += deleted,
                // One row that must stay does not keep the rest.
                None => {
                    for one in ids.chunks(1) {
                        total += self.delete_unless_held(spec, these(one)).await?.unwrap_or(0);
                    }
                }
            }
        }
    }

    async fn delete_unless_held(&self, spec: &TableSpec, rows: Expr) -> BackendResult<Option<u64>> {
        let delete = || async {
            let mut tx = self.begin().await?;
            let deleted = self.delete_records(&mut tx, spec, rows.clone()).await?;
            tx.commit_idempotent().await.map(|()| deleted)
        };
        match self.run(delete).await {
            Err(BackendError::Referenced | BackendError::Conflict(_)) => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

fn read_count(rows: &[Row]) -> sqlx::Result<u64> {
    let count = rows.first().ok_or(sqlx::Error::RowNotFound)?.integer(0)?;
    Ok(count.unwrap_or(0).unsigned_abs())
}
