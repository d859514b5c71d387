use aura_app::Result;
use aura_app::plugin::{Json, List, ListQuery, Query, Registry, Request, Route};
use aura_app::uuid::Uuid;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{acting, change, reading, within};
use crate::errors::{LAST_OWNER, NO_MEMBER, TOO_MANY_ORGANIZATIONS};
use crate::guard::IsMember;
use crate::manager::Member;
use crate::membership::Membership;
use crate::permissions::READ_MEMBERS;

const ONE: &str = "/members/{user_id}";

pub(super) fn declare(registry: &mut Registry) {
    let on_member = |route| change(route).error(NO_MEMBER).error(LAST_OWNER);
    let guard = IsMember::new().permission(READ_MEMBERS);
    registry.route(
        within(Route::get, "/members", guard, "List the members, in the order of joining."),
        list,
    );
    let route = within(Route::patch, ONE, IsMember::new(), "Give a member another role.");
    registry.route(on_member(route).error(TOO_MANY_ORGANIZATIONS), set_role);
    let summary = "Remove a member. With one's own id, leave.";
    registry.route(
        on_member(within(Route::delete, ONE, IsMember::with_any_session(), summary)),
        remove,
    );
    let summary = "Make a member an owner in the caller's place. It needs a recent sign-in.";
    let route = within(Route::post, "/transfer-ownership", IsMember::new(), summary);
    registry.route(on_member(route).error(TOO_MANY_ORGANIZATIONS), transfer_ownership);
}

async fn list(
    request: Request<Membership>,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<Member>>> {
    let (manager, id) = reading(&request)?;
    manager.members(id, query.paging()?).await.map(|page| Json(page.into()))
}

#[derive(Deserialize, JsonSchema)]
struct RoleRequest {
    /// The name of the new role.
    role: String,
}

async fn set_role(
    request: Request<Membership>,
    Json(body): Json<RoleRequest>,
) -> Result<Json<Member>> {
    let (manager, id) = acting(&request)?;
    manager.set_role(id, request.param("user_id")?, &body.role).await.map(Json)
}

async fn remove(request: Request<Membership>, _: ()) -> Result<()> {
    let (manager, id) = acting(&request)?;
    manager.remove_member(id, request.param("user_id")?).await
}

#[derive(Deserialize, JsonSchema)]
struct HandOverRequest {
    /// The member who becomes an owner.
    user_id: Uuid,
    /// The caller's role after the transfer. By default, the first role declared after `owner`.
    role: Option<String>,
}

async fn transfer_ownership(
    request: Request<Membership>,
    Json(body): Json<HandOverRequest>,
) -> Result<()> {
    let (manager, id) = acting(&request)?;
    manager
        .transfer_ownership(id, request.caller.user().id, body.user_id.into(), body.role.as_deref())
        .await
}
