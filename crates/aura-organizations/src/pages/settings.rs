//! The page that changes and deletes an organization.

use aura_app::Result;
use aura_app::plugin::{Form, Query, Registry, Request, Route, View};
use aura_app::serde_json::json;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{PageQuery, page};
use crate::errors::invalid;
use crate::guard::IsMember;
use crate::membership::Membership;
use crate::organization::OrganizationChanges;
use crate::routes::acting;

const TEMPLATE: &str = "organization-settings.html";

pub(super) fn declare(registry: &mut Registry) {
    registry
        .route(Route::page("organizations/{id}", IsMember::new()), show)
        .route(Route::form("organizations/{id}", IsMember::new()), submit);
}

async fn show(request: Request<Membership>, Query(query): Query<PageQuery>) -> Result<View> {
    page(&request, TEMPLATE, json!({ "done": query.done }), None)
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Action {
    SaveOrganization,
    RequireFactor,
    DropFactor,
    DeleteOrganization,
}

#[derive(Deserialize, JsonSchema)]
struct SettingsForm {
    action: Action,
    #[serde(default)]
    name: String,
    #[serde(default)]
    slug: String,
    #[serde(default)]
    confirm: String,
}

async fn submit(request: Request<Membership>, Form(form): Form<SettingsForm>) -> Result<View> {
    let ((manager, id), changes) = (acting(&request)?, OrganizationChanges::default());
    let save = async |changes| {
        manager.update(id, changes).await.map(|_| format!("organizations/{id}?done=save"))
    };
    let is_confirmed = form.confirm.trim().eq_ignore_ascii_case(&request.caller.organization.slug);
    let next = match form.action {
        Action::SaveOrganization => save(changes.name(form.name).slug(form.slug)).await,
        Action::RequireFactor => save(changes.require_second_factor(true)).await,
        Action::DropFactor => save(changes.require_second_factor(false)).await,
        Action::DeleteOrganization if !is_confirmed => {
            Err(invalid("confirm", "That is not this organization's short name"))
        }
        Action::DeleteOrganization => {
            manager.delete(id).await.map(|()| "organizations?done=delete".into())
        }
    };
    next.map(View::redirect).or_else(|error| page(&request, TEMPLATE, json!({}), Some(error)))
}
