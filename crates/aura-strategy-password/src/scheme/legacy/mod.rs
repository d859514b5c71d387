//! Hashes imported from other systems. Aura verifies and then replaces them, and never creates
//! them.

mod digests;
mod formats;
#[cfg(test)]
mod tests;

use aura_core::{Result, Secret};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ctr::cipher::{KeyIvInit, StreamCipher};
use sha_crypt::{PasswordVerifier, ShaCrypt};
use subtle::ConstantTimeEq;
use unicode_normalization::UnicodeNormalization;

use self::digests::Digest;
pub(super) use self::formats::parse;
use super::{Scratch, argon2id, bcrypt, failed};

/// A hash whose cost is within bounds.
pub(super) enum Stored {
    Argon2(Box<argon2id::Stored>),
    Bcrypt(Prehash, bcrypt::Stored),
    Pbkdf2 {
        digest: Digest,
        rounds: u32,
        salt: Vec<u8>,
        output: Vec<u8>,
    },
    Scrypt(Scrypt),
    /// Better Auth and Lucia hash a password in NFKC.
    NormalizedScrypt(Scrypt),
    /// The output is the project's signer key, encrypted under the scrypt key.
    Firebase {
        scrypt: Scrypt,
        signer_key: Vec<u8>,
    },
    ShaCrypt(String),
    Phpass {
        rounds: u32,
        salt: Vec<u8>,
        output: String,
    },
    /// Django's digest of salt and password, or Werkzeug's HMAC, which is written alike.
    Salted {
        digest: Digest,
        salt: Vec<u8>,
        output: Vec<u8>,
    },
    SpringSha256 {
        salt: Vec<u8>,
        output: Vec<u8>,
    },
}

/// What is given to bcrypt in place of the password.
pub(super) enum Prehash {
    None,
    DjangoSha256,
    PasslibSha256,
    WordPressSha384,
}

pub(super) struct Scrypt {
    params: scrypt::Params,
    salt: Vec<u8>,
    output: Vec<u8>,
}

impl Stored {
    /// `pepper` is Argon2's secret key.
    pub(super) fn matches(
        &self,
        password: &[u8],
        pepper: Option<&[u8]>,
        scratch: &mut Scratch,
    ) -> Result<bool> {
        let same = |made: &[u8], stored: &[u8]| bool::from(made.ct_eq(stored));
        Ok(match self {
            Self::Argon2(stored) => stored.matches(password, pepper, scratch)?,
            Self::Bcrypt(Prehash::None, stored) => stored.matches(password)?,
            Self::Bcrypt(Prehash::DjangoSha256, stored) => {
                let hex =
                    Digest::Sha256.of(&[password]).into_iter().map(|byte| format!("{byte:02x}"));
                stored.matches(Secret::new(hex.collect::<String>()).expose().as_bytes())?
            }
            Self::Bcrypt(Prehash::PasslibSha256, stored) => {
                matches_encoded(stored, &Digest::Sha256.of(&[password]))?
            }
            Self::Bcrypt(Prehash::WordPressSha384, stored) => {
                as_in_wordpress(password, |password| {
                    matches_encoded(stored, &Digest::Sha384.hmac(b"wp-sha384", password)?)
                })?
            }
            Self::Pbkdf2 { digest, rounds, salt, output } => {
                same(&digest.pbkdf2(password, salt, *rounds, output.len()), output)
            }
            Self::Scrypt(stored) => {
                same(&stored.key(password, stored.output.len())?, &stored.output)
            }
            Self::NormalizedScrypt(stored) => {
                let normal = Secret::new(String::from_iter(
                    str::from_utf8(password).map_err(failed)?.nfkc(),
                ));
                same(&stored.key(normal.expose().as_bytes(), stored.output.len())?, &stored.output)
            }
            Self::Firebase { scrypt, signer_key } => {
                let (key, mut made) = (scrypt.key(password, 32)?, signer_key.clone());
                let mut cipher = ctr::Ctr128BE::<aes::Aes256>::new_from_slices(&key, &[0; 16])
                    .map_err(failed)?;
                cipher.try_apply_keystream(&mut made).map_err(failed)?;
                same(&made, &scrypt.output)
            }
            Self::ShaCrypt(hash) => {
                ShaCrypt::default().verify_password(password, hash.as_str()).is_ok()
            }
            Self::Phpass { rounds, salt, output } => as_in_wordpress(password, |password| {
                Ok(same(&phpass(password, salt, *rounds), output.as_bytes()))
            })?,
            Self::Salted { digest, salt, output } => {
                same(&digest.of(&[salt, password]), output)
                    | same(&digest.hmac(salt, password)?, output)
            }
            Self::SpringSha256 { salt, output } => {
                let first = Digest::Sha256.of(&[salt, password]);
                same(&(1..1024).fold(first, |made, _| Digest::Sha256.of(&[&made])), output)
            }
        })
    }
}

impl Scrypt {
    fn key(&self, password: &[u8], length: usize) -> Result<Vec<u8>> {
        let mut key = vec![0; length];
        scrypt::scrypt(password, &self.salt, &self.params, &mut key).map_err(failed)?;
        Ok(key)
    }
}

fn matches_encoded(stored: &bcrypt::Stored, digest: &[u8]) -> Result<bool> {
    stored.matches(Secret::new(STANDARD.encode(digest)).expose().as_bytes())
}

/// WordPress's forms trim a password and put a backslash before its quotation marks; its API does
/// not.
fn as_in_wordpress(password: &[u8], matches: impl Fn(&[u8]) -> Result<bool>) -> Result<bool> {
    let slashed =
        |byte: &u8| [b'\\', *byte].into_iter().skip(usize::from(!b"'\"\\".contains(byte)));
    let from_a_form: Vec<u8> = password.trim_ascii().iter().flat_map(slashed).collect();
    Ok(matches(&from_a_form)? || (from_a_form != password && matches(password)?))
}

const CRYPT_ALPHABET: &[u8; 64] =
    b"./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

/// MD5 over and over, written six bits to a character from the low end.
fn phpass(password: &[u8], salt: &[u8], rounds: u32) -> Vec<u8> {
    let made = (0..rounds)
        .fold(Digest::Md5.of(&[salt, password]), |made, _| Digest::Md5.of(&[&made, password]));
    let number = made.iter().rev().fold(0_u128, |number, byte| (number << 8) | u128::from(*byte));
    (0..22).map(|place| CRYPT_ALPHABET[(number >> (6 * place)) as usize & 63]).collect()
}
