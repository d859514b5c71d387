//! The page that lists members, changes their roles and removes them.

use aura_app::plugin::{Form, Query, Registry, Request, Route, View};
use aura_app::serde_json::json;
use aura_app::{AuraError, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{PageQuery, page};
use crate::guard::IsMember;
use crate::membership::Membership;
use crate::routes::acting;

pub(super) fn declare(registry: &mut Registry) {
    registry
        .route(
            Route::page("organizations/{id}/members", IsMember::new()),
            async |request, Query(query)| show(&request, query, None).await,
        )
        .route(Route::form("organizations/{id}/members/{user_id}", IsMember::new()), submit);
}

async fn show(
    request: &Request<Membership>,
    query: PageQuery,
    error: Option<AuraError>,
) -> Result<View> {
    let (manager, id) = acting(request)?;
    let found = manager.members(id, query.paging()).await?;
    let data = json!({ "members": found.items, "next": found.next, "done": query.done });
    page(request, "organization-members.html", data, error)
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Action {
    SetRole,
    RemoveMember,
    HandOver,
}

#[derive(Deserialize, JsonSchema)]
struct MemberForm {
    action: Action,
    #[serde(default)]
    role: String,
}

async fn submit(request: Request<Membership>, Form(form): Form<MemberForm>) -> Result<View> {
    let ((manager, id), user, own) =
        (acting(&request)?, request.param("user_id")?, request.caller.user().id);
    let outcome = match form.action {
        Action::SetRole => manager.set_role(id, user, &form.role).await.map(|_| "role"),
        Action::RemoveMember => manager.remove_member(id, user).await.map(|()| "remove"),
        Action::HandOver => {
            manager.transfer_ownership(id, own, user, None).await.map(|()| "hand-over")
        }
    };
    match outcome {
        Ok("remove") if user == own => Ok(View::redirect("organizations?done=leave")),
        // The caller's new role may not be allowed to list members, so leave the members page.
        Ok(done) if user == own || done == "hand-over" => {
            Ok(View::redirect(format!("organizations/{id}?done={done}")))
        }
        Ok(done) => Ok(View::redirect(format!("organizations/{id}/members?done={done}"))),
        Err(error) => show(&request, PageQuery::default(), Some(error)).await,
    }
}
