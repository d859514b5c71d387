use std::net::IpAddr;

use aura_app::plugin::{Csv, Json, List, ListQuery, Paging, Query, Registry, Request, Route};
use aura_app::uuid::Uuid;
use aura_app::{Authenticated, Need, RateLimit, Result, Timestamp, UserId};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{action, console};
use crate::audit::{AuditEvent, EventFilter};
use crate::console::AdminManager;
use crate::permissions::{EXPORT_EVENTS, READ_EVENTS};
use crate::rights::Rights;

pub(super) fn declare(registry: &mut Registry) {
    registry.route(
        console(Route::get, "events", READ_EVENTS, "List the audit log, newest first."),
        list,
    );
    let summary =
        "Export the audit log. A file has 10,000 events, and a `Link` header leads to the next.";
    let route = action(Route::get, "events.csv", EXPORT_EVENTS, summary);
    registry.route(route.rate_limit_per_user(RateLimit::per_hour(200)), export);
    let route = Route::get("events", Need::User)
        .summary("List the signed-in user's own events, newest first.");
    registry.route(route, list_own);
}

#[derive(Deserialize, JsonSchema)]
struct EventQuery {
    /// Only events about this user.
    user_id: Option<Uuid>,
    /// Only what this user did as an administrator or on another user's behalf.
    actor_id: Option<Uuid>,
    /// Only events of this name.
    #[schemars(length(max = 255))]
    event: Option<String>,
    /// Only events from this IP address.
    ip_address: Option<IpAddr>,
    /// Only events from this time on.
    since: Option<Timestamp>,
    /// Only events before this time.
    until: Option<Timestamp>,
    /// The maximum number of events on a JSON page. 50 by default.
    #[schemars(range(min = 1, max = 100))]
    limit: Option<u32>,
    /// The pagination cursor: the `next` value of the previous page.
    #[schemars(extend("format" = "uuid"))]
    after: Option<String>,
}

impl EventQuery {
    fn parse(self) -> Result<(EventFilter, Paging)> {
        let Self { user_id, actor_id, event, ip_address, since, until, limit, after } = self;
        let [user_id, actor_id] = [user_id, actor_id].map(|id| id.map(UserId::from));
        let filter = EventFilter { user_id, actor_id, event, ip_address, since, until };
        Ok((filter, ListQuery::new(limit, after).paging()?))
    }
}

async fn list(
    request: Request<Rights>,
    Query(query): Query<EventQuery>,
) -> Result<Json<List<AuditEvent>>> {
    let (filter, paging) = query.parse()?;
    AdminManager::for_request(&request)?.events(&filter, paging).await.map(|page| Json(page.into()))
}

async fn export(request: Request<Rights>, Query(query): Query<EventQuery>) -> Result<Csv> {
    let (filter, paging) = query.parse()?;
    let export = AdminManager::for_request(&request)?.export_events(&filter, paging.after).await?;
    Ok(Csv::new("events.csv", export.csv, export.next))
}

async fn list_own(
    request: Request<Authenticated>,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<AuditEvent>>> {
    AdminManager::of(request.manager())?
        .own_events(request.caller.user.id, query.paging()?)
        .await
        .map(|page| Json(page.into()))
}
