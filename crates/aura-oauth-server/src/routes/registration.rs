//! Dynamic client registration (RFC 7591). No URL that a client supplies is ever fetched, which
//! rules out SSRF.

use aura_app::plugin::{Anyone, Created, Json, Registry, Request, Route, Unparsed};
use aura_app::serde_json::{self, Map, Value, json};
use aura_app::{ErrorCode, FieldError, RateLimit, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::protocol;
use crate::access::split;
use crate::errors::{INVALID_REDIRECT_URI, invalid_metadata};
use crate::manager::OAuthServerManager;
use crate::metadata::{ClientMetadata, GrantType, Origin};
use crate::secrets::{self, CLIENT_SECRET_PREFIX};
use crate::state::State;

const MALFORMED: ErrorCode =
    invalid_metadata("The body must be a JSON object whose fields have their right types");

pub(super) fn declare(registry: &mut Registry, per_hour: u32) {
    let route = protocol(Route::post("oauth2/register", Anyone)).any_origin().error(MALFORMED);
    registry.route(
        route.summary("Register a client (RFC 7591).").rate_limit(RateLimit::per_hour(per_hour)),
        register,
    );
}

#[derive(Deserialize, JsonSchema)]
struct Registration {
    /// The name that users see, marked as unverified.
    client_name: Option<String>,
    /// The URIs that can receive an authorization code.
    redirect_uris: Option<Vec<String>>,
    /// The URIs that users can be sent to after a logout.
    post_logout_redirect_uris: Option<Vec<String>>,
    /// `authorization_code` alone, if left out. Those that are not supported are dropped.
    grant_types: Option<Vec<String>>,
    /// Must include `code` if the client uses the `authorization_code` grant type.
    response_types: Option<Vec<String>>,
    /// `none`, `client_secret_post`, or by default `client_secret_basic`.
    token_endpoint_auth_method: Option<String>,
    /// Limits the resource scopes that the client can request. Unknown scopes are dropped.
    scope: Option<String>,
}

impl Registration {
    fn metadata(self, state: &State) -> Result<ClientMetadata, ErrorCode> {
        let known =
            |all: Vec<String>| Vec::from_iter(all.iter().filter_map(|it| GrantType::parse(it)));
        let grant_types = self.grant_types.map_or(vec![GrantType::AuthorizationCode], known);
        if grant_types.iter().all(|it| *it == GrantType::RefreshToken) {
            return Err(invalid_metadata(
                "The grant_types must have authorization_code or the device flow's",
            ));
        }
        let takes_code = self.response_types.is_none_or(|all| all.iter().any(|it| it == "code"));
        if grant_types.contains(&GrantType::AuthorizationCode) && !takes_code {
            return Err(invalid_metadata("The response_types must have code"));
        }
        let mut scopes = split(&self.scope.unwrap_or_default());
        scopes.retain(|name| state.resources.iter().any(|it| it.has_scope(name)));
        let metadata = ClientMetadata {
            name: self
                .client_name
                .filter(|name| !name.trim().is_empty())
                .unwrap_or("Unnamed app".into()),
            redirect_uris: self.redirect_uris.unwrap_or_default(),
            post_logout_redirect_uris: self.post_logout_redirect_uris.unwrap_or_default(),
            grant_types,
            scopes: Some(scopes).filter(|all| !all.is_empty()),
            trusted: false,
        };
        metadata.checked(Origin::Unused, &state.resources).map_err(
            |FieldError { field, .. }| match &*field {
                "redirect_uris" => INVALID_REDIRECT_URI,
                "name" => {
                    invalid_metadata("The client_name must be 1 to 100 characters, on one line")
                }
                "scopes" => invalid_metadata("The scope can have up to 100 items"),
                _ => invalid_metadata(
                    "The post_logout_redirect_uris must follow the rules for redirect_uris",
                ),
            },
        )
    }
}

async fn register(
    request: Request<()>,
    input: Unparsed<Json<Registration>>,
) -> Result<Created<Value>> {
    let server = OAuthServerManager::of(request.manager())?;
    let object: Map<_, _> = serde_json::from_slice(input.body()).map_err(|_| MALFORMED)?;
    let mut registration: Registration =
        serde_json::from_value(object.into()).map_err(|_| MALFORMED)?;
    let method =
        registration.token_endpoint_auth_method.take().unwrap_or("client_secret_basic".into());
    let secret = match &*method {
        "none" => None,
        "client_secret_basic" | "client_secret_post" => {
            Some(secrets::generate(CLIENT_SECRET_PREFIX)?)
        }
        _ => {
            return Err(invalid_metadata("This token_endpoint_auth_method is not supported").into());
        }
    };
    let client =
        server.register_client(&registration.metadata(&server.state)?, secret.as_ref()).await?;
    let metadata = &client.metadata;
    let mut answer = json!({
        "client_id": client.id,
        "client_id_issued_at": server.manager.now().timestamp(),
        "client_name": metadata.name,
        "redirect_uris": metadata.redirect_uris,
        "post_logout_redirect_uris": metadata.post_logout_redirect_uris,
        "grant_types": Vec::from_iter(metadata.grant_types.iter().map(|it| it.name())),
        "response_types": Vec::from_iter(client.may_use(GrantType::AuthorizationCode).then_some("code")),
        "token_endpoint_auth_method": method,
    });
    if let Some(scopes) = &metadata.scopes {
        answer["scope"] = scopes.join(" ").into();
    }
    if let Some(secret) = secret {
        (answer["client_secret"], answer["client_secret_expires_at"]) =
            (secret.expose().into(), 0.into());
    }
    Ok(Created(answer))
}
