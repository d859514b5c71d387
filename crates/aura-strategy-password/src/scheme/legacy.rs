//! Other systems' hashes. They are checked and then replaced, and never made.

use aura_core::{Result, Secret};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use unicode_normalization::UnicodeNormalization;

use super::{Scratch, argon2id, bcrypt, failed};

// A stored hash sets its own cost. Each bound is several times the highest default in use.
const PBKDF2_ROUNDS: std::ops::RangeInclusive<u32> = 1..=10_000_000;
const MAX_SCRYPT_BYTES: u64 = 256 << 20;
const MAX_SCRYPT_LANES: u32 = 16;
const MAX_SCRYPT_WORK: u64 = 1 << 23;

pub(super) enum Stored {
    DjangoPbkdf2 { rounds: u32, salt: String, output: [u8; 32] },
    DjangoArgon2(Box<argon2id::Stored>),
    DjangoBcrypt(bcrypt::Stored),
    DjangoScrypt(Scrypt),
    BetterAuth(Scrypt),
}

pub(super) struct Scrypt {
    params: scrypt::Params,
    salt: String,
    output: [u8; 64],
}

impl Stored {
    pub(super) fn parse(text: &str) -> Option<Self> {
        match *text.split('$').collect::<Vec<_>>() {
            ["pbkdf2_sha256", rounds, salt, output] => Some(Self::DjangoPbkdf2 {
                rounds: rounds.parse().ok().filter(|rounds| PBKDF2_ROUNDS.contains(rounds))?,
                salt: salt.to_owned(),
                output: STANDARD.decode(output).ok()?.try_into().ok()?,
            }),
            ["scrypt", n, salt, r, p, output] => {
                let (n, r, p) = (n.parse().ok()?, r.parse().ok()?, p.parse().ok()?);
                Scrypt::new(n, r, p, salt, STANDARD.decode(output).ok()?).map(Self::DjangoScrypt)
            }
            ["argon2", ..] => argon2id::Stored::parse(text.strip_prefix("argon2")?)
                .map(|stored| Self::DjangoArgon2(Box::new(stored))),
            ["bcrypt_sha256", "", "2a" | "2b" | "2y", ..] => {
                bcrypt::Stored::parse(text.strip_prefix("bcrypt_sha256$")?).map(Self::DjangoBcrypt)
            }
            _ => {
                // The salt is hexadecimal, and is used as the text that it is.
                let (salt, output) = text.split_once(':')?;
                from_hex(salt).filter(|bytes| bytes.len() == 16)?;
                Scrypt::new(16_384, 16, 1, salt, from_hex(output)?).map(Self::BetterAuth)
            }
        }
    }

    pub(super) fn matches(&self, password: &[u8], scratch: &mut Scratch) -> Result<bool> {
        match self {
            Self::DjangoPbkdf2 { rounds, salt, output } => {
                let made =
                    pbkdf2::pbkdf2_hmac_array::<Sha256, 32>(password, salt.as_bytes(), *rounds);
                Ok(made.ct_eq(output).into())
            }
            Self::DjangoArgon2(stored) => stored.matches(password, scratch),
            Self::DjangoBcrypt(stored) => {
                let hex = Sha256::digest(password).into_iter().map(|byte| format!("{byte:02x}"));
                stored.matches(Secret::new(hex.collect::<String>()).expose().as_bytes())
            }
            Self::DjangoScrypt(stored) => stored.matches(password),
            Self::BetterAuth(stored) => {
                let normal: String = str::from_utf8(password).map_err(failed)?.nfkc().collect();
                stored.matches(Secret::new(normal).expose().as_bytes())
            }
        }
    }
}

impl Scrypt {
    fn new(n: u32, r: u32, p: u32, salt: &str, output: Vec<u8>) -> Option<Self> {
        let blocks = u64::from(n) * u64::from(r);
        let bearable = blocks <= MAX_SCRYPT_BYTES / 128
            && r <= 1024
            && p <= MAX_SCRYPT_LANES
            && blocks * u64::from(p) <= MAX_SCRYPT_WORK;
        if !bearable || n < 2 || !n.is_power_of_two() {
            return None;
        }
        let params = scrypt::Params::new(n.ilog2().try_into().ok()?, r, p).ok()?;
        Some(Self { params, salt: salt.to_owned(), output: output.try_into().ok()? })
    }

    fn matches(&self, password: &[u8]) -> Result<bool> {
        let mut made = [0; 64];
        scrypt::scrypt(password, self.salt.as_bytes(), &self.params, &mut made).map_err(failed)?;
        Ok(made.ct_eq(&self.output).into())
    }
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |pair: &[u8]| u8::try_from(digit(pair[0])? * 16 + digit(*pair.get(1)?)?).ok();
    text.as_bytes().chunks(2).map(byte).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PBKDF2: &str =
        "pbkdf2_sha256$1000000$NsvmCJEAiUfXCGDXmhBixp$YISQwu+2spkpzE2PTvpH1rHdtlUKZphCDuYW5Fwv7hY=";
    const SCRYPT: &str = "scrypt$16384$PRrB4kUYoqDHdQx9NkcsiD$8$5$ktFPhl5qUkjP+LU57E76Ax9MBl1uD2n7EPyZmwGmOuolvsDU+v1p2pKxxjWluBSV1PIt/VtEQkwMJxd9Kxp1og==";
    const ARGON2: &str = "argon2$argon2id$v=19$m=102400,t=2,p=8$TFREQ0lwNTYzMnd6VDNIMWF5Umx3NA$8xNdIj+sUnVEkO98uE4nq8nXrDF8QiBqUVzI81vHNe0";
    const BCRYPT: &str =
        "bcrypt_sha256$$2b$12$B2WnGHiB.hysnoAdje0jiOsdjq23KOJmLJUT.6SDMeu8XoObcVkVu";

    #[test]
    fn an_absurd_cost_is_refused() {
        for (hash, cost, absurd) in [
            (PBKDF2, "$1000000$", "$10000001$"),
            (PBKDF2, "$1000000$", "$0$"),
            (SCRYPT, "$16384$", "$2147483648$"),
            (SCRYPT, "$16384$", "$16383$"),
            (SCRYPT, "$8$5$", "$4294967295$1$"),
            (SCRYPT, "$8$5$", "$8$4294967295$"),
            (SCRYPT, "$8$5$", "$128$16$"),
            (SCRYPT, "$8$5$", "$0$0$"),
            (ARGON2, "m=102400", "m=99999999"),
            (BCRYPT, "$12$", "$31$"),
        ] {
            assert!(Stored::parse(hash).is_some());
            assert!(Stored::parse(&hash.replace(cost, absurd)).is_none(), "{absurd}");
        }
    }

    /// A short output would match many passwords, and an empty one all.
    #[test]
    fn a_hash_that_was_cut_short_is_refused() {
        let better_auth = format!("{}:{}", "5f".repeat(16), "cd".repeat(64));
        for hash in [PBKDF2, SCRYPT, BCRYPT, &better_auth] {
            assert!(Stored::parse(hash).is_some());
            assert!((0..hash.len()).all(|end| Stored::parse(&hash[..end]).is_none()), "{hash}");
        }
    }

    #[test]
    fn a_misplaced_separator_is_refused() {
        let mut rng = fastrand::Rng::with_seed(11);
        for _ in 0..5000 {
            let mut text = rng.choice([PBKDF2, SCRYPT, ARGON2, BCRYPT]).unwrap().to_owned();
            text.insert_str(rng.usize(..text.len()), rng.choice(["$", "$é", "$:"]).unwrap());
            assert!(Stored::parse(&text).is_none(), "{text}");
        }
    }
}
