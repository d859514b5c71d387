//! Detects a file that is not of the kind that `--from` names, and reports one error that says how
//! to export a correct one.

use std::fs::File;
use std::io::{self, Read, Seek};

use crate::failure::{Failure, Result};
use crate::import::columns::{Columns, Meaning};

const HEAD_BYTES: u64 = 64 * 1024;
const DUMP_LINES: [&str; 8] = [
    "-- PostgreSQL database dump",
    "-- MySQL dump",
    "-- MariaDB dump",
    "-- phpMyAdmin SQL Dump",
    "INSERT INTO ",
    "CREATE TABLE ",
    "COPY ",
    "PRAGMA ",
];
const FROM_A_DATABASE: &str = "import straight from the database with --from table URL, or write a CSV with \
    `psql -c \"\\copy (SELECT * FROM users) TO 'users.csv' CSV HEADER\"` or `sqlite3 -csv -header app.db 'SELECT * FROM users'`";

pub(super) fn check_not_a_database(mut file: &File) -> Result {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(16).read_to_end(&mut start)?;
    match &start[..] {
        b"SQLite format 3\0" => {
            Err(Failure::source("the file is a SQLite database; use --from table"))
        }
        [b'P', b'G', b'D', b'M', b'P', ..] => Err(dump()),
        _ => Ok(()),
    }
}

fn dump() -> Failure {
    Failure::source(format!("the file is an SQL dump; {FROM_A_DATABASE}"))
}

/// Says whether the text is JSON. A fault in its encoding is left for the reader to report.
pub(super) fn is_json(text: impl Read) -> Result<bool> {
    let mut head = Vec::new();
    if text.take(HEAD_BYTES).read_to_end(&mut head).is_ok() && head.trim_ascii().is_empty() {
        return Err(Failure::source("the file is empty"));
    }
    let head = String::from_utf8_lossy(&head);
    let mut lines = head
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with(['`', '#', '/', '*']))
        .peekable();
    let is_json = lines.peek().is_some_and(|line| {
        line.starts_with(['{', '[']) && !line[1..].starts_with(char::is_alphanumeric)
    });
    let mut before_any_user =
        lines.take_while(|line| !line.contains('@') || line.starts_with("INSERT"));
    match !is_json
        && before_any_user.any(|line| DUMP_LINES.iter().any(|start| line.starts_with(start)))
    {
        true => Err(dump()),
        false => Ok(is_json),
    }
}

/// Rejects a CSV file with a binary column. Its bytes look like another text encoding, and decoding
/// the file that way would corrupt every name.
pub(super) fn check_no_binary_column(mut file: &File, columns: &Columns) -> Result {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(HEAD_BYTES).read_to_end(&mut start)?;
    let header = start.split(|byte| *byte == b'\n').next().unwrap_or_default();
    // A first line with zeros is UTF-16.
    if header.contains(&0) {
        return Ok(());
    }
    let separator =
        b",;\t|".iter().max_by_key(|mark| header.iter().filter(|byte| byte == mark).count());
    file.rewind()?;
    let mut reader = csv::ReaderBuilder::new()
        .flexible(true)
        .delimiter(*separator.unwrap_or(&b','))
        .from_reader(Rows { file, bytes: 0 });
    let (names, mut cells) =
        (reader.byte_headers().cloned().unwrap_or_default(), csv::ByteRecord::new());
    while reader.read_byte_record(&mut cells).unwrap_or(false) {
        reader.get_mut().bytes = 0;
        for (name, cell) in
            names.iter().zip(&cells).filter(|(_, cell)| str::from_utf8(cell).is_err())
        {
            let name = String::from_utf8_lossy(name);
            let is_id = || {
                columns.meaning_of(&name) == Meaning::Id
                    || ["pid", "uuid", "guid"].contains(&&*name)
            };
            if cell.iter().any(|byte| byte.is_ascii_control() && !b"\t\r\n\x1b".contains(byte))
                || (cell.len() == 16 && is_id())
            {
                return Err(Failure::source(format!(
                    "the column `{name:.64}` is binary, which CSV cannot hold; import straight from the database with --from table, \
                     or export that column as text, as in `SELECT hex({name:.64}) AS {name:.64}, …`"
                )));
            }
        }
    }
    Ok(())
}

/// Ends the search in a row that is too long, which the reader then reports.
struct Rows<'a> {
    file: &'a File,
    bytes: usize,
}

impl Read for Rows<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.bytes > super::quotes::MAX_ROW_BYTES {
            Ok(0)
        } else {
            self.file.read(buffer).inspect(|read| self.bytes += read)
        }
    }
}
