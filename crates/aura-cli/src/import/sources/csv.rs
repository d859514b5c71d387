//! A table with a header, which may stand below a title and use any of the usual separators.

use std::io::{BufRead, Read};

use aura_core::PasswordHash;
use aura_strategy_password::{HashSupport, hash_support};

use csv::{ReaderBuilder, StringRecord};

use super::quotes::{CheckedQuotes, UNCLOSED};
use super::{Content, Record, Sink};
use crate::failure::{Failure, Result};
use crate::import::row::{EMAIL, HASH, Row, key};

const SEPARATORS: [u8; 4] = *b",;\t|";
const MAX_TITLE_LINES: u64 = 30;
/// The title and the header together.
const MAX_HEAD_BYTES: u64 = 16 * 1024;
/// How databases write no value.
const NULLS: [&str; 3] = ["NULL", "null", "\\N"];

struct Header {
    names: Vec<String>,
    separator: u8,
    line: u64,
}

pub(super) fn read(mut text: impl BufRead, sink: Sink<'_>) -> Result {
    let header = Header::find(&mut text)?;
    let text = CheckedQuotes::new(text, header.separator, header.line + 1);
    let (mut reader, mut cells) = (reader(header.separator, text), StringRecord::new());
    let unreadable = |error: csv::Error| Failure::source(error.to_string());
    while reader.read_record(&mut cells).map_err(unreadable)? {
        if cells.iter().all(|cell| cell.trim().is_empty())
            || cells.iter().map(tidy).eq(&header.names)
        {
            continue;
        }
        // Blank lines are skipped unseen, so a row is placed by where it ends.
        let inner_lines = cells.as_slice().matches('\n').count() as u64;
        let place = format!("line {}", header.line + reader.position().line() - 1 - inner_lines);
        if cells.iter().any(|cell| header.holds_rows(cell)) {
            return Err(Failure::source(UNCLOSED).at(place));
        }
        sink(Record { place, content: header.row(&cells) })?;
    }
    Ok(())
}

/// The last line is given an ending, so that it is counted like the others.
fn reader(separator: u8, text: impl std::io::Read) -> csv::Reader<impl std::io::Read> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.chain(&b"\n"[..]))
}

/// After a space, a quotation mark is taken for part of the cell.
fn tidy(cell: &str) -> &str {
    let quoted = cell.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    quoted.filter(|_| cell.starts_with(' ')).unwrap_or(cell).trim()
}

impl Header {
    fn find(text: &mut impl BufRead) -> Result<Self> {
        let has =
            |names: &[String], keys: &[&str]| names.iter().any(|name| keys.contains(&&*key(name)));
        let mut lacking = "no header names an `email` column in the first 30 lines";
        for (line, content) in (1..=MAX_TITLE_LINES).zip(text.take(MAX_HEAD_BYTES).lines()) {
            let content = content?;
            if content.len() as u64 >= MAX_HEAD_BYTES / 2 {
                return Err(Failure::source(format!(
                    "line {line} is too long to be a title or a header"
                )));
            }
            for separator in SEPARATORS {
                let cells =
                    reader(separator, content.as_bytes()).records().next().and_then(Result::ok);
                let names: Vec<_> =
                    cells.iter().flatten().map(|name| tidy(name).to_owned()).collect();
                match (has(&names, EMAIL), has(&names, HASH)) {
                    (true, true) => return Self { names, separator, line }.checked(),
                    // Users imported without their passwords could not be given them by another run.
                    (true, false) => {
                        lacking = "the header has no `password_hash` column; rename the one with the hashes, or add an empty one"
                    }
                    _ => {}
                }
            }
        }
        Err(Failure::source(lacking))
    }

    fn checked(self) -> Result<Self> {
        let keys: Vec<_> = self.names.iter().map(|name| key(name)).collect();
        match (0..keys.len()).find(|&at| !keys[at].is_empty() && keys[..at].contains(&keys[at])) {
            Some(at) => Err(Failure::source(format!(
                "the header has the column `{}` twice",
                self.names[at]
            ))),
            None => Ok(self),
        }
    }

    /// Two stray quotation marks can make valid CSV, but no text of several lines holds a hash.
    fn holds_rows(&self, cell: &str) -> bool {
        let is_hash =
            |piece: &str| hash_support(&PasswordHash::new(piece.trim())) != HashSupport::None;
        cell.contains('\n') && cell.split(['\n', char::from(self.separator)]).any(is_hash)
    }

    fn row(&self, cells: &StringRecord) -> Content {
        let (found, wanted) = (
            cells.len(),
            self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1),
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
        let mut row = Row::default();
        for (name, cell) in
            self.names.iter().zip(cells.iter().map(tidy)).filter(|(name, _)| !name.is_empty())
        {
            row.push(name, if NULLS.contains(&cell) { "" } else { cell });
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
        read(text.as_bytes(), &mut |Record { place, content }| {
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
            ("email,pw\na@x.test,h\n", "no `password_hash`"),
            ("email,password_hash,Email\n", "`Email` twice"),
            ("a@x.test,h\n", "no header"),
            ("", "no header"),
        ] {
            assert!(names(text).unwrap_err().detail.contains(cause), "{text}");
        }
    }
}
