//! Checks a provider's signature (RFC 7515) against its published keys (RFC 7517), through `ring`.

use ring::signature::{
    self, RsaParameters, RsaPublicKeyComponents, UnparsedPublicKey, VerificationAlgorithm,
};
use serde_json::Value;

use crate::json;

/// A signed token that has not been checked yet.
pub(crate) struct Jws<'a> {
    pub(crate) header: Value,
    pub(crate) claims: Value,
    signed: &'a str,
    signature: Vec<u8>,
}

enum Algorithm {
    Rsa(&'static RsaParameters),
    Ecdsa { curve: &'static str, bytes: usize, verifier: &'static dyn VerificationAlgorithm },
    Ed25519,
}

impl Algorithm {
    /// Public-key algorithms only. Rejecting `none` and HMAC prevents algorithm confusion attacks.
    fn named(name: &Value) -> Option<Self> {
        Some(match name.as_str()? {
            // Some providers still sign with keys of under 2048 bits. Their tokens come straight
            // from them, over TLS.
            "RS256" => Self::Rsa(&signature::RSA_PKCS1_1024_8192_SHA256_FOR_LEGACY_USE_ONLY),
            "RS384" => Self::Rsa(&signature::RSA_PKCS1_2048_8192_SHA384),
            "RS512" => Self::Rsa(&signature::RSA_PKCS1_1024_8192_SHA512_FOR_LEGACY_USE_ONLY),
            "PS256" => Self::Rsa(&signature::RSA_PSS_2048_8192_SHA256),
            "PS384" => Self::Rsa(&signature::RSA_PSS_2048_8192_SHA384),
            "PS512" => Self::Rsa(&signature::RSA_PSS_2048_8192_SHA512),
            "ES256" => Self::Ecdsa {
                curve: "P-256",
                bytes: 32,
                verifier: &signature::ECDSA_P256_SHA256_FIXED,
            },
            "ES384" => Self::Ecdsa {
                curve: "P-384",
                bytes: 48,
                verifier: &signature::ECDSA_P384_SHA384_FIXED,
            },
            "EdDSA" | "Ed25519" => Self::Ed25519,
            _ => return None,
        })
    }
}

impl<'a> Jws<'a> {
    pub(crate) fn parse(token: &'a str) -> Option<Self> {
        let (signed, signature) = token.trim().rsplit_once('.')?;
        let (header, claims) = signed.split_once('.')?;
        let object = |part| json::parse(&json::base64(part)?).filter(Value::is_object);
        Some(Self {
            header: object(header)?,
            claims: object(claims)?,
            signed,
            signature: json::base64(signature)?,
        })
    }

    pub(crate) fn has_known_algorithm(&self) -> bool {
        Algorithm::named(&self.header["alg"]).is_some()
    }

    /// Whether this key verifies the token. A key of another type, an encryption key or a malformed
    /// key returns `false` rather than an error, so the other keys are still tried.
    pub(crate) fn is_signed_by(&self, key: &Value) -> bool {
        let ids = json::id(&self.header["kid"]).zip(json::id(&key["kid"]));
        let is_for_signing = json::text(&key["use"]).is_none_or(|purpose| purpose == "sig");
        is_for_signing
            && self.suits(&key["alg"])
            && ids.is_none_or(|(wanted, own)| wanted == own)
            && self.verify(key).is_some()
    }

    /// Whether a key's own `alg` allows this token's. A name from outside the standard says
    /// nothing.
    fn suits(&self, own: &Value) -> bool {
        let is_for_encryption = own.as_str().is_some_and(|name| {
            ["RSA-", "RSA1", "ECDH"].iter().any(|start| name.starts_with(start))
        });
        let is_another =
            matches!(Algorithm::named(own), Some(Algorithm::Rsa(_) | Algorithm::Ecdsa { .. }))
                && *own != self.header["alg"];
        !is_for_encryption && !is_another
    }

    fn verify(&self, key: &Value) -> Option<()> {
        let bytes = |name: &str| json::base64(key[name].as_str()?);
        let number =
            |name: &str| Some(Vec::from_iter(bytes(name)?.into_iter().skip_while(|b| *b == 0)));
        let (message, signature) = (self.signed.as_bytes(), &self.signature);
        let outcome = match (Algorithm::named(&self.header["alg"])?, key["kty"].as_str()?) {
            (Algorithm::Rsa(padding), "RSA") => {
                RsaPublicKeyComponents { n: number("n")?, e: number("e")? }
                    .verify(padding, message, signature)
            }
            (Algorithm::Ecdsa { curve, bytes, verifier }, "EC") if key["crv"] == curve => {
                let padded = |name| {
                    let number = number(name)?;
                    Some([vec![0; bytes.checked_sub(number.len())?], number].concat())
                };
                let point = [vec![4], padded("x")?, padded("y")?].concat();
                UnparsedPublicKey::new(verifier, point).verify(message, signature)
            }
            (Algorithm::Ed25519, "OKP") if key["crv"] == "Ed25519" => {
                UnparsedPublicKey::new(&signature::ED25519, bytes("x")?).verify(message, signature)
            }
            _ => return None,
        };
        outcome.ok()
    }
}

#[cfg(test)]
mod tests {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD;
    use serde_json::json;

    use super::*;

    /// Keys, each with tokens that PyJWT signed with it. The P-256 key's `x` starts with a zero.
    fn samples() -> Vec<(Value, String)> {
        let groups: Vec<Value> = serde_json::from_str(include_str!("jws-vectors.json")).unwrap();
        let tokens = |group: &Value| json::words(&group["tokens"]);
        groups
            .iter()
            .flat_map(|group| tokens(group).into_iter().map(|token| (group["key"].clone(), token)))
            .collect()
    }

    fn holds(token: &str, key: &Value) -> bool {
        Jws::parse(token).is_some_and(|token| token.is_signed_by(key))
    }

    #[test]
    fn each_algorithm_holds_under_its_own_key_alone_however_its_numbers_are_written() {
        for (key, token) in samples() {
            assert!(
                samples().iter().all(|(other, _)| holds(&token, other) == (*other == key)),
                "{token}"
            );
            let number = if key["kty"] == "RSA" { "n" } else { "x" };
            let bytes = json::base64(key[number].as_str().unwrap()).unwrap();
            let stripped = bytes.strip_prefix(&[0]).unwrap_or(&bytes).to_vec();
            for spelling in
                [stripped, [&[0], &bytes[..]].concat()].iter().filter(|_| key["kty"] != "OKP")
            {
                let mut key = key.clone();
                key[number] = json!(STANDARD.encode(spelling));
                assert!(holds(&token, &key), "{key}");
            }
        }
    }

    #[test]
    fn a_damaged_token_never_holds() {
        let mut random = fastrand::Rng::with_seed(1);
        for (key, token) in samples() {
            for _ in 0..40 {
                let (mut damaged, at) = (token.clone(), random.usize(..token.len()));
                damaged.replace_range(at..=at, ["", "A", ".", "é", "=="][random.usize(..5)]);
                assert!(!holds(&damaged, &key) || damaged == token, "{damaged}");
            }
        }
    }
}
