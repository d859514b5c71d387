//! Lets a plugin keep its tables consistent with changes to users, and run its maintenance.

use aura_core::records::Batch;
use aura_core::{Result, User, UserId, async_trait};

use crate::UserManager;
use crate::hooks::contained;

/// What is about to be done to a user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LifecycleChange {
    /// The user is being disabled. They may be disabled already.
    Disable,
    /// The user is being enabled. They may be enabled already.
    Enable,
    /// The user is being deleted.
    Delete,
}

/// Hooks for a plugin that has its own tables. They receive the same kind of manager as
/// [`ManagerHooks`](crate::ManagerHooks), and every method does nothing by default.
///
/// ```
/// use aura_core::records::{Batch, Column, RecordTable};
/// use aura_core::{Result, User, UserId, async_trait};
/// use aura_manager::{Lifecycle, LifecycleChange, UserManager};
///
/// const SHARES: RecordTable = RecordTable::new("shares");
/// const OWNER: Column<UserId> = Column::new("user_id");
///
/// struct Unshare;
///
/// #[async_trait]
/// impl Lifecycle for Unshare {
///     async fn with_user_change(
///         &self,
///         _: &UserManager,
///         user: &User,
///         change: LifecycleChange,
///     ) -> Result<Batch> {
///         Ok(match change {
///             LifecycleChange::Disable => Batch::new().delete(SHARES.by(OWNER, user.id)),
///             _ => Batch::new(),
///         })
///     }
/// }
/// ```
#[async_trait]
pub trait Lifecycle: Send + Sync + 'static {
    /// Runs at each startup, once the tables are up to date. It may run twice. `after_migration` is
    /// true if the app has called `create_tables`, and so allows changes to the tables.
    ///
    /// # Errors
    ///
    /// An error that you return is logged, and startup continues.
    async fn on_start(&self, manager: &UserManager, after_migration: bool) -> Result<()> {
        let _ = (manager, after_migration);
        Ok(())
    }

    /// Runs with each [sweep](UserManager::sweep). Return the number of rows that you deleted.
    ///
    /// # Errors
    ///
    /// An error that you return fails the sweep, and later plugins are skipped until the next one.
    async fn on_sweep(&self, manager: &UserManager) -> Result<u64> {
        let _ = manager;
        Ok(0)
    }

    /// Returns writes and conditions to apply in the same transaction as a change to a user,
    /// whoever makes that change.
    ///
    /// # Errors
    ///
    /// Return an error to refuse the change. The caller receives it.
    async fn with_user_change(
        &self,
        manager: &UserManager,
        user: &User,
        change: LifecycleChange,
    ) -> Result<Batch> {
        let _ = (manager, user, change);
        Ok(Batch::new())
    }

    /// Runs before a disabled user is rejected, so that a plugin can lift an expired ban. If you
    /// enable the user, return the updated user; otherwise return `None`.
    ///
    /// # Errors
    ///
    /// An error that you return fails the sign-in or lookup that found the user.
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

    /// Lets plugins lift a disabled user's expired ban, and returns the user as they then are.
    ///
    /// A plugin with its own kind of credential calls this before it rejects a disabled user. For
    /// an enabled user it makes no query.
    ///
    /// ```
    /// # use aura_core::{AuraError, Result, User};
    /// # use aura_manager::UserManager;
    /// async fn admit(manager: &UserManager, user: User) -> Result<User> {
    ///     let user = manager.recheck_disabled(user).await?;
    ///     if user.disabled { Err(AuraError::UserDisabled) } else { Ok(user) }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// The error of a plugin's [`Lifecycle::on_disabled_user`], usually `AuraError::Storage`.
    pub async fn recheck_disabled(&self, mut user: User) -> Result<User> {
        for plugin in &self.shared.lifecycles {
            if user.disabled {
                // A manager with no client or actor: the caller did not cause the ban to be lifted.
                let app = Self {
                    hook_depth: self.for_hook()?.hook_depth,
                    ..Self::on(self.shared.clone())
                };
                let enabled = contained("`on_disabled_user`", plugin.on_disabled_user(&app, &user));
                // If the credentials changed meanwhile, keep the disabled user. A password that was
                // checked against the old ones must not sign in.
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

    /// The writes and conditions that plugins add to a change of this user.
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
