//! The userinfo, introspection and revocation endpoints.

use aura_app::plugin::{Anyone, Form, Json, Registry, Request, Route, Unparsed};
use aura_app::serde_json::{Value, json};
use aura_app::{AuraError, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{client_of, for_clients, protocol, refuse_client};
use crate::grants::{TokenInfo, user_claims};
use crate::manager::OAuthServerManager;
use crate::params::after_scheme;
use crate::secrets::RefreshToken;

pub(super) fn declare(registry: &mut Registry) {
    for method in [Route::get, Route::post] {
        let route = protocol(method("oauth2/userinfo", Anyone)).any_origin();
        let route = route.summary(
            "The claims about a user. It takes an access token that has the scope `openid`.",
        );
        registry.route(route.builtin_errors("not_authenticated insufficient_scope"), userinfo);
    }
    let summary = "Describe a token (RFC 7662). It is for confidential clients.";
    registry.route(for_clients("oauth2/introspect", summary), introspect);
    registry.route(for_clients("oauth2/revoke", "Revoke a token (RFC 7009).").any_origin(), revoke);
}

async fn userinfo(request: Request<()>, input: Unparsed<()>) -> Result<Json<Value>> {
    let token = match input.authorization() {
        [header] => after_scheme(header, "Bearer"),
        _ => None,
    };
    let found = match token {
        Some(token) => OAuthServerManager::of(request.manager())?.find_access_token(token).await?,
        None => None,
    };
    match found {
        Some(TokenInfo { user, access, .. }) if access.has("openid") => {
            Ok(Json(user_claims(&user, &access)))
        }
        Some(_) => Err(AuraError::InsufficientScope("openid")),
        None => {
            request.add_header(
                "www-authenticate",
                token.map_or("Bearer", |_| r#"Bearer error="invalid_token""#),
            );
            Err(AuraError::NotAuthenticated)
        }
    }
}

/// The client authenticates in the same way as at the token endpoint.
#[derive(Deserialize, JsonSchema)]
struct TokenRequest {
    /// An access token or a refresh token.
    token: String,
}

/// A client can introspect its own tokens, and those for a resource that lists it in
/// `introspected_by`. Any other token is reported as inactive.
async fn introspect(
    request: Request<()>,
    input: Unparsed<Form<TokenRequest>>,
) -> Result<Json<Value>> {
    let (server, client, params) = client_of(&request, &input).await?;
    if !client.is_confidential() {
        return Err(refuse_client(&request));
    }
    let TokenRequest { token } = params.read()?;
    let refresh = RefreshToken::parse(&token);
    let found = match &refresh {
        Some(token) => server.find_refresh_token(&client, token).await?,
        None => server.find_access_token(&token).await?,
    };
    let may_know = |info: &TokenInfo| {
        let resource = server.state.resource(&info.access.resource);
        info.client_id == client.id
            || resource.is_some_and(|it| it.declared.introspectors.contains(&client.id))
    };
    let Some(info) = found.filter(may_know) else { return Ok(Json(json!({ "active": false }))) };
    let mut answer = json!({
        "active": true,
        "iss": server.issuer(),
        "sub": info.user.id,
        "client_id": info.client_id,
        "scope": info.access.scope(),
        "iat": info.issued_at.timestamp(),
        "exp": info.expires_at.timestamp(),
    });
    // A refresh token gets no `aud`, so a service that checks the audience cannot mistake it for an
    // access token.
    if refresh.is_none() {
        let audience =
            Some(&*info.access.resource).filter(|it| !it.is_empty()).unwrap_or(server.issuer());
        (answer["token_type"], answer["aud"]) = (json!("Bearer"), json!(audience));
    }
    Ok(Json(answer))
}

async fn revoke(request: Request<()>, input: Unparsed<Form<TokenRequest>>) -> Result<Json<Value>> {
    let (server, client, params) = client_of(&request, &input).await?;
    let TokenRequest { token } = params.read()?;
    server.revoke_token(&client, &token).await.map(|()| Json(json!({})))
}
