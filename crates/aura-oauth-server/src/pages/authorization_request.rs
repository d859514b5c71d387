//! Validates an authorization request, and redirects back to its client.

use aura_app::plugin::View;
use aura_app::{AuraError, Authenticated, ErrorCode, Result, Timestamp, UserId};
use serde::Deserialize;

use crate::access::{Access, split};
use crate::errors::{
    FOREIGN_REDIRECT, REQUEST_OBJECT, REQUEST_URI, UNAUTHORIZED_CLIENT, UNKNOWN_APP,
    UNSUPPORTED_RESPONSE, invalid_request,
};
use crate::grants::CodeRequest;
use crate::manager::OAuthServerManager;
use crate::metadata::{GrantType, OAuthClient};
use crate::params::Params;
use crate::redirect_uri::{self, with_query};
use crate::secrets;

/// The request passes through the sign-in page as its `next` parameter, which is limited to 2,048
/// bytes.
const MAX_URL_BYTES: usize = 1950;
const MAX_NONCE_BYTES: usize = 512;

/// The registered redirect URI that gets the response. Not even an error is sent to any other URI,
/// which would be an open redirect.
pub(super) struct Callback {
    uri: String,
    state: Option<String>,
    issuer: String,
}

impl Callback {
    pub(super) async fn find(
        server: &OAuthServerManager,
        params: &Params,
    ) -> Result<(OAuthClient, Self)> {
        let client = server
            .find_client(params.get("client_id").ok_or(UNKNOWN_APP)?)
            .await?
            .ok_or(UNKNOWN_APP)?;
        let uri = match (params.get("redirect_uri"), &*client.metadata.redirect_uris) {
            (Some(asked), all) if all.iter().any(|own| redirect_uri::matches(own, asked)) => asked,
            (None, [only]) if !params.is_repeated("redirect_uri") => only,
            _ => return Err(FOREIGN_REDIRECT.into()),
        };
        let (uri, state) = (uri.to_owned(), params.get("state").map(String::from));
        Ok((client, Self { uri, state, issuer: server.issuer().into() }))
    }

    pub(super) fn grant(&self, code: &str) -> View {
        self.answer(&[("code", Some(code))])
    }

    pub(super) fn refuse(&self, error: ErrorCode) -> View {
        let description = AuraError::from(error).to_string();
        self.answer(&[("error", Some(error.code())), ("error_description", Some(&description))])
    }

    /// Redirects to the client. The `iss` parameter prevents mix-up attacks (RFC 9207).
    fn answer(&self, pairs: &[(&str, Option<&str>)]) -> View {
        let usual = [("state", self.state.as_deref()), ("iss", Some(&self.issuer))];
        View::redirect_external(with_query(&self.uri, &[pairs, &usual].concat()))
    }
}

#[derive(Deserialize)]
struct Fields {
    response_type: String,
    response_mode: Option<String>,
    code_challenge: Option<String>,
    code_challenge_method: Option<String>,
    scope: Option<String>,
    resource: Option<String>,
    state: Option<String>,
    nonce: Option<String>,
    prompt: Option<String>,
    max_age: Option<String>,
    id_token_hint: Option<String>,
    request: Option<String>,
    request_uri: Option<String>,
    /// Aura's own two parameters, which replace `prompt=login`, `max_age` and `id_token_hint` once
    /// a sign-in has started. A user can edit them, like the originals, so a client must check the
    /// ID token's `auth_time` and `sub`.
    signed_in_since: Option<String>,
    signed_in_as: Option<String>,
}

pub(super) struct AuthorizationRequest {
    pub(super) code: CodeRequest,
    state: Option<String>,
    /// `prompt=none`.
    pub(super) is_silent: bool,
    /// `prompt=consent`.
    pub(super) wants_consent: bool,
    /// `prompt=login` or `select_account`.
    wants_sign_in: bool,
    /// The earliest acceptable sign-in time, in milliseconds since the Unix epoch.
    since: Option<i64>,
    user: Option<UserId>,
}

impl AuthorizationRequest {
    /// Parses and validates the request. A `Custom` error is an OAuth error to send to the client.
    pub(super) async fn read(
        server: &OAuthServerManager,
        client: OAuthClient,
        to: &Callback,
        params: &Params,
    ) -> Result<Self> {
        let fields: Fields = params.read()?;
        let challenge = fields.code_challenge.as_deref().filter(|it| secrets::is_challenge(it));
        let prompt = split(fields.prompt.as_deref().unwrap_or_default());
        let asks = |value: &str| prompt.iter().any(|it| it == value);
        let is_fit =
            |nonce: &str| nonce.len() <= MAX_NONCE_BYTES && !nonce.contains(char::is_control);
        let faults = [
            (fields.request.is_some(), REQUEST_OBJECT),
            (fields.request_uri.is_some(), REQUEST_URI),
            (fields.response_type != "code", UNSUPPORTED_RESPONSE),
            (!client.may_use(GrantType::AuthorizationCode), UNAUTHORIZED_CLIENT),
            (
                fields.response_mode.is_some_and(|it| it != "query"),
                invalid_request("The response_mode must be query"),
            ),
            (
                challenge.is_none() || fields.code_challenge_method.as_deref() != Some("S256"),
                invalid_request(
                    "PKCE is required: a code_challenge, with the code_challenge_method S256",
                ),
            ),
            (
                asks("none") && prompt.len() > 1,
                invalid_request("The prompt none goes with no other"),
            ),
            (
                !fields.nonce.as_deref().is_none_or(is_fit),
                invalid_request("The nonce must be up to 512 bytes of text"),
            ),
        ];
        if let Some((_, error)) = faults.into_iter().find(|(applies, _)| *applies) {
            return Err(error.into());
        }
        let access = Access::asked(
            &server.state,
            &client,
            fields.scope.as_deref(),
            fields.resource.as_deref(),
        )?;
        let now = server.manager.now();
        let max_age = fields.max_age.map(|it| it.parse::<u64>()).transpose();
        let max_age =
            max_age.map_err(|_| invalid_request("The max_age must be a number of seconds"))?;
        let by_age = max_age.map(|seconds| {
            now.timestamp_millis().saturating_sub_unsigned(seconds.saturating_mul(1000))
        });
        let user = match fields.id_token_hint {
            Some(hint) => Some(subject_of(server, &client, &hint).await?),
            None => fields.signed_in_as.and_then(|id| id.parse().ok()),
        };
        let (redirect_uri, challenge) = (to.uri.clone(), challenge.unwrap_or_default().into());
        let request = Self {
            code: CodeRequest { client, access, redirect_uri, challenge, nonce: fields.nonce },
            state: fields.state,
            is_silent: asks("none"),
            wants_consent: asks("consent"),
            wants_sign_in: asks("login") || asks("select_account") || max_age == Some(0),
            since: by_age.max(fields.signed_in_since.and_then(|it| it.parse().ok())),
            user,
        };
        if server.state.url(&request.page("authorize")).len() > MAX_URL_BYTES {
            return Err(invalid_request("The request is too long; shorten its state").into());
        }
        Ok(request)
    }

    pub(super) fn is_recent_enough(&self, current: &Authenticated) -> bool {
        !self.wants_sign_in
            && self.since.is_none_or(|since| current.session.created_at.timestamp_millis() >= since)
    }

    pub(super) fn is_for(&self, current: &Authenticated) -> bool {
        self.user.is_none_or(|user| user == current.user.id)
    }

    /// The request to resume after a sign-in that starts now.
    pub(super) fn after_sign_in(self, now: Timestamp) -> Self {
        let since = if self.wants_sign_in { Some(now.timestamp_millis()) } else { self.since };
        Self { wants_sign_in: false, since, ..self }
    }

    /// The request as a URL for a page under `ui/`, with only the parameters that the server uses.
    pub(super) fn page(&self, name: &str) -> String {
        let CodeRequest { client, access, redirect_uri, challenge, nonce } = &self.code;
        let (since, user) =
            (self.since.map(|it| it.to_string()), self.user.map(|it| it.to_string()));
        with_query(
            name,
            &[
                ("response_type", Some("code")),
                ("client_id", Some(&client.id)),
                ("redirect_uri", Some(redirect_uri)),
                ("scope", Some(&access.scope())),
                ("resource", Some(&*access.resource).filter(|it| !it.is_empty())),
                ("state", self.state.as_deref()),
                ("nonce", nonce.as_deref()),
                ("code_challenge", Some(challenge)),
                ("code_challenge_method", Some("S256")),
                ("prompt", self.wants_consent.then_some("consent")),
                ("signed_in_since", since.as_deref()),
                ("signed_in_as", user.as_deref()),
            ],
        )
    }
}

async fn subject_of(
    server: &OAuthServerManager,
    client: &OAuthClient,
    hint: &str,
) -> Result<UserId> {
    let claims = server.read_id_token(hint).await?.filter(|claims| claims["aud"] == client.id);
    let subject = claims.and_then(|claims| claims["sub"].as_str()?.parse().ok());
    Ok(subject.ok_or(invalid_request("The id_token_hint is not an ID token of this client's"))?)
}
