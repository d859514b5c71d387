//! Reads a provider's JSON so that a field that Aura does not use cannot fail a sign-in.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::value::RawValue;
use serde_json::{Value, json};

/// Reads an object field by field, or any other JSON whole. A field that cannot be read, such as a
/// name cut in the middle of an emoji, becomes `{}`, which passes no check.
pub(crate) fn parse(bytes: &[u8]) -> Option<Value> {
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim_start_matches('\u{feff}');
    match serde_json::from_str::<BTreeMap<String, &RawValue>>(text) {
        Ok(fields) => {
            let read = |raw: &RawValue| serde_json::from_str(raw.get()).unwrap_or(json!({}));
            Some(fields.into_iter().map(|(name, raw)| (name, read(raw))).collect())
        }
        Err(_) => serde_json::from_str(text).ok(),
    }
}

/// Text that is not empty.
pub(crate) fn text(value: &Value) -> Option<&str> {
    value.as_str().filter(|text| !text.trim().is_empty())
}

/// An id, given as text or as a whole number. Invalid UTF-8 is rejected, because lossy decoding
/// could make two different ids equal.
pub(crate) fn id(value: &Value) -> Option<String> {
    match value {
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => text(value).filter(|id| !id.contains(char::REPLACEMENT_CHARACTER)).map(String::from),
    }
}

/// Whole seconds, given as a number or as a quoted one.
pub(crate) fn seconds(value: &Value) -> Option<i64> {
    let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())?;
    number.is_finite().then_some(number as i64)
}

pub(crate) fn is_true(value: &Value) -> bool {
    *value == true || value.as_str().is_some_and(|text| text.eq_ignore_ascii_case("true"))
}

/// The members of a list, or a lone value.
pub(crate) fn members(value: &Value) -> &[Value] {
    match value {
        Value::Null => &[],
        Value::Array(members) => members,
        lone => std::slice::from_ref(lone),
    }
}

/// The words of a list, or of text that is separated by spaces or commas.
pub(crate) fn words(value: &Value) -> Vec<String> {
    let words =
        members(value).iter().filter_map(Value::as_str).flat_map(|text| text.split([' ', ',']));
    words.filter(|word| !word.is_empty()).map(String::from).collect()
}

/// Reads base64 in either alphabet, padded or not.
pub(crate) fn base64(text: &str) -> Option<Vec<u8>> {
    URL_SAFE_NO_PAD.decode(text.trim_end_matches('=').replace('+', "-").replace('/', "_")).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_other_field_changes_what_is_read_of_one() {
        let deep = format!("{}{}", "[".repeat(5000), "]".repeat(5000));
        let odd: [&[u8]; 6] =
            [br#""\ud83d""#, b"1e999", b"\"\xe9\"", deep.as_bytes(), b"[]", br#"{"sub":2}"#];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let [before, after] = [(); 2].map(|()| odd[random.usize(..odd.len())]);
            let mut document =
                [b"\xef\xbb\xbf{\"a\":", before, b",\"sub\":1,\"z\":", after, b"}"].concat();
            assert_eq!(id(&parse(&document).unwrap()["sub"]).unwrap(), "1");
            document.truncate(random.usize(..document.len()));
            assert_eq!(parse(&document), None);
        }
    }

    #[test]
    fn an_id_is_exact_or_missing() {
        for inexact in
            [&b"1.5"[..], b"123456789012345678901234567890", b"true", b"\"\"", b"\"\xe9\"", b"[1]"]
        {
            assert_eq!(id(&parse(inexact).unwrap()), None);
        }
    }
}
