use aura_app::plugin::{Anyone, Created, Json, List, ListQuery, Query, Registry, Request, Route};
use aura_app::{Email, Guard, RateLimit, Result, SignedIn};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{action, console};
use crate::console::{AdminManager, Invitation, Invited};
use crate::errors::NO_INVITATION;
use crate::permissions::INVITE_USERS;
use crate::rights::Rights;

/// Tokens are too long to brute-force. This rate limit only bounds the database reads.
pub(crate) fn limit_joining<G: Guard>(route: Route<G>) -> Route<G> {
    route.rate_limit(RateLimit::per_minute(300)).counted_as("invitations accepted")
}

pub(super) fn declare(registry: &mut Registry) {
    let route = action(Route::post, "invitations", INVITE_USERS, "Mail someone a link to sign up.");
    registry.route(route.builtin_errors("user_already_exists rate_limited"), invite);
    let route = console(
        Route::get,
        "invitations",
        INVITE_USERS,
        "List the open invitations, newest first.",
    );
    registry.route(route, list);
    let route = action(Route::delete, "invitations/{id}", INVITE_USERS, "Withdraw an invitation.");
    registry.route(route.error(NO_INVITATION), withdraw);
    let route = limit_joining(Route::post("register/invited", Anyone))
        .summary("Sign up with an invitation, and sign in.")
        .builtin_errors("invalid_token user_already_exists weak_password");
    registry.route(route, join);
}

#[derive(Deserialize, JsonSchema)]
struct InviteRequest {
    /// The email address to invite.
    #[schemars(extend("format" = "email"))]
    email: String,
}

async fn invite(
    request: Request<Rights>,
    Json(body): Json<InviteRequest>,
) -> Result<Created<Invitation>> {
    let email = Email::parse(&body.email).map_err(|fault| fault.at("email"))?;
    AdminManager::for_request(&request)?.invite(&email).await.map(Created)
}

async fn list(
    request: Request<Rights>,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<Invitation>>> {
    AdminManager::for_request(&request)?
        .invitations(query.paging()?.newest_first())
        .await
        .map(|page| Json(page.into()))
}

async fn withdraw(request: Request<Rights>, _: ()) -> Result<()> {
    AdminManager::for_request(&request)?.withdraw_invitation(request.param("id")?).await
}

#[derive(Deserialize, JsonSchema)]
struct JoinRequest {
    /// The token in the mailed link.
    token: String,
    /// The new user's name.
    #[serde(default)]
    name: String,
    /// The new user's password. Required if the app has passwords.
    password: Option<String>,
}

async fn join(request: Request<()>, Json(body): Json<JoinRequest>) -> Result<SignedIn> {
    let invited = Invited::by_token(request.manager(), &body.token).await?;
    invited.sign_up(request.manager(), &body.name, body.password, request.sign_in_options()).await
}
