//! RS256 keys, and the compact form of a signed JWT (RFC 7515).

use aura_app::serde_json::{self, Value, json};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Result, Secret};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rand::rngs::SysRng;
use ring::rand::SystemRandom;
use ring::rsa::{KeyPair, PublicKeyComponents};
use ring::signature::{RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256};
use rsa::PrivateKey;
use rsa::pkcs8::EncodePrivateKey;
use rsa::rand_core::UnwrapErr;

const BITS: usize = 2048;
/// The RSA public exponent, 65,537.
const EXPONENT: [u8; 3] = [1, 0, 1];
const MAX_JWT_BYTES: usize = 16 * 1024;

/// The kind of JWT. Each has its own `typ` header, so that an ID token cannot be used as an access
/// token or the reverse (token confusion).
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    IdToken,
    AccessToken,
}

impl Kind {
    fn typ(self) -> &'static str {
        match self {
            Self::IdToken => "JWT",
            Self::AccessToken => "at+jwt",
        }
    }
}

pub(super) fn failed() -> AuraError {
    AuraError::Internal("cannot make or use a signing key".into())
}

/// Generates a private key, as PKCS #8 in base64url. It can occupy a CPU core for a few seconds.
pub(super) fn generate() -> Result<Secret> {
    let key = PrivateKey::new(&mut UnwrapErr(SysRng), BITS).map_err(|_| failed())?;
    Ok(Secret::new(URL_SAFE_NO_PAD.encode(key.to_pkcs8_der().map_err(|_| failed())?.as_bytes())))
}

pub(crate) struct SigningKey {
    id: Uuid,
    pair: KeyPair,
}

impl SigningKey {
    pub(super) fn read(id: Uuid, private: &Secret) -> Result<Self> {
        let der = URL_SAFE_NO_PAD.decode(private.expose()).map_err(|_| failed())?;
        Ok(Self { id, pair: KeyPair::from_pkcs8(&der).map_err(|_| failed())? })
    }

    pub(super) fn public(&self) -> PublicKey {
        let modulus = PublicKeyComponents::<Vec<u8>>::from(self.pair.public()).n;
        PublicKey { id: self.id, modulus: URL_SAFE_NO_PAD.encode(modulus) }
    }

    pub(crate) fn sign(&self, kind: Kind, claims: &Value) -> Result<Secret> {
        let header = json!({ "alg": "RS256", "typ": kind.typ(), "kid": self.id });
        let signed =
            [&header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        let mut signature = vec![0; self.pair.public().modulus_len()];
        let outcome = self.pair.sign(
            &RSA_PKCS1_SHA256,
            &SystemRandom::new(),
            signed.as_bytes(),
            &mut signature,
        );
        outcome.map_err(|_| failed())?;
        Ok(Secret::new(format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature))))
    }
}

pub(crate) struct PublicKey {
    pub(super) id: Uuid,
    /// In base64url.
    pub(super) modulus: String,
}

impl PublicKey {
    pub(crate) fn jwk(&self) -> Value {
        let exponent = URL_SAFE_NO_PAD.encode(EXPONENT);
        json!({ "kty": "RSA", "use": "sig", "alg": "RS256", "kid": self.id, "n": self.modulus, "e": exponent })
    }

    /// Returns the claims if this key signed the JWT and its `typ` matches `kind`. No claim is
    /// validated, not even the expiry.
    pub(super) fn verify(&self, kind: Kind, jwt: &str) -> Option<Value> {
        let decode = |part: &str| URL_SAFE_NO_PAD.decode(part).ok();
        let parse = |part: &str| serde_json::from_slice::<Value>(&decode(part)?).ok();
        let (signed, signature) = jwt.rsplit_once('.').filter(|_| jwt.len() <= MAX_JWT_BYTES)?;
        let (header, claims) = signed.split_once('.')?;
        parse(header).filter(|it| it["kid"] == json!(self.id) && it["typ"] == kind.typ())?;
        let key = PublicKeyComponents { n: decode(&self.modulus)?, e: EXPONENT.into() };
        key.verify(&RSA_PKCS1_2048_8192_SHA256, signed.as_bytes(), &decode(signature)?).ok()?;
        parse(claims)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jwt_verifies_only_whole_and_as_its_own_kind() {
        let key = SigningKey::read(Uuid::nil(), &generate().unwrap()).unwrap();
        let (claims, mut random) = (json!({ "sub": "é" }), fastrand::Rng::with_seed(22));
        let jwt = key.sign(Kind::IdToken, &claims).unwrap();
        assert_eq!(key.public().verify(Kind::IdToken, jwt.expose()), Some(claims));
        assert_eq!(key.public().verify(Kind::AccessToken, jwt.expose()), None);
        for _ in 0..200 {
            let (mut changed, at) = (jwt.expose().to_owned(), random.usize(..jwt.expose().len()));
            changed.replace_range(at..=at, ["", "é", "..", "AA"][random.usize(..4)]);
            assert_eq!(key.public().verify(Kind::IdToken, &changed), None, "{changed}");
        }
    }
}
