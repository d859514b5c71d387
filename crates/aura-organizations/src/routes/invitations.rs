use aura_app::plugin::{Anyone, Created, Json, List, ListQuery, Query, Registry, Request, Route};
use aura_app::{Authenticated, Email, Guard, Need, Password, Result, SignedIn};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::organizations::OrganizationView;
use super::{acting, change, limit_tokens, reading, within};
use crate::errors::{
    ALREADY_MEMBER, EMAIL_MISMATCH, NO_INVITATION, TOO_MANY_INVITATIONS, TOO_MANY_MEMBERS,
    TOO_MANY_ORGANIZATIONS,
};
use crate::guard::IsMember;
use crate::manager::{Invitation, OrganizationManager};
use crate::membership::Membership;
use crate::permissions::INVITE;

pub(super) fn declare(registry: &mut Registry) {
    let sending = |route| {
        change(route).error(ALREADY_MEMBER).error(TOO_MANY_MEMBERS).error(TOO_MANY_INVITATIONS)
    };
    let member = IsMember::new();
    let route = within(Route::post, "/invitations", member, "Mail someone a link to join.");
    registry.route(sending(route), invite);
    let summary = "List the open invitations, newest first.";
    registry.route(within(Route::get, "/invitations", member.permission(INVITE), summary), list);
    let summary = "Send an invitation again, with a new link.";
    let route = within(Route::post, "/invitations/{invitation_id}/resend", member, summary);
    registry.route(sending(route).error(NO_INVITATION), resend);
    let route =
        within(Route::delete, "/invitations/{invitation_id}", member, "Withdraw an invitation.");
    registry.route(change(route).error(NO_INVITATION), withdraw);

    let route =
        limit_tokens(Route::post("invitations/preview", Anyone)).builtin_errors("invalid_token");
    registry.route(route.summary("See what an invitation is for, without using it."), preview);
    let route = joining(Route::post("invitations/accept", Need::User))
        .summary("Join an organization. The caller must have proved the invited email address.")
        .builtin_errors("email_not_verified")
        .error(EMAIL_MISMATCH);
    registry.route(route, accept);
    let route = joining(Route::post("invitations/register", Anyone))
        .summary("Sign up with an invitation, join its organization, and sign in.")
        .builtin_errors("user_already_exists weak_password");
    if OrganizationManager::offers_sign_up(registry.config(), registry.has_passwords()) {
        registry.route(route, register);
    }
}

fn joining<G: Guard>(route: Route<G>) -> Route<G> {
    change(limit_tokens(route))
        .builtin_errors("invalid_token")
        .error(TOO_MANY_MEMBERS)
        .error(TOO_MANY_ORGANIZATIONS)
}

#[derive(Deserialize, JsonSchema)]
struct InviteRequest {
    /// The email address to invite.
    #[schemars(extend("format" = "email"))]
    email: String,
    /// The name of the role that they get.
    role: String,
}

async fn invite(
    request: Request<Membership>,
    Json(body): Json<InviteRequest>,
) -> Result<Created<Invitation>> {
    let (manager, id) = acting(&request)?;
    let email = Email::parse(&body.email).map_err(|fault| fault.at("email"))?;
    manager.invite(id, &email, &body.role).await.map(Created)
}

async fn list(
    request: Request<Membership>,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<Invitation>>> {
    let (manager, id) = reading(&request)?;
    manager.invitations(id, query.paging()?.newest_first()).await.map(|page| Json(page.into()))
}

async fn resend(request: Request<Membership>, _: ()) -> Result<Json<Invitation>> {
    let (manager, id) = acting(&request)?;
    manager.resend_invitation(id, request.param("invitation_id")?).await.map(Json)
}

async fn withdraw(request: Request<Membership>, _: ()) -> Result<()> {
    let (manager, id) = acting(&request)?;
    manager.withdraw_invitation(id, request.param("invitation_id")?).await
}

#[derive(Deserialize, JsonSchema)]
struct TokenRequest {
    /// The token in the mailed link.
    token: String,
}

#[derive(Serialize, JsonSchema)]
struct Preview {
    /// The organization's name.
    organization: String,
    /// The invited email address.
    email: String,
    /// The name of the role that they get.
    role: &'static str,
    /// The sender's email address, or null if it is not verified.
    sender: Option<String>,
    /// Whether the invited email address is registered. If so, the user signs in and accepts; if
    /// not, they register.
    has_account: bool,
}

async fn preview(request: Request<()>, Json(body): Json<TokenRequest>) -> Result<Json<Preview>> {
    let manager = OrganizationManager::of(request.manager())?;
    let offer = manager.offer(&body.token).await?;
    Ok(Json(Preview {
        organization: offer.organization().name.clone(),
        email: offer.email.to_string(),
        role: offer.role.name(),
        sender: offer.sender().map(Email::to_string),
        has_account: manager.has_account(&offer).await?,
    }))
}

async fn accept(
    request: Request<Authenticated>,
    Json(body): Json<TokenRequest>,
) -> Result<Json<OrganizationView>> {
    let manager = OrganizationManager::acting(request.manager(), &request.caller)?;
    let joined = manager.accept_invitation(&body.token).await?;
    Ok(Json(OrganizationView::for_session(manager.settings(), &request.caller, joined)))
}

#[derive(Deserialize, JsonSchema)]
struct RegisterRequest {
    /// The token in the mailed link.
    token: String,
    /// The new user's name.
    #[serde(default)]
    name: String,
    /// The new user's password. Required if the app has passwords.
    password: Option<String>,
}

async fn register(request: Request<()>, Json(body): Json<RegisterRequest>) -> Result<SignedIn> {
    let (manager, password) =
        (OrganizationManager::of(request.manager())?, body.password.map(Password::new));
    Ok(manager.sign_up(&body.token, &body.name, password, request.sign_in_options()).await?.1)
}
