//! The hashing schemes. Everything here blocks, and runs on the pool.

#[cfg(feature = "argon2")]
mod argon2id;
mod bcrypt;
#[cfg(feature = "legacy-hashes")]
mod legacy;
#[cfg(test)]
mod tests;

use aura_core::{
    AcceptedPassword, Config, ConfigError, Password, PasswordHash, PasswordScheme, Result,
};

use crate::normalize::{composed, other_forms};

/// What it takes to check a stored hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HashSupport {
    /// Any build checks it.
    Always,
    /// It needs this feature, which this build has.
    Feature(&'static str),
    /// This build does not know its scheme, or its cost is too high to run.
    None,
}

/// Reads a hash without running it.
pub fn hash_support(hash: &PasswordHash) -> HashSupport {
    match Stored::parse(hash.expose()) {
        Some(Stored::Bcrypt(_)) => HashSupport::Always,
        #[cfg(feature = "argon2")]
        Some(Stored::Argon2(_)) => HashSupport::Feature("argon2"),
        #[cfg(feature = "legacy-hashes")]
        Some(Stored::Legacy(_)) => HashSupport::Feature("legacy-hashes"),
        None => HashSupport::None,
    }
}

/// Whether a password would sign in against this hash. It blocks.
///
/// # Errors
///
/// `AuraError::Internal` if hashing fails. A hash in an unknown format is `Ok(false)`.
pub fn hash_matches(config: &Config, password: Password, hash: &PasswordHash) -> Result<bool> {
    let pepper = config.legacy_pepper.as_ref().map(|pepper| pepper.expose().as_bytes());
    let verdict =
        Scheme::Bcrypt { cost: 4 }.verify(password, Some(hash), pepper, &mut Scratch::default())?;
    Ok(!matches!(verdict, Verdict::Wrong))
}

/// Memory that a hashing thread keeps from one job to the next.
#[derive(Default)]
pub(crate) struct Scratch {
    #[cfg(feature = "argon2")]
    blocks: Vec<argon2::Block>,
}

/// How new hashes are made.
#[derive(Clone, Debug)]
pub(crate) enum Scheme {
    Bcrypt {
        cost: u32,
    },
    #[cfg(feature = "argon2")]
    Argon2id(argon2::Params),
}

pub(crate) enum Verdict {
    Wrong,
    Right,
    /// Right, and this should be stored in place of the hash that was checked.
    Outdated(PasswordHash),
}

impl Scheme {
    pub(crate) fn new(config: &Config) -> Result<Self, ConfigError> {
        match config.password_scheme {
            PasswordScheme::Bcrypt => Ok(Self::Bcrypt { cost: config.bcrypt_cost }),
            #[cfg(feature = "argon2")]
            PasswordScheme::Argon2id => argon2id::params(config).map(Self::Argon2id),
            _ => {
                Err(ConfigError::setting("password_scheme", "argon2id needs the `argon2` feature"))
            }
        }
    }

    pub(crate) fn hash(
        &self,
        password: &AcceptedPassword,
        scratch: &mut Scratch,
    ) -> Result<PasswordHash> {
        self.hash_bytes(password.0.expose().as_bytes(), scratch)
    }

    fn hash_bytes(&self, password: &[u8], _scratch: &mut Scratch) -> Result<PasswordHash> {
        match self {
            Self::Bcrypt { cost } => bcrypt::hash(password, *cost),
            #[cfg(feature = "argon2")]
            Self::Argon2id(params) => argon2id::hash(password, params, _scratch),
        }
    }

    /// Compares one form only, and so always costs one hash.
    pub(crate) fn is_same(
        &self,
        password: &AcceptedPassword,
        hash: Option<&PasswordHash>,
        scratch: &mut Scratch,
    ) -> Result<bool> {
        match hash.and_then(|hash| Stored::parse(hash.expose())) {
            Some(stored) => stored.matches(password.0.expose().as_bytes(), None, scratch),
            None => self.hash(password, scratch).map(|_| false),
        }
    }

    /// Tries each Unicode form of the password. With no usable hash to compare, it computes and
    /// discards one for each form, so that timing does not allow account enumeration.
    pub(crate) fn verify(
        &self,
        typed: Password,
        hash: Option<&PasswordHash>,
        pepper: Option<&[u8]>,
        scratch: &mut Scratch,
    ) -> Result<Verdict> {
        let Some(password) = composed(&typed) else { return Ok(Verdict::Wrong) };
        let stored = hash.and_then(|hash| Stored::parse(hash.expose()));
        for form in [&password].into_iter().chain(&other_forms(&typed, &password)) {
            let bytes = form.expose().as_bytes();
            let Some(stored) = &stored else {
                // A wrong password costs an Argon2 hash twice when there is a pepper to try.
                let hashes =
                    if pepper.is_some() && !matches!(self, Self::Bcrypt { .. }) { 2 } else { 1 };
                (0..hashes).try_for_each(|_| self.hash_bytes(bytes, scratch).map(drop))?;
                continue;
            };
            let is_right = stored.matches(bytes, None, scratch)?;
            if is_right && *form == password && stored.is_current(self, bytes) {
                return Ok(Verdict::Right);
            }
            // Nothing in a hash says whether it was made with the pepper.
            if is_right
                || (pepper.is_some()
                    && stored.is_argon2()
                    && stored.matches(bytes, pepper, scratch)?)
            {
                return self
                    .hash(&AcceptedPassword(password.clone()), scratch)
                    .map(Verdict::Outdated);
            }
        }
        Ok(Verdict::Wrong)
    }
}

enum Stored {
    Bcrypt(bcrypt::Stored),
    #[cfg(feature = "argon2")]
    Argon2(Box<argon2id::Stored>),
    #[cfg(feature = "legacy-hashes")]
    Legacy(legacy::Stored),
}

impl Stored {
    fn parse(text: &str) -> Option<Self> {
        #[cfg(feature = "argon2")]
        if let Some(stored) = argon2id::Stored::parse(text) {
            return Some(Self::Argon2(Box::new(stored)));
        }
        #[cfg(feature = "legacy-hashes")]
        if let Some(stored) = legacy::parse(text) {
            return Some(Self::Legacy(stored));
        }
        bcrypt::Stored::parse(text).map(Self::Bcrypt)
    }

    fn is_argon2(&self) -> bool {
        match self {
            #[cfg(feature = "argon2")]
            Self::Argon2(_) => true,
            #[cfg(feature = "legacy-hashes")]
            Self::Legacy(legacy::Stored::Argon2(_)) => true,
            _ => false,
        }
    }

    /// `_pepper` is the secret key that an Argon2 hash is taken to have.
    fn matches(
        &self,
        password: &[u8],
        _pepper: Option<&[u8]>,
        _scratch: &mut Scratch,
    ) -> Result<bool> {
        match self {
            Self::Bcrypt(stored) => stored.matches(password),
            #[cfg(feature = "argon2")]
            Self::Argon2(stored) => stored.matches(password, _pepper, _scratch),
            #[cfg(feature = "legacy-hashes")]
            Self::Legacy(stored) => stored.matches(password, _pepper, _scratch),
        }
    }

    fn is_current(&self, scheme: &Scheme, password: &[u8]) -> bool {
        match (self, scheme) {
            (Self::Bcrypt(stored), Scheme::Bcrypt { cost }) => stored.is_current(*cost, password),
            #[cfg(feature = "argon2")]
            (Self::Argon2(stored), Scheme::Argon2id(params)) => stored.is_current(params),
            #[cfg(feature = "argon2")]
            _ => false,
        }
    }
}

/// The libraries' own messages are left out, since some describe the password.
fn failed<E>(_: E) -> aura_core::AuraError {
    aura_core::AuraError::Internal("hashing failed".into())
}
