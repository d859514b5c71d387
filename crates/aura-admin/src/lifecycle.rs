//! The hooks through which Aura calls the plugin.

use std::sync::Arc;

use aura_app::plugin::{Batch, ImpersonationCheck, Lifecycle, LifecycleChange};
use aura_app::{
    Event, EventKind, ManagerHooks, Result, Session, SignUpAttempt, User, UserManager, async_trait,
};

use crate::audit;
use crate::console::{AdminManager, is_invited, spend_invitations};
use crate::sign_up::SignUpPolicy;
use crate::state::State;

#[derive(Clone)]
pub(crate) struct Hooks(pub(crate) Arc<State>);

#[async_trait]
impl ManagerHooks for Hooks {
    async fn before_sign_up(
        &self,
        manager: &UserManager,
        attempt: &mut SignUpAttempt<'_>,
    ) -> Result<()> {
        let (policy, email) = (&self.0.settings.sign_up, &attempt.user.email);
        // An invitation to an organization counts only under the `Invitation` policy. Any user can
        // send one, so it must not bypass a restriction to certain email domains.
        let tenants = manager.tenants().filter(|_| *policy == SignUpPolicy::Invitation);
        let invited = async {
            match tenants {
                Some(tenants) if tenants.has_invited(manager, email).await? => Ok(true),
                _ => is_invited(manager, email).await,
            }
        };
        policy.check(attempt, invited).await
    }

    async fn on_event(&self, manager: &UserManager, event: &Event) {
        if let Err(error) = self.0.recorder.hear(manager, event).await {
            tracing::error!(%error, "the audit log missed an event");
        }
        if let (EventKind::SignedUp { .. } | EventKind::EmailVerified, Some(email)) =
            (&event.kind, &event.email)
            && let Err(error) = spend_invitations(manager, email).await
        {
            tracing::warn!(%error, "a new user's invitation stays until it expires");
        }
    }
}

#[async_trait]
impl Lifecycle for Hooks {
    async fn on_start(&self, manager: &UserManager, after_migration: bool) -> Result<()> {
        self.0.record_settings(manager).await?;
        match manager.backend().admin() {
            Some(store) if after_migration => Ok(store.index_user_search().await?),
            _ => Ok(()),
        }
    }

    async fn on_sweep(&self, manager: &UserManager) -> Result<u64> {
        let deleted = match self.0.kept_since(manager).await? {
            Some(since) => audit::delete_before(manager, since).await?,
            None => 0,
        };
        Ok(deleted + AdminManager::of(manager)?.lift_ended_suspensions().await?)
    }

    /// The last administrator is protected only from users' requests, so that the app's own code
    /// can always disable or delete a user.
    async fn with_user_change(
        &self,
        manager: &UserManager,
        user: &User,
        change: LifecycleChange,
    ) -> Result<Batch> {
        let conditions = match change != LifecycleChange::Enable && manager.actor().is_some() {
            true => self.0.settings.keep_an_admin(manager, user).await?,
            false => Batch::new(),
        };
        Ok(conditions.then(AdminManager::of(manager)?.outdate_suspension(user, change).await?))
    }

    async fn on_disabled_user(&self, manager: &UserManager, user: &User) -> Result<Option<User>> {
        AdminManager::of(manager)?.lift_if_ended(user).await
    }
}

#[async_trait]
impl ImpersonationCheck for Hooks {
    async fn allows(&self, manager: &UserManager, session: &Session, user: &User) -> Result<bool> {
        AdminManager::of(manager)?.impersonation_holds(session, user).await
    }
}
