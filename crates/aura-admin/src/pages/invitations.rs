//! The page that sends invitations, and the one that accepts them.

use aura_app::plugin::{Anyone, Form, Paging, Query, Registry, Request, Route, View};
use aura_app::serde_json::json;
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Email, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{needing, page};
use crate::console::{AdminManager, Invited};
use crate::errors::NO_INVITATION;
use crate::permissions::INVITE_USERS;
use crate::rights::Rights;
use crate::routes::limit_joining;

const JOIN: &str = "join.html";

pub(super) fn declare(registry: &mut Registry) {
    registry
        .route(
            Route::page("admin/invitations", needing(INVITE_USERS)),
            async |request, Query(query)| show(&request, query, None).await,
        )
        .route(Route::form("admin/invitations", needing(INVITE_USERS)), invite)
        .route(Route::form("admin/invitations/{id}/withdraw", needing(INVITE_USERS)), withdraw)
        .route(limit_joining(Route::page("join", Anyone)), show_join)
        .route(limit_joining(Route::form("join", Anyone)), join);
}

#[derive(Default, Deserialize, JsonSchema)]
struct PageQuery {
    after: Option<Uuid>,
    done: Option<String>,
}

async fn show(
    request: &Request<Rights>,
    query: PageQuery,
    error: Option<AuraError>,
) -> Result<View> {
    let paging = Paging::default().after(query.after).newest_first();
    let found = AdminManager::for_request(request)?.invitations(paging).await?;
    let data = json!({ "invitations": found.items, "next": found.next, "done": query.done });
    page(request, "admin-invitations.html", data, error)
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct InviteForm {
    email: String,
}

async fn invite(request: Request<Rights>, Form(form): Form<InviteForm>) -> Result<View> {
    let send = async {
        let email = Email::parse(&form.email).map_err(|fault| fault.at("email"))?;
        AdminManager::for_request(&request)?.invite(&email).await
    };
    match send.await {
        Ok(_) => Ok(View::redirect("admin/invitations?done=invite")),
        Err(error) => show(&request, PageQuery::default(), Some(error)).await,
    }
}

async fn withdraw(request: Request<Rights>, _: ()) -> Result<View> {
    match AdminManager::for_request(&request)?.withdraw_invitation(request.param("id")?).await {
        Ok(()) | Err(AuraError::Custom(NO_INVITATION)) => {
            Ok(View::redirect("admin/invitations?done=withdraw"))
        }
        Err(error) => Err(error),
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct JoinForm {
    token: String,
    name: String,
    new_password: String,
}

/// This GET does not use up the invitation, because mail scanners follow links.
async fn show_join(request: Request<()>, Query(link): Query<JoinForm>) -> Result<View> {
    let invited = Invited::by_token(request.manager(), &link.token).await?;
    Ok(View::new(JOIN, json!({ "email": invited.email, "token": link.token })))
}

async fn join(request: Request<()>, Form(form): Form<JoinForm>) -> Result<View> {
    let (manager, options) = (request.manager(), request.sign_in_options());
    let invited = Invited::by_token(manager, &form.token).await?;
    let data = json!({ "email": invited.email, "token": form.token });
    match invited.sign_up(manager, &form.name, Some(form.new_password), options).await {
        Ok(signed_in) => {
            request.set_session(&signed_in);
            Ok(View::redirect("account"))
        }
        Err(error @ AuraError::InvalidToken) => Err(error),
        Err(error) => Ok(View::with_error(JOIN, data, error)),
    }
}
