use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError};

use aura_core::{Mail, MailError, Mailer, async_trait};
use aura_manager::UserManager;

/// A mailer that captures mail instead of sending it. Clones share the captured mail, so pass one
/// to the builder and keep another.
///
/// ```
/// use aura_manager::UserManager;
/// use aura_testkit::CapturingMailer;
///
/// async fn mailed_token(auth: &impl AsRef<UserManager>, mailer: &CapturingMailer) -> String {
///     let sent = mailer.take(auth).await;
///     sent[0].token().expect("the mail has a link").to_owned()
/// }
/// ```
#[derive(Clone, Debug, Default)]
pub struct CapturingMailer {
    sent: Arc<Mutex<Vec<CapturedMail>>>,
}

impl CapturingMailer {
    /// A mailer with no mail yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Waits for the app's mail queue to empty, then removes and returns what was sent.
    pub async fn take(&self, auth: &impl AsRef<UserManager>) -> Vec<CapturedMail> {
        auth.as_ref().flush_mail().await;
        std::mem::take(&mut self.sent.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[async_trait]
impl Mailer for CapturingMailer {
    async fn send(&self, mail: &Mail) -> Result<(), MailError> {
        self.sent.lock().unwrap_or_else(PoisonError::into_inner).push(CapturedMail(mail.clone()));
        Ok(())
    }
}

/// A [`Mail`], with ways to read its text part as its recipient would.
#[derive(Clone, Debug)]
pub struct CapturedMail(Mail);

impl CapturedMail {
    /// The first link that carries a token.
    pub fn link(&self) -> Option<&str> {
        self.0.content.text.split_whitespace().find(|word| word.contains("token="))
    }

    /// That link's token.
    pub fn token(&self) -> Option<&str> {
        self.link()?.rsplit_once("token=")?.1.get(..43)
    }

    /// The first word of six digits.
    pub fn code(&self) -> Option<&str> {
        let mut words = self.0.content.text.split_whitespace();
        words.find(|word| word.len() == 6 && word.bytes().all(|b| b.is_ascii_digit()))
    }
}

impl Deref for CapturedMail {
    type Target = Mail;

    fn deref(&self) -> &Mail {
        &self.0
    }
}
