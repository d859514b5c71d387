use std::collections::BTreeSet;

use aura_app::plugin::{
    Created, Json, List, ListQuery, Permission, Query, Registry, Request, Route,
};
use aura_app::serde_json::{Map, Value};
use aura_app::uuid::Uuid;
use aura_app::{Authenticated, Need, Result, Timestamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{acting, change, within};
use crate::errors::TOO_MANY_ORGANIZATIONS;
use crate::guard::IsMember;
use crate::manager::OrganizationManager;
use crate::membership::{Membership, require_second_factor};
use crate::organization::{NewOrganization, Organization, OrganizationChanges, UserOrganization};
use crate::roles::OWNER;
use crate::settings::Organizations;

pub(super) fn declare(registry: &mut Registry) {
    let route = change(Route::post("organizations", Need::User))
        .summary("Create an organization. The caller is its owner.")
        .builtin_errors("field_taken")
        .error(TOO_MANY_ORGANIZATIONS);
    registry.route(route, create);
    let route = Route::get("organizations", Need::User);
    registry
        .route(route.summary("List the caller's organizations, in the order of joining."), list);
    let member = IsMember::new();
    registry
        .route(within(Route::get, "", member, "Get an organization, by its id or its slug."), get);
    let route = change(within(Route::patch, "", member, "Change an organization."));
    registry.route(route.builtin_errors("field_taken"), update);
    let summary = "Delete an organization. It needs a recent sign-in.";
    registry.route(change(within(Route::delete, "", member, summary)), delete);
}

/// An organization. The app's public extra fields appear alongside these properties.
#[derive(Serialize, JsonSchema)]
pub(super) struct OrganizationView {
    /// Its id.
    id: Uuid,
    /// Its name.
    name: String,
    /// Its unique name in URLs.
    slug: String,
    /// Whether its members must have passed a second factor.
    require_second_factor: bool,
    /// When it was created.
    created_at: Timestamp,
    /// The caller's role in it.
    role: String,
    /// The permissions of that role.
    permissions: Vec<&'static str>,
    #[serde(flatten)]
    extra: Map<String, Value>,
}

impl OrganizationView {
    fn new(settings: &Organizations, organization: Organization, role: String) -> Self {
        let held = settings.roles.permissions().filter(|it| settings.roles.allows(&role, *it));
        let permissions = Vec::from_iter(BTreeSet::from_iter(held.map(Permission::name)));
        let extra = settings.fields.public(&organization);
        let Organization { id, name, slug, require_second_factor, created_at, .. } = organization;
        Self { id, name, slug, require_second_factor, created_at, role, permissions, extra }
    }

    /// For routes without the `IsMember` guard. If the organization requires a second factor that
    /// the session has not passed, the app's extra fields are left out.
    pub(super) fn for_session(
        settings: &Organizations,
        current: &Authenticated,
        UserOrganization { organization, role }: UserOrganization,
    ) -> Self {
        let may_see = require_second_factor(&organization, current).is_ok();
        let view = Self::new(settings, organization, role);
        if may_see { view } else { Self { extra: Map::new(), ..view } }
    }
}

/// The app's writable extra fields can be sent alongside these properties.
#[derive(Deserialize, JsonSchema)]
struct CreateRequest {
    /// Its name, in 1 to 100 characters.
    name: String,
    /// Its unique name in URLs. It is made from the name, if left out.
    slug: Option<String>,
    #[serde(flatten)]
    extra: Map<String, Value>,
}

async fn create(
    request: Request<Authenticated>,
    Json(CreateRequest { name, slug, extra }): Json<CreateRequest>,
) -> Result<Created<OrganizationView>> {
    let manager = OrganizationManager::acting(request.manager(), &request.caller)?;
    let new = NewOrganization { name, slug, extra: manager.settings().fields.written_by(&extra)? };
    let organization = manager.create(&request.caller.user, new).await?;
    Ok(Created(OrganizationView::new(manager.settings(), organization, OWNER.name().into())))
}

async fn list(
    request: Request<Authenticated>,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<OrganizationView>>> {
    let manager = OrganizationManager::of(request.manager())?;
    let page = manager.list(request.caller.user.id, query.paging()?).await?;
    let view = |own| OrganizationView::for_session(manager.settings(), &request.caller, own);
    Ok(Json(List::new(page.items.into_iter().map(view).collect(), page.next)))
}

async fn get(request: Request<Membership>, _: ()) -> Result<Json<OrganizationView>> {
    let Membership { settings, organization, role, .. } = &*request.caller;
    Ok(Json(OrganizationView::new(settings, organization.clone(), role.clone())))
}

/// The app's writable extra fields can be sent alongside these properties.
#[derive(Deserialize, JsonSchema)]
struct UpdateRequest {
    /// The new name.
    name: Option<String>,
    /// The new slug.
    slug: Option<String>,
    /// Whether members must have passed a second factor.
    require_second_factor: Option<bool>,
    #[serde(flatten)]
    extra: Map<String, Value>,
}

async fn update(
    request: Request<Membership>,
    Json(UpdateRequest { name, slug, require_second_factor, extra }): Json<UpdateRequest>,
) -> Result<Json<OrganizationView>> {
    let (manager, id) = acting(&request)?;
    let extra = manager.settings().fields.written_by(&extra)?;
    let after = manager
        .update(id, OrganizationChanges { name, slug, require_second_factor, extra })
        .await?;
    Ok(Json(OrganizationView::new(manager.settings(), after, request.caller.role.clone())))
}

async fn delete(request: Request<Membership>, _: ()) -> Result<()> {
    let (manager, id) = acting(&request)?;
    manager.delete(id).await
}
