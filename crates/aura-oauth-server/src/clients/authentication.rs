//! Client authentication (RFC 6749, section 2.3).

use aura_app::{Result, TokenDigest};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;

use crate::errors::{INVALID_CLIENT, invalid_request};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::params::{Params, after_scheme};

/// The client id and secret that a request presents.
pub(crate) struct ClientCredentials {
    id: String,
    /// Hashes of the secret, both as sent and form-decoded. Empty for a public client.
    secrets: Vec<TokenDigest>,
}

impl ClientCredentials {
    pub(crate) fn read(authorization: &[Vec<u8>], params: &Params) -> Result<Self> {
        let (id, secret) = (params.get("client_id"), params.get("client_secret"));
        let two_ways = invalid_request("The client must authenticate once, and in one way");
        if params.is_repeated("client_id") || params.is_repeated("client_secret") {
            return Err(two_ways.into());
        }
        // Only `Basic` counts. Some clients also send their expired access token, which is ignored.
        let basic = Vec::from_iter(authorization.iter().filter_map(|it| after_scheme(it, "Basic")));
        match (&*basic, secret) {
            ([], _) => Ok(Self {
                id: id.ok_or(INVALID_CLIENT)?.into(),
                secrets: Vec::from_iter(secret.map(TokenDigest::of)),
            }),
            ([encoded], None) => {
                let found = Self::of_basic(encoded).ok_or(INVALID_CLIENT)?;
                if id.is_none_or(|id| id == found.id) { Ok(found) } else { Err(two_ways.into()) }
            }
            _ => Err(two_ways.into()),
        }
    }

    /// Parses HTTP Basic credentials. The RFC requires both parts to be form-encoded, but many
    /// clients skip that, so the secret is tried both ways.
    fn of_basic(encoded: &str) -> Option<Self> {
        let pair = String::from_utf8(STANDARD.decode(encoded).ok()?).ok()?;
        let (id, secret) = pair.split_once(':')?;
        let decode = |text: &str| {
            percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned()
        };
        let readings = [secret, &decode(secret)].map(TokenDigest::of);
        Some(Self {
            id: decode(id),
            secrets: if secret.is_empty() { Vec::new() } else { readings.into() },
        })
    }
}

impl OAuthServerManager {
    pub(crate) async fn authenticate(
        &self,
        credentials: &ClientCredentials,
    ) -> Result<OAuthClient> {
        let is_proved = |client: &OAuthClient| match &client.secret {
            Some(secret) => credentials.secrets.iter().any(|given| given.matches(secret)),
            None => credentials.secrets.is_empty(),
        };
        Ok(self.find_client(&credentials.id).await?.filter(is_proved).ok_or(INVALID_CLIENT)?)
    }
}
