//! Applies a batch, and ends a user's credentials.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use aura_core::chrono::TimeDelta;
use aura_core::records::{Applied, Filter, Step, TableSpec, Target};
use aura_core::serde_json::json;
use aura_core::{BackendError, BackendResult, Extras, FieldValue, TokenDigest, Unique, UserId};
use sea_query::{Expr, ExprTrait, LockType, Query};

use super::references::ids;
use super::{cells, matching, read_count};
use crate::Dialect;
use crate::catalog::Catalog;
use crate::driver::{Boxed, Cells};
use crate::failure::{Fault, is_foreign_key_violation};
use crate::rows::insert;
use crate::store::checked::delete_all;
use crate::store::expiry::Ending;
use crate::store::{ENDED, Lock, Store, is, update};
use crate::transaction::{Statement, Transaction};

/// Steps that share the transaction of another write.
#[derive(Debug)]
pub(crate) struct JointSteps {
    steps: Vec<Step>,
    deletion_refused: Arc<AtomicBool>,
}

impl JointSteps {
    pub(crate) fn new(steps: Vec<Step>) -> Self {
        Self { steps, deletion_refused: Arc::default() }
    }
}

impl Store {
    pub(crate) async fn apply(&self, steps: &[Step]) -> BackendResult<Applied> {
        let ending = &self.ending();
        let apply = || async move {
            let mut tx = self.begin().await?;
            match self.take_steps(&mut tx, steps, ending).await? {
                Applied::All => tx.commit().await.map(|()| Applied::All),
                refused => Ok(refused),
            }
        };
        ending.run(apply).await
    }

    pub(in crate::store) async fn take_joint_steps(
        &self,
        tx: &mut Transaction,
        joint: &JointSteps,
    ) -> sqlx::Result<()> {
        tx.has_joint_steps = true;
        let ending = self.ending_with(Arc::clone(&joint.deletion_refused));
        match self.take_steps(tx, &joint.steps, &ending).await? {
            Applied::All => Ok(()),
            Applied::RefusedAt(at) => Err(Fault::Final(BackendError::RefusedAt(at)).into()),
        }
    }

    async fn take_steps(
        &self,
        tx: &mut Transaction,
        steps: &[Step],
        ending: &Ending<'_>,
    ) -> sqlx::Result<Applied> {
        for owner in self.owners(steps) {
            self.lock_user(tx, owner, Lock::Stable).await?;
        }
        for lock in self.count_locks(steps) {
            tx.execute(&self.upsert_counter(&lock, ENDED + TimeDelta::days(1))).await?;
        }
        for (at, step) in steps.iter().enumerate() {
            if !self.take_step(tx, step, ending).await? {
                return Ok(Applied::RefusedAt(at));
            }
        }
        Ok(Applied::All)
    }

    /// The users for whom this batch inserts a credential. Locking them stops the insert from
    /// racing an account recovery. The session's own user is already covered by the session lock.
    fn owners(&self, steps: &[Step]) -> Vec<UserId> {
        let owner = |step: &Step| {
            let Step::Insert(record) = step else { return None };
            let spec = self.spec(record.table).ok().filter(|spec| spec.is_credential)?;
            let FieldValue::Uuid(id) = record.value(spec.owner?) else { return None };
            Some(UserId::from(*id))
        };
        let own = self.session.as_ref().map(|session| session.user_id);
        let owners = steps.iter().filter(|_| self.dialect() != Dialect::Sqlite).filter_map(owner);
        BTreeSet::from_iter(owners.filter(|id| Some(*id) != own)).into_iter().collect()
    }

    /// The keys of expired rate-limit rows that serve as locks, so that batches with the same count
    /// condition run one at a time. SQLite has only one writer, so it needs none.
    fn count_locks(&self, steps: &[Step]) -> Vec<TokenDigest> {
        let lock = |step: &Step| {
            let Step::Count { filter, .. } = step else { return None };
            let values = Vec::from_iter(filter.equal.iter());
            Some(TokenDigest::of(&json!(["aura.count", filter.table.name(), values]).to_string()))
        };
        let mut locks: Vec<_> =
            steps.iter().filter(|_| self.dialect() != Dialect::Sqlite).filter_map(lock).collect();
        locks.sort_unstable();
        locks.dedup();
        locks
    }

    /// Says whether the step's condition held.
    async fn take_step(
        &self,
        tx: &mut Transaction,
        step: &Step,
        ending: &Ending<'_>,
    ) -> sqlx::Result<bool> {
        let spec_of = |table| self.spec(table).map_err(Fault::Final);
        match step {
            Step::Insert(record) => {
                let spec = spec_of(record.table)?;
                let statement =
                    insert(&self.tables.record(spec.table), cells(spec, &record.values));
                self.write_values(tx, spec, &record.values, &statement).await.map(|_| true)
            }
            Step::Update { filter, values, required, .. } => {
                let matched =
                    self.update_records(tx, spec_of(filter.table)?, filter, values).await?;
                Ok(matched || !required)
            }
            Step::Delete { filter, required, .. } => {
                let spec = spec_of(filter.table)?;
                let deleted = self.end_records(tx, spec, matching(spec, filter), ending).await?;
                Ok(deleted > 0 || !required)
            }
            Step::Count { filter, allowed, .. } => {
                let rows = tx.fetch(&self.select_count(spec_of(filter.table)?, filter)).await?;
                Ok(allowed.contains(&read_count(&rows)?))
            }
            // The write that follows is often to this user, and two shared locks would then
            // deadlock.
            Step::User(condition) => {
                Ok(condition.allows(self.lock_user(tx, condition.id, Lock::Update).await?.as_ref()))
            }
            _ => Err(Fault::Final(BackendError::Unsupported("this kind of write")).into()),
        }
    }

    /// Says whether any row matched.
    async fn update_records(
        &self,
        tx: &mut Transaction,
        spec: &TableSpec,
        filter: &Filter,
        values: &Extras,
    ) -> sqlx::Result<bool> {
        let (table, rows) = (self.tables.record(spec.table), matching(spec, filter));
        // MySQL's count would leave out a row that does not change.
        let on_mysql = self.dialect() == Dialect::MySql;
        if on_mysql {
            let mut one = Query::select();
            one.column("id").from(table.path()).and_where(rows.clone()).limit(1);
            if tx.fetch(one.lock(LockType::Update)).await?.is_empty() {
                return Ok(false);
            }
        }
        let statement = update(&table, rows, cells(spec, values));
        Ok(self.write_values(tx, spec, values, &statement).await? > 0 || on_mysql)
    }

    async fn write_values(
        &self,
        tx: &mut Transaction,
        spec: &TableSpec,
        values: &Extras,
        statement: &impl Statement,
    ) -> sqlx::Result<u64> {
        let written = tx.execute(statement).await.map_err(|error| {
            match self.tables.violated_key(spec, &error).and_then(<[_]>::last) {
                Some(column) => {
                    Fault::Final(BackendError::Duplicate(Unique::Field((*column).into()))).into()
                }
                None => error,
            }
        })?;
        if written > 0 {
            self.check_references(tx, spec, values).await?;
        }
        Ok(written)
    }

    /// Deletes rows. A credential that the app's constraint keeps from being deleted is expired
    /// instead. That does not cascade, so the credentials that refer to it are ended here too.
    fn end_records<'a>(
        &'a self,
        tx: &'a mut Transaction,
        spec: &'a TableSpec,
        rows: Expr,
        ending: &'a Ending<'_>,
    ) -> Boxed<'a, sqlx::Result<u64>> {
        Box::pin(async move {
            let Some(expiry) = spec.expiry.filter(|_| spec.is_credential) else {
                return self.delete_records(tx, spec, rows).await;
            };
            let (table, target) = (self.tables.record(spec.table), Target::Table(spec.table));
            let mut dependents = Vec::new();
            for other in self.tables.known_records().into_iter().filter(|it| it.is_credential) {
                let columns = other.foreign_keys().filter(|(_, key)| key.target == target);
                dependents.extend(columns.map(|(column, _)| (other, column.name)));
            }
            let mut going = Vec::new();
            if !dependents.is_empty() {
                let mut select = ids(&table, rows.clone());
                if self.dialect() == Dialect::MySql {
                    // Without it, the read may be of an older snapshot than the write that follows.
                    select.lock(LockType::Update);
                }
                let found = tx.fetch(&select).await?;
                going.extend(found.iter().filter_map(|row| row.uuid(0).ok()?));
            }
            if !ending.is_refused() {
                self.delete_dependents(tx, target, &rows).await?;
            }
            let ended = ending.apply_by(tx, &table, expiry, rows).await?;
            for (other, column) in dependents {
                for chunk in Vec::from_iter(going.chunks(500)) {
                    self.end_records(tx, other, Expr::col(column).is_in(chunk.to_vec()), ending)
                        .await?;
                }
            }
            Ok(ended)
        })
    }

    pub(super) async fn delete_records(
        &self,
        tx: &mut Transaction,
        spec: &TableSpec,
        rows: Expr,
    ) -> sqlx::Result<u64> {
        self.delete_dependents(tx, Target::Table(spec.table), &rows).await?;
        match delete_all(tx, &self.tables.record(spec.table), rows).await {
            Err(sqlx::Error::Database(error)) if is_foreign_key_violation(&*error) => {
                Err(Fault::Final(BackendError::Referenced).into())
            }
            outcome => outcome,
        }
    }

    /// This store, knowing the tables of plugins that another instance has added since it started.
    pub(in crate::store) async fn with_present_tables(
        &self,
        tx: &mut Transaction,
    ) -> sqlx::Result<Self> {
        let read: Boxed<'_, _> = Box::pin(Catalog::read_present(tx, &self.tables));
        let mut store = self.clone();
        store.tables.recorded = read.await?.into();
        Ok(store)
    }

    /// Ends a user's rows in each table of credentials, whether or not its plugin is on here.
    pub(in crate::store) async fn revoke_records(
        &self,
        tx: &mut Transaction,
        user_id: UserId,
        ending: &Ending<'_>,
    ) -> sqlx::Result<()> {
        let store = self.with_present_tables(tx).await?;
        for spec in store.tables.known_records().into_iter().rev() {
            if let Some(owner) = spec.owner.filter(|_| spec.is_credential) {
                store.end_records(tx, spec, is(owner, user_id.uuid()), ending).await?;
            }
        }
        Ok(())
    }
}
