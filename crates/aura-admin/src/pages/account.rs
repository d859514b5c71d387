//! The plugin's parts of the account page: recent activity, the link to the admin console, and the
//! form that ends an impersonation.

use aura_app::plugin::{Paging, Registry, Request, Route, View};
use aura_app::serde_json::{Value, json};
use aura_app::{Authenticated, Need, Result};

use super::events::titled;
use super::may;
use crate::console::AdminManager;
use crate::permissions::READ_USERS;
use crate::rights::Rights;

const RECENT_EVENTS: u32 = 10;

pub(super) fn declare(registry: &mut Registry) {
    registry
        .account_section("activity.html", "Recent activity", activity)
        .account_section("administration.html", "Administration", async |request| way_in(&request))
        .route(Route::form("impersonation/stop", Need::User), stop);
}

async fn activity(request: Request<Authenticated>) -> Result<Value> {
    let (console, paging) =
        (AdminManager::of(request.manager())?, Paging::default().limit(RECENT_EVENTS));
    let page = console.own_events(request.caller.user.id, paging).await?;
    Ok(json!({ "events": titled(&request, &page.items) }))
}

fn way_in(request: &Request<Authenticated>) -> Result<Value> {
    let (console, current) = (AdminManager::of(request.manager())?, &request.caller);
    if current.session.impersonated_by().is_some()
        || !console.settings().uses_console(&current.user)
    {
        return Ok(Value::Null);
    }
    Ok(json!({ "may": may(&console, &Rights::of(request.manager(), current)?) }))
}

async fn stop(request: Request<Authenticated>, _: ()) -> Result<View> {
    let (manager, session) = (request.manager(), &request.caller.session);
    let actor = match session.impersonated_by() {
        Some(id) => Some(manager.get_user(id).await?),
        None => None,
    };
    let console = AdminManager::of(manager)?;
    let reads_users = actor.is_some_and(|actor| console.settings().allows(&actor, READ_USERS));
    Ok(View::redirect(match request.stop_impersonating().await? {
        Some(user) if reads_users => format!("admin/users/{user}"),
        _ => "account".into(),
    }))
}
