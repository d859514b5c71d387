//! Streams the values of a JSON file: JSON Lines, an array, concatenated indented objects, or a
//! list inside an object.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufRead, Read};

use serde::Deserializer;
use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::lenient::Lenient;
use crate::failure::{Failure, Result};
use crate::import::row::key;

const MAX_RECORD_BYTES: u64 = 16 << 20;
const START_BYTES: u64 = 64 * 1024;
/// The keys under which an object holds a file's users.
const LISTS: [&str; 6] = ["users", "data", "rows", "results", "records", "items"];

/// A value's place, and the value or why it cannot be read.
type Sink<'a> = &'a mut dyn FnMut(String, Result<Value, String>) -> Result;

pub(super) fn read(text: impl BufRead, sink: Sink<'_>) -> Result {
    read_values(text, false, sink)
}

/// Like `read`, but also unwraps an object that holds the list of users, such as
/// `{"users": [...]}`.
pub(super) fn read_users(text: impl BufRead, sink: Sink<'_>) -> Result {
    read_values(text, true, sink)
}

fn read_values(text: impl BufRead, opens_lists: bool, sink: Sink<'_>) -> Result {
    let (mut text, mut start) = (Lenient::new(text), Vec::new());
    (&mut text).take(START_BYTES).read_to_end(&mut start)?;
    let (first_line, more) = match start.trim_ascii_start().iter().position(|byte| *byte == b'\n') {
        Some(end) => (start.trim_ascii_start()[..end].trim_ascii_end(), true),
        None => (start.trim_ascii(), false),
    };
    let has = |word: &str| first_line.windows(word.len()).any(|window| window == word.as_bytes());
    let may_hold_list = opens_lists
        && (LISTS.iter().chain(&["realm"]).any(|name| has(&format!("\"{name}\""))) || !more);
    let is_lines = !may_hold_list
        && !first_line.starts_with(b"[")
        && !matches!(first_line.last(), Some(b'{' | b'[' | b','));
    let whole = start.chain(text);
    if is_lines {
        return lines(whole, sink);
    }
    let (records, bytes) = (Cell::new(0), Cell::new(0));
    let mut parser = serde_json::Deserializer::from_reader(Bounded {
        text: whole,
        records: &records,
        bytes: &bytes,
    });
    let mut stream =
        Stream { sink, records: &records, bytes: &bytes, opens_lists, realm: None, failure: None };
    // Several values may follow one another, as when files or pages were joined.
    while parser.end().is_err() {
        Records(&mut stream)
            .deserialize(&mut parser)
            .map_err(|error| stream.failure.take().unwrap_or_else(|| broken(error)))?;
    }
    Ok(())
}

/// Limits the size of one record, such as a whole file's users in a single object.
struct Bounded<'a, R> {
    text: R,
    /// How many records have ended, and the bytes read since.
    records: &'a Cell<u64>,
    bytes: &'a Cell<u64>,
}

impl<R: Read> Read for Bounded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.bytes.get() >= MAX_RECORD_BYTES {
            let number = self.records.get() + 1;
            let why = format!("record {number} is over 16 MiB; each user needs a record");
            return Err(io::Error::new(io::ErrorKind::InvalidData, why));
        }
        self.text.read(buffer).inspect(|read| self.bytes.set(self.bytes.get() + *read as u64))
    }
}

/// serde_json's syntax errors give a position and quote nothing.
fn broken(error: serde_json::Error) -> Failure {
    match error.is_io() {
        true => io::Error::from(error).into(),
        false => Failure::source(format!("the file is not valid JSON: {error}")),
    }
}

fn lines(mut text: impl BufRead, sink: Sink<'_>) -> Result {
    for number in 1_u64.. {
        let mut line = Vec::new();
        match (&mut text).take(MAX_RECORD_BYTES).read_until(b'\n', &mut line)? as u64 {
            0 => break,
            MAX_RECORD_BYTES => {
                return Err(Failure::source(format!(
                    "line {number} is over 16 MiB; each user needs a line"
                )));
            }
            _ => {}
        }
        // Files that were joined can have a byte-order mark in the middle.
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{feff}').trim();
        if !line.is_empty() {
            let value = serde_json::from_str(line)
                .map_err(|error| format!("not valid JSON, at column {}", error.column()));
            sink(format!("line {number}"), value)?;
        }
    }
    Ok(())
}

struct Stream<'a> {
    sink: Sink<'a>,
    records: &'a Cell<u64>,
    bytes: &'a Cell<u64>,
    opens_lists: bool,
    /// The Keycloak realm whose users have been read.
    realm: Option<Value>,
    /// Why the sink stopped, which serde cannot carry.
    failure: Option<Failure>,
}

impl Stream<'_> {
    fn take<E: Error>(&mut self, value: Value) -> Result<(), E> {
        self.records.set(self.records.get() + 1);
        self.bytes.set(0);
        let taken = (self.sink)(format!("record {}", self.records.get()), Ok(value));
        taken.map_err(|failure| self.stop(failure))
    }

    fn stop<E: Error>(&mut self, failure: Failure) -> E {
        self.failure = Some(failure);
        E::custom("stopped")
    }
}

/// A record, or a list of them.
struct Records<'a, 'b>(&'a mut Stream<'b>);

impl<'de> DeserializeSeed<'de> for Records<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Records<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(Records(self.0))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let (mut fields, mut has_list) = (Map::new(), false);
        while let Some(name) = entries.next_key::<String>()? {
            let is_user = || {
                fields
                    .keys()
                    .map(|name| key(name))
                    .any(|key| ["email", "username", "password", "passwordhash"].contains(&&*key))
            };
            let is_list = name == "users"
                || (LISTS.contains(&&*name)
                    && !fields.contains_key("id")
                    && self.0.records.get() == 0);
            if self.0.opens_lists && is_list && !is_user() {
                let before = self.0.records.get();
                has_list = entries.next_value_seed(Records(self.0)).map(|()| true)?;
                let realm = fields.get("realm").filter(|_| self.0.records.get() > before);
                if realm
                    .is_some_and(|realm| self.0.realm.get_or_insert_with(|| realm.clone()) != realm)
                {
                    return Err(self.0.stop(Failure::source("the export has the users of several realms; export one, with `--realm NAME`")));
                }
            } else {
                fields.insert(name, entries.next_value()?);
            }
        }
        let is_bare_realm = self.0.opens_lists
            && fields.contains_key("realm")
            && !fields.keys().any(|name| matches!(&*key(name), "email" | "username"));
        if has_list || is_bare_realm { Ok(()) } else { self.0.take(fields.into()) }
    }

    // Anything else is handed on as null, to be reported without being quoted.
    fn visit_str<E: Error>(self, _: &str) -> Result<(), E> {
        self.visit_unit()
    }

    fn visit_bool<E: Error>(self, _: bool) -> Result<(), E> {
        self.visit_unit()
    }

    fn visit_i64<E: Error>(self, _: i64) -> Result<(), E> {
        self.visit_unit()
    }

    fn visit_u64<E: Error>(self, _: u64) -> Result<(), E> {
        self.visit_unit()
    }

    fn visit_f64<E: Error>(self, _: f64) -> Result<(), E> {
        self.visit_unit()
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        self.0.take(Value::Null)
    }
}
