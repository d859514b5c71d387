//! The JSON routes.

mod events;
mod invitations;
mod users;

use aura_app::plugin::{Json, Permission, Registry, Request, Route};
use aura_app::{Authenticated, Need, Result};
use schemars::JsonSchema;
use serde::Serialize;

pub(crate) use self::invitations::limit_joining;
pub(crate) use self::users::CreateRequest;
use crate::errors::{NOT_IMPERSONATING, USER_CHANGED};
use crate::guards::InConsole;
use crate::rights::Rights;

const DENIED: &str = "permission_denied second_factor_missing impersonation_restricted";

type Method = fn(&str, InConsole) -> Route<InConsole>;

/// Declares a route of the admin console, under `admin/`.
fn console(
    method: Method,
    path: &str,
    permission: Permission,
    summary: &'static str,
) -> Route<InConsole> {
    let guard = InConsole { permission, is_page: false };
    method(&format!("admin/{path}"), guard).summary(summary).builtin_errors(DENIED)
}

/// Like `console`, for a route that writes and so can fail with `user_changed`.
fn action(
    method: Method,
    path: &str,
    permission: Permission,
    summary: &'static str,
) -> Route<InConsole> {
    console(method, path, permission, summary).error(USER_CHANGED)
}

pub(crate) fn declare(registry: &mut Registry, invites: bool) {
    users::declare(registry);
    events::declare(registry);
    if invites {
        invitations::declare(registry);
    }
    let route =
        Route::get("rights", Need::User).summary("Get the signed-in user's roles and permissions.");
    registry.route(route, own_rights);
    let route = Route::post("impersonation/stop", Need::User).error(NOT_IMPERSONATING);
    let summary = "End this impersonation. A browser gets its own session back.";
    registry.route(route.summary(summary), async |request: Request<Authenticated>, ()| {
        request.stop_impersonating().await?.map(drop).ok_or(NOT_IMPERSONATING.into())
    });
}

#[derive(Serialize, JsonSchema)]
struct OwnRights {
    /// The roles that the user was granted.
    roles: Vec<&'static str>,
    /// The permissions that this session has.
    permissions: Vec<&'static str>,
}

async fn own_rights(request: Request<Authenticated>, _: ()) -> Result<Json<OwnRights>> {
    let rights = Rights::of(request.manager(), &request.caller)?;
    Ok(Json(OwnRights {
        roles: rights.roles().map(|role| role.name()).collect(),
        permissions: rights.permissions().map(Permission::name).collect(),
    }))
}
