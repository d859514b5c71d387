//! A passkey's public key: read from COSE (RFC 9053), stored as JSON, and used through `ring`.

use ring::signature::{self, RsaPublicKeyComponents, UnparsedPublicKey, VerificationAlgorithm};
use ring::{agreement, rand};
use serde_json::{Value, json};

use crate::encoding::{CborMap, Checked, decode, encode};

const ES256: i64 = -7;
const EDDSA: i64 = -8;
const ES384: i64 = -35;
const RS256: i64 = -257;
/// The algorithms that authenticators are offered. They take the first that they have.
pub(crate) const ALGORITHMS: [i64; 4] = [ES256, EDDSA, ES384, RS256];

#[derive(Debug, PartialEq)]
pub(crate) enum PublicKey {
    Es256 { x: Vec<u8>, y: Vec<u8> },
    Es384 { x: Vec<u8>, y: Vec<u8> },
    Ed25519(Vec<u8>),
    Rs256 { n: Vec<u8>, e: Vec<u8> },
}

impl PublicKey {
    pub(crate) fn from_cose(bytes: &[u8]) -> Checked<Self> {
        let key = CborMap::parse(bytes).ok_or("its public key is not CBOR")?;
        let sized = |label: i64, length: usize| {
            let found = key.bytes(label).filter(|bytes| bytes.len() == length);
            found.map(Vec::from).ok_or("its public key has the wrong size")
        };
        let number = |label: i64| without_zeros(key.bytes(label).unwrap_or_default());
        // The key's type, its algorithm, and its curve.
        let found = match (key.integer(1), key.integer(3), key.integer(-1)) {
            (Some(2), Some(ES256), Some(1)) => Self::Es256 { x: sized(-2, 32)?, y: sized(-3, 32)? },
            (Some(2), Some(ES384), Some(2)) => Self::Es384 { x: sized(-2, 48)?, y: sized(-3, 48)? },
            (Some(1), Some(EDDSA), Some(6)) => Self::Ed25519(sized(-2, 32)?),
            (Some(3), Some(RS256), _) => Self::Rs256 { n: number(-1), e: number(-2) },
            _ => return Err("its algorithm is not one that was offered"),
        };
        found.is_sound().then_some(found).ok_or("its public key is weak or is no key")
    }

    fn is_sound(&self) -> bool {
        // `ring` checks that a point is on its curve only when it uses it.
        let is_on = |curve, x: &[u8], y: &[u8]| {
            let own = agreement::EphemeralPrivateKey::generate(curve, &rand::SystemRandom::new());
            let point = agreement::UnparsedPublicKey::new(curve, uncompressed(x, y));
            own.and_then(|own| agreement::agree_ephemeral(own, &point, |_| ())).is_ok()
        };
        match self {
            Self::Es256 { x, y } => is_on(&agreement::ECDH_P256, x, y),
            Self::Es384 { x, y } => is_on(&agreement::ECDH_P384, x, y),
            Self::Ed25519(point) => !has_small_order(point),
            Self::Rs256 { n, e } => {
                let is_odd = |number: &[u8]| number.last().is_some_and(|last| last % 2 == 1);
                (256..=1024).contains(&n.len())
                    && e.len() <= 3
                    && e != &[1]
                    && is_odd(n)
                    && is_odd(e)
            }
        }
    }

    pub(crate) fn from_stored(stored: &Value) -> Option<Self> {
        let part = |kind: &str, name: &str| decode(&stored["key"][kind][name]);
        Some(match stored["type_"].as_str()? {
            "ES256" => Self::Es256 { x: part("EC_EC2", "x")?, y: part("EC_EC2", "y")? },
            "ES384" => Self::Es384 { x: part("EC_EC2", "x")?, y: part("EC_EC2", "y")? },
            "EDDSA" => Self::Ed25519(part("EC_OKP", "x")?),
            "RS256" => Self::Rs256 { n: part("RSA", "n")?, e: without_zeros(&part("RSA", "e")?) },
            _ => return None,
        })
    }

    pub(crate) fn to_stored(&self) -> Value {
        let point =
            |curve, x, y| json!({"EC_EC2": {"curve": curve, "x": encode(x), "y": encode(y)}});
        let (algorithm, key) = match self {
            Self::Es256 { x, y } => ("ES256", point("SECP256R1", x, y)),
            Self::Es384 { x, y } => ("ES384", point("SECP384R1", x, y)),
            Self::Ed25519(x) => ("EDDSA", json!({"EC_OKP": {"curve": "ED25519", "x": encode(x)}})),
            Self::Rs256 { n, e } => {
                ("RS256", json!({"RSA": {"n": encode(n), "e": in_three_bytes(e)}}))
            }
        };
        json!({"type_": algorithm, "key": key})
    }

    pub(crate) fn verify(&self, message: &[u8], signed: &[u8]) -> Checked {
        let with = |algorithm: &'static dyn VerificationAlgorithm, key: &[u8]| {
            UnparsedPublicKey::new(algorithm, key).verify(message, signed)
        };
        let outcome = match self {
            Self::Es256 { x, y } => with(&signature::ECDSA_P256_SHA256_ASN1, &uncompressed(x, y)),
            Self::Es384 { x, y } => with(&signature::ECDSA_P384_SHA384_ASN1, &uncompressed(x, y)),
            Self::Ed25519(x) => with(&signature::ED25519, x),
            Self::Rs256 { n, e } => RsaPublicKeyComponents { n, e }.verify(
                &signature::RSA_PKCS1_2048_8192_SHA256,
                message,
                signed,
            ),
        };
        outcome.map_err(|_| "its signature is wrong")
    }
}

fn uncompressed(x: &[u8], y: &[u8]) -> Vec<u8> {
    [&[4], x, y].concat()
}

fn without_zeros(number: &[u8]) -> Vec<u8> {
    number.iter().copied().skip_while(|byte| *byte == 0).collect()
}

fn in_three_bytes(number: &[u8]) -> Vec<u8> {
    [&vec![0; 3_usize.saturating_sub(number.len())], number].concat()
}

/// Anyone can forge signatures for an Ed25519 key of small order. The top bit is ignored, since it
/// is only the sign of `x`.
fn has_small_order(point: &[u8]) -> bool {
    let y = point
        .iter()
        .enumerate()
        .map(|(at, byte)| format!("{:02x}", if at == 31 { byte & 0x7f } else { *byte }));
    let y: String = y.collect();
    let near_zero = ["00", "01"].map(|low| format!("{low}{}", "00".repeat(31)));
    let near_prime = ["ec", "ed", "ee"].map(|low| format!("{low}{}7f", "ff".repeat(30)));
    let of_order_eight = [
        "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
        "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a",
    ];
    near_zero.contains(&y) || near_prime.contains(&y) || of_order_eight.contains(&y.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_that_nobody_or_anybody_can_sign_for_is_not_sound() {
        let rsa = |n: usize, e: &[u8]| PublicKey::Rs256 { n: vec![0xff; n], e: e.to_vec() };
        for key in [
            PublicKey::Es256 { x: vec![7; 32], y: vec![7; 32] },
            PublicKey::Es384 { x: vec![7; 48], y: vec![7; 48] },
            PublicKey::Ed25519([&[1][..], &[0; 31]].concat()),
            PublicKey::Ed25519([&[0xec][..], &[0xff; 31]].concat()),
            rsa(128, &[1, 0, 1]),
            rsa(256, &[1]),
            rsa(256, &[]),
        ] {
            assert!(!key.is_sound(), "{key:?}");
        }
        let stored = rsa(256, &[3]).to_stored();
        assert_eq!(stored["key"]["RSA"]["e"], json!([0, 0, 3]));
        assert_eq!(
            PublicKey::from_stored(&stored).filter(PublicKey::is_sound),
            Some(rsa(256, &[3]))
        );
    }
}
