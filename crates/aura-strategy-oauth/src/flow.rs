//! The authorization code flow.

use aura_core::chrono::TimeDelta;
use aura_core::{
    AuraError, Authorization, Identity, OAuthCallback, OAuthProvider, ProviderTokens, Result,
    Secret, Timestamp, VerificationToken, async_trait,
};
use oauth2::basic::{
    BasicErrorResponse, BasicErrorResponseType, BasicRevocationErrorResponse,
    BasicTokenIntrospectionResponse, BasicTokenType,
};
use oauth2::{
    AuthType, AuthUrl, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointNotSet,
    EndpointSet, ExtraTokenFields, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, RefreshToken,
    RequestTokenError, Scope, StandardRevocableToken, StandardTokenResponse, TokenResponse,
    TokenUrl,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Provider;
use crate::http::{TokenClient, secure_url, unavailable};
use crate::provider::{Kind, Quirk};

#[derive(Clone, Debug, Serialize, Deserialize)]
struct WithIdToken {
    id_token: Option<String>,
}

impl ExtraTokenFields for WithIdToken {}

type Granted = StandardTokenResponse<WithIdToken, BasicTokenType>;
type Client = oauth2::Client<
    BasicErrorResponse,
    Granted,
    BasicTokenIntrospectionResponse,
    StandardRevocableToken,
    BasicRevocationErrorResponse,
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointSet,
>;

#[async_trait]
impl OAuthProvider for Provider {
    fn name(&self) -> &str {
        &self.name
    }

    fn is_trusted(&self) -> bool {
        self.trusted
    }

    async fn authorize(
        &self,
        redirect_uri: &str,
        state: &VerificationToken,
        now: Timestamp,
    ) -> Result<Authorization> {
        let (verifier, nonce) = (Secret::generate()?, Secret::generate()?);
        let challenge = PkceCodeChallenge::from_code_verifier_sha256(&PkceCodeVerifier::new(
            verifier.expose().into(),
        ));
        let client = self.client(now).await?.set_redirect_uri(redirect(redirect_uri)?);
        let request = client
            .authorize_url(|| CsrfToken::new(state.expose().into()))
            .add_scopes(self.scopes.iter().cloned().map(Scope::new))
            .add_extra_param("nonce", nonce.expose())
            .set_pkce_challenge(challenge);
        let (url, _) = self
            .parameters
            .iter()
            .fold(request, |request, (k, v)| request.add_extra_param(k, v))
            .url();
        Ok(Authorization::new(
            Secret::new(url),
            Secret::new(format!("{} {}", verifier.expose(), nonce.expose())),
        ))
    }

    async fn exchange(
        &self,
        redirect_uri: &str,
        callback: &OAuthCallback,
        kept: &Secret,
        now: Timestamp,
    ) -> Result<Identity> {
        let code = match (callback.error.as_deref(), &callback.code) {
            (None, Some(code)) => AuthorizationCode::new(code.expose().into()),
            (Some("server_error" | "temporarily_unavailable"), _) => {
                return Err(unavailable("it reported a fault of its own"));
            }
            _ => return Err(AuraError::ProviderRefused),
        };
        if let Kind::Oidc(discovery) = &self.kind
            && !discovery.metadata(&self.http, now).await?.sent(callback.issuer.as_deref())
        {
            return Err(unavailable("the callback names another issuer"));
        }
        let (verifier, nonce) = kept.expose().split_once(' ').ok_or(AuraError::InvalidToken)?;
        let (client, http) = (
            self.client(now).await?.set_redirect_uri(redirect(redirect_uri)?),
            self.token_client(),
        );
        let request =
            client.exchange_code(code).set_pkce_verifier(PkceCodeVerifier::new(verifier.into()));
        let tokens = tokens(request.request_async(&http).await, now)?;

        let profile = self.profile(&tokens, nonce, now).await?;
        let mut identity =
            (self.mapping.0)(&profile).ok_or_else(|| unavailable("the profile has no subject"))?;
        identity.tokens = Some(tokens);
        Ok(identity)
    }

    async fn refresh(&self, refresh_token: &Secret, now: Timestamp) -> Result<ProviderTokens> {
        let (client, http) = (self.client(now).await?, self.token_client());
        let token = RefreshToken::new(refresh_token.expose().into());
        let mut tokens =
            tokens(client.exchange_refresh_token(&token).request_async(&http).await, now)?;
        // Only an ID token that has been checked is kept.
        tokens.id_token = None;
        Ok(tokens)
    }
}

impl Provider {
    async fn client(&self, now: Timestamp) -> Result<Client> {
        let (authorization, token, basic) = match &self.kind {
            Kind::Plain(at) => (secure_url(&at.authorization)?, secure_url(&at.token)?, false),
            Kind::Oidc(discovery) => {
                let found = discovery.metadata(&self.http, now).await?;
                let methods = found.token_endpoint_auth_methods_supported.as_ref();
                let basic = methods
                    .is_none_or(|methods| methods.iter().any(|m| m == "client_secret_basic"));
                (
                    secure_url(&found.authorization_endpoint)?,
                    secure_url(&found.token_endpoint)?,
                    basic,
                )
            }
        };
        let client = oauth2::Client::new(ClientId::new(self.client_id.clone()))
            .set_auth_uri(AuthUrl::from_url(authorization))
            .set_token_uri(TokenUrl::from_url(token))
            .set_auth_type(if basic { AuthType::BasicAuth } else { AuthType::RequestBody });
        Ok(match self.client_secret.expose() {
            "" => client,
            secret => client.set_client_secret(ClientSecret::new(secret.into())),
        })
    }

    fn token_client(&self) -> TokenClient<'_> {
        TokenClient { http: &self.http, by_get: self.quirk == Quirk::TokenByGet }
    }

    async fn profile(&self, tokens: &ProviderTokens, nonce: &str, now: Timestamp) -> Result<Value> {
        let get = async |url: &str| self.http.get_json(url, Some(&tokens.access_token)).await;
        match &self.kind {
            Kind::Plain(endpoints) => {
                let mut profile = get(&endpoints.profile).await?;
                if let (Quirk::EmailList, Some(fields)) = (self.quirk, profile.as_object_mut()) {
                    fields.insert(
                        "emails".into(),
                        get(&format!("{}/emails?per_page=100", endpoints.profile)).await?,
                    );
                }
                Ok(profile)
            }
            Kind::Oidc(discovery) => {
                let token =
                    tokens.id_token.as_ref().ok_or_else(|| unavailable("it sent no ID token"))?;
                let mut claims =
                    discovery.claims(&self.http, token, &self.client_id, nonce, now).await?;
                // A provider may keep the profile out of the ID token.
                if let (None, Some(url)) = (
                    claims.get("email"),
                    &discovery.metadata(&self.http, now).await?.userinfo_endpoint,
                ) {
                    let info = get(url).await?;
                    if info["sub"] != claims["sub"] {
                        return Err(unavailable("its userinfo is about someone else"));
                    }
                    for name in ["email", "email_verified", "name", "picture"] {
                        claims[name] = info[name].clone();
                    }
                }
                Ok(claims)
            }
        }
    }
}

fn redirect(uri: &str) -> Result<RedirectUrl> {
    RedirectUrl::new(uri.to_owned())
        .map_err(|error| AuraError::Internal(format!("the redirect URI: {error}")))
}

fn tokens(
    answer: Result<Granted, RequestTokenError<AuraError, BasicErrorResponse>>,
    now: Timestamp,
) -> Result<ProviderTokens> {
    let declined = |error: &BasicErrorResponse| match error.error() {
        BasicErrorResponseType::InvalidGrant => AuraError::ProviderRefused,
        other => unavailable(format!("its token endpoint answered {other}")),
    };
    let granted = answer.map_err(|error| match error {
        RequestTokenError::Request(error) => error,
        RequestTokenError::ServerResponse(error) => declined(&error),
        // Some providers send an error with status 200. The body itself may hold tokens.
        RequestTokenError::Parse(_, body) => serde_json::from_slice(&body).map_or_else(
            |_| unavailable("its token endpoint's answer is unreadable"),
            |error| declined(&error),
        ),
        RequestTokenError::Other(cause) => unavailable(cause),
    })?;
    let mut tokens = ProviderTokens::new(Secret::new(granted.access_token().secret()));
    let lifetime = granted.expires_in().map(|lifetime| lifetime.as_secs().min(u32::MAX.into()));
    tokens.expires_at = lifetime.map(|seconds| now + TimeDelta::seconds(seconds as i64));
    tokens.refresh_token = granted.refresh_token().map(|token| Secret::new(token.secret()));
    tokens.id_token = granted.extra_fields().id_token.as_ref().map(Secret::new);
    tokens.scope = granted
        .scopes()
        .map(|scopes| scopes.iter().map(|s| s.as_str()).collect::<Vec<_>>().join(" "));
    Ok(tokens)
}
