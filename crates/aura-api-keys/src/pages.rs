//! The API keys section of the account page, and the page that creates a key.

use aura_app::chrono::TimeDelta;
use aura_app::plugin::{Form, Paging, Registry, Request, Route, Tenant, View};
use aura_app::serde_json::{Value, json};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Authenticated, InvalidValue, Need, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::keys::{ApiKeyManager, NOT_FOUND, NOT_MEMBER, NewApiKey};
use crate::routes::limit_creations;
use crate::table::ApiKey;

const SECTION: &str = "api-keys.html";
const FORM: &str = "api-key-new.html";
const SECRET: &str = "api-key-created.html";

pub(crate) fn declare(registry: &mut Registry) {
    let post = limit_creations(Route::form("api-keys/new", Need::RecentFactor));
    registry
        .template(SECTION, include_str!("../templates/api-keys.html"))
        .template(FORM, include_str!("../templates/api-key-new.html"))
        .template(SECRET, include_str!("../templates/api-key-created.html"))
        .account_section(SECTION, "API keys", section)
        .route(Route::page("api-keys/new", Need::RecentFactor), show_form)
        .route(post, create)
        .route(Route::form("api-keys/{id}/revoke", Need::User), revoke);
}

async fn section(request: Request<Authenticated>) -> Result<Value> {
    let keys = ApiKeyManager::of(request.manager())?;
    let all = Paging::default().limit(1000).newest_first();
    let page = keys.list(request.caller.user.id, all).await?;
    let now = request.manager().now();
    let names = match page.items.iter().any(|key| key.organization_id.is_some()) {
        true => organizations(&request).await?,
        false => Vec::new(),
    };
    let name_of = |id| names.iter().find(|it| Some(it.id) == id).map(|it| &it.name);
    let shown = |key: &ApiKey| {
        json!({
            "id": key.id,
            "name": key.name,
            "start": key.start,
            "scopes": key.scopes.join(", "),
            "organization": name_of(key.organization_id),
            "expires_at": key.expires_at,
            "expired": key.expires_at.is_some_and(|at| at <= now),
            "used_at": key.last_used_at,
        })
    };
    Ok(json!({ "keys": page.items.iter().map(shown).collect::<Value>() }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(default)]
struct KeyForm {
    name: String,
    scopes: Vec<String>,
    /// How many days the key lasts, or 0 for no expiry.
    days: u16,
    /// Empty for a key that is not restricted to an organization.
    organization_id: String,
}

impl Default for KeyForm {
    fn default() -> Self {
        Self { name: String::new(), scopes: Vec::new(), days: 90, organization_id: String::new() }
    }
}

async fn organizations(request: &Request<Authenticated>) -> Result<Vec<Tenant>> {
    let Some(tenants) = request.manager().tenants() else { return Ok(Vec::new()) };
    tenants.of_user(request.manager(), request.caller.user.id).await
}

async fn choices(keys: &ApiKeyManager, request: &Request<Authenticated>) -> Result<Value> {
    let scopes = keys.settings.scopes.iter();
    let scopes = scopes.map(|(scope, text)| json!({ "name": scope.name(), "description": text }));
    Ok(
        json!({ "scopes": scopes.collect::<Value>(), "organizations": organizations(request).await? }),
    )
}

async fn show_form(request: Request<Authenticated>, _: ()) -> Result<View> {
    let keys = ApiKeyManager::of(request.manager())?;
    Ok(View::new(FORM, choices(&keys, &request).await?))
}

async fn create(request: Request<Authenticated>, Form(form): Form<KeyForm>) -> Result<View> {
    let keys = ApiKeyManager::of(request.manager())?;
    let (manager, days) = (request.manager(), TimeDelta::days(form.days.into()));
    let chosen =
        Some(&form.organization_id).filter(|id| !id.is_empty()).map(|id| id.parse::<Uuid>());
    let new = NewApiKey::new(&form.name, &form.scopes);
    let new = new.organization(chosen.transpose().map_err(|_| NOT_MEMBER)?);
    let new = new.second_factor(request.caller.session.second_factor);
    let new = new.expires_at(manager.now().checked_add_signed(days).filter(|_| form.days > 0));
    let made = match form.scopes.is_empty() {
        true => Err(InvalidValue::new("missing", "Choose what the key may do").into()),
        false => keys.create(&request.caller.user, new).await,
    };
    match made {
        Ok((key, secret)) => {
            Ok(View::new(SECRET, json!({ "name": key.name, "key": secret.expose() })))
        }
        Err(error @ AuraError::NotAuthenticated) => Err(error),
        Err(error) => Ok(View::with_error(FORM, choices(&keys, &request).await?, error)),
    }
}

async fn revoke(request: Request<Authenticated>, _: ()) -> Result<View> {
    let keys = ApiKeyManager::of(request.manager())?;
    match keys.revoke(&request.caller.user, request.param("id")?).await {
        // The key may already have been revoked from another tab, which counts as success.
        Ok(()) | Err(AuraError::Custom(NOT_FOUND)) => Ok(View::account(SECTION, "api-key-revoked")),
        Err(error) => Err(error),
    }
}
