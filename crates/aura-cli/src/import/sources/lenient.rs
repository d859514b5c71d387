//! Strips the non-standard additions to JSON that are unambiguous: a Markdown fence, comments, a
//! trailing comma, and a bare `NaN` or `Infinity`. Line numbers are preserved.

use std::io::{self, BufRead, Read};

/// How much white space may stand between a comma and a closing bracket.
const MAX_HELD_BYTES: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
enum Within {
    Json,
    Text,
    Escape,
    Slash,
    Comment,
    Block,
    StarInBlock,
    Word,
}

pub(super) struct Lenient<R> {
    text: R,
    filter: Filter,
    consumed: usize,
}

struct Filter {
    within: Within,
    /// A comma and the white space after it, until what follows is known.
    held: Vec<u8>,
    after_minus: bool,
    ready: Vec<u8>,
}

impl<R> Lenient<R> {
    pub(super) fn new(text: R) -> Self {
        let filter = Filter {
            within: Within::Json,
            held: Vec::new(),
            after_minus: false,
            ready: Vec::new(),
        };
        Self { text, filter, consumed: 0 }
    }
}

impl Filter {
    fn step(&mut self, byte: u8) {
        use Within::*;
        match (self.within, byte) {
            (Slash, b'/') => return self.within = Comment,
            (Slash, b'*') | (Block | StarInBlock, _) => {
                self.within = match (self.within, byte) {
                    (StarInBlock, b'/') => Json,
                    (Block | StarInBlock, b'*') => StarInBlock,
                    _ => Block,
                };
                return self.ready.extend((byte == b'\n').then_some(byte));
            }
            (Slash, _) => {
                self.ready.push(b'/');
                self.within = Json;
            }
            (Comment, b'\n') => self.within = Json,
            (Comment, _) => return,
            (Word, _) if byte.is_ascii_alphabetic() => return self.ready.push(byte),
            (Word, _) => {
                self.ready.push(b'"');
                self.within = Json;
            }
            // A string cannot go on to the next line, so one broken line spoils no other.
            (Text | Escape, _) => {
                self.within = match (self.within, byte) {
                    (_, b'\n') | (Text, b'"') => Json,
                    (Text, b'\\') => Escape,
                    _ => Text,
                };
                return self.ready.push(byte);
            }
            (Json, _) => {}
        }
        if std::mem::take(&mut self.after_minus) && byte != b'I' {
            self.ready.push(b'-');
        }
        match byte {
            b'/' => return self.within = Slash,
            b'#' | b'`' => return self.within = Comment,
            b' ' | b'\t' | b'\n' if (1..MAX_HELD_BYTES).contains(&self.held.len()) => {
                return self.held.push(byte);
            }
            b']' | b'}' => self.held.iter_mut().take(1).for_each(|comma| *comma = b' '),
            _ => {}
        }
        self.ready.append(&mut self.held);
        match byte {
            b',' => return self.held.push(byte),
            b'-' => return self.after_minus = true,
            b'"' => self.within = Text,
            b'N' | b'I' => {
                self.ready.push(b'"');
                self.within = Word;
            }
            _ => {}
        }
        self.ready.push(byte);
    }
}

impl<R: BufRead> BufRead for Lenient<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.filter.ready.len() {
            self.filter.ready.clear();
            self.consumed = 0;
            let input = self.text.fill_buf()?;
            let count = input.len();
            input.iter().for_each(|byte| self.filter.step(*byte));
            self.text.consume(count);
            if count == 0 {
                if matches!(self.filter.within, Within::Block | Within::StarInBlock) {
                    return Err(io::Error::new(
                        io::ErrorKind::InvalidData,
                        "a comment is not closed",
                    ));
                }
                self.filter.ready.append(&mut self.filter.held);
                break;
            }
        }
        Ok(&self.filter.ready[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<R: BufRead> Read for Lenient<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn cleaned(text: &str) -> String {
        io::read_to_string(Lenient::new(io::BufReader::with_capacity(3, text.as_bytes()))).unwrap()
    }

    #[test]
    fn additions_are_taken_out_and_lines_keep_their_numbers() {
        let text =
            "```json\n// Ours\n[{\"a\": NaN, /* **/ \"b\": -Infinity,}, # one\n-1,\n]\n```\n";
        let read = serde_json::from_str::<Value>(&cleaned(text)).unwrap();
        assert_eq!(read, json!([{"a": "NaN", "b": "Infinity"}, -1]));
        assert_eq!(cleaned(text).lines().count(), 6);
    }

    #[test]
    fn valid_json_is_left_as_it_is() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..500 {
            let pieces = ["\"", "\\", ",", "]", "}", "//", "#", "`", "NaN", "-", "\n", "é"];
            let mut text = || String::from_iter((0..6).filter_map(|_| rng.choice(pieces)));
            let value = json!([{text(): text(), "n": [-1.5e-30, null]}, text()]);
            for written in [value.to_string(), format!("{value:#}")] {
                assert_eq!(cleaned(&written), written);
            }
        }
    }
}
