//! The app's own key, with which it authenticates to a provider.

use std::fmt;

use aura_core::{AuraError, ConfigError, Result, Secret};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::hmac;
use ring::rand::SystemRandom;
use ring::signature::{self, EcdsaKeyPair, RsaKeyPair};
use serde_json::{Value, json};

use crate::json;

/// A private key for [`Provider::apple`](crate::Provider::apple) or
/// [`ClientAuth::PrivateKeyJwt`](crate::ClientAuth::PrivateKeyJwt). `Debug` shows only its id.
pub struct SigningKey {
    id: String,
    key: Box<Key>,
}

enum Key {
    Es256(EcdsaKeyPair),
    Rs256(RsaKeyPair),
    Hs256(hmac::Key),
}

impl SigningKey {
    /// Reads an unencrypted P-256 or RSA key in PKCS #8, such as Apple's `.p8` file. `key_id` is
    /// what the provider knows it by, and may be empty. Line breaks may be written as `\n`, as they
    /// often are in an environment variable.
    ///
    /// ```no_run
    /// let pem = std::fs::read_to_string("key.p8")?;
    /// let key = aura_strategy_oauth::SigningKey::from_pem("ABC123DEFG", &pem)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// When the text is not such a key.
    pub fn from_pem(key_id: &str, pem: &str) -> Result<Self, ConfigError> {
        let read = || {
            let (_, rest) = pem.split_once("-----BEGIN PRIVATE KEY-----")?;
            let body = rest.split_once("-----END")?.0.replace("\\n", "").replace("\\r", "");
            let der = json::base64(&body.replace(char::is_whitespace, ""))?;
            let curve = &signature::ECDSA_P256_SHA256_FIXED_SIGNING;
            let es256 = EcdsaKeyPair::from_pkcs8(curve, &der, &SystemRandom::new()).map(Key::Es256);
            es256.or_else(|_| RsaKeyPair::from_pkcs8(&der).map(Key::Rs256)).ok()
        };
        let rule = "must be the text of a P-256 key, or an RSA key of 2048 to 4096 bits, that starts with \
                    `-----BEGIN PRIVATE KEY-----`; `openssl pkcs8 -topk8 -nocrypt` converts other forms";
        let key = read().ok_or_else(|| ConfigError::new("a provider's signing key", rule))?;
        Ok(Self { id: key_id.to_owned(), key: Box::new(key) })
    }

    pub(crate) fn from_client_secret(secret: &Secret) -> Self {
        let key = hmac::Key::new(hmac::HMAC_SHA256, secret.expose().as_bytes());
        Self { id: String::new(), key: Box::new(Key::Hs256(key)) }
    }

    pub(crate) fn sign(&self, claims: &Value) -> Result<Secret> {
        let algorithm = match *self.key {
            Key::Es256(_) => "ES256",
            Key::Rs256(_) => "RS256",
            Key::Hs256(_) => "HS256",
        };
        let mut header = json!({"alg": algorithm, "typ": "JWT"});
        if !self.id.is_empty() {
            header["kid"] = json!(self.id);
        }
        let signed =
            [&header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        let (message, random) = (signed.as_bytes(), SystemRandom::new());
        let signature = match &*self.key {
            Key::Es256(key) => {
                key.sign(&random, message).map(|signature| signature.as_ref().to_vec())
            }
            Key::Rs256(key) => {
                let mut bytes = vec![0; key.public().modulus_len()];
                key.sign(&signature::RSA_PKCS1_SHA256, &random, message, &mut bytes).map(|()| bytes)
            }
            Key::Hs256(key) => Ok(hmac::sign(key, message).as_ref().to_vec()),
        };
        let signature =
            signature.map_err(|_| AuraError::Internal("cannot sign for a provider".into()))?;
        Ok(Secret::new(format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature))))
    }
}

impl fmt::Debug for SigningKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SigningKey").field("id", &self.id).finish_non_exhaustive()
    }
}
