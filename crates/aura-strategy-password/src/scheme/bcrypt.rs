//! bcrypt reads 72 bytes at most and repeats a short key after a NUL. A password that it would
//! misread is first pre-hashed with HMAC-SHA256, in passlib's `$bcrypt-sha256$v=2` format.

use aura_core::{PasswordHash, Result, random_bytes};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bcrypt::HashParts;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use subtle::ConstantTimeEq;

use super::failed;

const CONDENSED: &str = "$bcrypt-sha256$v=2,t=2b,r=";
const SALT_CHARS: usize = 22;
/// A stored hash sets its own cost, and cost 31 would hold a thread for a day.
const COSTS: std::ops::RangeInclusive<u32> = 4..=16;

pub(super) fn hash(password: &[u8], cost: u32) -> Result<PasswordHash> {
    let condensed = !fits_plain(password);
    let plain = compute(password, condensed, cost, random_bytes()?)?.to_string();
    if !condensed {
        return Ok(PasswordHash::new(plain));
    }
    let (salt, checksum) = plain["$2b$00$".len()..].split_at(SALT_CHARS);
    Ok(PasswordHash::new(format!("{CONDENSED}{cost}${salt}${checksum}")))
}

fn fits_plain(password: &[u8]) -> bool {
    password.len() <= 71 && !password.contains(&0)
}

fn compute(password: &[u8], condensed: bool, cost: u32, salt: [u8; 16]) -> Result<HashParts> {
    if !condensed {
        return bcrypt::hash_with_salt(password, cost, salt).map_err(failed);
    }
    let mac =
        Hmac::<Sha256>::new_from_slice(bcrypt::BASE_64.encode(salt).as_bytes()).map_err(failed)?;
    let key = STANDARD.encode(mac.chain_update(password).finalize().into_bytes());
    bcrypt::hash_with_salt(key, cost, salt).map_err(failed)
}

pub(super) struct Stored {
    parts: HashParts,
    condensed: bool,
    /// `$2a$` and `$2y$` are other systems' names for the same algorithm.
    foreign: bool,
}

impl Stored {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (parts, condensed): (HashParts, _) = match text.strip_prefix(CONDENSED) {
            Some(rest) => {
                let (cost, rest) = rest.split_once('$')?;
                let (salt, checksum) = rest.split_once('$')?;
                (format!("$2b${cost:0>2}${salt}{checksum}").parse().ok()?, true)
            }
            // `$2x$` marks hashes from an implementation that mishandled non-ASCII bytes.
            None if text.starts_with("$2x$") => return None,
            None => (text.parse().ok()?, false),
        };
        let foreign = !condensed && !text.starts_with("$2b$");
        COSTS.contains(&parts.get_cost()).then_some(Self { parts, condensed, foreign })
    }

    /// Against a plain bcrypt hash, a long password is truncated to 72 bytes, as it was when that
    /// hash was made.
    pub(super) fn matches(&self, password: &[u8]) -> Result<bool> {
        let made =
            compute(password, self.condensed, self.parts.get_cost(), self.parts.get_salt_raw())?;
        let same = bool::from(made.to_string().as_bytes().ct_eq(self.parts.to_string().as_bytes()));
        Ok(same && (self.condensed || !password.contains(&0)))
    }

    pub(super) fn is_current(&self, cost: u32, password: &[u8]) -> bool {
        !self.foreign && self.parts.get_cost() == cost && (self.condensed || fits_plain(password))
    }
}
