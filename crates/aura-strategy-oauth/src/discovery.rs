//! An OpenID Connect provider's metadata and keys, and the check of its ID tokens.

use std::sync::{Arc, Mutex, PoisonError};

use aura_core::chrono::TimeDelta;
use aura_core::uuid::Uuid;
use aura_core::{Result, Secret, Timestamp};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use openidconnect::core::{CoreIdToken, CoreIdTokenVerifier, CoreJwsSigningAlgorithm as Algorithm};
use openidconnect::{ClaimsVerificationError, ClientId, IssuerUrl, Nonce};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::http::{Http, unavailable};

const KEEP_FOR: TimeDelta = TimeDelta::hours(1);
/// Stands for the tenant in the issuer of a provider that serves many.
const TENANT: &str = "{tenantid}";

/// Public-key algorithms only: never `none`, and never one keyed with the client's secret.
const ALGORITHMS: [Algorithm; 9] = [
    Algorithm::RsaSsaPkcs1V15Sha256,
    Algorithm::RsaSsaPkcs1V15Sha384,
    Algorithm::RsaSsaPkcs1V15Sha512,
    Algorithm::RsaSsaPssSha256,
    Algorithm::RsaSsaPssSha384,
    Algorithm::RsaSsaPssSha512,
    Algorithm::EcdsaP256Sha256,
    Algorithm::EcdsaP384Sha384,
    Algorithm::EdDsa,
];

#[derive(Debug)]
pub(crate) struct Discovery {
    url: String,
    /// Whether the URL may be an alias, such as Microsoft's `common`, and not the issuer itself.
    aliased: bool,
    cache: Mutex<Option<(Timestamp, Arc<Metadata>)>>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Metadata {
    pub(crate) issuer: String,
    pub(crate) authorization_endpoint: String,
    pub(crate) token_endpoint: String,
    pub(crate) userinfo_endpoint: Option<String>,
    pub(crate) token_endpoint_auth_methods_supported: Option<Vec<String>>,
    #[serde(default)]
    authorization_response_iss_parameter_supported: bool,
    jwks_uri: String,
    #[serde(skip)]
    keys: Vec<Value>,
}

impl Discovery {
    pub(crate) fn new(issuer: &str) -> Self {
        Self {
            url: issuer.trim_end_matches('/').to_owned(),
            aliased: false,
            cache: Mutex::default(),
        }
    }

    pub(crate) fn of_tenants(url: &str) -> Self {
        Self { aliased: true, ..Self::new(url) }
    }

    pub(crate) async fn metadata(&self, http: &Http, now: Timestamp) -> Result<Arc<Metadata>> {
        let cached = self.cache.lock().unwrap_or_else(PoisonError::into_inner).clone();
        match cached {
            Some((fetched, metadata)) if (now - fetched).abs() < KEEP_FOR => Ok(metadata),
            _ => self.fetch(http, now).await,
        }
    }

    async fn fetch(&self, http: &Http, now: Timestamp) -> Result<Arc<Metadata>> {
        let document =
            http.get_json(&format!("{}/.well-known/openid-configuration", self.url), None).await?;
        let mut metadata = Metadata::deserialize(document)
            .map_err(|error| unavailable(format!("discovery: {error}")))?;
        if !self.aliased && metadata.issuer.trim_end_matches('/') != self.url {
            return Err(unavailable(format!("{} calls itself {}", self.url, metadata.issuer)));
        }
        let keys = http.get_json(&metadata.jwks_uri, None).await?;
        metadata.keys = keys["keys"].as_array().cloned().unwrap_or_default();
        let metadata = Arc::new(metadata);
        *self.cache.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((now, Arc::clone(&metadata)));
        Ok(metadata)
    }

    /// Checks an ID token's signature, issuer, audience, expiry and nonce, and returns its claims.
    /// A signature that no cached key explains has the keys fetched again, once. The token came
    /// from the provider itself, so no stranger can cause that.
    pub(crate) async fn claims(
        &self,
        http: &Http,
        token: &Secret,
        client_id: &str,
        nonce: &str,
        now: Timestamp,
    ) -> Result<Value> {
        let check =
            |metadata: Arc<Metadata>| metadata.verify(token.expose(), client_id, nonce, now);
        let outcome = match check(self.metadata(http, now).await?) {
            Err("signature") => check(self.fetch(http, now).await?),
            outcome => outcome,
        };
        outcome.map_err(|what| unavailable(format!("the ID token's {what} is wrong")))
    }
}

impl Metadata {
    /// Whether a callback's `iss` shows that it came from this provider (RFC 9207).
    pub(crate) fn sent(&self, issuer: Option<&str>) -> bool {
        match issuer {
            Some(issuer) => issuer == self.issuer || self.issuer.contains(TENANT),
            None => !self.authorization_response_iss_parameter_supported,
        }
    }

    /// The error names what is wrong, and quotes nothing from the token.
    fn verify(
        &self,
        token: &str,
        client_id: &str,
        nonce: &str,
        now: Timestamp,
    ) -> Result<Value, &'static str> {
        let payload = token.split('.').nth(1).and_then(|part| URL_SAFE_NO_PAD.decode(part).ok());
        let claims: Value =
            payload.and_then(|json| serde_json::from_slice(&json).ok()).ok_or("form")?;
        let (issuer, keys) = self.issuer_and_keys(&claims).ok_or("issuer")?;
        let keys = serde_json::from_value(json!({ "keys": keys })).map_err(|_| "signature")?;
        let issuer = IssuerUrl::new(issuer).map_err(|_| "issuer")?;
        // Other audiences are borne only when the token says that it was issued to us.
        let issued_to_us = claims["azp"] == client_id;
        let verifier =
            CoreIdTokenVerifier::new_public_client(ClientId::new(client_id.into()), issuer, keys)
                .set_allowed_algs(ALGORITHMS)
                .set_other_audience_verifier_fn(move |_| issued_to_us)
                .set_time_fn(move || now);
        let token: CoreIdToken = token.parse().map_err(|_| "form")?;
        token.claims(&verifier, &Nonce::new(nonce.into())).map_err(|error| match error {
            ClaimsVerificationError::SignatureVerification(_) => "signature",
            ClaimsVerificationError::InvalidIssuer(_) => "issuer",
            ClaimsVerificationError::InvalidAudience(_) => "audience",
            ClaimsVerificationError::Expired(_) => "expiry",
            ClaimsVerificationError::InvalidNonce(_) => "nonce",
            _ => "form",
        })?;
        Ok(claims)
    }

    /// The issuer that a token must name, and the keys that may sign for it. With many tenants the
    /// issuer follows from the token's `tid`, and a key may be reserved for one of them.
    fn issuer_and_keys(&self, claims: &Value) -> Option<(String, Vec<&Value>)> {
        let tenant = claims["tid"].as_str().filter(|id| Uuid::try_parse(id).is_ok());
        let fill = |issuer: &str| {
            if issuer.contains(TENANT) {
                Some(issuer.replace(TENANT, tenant?))
            } else {
                Some(issuer.to_owned())
            }
        };
        let issuer = fill(&self.issuer)?;
        let may_sign = |key: &&Value| {
            key["issuer"].as_str().is_none_or(|own| fill(own).as_ref() == Some(&issuer))
        };
        let keys = self.keys.iter().filter(may_sign).collect();
        Some((issuer, keys))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_many_tenants_the_issuer_and_keys_follow_the_tokens_tenant() {
        let (one, other) = (Uuid::from_u128(1), Uuid::from_u128(2));
        let document = json!({"issuer": "https://x.test/{tenantid}/v2.0", "authorization_endpoint": "", "token_endpoint": "", "jwks_uri": ""});
        let mut metadata = Metadata::deserialize(document).unwrap();
        metadata.keys = vec![
            json!({"issuer": metadata.issuer}),
            json!({"issuer": format!("https://x.test/{other}/v2.0")}),
        ];
        for (tenant, keys) in [(one, 1), (other, 2)] {
            let (issuer, allowed) = metadata.issuer_and_keys(&json!({"tid": tenant})).unwrap();
            assert_eq!((issuer, allowed.len()), (format!("https://x.test/{tenant}/v2.0"), keys));
        }
        assert_eq!(metadata.issuer_and_keys(&json!({"tid": "../x"})), None);
    }
}
