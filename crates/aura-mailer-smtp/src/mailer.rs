use std::fmt;
use std::time::Duration;

use aura_core::{Config, ConfigError, Email, Mail, MailError, Mailer, async_trait, redact};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use mail_builder::MessageBuilder;
use mail_builder::headers::address::Address as Mailbox;
use mail_builder::headers::raw::Raw;

use crate::dialogue::{self, Dialogue};
use crate::helo::helo_name;
use crate::server::Server;

/// A [`Mailer`] that sends each mail, with its text and HTML parts, through one SMTP server.
///
/// | `smtp_url` | Connection |
/// |---|---|
/// | `smtps://user:password@host` | TLS from the start, port 465 |
/// | `smtp://user:password@host` | STARTTLS, which must succeed, port 587 |
/// | `smtp://host?tls=none` | plain, port 25 |
///
/// It trusts the public certificate authorities and the system's, and `?ca=<PEM file>` adds
/// another. It greets the server with `smtp_helo_name`, or else the host of `base_url`.
///
/// ```
/// use aura_core::Config;
/// use aura_mailer_smtp::SmtpMailer;
///
/// let config = Config::default()
///     .smtp_url("smtps://mail.example.com")
///     .mail_from("Shop <hi@example.com>");
/// let mailer = SmtpMailer::new(&config)?;
/// # Ok::<(), aura_core::ConfigError>(())
/// ```
pub struct SmtpMailer {
    server: Server,
    helo_name: String,
    from: String,
    from_name: Option<String>,
}

impl SmtpMailer {
    /// Reads `smtp_url` and `mail_from`. It does not connect until there is a mail to send.
    ///
    /// # Errors
    ///
    /// [`ConfigError`] if either setting is missing or malformed, the URL's `ca` file is not a
    /// readable PEM certificate, or `smtp_helo_name` is not a host name.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let url = config
            .smtp_url
            .as_ref()
            .ok_or_else(|| ConfigError::setting("smtp_url", "is not set"))?;
        let (from_name, from) = config.mail_from.as_deref().and_then(sender).ok_or_else(|| {
            ConfigError::setting("mail_from", "must be set to an address, or to `Name <address>`")
        })?;
        let (server, helo_name) = (Server::parse(url.expose())?, helo_name(config, domain(&from))?);
        Ok(Self { server, helo_name, from, from_name })
    }

    fn message(&self, to: &str, mail: &Mail) -> std::io::Result<Vec<u8>> {
        MessageBuilder::new()
            .message_id(format!("{}@{}", mail.id.simple(), domain(&self.from)))
            .from(Mailbox::new_address(self.from_name.as_deref(), &self.from))
            .to(to)
            .subject(mail.content.subject.replace(char::is_control, " "))
            .header("Auto-Submitted", Raw::new("auto-generated"))
            .text_body(&mail.content.text)
            .html_body(&mail.content.html)
            .write_to_vec()
    }

    /// Redacts an error before it is logged. A spam filter may quote the mail's link or code, and a
    /// server may quote the SMTP credentials.
    fn without_secrets(&self, reason: &str, mail: &Mail) -> String {
        let parts = [&mail.content.subject, &mail.content.text, &mail.content.html];
        let words = parts
            .iter()
            .flat_map(|part| part.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c)));
        let is_token_or_code =
            |word: &&str| word.len() >= 32 || word.matches(char::is_numeric).count() >= 6;
        let login = self.server.login.iter().flat_map(|(user, password)| {
            let password = password.expose();
            [
                password.to_owned(),
                STANDARD.encode(password),
                STANDARD.encode(format!("\0{user}\0{password}")),
            ]
        });
        let login: Vec<_> = login.collect();
        redact(reason, words.filter(is_token_or_code).chain(login.iter().map(String::as_str)))
    }
}

#[async_trait]
impl Mailer for SmtpMailer {
    async fn send(&self, mail: &Mail) -> Result<(), MailError> {
        let to =
            address(&mail.to).ok_or_else(|| MailError::permanent("the address is not valid"))?;
        let message = self.message(&to, mail).map_err(MailError::permanent)?;
        let Self { server, helo_name, from, .. } = self;
        let dialogue = Dialogue { server, helo_name, from, to: &to, message: &message };
        dialogue.run().await.map_err(|failure| {
            let reason = self.without_secrets(&failure.reason, mail);
            if failure.is_temporary {
                MailError::temporary(reason)
            } else {
                MailError::permanent(reason)
            }
        })
    }

    fn timeout(&self) -> Duration {
        dialogue::LONGEST
    }
}

impl fmt::Debug for SmtpMailer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SmtpMailer").field("from", &self.from).finish_non_exhaustive()
    }
}

/// Encodes the domain as punycode, which every server accepts. A stored email address is validated
/// again to prevent SMTP command injection.
fn address(email: &Email) -> Option<String> {
    let email = Email::parse(email.as_str()).ok()?;
    Some(format!("{}@{}", email.local_part(), idna::domain_to_ascii(email.domain()).ok()?))
}

fn domain(address: &str) -> &str {
    address.rsplit('@').next().unwrap_or_default()
}

fn sender(text: &str) -> Option<(Option<String>, String)> {
    let named = text.trim().strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
    let (name, email) = named.unwrap_or(("", text));
    let name = name.trim().trim_matches('"').replace(char::is_control, " ");
    Some(((!name.is_empty()).then_some(name), address(&Email::parse(email).ok()?)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_setting_is_named_without_the_password() {
        for (url, from, variable) in [
            ("https://u:hunter2@h", "a@x.test", "AURA_SMTP_URL"),
            ("smtp://u:1#hunter2@h", "a@x.test", "AURA_SMTP_URL"),
            ("smtp://u:1/hunter2@h", "a@x.test", "AURA_SMTP_URL"),
            ("smtp://u:hunter2@h?tls=opportunistic", "a@x.test", "AURA_SMTP_URL"),
            ("smtps://u:hunter2@h?tls=none", "a@x.test", "AURA_SMTP_URL"),
            ("smtps://u:hunter2@h?ca=missing.pem", "a@x.test", "AURA_SMTP_URL"),
            ("smtps://u:hunter2@h", "Shop", "AURA_MAIL_FROM"),
        ] {
            let error =
                SmtpMailer::new(&Config::default().smtp_url(url).mail_from(from)).unwrap_err();
            assert!(
                error.to_string().contains(variable) && !error.to_string().contains("hunter2"),
                "{url}"
            );
        }
    }

    #[test]
    fn a_stored_address_cannot_add_a_header_or_a_recipient() {
        for stored in
            ["a@x.test\r\nBcc: b@x.test", "a\r\n@x.test", "a@x.test,b@x.test", "a@x.test>"]
        {
            assert_eq!(address(&Email::from_stored(stored.into())), None, "{stored:?}");
        }
        let zoe = Email::parse("zoe@bücher.de").unwrap();
        assert_eq!(address(&zoe).unwrap(), "zoe@xn--bcher-kva.de");
    }
}
