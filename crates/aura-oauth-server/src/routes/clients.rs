//! The routes by which admins manage clients.

use aura_app::plugin::{Created, Json, List, ListQuery, Query, Registry, Request, Route};
use aura_app::{InvalidValue, Need, Principal, Result, Secret};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::errors::{NO_CLIENT, TOO_MANY_CLIENTS};
use crate::guards::{APP_GUARD_ERRORS, AppGuard};
use crate::manager::OAuthServerManager;
use crate::metadata::{ClientMetadata, GrantType, OAuthClient};

pub(super) fn declare(registry: &mut Registry, guard: &AppGuard) {
    let route = |method: fn(&str, AppGuard) -> Route<AppGuard>, path, need, summary| {
        method(&format!("oauth2/clients{path}"), guard.for_session(need))
            .builtin_errors(APP_GUARD_ERRORS)
            .summary(summary)
    };
    let on_one =
        |method, path, summary| route(method, path, Need::RecentFactor, summary).error(NO_CLIENT);
    let summary = "Store a client. This is the only answer that has its secret.";
    registry
        .route(route(Route::post, "", Need::RecentFactor, summary).error(TOO_MANY_CLIENTS), create)
        .route(route(Route::get, "", Need::User, "List the stored clients, newest first."), list)
        .route(on_one(Route::put, "/{id}", "Replace a client's metadata."), update)
        .route(on_one(Route::post, "/{id}/secret", "Give a client a new secret."), replace_secret)
        .route(
            on_one(Route::delete, "/{id}", "Delete a client, and end all of its grants."),
            delete,
        );
}

#[derive(Deserialize, JsonSchema)]
struct ClientRequest {
    /// The name that users see, in 1 to 100 characters.
    name: String,
    /// Whether the client gets a secret. True by default. It cannot be changed later.
    confidential: Option<bool>,
    /// The URIs that can receive an authorization code.
    redirect_uris: Option<Vec<String>>,
    /// The URIs that users can be sent to after a logout.
    post_logout_redirect_uris: Option<Vec<String>>,
    /// `authorization_code` and `refresh_token` by default.
    grant_types: Option<Vec<String>>,
    /// The resource scopes that the client can request. All of them, if left out.
    scopes: Option<Vec<String>>,
    /// Whether the consent page is skipped. False by default.
    trusted: Option<bool>,
}

impl ClientRequest {
    fn metadata(self) -> Result<ClientMetadata> {
        let mut metadata = ClientMetadata::new(self.name);
        if let Some(names) = self.grant_types {
            let unknown =
                InvalidValue::new("enum", "Not one of the allowed values").at("grant_types");
            metadata.grant_types = names
                .iter()
                .map(|it| GrantType::parse(it))
                .collect::<Option<_>>()
                .ok_or(unknown)?;
        }
        metadata.redirect_uris = self.redirect_uris.unwrap_or_default();
        metadata.post_logout_redirect_uris = self.post_logout_redirect_uris.unwrap_or_default();
        (metadata.scopes, metadata.trusted) = (self.scopes, self.trusted.unwrap_or_default());
        Ok(metadata)
    }
}

#[derive(Serialize, JsonSchema)]
struct ClientView {
    /// Its `client_id`.
    id: String,
    /// The client secret. It is returned only when it has just been generated.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
    /// The name that users see.
    name: String,
    /// Whether it has a secret.
    confidential: bool,
    /// Whether it registered itself.
    self_registered: bool,
    /// The URIs that can receive an authorization code.
    redirect_uris: Vec<String>,
    /// The URIs that users can be sent to after a logout.
    post_logout_redirect_uris: Vec<String>,
    /// The grant types that the client can use.
    grant_types: Vec<&'static str>,
    /// The resource scopes that the client can request. Null means all.
    scopes: Option<Vec<String>>,
    /// Whether the consent page is skipped.
    trusted: bool,
}

impl ClientView {
    fn of(client: OAuthClient) -> Self {
        let (confidential, self_registered) =
            (client.is_confidential(), client.is_self_registered());
        let ClientMetadata {
            name,
            redirect_uris,
            post_logout_redirect_uris,
            grant_types,
            scopes,
            trusted,
        } = client.metadata;
        let (id, grant_types) = (client.id, grant_types.into_iter().map(GrantType::name).collect());
        Self {
            id,
            secret: None,
            name,
            confidential,
            self_registered,
            redirect_uris,
            post_logout_redirect_uris,
            grant_types,
            scopes,
            trusted,
        }
    }

    fn with_secret((client, secret): (OAuthClient, Secret)) -> Self {
        Self { secret: Some(secret.expose().into()), ..Self::of(client) }
    }
}

async fn create(
    request: Request<Principal>,
    Json(body): Json<ClientRequest>,
) -> Result<Created<ClientView>> {
    let server = OAuthServerManager::of(request.manager())?;
    Ok(Created(match body.confidential.unwrap_or(true) {
        true => ClientView::with_secret(server.create_confidential_client(body.metadata()?).await?),
        false => ClientView::of(server.create_public_client(body.metadata()?).await?),
    }))
}

async fn list(
    request: Request<Principal>,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<ClientView>>> {
    let page =
        OAuthServerManager::of(request.manager())?.clients(query.paging()?.newest_first()).await?;
    Ok(Json(List::new(page.items.into_iter().map(ClientView::of).collect(), page.next)))
}

async fn update(
    request: Request<Principal>,
    Json(body): Json<ClientRequest>,
) -> Result<Json<ClientView>> {
    let (server, id) = (OAuthServerManager::of(request.manager())?, request.param("id")?);
    let is_confidential = server.stored_client(id).await?.is_confidential();
    if body.confidential.is_some_and(|asked| asked != is_confidential) {
        return Err(InvalidValue::new("value_error", "This cannot be changed")
            .at("confidential")
            .into());
    }
    Ok(Json(ClientView::of(server.update_client(id, body.metadata()?).await?)))
}

async fn replace_secret(request: Request<Principal>, _: ()) -> Result<Json<ClientView>> {
    let replaced = OAuthServerManager::of(request.manager())?
        .replace_client_secret(request.param("id")?)
        .await?;
    Ok(Json(ClientView::with_secret(replaced)))
}

async fn delete(request: Request<Principal>, _: ()) -> Result<()> {
    OAuthServerManager::of(request.manager())?.delete_client(request.param("id")?).await
}
