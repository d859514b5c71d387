//! An OpenID Connect provider from the environment, served at `/auth/oauth/oidc`.
//!
//! | `AURA_OIDC_…` | Meaning |
//! |---|---|
//! | `ISSUER`, `CLIENT_ID`, `CLIENT_SECRET` | The registration. A public client has no secret |
//! | `SCOPES` | In place of `openid email profile` |
//! | `PARAMETERS` | More of the authorization request, as `prompt=login&audience=api` |
//! | `CLIENT_AUTH` | Such as `client_secret_post` |
//! | `KEY_FILE`, `KEY_ID` | A private key, for `private_key_jwt` |
//! | `RESPONSE_MODE` | `query` or `form_post` |
//! | `DISCOVERY_URL` | Where the discovery document is, if not under the issuer |
//! | `DOMAINS`, `TENANTS` | Admits only these |
//! | `FORMER_ISSUERS` | Where the same provider was before |
//!
//! Lists are separated by commas or spaces.

use std::error::Error;

use aura_axum::url::form_urlencoded;
use aura_axum::{ClientAuth, Provider, SigningKey};

fn variable(name: &str) -> Option<String> {
    std::env::var(format!("AURA_OIDC_{name}")).ok().filter(|value| !value.trim().is_empty())
}

fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split([',', ' ']).filter(|item| !item.is_empty())
}

pub(crate) fn from_env() -> Result<Option<Provider>, Box<dyn Error>> {
    let (issuer, id, secret) = match ["ISSUER", "CLIENT_ID", "CLIENT_SECRET"].map(variable) {
        [Some(issuer), Some(id), secret] => (issuer, id, secret.unwrap_or_default()),
        [None, None, None] => return Ok(None),
        _ => return Err("set both AURA_OIDC_ISSUER and AURA_OIDC_CLIENT_ID, or neither".into()),
    };
    let mut provider = Provider::oidc("oidc", &issuer, &id, &secret).trusted();
    if let Some(url) = variable("DISCOVERY_URL") {
        provider = provider.discovery_url(&url);
    }
    if let Some(scopes) = variable("SCOPES") {
        provider = provider.scopes(items(&scopes));
    }
    for (name, value) in
        form_urlencoded::parse(variable("PARAMETERS").unwrap_or_default().as_bytes())
    {
        provider = provider.parameter(&name, &value);
    }
    match variable("RESPONSE_MODE").as_deref() {
        None => {}
        Some(mode @ ("query" | "form_post")) => {
            provider = provider.parameter("response_mode", mode)
        }
        Some(_) => return Err("AURA_OIDC_RESPONSE_MODE must be query or form_post".into()),
    }
    if let Some(method) = client_auth()? {
        provider = provider.client_auth(method);
    }
    // Reject a list that is set but empty, because it would admit everyone.
    let list = |name| match variable(name) {
        Some(list) if items(&list).next().is_none() => {
            Err(format!("AURA_OIDC_{name} lists nothing"))
        }
        list => Ok(list.unwrap_or_default()),
    };
    provider = items(&list("DOMAINS")?).fold(provider, Provider::only_domain);
    provider = items(&list("TENANTS")?).fold(provider, Provider::only_tenant);
    Ok(Some(items(&list("FORMER_ISSUERS")?).fold(provider, Provider::former_issuer)))
}

fn client_auth() -> Result<Option<ClientAuth>, Box<dyn Error>> {
    match (variable("CLIENT_AUTH").as_deref(), variable("KEY_FILE")) {
        (None | Some("private_key_jwt"), Some(path)) => {
            let pem = std::fs::read_to_string(path)
                .map_err(|error| format!("AURA_OIDC_KEY_FILE: {error}"))?;
            let key = SigningKey::from_pem(&variable("KEY_ID").unwrap_or_default(), &pem)?;
            Ok(Some(ClientAuth::PrivateKeyJwt(key)))
        }
        (Some(_), Some(_)) => Err("AURA_OIDC_KEY_FILE is for private_key_jwt only".into()),
        (method, None) => Ok(method
            .map(str::parse)
            .transpose()
            .map_err(|error| format!("AURA_OIDC_CLIENT_AUTH: {error}"))?),
    }
}
