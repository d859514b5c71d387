//! Finds events, and deletes old ones.

use std::net::IpAddr;

use aura_app::plugin::{Batch, Filter, ID, Paging};
use aura_app::uuid::Uuid;
use aura_app::{ListPage, Result, Timestamp, UserId, UserManager};

use super::entry::{ACTOR, AT, AuditEvent, EVENTS, EventIds, IP_ADDRESS, NAME, USER};

const DELETED_AT_ONCE: u32 = 250;
/// So that one sweep ends, however much a shorter retention has made old.
const MAX_DELETED_IN_A_SWEEP: u64 = 250_000;

/// Which events are meant. The default is all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct EventFilter {
    /// Those about this user.
    pub user_id: Option<UserId>,
    /// Those that this user did through the console or on another's behalf.
    pub actor_id: Option<UserId>,
    /// Those of this name.
    pub event: Option<String>,
    /// Those from this IP address.
    pub ip_address: Option<IpAddr>,
    /// Those from this time on.
    pub since: Option<Timestamp>,
    /// Those before this time.
    pub until: Option<Timestamp>,
}

impl EventFilter {
    /// Only those about a user.
    pub fn user(self, id: UserId) -> Self {
        Self { user_id: Some(id), ..self }
    }

    /// Only those of a name.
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

/// Newest first. An event past the retention is not shown, whether or not a sweep has deleted it.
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

/// Rows have no expiry of their own, so that a change of the retention holds for those already stored.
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
