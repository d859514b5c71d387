//! Streams the values of a JSON file, be they lines, an array, or indented objects in a row.

use std::fmt;
use std::io::{BufRead, Read};

use serde::Deserializer;
use serde::de::{Error, SeqAccess, Visitor};
use serde_json::Value;

use crate::failure::{Failure, Result};

const MAX_LINE_BYTES: u64 = 16 << 20;

/// A value's place, and the value or why it cannot be read.
type Sink<'a> = &'a mut dyn FnMut(String, Result<Value, String>) -> Result;

pub(super) fn read(mut text: impl BufRead, sink: Sink<'_>) -> Result {
    let mut start = Vec::new();
    (&mut text).take(4096).read_to_end(&mut start)?;
    let first_line =
        start.trim_ascii_start().split(|byte| *byte == b'\n').next().unwrap_or_default();
    let whole = start.chain(text);
    match first_line.trim_ascii_end() {
        [b'[', ..] => array(whole, sink),
        b"{" => {
            let values = serde_json::Deserializer::from_reader(whole).into_iter();
            (1..)
                .zip(values)
                .try_for_each(|(n, value)| sink(format!("record {n}"), Ok(value.map_err(broken)?)))
        }
        _ => lines(whole, sink),
    }
}

/// serde_json's syntax errors give a position and quote nothing.
fn broken(error: serde_json::Error) -> Failure {
    match error.is_io() {
        true => std::io::Error::from(error).into(),
        false => Failure::source(format!("the file is not valid JSON: {error}")),
    }
}

fn lines(mut text: impl BufRead, sink: Sink<'_>) -> Result {
    for number in 1_u64.. {
        let mut line = Vec::new();
        match (&mut text).take(MAX_LINE_BYTES).read_until(b'\n', &mut line)? as u64 {
            0 => break,
            MAX_LINE_BYTES => {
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

fn array(text: impl Read, sink: Sink<'_>) -> Result {
    struct Items<'a, 'b>(Sink<'a>, &'b mut Result);

    impl<'de> Visitor<'de> for Items<'_, '_> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
            for number in 1_u64.. {
                let Some(item) = items.next_element()? else { break };
                *self.1 = self.0(format!("record {number}"), Ok(item));
                self.1.as_ref().map_err(|_| A::Error::custom("stopped"))?;
            }
            Ok(())
        }
    }

    let (mut parser, mut taken) = (serde_json::Deserializer::from_reader(text), Ok(()));
    let parsed = parser.deserialize_seq(Items(sink, &mut taken)).and_then(|()| parser.end());
    taken.and(parsed.map_err(broken))
}
