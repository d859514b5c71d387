use std::io::Write;

use aura_core::{Mail, MailError, Mailer, async_trait};

/// A [`Mailer`] that prints mail to standard output, links and codes included. Pass it to the
/// builder's `mailer` in development only: anyone who reads the output can take over an account.
#[derive(Clone, Copy, Debug, Default)]
pub struct ConsoleMailer;

#[async_trait]
impl Mailer for ConsoleMailer {
    async fn send(&self, mail: &Mail) -> Result<(), MailError> {
        let (to, subject, text) = (&mail.to, &mail.content.subject, &mail.content.text);
        writeln!(std::io::stdout().lock(), "--- mail\nTo: {to}\nSubject: {subject}\n\n{text}---")
            .map_err(MailError::permanent)
    }
}
