//! One row from another system, as text. Column lookups ignore case and punctuation.

use std::cell::Cell;

use aura_core::Timestamp;
use serde_json::{Map, Value};

use super::columns::{Meaning, Standing};
use super::dates::{self, Fault};
use crate::args::DateOrder;
use crate::failure::{Failure, Result};

/// The error code for an ambiguous date. It stops the whole import, because `--dates` resolves it.
pub(super) const AMBIGUOUS_DATE: &str = "ambiguous_date";

/// `Email Verified`, `emailVerified` and `email_verified` all have the key `emailverified`.
pub(super) fn key(name: &str) -> String {
    name.chars().map(narrow).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// East Asian keyboards type full-width letters and digits.
fn narrow(letter: char) -> char {
    let is_wide = ('\u{ff01}'..='\u{ff5e}').contains(&letter);
    is_wide.then(|| char::from_u32(u32::from(letter) - 0xfee0)).flatten().unwrap_or(letter)
}

/// Yes or no, as databases write it, and as spreadsheets do in the commonest languages.
pub(super) fn flag(text: &str) -> Option<bool> {
    const YES: &str = "true t yes y on 1 1.0 1.00 1e+00 1.00e+00 wahr ja vrai oui verdadero vero";
    const NO: &str = "false f no n off 0 0.0 0.00 0e+00 0.00e+00 falsch nein faux non falso";
    if !text.is_ascii() {
        return Some(text.chars().map(narrow).collect::<String>())
            .filter(|text| text.is_ascii())
            .and_then(|text| flag(&text));
    }
    let is_among = |words: &str| words.split(' ').any(|word| text.eq_ignore_ascii_case(word));
    match text.len() {
        0 | 10.. => None,
        _ if is_among(YES) => Some(true),
        _ => is_among(NO).then_some(false),
    }
}

/// The items of a list, be it JSON, a PostgreSQL array, or separated by commas, semicolons or bars.
pub(super) fn items(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ';', '|', '"', '[', ']', '{', '}'])
        .map(str::trim)
        .filter(|item| !item.is_empty())
}

#[derive(Default)]
pub(super) struct Row(pub(super) Vec<Entry>);

#[derive(Default)]
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) key: String,
    pub(super) text: String,
    /// These three are set for a user's own row, by `Columns::label`.
    pub(super) meaning: Meaning,
    pub(super) rank: usize,
    pub(super) standing: Option<Standing>,
    read: Cell<bool>,
}

impl From<&Map<String, Value>> for Row {
    fn from(object: &Map<String, Value>) -> Self {
        let mut row = Self::default();
        row.push_json(object);
        row
    }
}

impl Row {
    pub(super) fn push(&mut self, name: &str, text: &str) {
        let (key, text) = (key(name), text.trim().to_owned());
        self.0.push(Entry { name: name.to_owned(), key, text, ..Entry::default() });
    }

    pub(super) fn push_json(&mut self, object: &Map<String, Value>) {
        object.iter().for_each(|(name, value)| self.push(name, &as_text(value)));
    }

    pub(super) fn has(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.0.iter().any(|entry| entry.key == *key))
    }

    /// The first of these columns that is not empty.
    pub(super) fn get(&self, keys: &[&str]) -> Option<&Entry> {
        let named =
            keys.iter().flat_map(|key| self.0.iter().filter(move |entry| entry.key == *key));
        named.inspect(|entry| entry.read.set(true)).find(|entry| !entry.text.is_empty())
    }

    pub(super) fn text(&self, keys: &[&str]) -> Option<&str> {
        self.get(keys).map(|entry| entry.text.as_str())
    }

    /// The values under these names, without counting their columns as used.
    pub(super) fn peek(&self, keys: &[&str]) -> impl Iterator<Item = &str> {
        let named =
            keys.iter().flat_map(|key| self.0.iter().filter(move |entry| entry.key == *key));
        named.map(|entry| entry.text.as_str()).filter(|text| !text.is_empty())
    }

    /// The columns with this meaning, best first. They all count as used.
    pub(super) fn of(&self, meaning: Meaning) -> impl Iterator<Item = &Entry> {
        let found = self.0.iter().filter(move |entry| entry.meaning == meaning);
        found.clone().for_each(|entry| entry.read.set(true));
        found
    }

    /// The first of those that is not empty. Any after it stay unused.
    pub(super) fn first(&self, meaning: Meaning) -> Option<&Entry> {
        let found = self.0.iter().filter(|entry| entry.meaning == meaning);
        found.inspect(|entry| entry.read.set(true)).find(|entry| !entry.text.is_empty())
    }

    pub(super) fn any_set(&self, meaning: Meaning) -> bool {
        self.of(meaning).any(|entry| entry.is_set() == Some(true))
    }

    pub(super) fn has_standing(&self, standing: Standing) -> bool {
        self.of(Meaning::Status).any(|entry| entry.standing == Some(standing))
    }

    pub(super) fn time(
        &self,
        keys: &[&str],
        order: Option<DateOrder>,
    ) -> Result<Option<Timestamp>> {
        self.get(keys).map(|entry| entry.time(order)).transpose()
    }
}

impl Entry {
    /// An error about this cell. The value is not quoted, because in a misaligned row it could be a
    /// password hash.
    pub(super) fn bad(&self, problem: impl std::fmt::Display) -> Failure {
        Failure::new("bad_value", format!("`{}` {problem}", self.name))
    }

    pub(super) fn is_read(&self) -> bool {
        self.read.get()
    }

    /// Whether it is empty, an empty list, or a date that stands for none.
    pub(super) fn is_blank(&self) -> bool {
        matches!(&*self.text, "" | "[]" | "{}") || dates::is_none(&self.text)
    }

    /// Whether it holds anything but "no".
    pub(super) fn is_filled(&self) -> bool {
        !self.is_blank() && flag(&self.text) != Some(false)
    }

    /// Reads a flag, or a timestamp that stands for "yes". A time at the start of 1970 gives
    /// `None`, because some programs use it for "never".
    pub(super) fn is_set(&self) -> Option<bool> {
        let by_time = || match dates::parse(&self.text, None) {
            Ok(time) => (time.timestamp() > 86_400).then_some(true),
            Err(fault) => (fault == Fault::Ambiguous).then_some(true),
        };
        if self.is_blank() { Some(false) } else { flag(&self.text).or_else(by_time) }
    }

    pub(super) fn flag(&self) -> Result<bool> {
        flag(&self.text).ok_or_else(|| self.bad("must be true or false, yes or no, or 1 or 0"))
    }

    pub(super) fn time(&self, order: Option<DateOrder>) -> Result<Timestamp> {
        dates::parse(&self.text, order).map_err(|fault| match fault {
            Fault::Unreadable => {
                self.bad("must be a date with a four-digit year, such as 2024-03-25 14:05:00")
            }
            Fault::Ambiguous => {
                let advice = "add --dates day-first or --dates month-first";
                Failure::new(
                    AMBIGUOUS_DATE,
                    format!("`{}` is {}, which could be two dates; {advice}", self.name, self.text),
                )
            }
        })
    }

    /// Text that fits a column of this many characters.
    pub(super) fn within(&self, max_chars: usize) -> Result<&str> {
        let fits = self.text.chars().count() <= max_chars && !self.text.contains('\0');
        if fits {
            Ok(&self.text)
        } else {
            Err(self.bad(format!("must be at most {max_chars} characters, with no NUL")))
        }
    }
}

/// MongoDB's exports, such as Auth0's, wrap a value in an object that names its type. So do
/// Firestore and Go's `sql.Null` types.
pub(super) fn as_text(value: &Value) -> String {
    let kinds: &[&str] = match value.get("Valid").and_then(Value::as_bool) {
        Some(false) if value.as_object().is_some_and(|fields| fields.len() == 2) => {
            return String::new();
        }
        Some(true) => &["Time", "Bool", "String", "Int64"],
        _ => &["$oid", "$date", "$numberLong", "_seconds"],
    };
    let wrapped = kinds.iter().find_map(|kind| value.get(kind));
    match (value, wrapped) {
        (_, Some(inner)) => as_text(inner),
        (Value::Null, _) => String::new(),
        (Value::Array(items), _) if items.is_empty() => String::new(),
        (Value::String(text), _) => text.clone(),
        (other, _) => other.to_string(),
    }
}
