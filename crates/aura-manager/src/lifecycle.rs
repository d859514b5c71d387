//! Lets a plugin keep its tables in step with the users, and do its upkeep.

use aura_core::records::Batch;
use aura_core::{Result, User, UserId, async_trait};

use crate::UserManager;
use crate::hooks::contained;

/// What is about to be done to a user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LifecycleChange {
    /// They are disabled, whether or not they were.
    Disable,
    /// They are enabled, whether or not they were.
    Enable,
    /// They are deleted.
    Delete,
}

/// The hooks that a plugin's own tables need. They are handed the manager as
/// [`ManagerHooks`](crate::ManagerHooks) are, and every method does nothing by default.
#[async_trait]
pub trait Lifecycle: Send + Sync + 'static {
    /// Runs at each start once the tables are up to date, and may run twice. An error is logged.
    /// `after_migration` says that the app has called `create_tables`, and so allows changes to them.
    async fn on_start(&self, manager: &UserManager, after_migration: bool) -> Result<()> {
        let _ = (manager, after_migration);
        Ok(())
    }

    /// Runs with each [sweep](UserManager::sweep), and counts the rows that it deletes.
    async fn on_sweep(&self, manager: &UserManager) -> Result<u64> {
        let _ = manager;
        Ok(0)
    }

    /// Gives the writes and conditions that share the transaction of a change to a user, whoever makes
    /// it. An error refuses the change.
    async fn with_user_change(
        &self,
        manager: &UserManager,
        user: &User,
        change: LifecycleChange,
    ) -> Result<Batch> {
        let _ = (manager, user, change);
        Ok(Batch::new())
    }

    /// Runs before a disabled user is turned away. If it enables them, it gives them as they now are.
    async fn on_disabled_user(&self, manager: &UserManager, user: &User) -> Result<Option<User>> {
        let _ = (manager, user);
        Ok(None)
    }
}

impl UserManager {
    /// Runs each plugin's [`Lifecycle::on_start`].
    #[doc(hidden)]
    pub async fn start_plugins(&self, after_migration: bool) {
        if self.shared.lifecycles.is_empty() {
            return;
        }
        let is_current =
            async || self.backend().pending_migration().await.is_ok_and(|it| it.is_empty());
        if !after_migration && !is_current().await {
            return;
        }
        for plugin in &self.shared.lifecycles {
            let start = async { plugin.on_start(&self.for_hook()?, after_migration).await };
            if let Err(error) = contained("`on_start`", start).await {
                tracing::warn!(%error, "a plugin could not finish its start");
            }
        }
    }

    /// The user as they are once a bar that has run out is lifted. A kind of credential calls this
    /// before it turns a disabled user away. For an enabled one it reads nothing.
    ///
    /// # Errors
    ///
    /// `Storage`.
    pub async fn recheck_disabled(&self, mut user: User) -> Result<User> {
        for plugin in &self.shared.lifecycles {
            if user.disabled {
                // Whoever asks about the user is not the cause.
                let app = Self {
                    hook_depth: self.for_hook()?.hook_depth,
                    ..Self::on(self.shared.clone())
                };
                let enabled = contained("`on_disabled_user`", plugin.on_disabled_user(&app, &user));
                // What was checked against the old credentials must not pass for the new ones.
                let is_same = |now: &User| now.credential_version == user.credential_version;
                user = enabled.await?.filter(is_same).unwrap_or(user);
            }
        }
        Ok(user)
    }

    pub(crate) async fn sweep_plugins(&self) -> Result<u64> {
        let mut deleted = 0;
        for plugin in &self.shared.lifecycles {
            deleted += contained("`on_sweep`", plugin.on_sweep(&self.for_hook()?)).await?;
        }
        Ok(deleted)
    }

    /// What plugins add to a change.
    pub(crate) async fn batch_for(
        &self,
        id: UserId,
        change: Option<LifecycleChange>,
    ) -> Result<Batch> {
        let mut batch = Batch::new();
        let Some(change) = change.filter(|_| !self.shared.lifecycles.is_empty()) else {
            return Ok(batch);
        };
        let (user, manager) = (self.get_user(id).await?, self.for_hook()?);
        for plugin in &self.shared.lifecycles {
            let added = plugin.with_user_change(&manager, &user, change);
            batch = batch.then(contained("`with_user_change`", added).await?);
        }
        Ok(batch)
    }
}
