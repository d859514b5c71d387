//! Turns a file, however it was saved, into UTF-8 whose lines end with a line feed.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

const CHUNK_BYTES: usize = 32 * 1024;

/// A decoding reader. An invalid byte is an error, because replacing it would change someone's name
/// or email address.
pub(super) struct Text<R> {
    bytes: BufReader<R>,
    decoder: Decoder,
    decoded: Vec<u8>,
    consumed: usize,
    line: u64,
    after_return: bool,
    ended: bool,
}

impl<R: Read> Text<R> {
    /// A byte order mark takes precedence over `given`. With neither, the text is UTF-8, or UTF-16
    /// if its zero bytes suggest that.
    pub(super) fn new(bytes: R, given: Option<&'static Encoding>) -> io::Result<Self> {
        let mut bytes = BufReader::with_capacity(CHUNK_BYTES, bytes);
        let encoding = match *bytes.fill_buf()? {
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return Err(invalid(
                    "the file is a workbook or an archive; save it as CSV, or unpack it".into(),
                ));
            }
            [0x1f, 0x8b, ..] => return Err(invalid("the file is compressed; unpack it".into())),
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err(invalid("the file is UTF-32; save it as UTF-8".into()));
            }
            [1..=255, 0, ..] => UTF_16LE,
            [0, 1..=255, ..] => UTF_16BE,
            _ => given.unwrap_or(UTF_8),
        };
        let (decoder, decoded) = (encoding.new_decoder(), Vec::new());
        Ok(Self {
            bytes,
            decoder,
            decoded,
            consumed: 0,
            line: 1,
            after_return: false,
            ended: false,
        })
    }

    fn decode(&mut self) -> io::Result<()> {
        let input = self.bytes.fill_buf()?;
        self.ended = input.is_empty();
        self.decoded.resize(4 * CHUNK_BYTES, 0);
        let (result, read, written) =
            self.decoder.decode_to_utf8_without_replacement(input, &mut self.decoded, self.ended);
        self.bytes.consume(read);
        self.decoded.truncate(written);
        self.consumed = 0;
        self.decoded.retain_mut(|byte| {
            let repeats =
                std::mem::replace(&mut self.after_return, *byte == b'\r') && *byte == b'\n';
            if !repeats && matches!(*byte, b'\r' | b'\n') {
                (*byte, self.line) = (b'\n', self.line + 1);
            }
            !repeats
        });
        match result {
            DecoderResult::Malformed(..) => Err(invalid(format!(
                "line {} is not {}; name the file's encoding, as in --encoding windows-1252, or save it as UTF-8",
                self.line,
                self.decoder.encoding().name()
            ))),
            _ => Ok(()),
        }
    }
}

fn invalid(problem: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem)
}

impl<R: Read> BufRead for Text<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.decoded.len() && !self.ended {
            self.decode()?;
        }
        Ok(&self.decoded[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<R: Read> Read for Text<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8], given: Option<&'static Encoding>) -> io::Result<String> {
        io::read_to_string(Text::new(bytes, given)?)
    }

    #[test]
    fn any_text_reads_back_from_any_saved_form() {
        let mut rng = fastrand::Rng::with_seed(9);
        for _ in 0..30 {
            let pieces =
                (0..rng.usize(..40_000)).filter_map(|_| rng.choice(["a", "é", "🦀", "\n"]));
            let text = format!("e{}", pieces.collect::<String>());
            let saved = text.replace('\n', rng.choice(["\n", "\r\n", "\r"]).unwrap());
            let saved = format!("{}{saved}", rng.choice(["", "\u{feff}"]).unwrap());
            let bytes: Vec<u8> = match rng.u8(..3) {
                0 => saved.into_bytes(),
                1 => saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                _ => saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            };
            assert!(read(&bytes, None).unwrap() == text);
        }
    }

    #[test]
    fn a_code_page_is_never_guessed() {
        let error = read(b"name\r\nAda\r\nZo\xeb\r\n", None).unwrap_err().to_string();
        assert!(
            error.starts_with("line 3 is not UTF-8") && error.contains("--encoding"),
            "{error}"
        );
        assert_eq!(read(b"Zo\xeb \x80", Some(encoding_rs::WINDOWS_1252)).unwrap(), "Zoë €");
        assert!(read(b"cut in the middle of \xc3", None).is_err());
    }
}
