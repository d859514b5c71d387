use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::Mac;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::{Result, Secret, random_bytes};

const TOKEN_CHARS: usize = 43;

macro_rules! tokens {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        ///
        /// It is 32 random bytes as unpadded base64url. Only its [`TokenDigest`] is stored, and
        /// `Debug` hides it.
        #[derive(Clone, Eq)]
        pub struct $name([u8; TOKEN_CHARS]);

        impl $name {
            /// A new token.
            ///
            /// # Errors
            ///
            /// `AuraError::Internal` if the operating system's random number generator fails.
            pub fn generate() -> Result<Self> {
                let mut text = [0; TOKEN_CHARS];
                text.copy_from_slice(URL_SAFE_NO_PAD.encode(random_bytes::<32>()?).as_bytes());
                Ok(Self(text))
            }

            /// Reads what a client sent. `None` when it does not have the shape of a token.
            pub fn parse(text: impl AsRef<[u8]>) -> Option<Self> {
                let text: [u8; TOKEN_CHARS] = text.as_ref().try_into().ok()?;
                let allowed = |b: &u8| b.is_ascii_alphanumeric() || matches!(b, b'-' | b'_');
                text.iter().all(allowed).then_some(Self(text))
            }

            /// The token's text. Keep it out of logs and errors.
            pub fn expose(&self) -> &str {
                std::str::from_utf8(&self.0).unwrap_or_default()
            }

            /// The form in which the token is stored: the SHA-256 of its text.
            pub fn digest(&self) -> TokenDigest {
                TokenDigest(Sha256::digest(self.0).into())
            }
        }

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.0.ct_eq(&other.0).into()
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(concat!(stringify!($name), "(..)"))
            }
        }
    )*};
}

tokens! {
    /// The secret that a signed-in client presents.
    SessionToken;
    /// The secret in a mailed link, or one that carries a sign-in from one step to the next.
    VerificationToken;
}

/// The stored form of a token or code, from which the token cannot be recovered.
///
/// ```
/// use aura_core::{SessionToken, TokenDigest};
///
/// let digest = SessionToken::generate()?.digest();
/// let column = digest.to_hex();
/// assert_eq!(TokenDigest::from_hex(&column), Some(digest));
/// # Ok::<(), aura_core::AuraError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TokenDigest([u8; 32]);

impl TokenDigest {
    /// A digest that was read from storage.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// The SHA-256 of a token that has too many random bits to be guessed.
    pub fn of(token: &str) -> Self {
        Self(Sha256::digest(token).into())
    }

    /// HMAC-SHA256 over `parts`, for values so short that a plain digest could be reversed by brute
    /// force. Each part is prefixed with its length, so two different lists never give the same
    /// input.
    pub fn keyed(secret: &Secret, parts: &[&str]) -> Self {
        let mut mac = secret.hmac();
        for part in parts {
            mac.update(&(part.len() as u64).to_be_bytes());
            mac.update(part.as_bytes());
        }
        Self(mac.finalize().into_bytes().into())
    }

    /// The bytes to store.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    /// The bytes as 64 hexadecimal digits, for a text column.
    pub fn to_hex(&self) -> String {
        let nibbles = self.0.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        let mut hex = String::with_capacity(64);
        hex.extend(nibbles.map(|nibble| char::from(b"0123456789abcdef"[usize::from(nibble)])));
        hex
    }

    /// Reads what [`to_hex`](Self::to_hex) wrote.
    pub fn from_hex(text: &str) -> Option<Self> {
        let digits: Vec<u32> = text.chars().map(|c| c.to_digit(16)).collect::<Option<_>>()?;
        let bytes = digits.chunks_exact(2).map(|pair| (pair[0] * 16 + pair[1]) as u8);
        bytes.collect::<Vec<_>>().try_into().ok().filter(|_| digits.len() == 64).map(Self)
    }

    /// Compares in constant time.
    pub fn matches(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl fmt::Debug for TokenDigest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("TokenDigest(..)")
    }
}
