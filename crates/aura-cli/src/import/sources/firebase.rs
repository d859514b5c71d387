//! The CSV of `firebase auth:export`, which has no header. Its JSON is read like any other.

use std::io::{BufRead, Read};

use csv::StringRecord;
use serde_json::json;

use super::csv::{Head, cell, records};
use super::{Content, Record, Sink};
use crate::failure::{Failure, Result};
use crate::import::row::{Row, flag};

/// Older versions end at `phoneNumber`.
const COLUMNS: [(usize, &str); 12] = [
    (0, "localId"),
    (1, "email"),
    (2, "emailVerified"),
    (3, "passwordHash"),
    (4, "salt"),
    (5, "displayName"),
    (6, "photoUrl"),
    (23, "createdAt"),
    (24, "lastLoginAt"),
    (25, "phoneNumber"),
    (26, "disabled"),
    (27, "customAttributes"),
];
/// Where each provider's four columns start. The first is the user's id at that provider.
const PROVIDERS: [(usize, &str); 10] = [
    (7, "google.com"),
    (11, "facebook.com"),
    (15, "twitter.com"),
    (19, "github.com"),
    (28, "apple.com"),
    (32, "microsoft.com"),
    (36, "gc.apple.com"),
    (40, "playgames.google.com"),
    (44, "linkedin.com"),
    (48, "yahoo.com"),
];
const FEWEST_CELLS: usize = 24;

pub(super) fn read(mut text: impl BufRead, sink: Sink<'_>) -> Result {
    let head = Head::read(&mut text)?;
    let Some((_, separator, _)) = head.find(|cells| cells.len() >= FEWEST_CELLS) else {
        return Err(Failure::source(
            "this is not a file from `firebase auth:export`, whose rows have 26 cells or more; for a table with a header, use --from csv",
        ));
    };
    records(head.from(1).chain(text), separator, 1, &mut |place, cells| {
        // Someone may have added a title or a header. A user has an email address or a sign-up
        // time.
        let is_user = cells.iter().any(|cell| cell.contains('@'))
            || cells.get(23).is_some_and(|time| time.contains(|c: char| c.is_ascii_digit()));
        if is_user { sink(Record { place, content: user(cells) }) } else { Ok(()) }
    })
}

fn user(cells: &StringRecord) -> Content {
    let at = |index: usize| cells.get(index).map(cell).unwrap_or_default();
    // A spreadsheet may have grouped the digits.
    let created = at(23).replace([',', ' ', '\u{a0}', '\u{202f}'], "");
    let created = if created.matches('.').count() > 1 { created.replace('.', "") } else { created };
    let at = |index| if index == 23 { &*created } else { at(index) };
    // Firebase does not quote a URL with a comma in it, which would move `disabled` out of its
    // place.
    let has_no_times = [24, 25].iter().all(|index| at(*index).is_empty());
    let has_slipped =
        flag(at(27)).is_some() || !(at(23).starts_with(char::is_numeric) || has_no_times);
    if cells.len() < FEWEST_CELLS || has_slipped {
        return Content::Unreadable(
            "its cells are out of place, as when a picture's URL has a comma; export JSON instead"
                .into(),
        );
    }
    let mut row = Row::default();
    COLUMNS.iter().for_each(|(index, name)| row.push(name, at(*index)));
    let links = PROVIDERS.iter().filter(|(index, _)| !at(*index).is_empty());
    let links: Vec<_> =
        links.map(|(index, name)| json!({"providerId": name, "rawId": at(*index)})).collect();
    row.push("providerUserInfo", &json!(links).to_string());
    row.into()
}
