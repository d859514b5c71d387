//! One mail's SMTP dialogue (RFC 5321). Whether a failure may be retried depends on how far it got.

use std::io;
use std::time::Duration;

use aura_core::Secret;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;

use crate::connection::{Connection, Reply, Stream};
use crate::server::{Encryption, Server, Tls};

/// The timeout for each of a host's IP addresses, so that a dead one leaves time for the next.
const CONNECT: Duration = Duration::from_secs(10);
const STEP: Duration = Duration::from_secs(30);
/// Some servers hold their greeting back, to catch spammers who do not wait.
const GREETING: Duration = Duration::from_secs(60);
/// A server may scan a message before it accepts it.
const ACCEPTANCE: Duration = Duration::from_secs(120);
const GOODBYE: Duration = Duration::from_secs(2);
/// More than all the steps together.
pub(crate) const LONGEST: Duration = Duration::from_secs(720);

const DONE: u8 = 2;
const GO_ON: u8 = 3;
const NOT_NOW: u8 = 4;
const NEVER: u8 = 5;

/// Why a mail did not go. The reason may quote the server, which may quote a secret.
pub(crate) struct Failure {
    pub(crate) reason: String,
    pub(crate) is_temporary: bool,
}

type Result<T = ()> = std::result::Result<T, Failure>;

impl Failure {
    fn permanent(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), is_temporary: false }
    }

    fn temporary(reason: String) -> Self {
        Self { reason, is_temporary: true }
    }
}

pub(crate) struct Dialogue<'a> {
    pub(crate) server: &'a Server,
    pub(crate) helo_name: &'a str,
    pub(crate) from: &'a str,
    pub(crate) to: &'a str,
    pub(crate) message: &'a [u8],
}

impl Dialogue<'_> {
    pub(crate) async fn run(&self) -> Result {
        let (mut connection, offered) = self.open().await?;
        let outcome = self.transact(&mut connection, &offered).await;
        // Whatever happens to QUIT, the outcome stands.
        let _ = timeout(GOODBYE, connection.quit()).await;
        outcome
    }

    /// A connection that is as encrypted as the URL demands, and the server's reply to our
    /// greeting.
    async fn open(&self) -> Result<(Connection, Reply)> {
        let stream = step("connecting", STEP, self.connect()).await?;
        let mut connection = match &self.server.encryption {
            Encryption::Implicit(tls) => encrypt(tls, stream).await?,
            _ => Connection::new(stream),
        };
        expect("the greeting", DONE, step("the greeting", GREETING, connection.reply()).await?)?;
        let offered = self.greet(&mut connection).await?;
        let Encryption::StartTls(tls) = &self.server.encryption else {
            return Ok((connection, offered));
        };
        if offered.extension("STARTTLS").is_none() {
            return Err(Failure::permanent("the SMTP server does not offer STARTTLS"));
        }
        ask(&mut connection, "STARTTLS", "STARTTLS", DONE).await?;
        let mut connection = encrypt(tls, connection.into_stream()).await?;
        let offered = self.greet(&mut connection).await?;
        Ok((connection, offered))
    }

    async fn connect(&self) -> io::Result<TcpStream> {
        let mut outcome = Err(io::Error::other("the host has no address"));
        for address in lookup_host((self.server.host.as_str(), self.server.port)).await? {
            outcome = timeout(CONNECT, TcpStream::connect(address))
                .await
                .unwrap_or_else(|late| Err(late.into()));
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    /// A server that does not know `EHLO` gets `HELO`, and offers no extensions.
    async fn greet(&self, connection: &mut Connection) -> Result<Reply> {
        let reply =
            step("EHLO", STEP, connection.command(&format!("EHLO {}", self.helo_name))).await?;
        match reply.to_string().get(..3) {
            Some("500" | "502") => {
                ask(connection, "HELO", &format!("HELO {}", self.helo_name), DONE).await
            }
            _ => expect("EHLO", DONE, reply),
        }
    }

    async fn transact(&self, connection: &mut Connection, offered: &Reply) -> Result {
        if let Some((user, password)) = &self.server.login {
            log_in(connection, offered, user, password).await?;
        }
        let sender = format!("MAIL FROM:<{}>{}", self.from, self.parameters(offered)?);
        ask(connection, "MAIL FROM", &sender, DONE).await?;
        ask(connection, "RCPT TO", &format!("RCPT TO:<{}>", self.to), DONE).await?;
        ask(connection, "DATA", "DATA", GO_ON).await?;
        step("the message", STEP, connection.write_message(self.message)).await?;

        // If the server has the whole message and then times out or replies unreadably, it has
        // probably accepted it, so a retry could send a duplicate. If it disconnects without a
        // reply, it has not (RFC 5321, section 3.8).
        let doubt = match timeout(ACCEPTANCE, connection.reply()).await {
            Ok(Ok(reply)) if matches!(reply.class(), Some(DONE | NOT_NOW | NEVER)) => {
                return expect("the message", DONE, reply).map(drop);
            }
            Ok(Err(error)) => return Err(broken("the message", &error)),
            Ok(Ok(reply)) => format!("answered it with {reply}"),
            Err(_) => "was silent after it".into(),
        };
        Err(Failure::permanent(format!(
            "the message may have been delivered, and is not sent again: the SMTP server {doubt}"
        )))
    }

    fn parameters(&self, offered: &Reply) -> Result<String> {
        let needs = [
            (!self.from.is_ascii() || !self.to.is_ascii(), "SMTPUTF8", " SMTPUTF8"),
            (!self.message.is_ascii(), "8BITMIME", " BODY=8BITMIME"),
        ];
        let parameter = |(_, extension, parameter)| {
            let lacking = || {
                Failure::permanent(format!(
                    "the mail is not all ASCII, and the SMTP server lacks {extension}"
                ))
            };
            offered.extension(extension).map(|_| parameter).ok_or_else(lacking)
        };
        needs.into_iter().filter(|(needed, ..)| *needed).map(parameter).collect()
    }
}

async fn log_in(
    connection: &mut Connection,
    offered: &Reply,
    user: &str,
    password: &Secret,
) -> Result {
    let has =
        |name: &str| offered.extension("AUTH").is_some_and(|all| all.iter().any(|one| one == name));
    let last = if has("PLAIN") {
        format!("AUTH PLAIN {}", STANDARD.encode(format!("\0{user}\0{}", password.expose())))
    } else if has("LOGIN") {
        ask(connection, "AUTH", "AUTH LOGIN", GO_ON).await?;
        ask(connection, "AUTH", &STANDARD.encode(user), GO_ON).await?;
        STANDARD.encode(password.expose())
    } else {
        return Err(Failure::permanent(
            "`smtp_url` has a user, and the SMTP server offers neither AUTH PLAIN nor LOGIN",
        ));
    };
    ask(connection, "AUTH", Secret::new(last).expose(), DONE).await.map(drop)
}

async fn encrypt(tls: &Tls, stream: impl Stream + 'static) -> Result<Connection> {
    step("TLS", STEP, tls.connector.connect(tls.name.clone(), stream)).await.map(Connection::new)
}

async fn ask(connection: &mut Connection, name: &str, line: &str, class: u8) -> Result<Reply> {
    expect(name, class, step(name, STEP, connection.command(line)).await?)
}

fn expect(name: &str, class: u8, reply: Reply) -> Result<Reply> {
    if reply.class() == Some(class) {
        return Ok(reply);
    }
    let reason = format!("the SMTP server answered {name} with {reply}");
    Err(Failure { reason, is_temporary: reply.class() != Some(NEVER) })
}

async fn step<T>(
    name: &str,
    limit: Duration,
    work: impl Future<Output = io::Result<T>>,
) -> Result<T> {
    let silent = |_| {
        Failure::temporary(format!(
            "the SMTP server was silent for {} seconds at {name}",
            limit.as_secs()
        ))
    };
    timeout(limit, work).await.map_err(silent)?.map_err(|error| broken(name, &error))
}

fn broken(name: &str, error: &io::Error) -> Failure {
    Failure::temporary(format!("SMTP failed at {name}: {error}"))
}
