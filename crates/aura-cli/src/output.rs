//! Results go to standard output, and all else to standard error.

use std::io::{Write, stderr, stdout};

use aura_core::Timestamp;
use comfy_table::{Table, presets};
use serde_json::{Value, json};

use crate::failure::{Failure, Result};

#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub(crate) json: bool,
}

impl Output {
    /// Prints a result in the form that was asked for.
    pub(crate) fn show(self, json: Value, text: impl AsRef<str>) -> Result {
        let text = if self.json { &json.to_string() } else { text.as_ref() };
        Ok(writeln!(stdout(), "{text}")?)
    }

    pub(crate) fn failure(self, failure: &Failure) {
        match self.json {
            // Whoever closed the pipe has read all that they wanted.
            _ if failure.code == Failure::BROKEN_PIPE => {}
            true => aside(
                &json!({ "code": failure.code, "detail": plain(&failure.detail) }).to_string(),
            ),
            false => aside(&format!("error: {}", failure.detail)),
        }
    }
}

/// One line on standard error. If that is closed, there is nobody to tell.
pub(crate) fn aside(line: &str) {
    let _ = writeln!(stderr(), "{}", plain(line));
}

/// Escapes control and bidi characters in user input, to prevent terminal escape injection.
pub(crate) fn plain(text: &str) -> String {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars()
        .map(|c| if steers(c) { c.escape_default().collect() } else { c.to_string() })
        .collect()
}

pub(crate) fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let mut table = Table::new();
    table
        .load_style(presets::NOTHING)
        .add_rows(rows.into_iter().map(|row| row.map(|cell| plain(&cell))));
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.trim_fmt()
}

pub(crate) fn time(at: Timestamp) -> String {
    at.to_rfc3339_opts(aura_core::chrono::SecondsFormat::Secs, true)
}

pub(crate) fn yes_or_no(flag: bool) -> String {
    if flag { "yes" } else { "no" }.to_owned()
}

/// "1 user", "2 users".
pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
