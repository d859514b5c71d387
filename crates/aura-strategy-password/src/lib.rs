//! Sign-in by email and password: the policy for new passwords, the hashing schemes, and the
//! threads that run them.
//!
//! bcrypt is always there. The `argon2` feature adds Argon2id, and `legacy-hashes` checks the hashes
//! of Django and Better Auth until their users have signed in.

mod policy;
mod pool;
mod scheme;
mod strategy;

#[doc(hidden)]
pub use scheme::{HashSupport, hash_support};
pub use strategy::PasswordStrategy;
