//! Streams the values of a JSON file, be they lines, an array, or indented objects in a row.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufRead, Read};

use serde::Deserializer;
use serde::de::{Error, SeqAccess, Visitor};
use serde_json::Value;

use crate::failure::{Failure, Result};

const MAX_RECORD_BYTES: u64 = 16 << 20;

/// A value's place, and the value or why it cannot be read.
type Sink<'a> = &'a mut dyn FnMut(String, Result<Value, String>) -> Result;

pub(super) fn read(mut text: impl BufRead, sink: Sink<'_>) -> Result {
    let mut start = Vec::new();
    (&mut text).take(4096).read_to_end(&mut start)?;
    let first_line =
        start.trim_ascii_start().split(|byte| *byte == b'\n').next().unwrap_or_default();
    let whole = start.chain(text);
    let is_array = match first_line.trim_ascii_end() {
        [b'[', ..] => true,
        b"{" => false,
        _ => return lines(whole, sink),
    };
    let (records, bytes) = (Cell::new(0), Cell::new(0));
    let text = Bounded { text: whole, records: &records, bytes: &bytes };
    let mut take = |value| {
        records.set(records.get() + 1);
        bytes.set(0);
        sink(format!("record {}", records.get()), Ok(value))
    };
    if is_array {
        return array(text, &mut take);
    }
    let mut values = serde_json::Deserializer::from_reader(text).into_iter();
    values.try_for_each(|value| take(value.map_err(broken)?))
}

/// Refuses to read on in a record that is too large, such as a whole file's users in one object.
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

fn array(text: impl Read, take: &mut dyn FnMut(Value) -> Result) -> Result {
    struct Items<'a, 'b>(&'a mut dyn FnMut(Value) -> Result, &'b mut Result);

    impl<'de> Visitor<'de> for Items<'_, '_> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
            while let Some(item) = items.next_element()? {
                *self.1 = self.0(item);
                self.1.as_ref().map_err(|_| A::Error::custom("stopped"))?;
            }
            Ok(())
        }
    }

    let (mut parser, mut taken) = (serde_json::Deserializer::from_reader(text), Ok(()));
    let parsed = parser.deserialize_seq(Items(take, &mut taken)).and_then(|()| parser.end());
    taken.and(parsed.map_err(broken))
}
