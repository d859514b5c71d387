use super::validate::MIN_SECRET_CHARS;
use crate::Secret;

/// Which cross-site requests a browser sends the cookie with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SameSite {
    /// Only top-level navigations.
    Lax,
    /// None of them.
    Strict,
    /// All of them. Needs `cookie_secure`.
    None,
}

/// How new passwords are hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PasswordScheme {
    /// bcrypt, at `bcrypt_cost`.
    Bcrypt,
    /// Argon2id. Needs the `argon2` feature.
    Argon2id,
}

/// A value that a [`Config`](crate::Config) setter takes for a setting of type `T`: the type
/// itself, a `&str` for text, a plain value for an optional one, an array for a list.
pub trait IntoSetting<T> {
    /// Converts to the setting's type.
    fn into_setting(self) -> T;
}

impl<T> IntoSetting<T> for T {
    fn into_setting(self) -> T {
        self
    }
}

impl<T> IntoSetting<Option<T>> for T {
    fn into_setting(self) -> Option<T> {
        Some(self)
    }
}

impl IntoSetting<String> for &str {
    fn into_setting(self) -> String {
        self.to_owned()
    }
}

impl IntoSetting<Option<String>> for &str {
    fn into_setting(self) -> Option<String> {
        Some(self.to_owned())
    }
}

impl IntoSetting<Option<Secret>> for &str {
    fn into_setting(self) -> Option<Secret> {
        Some(Secret::new(self))
    }
}

impl IntoSetting<Option<Secret>> for String {
    fn into_setting(self) -> Option<Secret> {
        Some(Secret::new(self))
    }
}

impl<const N: usize> IntoSetting<Vec<String>> for [&str; N] {
    fn into_setting(self) -> Vec<String> {
        self.map(str::to_owned).into()
    }
}

impl<const N: usize> IntoSetting<Vec<Secret>> for [&str; N] {
    fn into_setting(self) -> Vec<Secret> {
        self.map(Secret::new).into()
    }
}

/// Reads a setting from a variable's text. The error says what was expected.
pub(super) trait FromEnv: Sized {
    fn from_env(text: &str) -> Result<Self, &'static str>;
}

impl FromEnv for String {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        Ok(text.trim().to_owned())
    }
}

impl FromEnv for Secret {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        Ok(Self::new(text))
    }
}

impl FromEnv for bool {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        match word(text).as_str() {
            "true" | "1" | "yes" | "on" => Ok(true),
            "false" | "0" | "no" | "off" => Ok(false),
            _ => Err("must be true or false"),
        }
    }
}

impl FromEnv for u64 {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        text.trim().parse().map_err(|_| "must be a whole number, not below zero")
    }
}

impl FromEnv for u32 {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        u64::from_env(text)?.try_into().map_err(|_| "is too large")
    }
}

impl FromEnv for SameSite {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        match word(text).as_str() {
            "lax" => Ok(Self::Lax),
            "strict" => Ok(Self::Strict),
            "none" => Ok(Self::None),
            _ => Err("must be lax, strict or none"),
        }
    }
}

impl FromEnv for PasswordScheme {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        match word(text).as_str() {
            "bcrypt" => Ok(Self::Bcrypt),
            "argon2id" => Ok(Self::Argon2id),
            _ => Err("must be bcrypt or argon2id"),
        }
    }
}

impl FromEnv for Vec<String> {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        Ok(items(text).map(str::to_owned).collect())
    }
}

/// A secret may contain commas, or start or end with a space, so the list can be a JSON array.
/// Other text is ambiguous and is read both as a list and as one secret: an extra key that decrypts
/// nothing does no harm.
impl FromEnv for Vec<Secret> {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        if let Ok(list) = serde_json::from_str::<Vec<String>>(text) {
            return Ok(list.into_iter().map(Secret::new).collect());
        }
        let mut readings: Vec<_> = items(text).collect();
        for exact in text.split(',').chain([text]) {
            if !readings.contains(&exact) {
                readings.push(exact);
            }
        }
        // Nothing shorter was ever accepted as `secret`, and a fragment would be a weak key.
        readings.retain(|reading| reading.chars().count() >= MIN_SECRET_CHARS);
        Ok(readings.into_iter().map(Secret::new).collect())
    }
}

fn items(text: &str) -> impl Iterator<Item = &str> {
    text.split(',').map(str::trim).filter(|item| !item.is_empty())
}

impl<T: FromEnv> FromEnv for Option<T> {
    fn from_env(text: &str) -> Result<Self, &'static str> {
        if text.trim().is_empty() { Ok(None) } else { T::from_env(text).map(Some) }
    }
}

fn word(text: &str) -> String {
    text.trim().to_ascii_lowercase()
}
