//! The JSON routes. They accept only sessions, so a leaked key cannot create, list or revoke keys.

use aura_app::plugin::{Created, Json, List, ListQuery, Query, Registry, Request, Route};
use aura_app::uuid::Uuid;
use aura_app::{Authenticated, Need, RateLimit, Result, Timestamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::keys::{ApiKeyManager, NOT_FOUND, NOT_MEMBER, NewApiKey, TOO_MANY};
use crate::table::ApiKey;

/// Creation is rate limited because each new key sends an email.
pub(crate) fn limit_creations(route: Route<Need>) -> Route<Need> {
    route.rate_limit_per_user(RateLimit::per_hour(100)).counted_as("api key creations")
}

pub(crate) fn declare(registry: &mut Registry) {
    let route = limit_creations(Route::post("api-keys", Need::RecentFactor))
        .summary("Make an API key. This is the only answer that has its secret.")
        .error(NOT_MEMBER)
        .error(TOO_MANY);
    registry.route(route, create);
    let route = Route::get("api-keys", Need::User).summary("List the API keys, newest first.");
    registry.route(route, list);
    let route = Route::delete("api-keys/{id}", Need::User).summary("Revoke an API key.");
    registry.route(route.error(NOT_FOUND), revoke);
}

#[derive(Deserialize, JsonSchema)]
struct CreateRequest {
    /// The key's name.
    #[schemars(length(min = 1, max = 100))]
    name: String,
    /// The key's scopes.
    scopes: Vec<String>,
    /// When it stops working. Never, if left out.
    expires_at: Option<Timestamp>,
    /// The only organization in which the key works.
    organization_id: Option<Uuid>,
}

#[derive(Serialize, JsonSchema)]
struct CreateResponse {
    #[serde(flatten)]
    made: ApiKey,
    /// The secret, to send as `Authorization: Bearer` or `X-API-Key`.
    key: String,
}

async fn create(
    request: Request<Authenticated>,
    Json(body): Json<CreateRequest>,
) -> Result<Created<CreateResponse>> {
    let keys = ApiKeyManager::of(request.manager())?;
    let new = NewApiKey::new(body.name, body.scopes).expires_at(body.expires_at);
    let new =
        new.organization(body.organization_id).second_factor(request.caller.session.second_factor);
    let (made, secret) = keys.create(&request.caller.user, new).await?;
    Ok(Created(CreateResponse { made, key: secret.expose().to_owned() }))
}

async fn list(
    request: Request<Authenticated>,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<ApiKey>>> {
    let keys = ApiKeyManager::of(request.manager())?;
    keys.list(request.caller.user.id, query.paging()?.newest_first())
        .await
        .map(|page| Json(page.into()))
}

async fn revoke(request: Request<Authenticated>, _: ()) -> Result<()> {
    let keys = ApiKeyManager::of(request.manager())?;
    keys.revoke(&request.caller.user, request.param("id")?).await
}
