//! Assigns a meaning to each column of a user's row. A column that may restrict a user, such as a
//! ban or a second factor, is never dropped silently: it is understood, or it stops the import.

mod mapping;
mod meaning;
mod names;
mod nested;
mod survey;
mod systems;

use std::sync::{Mutex, MutexGuard, PoisonError};

use aura_core::PasswordHash;
use aura_strategy_password::{HashSupport, hash_support};

pub(crate) use self::mapping::MapArgument;
use self::mapping::{Mapping, Target, ValueTarget};
pub(super) use self::meaning::{Meaning, Standing};
pub(super) use self::names::{barring_item, family, has_word, is_about_signing_in, mentions};
use self::survey::Survey;
use self::systems::{SYSTEMS, System};
use super::dates::{self, Fault};
use super::row::{Entry, Row, flag, items, key};
use crate::args::DateOrder;
use crate::failure::{Failure, Result};

/// A pseudo-column that stands for the other tables of a database, or the other models of a dump.
const RELATED: &str = "";

#[derive(Default)]
pub(super) struct Columns {
    mapping: Mapping,
    dates: Option<DateOrder>,
    survey: Mutex<Survey>,
}

impl Columns {
    /// `fields` are the names of the app's extra fields.
    pub(super) fn new(
        map: &[MapArgument],
        fields: &[&str],
        dates: Option<DateOrder>,
    ) -> Result<Self> {
        Ok(Self { mapping: Mapping::new(map, fields)?, dates, survey: Mutex::default() })
    }

    pub(super) fn meaning_of(&self, name: &str) -> Meaning {
        self.ranked_meaning(name).0
    }

    /// What `--map` says of a table or a model.
    pub(super) fn mapped(&self, name: &str) -> Option<Meaning> {
        self.mapping.rule(&key(name)).map(|_| self.meaning_of(name))
    }

    fn ranked_meaning(&self, name: &str) -> (Meaning, usize) {
        let (usual, rank) = names::meaning_of(name);
        match self.mapping.rule(&key(name)).map(|rule| &rule.target) {
            Some(Some(Target::Meaning(meaning))) => (*meaning, 0),
            Some(Some(Target::Field(_))) if usual == Meaning::Suspicious || usual.is_single() => {
                (Meaning::Harmless, 0)
            }
            Some(None) if usual == Meaning::Suspicious => (Meaning::Status, rank),
            None if usual.is_single() && self.mapping.assigns(usual) => (Meaning::Harmless, rank),
            _ => (usual, rank),
        }
    }

    /// Labels each cell of a row with its meaning. Returns whether everything that may restrict
    /// this user is understood.
    pub(super) fn label(&self, row: &mut Row, place: &str) -> Result<bool> {
        let (mut survey, mut inner) = (self.survey(), Row::default());
        let superseded = SYSTEMS.iter().flat_map(|system| system.superseded);
        let superseded: Vec<_> =
            superseded.filter(|(_, by)| row.has(&[by])).map(|(names, _)| names).collect();
        for entry in &mut row.0 {
            self.name(&mut survey, entry)?;
            if superseded.iter().any(|names| names.split(' ').any(|name| name == entry.key))
                && self.mapping.rule(&entry.key).is_none()
            {
                entry.meaning = Meaning::Harmless;
            }
            let leaves = nested::leaves(entry);
            if !leaves.is_empty() && entry.meaning != Meaning::Profile {
                entry.meaning = Meaning::Harmless;
            }
            let matters = |(path, text): &(String, String)| {
                !survey.is_plain(path, || self.meaning_of(path))
                    || self.mapping.rule(&key(path)).is_some()
                    || barring_item(path, text).is_some()
            };
            leaves.into_iter().filter(matters).for_each(|(path, text)| inner.push(&path, &text));
        }
        inner.0.iter_mut().try_for_each(|entry| self.name(&mut survey, entry))?;
        row.0.append(&mut inner.0);
        row.0.sort_by_key(|entry| entry.rank);

        // A line of totals or remarks is not a user, so its cells are not checked.
        let has = |test: fn(&Entry) -> bool| row.0.iter().any(test);
        let is_someone = has(|entry| {
            matches!(entry.meaning, Meaning::Email | Meaning::Username) && entry.text.contains('@')
        });
        let (has_factor, has_hash) = (
            has(|entry| entry.meaning.is_about_a_factor()),
            has(|entry| entry.meaning == Meaning::Hash),
        );
        let mut is_clear = true;
        for entry in row.0.iter_mut().filter(|_| is_someone) {
            self.read_value(&survey, entry);
            let column = survey.column(&entry.name, Default::default)?;
            column.has_value |= !entry.is_blank();
            column.holds_hashes |=
                !has_hash && hash_support(&PasswordHash::new(&*entry.text)) != HashSupport::None;
            if let Some(value) = self.unknown_value(entry, has_factor) {
                column.note_unknown(entry, value, place);
                is_clear &= entry.is_blank();
            }
        }
        Ok(is_clear)
    }

    fn name(&self, survey: &mut Survey, entry: &mut Entry) -> Result {
        let column = survey.column(&entry.name, || self.ranked_meaning(&entry.name))?;
        (entry.meaning, entry.rank) = (column.meaning, column.rank);
        Ok(())
    }

    fn read_value(&self, survey: &Survey, entry: &mut Entry) {
        let rule = self.mapping.rule(&entry.key);
        let text = rule.map(|_| entry.text.to_lowercase()).unwrap_or_default();
        let is_it = |value: &str| {
            value == text
                || (entry.meaning == Meaning::Unused && items(&text).any(|item| item == value))
        };
        let mapped =
            rule.into_iter().flat_map(|rule| &rule.values).filter(|(value, _)| is_it(value));
        // If a list has several items, one that restricts the user wins.
        match mapped
            .map(|(_, target)| *target)
            .min_by_key(|target| matches!(target, ValueTarget::Standing(Standing::Active)))
        {
            Some(ValueTarget::Flag(value)) => entry.text = value.to_string(),
            Some(ValueTarget::Standing(standing)) => {
                (entry.meaning, entry.standing) = (Meaning::Status, Some(standing))
            }
            None if entry.meaning == Meaning::Status && !entry.is_blank() => {
                let of_a_system = || {
                    let mut statuses = systems(survey).flat_map(|system| system.statuses);
                    statuses
                        .find(|(_, values)| {
                            values.split(' ').any(|value| value == key(&entry.text))
                        })
                        .map(|(standing, _)| *standing)
                };
                entry.standing = names::standing_of(&entry.text).or_else(of_a_system);
            }
            None => {}
        }
        if let Some(Target::Field(field)) = rule.and_then(|rule| rule.target.as_ref()) {
            entry.key.clone_from(field);
        }
    }

    /// The value of an entry that may restrict its user, if it is not understood.
    fn unknown_value<'a>(&self, entry: &'a Entry, row_has_factor: bool) -> Option<&'a str> {
        use Meaning::*;
        let is_understood = match entry.meaning {
            Unused => return barring_item(&entry.key, &entry.text),
            Status => entry.standing.is_some(),
            // An empty value is ambiguous: the old app may have read it as enabled or as disabled.
            Enabled => !entry.is_blank() && entry.is_set().is_some(),
            Verified | VaguelyVerified | Disabled | EnabledAt | Deleted | PasswordExpired
            | SecondFactor | TotpEnabled | FactorConfirmed => entry.is_set().is_some(),
            DisabledUntil | EnabledUntil | BanEnd => {
                entry.is_blank()
                    || flag(&entry.text) == Some(false)
                    || dates::parse(&entry.text, self.dates) != Err(Fault::Unreadable)
            }
            BackupCodes => row_has_factor || entry.is_blank(),
            Suspicious => entry.is_blank(),
            _ => true,
        };
        (!is_understood).then_some(&entry.text)
    }

    pub(super) fn note_used(&self, row: &Row) {
        let mut survey = self.survey();
        for entry in row.0.iter().filter(|entry| entry.is_read()) {
            survey
                .columns
                .get_mut(&entry.name)
                .into_iter()
                .for_each(|column| column.is_used = true);
        }
    }

    /// Once the whole source has been read, fails on anything in it that is not understood.
    pub(super) fn check_understood(&self) -> Result {
        self.mapping.check_all_met()?;
        self.survey().check_understood()
    }

    /// Fails if the source seems to lack its password hashes. A second import skips existing users,
    /// so it could not add their passwords later.
    pub(super) fn check_has_hashes(&self) -> Result {
        let survey = self.survey();
        let candidates = survey.names(|column| column.holds_hashes);
        let has_none =
            candidates.is_empty() && systems(&survey).any(|system| !system.has_passwords);
        if has_none || survey.columns.values().any(|column| column.meaning == Meaning::Hash) {
            return Ok(());
        }
        let column = candidates.first().map_or("COLUMN", String::as_str);
        Err(Failure::source(format!(
            "the source has no `password_hash` column; name the one with the hashes by --map {column}=password_hash, or add --no-passwords"
        )))
    }

    pub(super) fn unused(&self) -> Vec<String> {
        self.survey().names(|column| !column.is_used)
    }

    /// What this kind of source is known to leave out.
    pub(super) fn caveats(&self, has_related: bool) -> Vec<&'static str> {
        let survey = self.survey();
        let is_missing =
            |column: &str| if column == RELATED { !has_related } else { !survey.has(column) };
        systems(&survey)
            .filter_map(|system| system.caveat)
            .filter(|(column, _)| is_missing(column))
            .map(|(_, text)| text)
            .collect()
    }

    fn survey(&self) -> MutexGuard<'_, Survey> {
        self.survey.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The systems that the source could be from.
fn systems(survey: &Survey) -> impl Iterator<Item = &'static System> {
    SYSTEMS.iter().filter(|system| system.marks.split(' ').all(|mark| survey.has(mark)))
}
