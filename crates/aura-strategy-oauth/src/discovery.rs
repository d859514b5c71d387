//! OpenID Connect discovery: fetches a provider's metadata and keys, and verifies tokens with them.

use std::sync::{Arc, Mutex, PoisonError};

use aura_core::chrono::TimeDelta;
use aura_core::uuid::Uuid;
use aura_core::{Result, Timestamp, redact};
use serde_json::Value;
use url::Url;

use crate::failure::{misconfigured, unavailable};
use crate::http::Http;
use crate::json;
use crate::jws::Jws;

const WELL_KNOWN: &str = "/.well-known/openid-configuration";
const KEEP_FOR: TimeDelta = TimeDelta::hours(1);
const MAX_KEYS: usize = 1000;
/// Stands for the tenant in the issuer of a provider that serves many.
const TENANT: &str = "{tenantid}";

#[derive(Debug)]
pub(crate) struct Discovery {
    /// With no slash at its end.
    pub(crate) issuer: String,
    pub(crate) url: String,
    /// Every spelling of the issuer, for a provider that has several.
    pub(crate) spellings: &'static [&'static str],
    /// Each tenant is an issuer on this origin, and `issuer` may be an alias, such as `common`.
    pub(crate) has_tenants: bool,
    cache: Mutex<Option<(Timestamp, Arc<Metadata>)>>,
}

/// The fields that Aura uses. A list that the provider leaves out is empty.
#[derive(Debug, Default)]
pub(crate) struct Metadata {
    issuer: String,
    pub(crate) authorization_endpoint: String,
    pub(crate) token_endpoint: String,
    pub(crate) userinfo_endpoint: Option<String>,
    pub(crate) auth_methods: Vec<String>,
    pub(crate) scopes: Vec<String>,
    pub(crate) response_modes: Vec<String>,
    pub(crate) challenge_methods: Vec<String>,
    names_itself_in_callbacks: bool,
    keys: Vec<Value>,
}

/// Whether the provider published this list and `wanted` is not in it.
pub(crate) fn rules_out(list: &[String], wanted: &str) -> bool {
    !list.is_empty() && !list.iter().any(|listed| listed == wanted)
}

pub(crate) fn origin(url: &str) -> Option<String> {
    Some(Url::parse(url).ok()?.origin())
        .filter(url::Origin::is_tuple)
        .map(|origin| origin.ascii_serialization())
}

impl Discovery {
    /// Consoles show the discovery document's URL as often as the issuer, so either will do.
    pub(crate) fn new(issuer: &str) -> Self {
        let issuer = issuer.trim().trim_end_matches(WELL_KNOWN).trim_end_matches('/').to_owned();
        let url = format!("{issuer}{WELL_KNOWN}");
        Self { issuer, url, spellings: &[], has_tenants: false, cache: Mutex::default() }
    }

    /// Whether this names the provider that the app set up, or one of its tenants.
    pub(crate) fn is_issuer(&self, issuer: &str) -> bool {
        issuer.trim_end_matches('/') == self.issuer
            || self.spellings.contains(&issuer)
            || (self.has_tenants
                && origin(issuer).is_some_and(|own| Some(own) == origin(&self.issuer)))
    }

    pub(crate) async fn metadata(&self, http: &Http, now: Timestamp) -> Result<Arc<Metadata>> {
        let cached = self.cache.lock().unwrap_or_else(PoisonError::into_inner).clone();
        match cached {
            Some((fetched, metadata)) if (now - fetched).abs() < KEEP_FOR => Ok(metadata),
            _ => self.fetch(http, now).await,
        }
    }

    async fn fetch(&self, http: &Http, now: Timestamp) -> Result<Arc<Metadata>> {
        let document = http.get_json(&self.url, None).await?;
        let required = |name: &str| {
            let missing = || misconfigured(format!("{} has no `{name}`", self.url));
            json::text(&document[name]).map(String::from).ok_or_else(missing)
        };
        let issuer = required("issuer")?;
        if !self.is_issuer(&issuer) || (issuer.contains(TENANT) && !self.has_tenants) {
            let advice = match issuer.contains(TENANT) {
                true => "use `Provider::microsoft`",
                false => "set that as the issuer, and this as `discovery_url`",
            };
            let issuer = redact(&issuer, []);
            return Err(misconfigured(format!(
                "{} calls itself {issuer}; if that is right, {advice}",
                self.url
            )));
        }
        let keys = http.get_json(&required("jwks_uri")?, None).await?;
        let metadata = Arc::new(Metadata {
            issuer,
            authorization_endpoint: required("authorization_endpoint")?,
            token_endpoint: required("token_endpoint")?,
            userinfo_endpoint: required("userinfo_endpoint").ok(),
            auth_methods: json::words(&document["token_endpoint_auth_methods_supported"]),
            scopes: json::words(&document["scopes_supported"]),
            response_modes: json::words(&document["response_modes_supported"]),
            challenge_methods: json::words(&document["code_challenge_methods_supported"]),
            names_itself_in_callbacks: json::is_true(
                &document["authorization_response_iss_parameter_supported"],
            ),
            keys: json::members(&keys["keys"]).iter().take(MAX_KEYS).cloned().collect(),
        });
        *self.cache.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((now, Arc::clone(&metadata)));
        Ok(metadata)
    }

    /// Whether a callback's `iss` names this provider, which stops mix-up attacks (RFC 9207).
    pub(crate) fn sent_callback(&self, metadata: &Metadata, issuer: Option<&str>) -> bool {
        issuer.map_or(!metadata.names_itself_in_callbacks, |issuer| self.is_issuer(issuer))
    }

    /// Checks an ID token's signature, and that it names the issuer exactly.
    pub(crate) async fn verify(&self, http: &Http, token: &Jws<'_>, now: Timestamp) -> Result<()> {
        let metadata = self.verify_signature(http, token, now).await?;
        let expected = for_tenant_of(&metadata.issuer, &token.claims);
        match token.claims["iss"].as_str() {
            Some(named)
                if Some(named) == expected.as_deref() || self.spellings.contains(&named) =>
            {
                Ok(())
            }
            _ => Err(unavailable(format!(
                "the ID token's issuer is not {}",
                redact(&metadata.issuer, [])
            ))),
        }
    }

    /// If no cached key verifies the signature, the keys are fetched once more, in case they were
    /// rotated. The token came directly from the provider, so an attacker cannot trigger that
    /// fetch.
    pub(crate) async fn verify_signature(
        &self,
        http: &Http,
        token: &Jws<'_>,
        now: Timestamp,
    ) -> Result<Arc<Metadata>> {
        if !token.has_known_algorithm() || !token.header["crit"].is_null() {
            let algorithm = redact(token.header["alg"].as_str().unwrap_or("nothing"), []);
            let failure =
                if algorithm.eq_ignore_ascii_case("none") { unavailable } else { misconfigured };
            return Err(failure(format!(
                "its token's signature is by {algorithm}; it must be RS256, PS256, ES256 or the like, with no `crit`"
            )));
        }
        let cached = self.metadata(http, now).await?;
        if cached.has_signed(token) {
            return Ok(cached);
        }
        let fresh = Some(self.fetch(http, now).await?).filter(|fresh| fresh.has_signed(token));
        fresh.ok_or_else(|| unavailable("its token's signature is wrong"))
    }
}

impl Metadata {
    /// With many tenants, a key may be reserved for one of them.
    fn has_signed(&self, token: &Jws<'_>) -> bool {
        let issuer = for_tenant_of(&self.issuer, &token.claims);
        let may_sign = |key: &&Value| {
            key["issuer"].as_str().is_none_or(|own| for_tenant_of(own, &token.claims) == issuer)
        };
        self.keys.iter().filter(may_sign).any(|key| token.is_signed_by(key))
    }
}

/// With many tenants, the issuer follows from the token's `tid`.
fn for_tenant_of(issuer: &str, claims: &Value) -> Option<String> {
    if !issuer.contains(TENANT) {
        return Some(issuer.to_owned());
    }
    let tenant = claims["tid"].as_str().filter(|id| Uuid::try_parse(id).is_ok())?;
    Some(issuer.replace(TENANT, tenant))
}
