//! One row of another system's, as text, whose columns are found however their names are spelled.

use std::cell::Cell;

use aura_core::Timestamp;
use serde_json::{Map, Value};

use super::dates::{self, Fault};
use crate::args::DateOrder;
use crate::failure::{Failure, Result};

/// The keys under which systems keep a user's address.
pub(super) const EMAIL: &[&str] = &["email", "emailaddress", "primaryemailaddress", "mail"];
/// The same for the hash of their password.
pub(super) const HASH: &[&str] =
    &["passwordhash", "passworddigest", "encryptedpassword", "hashedpassword", "password"];

/// The code of the one fault in a value that stops the whole import, since an option mends it.
pub(super) const AMBIGUOUS_DATE: &str = "ambiguous_date";

/// `Email Verified`, `emailVerified` and `email_verified` all have the key `emailverified`.
pub(super) fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

#[derive(Default)]
pub(super) struct Row(Vec<Entry>);

pub(super) struct Entry {
    pub(super) name: String,
    key: String,
    pub(super) text: String,
    read: Cell<bool>,
}

impl Row {
    pub(super) fn push(&mut self, name: &str, text: &str) {
        let (key, text) = (key(name), text.trim().to_owned());
        self.0.push(Entry { name: name.to_owned(), key, text, read: Cell::new(false) });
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

    /// The columns of these names, with or without `is` before them.
    fn flags(&self, keys: &[&str]) -> impl Iterator<Item = &Entry> {
        let named = keys.iter().flat_map(|key| {
            self.0
                .iter()
                .filter(|entry| entry.key == *key || entry.key.strip_prefix("is") == Some(*key))
        });
        named.inspect(|entry| entry.read.set(true))
    }

    /// The first of these flags that is not empty; false if all are, and `None` if there is none.
    pub(super) fn flag(&self, keys: &[&str]) -> Result<Option<bool>> {
        match self.flags(keys).find(|entry| !entry.text.is_empty()) {
            Some(entry) => entry.flag().map(Some),
            None => Ok(self.flags(keys).next().map(|_| false)),
        }
    }

    /// Whether any of these flags has this value. Each of them must be readable.
    pub(super) fn any_is(&self, value: bool, keys: &[&str]) -> Result<bool> {
        self.flags(keys).try_fold(false, |found, entry| {
            Ok((!entry.text.is_empty() && entry.flag()? == value) || found)
        })
    }

    pub(super) fn time(
        &self,
        keys: &[&str],
        order: Option<DateOrder>,
    ) -> Result<Option<Timestamp>> {
        self.get(keys).map(|entry| entry.time(order)).transpose()
    }

    /// The names of the columns that hold something which nobody asked for.
    pub(super) fn unread(&self) -> impl Iterator<Item = &str> {
        let unread = self.0.iter().filter(|entry| !entry.read.get() && !entry.text.is_empty());
        unread.map(|entry| entry.name.as_str())
    }
}

impl Entry {
    /// The value is not quoted: in a row whose cells have slipped, it could be a hash.
    pub(super) fn bad(&self, problem: impl std::fmt::Display) -> Failure {
        Failure::new("bad_value", format!("`{}` {problem}", self.name))
    }

    pub(super) fn flag(&self) -> Result<bool> {
        match self.text.to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "on" | "1" | "1.0" => Ok(true),
            "false" | "f" | "no" | "n" | "off" | "0" | "0.0" => Ok(false),
            _ => Err(self.bad("must be true or false, yes or no, or 1 or 0")),
        }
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

/// MongoDB's exports, such as Auth0's, wrap a value in an object that names its type.
pub(super) fn as_text(value: &Value) -> String {
    let wrapped = ["$oid", "$date", "$numberLong"].iter().find_map(|kind| value.get(kind));
    match (value, wrapped) {
        (_, Some(inner)) => as_text(inner),
        (Value::Null, _) => String::new(),
        (Value::Array(items), _) if items.is_empty() => String::new(),
        (Value::String(text), _) => text.clone(),
        (other, _) => other.to_string(),
    }
}
