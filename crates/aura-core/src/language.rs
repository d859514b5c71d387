//! The translation interface for mails and pages. A sentence's key is its English text, in which
//! `{name}` is a placeholder.

use serde_json::Value;

use crate::{RequestHeaders, User};

/// What the placeholders of a sentence stand for.
pub type Values<'a> = [(&'a str, Value)];

/// Chooses a language, and writes in it. `aura-languages` implements it.
pub trait Translator: Send + Sync + 'static {
    /// The language tags that a request asks for, best first and separated by commas.
    fn wanted_by(&self, request: &dyn RequestHeaders) -> Option<String>;

    /// The language that the app has chosen for this user, or else the best of those `wanted`, or
    /// else the fallback.
    fn choose(&self, user: Option<&User>, wanted: Option<&str>) -> &str;

    /// A sentence in one of the languages that [`choose`](Self::choose) gives. One that it does not
    /// know stays in English.
    fn translate(&self, language: &str, english: &str, values: &Values<'_>) -> String;
}

/// Puts values in the place of their placeholders. A value is never read for further placeholders.
pub fn fill(sentence: &str, values: &Values<'_>) -> String {
    let mut parts = sentence.split('{');
    let mut filled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let known = part
            .split_once('}')
            .and_then(|(name, rest)| Some((&values.iter().find(|(key, _)| *key == name)?.1, rest)));
        match known {
            Some((Value::String(text), rest)) => filled.extend([text, rest]),
            Some((other, rest)) => filled.extend([&other.to_string(), rest]),
            None => filled.extend(["{", part]),
        }
    }
    filled
}

/// The `dir` of HTML in this language: `rtl` or `ltr`.
pub fn direction(language: &str) -> &'static str {
    const RIGHT_TO_LEFT: [&str; 10] = ["ar", "ckb", "dv", "fa", "he", "ps", "sd", "ug", "ur", "yi"];
    let mut subtags = language.split('-');
    let primary = subtags.next().unwrap_or_default();
    let is_rtl = match subtags.next().filter(|script| script.len() == 4) {
        Some(script) => ["Arab", "Hebr"].contains(&script),
        None => RIGHT_TO_LEFT.contains(&primary),
    };
    if is_rtl { "rtl" } else { "ltr" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_stays_text() {
        let values = [("name", "{app}".into()), ("app", "Shop".into()), ("count", 3.into())];
        assert_eq!(fill("{name} {count} {app} {other} {", &values), "{app} 3 Shop {other} {");
    }

    #[test]
    fn the_script_decides_the_direction() {
        let tags = ["ar", "ar-EG", "he", "az-Arab", "en", "arn", "ug-Latn", ""];
        assert_eq!(tags.map(direction), ["rtl", "rtl", "rtl", "rtl", "ltr", "ltr", "ltr", "ltr"]);
    }
}
