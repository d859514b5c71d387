//! A file from Django's `dumpdata`, which may hold every model of a site. It is read once for the
//! models that say something of a user, and then for the users.

use std::collections::{BTreeSet, HashMap};
use std::io::BufRead;

use serde_json::Value;

use super::related::{Gatherer, Related};
use super::{Content, Record, Sink, json};
use crate::failure::{Failure, Result};
use crate::import::columns::Columns;
use crate::import::progress::Progress;
use crate::import::row::{Row, as_text};

const MAX_GROUPS: usize = 10_000;

pub(in crate::import) struct Dump {
    pub(super) related: Related,
    /// Groups are kept because a group's name, such as "Banned", may be what blocks its members.
    groups: HashMap<String, Value>,
}

/// Users are known by the two columns of `AbstractBaseUser`, so a site's own user model is found
/// too.
fn is_user(record: &Value) -> bool {
    record["model"] == "auth.user"
        || ["password", "last_login"].iter().all(|name| record["fields"].get(name).is_some())
}

fn row(record: &Value) -> Option<Row> {
    let mut row = Row::default();
    row.push("pk", &as_text(&record["pk"]));
    row.push_json(record["fields"].as_object()?);
    Some(row)
}

impl Dump {
    pub(super) fn index(
        text: impl BufRead,
        columns: &Columns,
        drop_two_factor: bool,
    ) -> Result<Self> {
        let (mut gatherer, mut groups, mut user_model) =
            (Gatherer::new(columns, "user")?, HashMap::new(), None);
        let (mut progress, mut done) = (Progress::new("Reading", None), 0);
        json::read(text, &mut |place, record| {
            let record = record.map_err(|why| Failure::source(why).at(&place))?;
            done += 1;
            progress.show(done);
            let model = record["model"].as_str().unwrap_or_default();
            if is_user(&record) {
                let first = user_model.get_or_insert_with(|| model.to_owned());
                let both = || {
                    Failure::source(format!(
                        "both \"{first}\" and \"{model}\" look like users; dump only one"
                    ))
                };
                return if first == model { Ok(()) } else { Err(both()) };
            }
            if model == "auth.group" && groups.len() < MAX_GROUPS {
                groups.insert(as_text(&record["pk"]), record["fields"]["name"].clone());
            }
            let Some(row) = row(&record) else {
                return Ok(());
            };
            if gatherer.add(model, &row).map_err(|failure| failure.at(&place))? && !drop_two_factor
            {
                let advice = "--drop-two-factor imports the users without theirs";
                return Err(Failure::source(format!(
                    "`{model}` is a second factor, which cannot be carried over; {advice}"
                ))
                .at(place));
            }
            Ok(())
        })?;
        user_model.ok_or_else(|| {
            Failure::source("the file has no users; write it with `manage.py dumpdata auth.user`")
        })?;
        Ok(Self { related: gatherer.finish()?, groups })
    }

    pub(super) fn read(&self, text: impl BufRead, sink: Sink<'_>) -> Result {
        let mut met = BTreeSet::new();
        json::read(text, &mut |place, record| {
            let mut record = record.map_err(|why| Failure::source(why).at(&place))?;
            if !record["fields"].is_object() {
                return sink(Record {
                    place,
                    content: Content::Unreadable("it has no `fields`".into()),
                });
            }
            for group in record
                .pointer_mut("/fields/groups")
                .and_then(Value::as_array_mut)
                .into_iter()
                .flatten()
            {
                *group = self.groups.get(&as_text(group)).unwrap_or(group).clone();
            }
            let Some(mut row) = is_user(&record).then(|| row(&record)).flatten() else {
                return Ok(());
            };
            self.related.attach(&mut row, &mut met)?;
            let username = record["fields"]["username"].as_str().map(|name| format!(" ({name})"));
            sink(Record { place: place + &username.unwrap_or_default(), content: row.into() })
        })?;
        self.related.check_met(&met)
    }
}
