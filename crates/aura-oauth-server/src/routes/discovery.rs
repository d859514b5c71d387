//! The discovery documents: server metadata, protected resource metadata and the JWKS.

use std::collections::BTreeSet;
use std::sync::Arc;

use aura_app::Result;
use aura_app::plugin::{Anyone, Json, Registry, Request, Route};
use aura_app::serde_json::{Value, json};

use super::protocol;
use crate::keys::PublicKey;
use crate::manager::OAuthServerManager;
use crate::metadata::GrantType;
use crate::resource::{IDENTITY_SCOPES, Located};
use crate::state::State;

pub(super) fn declare(registry: &mut Registry, state: &State) {
    let mut serve = |route: Route<Anyone>, summary, document: Value| {
        let route = protocol(route).any_origin().summary(summary);
        registry
            .route_with(Arc::new(document), route, async |it, _, ()| Ok(Json(Value::clone(&it))));
    };
    let summary = "The authorization server's metadata (RFC 8414, OpenID Connect Discovery).";
    for name in [".well-known/oauth-authorization-server", ".well-known/openid-configuration"] {
        // RFC 8414 puts the issuer's path after the name, and OpenID Connect before it.
        serve(Route::get(name, Anyone), summary, server_metadata(state));
        if !state.issuer_path.is_empty() {
            serve(
                Route::get(&format!("{name}{}", state.issuer_path), Anyone).at_root(),
                summary,
                server_metadata(state),
            );
        }
    }
    for resource in state.resources.iter().filter(|it| it.path.is_some()) {
        let route = Route::get(&resource.metadata_path, Anyone).at_root();
        serve(
            route,
            "A protected resource's metadata (RFC 9728).",
            resource_metadata(state, resource),
        );
    }
    let route = protocol(Route::get("oauth2/jwks", Anyone)).any_origin();
    registry.route(route.summary("The public keys that tokens are signed with (RFC 7517)."), jwks);
}

fn server_metadata(state: &State) -> Value {
    let scopes = state.resources.iter().flat_map(Located::scopes);
    let scopes = BTreeSet::from_iter(scopes.chain(IDENTITY_SCOPES.map(|(name, _)| name)));
    let methods = ["client_secret_basic", "client_secret_post", "none"];
    let claims =
        "sub iss aud exp iat auth_time nonce sid email email_verified name picture updated_at";
    let mut metadata = json!({
        "issuer": state.issuer,
        "authorization_endpoint": state.url("ui/authorize"),
        "token_endpoint": state.url("oauth2/token"),
        "device_authorization_endpoint": state.url("oauth2/device"),
        "userinfo_endpoint": state.url("oauth2/userinfo"),
        "revocation_endpoint": state.url("oauth2/revoke"),
        "introspection_endpoint": state.url("oauth2/introspect"),
        "end_session_endpoint": state.url("ui/end-session"),
        "jwks_uri": state.url("oauth2/jwks"),
        "scopes_supported": scopes,
        "claims_supported": Vec::from_iter(claims.split(' ')),
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": GrantType::ALL.map(GrantType::name),
        "code_challenge_methods_supported": ["S256"],
        "token_endpoint_auth_methods_supported": methods,
        "revocation_endpoint_auth_methods_supported": methods,
        "introspection_endpoint_auth_methods_supported": methods[..2],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "authorization_response_iss_parameter_supported": true,
        "request_uri_parameter_supported": false,
    });
    if state.settings.dynamic_registration {
        metadata["registration_endpoint"] = state.url("oauth2/register").into();
    }
    metadata
}

fn resource_metadata(state: &State, resource: &Located) -> Value {
    json!({
        "resource": resource.id,
        "authorization_servers": [state.issuer],
        "scopes_supported": Vec::from_iter(resource.scopes()),
        "bearer_methods_supported": ["header"],
    })
}

async fn jwks(request: Request<()>, _: ()) -> Result<Json<Value>> {
    let server = OAuthServerManager::of(request.manager())?;
    // Make sure that a key exists, because a client may cache the JWKS before any token is signed.
    server.signing_key().await?;
    Ok(Json(
        json!({ "keys": Vec::from_iter(server.public_keys().await?.iter().map(PublicKey::jwk)) }),
    ))
}
