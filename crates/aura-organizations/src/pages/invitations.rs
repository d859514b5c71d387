//! The page that sends and withdraws invitations.

use aura_app::plugin::{Form, Query, Registry, Request, Route, View};
use aura_app::serde_json::json;
use aura_app::{AuraError, Email, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{PageQuery, page};
use crate::guard::IsMember;
use crate::membership::Membership;
use crate::routes::acting;

const PATH: &str = "organizations/{id}/invitations";

pub(super) fn declare(registry: &mut Registry) {
    registry
        .route(Route::page(PATH, IsMember::new()), async |request, Query(query)| {
            show(&request, query, None).await
        })
        .route(Route::form(PATH, IsMember::new()), invite)
        .route(Route::form(&format!("{PATH}/{{invitation_id}}"), IsMember::new()), submit);
}

async fn show(
    request: &Request<Membership>,
    query: PageQuery,
    error: Option<AuraError>,
) -> Result<View> {
    let (manager, id) = acting(request)?;
    let found = manager.invitations(id, query.paging().newest_first()).await?;
    let usual_role = manager.settings().roles.weakest().map(|role| role.name());
    let data = json!({ "invitations": found.items, "next": found.next, "done": query.done, "usual_role": usual_role });
    page(request, "organization-invitations.html", data, error)
}

async fn after(request: &Request<Membership>, outcome: Result<&str>) -> Result<View> {
    let id = request.caller.organization.id;
    match outcome {
        Ok(done) => Ok(View::redirect(format!("organizations/{id}/invitations?done={done}"))),
        Err(error) => show(request, PageQuery::default(), Some(error)).await,
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct InviteForm {
    email: String,
    role: String,
}

async fn invite(request: Request<Membership>, Form(form): Form<InviteForm>) -> Result<View> {
    let (manager, id) = acting(&request)?;
    let send = async {
        let email = Email::parse(&form.email).map_err(|fault| fault.at("email"))?;
        manager.invite(id, &email, &form.role).await.map(|_| "invite")
    };
    after(&request, send.await).await
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Action {
    ResendInvitation,
    WithdrawInvitation,
}

#[derive(Deserialize, JsonSchema)]
struct InvitationForm {
    action: Action,
}

async fn submit(request: Request<Membership>, Form(form): Form<InvitationForm>) -> Result<View> {
    let ((manager, id), invitation) = (acting(&request)?, request.param("invitation_id")?);
    let outcome = match form.action {
        Action::ResendInvitation => {
            manager.resend_invitation(id, invitation).await.map(|_| "invite")
        }
        Action::WithdrawInvitation => {
            manager.withdraw_invitation(id, invitation).await.map(|()| "withdraw")
        }
    };
    after(&request, outcome).await
}
