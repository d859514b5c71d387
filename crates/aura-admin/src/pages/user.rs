//! The page that shows one user, and the actions on that user.

use aura_app::chrono::TimeDelta;
use aura_app::plugin::{Form, Paging, Query, Registry, Request, Route, View};
use aura_app::serde_json::json;
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Result, UserId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::events::titled;
use super::users::Done;
use super::{needing, page};
use crate::audit::EventFilter;
use crate::console::{AdminManager, Suspension};
use crate::permissions::{READ_EVENTS, READ_USERS};
use crate::rights::Rights;

const RECENT_EVENTS: u32 = 10;

pub(super) fn declare(registry: &mut Registry) {
    registry
        .route(
            Route::page("admin/users/{id}", needing(READ_USERS)),
            async |request, Query(query): Query<Done>| show(&request, query.done, None).await,
        )
        .route(Route::form("admin/users/{id}", needing(READ_USERS)), act);
}

async fn show(
    request: &Request<Rights>,
    done: Option<String>,
    error: Option<AuraError>,
) -> Result<View> {
    let (console, actor) = (AdminManager::for_request(request)?, request.caller.user());
    let user = console.current_user(request.param("id")?).await?;
    let (details, settings) = (console.details(&user).await?, console.settings());
    let mut events = Vec::new();
    if request.caller.can(READ_EVENTS)? {
        let paging = Paging::default().limit(RECENT_EVENTS);
        events = console.events(&EventFilter::default().user(user.id), paging).await?.items;
    }
    let mut grantable = console.role_names().await?;
    grantable.retain(|role| settings.holds(actor, role) && !details.user.roles.contains(role));
    let data = json!({
        "user": details,
        "is_self": user.id == actor.id,
        "is_covered": settings.covers(actor, &user),
        "grantable": grantable,
        "events": titled(request, &events),
        "done": done,
    });
    page(request, "admin-user.html", data, error)
}

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Action {
    Disable,
    Enable,
    EndSessions,
    SendReset,
    RemoveTotp,
    RemovePasskey,
    Grant,
    Revoke,
    Impersonate,
    DeleteUser,
}

#[derive(Deserialize, JsonSchema)]
struct ActionForm {
    action: Action,
    #[serde(default)]
    role: String,
    #[serde(default)]
    passkey: Uuid,
    #[serde(default)]
    reason: String,
    /// How many days to disable the user for, or 0 for indefinitely.
    #[serde(default)]
    days: u16,
}

async fn act(request: Request<Rights>, Form(form): Form<ActionForm>) -> Result<View> {
    let (id, action) = (request.param("id")?, form.action);
    match (action, carry_out(&request, id, form).await) {
        // The user may already have been deleted from another tab, which counts as success.
        (Action::DeleteUser, Ok(()) | Err(AuraError::UserNotFound)) => {
            Ok(View::redirect("admin?done=delete-user"))
        }
        (Action::Impersonate, Ok(())) => Ok(View::redirect("account")),
        (_, Ok(()) | Err(AuraError::AccountNotFound)) => Ok(View::redirect(format!(
            "admin/users/{id}?done={}",
            json!(action).as_str().unwrap_or_default()
        ))),
        (_, Err(error)) => show(&request, None, Some(error)).await,
    }
}

async fn carry_out(request: &Request<Rights>, id: UserId, form: ActionForm) -> Result<()> {
    let console = AdminManager::for_request(request)?;
    match form.action {
        Action::Disable => {
            let until =
                request.manager().now().checked_add_signed(TimeDelta::days(form.days.into()));
            let suspension =
                Suspension::default().reason(form.reason).until(until.filter(|_| form.days > 0));
            console.disable(id, suspension).await.map(drop)
        }
        Action::Enable => console.enable(id).await.map(drop),
        Action::EndSessions => console.revoke_sessions(id).await.map(drop),
        Action::SendReset => console.send_password_reset(id).await,
        Action::RemoveTotp => console.remove_totp(id).await,
        Action::RemovePasskey => console.remove_passkey(id, form.passkey.into()).await,
        Action::Grant => console.grant(id, &form.role).await.map(drop),
        Action::Revoke => console.revoke(id, &form.role).await.map(drop),
        Action::Impersonate => {
            console.impersonate(id).await.map(|signed_in| request.set_session(&signed_in))
        }
        Action::DeleteUser => console.delete_user(id).await,
    }
}
