//! The page of the audit log.

use aura_app::chrono::{Days, NaiveDate, NaiveTime};
use aura_app::plugin::{Paging, Query, Registry, Request, Route, View};
use aura_app::serde_json::{Value, json};
use aura_app::url::form_urlencoded::Serializer;
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Email, Result, Timestamp, UserId, UserManager};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{needing, page};
use crate::audit::{AURAS_EVENTS, AuditEvent, EventFilter};
use crate::console::AdminManager;
use crate::errors::invalid;
use crate::permissions::READ_EVENTS;
use crate::rights::Rights;

const PAGE: &str = "admin-events.html";

pub(super) fn declare(registry: &mut Registry) {
    registry.route(Route::page("admin/events", needing(READ_EVENTS)), list);
}

/// Adds a title to each event. An event of a plugin that is no longer enabled is titled with its
/// name.
pub(super) fn titled<C>(request: &Request<C>, events: &[AuditEvent]) -> Value {
    let with_title = |event: &AuditEvent| {
        let title = match event.event.as_str() {
            "signed_out" if event.impersonated => "Impersonation ended",
            name => titles(request).find(|it| it.0 == name).map_or(name, |it| it.1),
        };
        let mut shown = json!(event);
        shown["title"] = title.into();
        shown
    };
    events.iter().map(with_title).collect()
}

fn titles<C>(request: &Request<C>) -> impl Iterator<Item = (&'static str, &'static str)> {
    AURAS_EVENTS.iter().chain(request.event_titles()).copied()
}

/// The filter as it was typed. An empty field filters nothing.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
struct FilterForm {
    user: String,
    actor: String,
    event: String,
    ip_address: String,
    from: String,
    to: String,
    #[serde(skip_serializing)]
    after: Option<Uuid>,
}

impl FilterForm {
    async fn parse(&self, manager: &UserManager) -> Result<EventFilter> {
        let address = given(&self.ip_address).map(str::parse).transpose();
        Ok(EventFilter {
            user_id: user_named(manager, &self.user).await?,
            actor_id: user_named(manager, &self.actor).await?,
            event: given(&self.event).map(String::from),
            ip_address: address.map_err(|_| invalid("ip_address", "Not a valid value"))?,
            since: midnight("from", &self.from, 0)?,
            until: midnight("to", &self.to, 1)?,
        })
    }
}

fn given(text: &str) -> Option<&str> {
    Some(text.trim()).filter(|text| !text.is_empty())
}

/// Finds a user by email address or by id. An id also finds the events of a deleted user.
async fn user_named(manager: &UserManager, text: &str) -> Result<Option<UserId>> {
    let Some(text) = given(text) else { return Ok(None) };
    let Ok(email) = Email::parse(text) else {
        return text.parse().map(Some).map_err(|_| AuraError::UserNotFound);
    };
    Ok(Some(manager.find_user(&email).await?.ok_or(AuraError::UserNotFound)?.id))
}

fn midnight(field: &str, date: &str, days_later: u64) -> Result<Option<Timestamp>> {
    let Some(date) = given(date) else { return Ok(None) };
    let date =
        date.parse::<NaiveDate>().ok().and_then(|it| it.checked_add_days(Days::new(days_later)));
    Ok(Some(
        date.ok_or_else(|| invalid(field, "Not a valid value"))?.and_time(NaiveTime::MIN).and_utc(),
    ))
}

/// Builds a query string from an object's non-empty string values.
fn query_of(values: &Value) -> String {
    let pairs = values.as_object().into_iter().flatten();
    let pairs = pairs.filter_map(|(name, value)| Some((name, given(value.as_str()?)?)));
    Serializer::new(String::new()).extend_pairs(pairs).finish()
}

async fn list(request: Request<Rights>, Query(form): Query<FilterForm>) -> Result<View> {
    let mut data =
        json!({ "filter": form, "titles": Vec::from_iter(titles(&request)), "events": [] });
    let find = async {
        let filter = form.parse(request.manager()).await?;
        let paging = Paging::default().after(form.after);
        Ok((AdminManager::for_request(&request)?.events(&filter, paging).await?, filter))
    };
    let (found, filter) = match find.await {
        Ok(found) => found,
        Err(error) => return page(&request, PAGE, data, Some(error)),
    };
    let EventFilter { user_id, actor_id, event, ip_address, since, until } = filter;
    data["export"] = query_of(&json!({
        "user_id": user_id, "actor_id": actor_id, "event": event, "ip_address": ip_address,
        "since": since, "until": until,
    }))
    .into();
    data["events"] = titled(&request, &found.items);
    data["next"] = json!(found.next.map(|next| format!("{}&after={next}", query_of(&json!(form)))));
    page(&request, PAGE, data, None)
}
