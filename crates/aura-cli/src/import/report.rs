//! Says what an import did. Rows that are left out are printed as they are met, in JSON too, so
//! that a source full of them takes no memory.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{IsTerminal, Write, stderr, stdout};
use std::time::{Duration, Instant};

use aura_backend_sqlx::bulk::UserRows;
use aura_core::Email;
use serde::Serialize;
use serde_json::json;

use super::convert::Note;
use crate::Outcome;
use crate::failure::{Failure, Result};
use crate::output::{Output, count, plain};

const MAX_NAMED_COLUMNS: usize = 100;

pub(super) struct Report {
    output: Output,
    total: u64,
    counts: Counts,
    notes: BTreeMap<Note, u64>,
    unread_columns: BTreeSet<String>,
    last_progress: Instant,
}

#[derive(Default, Serialize)]
struct Counts {
    dry_run: bool,
    imported: u64,
    sessions: u64,
    already_there: u64,
    left_out: u64,
}

impl Report {
    pub(super) fn begin(output: Output, total: u64, dry_run: bool) -> Result<Self> {
        if output.json {
            write!(stdout(), r#"{{"rows_left_out":["#)?;
        }
        let (counts, notes, unread_columns) =
            (Counts { dry_run, ..Counts::default() }, BTreeMap::new(), BTreeSet::new());
        Ok(Self { output, total, counts, notes, unread_columns, last_progress: Instant::now() })
    }

    pub(super) fn imported(&mut self, rows: &UserRows, notes: Vec<Note>) {
        self.counts.imported += 1;
        self.counts.sessions += rows.sessions.len() as u64;
        for note in notes {
            match note {
                Note::UnreadColumn(_) if self.unread_columns.len() >= MAX_NAMED_COLUMNS => {}
                Note::UnreadColumn(name) => drop(self.unread_columns.insert(name)),
                note => *self.notes.entry(note).or_default() += 1,
            }
        }
    }

    pub(super) fn already_there(&mut self) {
        self.counts.already_there += 1;
    }

    pub(super) fn left_out(&mut self, place: &str, email: Option<&Email>, why: &Failure) -> Result {
        self.counts.left_out += 1;
        clear_progress();
        if self.output.json {
            let row =
                json!({ "place": place, "email": email, "code": why.code, "detail": why.detail });
            return Ok(write!(
                stdout(),
                "{}\n{row}",
                if self.counts.left_out > 1 { "," } else { "" }
            )?);
        }
        let who = email.map(|email| format!(", {email}")).unwrap_or_default();
        Ok(writeln!(stdout(), "{}", plain(&format!("Left out {place}{who}: {}", why.detail)))?)
    }

    /// One line that is rewritten on a terminal; in a log, a line every few seconds.
    pub(super) fn show_progress(&mut self) {
        let (every, ending) = if stderr().is_terminal() { (100, "\r") } else { (5000, "\n") };
        if self.last_progress.elapsed() >= Duration::from_millis(every) {
            let done = self.counts.imported + self.counts.already_there + self.counts.left_out;
            let _ = write!(
                stderr(),
                "{done} of {} rows ({}%){ending}",
                self.total,
                done * 100 / self.total.max(1)
            );
            self.last_progress = Instant::now();
        }
    }

    pub(super) fn end(self, finished: bool) -> Result<Outcome> {
        clear_progress();
        let Counts { dry_run, imported, sessions, already_there, left_out } = self.counts;
        let notes: Vec<_> =
            self.notes.iter().filter_map(|(note, users)| spell(note, *users)).collect();
        if self.output.json {
            let mut summary = json!(self.counts);
            (summary["finished"], summary["notes"]) = (finished.into(), notes.into());
            summary["columns_not_imported"] = json!(self.unread_columns);
            writeln!(stdout(), "],{}", summary.to_string().trim_start_matches('{'))?;
        } else {
            let verb = if dry_run { "Would import" } else { "Imported" };
            let with = if sessions > 0 {
                format!(" with {}", count(sessions, "session"))
            } else {
                String::new()
            };
            writeln!(
                stdout(),
                "{verb} {}{with}; {already_there} already there; {left_out} left out.",
                count(imported, "user")
            )?;
            let columns = Vec::from_iter(self.unread_columns).join(", ");
            let columns = Some(format!("Columns that have no extra field to go to: {columns}."))
                .filter(|_| !columns.is_empty());
            notes
                .into_iter()
                .chain(columns)
                .try_for_each(|note| writeln!(stdout(), "{}", plain(&note)))?;
        }
        Ok(if left_out > 0 { Outcome::Attention } else { Outcome::Done })
    }
}

fn clear_progress() {
    if stderr().is_terminal() {
        let _ = write!(stderr(), "\x1b[K");
    }
}

fn spell(note: &Note, users: u64) -> Option<String> {
    let users = count(users, "user");
    Some(match note {
        Note::NeedsFeature(feature) => {
            format!("Build the app with the `{feature}` feature, or {users} cannot sign in.")
        }
        Note::NeedsTotp => {
            format!("Turn on the app's `totp` feature and setting, or {users} cannot sign in.")
        }
        Note::NoPassword => format!("With no password: {users}."),
        Note::SecondFactorDropped => format!("Without their second factor: {users}."),
        Note::PictureDropped => {
            format!("Without their picture, which is not an http or https URL: {users}.")
        }
        Note::UnreadColumn(_) => return None,
    })
}
