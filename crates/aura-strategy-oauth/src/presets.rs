//! What the well-known providers' own documentation says of them.

use aura_core::{Email, Identity, ImageUrl, Name};
use serde_json::Value;

use crate::discovery::Discovery;
use crate::provider::{Kind, Mapping, Quirk};
use crate::{Endpoints, Provider};

impl Provider {
    /// Google, named `google`. It grants a refresh token only with the parameter
    /// `access_type=offline`.
    pub fn google(client_id: &str, client_secret: &str) -> Self {
        Self::oidc("google", "https://accounts.google.com", client_id, client_secret)
    }

    /// Microsoft, named `microsoft`. `tenant` is a tenant's id, `common`, `organizations` or
    /// `consumers`. An address counts as verified only with the optional claim `xms_edov`. It
    /// grants a refresh token only with the scope `offline_access`.
    pub fn microsoft(tenant: &str, client_id: &str, client_secret: &str) -> Self {
        let url = format!("https://login.microsoftonline.com/{tenant}/v2.0");
        let provider = Self::oidc("microsoft", &url, client_id, client_secret);
        Self {
            kind: Kind::Oidc(Discovery::of_tenants(&url)),
            mapping: Mapping(Box::new(microsoft)),
            ..provider
        }
    }

    /// GitHub, named `github`. The address is the primary one if that is verified, and otherwise
    /// any that is.
    pub fn github(client_id: &str, client_secret: &str) -> Self {
        let endpoints = Endpoints::new(
            "https://github.com/login/oauth/authorize",
            "https://github.com/login/oauth/access_token",
            "https://api.github.com/user",
        );
        let provider = Self::oauth2("github", endpoints, client_id, client_secret, github);
        Self { quirk: Quirk::EmailList, ..provider.scope("user:email") }
    }

    /// Facebook, named `facebook`. It does not say whether an address is verified, so none counts
    /// as verified.
    pub fn facebook(client_id: &str, client_secret: &str) -> Self {
        let endpoints = Endpoints::new(
            "https://www.facebook.com/v25.0/dialog/oauth",
            "https://graph.facebook.com/v25.0/oauth/access_token",
            "https://graph.facebook.com/v25.0/me?fields=id,name,email,picture",
        );
        let provider = Self::oauth2("facebook", endpoints, client_id, client_secret, facebook);
        // Facebook documents PKCE only together with `openid`.
        Self {
            quirk: Quirk::TokenByGet,
            ..provider.scope("openid").scope("public_profile").scope("email")
        }
    }
}

/// A name, address or picture that we would refuse from a user is left out.
fn identity(
    subject: String,
    email: &Value,
    verified: &Value,
    name: &Value,
    image: &Value,
) -> Identity {
    let mut identity = Identity::new(subject);
    identity.email = email.as_str().and_then(|text| Email::parse(text).ok());
    identity.email_verified = *verified == true || verified == "true";
    identity.name = name.as_str().and_then(|text| Name::parse(text).ok());
    identity.image = image.as_str().and_then(|text| ImageUrl::parse(text).ok());
    identity
}

pub(crate) fn standard_claims(claims: &Value) -> Option<Identity> {
    let subject = claims["sub"].as_str()?.to_owned();
    Some(identity(
        subject,
        &claims["email"],
        &claims["email_verified"],
        &claims["name"],
        &claims["picture"],
    ))
}

/// `sub` is unique only within a tenant, and a tenant's admin can set any `email`.
fn microsoft(claims: &Value) -> Option<Identity> {
    let subject = format!("{}:{}", claims["tid"].as_str()?, claims["sub"].as_str()?);
    Some(identity(subject, &claims["email"], &claims["xms_edov"], &claims["name"], &Value::Null))
}

/// The profile's own `email` is whatever the user chose to show, so only the list is read.
fn github(profile: &Value) -> Option<Identity> {
    let verified = profile["emails"].as_array()?.iter().filter(|entry| entry["verified"] == true);
    let best = verified.min_by_key(|entry| entry["primary"] != true).unwrap_or(&Value::Null);
    let name = if profile["name"].is_string() { &profile["name"] } else { &profile["login"] };
    Some(identity(
        profile["id"].as_u64()?.to_string(),
        &best["email"],
        &best["verified"],
        name,
        &profile["avatar_url"],
    ))
}

fn facebook(profile: &Value) -> Option<Identity> {
    let (subject, image) = (profile["id"].as_str()?.to_owned(), &profile["picture"]["data"]["url"]);
    Some(identity(subject, &profile["email"], &Value::Null, &profile["name"], image))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn facts(identity: Option<Identity>) -> Value {
        json!(identity.map(|found| (found.subject, found.email, found.email_verified)))
    }

    #[test]
    fn github_takes_the_primary_verified_address_and_never_the_public_one() {
        let entry = |email, primary, verified| json!({"email": email, "primary": primary, "verified": verified});
        for (emails, expected) in [
            (
                json!([entry("b@x.test", false, true), entry("a@x.test", true, true)]),
                json!(["7", "a@x.test", true]),
            ),
            (
                json!([entry("a@x.test", true, false), entry("b@x.test", false, true)]),
                json!(["7", "b@x.test", true]),
            ),
            (json!([entry("a@x.test", true, false)]), json!(["7", null, false])),
        ] {
            assert_eq!(
                facts(github(&json!({"id": 7, "email": "public@x.test", "emails": emails}))),
                expected
            );
        }
    }

    #[test]
    fn microsoft_scopes_the_subject_to_its_tenant_and_doubts_the_address() {
        let mut claims =
            json!({"tid": "t", "sub": "s", "email": "a@x.test", "email_verified": true});
        assert_eq!(facts(microsoft(&claims)), json!(["t:s", "a@x.test", false]));
        claims["xms_edov"] = json!(true);
        assert_eq!(facts(microsoft(&claims)), json!(["t:s", "a@x.test", true]));
    }

    #[test]
    fn only_true_means_verified() {
        for (given, verified) in
            [(json!(true), true), (json!("true"), true), (json!("false"), false), (json!(1), false)]
        {
            assert_eq!(
                standard_claims(&json!({"sub": "s", "email_verified": given}))
                    .unwrap()
                    .email_verified,
                verified
            );
        }
    }
}
