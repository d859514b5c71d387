//! How each system writes its hashes.

use std::ops::RangeInclusive;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};

use super::{CRYPT_ALPHABET, Digest, Prehash, Scrypt, Stored};
use crate::scheme::{argon2id, bcrypt};

// A stored hash sets its own cost, so these bounds prevent denial of service. Each bound is several
// times the highest default in use.
/// Rounds, times the digests that it takes to fill the output.
const PBKDF2_WORK: RangeInclusive<u64> = 1..=10_000_000;
const MAX_SCRYPT_BYTES: u64 = 256 << 20;
const MAX_SCRYPT_LANES: u32 = 16;
const MAX_SCRYPT_WORK: u64 = 1 << 23;
const SHA_CRYPT_ROUNDS: RangeInclusive<u32> = 1000..=2_000_000;
const PHPASS_LOG_ROUNDS: RangeInclusive<usize> = 7..=21;
const MAX_HASH_BYTES: usize = 2048;
/// A shorter output was truncated by a narrow column, and would match many passwords.
const OUTPUT_BYTES: RangeInclusive<usize> = 16..=512;

pub(in crate::scheme) fn parse(text: &str) -> Option<Stored> {
    let readers = [django, werkzeug, modular_crypt, spring, javascript, asp_net];
    readers.iter().filter(|_| text.len() <= MAX_HASH_BYTES).find_map(|read| read(text))
}

fn django(text: &str) -> Option<Stored> {
    let whole = |output: &str, bytes: usize| {
        STANDARD.decode(output).ok().filter(|output| output.len() == bytes)
    };
    match *text.split('$').collect::<Vec<_>>() {
        [name, rounds, salt, output] if name.starts_with("pbkdf2_") => {
            let digest = Digest::named(name.strip_prefix("pbkdf2_")?)?;
            pbkdf2(digest, rounds.parse().ok()?, salt.into(), whole(output, digest.bytes())?)
        }
        ["scrypt", n, salt, r, p, output] => scrypt(
            [n.parse().ok()?, r.parse().ok()?, p.parse().ok()?],
            salt.into(),
            whole(output, 64)?,
        )
        .map(Stored::Scrypt),
        ["argon2", ..] => argon2(text.strip_prefix("argon2")?),
        ["bcrypt", ..] => plain_bcrypt(Prehash::None, text.strip_prefix("bcrypt$")?),
        ["bcrypt_sha256", ..] => {
            plain_bcrypt(Prehash::DjangoSha256, text.strip_prefix("bcrypt_sha256$")?)
        }
        [name, salt, output] => {
            let digest = Digest::named(name)?;
            let output = from_hex(output).filter(|output| output.len() == digest.bytes())?;
            Some(Stored::Salted { digest, salt: salt.into(), output })
        }
        _ => None,
    }
}

fn werkzeug(text: &str) -> Option<Stored> {
    let [method, salt, output] = *text.split('$').collect::<Vec<_>>() else { return None };
    let whole = |bytes: usize| from_hex(output).filter(|output| output.len() == bytes);
    match *method.split(':').collect::<Vec<_>>() {
        ["scrypt", n, r, p] => {
            scrypt([n.parse().ok()?, r.parse().ok()?, p.parse().ok()?], salt.into(), whole(64)?)
                .map(Stored::Scrypt)
        }
        ["pbkdf2", name, rounds] => {
            let digest = Digest::named(name)?;
            pbkdf2(digest, rounds.parse().ok()?, salt.into(), whole(digest.bytes())?)
        }
        _ => None,
    }
}

/// What starts with `$name$`: PHC strings, passlib, crypt(3), WordPress, and Firebase as Supabase
/// writes it.
fn modular_crypt(text: &str) -> Option<Stored> {
    let is_encoded = |text: &str, length: usize| {
        text.len() == length && text.bytes().all(|byte| CRYPT_ALPHABET.contains(&byte))
    };
    match *text.strip_prefix('$')?.split('$').collect::<Vec<_>>() {
        [name, cost, salt, output] if name.starts_with("pbkdf2") => {
            let digest = Digest::named(if name == "pbkdf2" {
                "sha1"
            } else {
                name.strip_prefix("pbkdf2-")?
            })?;
            let (rounds, length) = match cost.parse() {
                Ok(rounds) => (rounds, Some(digest.bytes())),
                Err(_) => (number(cost, "i")?, number(cost, "l").map(|length| length as usize)),
            };
            let output = base64(output)
                .filter(|output| length.is_none_or(|length| output.len() == length))?;
            pbkdf2(digest, rounds, base64(salt)?, output)
        }
        ["scrypt", cost, salt, output] => {
            let cost = [power(number(cost, "ln")?)?, number(cost, "r")?, number(cost, "p")?];
            // Key lengths are multiples of 16 bytes, and a truncated key's seldom is.
            scrypt(cost, base64(salt)?, base64(output).filter(|output| output.len() % 16 == 0)?)
                .map(Stored::Scrypt)
        }
        ["fbscrypt", settings, salt, output] => {
            let cost =
                [power(number(settings, "n")?)?, number(settings, "r")?, number(settings, "p")?];
            let (separator, signer_key) =
                (base64(setting(settings, "ss")?)?, base64(setting(settings, "sk")?)?);
            let output = base64(output).filter(|output| output.len() == signer_key.len())?;
            Some(Stored::Firebase {
                scrypt: scrypt(cost, [base64(salt)?, separator].concat(), output)?,
                signer_key,
            })
        }
        [name @ ("5" | "6"), ref cost @ .., salt, output] => {
            let rounds = match cost {
                [] => 5000,
                [rounds] => number(rounds, "rounds")?,
                _ => return None,
            };
            let is_whole = is_encoded(output, if name == "5" { 43 } else { 86 })
                && (1..=16).contains(&salt.len());
            (is_whole && is_encoded(salt, salt.len()) && SHA_CRYPT_ROUNDS.contains(&rounds))
                .then(|| Stored::ShaCrypt(text.into()))
        }
        ["bcrypt-sha256", cost, salt, output] => {
            let (version, cost) = cost.split_once(',')?;
            plain_bcrypt(Prehash::PasslibSha256, &format!("${version}${cost:0>2}${salt}{output}"))
        }
        ["wp", ..] => plain_bcrypt(Prehash::WordPressSha384, text.strip_prefix("$wp")?),
        ["P" | "H", rest] if is_encoded(rest, 31) => {
            let log_rounds = CRYPT_ALPHABET.iter().position(|digit| *digit == rest.as_bytes()[0]);
            let rounds = 1 << log_rounds.filter(|log| PHPASS_LOG_ROUNDS.contains(log))?;
            Some(Stored::Phpass { rounds, salt: rest[1..9].into(), output: rest[9..].into() })
        }
        _ => None,
    }
}

/// Spring Security's `{id}` prefix. Its PBKDF2 records no cost, so each id's default is taken.
fn spring(text: &str) -> Option<Stored> {
    let (id, hash) = text.strip_prefix('{')?.split_once('}')?;
    let salt_and_output = |salt_bytes: usize| {
        let mut salt = from_hex(hash).filter(|bytes| bytes.len() == salt_bytes + 32)?;
        let output = salt.split_off(salt_bytes);
        Some((salt, output))
    };
    match (id, id.split('@').next()?) {
        ("bcrypt", _) => plain_bcrypt(Prehash::None, hash),
        ("pbkdf2", _) => salt_and_output(8)
            .and_then(|(salt, output)| pbkdf2(Digest::Sha1, 185_000, salt, output)),
        ("pbkdf2@SpringSecurity_v5_8", _) => salt_and_output(16)
            .and_then(|(salt, output)| pbkdf2(Digest::Sha256, 310_000, salt, output)),
        ("sha256", _) => {
            salt_and_output(8).map(|(salt, output)| Stored::SpringSha256 { salt, output })
        }
        (_, "argon2") => argon2(hash),
        (_, "scrypt") => {
            let ["", cost, salt, output] = *hash.split('$').collect::<Vec<_>>() else {
                return None;
            };
            let cost = u32::from_str_radix(cost, 16).ok()?;
            let cost = [power(cost >> 16)?, (cost >> 8) & 0xff, cost & 0xff];
            scrypt(cost, base64(salt)?, STANDARD.decode(output).ok()?).map(Stored::Scrypt)
        }
        _ => None,
    }
}

/// Lucia's `s2:salt:key`, and Better Auth's `salt:key`. The salt is used as the text that it is.
fn javascript(text: &str) -> Option<Stored> {
    let (salt, output) = match *text.split(':').collect::<Vec<_>>() {
        ["s2", salt, output] => (salt, output),
        [salt, output] if from_hex(salt)?.len() == 16 => (salt, output),
        _ => return None,
    };
    let output = from_hex(output).filter(|output| output.len() == 64)?;
    scrypt([16_384, 16, 1], salt.into(), output).map(Stored::NormalizedScrypt)
}

/// ASP.NET Identity: a version byte, in version 3 the digest, rounds and salt's length, and then
/// the salt and the key.
fn asp_net(text: &str) -> Option<Stored> {
    let bytes = STANDARD.decode(text).ok()?;
    let word = |index: usize| Some(u32::from_be_bytes(*bytes.get(1 + 4 * index..)?.first_chunk()?));
    let (digest, rounds, (salt, output)) = match bytes.split_first()? {
        (0, rest) if rest.len() == 48 => (Digest::Sha1, 1000, rest.split_at(16)),
        (1, rest) => {
            let digest = *[Digest::Sha1, Digest::Sha256, Digest::Sha512].get(word(0)? as usize)?;
            let salt_bytes = word(2).filter(|bytes| *bytes >= 16)?;
            (digest, word(1)?, rest.get(12..)?.split_at_checked(salt_bytes as usize)?)
        }
        _ => return None,
    };
    pbkdf2(digest, rounds, salt.into(), output.into()).filter(|_| output.len() >= 32)
}

fn pbkdf2(digest: Digest, rounds: u32, salt: Vec<u8>, output: Vec<u8>) -> Option<Stored> {
    let work = u64::from(rounds) * output.len().div_ceil(digest.bytes()) as u64;
    (PBKDF2_WORK.contains(&work) && OUTPUT_BYTES.contains(&output.len()))
        .then_some(Stored::Pbkdf2 { digest, rounds, salt, output })
}

fn scrypt([n, r, p]: [u32; 3], salt: Vec<u8>, output: Vec<u8>) -> Option<Scrypt> {
    let blocks = u64::from(n) * u64::from(r);
    let bearable = blocks <= MAX_SCRYPT_BYTES / 128
        && r <= 1024
        && p <= MAX_SCRYPT_LANES
        && blocks * u64::from(p) <= MAX_SCRYPT_WORK;
    if !bearable || n < 2 || !n.is_power_of_two() || !OUTPUT_BYTES.contains(&output.len()) {
        return None;
    }
    Some(Scrypt {
        params: scrypt::Params::new(n.ilog2().try_into().ok()?, r, p).ok()?,
        salt,
        output,
    })
}

fn argon2(text: &str) -> Option<Stored> {
    argon2id::Stored::parse(text).map(|stored| Stored::Argon2(Box::new(stored)))
}

fn plain_bcrypt(prehash: Prehash, text: &str) -> Option<Stored> {
    Some(Stored::Bcrypt(prehash, bcrypt::Stored::parse(text).filter(|_| text.starts_with("$2"))?))
}

/// One of a list such as `ln=17,r=8,p=1`.
fn setting<'a>(list: &'a str, name: &str) -> Option<&'a str> {
    list.split(',').find_map(|item| item.strip_prefix(name)?.strip_prefix('='))
}

fn number(list: &str, name: &str) -> Option<u32> {
    setting(list, name)?.parse().ok()
}

fn power(log: u32) -> Option<u32> {
    1_u32.checked_shl(log)
}

/// Padded or not, in either alphabet or in passlib's, which has `.` for `+`.
fn base64(text: &str) -> Option<Vec<u8>> {
    STANDARD_NO_PAD
        .decode(text.trim_end_matches('=').replace(['.', '-'], "+").replace('_', "/"))
        .ok()
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |pair: &[u8]| u8::try_from(digit(pair[0])? * 16 + digit(*pair.get(1)?)?).ok();
    text.as_bytes().chunks(2).map(byte).collect()
}
