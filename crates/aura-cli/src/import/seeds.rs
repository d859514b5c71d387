//! Parses TOTP secrets (seeds) as other systems write them.

use aura_core::Secret;
use url::Url;

/// The column that a source's reader adds for a user whose second factor has no importable secret.
pub(super) const OTHER_FACTOR: &str = "other_second_factor";

const ALPHABET: &[u8; 32] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

pub(super) fn base32(bytes: &[u8]) -> String {
    let bit = |at: usize| bytes.get(at / 8).map_or(0, |byte| (byte >> (7 - at % 8)) & 1);
    let digit = |start: usize| {
        ALPHABET[usize::from((start..start + 5).fold(0, |value, at| (value << 1) | bit(at)))]
    };
    (0..bytes.len() * 8).step_by(5).map(|start| char::from(digit(start))).collect()
}

/// Parses a base32 secret, alone or in an `otpauth:` URI. The URI must use the parameters that Aura
/// supports: SHA-1, 6 digits and 30 seconds.
pub(super) fn read(text: &str) -> Option<Secret> {
    let text = match Url::parse(text) {
        Ok(uri) if uri.scheme() == "otpauth" => {
            let value = |name: &str| {
                uri.query_pairs()
                    .find(|(key, _)| key == name)
                    .map(|(_, value)| value.to_uppercase())
            };
            let usual = [("algorithm", "SHA1"), ("digits", "6"), ("period", "30")];
            let is_usual =
                usual.iter().all(|(name, usual)| value(name).is_none_or(|value| value == *usual));
            value("secret").filter(|_| is_usual && uri.host_str() == Some("totp"))?
        }
        _ => text.to_uppercase(),
    };
    Some(Secret::new(text.replace([' ', '='], ""))).filter(|seed| is_base32(seed.expose()))
}

/// At least 80 bits, in a length that whole bytes can have.
fn is_base32(seed: &str) -> bool {
    (16..=256).contains(&seed.len())
        && ![1, 3, 6].contains(&(seed.len() % 8))
        && seed.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'2'..=b'7'))
}
