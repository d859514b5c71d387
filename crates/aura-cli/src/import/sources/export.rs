//! A file from `aura export`.

use std::io::BufRead;

use serde_json::Value;

use super::{Content, Record, Sink, json};
use crate::archive::{Header, Trailer, is_record};
use crate::failure::{Failure, Result};

pub(super) fn header(text: impl BufRead) -> Result<Header> {
    let mut first = None;
    // Only the first value is needed, so an error is returned on purpose to stop reading.
    let ended = json::read(text, &mut |_, value| {
        first = value.ok();
        Err(Header::missing())
    });
    first.map_or_else(|| ended.and(Err(Header::missing())), Header::parse)
}

/// Hands each user to `sink`, and each line of a plugin's row, with its place, to `rows`.
pub(super) fn read(
    text: impl BufRead,
    sink: Sink<'_>,
    rows: &mut dyn FnMut(String, Value) -> Result,
) -> Result {
    let (mut values, mut plugin_rows, mut trailer) = (0, 0, None);
    json::read(text, &mut |place, value| {
        values += 1;
        let content = match value {
            _ if values == 1 => return Ok(()),
            _ if trailer.is_some() => {
                return Err(Failure::source("there is more after the export's last line").at(place));
            }
            Ok(value) if value.get("exported_users").is_some() => {
                trailer = serde_json::from_value::<Trailer>(value).ok();
                return Ok(());
            }
            Ok(value) if is_record(&value) => {
                plugin_rows += 1;
                return rows(place, value);
            }
            Ok(value) => Content::Exported(value),
            Err(why) => Content::Unreadable(why),
        };
        sink(Record { place, content })
    })?;
    let Some(Trailer { exported_users, exported_plugin_rows }) = trailer else {
        return Err(Failure::source(
            "the export was cut short: its last line, which counts the users, is missing",
        ));
    };
    let counts = [
        ("rows of plugins", exported_plugin_rows.unwrap_or(0), plugin_rows),
        ("users", exported_users, values - 2 - plugin_rows),
    ];
    match counts.into_iter().find(|(_, said, found)| said != found) {
        Some((what, said, found)) => Err(Failure::source(format!(
            "the export's last line counts {said} {what}, and it has {found}"
        ))),
        None => Ok(()),
    }
}
