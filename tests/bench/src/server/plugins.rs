//! API keys and usernames, for the apps that have them on.

use std::path::PathBuf;

use aura_axum::{
    ApiKeys, AuraAuth, AuraAuthBuilder, Name, NewUser, Password, Scope, Username, UsernameManager,
    Usernames,
};
use xtask::Result;

use crate::{NAME, PASSWORD, write_list};

pub const READ: Scope = Scope::new("notes:read");

pub fn are_on() -> bool {
    std::env::var_os("PLUGINS").is_some()
}

pub fn add(builder: AuraAuthBuilder) -> AuraAuthBuilder {
    match are_on() {
        true => builder.plugin(ApiKeys::new().scope(READ, "Read")).plugin(Usernames::new()),
        false => builder,
    }
}

/// A key whose random part is a number.
pub fn key(index: u64) -> String {
    const DIGITS: &[u8] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    let body = format!("aura_{index:043}");
    let sum = crc32fast::hash(body.as_bytes()) as usize;
    let digit = |place| char::from(DIGITS[sum / 62_usize.pow(place) % 62]);
    body + &String::from_iter((0..6).rev().map(digit))
}

/// Lists the keys, and makes a user with a password whose username is `known`.
pub async fn finish_filling(auth: &AuraAuth) -> Result {
    let file = PathBuf::from(std::env::var("TOKENS")?).with_extension("keys");
    write_list(&file, |index| format!("Bearer {}", key(index)))?;
    let new = NewUser::new(Name::parse(NAME)?, "known@example.com".parse()?);
    let user = auth.manager().create_user(new, Some(&Password::new(PASSWORD))).await?;
    UsernameManager::of(auth.manager())?.set(&user, Some(&Username::parse("known")?)).await?;
    Ok(())
}
