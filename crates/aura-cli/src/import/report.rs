//! Says what an import did. Rows that are left out are printed as they are met, in JSON too, so
//! that a source full of them takes no memory.

use std::collections::BTreeMap;
use std::io::{Write, stdout};

use aura_backend_sqlx::bulk::UserRows;
use aura_core::Email;
use serde::Serialize;
use serde_json::json;

use super::convert::Note;
use super::progress::Progress;
use crate::Outcome;
use crate::failure::{Failure, Result};
use crate::output::{Output, count, plain};

/// A limit is needed because each provider name in the source adds its own note.
const MAX_NOTES: usize = 200;

pub(super) struct Report {
    output: Output,
    counts: Counts,
    notes: BTreeMap<Note, u64>,
    progress: Progress,
}

#[derive(Default, Serialize)]
struct Counts {
    dry_run: bool,
    imported: u64,
    sessions: u64,
    already_there: u64,
    left_out: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    plugin_rows: Option<u64>,
}

impl Report {
    pub(super) fn begin(output: Output, total: u64, dry_run: bool) -> Result<Self> {
        if output.json {
            write!(stdout(), r#"{{"rows_left_out":["#)?;
        }
        let (counts, progress) = (
            Counts { dry_run, ..Counts::default() },
            Progress::new(if dry_run { "Trying" } else { "Importing" }, Some(total)),
        );
        Ok(Self { output, counts, notes: BTreeMap::new(), progress })
    }

    pub(super) fn imported(&mut self, rows: &UserRows, notes: Vec<Note>) {
        self.counts.imported += 1;
        self.counts.sessions += rows.sessions.len() as u64;
        for note in notes {
            if self.notes.len() < MAX_NOTES
                || !matches!(note, Note::NeedsProvider(_))
                || self.notes.contains_key(&note)
            {
                *self.notes.entry(note).or_default() += 1;
            }
        }
    }

    pub(super) fn records(&mut self, stored: usize) {
        *self.counts.plugin_rows.get_or_insert(0) += stored as u64;
    }

    pub(super) fn already_there(&mut self) {
        self.counts.already_there += 1;
    }

    pub(super) fn left_out(&mut self, place: &str, email: Option<&Email>, why: &Failure) -> Result {
        self.counts.left_out += 1;
        self.progress.clear();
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

    pub(super) fn show_progress(&mut self) {
        self.progress.show(self.counts.imported + self.counts.already_there + self.counts.left_out);
    }

    /// `remarks` are about the source as a whole.
    pub(super) fn end(
        self,
        finished: bool,
        unused_columns: &[String],
        remarks: Vec<String>,
    ) -> Result<Outcome> {
        self.progress.clear();
        let Counts { dry_run, imported, sessions, already_there, left_out, plugin_rows } =
            self.counts;
        let notes: Vec<_> =
            self.notes.iter().map(|(note, users)| spell(note, *users)).chain(remarks).collect();
        if self.output.json {
            let mut summary = json!(self.counts);
            (summary["finished"], summary["notes"]) = (finished.into(), notes.into());
            summary["columns_not_imported"] = json!(unused_columns);
            writeln!(stdout(), "],{}", summary.to_string().trim_start_matches('{'))?;
        } else {
            let verb = if dry_run { "Would import" } else { "Imported" };
            let with = if sessions > 0 {
                format!(" with {}", count(sessions, "session"))
            } else {
                String::new()
            };
            let up_to = if dry_run { "up to " } else { "" };
            let rows =
                plugin_rows.map(|rows| format!(", and {up_to}{}", count(rows, "plugin row")));
            let with = with + &rows.unwrap_or_default();
            writeln!(
                stdout(),
                "{verb} {}{with}; {already_there} already there; {left_out} left out.",
                count(imported, "user")
            )?;
            let columns = unused_columns.join(", ");
            let columns = Some(format!("Columns that were not imported: {columns}."))
                .filter(|_| !columns.is_empty());
            notes
                .into_iter()
                .chain(columns)
                .try_for_each(|note| writeln!(stdout(), "{}", plain(&note)))?;
        }
        Ok(if left_out > 0 { Outcome::Attention } else { Outcome::Done })
    }
}

fn spell(note: &Note, users: u64) -> String {
    let users = count(users, "user");
    match note {
        Note::NeedsFeature(feature) => {
            format!("Build the app with the `{feature}` feature, or {users} cannot sign in.")
        }
        Note::NeedsTotp => {
            format!("Turn on the app's `totp` feature and setting, or {users} cannot sign in.")
        }
        Note::NeedsProvider(name) => {
            format!("Linked to `{name}`, which the app needs as a provider of that name: {users}.")
        }
        Note::MayNeedPepper => {
            format!(
                "With Argon2, which needs AURA_LEGACY_PEPPER if it had a secret key (--check finds out): {users}."
            )
        }
        Note::NoPassword => format!("With no password: {users}."),
        Note::PasswordExpired => format!(
            "Without their password, which had to be changed, and which a reset replaces: {users}."
        ),
        Note::Disabled => format!("Disabled, until you enable them: {users}."),
        Note::EndOfAccessDropped => {
            format!("With access that was to end later, and now does not: {users}.")
        }
        Note::ActionDropped => format!(
            "No longer made to set up a second factor, accept terms or update their profile: {users}."
        ),
        Note::SecondFactorDropped => format!("Without their second factor: {users}."),
        Note::SecondFactorUnfinished => format!(
            "With a TOTP seed that was switched off or never confirmed, and so without it: {users}."
        ),
        Note::LinkDropped => {
            format!("Without a link to a provider, which could not be read: {users}.")
        }
        Note::PictureDropped => {
            format!("Without their picture, which is not an http or https URL: {users}.")
        }
        Note::SignUpTimeDropped => {
            format!("With today as their sign-up time, since theirs could not be read: {users}.")
        }
    }
}
