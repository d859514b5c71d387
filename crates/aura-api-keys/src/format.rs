//! The format of a key: a prefix, 43 random letters and digits (256 bits), and a six-character
//! checksum.
//!
//! The checksum is the CRC-32 of everything before it, in base 62. It lets a secret scanner tell a
//! key from random text, and lets a mistyped key be rejected without a database query.

use aura_app::{Result, Secret};

const DIGITS: &[u8; 62] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const RANDOM_CHARS: usize = 43;
const CHECKSUM_CHARS: usize = 6;
/// How many of the random characters are stored in plain text, so that a user can tell keys apart.
const SHOWN_CHARS: usize = 4;

pub(crate) fn generate(prefix: &str) -> Result<Secret> {
    let mut key = String::with_capacity(prefix.len() + RANDOM_CHARS + CHECKSUM_CHARS) + prefix;
    while key.len() < prefix.len() + RANDOM_CHARS {
        // Each of the first 42 characters of a secret is one of 64, all equally likely.
        let random = Secret::generate()?;
        let usable = random.expose().chars().take(42).filter(char::is_ascii_alphanumeric);
        key.extend(usable.take(prefix.len() + RANDOM_CHARS - key.len()));
    }
    key.extend(checksum(key.as_bytes()).map(char::from));
    Ok(Secret::new(key))
}

pub(crate) fn is_well_formed(prefix: &str, key: &str) -> bool {
    let is_whole = |rest: &str| rest.len() == RANDOM_CHARS + CHECKSUM_CHARS;
    key.strip_prefix(prefix).is_some_and(is_whole)
        && key.as_bytes().split_last_chunk().is_some_and(|(body, sum)| checksum(body) == *sum)
}

pub(crate) fn start(prefix: &str, key: &Secret) -> String {
    key.expose().chars().take(prefix.len() + SHOWN_CHARS).collect()
}

fn checksum(body: &[u8]) -> [u8; CHECKSUM_CHARS] {
    let (mut rest, mut digits) = (crc32fast::hash(body), [0; CHECKSUM_CHARS]);
    for digit in digits.iter_mut().rev() {
        (*digit, rest) = (DIGITS[rest as usize % 62], rest / 62);
    }
    digits
}

#[cfg(test)]
#[allow(clippy::unwrap_used)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_is_crc_32_in_base_62() {
        // CRC-32's check value, 0xCBF43926, is 3·62⁵ + 45·62⁴ + 35·62³ + 27·62² + 22·62 + 14.
        assert_eq!(&checksum(b"123456789"), b"3jZRME");
    }

    #[test]
    fn a_key_is_well_formed_until_any_character_changes() {
        let mut rng = fastrand::Rng::with_seed(18);
        for _ in 0..2000 {
            let key = generate("acme_").unwrap().expose().to_owned();
            assert!(key.len() == 54 && key[5..].bytes().all(|b| b.is_ascii_alphanumeric()));
            assert!(is_well_formed("acme_", &key) && !is_well_formed("aura_", &key));
            let (at, mut damaged) = (rng.usize(..key.len()), key.clone());
            let other = rng.choice(["", "a", "Z", "0", "é", "\0", "  "]).unwrap();
            damaged.replace_range(at..=at, other);
            assert_eq!(is_well_formed("acme_", &damaged), damaged == key, "{damaged}");
        }
    }
}
