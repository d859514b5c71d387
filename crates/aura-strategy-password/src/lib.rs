//! Sign-in by email and password: the policy for new passwords, the hashing schemes, and the
//! threads that run them.
//!
//! bcrypt is always available. The `argon2` feature adds Argon2id, and `legacy-hashes` verifies
//! hashes imported from other systems, which are replaced at each user's next sign-in.
//! `breach-check` asks a service whether a new password has leaked. With an adapter's `password`
//! feature on, which it is by default, the settings are all that an app needs.
//!
//! ```
//! let config = aura_core::Config::default().password_min_length(12).bcrypt_cost(13);
//! ```

#[cfg(feature = "breach-check")]
mod breach;
mod normalize;
mod policy;
mod pool;
mod scheme;
mod strategy;

#[doc(hidden)]
pub use scheme::{HashSupport, hash_matches, hash_support};
#[doc(hidden)]
pub use strategy::PasswordStrategy;
