//! Makes the tokens of a token response.

use aura_app::chrono::TimeDelta;
use aura_app::plugin::Batch;
use aura_app::serde_json::{Value, json};
use aura_app::{Result, Timestamp, User};
use schemars::JsonSchema;
use serde::Serialize;

use super::{Grant, session_claim, with_access};
use crate::access::Access;
use crate::errors::INVALID_GRANT;
use crate::keys::Kind;
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::secrets::{self, ACCESS_PREFIX, RefreshToken};
use crate::tables::{
    AUTH_TIME, CREATED, EXPIRES, GRANT, NONCE, SECOND_FACTOR, SESSION, TOKEN, TOKENS, USER,
};

const ID_TOKEN_LIFETIME: TimeDelta = TimeDelta::hours(1);

#[derive(Serialize, JsonSchema)]
pub(crate) struct Tokens {
    /// The access token, to send as `Authorization: Bearer`.
    access_token: String,
    /// Always `Bearer`.
    token_type: &'static str,
    /// The access token's lifetime in seconds.
    expires_in: i64,
    /// The access token's scopes, separated by spaces.
    scope: String,
    /// Present if the client has the grant type `refresh_token`. It replaces the previous one.
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<String>,
    /// The OpenID Connect ID token. Present if the scopes include `openid`.
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token: Option<String>,
}

/// The user's claims for an ID token and for userinfo (OpenID Connect Core, section 5.4).
pub(crate) fn user_claims(user: &User, access: &Access) -> Value {
    let mut claims = json!({ "sub": user.id });
    if access.has("email") {
        (claims["email"], claims["email_verified"]) =
            (json!(user.email), json!(user.email_verified));
    }
    if access.has("profile") {
        claims["updated_at"] = json!(user.updated_at.timestamp());
        for (claim, value) in [("name", Some(&user.name)), ("picture", user.image.as_ref())] {
            if let Some(value) = value.filter(|it| !it.is_empty()) {
                claims[claim] = json!(value);
            }
        }
    }
    claims
}

impl OAuthServerManager {
    /// Issues tokens. The steps in `spending` use up the code or refresh token that the client
    /// presented, and extend the grant to `until`. Tokens are signed first, so that a signing
    /// failure uses up nothing.
    pub(super) async fn issue(
        &self,
        client: &OAuthClient,
        grant: &Grant,
        access: &Access,
        (refresh, until): (Option<RefreshToken>, Timestamp),
        spending: Batch,
    ) -> Result<Tokens> {
        let is_served =
            access.resource.is_empty() || self.state.resource(&access.resource).is_some();
        if grant.user.disabled || !is_served {
            return Err(INVALID_GRANT.into());
        }
        let (row, now) = (with_access(TOKENS.record(), client, access), self.manager.now());
        let expires_at = until.min(now + self.access_lifetime(access));
        let auth_time = grant.row.get(AUTH_TIME)?.timestamp();
        let sign = async |kind, mut claims: Value, expires_at: Timestamp| {
            (claims["iss"], claims["auth_time"]) = (json!(self.issuer()), json!(auth_time));
            (claims["iat"], claims["exp"]) =
                (json!(now.timestamp()), json!(expires_at.timestamp()));
            self.signing_key().await?.sign(kind, &claims)
        };
        let access_token = if self.takes_jwt(access) {
            let (sub, aud, scope) = (grant.user.id, &access.resource, access.scope());
            let claims = json!({ "sub": sub, "aud": aud, "client_id": client.id, "scope": scope, "jti": row.id() });
            sign(Kind::AccessToken, claims, expires_at).await?
        } else {
            secrets::generate(ACCESS_PREFIX)?
        };
        let mut id_token = None;
        if access.has("openid") {
            let mut claims = user_claims(&grant.user, access);
            (claims["aud"], claims["sid"]) =
                (json!(client.id), json!(session_claim(&client.id, grant.row.get(SESSION)?)));
            if let Some(nonce) = grant.row.get(NONCE)? {
                claims["nonce"] = json!(nonce);
            }
            id_token = Some(sign(Kind::IdToken, claims, now + ID_TOKEN_LIFETIME).await?);
        }

        let row = (row.with(TOKEN, secrets::digest(&access_token)).with(GRANT, grant.row.id()))
            .with(USER, grant.user.id)
            .with(SECOND_FACTOR, grant.row.get(SECOND_FACTOR)?)
            .with(CREATED, now)
            .with(EXPIRES, expires_at);
        self.manager.records().apply(self.keeping(client).then(spending).insert(row)).await?;
        Ok(Tokens {
            access_token: access_token.expose().into(),
            token_type: "Bearer",
            expires_in: (expires_at - now + TimeDelta::milliseconds(500)).num_seconds(),
            scope: access.scope(),
            refresh_token: refresh.map(|token| token.expose().into()),
            id_token: id_token.map(|token| token.expose().into()),
        })
    }

    pub(super) fn access_lifetime(&self, access: &Access) -> TimeDelta {
        let settings = &self.state.settings;
        let seconds = if self.takes_jwt(access) {
            settings.jwt_lifetime_seconds
        } else {
            settings.access_token_lifetime_seconds
        };
        TimeDelta::seconds(seconds.into())
    }

    fn takes_jwt(&self, access: &Access) -> bool {
        self.state.resource(&access.resource).is_some_and(|it| it.declared.takes_jwt)
    }
}
