//! What `--map` says of a source's columns, values and tables.

use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering};

use super::meaning::{Meaning, Standing};
use super::names::{meaning_of, standing_of};
use crate::failure::{Failure, Result};
use crate::import::row::{flag, key};

const MEANINGS: &str = "id, email, name, first_name, last_name, image, created_at, password_hash, email_verified, \
                        unverified, disabled, disabled_until, enabled, enabled_at, enabled_until, deleted, status, \
                        password_expired, second_factor_enabled, totp_secret, totp_verified, ignore";

/// One `--map`, as it was given.
#[derive(Clone, Debug)]
pub(crate) struct MapArgument {
    column: String,
    value: Option<String>,
    target: String,
}

impl FromStr for MapArgument {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (left, target) =
            text.rsplit_once('=').ok_or("it takes COLUMN=MEANING or COLUMN:VALUE=MEANING")?;
        let (column, value) =
            left.split_once(':').map_or((left, None), |(column, value)| (column, Some(value)));
        Ok(Self {
            column: column.into(),
            value: value.map(|value| value.trim().to_lowercase()),
            target: target.into(),
        })
    }
}

pub(super) enum Target {
    Meaning(Meaning),
    /// The key of one of the app's extra fields.
    Field(String),
}

#[derive(Clone, Copy)]
pub(super) enum ValueTarget {
    Flag(bool),
    Standing(Standing),
}

pub(super) struct Rule {
    name: String,
    key: String,
    pub(super) target: Option<Target>,
    pub(super) values: Vec<(String, ValueTarget)>,
    is_met: AtomicBool,
}

#[derive(Default)]
pub(super) struct Mapping(Vec<Rule>);

impl Mapping {
    pub(super) fn new(arguments: &[MapArgument], fields: &[&str]) -> Result<Self> {
        let mut rules = Vec::<Rule>::new();
        for MapArgument { column, value, target } in arguments {
            let bad =
                |problem: String| Failure::new("bad_input", problem).at(format!("--map {column}"));
            let at = rules.iter().position(|rule| rule.key == key(column)).unwrap_or(rules.len());
            if at == rules.len() {
                let (name, key) = (column.clone(), key(column));
                rules.push(Rule {
                    name,
                    key,
                    target: None,
                    values: Vec::new(),
                    is_met: false.into(),
                });
            }
            if let Some(value) = value {
                let found = flag(target)
                    .map(ValueTarget::Flag)
                    .or(standing_of(target).map(ValueTarget::Standing));
                let choices = || {
                    bad("a value can mean active, disabled, deleted, unverified, password_expired, yes or no".into())
                };
                rules[at].values.push((value.clone(), found.ok_or_else(choices)?));
                continue;
            }
            let target = match meaning_of(target).0 {
                Meaning::Unused | Meaning::Suspicious
                    if fields.iter().any(|field| key(field) == key(target)) =>
                {
                    Target::Field(key(target))
                }
                Meaning::Unused | Meaning::Suspicious => {
                    return Err(bad(format!(
                        "`{target}` is neither an extra field of the app nor one of {MEANINGS}"
                    )));
                }
                meaning => Target::Meaning(meaning),
            };
            if rules[at].target.replace(target).is_some() {
                return Err(bad("it is given two meanings".into()));
            }
        }
        Ok(Self(rules))
    }

    pub(super) fn rule(&self, key: &str) -> Option<&Rule> {
        self.0
            .iter()
            .find(|rule| rule.key == key)
            .inspect(|rule| rule.is_met.store(true, Ordering::Relaxed))
    }

    /// `table.column=id` is about another table.
    pub(super) fn assigns(&self, meaning: Meaning) -> bool {
        let mut rules =
            self.0.iter().filter(|rule| meaning != Meaning::Id || !rule.name.contains('.'));
        rules.any(
            |rule| matches!(rule.target, Some(Target::Meaning(assigned)) if assigned == meaning),
        )
    }

    /// Fails if a `--map` rule matched nothing. A misspelt name would otherwise be ignored, and the
    /// column would keep its guessed meaning.
    pub(super) fn check_all_met(&self) -> Result {
        match self.0.iter().find(|rule| !rule.is_met.load(Ordering::Relaxed)) {
            Some(rule) => Err(Failure::new(
                "bad_input",
                format!(
                    "--map names `{}`, which the source does not have; it takes COLUMN=MEANING",
                    rule.name
                ),
            )),
            None => Ok(()),
        }
    }
}
