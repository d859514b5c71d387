//! How the app authenticates at a provider's token endpoint.

use std::str::FromStr;

use aura_core::{ConfigError, Result, Secret, Timestamp};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::json;
use url::form_urlencoded::byte_serialize;

use crate::discovery::rules_out;
use crate::{Provider, SigningKey};

const ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
const ASSERTION_SECONDS: i64 = 300;
/// A JWT is dated back by this, since the provider's clock may be behind ours.
const BACKDATE_SECONDS: i64 = 30;

/// The client authentication method for the token endpoint. Each variant except `PrivateKeyJwt` can
/// be parsed from its standard name.
///
/// ```
/// use aura_strategy_oauth::{ClientAuth, Provider};
///
/// let provider = Provider::oidc("work", "https://id.example.com", "client id", "client secret");
/// let provider = provider.client_auth("client_secret_post".parse::<ClientAuth>()?);
/// # Ok::<(), aura_core::ConfigError>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum ClientAuth {
    /// `client_secret_basic`: the id and secret in the `Authorization` header, each
    /// percent-encoded.
    Basic,
    /// `client_secret_basic_unencoded`: the same, for a provider that does not decode them.
    BasicUnencoded,
    /// `client_secret_post`: the id and secret in the body.
    Post,
    /// `client_secret_jwt`: a JWT signed with the secret.
    SecretJwt,
    /// `private_key_jwt`: a JWT signed with this key. The client's secret is not used.
    PrivateKeyJwt(SigningKey),
    /// `none`: a public client, which sends only its id.
    None,
}

impl FromStr for ClientAuth {
    type Err = ConfigError;

    fn from_str(name: &str) -> Result<Self, ConfigError> {
        match name.trim() {
            "client_secret_basic" | "basic" => Ok(Self::Basic),
            "client_secret_basic_unencoded" => Ok(Self::BasicUnencoded),
            "client_secret_post" | "post" => Ok(Self::Post),
            "client_secret_jwt" => Ok(Self::SecretJwt),
            "none" => Ok(Self::None),
            _ => Err(ConfigError::new(
                "a provider's client authentication",
                "must be client_secret_basic, client_secret_basic_unencoded, client_secret_post, \
                 client_secret_jwt or none; private_key_jwt is chosen by giving a key",
            )),
        }
    }
}

#[derive(Debug)]
pub(crate) enum ClientSecret {
    Fixed(Secret),
    /// Apple's client secret is a JWT. It is signed for each request, so it never expires
    /// unnoticed.
    Signed {
        team_id: String,
        key: SigningKey,
    },
}

/// What one method adds to a token request. All of it but the client's id is secret.
pub(crate) struct Proof {
    pub(crate) authorization: Option<String>,
    pub(crate) form: Vec<(&'static str, String)>,
    /// The client's secret, or what stands for it, as it is before any encoding.
    pub(crate) secret: Secret,
}

impl Provider {
    pub(crate) fn is_public_client(&self) -> bool {
        match (&self.client_auth, &self.client_secret) {
            (Some(method @ (ClientAuth::None | ClientAuth::PrivateKeyJwt(_))), _) => {
                matches!(method, ClientAuth::None)
            }
            (_, ClientSecret::Fixed(secret)) => secret.expose().is_empty(),
            (_, ClientSecret::Signed { .. }) => false,
        }
    }

    /// The methods to try, in order. Discovery says what the provider has (`offered`), but not
    /// which of them this client was registered for. Plain OAuth 2 has no discovery.
    pub(crate) fn auth_methods(&self, offered: Option<&[String]>) -> Vec<&ClientAuth> {
        if self.is_public_client() {
            return vec![&ClientAuth::None];
        }
        if let Some(chosen) = &self.client_auth {
            return vec![chosen];
        }
        let Some(offered) = offered else { return vec![&ClientAuth::Post, &ClientAuth::Basic] };
        let has = |name| !rules_out(offered, name);
        let needs_encoding = matches!(&self.client_secret, ClientSecret::Fixed(secret)
            if [&self.client_id, secret.expose()].iter().any(|text| encoded(text) != *text));
        let (basic, post) = (has("client_secret_basic"), has("client_secret_post"));
        match (basic, post, has("client_secret_jwt")) {
            (true, ..) => {
                let others = [
                    post.then_some(&ClientAuth::Post),
                    needs_encoding.then_some(&ClientAuth::BasicUnencoded),
                ];
                [&ClientAuth::Basic].into_iter().chain(others.into_iter().flatten()).collect()
            }
            (false, false, true) => vec![&ClientAuth::SecretJwt],
            (false, ..) => vec![&ClientAuth::Post],
        }
    }

    pub(crate) fn proof(
        &self,
        method: &ClientAuth,
        token_endpoint: &str,
        now: Timestamp,
    ) -> Result<Proof> {
        let (id, now) = (&self.client_id, now.timestamp());
        let (iat, exp) = (now - BACKDATE_SECONDS, now + ASSERTION_SECONDS);
        let secret = match &self.client_secret {
            ClientSecret::Fixed(secret) => secret.clone(),
            ClientSecret::Signed { team_id, key } => key.sign(
                &json!({"iss": team_id, "sub": id, "aud": self.issuer_id, "iat": iat, "exp": exp}),
            )?,
        };
        let in_header = |id: &str, text: &str| {
            let authorization = Some(format!("Basic {}", STANDARD.encode(format!("{id}:{text}"))));
            Proof { authorization, form: Vec::new(), secret: secret.clone() }
        };
        let in_body = |secret: Secret, more: &[(&'static str, &str)]| {
            let form = [("client_id", id.as_str())].into_iter().chain(more.iter().copied());
            Proof {
                authorization: None,
                form: form.map(|(name, value)| (name, value.to_owned())).collect(),
                secret,
            }
        };
        let assertion = |key: &SigningKey| {
            let jti = Secret::generate()?;
            let claims = json!({"iss": id, "sub": id, "aud": token_endpoint, "jti": jti.expose(), "iat": iat, "exp": exp});
            let jwt = key.sign(&claims)?;
            Ok(in_body(
                jwt.clone(),
                &[("client_assertion_type", ASSERTION_TYPE), ("client_assertion", jwt.expose())],
            ))
        };
        match method {
            ClientAuth::Basic => Ok(in_header(&encoded(id), &encoded(secret.expose()))),
            ClientAuth::BasicUnencoded => Ok(in_header(id, secret.expose())),
            ClientAuth::Post => Ok(in_body(secret.clone(), &[("client_secret", secret.expose())])),
            ClientAuth::SecretJwt => assertion(&SigningKey::from_client_secret(&secret)),
            ClientAuth::PrivateKeyJwt(key) => assertion(key),
            ClientAuth::None => Ok(in_body(secret.clone(), &[])),
        }
    }
}

pub(crate) fn encoded(text: &str) -> String {
    byte_serialize(text.as_bytes()).collect()
}
