use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use rand::TryRng;
use rand::rngs::SysRng;
use sha2::Sha256;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::{AuraError, Result};

macro_rules! secrets {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        ///
        /// `Debug` hides it, `==` takes constant time, and its memory is wiped when it is dropped.
        #[derive(Clone, Eq)]
        pub struct $name(Zeroizing<String>);

        impl $name {
            /// Wraps the text as it is.
            pub fn new(text: impl Into<String>) -> Self {
                Self(Zeroizing::new(text.into()))
            }

            /// The text. Keep it out of logs and errors.
            pub fn expose(&self) -> &str {
                &self.0
            }
        }

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.0.as_bytes().ct_eq(other.0.as_bytes()).into()
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(concat!(stringify!($name), "(..)"))
            }
        }
    )*};
}

secrets! {
    /// Text that must stay private: a key, a code, a URL with a password in it.
    Secret;
    /// A password as it was typed. It is never trimmed, and is hashed in Unicode NFC.
    Password;
    /// A stored password hash, which names its own scheme and cost.
    PasswordHash;
}

impl Secret {
    /// A new secret of 256 random bits.
    ///
    /// # Errors
    ///
    /// [`AuraError::Internal`] if the operating system's random number generator fails.
    pub fn generate() -> Result<Self> {
        Ok(Self::new(URL_SAFE_NO_PAD.encode(random_bytes::<32>()?)))
    }

    pub(crate) fn hmac(&self) -> Hmac<Sha256> {
        #[expect(clippy::expect_used, reason = "HMAC takes a key of any length")]
        Hmac::new_from_slice(self.0.as_bytes()).expect("any key length is valid")
    }

    pub(crate) fn sign(&self, message: &[u8]) -> [u8; 32] {
        self.hmac().chain_update(message).finalize().into_bytes().into()
    }
}

/// Random bytes from the operating system.
#[doc(hidden)]
pub fn random_bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    SysRng
        .try_fill_bytes(&mut bytes)
        .map_err(|error| AuraError::Internal(format!("no randomness is available: {error}")))?;
    Ok(bytes)
}
