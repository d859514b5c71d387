//! Checks CSV quoting before the csv crate reads it. That crate reads past a stray quotation mark,
//! which could pair one user's email address with the next user's password hash.

use std::io::{self, Read};

pub(super) const MAX_ROW_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Within {
    CellStart,
    Plain,
    Quotes,
    AfterQuote,
}

pub(super) struct CheckedQuotes<R> {
    text: R,
    separator: u8,
    within: Within,
    line: u64,
    /// Where the last quoted cell began.
    opened: u64,
    row_bytes: usize,
}

impl<R> CheckedQuotes<R> {
    pub(super) fn new(text: R, separator: u8, line: u64) -> Self {
        Self { text, separator, within: Within::CellStart, line, opened: line, row_bytes: 0 }
    }

    fn step(&mut self, byte: u8) -> io::Result<()> {
        use Within::*;
        self.within = match (self.within, byte) {
            (Quotes, b'"') => AfterQuote,
            (Quotes, _) | (AfterQuote, b'"') => Quotes,
            (_, b'\n') => {
                self.row_bytes = 0;
                CellStart
            }
            _ if byte == self.separator => CellStart,
            (CellStart, b'"') => {
                self.opened = self.line;
                Quotes
            }
            (AfterQuote, _) if self.opened != self.line => return Err(self.unclosed()),
            _ => Plain,
        };
        self.line += u64::from(byte == b'\n');
        self.row_bytes += 1;
        match self.within {
            _ if self.row_bytes <= MAX_ROW_BYTES => Ok(()),
            Quotes | AfterQuote => Err(self.unclosed()),
            _ => Err(invalid(format!("line {}: the row is over 1 MiB", self.line))),
        }
    }

    fn unclosed(&self) -> io::Error {
        invalid(format!("line {}: {UNCLOSED}", self.opened))
    }
}

pub(super) const UNCLOSED: &str = "a quotation mark is not closed, and has swallowed what follows";

fn invalid(problem: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem)
}

impl<R: Read> Read for CheckedQuotes<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        buffer[..count].iter().try_for_each(|byte| self.step(*byte))?;
        if count == 0 && self.within == Within::Quotes { Err(self.unclosed()) } else { Ok(count) }
    }
}
