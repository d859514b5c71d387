//! Compares what the manual shows with what the app answers.
//!
//! `…` is any text. `<name>` is any text the first time, and that text from then on. A UUID works
//! like a name, and a time matches any time.

use std::collections::BTreeMap;

use aura_axum::chrono::DateTime;
use aura_axum::uuid::Uuid;
use serde_json::Value;

const UUID_LENGTH: usize = 36;

/// What each placeholder stands for.
#[derive(Clone, Default)]
pub(crate) struct Values(BTreeMap<String, String>);

impl Values {
    pub(crate) fn set(&mut self, placeholder: &str, value: &str) {
        self.0.insert(placeholder.into(), value.into());
    }

    pub(crate) fn fill(&self, text: &str) -> String {
        self.0.iter().fold(text.to_owned(), |text, (name, value)| text.replace(name, value))
    }

    /// An object needs exactly the keys that are shown, unless one of them is `…`. A list that
    /// ends with `"…"` may go on.
    pub(crate) fn match_json(&mut self, shown: &Value, actual: &Value) -> bool {
        match (shown, actual) {
            (Value::String(shown), _) if shown == "…" => true,
            (Value::String(shown), Value::String(actual)) => {
                [shown, actual].iter().all(|time| DateTime::parse_from_rfc3339(time).is_ok())
                    || self.match_text(shown, actual)
            }
            (Value::Object(shown), Value::Object(actual)) => {
                (shown.contains_key("…") || shown.len() == actual.len())
                    && shown.iter().filter(|(key, _)| *key != "…").all(|(key, shown)| {
                        actual.get(key).is_some_and(|actual| self.match_json(shown, actual))
                    })
            }
            (Value::Array(shown), Value::Array(actual)) => {
                let goes_on = shown.last().is_some_and(|last| last == "…");
                (shown.len() == actual.len() || (goes_on && shown.len() < actual.len()))
                    && shown
                        .iter()
                        .zip(actual)
                        .all(|(shown, actual)| self.match_json(shown, actual))
            }
            _ => shown == actual,
        }
    }

    pub(crate) fn match_text(&mut self, shown: &str, actual: &str) -> bool {
        let first = shown.char_indices().find_map(|(at, _)| Some((at, placeholder(&shown[at..])?)));
        let Some((at, name)) = first else { return shown == actual };
        let Some(actual) = actual.strip_prefix(&shown[..at]) else { return false };
        let rest = &shown[at + name.len()..];
        if let Some(known) = self.0.get(name).cloned() {
            return actual.strip_prefix(&known).is_some_and(|actual| self.match_text(rest, actual));
        }
        let ends = (0..=actual.len()).filter(|end| actual.is_char_boundary(*end));
        ends.map(|end| actual.split_at(end)).any(|(value, actual)| {
            let fits = match name {
                "…" => true,
                _ if name.starts_with('<') => !value.is_empty(),
                _ => is_uuid(value),
            };
            if fits && name != "…" {
                self.set(name, value);
            }
            let matches = fits && self.match_text(rest, actual);
            if !matches {
                self.0.remove(name);
            }
            matches
        })
    }
}

/// The placeholder that the text starts with.
fn placeholder(text: &str) -> Option<&str> {
    let is_name =
        |name: &&str| !name.is_empty() && name.bytes().all(|b| b.is_ascii_lowercase() || b == b'-');
    let name = text.strip_prefix('<').and_then(|rest| Some(rest.split_once('>')?.0));
    (text.starts_with('…').then_some("…"))
        .or(name.filter(is_name).map(|name| &text[..name.len() + 2]))
        .or(text.get(..UUID_LENGTH).filter(|id| is_uuid(id)))
}

fn is_uuid(text: &str) -> bool {
    text.len() == UUID_LENGTH && Uuid::try_parse(text).is_ok()
}

#[test]
fn an_answer_that_differs_from_the_page_does_not_match() {
    use serde_json::json;
    let (one, other) = (Uuid::from_u128(1), Uuid::from_u128(2));
    for (shown, actual, expected) in [
        (json!({"a": "x<b>z", "c": "<b>"}), json!({"a": "xyz", "c": "y"}), true),
        (json!({"a": "x<b>z", "c": "<b>"}), json!({"a": "xyz", "c": "n"}), false),
        (json!({"a": 1}), json!({"a": 1, "b": 2}), false),
        (json!({"a": 1, "…": "…"}), json!({"a": 1, "b": 2}), true),
        (json!({"c": 1, "…": "…"}), json!({"a": 1, "b": 2}), false),
        (json!([1, "…"]), json!([1, 2, 3]), true),
        (json!([1, 2]), json!([1, 2, 3]), false),
        (json!([one, one]), json!([other, other]), true),
        (json!([one, one]), json!([other, one]), false),
        (json!(one), json!("no id"), false),
        (json!("<a>"), json!(null), false),
        (json!("2026-01-01T00:00:00Z"), json!("2030-05-05T10:00:00.5Z"), true),
        (json!("2026-01-01T00:00:00Z"), json!("soon"), false),
    ] {
        assert_eq!(Values::default().match_json(&shown, &actual), expected, "{shown} {actual}");
    }
}
