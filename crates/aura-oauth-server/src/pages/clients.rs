//! The page on which admins manage clients.

use aura_app::plugin::{Form, Paging, Query, Registry, Request, Route, View};
use aura_app::serde_json::{Value, json};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Need, Principal, Result, Secret};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::access::split;
use crate::errors::NO_CLIENT;
use crate::guards::AppGuard;
use crate::manager::OAuthServerManager;
use crate::metadata::{ClientMetadata, GrantType, OAuthClient};

const LIST: &str = "oauth-clients.html";

pub(super) fn declare(registry: &mut Registry, guard: &AppGuard) {
    let form = |path| Route::form(path, guard.for_session(Need::RecentFactor));
    registry
        .route(Route::page("oauth-clients", guard.for_session(Need::User)), show)
        .route(form("oauth-clients"), create)
        .route(form("oauth-clients/{id}/secret"), replace_secret)
        .route(form("oauth-clients/{id}/delete"), delete);
}

#[derive(Default, Deserialize, JsonSchema)]
struct PageQuery {
    after: Option<Uuid>,
    done: Option<String>,
}

async fn list(server: &OAuthServerManager, query: PageQuery) -> Result<Value> {
    let page = server.clients(Paging::default().after(query.after).newest_first()).await?;
    let shown = |client: &OAuthClient| {
        json!({
            "id": client.id,
            "name": client.metadata.name,
            "verified": !client.is_self_registered(),
            "confidential": client.is_confidential(),
            "redirect_uris": client.metadata.redirect_uris,
        })
    };
    Ok(
        json!({ "clients": Vec::from_iter(page.items.iter().map(shown)), "next": page.next, "done": query.done }),
    )
}

async fn show(request: Request<Principal>, Query(query): Query<PageQuery>) -> Result<View> {
    Ok(View::new(LIST, list(&OAuthServerManager::of(request.manager())?, query).await?))
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Confidential,
    Public,
    Device,
}

#[derive(Deserialize, JsonSchema)]
struct ClientForm {
    name: String,
    kind: Kind,
    redirect_uris: String,
}

async fn create(request: Request<Principal>, Form(form): Form<ClientForm>) -> Result<View> {
    let (server, mut metadata) =
        (OAuthServerManager::of(request.manager())?, ClientMetadata::new(form.name));
    metadata.redirect_uris = split(&form.redirect_uris);
    if form.kind == Kind::Device {
        metadata.grant_types = vec![GrantType::DeviceCode, GrantType::RefreshToken];
    }
    let made = match form.kind {
        Kind::Confidential => server
            .create_confidential_client(metadata)
            .await
            .map(|(client, secret)| (client, Some(secret))),
        Kind::Public | Kind::Device => {
            server.create_public_client(metadata).await.map(|client| (client, None))
        }
    };
    match made {
        Ok((client, secret)) => Ok(credentials(&server, &client, secret.as_ref())),
        Err(error @ AuraError::NotAuthenticated) => Err(error),
        Err(error) => Ok(View::with_error(LIST, list(&server, PageQuery::default()).await?, error)),
    }
}

fn credentials(server: &OAuthServerManager, client: &OAuthClient, secret: Option<&Secret>) -> View {
    let (name, secret) = (&client.metadata.name, secret.map(Secret::expose));
    View::new(
        "oauth-client.html",
        json!({ "name": name, "issuer": server.issuer(), "id": client.id, "secret": secret }),
    )
}

async fn replace_secret(request: Request<Principal>, _: ()) -> Result<View> {
    let server = OAuthServerManager::of(request.manager())?;
    let (client, secret) = server.replace_client_secret(request.param("id")?).await?;
    Ok(credentials(&server, &client, Some(&secret)))
}

async fn delete(request: Request<Principal>, _: ()) -> Result<View> {
    match OAuthServerManager::of(request.manager())?.delete_client(request.param("id")?).await {
        // The client may already have been deleted from another tab, which counts as success.
        Ok(()) | Err(AuraError::Custom(NO_CLIENT)) => {
            Ok(View::redirect("oauth-clients?done=delete"))
        }
        Err(error) => Err(error),
    }
}
