//! The token endpoint, and the start of the device flow.

use aura_app::plugin::{Form, Json, Registry, Request, Unparsed};
use aura_app::{RateLimit, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{client_of, for_clients};
use crate::access::Access;
use crate::errors::{UNAUTHORIZED_CLIENT, UNSUPPORTED_GRANT, invalid_request};
use crate::grants::{DEVICE_CODE_LIFETIME, POLLING_SECONDS, Tokens};
use crate::metadata::GrantType;

pub(super) fn declare(registry: &mut Registry) {
    let route =
        for_clients("oauth2/token", "Get tokens for a code, a refresh token or a device code.");
    registry.route(route.any_origin().builtin_errors("rate_limited"), token);
    let route = for_clients("oauth2/device", "Start the device flow (RFC 8628).");
    registry.route(route.any_origin().rate_limit(RateLimit::per_hour(300)), start_device);
}

/// The client sends `client_id`, and `client_secret` if it has one, either alongside these
/// parameters or with HTTP Basic authentication.
#[derive(Deserialize, JsonSchema)]
struct TokenRequest {
    /// `authorization_code`, `refresh_token` or `urn:ietf:params:oauth:grant-type:device_code`.
    grant_type: String,
    /// The authorization code.
    code: Option<String>,
    /// The PKCE verifier of that code.
    code_verifier: Option<String>,
    /// The redirect URI that the code was sent to.
    redirect_uri: Option<String>,
    /// The newest refresh token.
    refresh_token: Option<String>,
    /// When refreshing, a subset of the granted scopes to limit the new access token to.
    scope: Option<String>,
    /// The device code.
    device_code: Option<String>,
    /// The resource that the grant is for.
    resource: Option<String>,
}

async fn token(request: Request<()>, input: Unparsed<Form<TokenRequest>>) -> Result<Json<Tokens>> {
    let (server, client, params) = client_of(&request, &input).await?;
    let body: TokenRequest = params.read()?;
    let grant_type = GrantType::parse(&body.grant_type).ok_or(UNSUPPORTED_GRANT)?;
    if !client.may_use(grant_type) {
        return Err(UNAUTHORIZED_CLIENT.into());
    }
    let resource = body.resource.as_deref();
    let tokens = match grant_type {
        GrantType::AuthorizationCode => {
            let proof = body.code.as_deref().zip(body.code_verifier.as_deref());
            let proof = proof.ok_or(invalid_request("Both code and code_verifier are required"))?;
            server.redeem_code(&client, proof, body.redirect_uri.as_deref(), resource).await
        }
        GrantType::RefreshToken => {
            let token =
                body.refresh_token.ok_or(invalid_request("The refresh_token is required"))?;
            server.refresh(&client, &token, body.scope.as_deref(), resource).await
        }
        GrantType::DeviceCode => {
            let code = body.device_code.ok_or(invalid_request("The device_code is required"))?;
            server.poll_device(&client, &code, resource).await
        }
    };
    tokens.map(Json)
}

/// The client authenticates in the same way as at the token endpoint.
#[derive(Deserialize, JsonSchema)]
struct DeviceRequest {
    /// The scopes, with spaces between them.
    scope: Option<String>,
    /// The URL of the resource.
    resource: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct DeviceResponse {
    /// The code with which the client polls the token endpoint.
    device_code: String,
    /// The code that the user enters.
    user_code: String,
    /// The page where the user enters the code.
    verification_uri: String,
    /// The same page, with the code filled in.
    verification_uri_complete: String,
    /// The lifetime of both codes in seconds.
    expires_in: i64,
    /// How many seconds to wait between polls.
    interval: i64,
}

async fn start_device(
    request: Request<()>,
    input: Unparsed<Form<DeviceRequest>>,
) -> Result<Json<DeviceResponse>> {
    let (server, client, params) = client_of(&request, &input).await?;
    if !client.may_use(GrantType::DeviceCode) {
        return Err(UNAUTHORIZED_CLIENT.into());
    }
    let DeviceRequest { scope, resource } = params.read()?;
    let access = Access::asked(&server.state, &client, scope.as_deref(), resource.as_deref())?;
    let (device_code, user_code) = server.start_device(&client, &access).await?;
    let page = server.state.url("ui/device");
    Ok(Json(DeviceResponse {
        device_code: device_code.expose().into(),
        user_code: user_code.expose().into(),
        verification_uri_complete: format!("{page}?user_code={}", user_code.expose()),
        verification_uri: page,
        expires_in: DEVICE_CODE_LIFETIME.num_seconds(),
        interval: POLLING_SECONDS,
    }))
}
