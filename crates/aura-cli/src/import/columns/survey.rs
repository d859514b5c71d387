//! Tracks what each column has held, and reports the values that stop the import.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::meaning::Meaning;
use super::names::mentions;
use crate::failure::{Failure, Result};
use crate::import::dates;
use crate::import::row::{Entry, flag, key};

const MAX_COLUMNS: usize = 5000;
const MAX_VALUES: usize = 8;
const MAX_NAMED: usize = 20;
const MAX_SHOWN_CHARS: usize = 24;
/// A column with one of these in its name has its values left out of a message.
const SECRET_NAMES: &str = "secret seed key code token pass pepper otp pin hash digest";
const HIDDEN: &str = "…";

#[derive(Default)]
pub(super) struct Survey {
    pub(super) columns: HashMap<String, Column>,
    keys: HashSet<String>,
    /// A cache of JSON paths that were found to be irrelevant. It is bounded, because keys may
    /// differ in every row.
    plain_paths: HashSet<String>,
}

#[derive(Default)]
pub(super) struct Column {
    pub(super) meaning: Meaning,
    pub(super) rank: usize,
    pub(super) is_used: bool,
    pub(super) has_value: bool,
    pub(super) holds_hashes: bool,
    /// Where the first value that is not understood is, and some of those values.
    unknown: Option<(String, BTreeSet<String>)>,
}

impl Survey {
    pub(super) fn column(
        &mut self,
        name: &str,
        meaning: impl FnOnce() -> (Meaning, usize),
    ) -> Result<&mut Column> {
        if !self.columns.contains_key(name) && self.columns.len() < MAX_COLUMNS {
            let (meaning, rank) = meaning();
            self.keys.insert(key(name));
            self.columns.insert(name.to_owned(), Column { meaning, rank, ..Column::default() });
        }
        self.columns.get_mut(name).ok_or_else(|| {
            Failure::source(format!("the source has over {MAX_COLUMNS} different columns"))
        })
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.keys.contains(key)
    }

    pub(super) fn is_plain(&mut self, path: &str, meaning: impl FnOnce() -> Meaning) -> bool {
        let is_plain = !self.columns.contains_key(path)
            && (self.plain_paths.contains(path) || meaning() == Meaning::Unused);
        if is_plain && !self.plain_paths.contains(path) && self.plain_paths.len() < MAX_COLUMNS {
            self.plain_paths.insert(path.into());
        }
        is_plain
    }

    pub(super) fn names(&self, wanted: impl Fn(&Column) -> bool) -> Vec<String> {
        let mut names: Vec<_> = self
            .columns
            .iter()
            .filter(|(_, column)| wanted(column))
            .map(|(name, _)| name.clone())
            .collect();
        names.sort();
        names
    }

    /// Fails if any column has a value that is not understood. One message names all such columns,
    /// so that one more run can fix them all. Columns that are always empty are ignored.
    pub(super) fn check_understood(&self) -> Result {
        let names = self.names(|column| column.unknown.is_some() && column.has_value);
        let mut problems: Vec<_> = names
            .iter()
            .take(MAX_NAMED)
            .filter_map(|name| self.columns.get(name)?.problem(name))
            .collect();
        problems.extend(
            (names.len() > MAX_NAMED)
                .then(|| format!("and {} more columns", names.len() - MAX_NAMED)),
        );
        if problems.is_empty() {
            Ok(())
        } else {
            Err(Failure::new("unknown_restriction", problems.join(". ")))
        }
    }
}

impl Column {
    pub(super) fn note_unknown(&mut self, entry: &Entry, value: &str, place: &str) {
        let (_, values) = self.unknown.get_or_insert_with(|| (place.to_owned(), BTreeSet::new()));
        // In a row whose cells are misaligned, any value could be a secret.
        let is_long_word = value.len() >= 16
            && (value.contains(|c: char| c.is_ascii_digit())
                || value.bytes().all(|c| c.is_ascii_uppercase()))
            && !value.contains(' ');
        let is_secret = mentions(&entry.key, SECRET_NAMES)
            && flag(value).is_none()
            && !entry.key.contains("status");
        let is_safe = value.chars().count() <= MAX_SHOWN_CHARS && !is_long_word && !is_secret;
        if values.len() < MAX_VALUES {
            let is_date = value.contains(['-', '/']) && dates::parse(value, None).is_ok();
            values.insert(if is_safe || is_date { value } else { HIDDEN }.into());
        }
    }

    fn problem(&self, name: &str) -> Option<String> {
        let (place, values) = self.unknown.as_ref()?;
        let listed: Vec<_> = values.iter().map(|value| format!("\"{value}\"")).collect();
        let listed = listed.join(", ");
        let example = values.iter().find(|value| *value != HIDDEN).map_or("VALUE", String::as_str);
        let map = |rest: String| match rest
            .contains(|c: char| !c.is_alphanumeric() && !"_.:=-".contains(c))
        {
            true => format!("--map '{rest}'"),
            false => format!("--map {rest}"),
        };
        let (whole, value) = (
            |meaning| map(format!("{name}={meaning}")),
            |meaning| map(format!("{name}:{example}={meaning}")),
        );
        let is_a_seed = self.meaning == Meaning::Unused && values.contains(HIDDEN);
        let (what, remedy) = match if is_a_seed { Meaning::Suspicious } else { self.meaning } {
            Meaning::Suspicious | Meaning::BackupCodes => (
                "may restrict users, and is not understood",
                format!(
                    "{} (disabled, enabled, disabled_until, deleted, status, email_verified, second_factor_enabled or totp_secret)",
                    whole("MEANING")
                ),
            ),
            Meaning::Status | Meaning::Unused => (
                "has a status that is not understood",
                format!("{} (active, disabled, deleted or unverified) for each", value("MEANING")),
            ),
            Meaning::DisabledUntil | Meaning::EnabledUntil | Meaning::BanEnd => (
                "must be a date with a four-digit year",
                format!("{} (active or disabled) for each", value("MEANING")),
            ),
            _ => (
                "must be yes, no, or a date with a four-digit year",
                format!("{} (yes or no) for each", value("MEANING")),
            ),
        };
        Some(format!(
            "`{name}` {what}: it has {listed}, first at {place}; add {remedy}, or {}",
            whole("ignore")
        ))
    }
}
