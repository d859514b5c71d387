//! Writes that share their transaction with a plugin's batch.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aura_core::records::Batch;
use aura_core::{AuraError, Backend, BackendError, BackendResult, Result};

use crate::UserManager;
use crate::acting::Writer;
use crate::records::refusal;

/// A batch to apply with the next write. Clones of the manager share it, so that it is applied
/// once.
#[derive(Clone)]
pub(crate) struct Carried(Arc<Mutex<Batch>>);

impl Carried {
    fn batch(&self) -> MutexGuard<'_, Batch> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The backend, for one write whose transaction first applies a batch.
pub(crate) struct JointWriter<'a> {
    writer: Writer<'a>,
    refusals: Vec<Option<AuraError>>,
    carried: Option<&'a Carried>,
}

impl UserManager {
    /// Returns a manager that applies this batch in the same transaction as its next write of one
    /// of these kinds:
    ///
    /// - creating, updating, disabling, enabling or deleting a user
    /// - changing a user's credentials
    /// - opening a session, or revoking all of a user's sessions
    ///
    /// Either both take effect or neither does. If one of the batch's conditions does not hold, the
    /// call fails with that condition's error. To refer to a user who is being created, choose
    /// their [id](crate::NewUser::id) beforehand.
    ///
    /// ```
    /// use aura_core::records::{Batch, Column, RecordTable};
    /// use aura_core::{Result, UserId};
    /// use aura_manager::UserManager;
    ///
    /// const BANS: RecordTable = RecordTable::new("bans");
    /// const USER: Column<UserId> = Column::new("user_id");
    ///
    /// async fn ban(manager: &UserManager, user: UserId) -> Result<()> {
    ///     let batch = Batch::new().insert(BANS.record().with(USER, user));
    ///     manager.with_batch(batch).disable_user(user).await.map(drop)
    /// }
    /// ```
    #[must_use]
    pub fn with_batch(&self, batch: Batch) -> Self {
        Self { carried: Some(Carried(Arc::new(Mutex::new(batch)))), ..self.clone() }
    }

    /// Adds the steps of `first`, and then those that this manager carries, to the writer's next
    /// write.
    pub(crate) fn joint<'a>(&'a self, writer: Writer<'a>, first: Batch) -> Result<JointWriter<'a>> {
        let carried = self.carried.as_ref();
        let batch = first.then(carried.map(|it| it.batch().clone()).unwrap_or_default());
        if batch.is_empty() {
            return Ok(JointWriter { writer, refusals: Vec::new(), carried });
        }
        let (steps, refusals) = self.records().checked_batch(batch)?;
        let unsupported = BackendError::Unsupported("a batch beside another write");
        let writer = Writer::Conditional(writer.with_steps(steps).ok_or(unsupported)?);
        Ok(JointWriter { writer, refusals, carried })
    }

    pub(crate) async fn joint_writer(&self, first: Batch) -> Result<JointWriter<'_>> {
        self.joint(self.writer().await?, first)
    }
}

impl JointWriter<'_> {
    pub(crate) fn backend(&self) -> &dyn Backend {
        &*self.writer
    }

    /// Handles the result of the write. `is_made` says whether it changed anything, in which case
    /// the carried batch has been applied and is cleared.
    pub(crate) fn finish<T>(
        &self,
        outcome: BackendResult<T>,
        is_made: fn(&T) -> bool,
    ) -> Result<T> {
        let outcome = outcome.map_err(|error| match error {
            BackendError::RefusedAt(at) => refusal(&self.refusals, at),
            error => error.into(),
        })?;
        if let Some(carried) = self.carried.filter(|_| is_made(&outcome)) {
            *carried.batch() = Batch::new();
        }
        Ok(outcome)
    }
}
