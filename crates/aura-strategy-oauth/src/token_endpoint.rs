//! A request to the token endpoint, and what its response grants.

use std::mem::discriminant;
use std::sync::PoisonError;

use aura_core::chrono::TimeDelta;
use aura_core::{AuraError, ProviderTokens, Result, Secret, Timestamp};
use reqwest::Method;
use reqwest::header::{AUTHORIZATION, HeaderValue};
use serde_json::Value;
use url::form_urlencoded;

use crate::client_auth::{Proof, encoded};
use crate::failure::{ProviderError, misconfigured, unavailable};
use crate::http::{Answer, secure_url, send};
use crate::provider::Kind;
use crate::{Provider, json};

/// Once encrypted, a longer token would not fit MySQL's `TEXT`.
const MAX_TOKEN_BYTES: usize = 48_000;

/// A token endpoint's response, which holds an access token or an ID token.
pub(crate) struct Granted(Value);

impl Provider {
    /// Requests tokens. `grant` holds the form's fields, and `secrets` the values to redact from
    /// logs.
    ///
    /// A provider that rejects the client's authentication has normally not consumed the grant, so
    /// the request is repeated with the next method. The method that worked is tried first from
    /// then on.
    pub(crate) async fn request_tokens(
        &self,
        grant: &[(&str, &str)],
        secrets: &[&str],
        now: Timestamp,
    ) -> Result<Granted> {
        let (url, mut methods) = match &self.kind {
            Kind::Plain(endpoints) => (endpoints.token.clone(), self.auth_methods(None)),
            Kind::Oidc(discovery) => {
                let found = discovery.metadata(&self.http, now).await?;
                (found.token_endpoint.clone(), self.auth_methods(Some(&found.auth_methods)))
            }
        };
        let working = || self.working_auth.lock().unwrap_or_else(PoisonError::into_inner);
        methods.sort_by_key(|method| Some(discriminant(*method)) != *working());

        let mut first_refusal: Option<AuraError> = None;
        for method in methods {
            let proof = self.proof(method, &url, now)?;
            let answer = self.post(&url, grant, &proof).await?;
            let granted = Granted::read(&answer.body);
            if answer.is_success() && granted.has_tokens() {
                *working() = Some(discriminant(method));
                return Ok(granted);
            }
            let error = ProviderError::in_answer(&answer, &granted.0);
            let header =
                proof.authorization.as_deref().map(|value| value.trim_start_matches("Basic "));
            let plain = secrets.iter().copied().chain([proof.secret.expose()]).chain(header);
            let spellings: Vec<_> =
                plain.flat_map(|secret| [secret.to_owned(), encoded(secret)]).collect();
            let failure =
                error.at_token_endpoint(&Vec::from_iter(spellings.iter().map(String::as_str)));
            if !error.is_about_client_auth() {
                // This provider may have used the grant up while it refused the client.
                if let Some(error) = first_refusal {
                    tracing::error!(%error, provider = self.name, "the client was refused at first; set `client_auth`");
                }
                return Err(failure);
            }
            first_refusal.get_or_insert(failure);
        }
        Err(first_refusal.unwrap_or_else(|| misconfigured("there is no way to authenticate")))
    }

    async fn post(&self, url: &str, grant: &[(&str, &str)], proof: &Proof) -> Result<Answer> {
        let proof_fields = proof.form.iter().map(|(name, value)| (*name, value.as_str()));
        let form: Vec<_> = grant.iter().copied().chain(proof_fields).collect();
        let mut request = match self.quirks.token_by_get {
            true => self.http.request(Method::GET, secure_url(url)?)?.query(&form),
            false => self.http.request(Method::POST, secure_url(url)?)?.form(&form),
        };
        if let Some(Ok(mut value)) = proof.authorization.as_deref().map(HeaderValue::from_str) {
            value.set_sensitive(true);
            request = request.header(AUTHORIZATION, value);
        }
        send(request).await
    }
}

impl Granted {
    /// The response is JSON or a form, whatever its `Content-Type` says.
    fn read(body: &[u8]) -> Self {
        let form = || form_urlencoded::parse(body.trim_ascii()).collect();
        Self(json::parse(body).unwrap_or_else(form))
    }

    /// Some providers send an error with status 200.
    fn has_tokens(&self) -> bool {
        let is_error = json::text(&self.0["error"]).is_some() || self.0["ok"] == false;
        !is_error && self.token("access_token").or(self.token("id_token")).is_some()
    }

    pub(crate) fn token(&self, name: &str) -> Option<&str> {
        json::text(&self.0[name])
    }

    /// `None` with no access token, as from Azure AD B2C when no API was asked for.
    pub(crate) fn tokens(&self, now: Timestamp) -> Result<Option<ProviderTokens>> {
        let secret = |name: &str| match self.token(name) {
            Some(token) if token.len() > MAX_TOKEN_BYTES => {
                Err(unavailable(format!("its {name} is over {MAX_TOKEN_BYTES} bytes")))
            }
            token => Ok(token.map(Secret::new)),
        };
        let Some(access_token) = secret("access_token")? else { return Ok(None) };
        let mut tokens = ProviderTokens::new(access_token);
        // Zero or less stands for a token that does not expire.
        let lifetime =
            ["expires_in", "expires"].iter().find_map(|name| json::seconds(&self.0[name]));
        let lifetime =
            lifetime.filter(|seconds| *seconds > 0).map(|seconds| seconds.min(u32::MAX.into()));
        tokens.expires_at = lifetime.map(|seconds| now + TimeDelta::seconds(seconds));
        // An ID token with a long list of groups has done its work, and need not be stored.
        (tokens.refresh_token, tokens.id_token) =
            (secret("refresh_token")?, secret("id_token").ok().flatten());
        let scope = json::words(&self.0["scope"]).join(" ");
        tokens.scope = (1..=MAX_TOKEN_BYTES).contains(&scope.len()).then_some(scope);
        Ok(Some(tokens))
    }
}
