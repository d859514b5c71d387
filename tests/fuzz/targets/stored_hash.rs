//! Reading a stored hash never panics, and accepts only a known scheme.
#![no_main]

use aura_core::PasswordHash;
use aura_strategy_password::{HashSupport, hash_support};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| text.starts_with(prefix));
    assert!(match hash_support(&PasswordHash::new(text)) {
        HashSupport::Always => starts(&["$2a$", "$2b$", "$2y$", "$bcrypt-sha256$"]),
        HashSupport::Feature("argon2") => starts(&["$argon2"]),
        HashSupport::Feature(_) => {
            starts(&["pbkdf2_sha256$", "argon2$", "bcrypt_sha256$", "scrypt$"]) || text.len() == 161
        }
        HashSupport::None => true,
    });
});
