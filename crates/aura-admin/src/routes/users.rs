use aura_app::plugin::{Created, Json, List, ListQuery, Query, Registry, Request, Route};
use aura_app::{AuraError, Email, Name, NewUser, Password, Result, SignedIn, User, UserId};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Method, action, console};
use crate::console::{AdminManager, Suspension, UserDetails, UserSummary};
use crate::errors::LAST_ADMIN;
use crate::permissions::*;
use crate::rights::Rights;

pub(super) fn declare(registry: &mut Registry) {
    let on_user = |method: Method, rest: &str, permission, summary| {
        action(method, &format!("users/{{id}}{rest}"), permission, summary)
            .builtin_errors("user_not_found")
    };
    let route = console(Route::get, "users", READ_USERS, "List or search users, oldest first.");
    registry.route(route, list);
    let summary = "Get a user, with their roles, sessions and ways to sign in.";
    registry.route(
        console(Route::get, "users/{id}", READ_USERS, summary).builtin_errors("user_not_found"),
        show,
    );
    let summary = "Create a user. They have no role, and their address is not verified.";
    let route = action(Route::post, "users", CREATE_USERS, summary);
    let errors = "user_already_exists weak_password field_taken refused overloaded rate_limited";
    registry.route(route.builtin_errors(errors), create);
    let route = on_user(Route::delete, "", DELETE_USERS, "Delete a user.");
    registry.route(
        route.error(LAST_ADMIN).builtin_errors("refused user_in_use").deletes_user(),
        delete,
    );
    let route =
        on_user(Route::post, "/disable", DISABLE_USERS, "Disable a user, and end their sessions.");
    registry.route(route.error(LAST_ADMIN), disable);
    registry.route(on_user(Route::post, "/enable", DISABLE_USERS, "Enable a user."), enable);
    let route =
        on_user(Route::put, "/roles/{role}", GRANT_ROLES, "Grant a role that the caller holds.");
    registry.route(route, grant);
    let route = on_user(Route::delete, "/roles/{role}", GRANT_ROLES, "Revoke a role.");
    registry.route(route.error(LAST_ADMIN), revoke);
    let route =
        on_user(Route::delete, "/sessions", REVOKE_SESSIONS, "End all of a user's sessions.");
    registry.route(route, revoke_sessions);
    let route =
        on_user(Route::post, "/impersonate", IMPERSONATE_USERS, "Open a session as a user.");
    registry.route(route, impersonate);
    let route = on_user(Route::delete, "/totp", REMOVE_FACTORS, "Turn a user's TOTP off.");
    registry.route(route.builtin_errors("account_not_found"), remove_totp);
    let route = on_user(
        Route::delete,
        "/passkeys/{passkey_id}",
        REMOVE_FACTORS,
        "Remove a user's passkey.",
    );
    registry.route(route.builtin_errors("account_not_found"), remove_passkey);
    if registry.has_passwords() && registry.has_mailer() {
        let route =
            on_user(Route::post, "/password-reset", RESET_PASSWORDS, "Mail a user a reset link.");
        registry.route(route.builtin_errors("user_disabled rate_limited"), send_reset);
    }
}

fn target(request: &Request<Rights>) -> Result<(AdminManager, UserId)> {
    Ok((AdminManager::for_request(request)?, request.param("id")?))
}

#[derive(Deserialize, JsonSchema)]
struct Search {
    /// Part of a name or an email address, or a whole id.
    #[schemars(length(max = 256))]
    search: Option<String>,
    /// The maximum number of users on the page. 50 by default.
    #[schemars(range(min = 1, max = 100))]
    limit: Option<u32>,
    /// The pagination cursor: the `next` value of the previous page.
    #[schemars(extend("format" = "uuid"))]
    after: Option<String>,
}

async fn list(
    request: Request<Rights>,
    Query(query): Query<Search>,
) -> Result<Json<List<UserSummary>>> {
    let (search, paging) =
        (query.search.unwrap_or_default(), ListQuery::new(query.limit, query.after).paging()?);
    AdminManager::for_request(&request)?.users(&search, paging).await.map(|page| Json(page.into()))
}

async fn show(request: Request<Rights>, _: ()) -> Result<Json<UserDetails>> {
    let (console, id) = target(&request)?;
    console.user(id).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct CreateRequest {
    /// Their name.
    #[serde(default)]
    pub(crate) name: String,
    /// Their email address.
    #[schemars(extend("format" = "email"))]
    pub(crate) email: String,
    /// Their password. If it is left out, they are mailed a link to choose one.
    pub(crate) password: Option<String>,
}

impl CreateRequest {
    /// Validates the request and creates the user. A bad name and a bad email address are reported
    /// in one error.
    pub(crate) async fn create(self, console: &AdminManager) -> Result<User> {
        match (Name::parse(&self.name), Email::parse(&self.email)) {
            (Ok(name), Ok(email)) => {
                console
                    .create_user(
                        NewUser::new(name, email),
                        self.password.map(Password::new).as_ref(),
                    )
                    .await
            }
            (name, email) => {
                let faults =
                    [name.err().map(|it| it.at("name")), email.err().map(|it| it.at("email"))];
                Err(AuraError::Validation(faults.into_iter().flatten().collect()))
            }
        }
    }
}

async fn create(
    request: Request<Rights>,
    Json(body): Json<CreateRequest>,
) -> Result<Created<UserSummary>> {
    let console = AdminManager::for_request(&request)?;
    Ok(Created(console.summary(&body.create(&console).await?)))
}

async fn delete(request: Request<Rights>, _: ()) -> Result<()> {
    let (console, id) = target(&request)?;
    console.delete_user(id).await
}

async fn disable(
    request: Request<Rights>,
    body: Option<Json<Suspension>>,
) -> Result<Json<UserSummary>> {
    let (console, id) = target(&request)?;
    let user = console.disable(id, body.map(|body| body.0).unwrap_or_default()).await?;
    Ok(Json(console.summary(&user)))
}

async fn enable(request: Request<Rights>, _: ()) -> Result<Json<UserSummary>> {
    let (console, id) = target(&request)?;
    Ok(Json(console.summary(&console.enable(id).await?)))
}

async fn grant(request: Request<Rights>, _: ()) -> Result<()> {
    let (console, id) = target(&request)?;
    console.grant(id, &request.param::<String>("role")?).await.map(drop)
}

async fn revoke(request: Request<Rights>, _: ()) -> Result<()> {
    let (console, id) = target(&request)?;
    console.revoke(id, &request.param::<String>("role")?).await.map(drop)
}

async fn revoke_sessions(request: Request<Rights>, _: ()) -> Result<()> {
    let (console, id) = target(&request)?;
    console.revoke_sessions(id).await.map(drop)
}

async fn impersonate(request: Request<Rights>, _: ()) -> Result<SignedIn> {
    let (console, id) = target(&request)?;
    console.impersonate(id).await
}

async fn remove_totp(request: Request<Rights>, _: ()) -> Result<()> {
    let (console, id) = target(&request)?;
    console.remove_totp(id).await
}

async fn remove_passkey(request: Request<Rights>, _: ()) -> Result<()> {
    let (console, id) = target(&request)?;
    console.remove_passkey(id, request.param("passkey_id")?).await
}

async fn send_reset(request: Request<Rights>, _: ()) -> Result<()> {
    let (console, id) = target(&request)?;
    console.send_password_reset(id).await
}
