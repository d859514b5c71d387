//! The page that lists a user's organizations, and creates and leaves them.

use aura_app::plugin::{Form, Paging, Query, Registry, Request, Route, View};
use aura_app::serde_json::{Value, json};
use aura_app::{AuraError, Authenticated, Need, Result, UserId, UserManager};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{PageQuery, view};
use crate::guard::IsMember;
use crate::manager::OrganizationManager;
use crate::membership::Membership;
use crate::organization::NewOrganization;
use crate::routes::acting;

const SHOWN_ON_ACCOUNT: u32 = 5;

pub(super) fn declare(registry: &mut Registry) {
    registry
        .account_section("organizations.html", "Organizations", async |request| {
            let paging = Paging::default().limit(SHOWN_ON_ACCOUNT);
            own(request.manager(), request.caller.user.id, paging).await
        })
        .route(Route::page("organizations", Need::User), async |request, Query(query)| {
            show(request.manager(), request.caller.user.id, query, None).await
        })
        .route(Route::form("organizations", Need::User), create)
        .route(Route::form("organizations/{id}/leave", IsMember::with_any_session()), leave);
}

async fn own(manager: &UserManager, user: UserId, paging: Paging) -> Result<Value> {
    let page = OrganizationManager::of(manager)?.list(user, paging).await?;
    let shown = page.items.iter().map(
        |it| json!({ "id": it.organization.id, "name": it.organization.name, "role": it.role }),
    );
    Ok(json!({ "organizations": shown.collect::<Value>(), "next": page.next }))
}

async fn show(
    manager: &UserManager,
    user: UserId,
    query: PageQuery,
    error: Option<AuraError>,
) -> Result<View> {
    let mut data = own(manager, user, query.paging()).await?;
    data["done"] = json!(query.done);
    view("organization-list.html", data, error)
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct CreateForm {
    name: String,
    slug: String,
}

async fn create(request: Request<Authenticated>, Form(form): Form<CreateForm>) -> Result<View> {
    let (manager, user) = (request.manager(), &request.caller.user);
    let slug = Some(form.slug).filter(|slug| !slug.trim().is_empty());
    let new = NewOrganization { slug, ..NewOrganization::new(form.name) };
    match OrganizationManager::acting(manager, &request.caller)?.create(user, new).await {
        Ok(made) => Ok(View::redirect(format!("organizations/{}?done=create", made.id))),
        Err(error) => show(manager, user.id, PageQuery::default(), Some(error)).await,
    }
}

async fn leave(request: Request<Membership>, _: ()) -> Result<View> {
    let ((manager, id), user) = (acting(&request)?, request.caller.user().id);
    match manager.remove_member(id, user).await {
        Ok(()) => Ok(View::redirect("organizations?done=leave")),
        Err(error) => show(request.manager(), user, PageQuery::default(), Some(error)).await,
    }
}
