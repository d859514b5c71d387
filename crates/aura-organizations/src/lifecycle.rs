//! The hooks through which Aura and other plugins call this plugin.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aura_app::plugin::{Batch, Lifecycle, LifecycleChange, Paging, Record, Tenant, Tenants};
use aura_app::uuid::Uuid;
use aura_app::{
    AuraError, Email, Event, EventKind, ManagerHooks, PluginEvent, Result, User, UserId,
    UserManager, async_trait,
};

use crate::errors::LAST_OWNER;
use crate::events::{MEMBER_REMOVED, event};
use crate::manager::OrganizationManager;
use crate::tables::{self, INVITATIONS, MEMBERS, ORGANIZATION, OWNERS, ROLE, SENDER, USER};

/// How many user deletions can be in progress before the oldest one's pending events are dropped.
const MAX_PENDING: usize = 256;

fn first_thousand() -> Paging {
    Paging::default().limit(1000)
}

pub(crate) struct Memberships;

#[async_trait]
impl Tenants for Memberships {
    async fn of_user(&self, manager: &UserManager, user: UserId) -> Result<Vec<Tenant>> {
        let own = OrganizationManager::of(manager)?.list(user, first_thousand()).await?;
        Ok(own
            .items
            .into_iter()
            .map(|it| Tenant::new(it.organization.id, it.organization.name))
            .collect())
    }

    fn while_member(&self, user: UserId, tenant: Uuid, otherwise: AuraError) -> Batch {
        Batch::new().update_or(tables::member(tenant, user), ORGANIZATION, tenant, otherwise)
    }

    async fn has_invited(&self, manager: &UserManager, email: &Email) -> Result<bool> {
        OrganizationManager::of(manager)?.has_invited(email).await
    }
}

/// Removes a deleted user from their organizations, and withdraws a disabled user's invitations.
#[derive(Clone, Default)]
pub(crate) struct Departures {
    /// The events to report for each user, once their deletion has been committed.
    pending: Arc<Mutex<VecDeque<Departure>>>,
}

struct Departure {
    user: User,
    events: Vec<PluginEvent>,
}

impl Departures {
    fn pending(&self) -> MutexGuard<'_, VecDeque<Departure>> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, user: UserId) -> Option<Departure> {
        let mut pending = self.pending();
        let at = pending.iter().position(|it| it.user.id == user)?;
        pending.remove(at)
    }

    async fn with_deletion(&self, manager: &UserManager, user: &User) -> Result<Batch> {
        let records = manager.records();
        let mut batch = Batch::new().delete(MEMBERS.by(USER, user.id));
        for row in records.list(tables::owned_by(user.id), first_thousand()).await?.items {
            let id = row.get(ORGANIZATION)?;
            batch = batch.delete(OWNERS.by(ORGANIZATION, id).and(USER, user.id));
            batch = batch.at_least(1, tables::owners_of(id), LAST_OWNER);
        }

        let removal = |row: &Record| {
            Ok(event(MEMBER_REMOVED, row.get(ORGANIZATION)?).with("role", row.get(ROLE)?))
        };
        let memberships = records.list(MEMBERS.by(USER, user.id), first_thousand()).await?;
        let events = memberships.items.iter().map(removal).collect::<Result<_>>()?;
        self.take(user.id);
        let mut pending = self.pending();
        pending.push_front(Departure { user: user.clone(), events });
        pending.truncate(MAX_PENDING);
        Ok(batch)
    }
}

#[async_trait]
impl Lifecycle for Departures {
    async fn with_user_change(
        &self,
        manager: &UserManager,
        user: &User,
        change: LifecycleChange,
    ) -> Result<Batch> {
        let withdrawal = Batch::new().delete(INVITATIONS.by(SENDER, user.id));
        match change {
            LifecycleChange::Delete => self.with_deletion(manager, user).await,
            LifecycleChange::Disable => Ok(withdrawal),
            // Withdrawn again, because sending an invitation may have raced with disabling the
            // user.
            LifecycleChange::Enable if user.disabled => Ok(withdrawal),
            _ => Ok(Batch::new()),
        }
    }
}

#[async_trait]
impl ManagerHooks for Departures {
    async fn on_event(&self, manager: &UserManager, event: &Event) {
        let deleted = event.user_id.filter(|_| matches!(event.kind, EventKind::UserDeleted));
        if let Some(Departure { user, events }) = deleted.and_then(|id| self.take(id)) {
            for event in events {
                manager.report(event, &user).await;
            }
        }
    }
}
