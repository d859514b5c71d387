//! The page that a mailed invitation leads to.

use std::sync::Arc;

use aura_app::plugin::{Form, Query, Registry, Request, Route, View};
use aura_app::serde_json::json;
use aura_app::{
    Admits, AuraError, Authenticated, Guard, GuardRequest, Need, Password, Result, async_trait,
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::view;
use crate::manager::OrganizationManager;
use crate::routes::limit_tokens;

pub(super) fn declare(registry: &mut Registry) {
    registry
        .route(
            limit_tokens(Route::page("accept-invitation", MaybeSignedIn)),
            async |request, Query(link): Query<Link>| show(&request, &link.token, None).await,
        )
        .route(limit_tokens(Route::form("accept-invitation", MaybeSignedIn)), submit);
}

struct MaybeSignedIn;

type Visitor = Option<Arc<Authenticated>>;

#[async_trait]
impl Guard for MaybeSignedIn {
    type Output = Visitor;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Visitor> {
        match request.session(Need::User).await {
            Err(AuraError::NotAuthenticated) => Ok(None),
            current => current.map(Some),
        }
    }

    fn admits(&self) -> Admits {
        Admits::Anyone
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Link {
    token: String,
}

/// Showing the page does not use up the invitation, because mail scanners follow links.
async fn show(request: &Request<Visitor>, token: &str, error: Option<AuraError>) -> Result<View> {
    let manager = OrganizationManager::of(request.manager())?;
    let (offer, user) = (manager.offer(token).await?, request.caller.as_deref().map(|it| &it.user));
    let offers_sign_up = OrganizationManager::offers_sign_up(
        request.manager().config(),
        request.manager().has_passwords(),
    );
    let step = match user.filter(|user| offer.is_for(user)) {
        Some(user) if user.email_verified => "accept",
        Some(_) => "verify",
        None if !offers_sign_up || manager.has_account(&offer).await? => "sign-in",
        None => "sign-up",
    };
    let data = json!({
        "token": token,
        "organization": offer.organization().name,
        "email": offer.email,
        "role": offer.role.name(),
        "sender": offer.sender(),
        "other_email": user.filter(|user| !offer.is_for(user)).map(|user| &user.email),
        "step": step,
    });
    view("accept-invitation.html", data, error)
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Action {
    Join,
    SignUpAndJoin,
}

#[derive(Deserialize, JsonSchema)]
struct AcceptForm {
    action: Action,
    token: String,
    #[serde(default)]
    name: String,
    #[serde(default)]
    new_password: String,
}

async fn submit(request: Request<Visitor>, Form(form): Form<AcceptForm>) -> Result<View> {
    let (manager, token) = (request.manager(), &form.token);
    let joined = match (form.action, request.caller.as_deref()) {
        (Action::Join, None) => Err(AuraError::NotAuthenticated),
        (Action::Join, Some(current)) => OrganizationManager::acting(manager, current)?
            .accept_invitation(token)
            .await
            .map(|it| it.organization),
        (Action::SignUpAndJoin, _) => {
            let (password, options) =
                (Some(Password::new(form.new_password)), request.sign_in_options());
            let outcome = OrganizationManager::of(manager)?
                .sign_up(token, &form.name, password, options)
                .await;
            outcome.inspect(|(_, signed_in)| request.set_session(signed_in)).map(|it| it.0)
        }
    };
    match joined {
        Ok(organization) => {
            Ok(View::redirect(format!("organizations/{}?done=join", organization.id)))
        }
        Err(error) => show(&request, token, Some(error)).await,
    }
}
