//! Finds events, and deletes old ones.

use std::net::IpAddr;

use aura_app::plugin::{Batch, Filter, ID, Paging};
use aura_app::uuid::Uuid;
use aura_app::{ListPage, Result, Timestamp, UserId, UserManager};

use super::entry::{ACTOR, AT, AuditEvent, EVENTS, EventIds, IP_ADDRESS, NAME, USER};

const DELETED_AT_ONCE: u32 = 250;
/// Keeps one sweep bounded, even when a shorter retention has just expired many events.
const MAX_DELETED_IN_A_SWEEP: u64 = 250_000;

/// Selects events from the audit log. The default matches every event.
///
/// ```
/// use aura_admin::{AdminManager, AuditEvent, EventFilter};
/// use aura_app::plugin::Paging;
/// use aura_app::{Result, UserId, UserManager};
///
/// async fn failed_sign_ins(manager: &UserManager, user: UserId) -> Result<Vec<AuditEvent>> {
///     let filter = EventFilter::default().user(user).event("sign_in_failed");
///     let page = AdminManager::of(manager)?.events(&filter, Paging::default()).await?;
///     Ok(page.items)
/// }
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct EventFilter {
    /// Only events about this user.
    pub user_id: Option<UserId>,
    /// Only what this user did as an administrator or on another user's behalf.
    pub actor_id: Option<UserId>,
    /// Only events with this name.
    pub event: Option<String>,
    /// Only events from this IP address.
    pub ip_address: Option<IpAddr>,
    /// Only events at or after this time.
    pub since: Option<Timestamp>,
    /// Only events before this time.
    pub until: Option<Timestamp>,
}

impl EventFilter {
    /// Keeps only the events about this user.
    pub fn user(self, id: UserId) -> Self {
        Self { user_id: Some(id), ..self }
    }

    /// Keeps only the events with this name, such as `signed_in`.
    pub fn event(self, name: impl Into<String>) -> Self {
        Self { event: Some(name.into()), ..self }
    }

    fn rows(&self) -> Filter {
        let mut rows = EVENTS.all();
        for (column, id) in [(USER, self.user_id), (ACTOR, self.actor_id)] {
            if let Some(id) = id {
                rows = rows.and(column, id.uuid());
            }
        }
        if let Some(name) = &self.event {
            rows = rows.and(NAME, name);
        }
        match self.ip_address {
            Some(address) => rows.and(IP_ADDRESS, address.to_canonical().to_string()),
            None => rows,
        }
    }
}

/// Lists events, newest first. Those older than the retention period are left out, even if no sweep
/// has deleted them yet.
pub(crate) async fn list(
    manager: &UserManager,
    kept_since: Option<Timestamp>,
    filter: &EventFilter,
    paging: Paging,
) -> Result<ListPage<AuditEvent, Uuid>> {
    let since = filter.since.max(kept_since);
    let after = paging.after.into_iter().chain(filter.until.map(EventIds::bound)).min();
    let page = manager.records().list(filter.rows(), paging.after(after).newest_first()).await?;
    let mut events = page.items.iter().map(AuditEvent::of).collect::<Result<Vec<_>>>()?;
    events.retain(|event| since.is_none_or(|since| event.at >= since));
    let next = page.next.filter(|next| since.is_none_or(|since| *next > EventIds::bound(since)));
    Ok(ListPage::new(events, next))
}

/// Deletes the events before `since`. Rows store no expiry, so that a change to the retention
/// period also applies to existing events.
pub(crate) async fn delete_before(manager: &UserManager, since: Timestamp) -> Result<u64> {
    let (mut deleted, mut paging) = (0, Paging::default().limit(DELETED_AT_ONCE));
    while deleted < MAX_DELETED_IN_A_SWEEP {
        let (page, mut batch) = (manager.records().list(EVENTS.all(), paging).await?, Batch::new());
        for row in &page.items {
            if row.get(AT)? < since {
                (batch, deleted) = (batch.delete(EVENTS.by(ID, row.id())), deleted + 1);
            }
        }
        if batch.is_empty() {
            break;
        }
        manager.records().apply(batch).await?;
        let Some(next) = page.next else { break };
        paging = paging.after(next);
    }
    Ok(deleted)
}
