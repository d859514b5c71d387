//! Makes sure that a write happened. A trigger, a rule or a policy can skip one with no error.

use aura_core::BackendError;
use aura_core::uuid::Uuid;
use sea_query::{Expr, ExprTrait, Query, Value};

use super::{delete, is, update};
use crate::Dialect;
use crate::driver::Cells;
use crate::failure::Fault;
use crate::tables::TableName;
use crate::transaction::{Statement, Transaction};

/// How many rows a statement affected, and whether it left any.
pub(super) enum Removed {
    All(u64),
    Some(u64),
}

impl Removed {
    pub(super) fn all(self, table: &TableName) -> sqlx::Result<u64> {
        match self {
            Self::All(count) => Ok(count),
            Self::Some(_) => Err(skipped_in(table)),
        }
    }
}

/// Deletes the rows that meet a condition, and fails if any stays.
pub(super) async fn delete_all(
    tx: &mut Transaction,
    table: &TableName,
    condition: Expr,
) -> sqlx::Result<u64> {
    try_delete(tx, table, condition.clone(), Some(&condition)).await?.all(table)
}

pub(super) async fn try_delete(
    tx: &mut Transaction,
    table: &TableName,
    condition: Expr,
    check: Option<&Expr>,
) -> sqlx::Result<Removed> {
    // MySQL has no way to skip a deletion.
    let check = check.filter(|_| tx.dialect() != Dialect::MySql);
    remove(tx, &delete(table, condition), table, check).await
}

/// Updates a row that this transaction has locked. MySQL's count would leave out an unchanged row.
pub(super) async fn update_locked(
    tx: &mut Transaction,
    table: &TableName,
    id: Uuid,
    values: Vec<(&'static str, Value)>,
) -> sqlx::Result<()> {
    let skipped = tx.execute(&update(table, is("id", id), values)).await? == 0;
    if skipped && tx.dialect() != Dialect::MySql { Err(skipped_in(table)) } else { Ok(()) }
}

fn skipped_in(table: &TableName) -> sqlx::Error {
    let rule = format!("a trigger, rule or policy on `{}`", table.as_str());
    Fault::Final(BackendError::Conflict(rule)).into()
}

/// Runs a statement after which no row of `table` should meet `check`.
pub(super) async fn remove(
    tx: &mut Transaction,
    statement: &impl Statement,
    table: &TableName,
    check: Option<&Expr>,
) -> sqlx::Result<Removed> {
    let count = tx.execute(statement).await?;
    let Some(check) = check else {
        return Ok(Removed::All(count));
    };
    let select = |condition| {
        Query::select().column("id").from(table.path()).and_where(condition).limit(100).take()
    };
    let rows = tx.fetch(&select(check.clone())).await?;
    let seen = rows.iter().map(|row| row.uuid(0)).collect::<sqlx::Result<Vec<_>>>()?;
    if seen.is_empty() {
        return Ok(Removed::All(count));
    }
    // Another transaction may have inserted these since. A row that survives a second run was
    // skipped.
    let count = count + tx.execute(statement).await?;
    let left = tx.fetch(&select(check.clone().and(Expr::col("id").is_in(seen)))).await?;
    Ok(if left.is_empty() { Removed::All(count) } else { Removed::Some(count) })
}
