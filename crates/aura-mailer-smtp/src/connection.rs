//! Commands and replies on one SMTP connection. Replies are read as bytes and judged by their first
//! digit, since servers send codes such as 571, text in Latin-1, and lines that end early.

use std::{fmt, io};

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};

const MAX_REPLY_BYTES: u64 = 64 * 1024;

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

pub(crate) struct Connection(BufReader<Box<dyn Stream>>);

/// The lines of a reply, each with its code.
pub(crate) struct Reply(Vec<String>);

impl Reply {
    /// The code's first digit: 2 for success, 3 for continue, 4 for a temporary failure and 5 for a
    /// permanent one. `None` if the reply has no code.
    pub(crate) fn class(&self) -> Option<u8> {
        let code = self.0.first()?.as_bytes().first_chunk::<3>()?;
        code.iter().all(u8::is_ascii_digit).then(|| code[0] - b'0')
    }

    /// In a reply to `EHLO`, the parameters of an extension, in upper case. Old servers write
    /// `AUTH=`.
    pub(crate) fn extension(&self, keyword: &str) -> Option<Vec<String>> {
        let words = |line: &String| {
            let text = line.get(4..).unwrap_or_default().to_ascii_uppercase();
            text.split([' ', '=']).map(String::from).collect::<Vec<_>>()
        };
        let lines = self.0.iter().skip(1).map(words).filter(|words| words[0] == keyword);
        lines.reduce(|one, other| [one, other].concat())
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(" "))
    }
}

impl Connection {
    pub(crate) fn new(stream: impl Stream + 'static) -> Self {
        Self(BufReader::new(Box::new(stream)))
    }

    /// Gives up the stream for STARTTLS. Buffered bytes are dropped: they arrived unencrypted, and
    /// an attacker could use them to inject a reply (STARTTLS response injection).
    pub(crate) fn into_stream(self) -> Box<dyn Stream> {
        self.0.into_inner()
    }

    pub(crate) async fn command(&mut self, line: &str) -> io::Result<Reply> {
        self.write(format!("{line}\r\n").as_bytes()).await?;
        self.reply().await
    }

    /// Sends a message and the dot that ends it. Every line break becomes CRLF and every leading
    /// dot is doubled, so that no text can end the message early (SMTP smuggling).
    pub(crate) async fn write_message(&mut self, message: &[u8]) -> io::Result<()> {
        self.write(&framed(message)).await
    }

    /// Fails only if not a byte of a reply came.
    pub(crate) async fn reply(&mut self) -> io::Result<Reply> {
        let (mut bounded, mut lines) = ((&mut self.0).take(MAX_REPLY_BYTES), Vec::new());
        loop {
            let mut line = Vec::new();
            let read = bounded.read_until(b'\n', &mut line).await;
            if line.is_empty() && lines.is_empty() {
                let closed = || io::Error::new(io::ErrorKind::UnexpectedEof, "the server hung up");
                return Err(read.err().unwrap_or_else(closed));
            }
            lines.push(String::from_utf8_lossy(line.trim_ascii_end()).into_owned());
            if line.get(3) != Some(&b'-') {
                return Ok(Reply(lines));
            }
        }
    }

    pub(crate) async fn quit(mut self) -> io::Result<()> {
        self.command("QUIT").await?;
        self.0.shutdown().await
    }

    async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes).await?;
        self.0.flush().await
    }
}

fn framed(message: &[u8]) -> Vec<u8> {
    let lines = message.strip_suffix(b"\n").unwrap_or(message).split(|byte| *byte == b'\n');
    let lines = lines
        .flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|byte| *byte == b'\r'));
    let stuffed = |line: &[u8]| {
        [if line.starts_with(b".") { &b"."[..] } else { b"" }, line, b"\r\n"].concat()
    };
    lines.flat_map(stuffed).chain(*b".\r\n").collect()
}

#[cfg(test)]
mod tests {
    use super::framed;

    #[test]
    fn no_text_ends_a_message_early() {
        assert_eq!(framed(b".a\r\n\r\n.\nb\r.\r\n"), b"..a\r\n\r\n..\r\nb\r\n..\r\n.\r\n");
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: Vec<u8> =
                (0..random.usize(..12)).filter_map(|_| random.choice(*b"a.\r\n")).collect();
            let sent = String::from_utf8(framed(&text)).unwrap();
            let lines: Vec<_> = sent.strip_suffix("\r\n.\r\n").unwrap().split("\r\n").collect();
            assert!(
                lines.iter().all(|line| *line != "." && !line.contains(['\r', '\n'])),
                "{sent:?}"
            );
        }
    }
}
