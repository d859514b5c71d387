//! A table with a header, which may stand below a title and use any of the usual separators.

use std::io::{BufRead, Read};

use aura_core::PasswordHash;
use aura_strategy_password::{HashSupport, hash_support};
use csv::{ReaderBuilder, StringRecord};

use super::quotes::{CheckedQuotes, UNCLOSED};
use super::{Content, Record, Sink};
use crate::failure::{Failure, Result};
use crate::import::columns::{Columns, Meaning};
use crate::import::row::{Row, flag, key};

pub(in crate::import) const NO_ADDRESSES: &str = "Aura needs an email address for each user; \
    export a column with them, as by `SELECT id, email, password_hash FROM users`, or name it with --map COLUMN=email";

const SEPARATORS: [u8; 4] = *b",;\t|";
const MAX_TITLE_LINES: usize = 30;
const MAX_HEADER_BYTES: u64 = 64 * 1024;
/// How databases write no value.
const NULLS: [&str; 3] = ["NULL", "null", "\\N"];

/// The first lines of a file, among which its table begins.
pub(super) struct Head(Vec<String>);

struct Header(Vec<String>);

pub(super) fn read(mut text: impl BufRead, columns: &Columns, sink: Sink<'_>) -> Result {
    let head = Head::read(&mut text)?;
    let has =
        |names: &[String], wanted| names.iter().any(|name| columns.meaning_of(name) == wanted);
    let is_header = |names: &[String]| {
        !names.iter().any(|name| name.contains('@'))
            && (has(names, Meaning::Email) || has(names, Meaning::Username))
    };
    // A title may have the word "email" in it, so a line that also names the hashes comes first.
    let found = head.find(|names| is_header(names) && has(names, Meaning::Hash));
    let found = found
        .or_else(|| head.find(|names| is_header(names) && names.len() > 1))
        .or_else(|| head.find(is_header));
    let missing = || {
        Failure::source(format!(
            "no header names an `email` column in the first {MAX_TITLE_LINES} lines. {NO_ADDRESSES}"
        ))
    };
    let (line, separator, names) = found.ok_or_else(missing)?;
    let header = Header(names).checked()?;
    records(head.from(line + 1).chain(text), separator, line + 1, &mut |place, cells| {
        if cells.iter().map(tidy).eq(&header.0) {
            Ok(())
        } else {
            sink(Record { place, content: header.row(cells) })
        }
    })
}

/// The rows that are not blank, each with its place. `line` is the number of the first.
pub(super) fn records(
    text: impl Read,
    separator: u8,
    line: u64,
    take: &mut dyn FnMut(String, &StringRecord) -> Result,
) -> Result {
    let text = CheckedQuotes::new(text, separator, line);
    let (mut reader, mut cells) = (reader(separator, text), StringRecord::new());
    let unreadable = |error: csv::Error| Failure::source(error.to_string());
    while reader.read_record(&mut cells).map_err(unreadable)? {
        // A table that was pasted from a chat ends with a Markdown code fence.
        if cells.iter().all(|cell| cell.trim().is_empty()) || cells.as_slice().trim() == "```" {
            continue;
        }
        // The reader skips blank lines silently, so a row's line number is computed from where it
        // ends.
        let inner_lines = cells.as_slice().matches('\n').count() as u64;
        let place = format!("line {}", line + reader.position().line() - 2 - inner_lines);
        if cells.iter().any(|cell| holds_rows(cell, separator)) {
            return Err(Failure::source(UNCLOSED).at(place));
        }
        take(place, &cells)?;
    }
    Ok(())
}

/// Whether a cell has swallowed other rows. Two stray quotation marks can still make valid CSV, but
/// a real multi-line cell never contains a password hash.
fn holds_rows(cell: &str, separator: u8) -> bool {
    let is_hash = |piece: &str| hash_support(&PasswordHash::new(piece.trim())) != HashSupport::None;
    cell.contains('\n') && cell.split(['\n', char::from(separator)]).any(is_hash)
}

/// The last line is given an ending, so that it is counted like the others.
fn reader(separator: u8, text: impl std::io::Read) -> csv::Reader<impl std::io::Read> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.chain(&b"\n"[..]))
}

/// Trims a cell. The csv crate keeps quotation marks that follow a space, so those are removed
/// here.
pub(super) fn tidy(cell: &str) -> &str {
    let quoted = cell.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    quoted.filter(|_| cell.starts_with(' ')).unwrap_or(cell).trim()
}

/// A cell's value, which is empty where a database wrote that there is none.
pub(super) fn cell(text: &str) -> &str {
    Some(tidy(text)).filter(|text| !NULLS.contains(text)).unwrap_or_default()
}

impl Head {
    /// Reads the first lines. It stops early at the end of the file, or inside a line that is too
    /// long.
    pub(super) fn read(text: &mut impl BufRead) -> Result<Self> {
        let mut lines = Vec::<String>::new();
        while lines.len() < MAX_TITLE_LINES && lines.last().is_none_or(|line| line.ends_with('\n'))
        {
            let mut line = Vec::new();
            text.by_ref().take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)?;
            // The byte limit may fall inside a multi-byte character.
            while str::from_utf8(&line).is_err()
                && text.by_ref().take(1).read_to_end(&mut line)? > 0
            {}
            lines.push(String::from_utf8_lossy(&line).into_owned());
        }
        match lines.first().is_some_and(|line| line.len() as u64 >= MAX_HEADER_BYTES) {
            true => Err(Failure::source("line 1 is too long to be a title or a header")),
            false => Ok(Self(lines)),
        }
    }

    /// The number of the first line whose cells pass this test under some separator, that
    /// separator, and the cells.
    pub(super) fn find(&self, test: impl Fn(&[String]) -> bool) -> Option<(u64, u8, Vec<String>)> {
        (1..).zip(&self.0).filter(|(_, line)| (line.len() as u64) < MAX_HEADER_BYTES).find_map(
            |(number, line)| {
                SEPARATORS.into_iter().find_map(|separator| {
                    let cells = reader(separator, line.as_bytes()).records().next()?.ok()?;
                    let cells: Vec<_> = cells.iter().map(|name| tidy(name).to_owned()).collect();
                    test(&cells).then_some((number, separator, cells))
                })
            },
        )
    }

    pub(super) fn from(&self, line: u64) -> impl Read {
        std::io::Cursor::new(
            self.0.iter().skip(line as usize - 1).map(String::as_str).collect::<String>(),
        )
    }
}

impl Header {
    fn checked(self) -> Result<Self> {
        let keys: Vec<_> = self.0.iter().map(|name| key(name)).collect();
        match (0..keys.len()).find(|&at| !keys[at].is_empty() && keys[..at].contains(&keys[at])) {
            Some(at) => {
                Err(Failure::source(format!("the header has the column `{}` twice", self.0[at])))
            }
            None => Ok(self),
        }
    }

    fn row(&self, cells: &StringRecord) -> Content {
        let (found, wanted) = (
            cells.len(),
            self.0.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1),
        );
        if found < wanted || cells.iter().skip(wanted).any(|cell| !tidy(cell).is_empty()) {
            let advice = if found < wanted {
                ""
            } else {
                "; a value with a separator in it needs quotation marks"
            };
            return Content::Unreadable(format!(
                "the row has {found} cells and the header {wanted}{advice}"
            ));
        }
        // Auth0 puts an apostrophe before all its text, to keep spreadsheets from reading it as a
        // formula.
        let is_marked = |text: &str| text.starts_with('\'');
        let is_text = |text: &&str| {
            !text.is_empty()
                && flag(text).is_none()
                && !text.starts_with(|c: char| c.is_ascii_digit())
        };
        let has_marks = cells.iter().map(cell).any(|text| is_marked(text) && text.contains('@'))
            && (cells.iter().map(cell).filter(is_text).all(is_marked)
                || cells.iter().any(|text| is_marked(text) && text.contains('|')));
        let mut row = Row::default();
        for (name, text) in
            self.0.iter().zip(cells.iter().map(cell)).filter(|(name, _)| !name.is_empty())
        {
            row.push(name, text.strip_prefix('\'').filter(|_| has_marks).unwrap_or(text));
        }
        row.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HASH_OF_ADA: &str = "$2b$06$UD6stDdzwrcoVduBXGL6E.dOLROiAh8qNkpesyBRnUMfgX13eYLuC";

    /// Each record's place, and its name or else its fault.
    fn names(text: &str) -> Result<Vec<(String, String)>> {
        let mut found = Vec::new();
        read(text.as_bytes(), &Columns::default(), &mut |Record { place, content }| {
            found.push((
                place,
                match content {
                    Content::Foreign(person) => {
                        person.user.text(&["name"]).unwrap_or_default().to_owned()
                    }
                    _ => "unreadable".to_owned(),
                },
            ));
            Ok(())
        })?;
        Ok(found)
    }

    #[test]
    fn any_name_reads_back_at_its_line_whatever_surrounds_it() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..500 {
            let separator = char::from(rng.choice(SEPARATORS).unwrap());
            let title = rng.choice(["", "Users, by e-mail\n\n", "sep=;\n"]).unwrap();
            let (mut text, mut expected) =
                (format!("{title} E-Mail{separator}NAME {separator}Password Hash"), Vec::new());
            for _ in 0..rng.usize(..6) {
                text += &"\n".repeat(rng.usize(1..4));
                let pieces = (0..rng.usize(..5)).filter_map(|_| {
                    rng.choice(["\"", ",", ";", "\t", "\n", "é", "\nb@x.test,1,2"])
                });
                let name = format!("A{}z", pieces.collect::<String>());
                expected.push((format!("line {}", text.matches('\n').count() + 1), name.clone()));
                text +=
                    &format!("a@x.test{separator}\"{}\"{separator}h", name.replace('"', "\"\""));
            }
            text += rng.choice(["", "\n", "\n\n"]).unwrap();
            assert_eq!(names(&text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn a_row_whose_cells_have_slipped_is_not_read() {
        let text = "email,password_hash,name\na@x.test,$argon2id$v=19$m=1,t=2,Ada\nb@x.test\nc@x.test,h,Cy,,\n";
        let found: Vec<_> = names(text).unwrap().into_iter().map(|(_, name)| name).collect();
        assert_eq!(found, ["unreadable", "unreadable", "Cy"]);
    }

    #[test]
    fn what_would_lose_rows_or_passwords_stops_the_import() {
        for (text, cause) in [
            ("email,password_hash,note\na@x.test,h,\"open\nb@x.test,h,lost\n", "not closed"),
            (
                "email,name,password_hash\na@x.test,\"Ada,h\nb@x.test,\"Bob\",h\n",
                "line 2: a quotation",
            ),
            (
                &format!(
                    "email,name,password_hash\na@x.test,\"Ada,{HASH_OF_ADA}\nb@x.test,Bob\",h\n"
                ),
                "line 2: a quotation",
            ),
            (&format!("email,password_hash\n\n{}", "x".repeat(2 << 20)), "line 3: the row is over"),
            (&format!("email,password_hash,{}\n", "x".repeat(200_000)), "too long"),
            ("email,password_hash,Email\n", "`Email` twice"),
            ("a@x.test,h\n", "no header"),
            ("", "no header"),
        ] {
            assert!(names(text).unwrap_err().detail.contains(cause), "{text}");
        }
    }
}
