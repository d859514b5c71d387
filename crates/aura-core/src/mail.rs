use std::fmt::{self, Display};
use std::time::Duration;

use async_trait::async_trait;
use serde::Serialize;
use uuid::Uuid;

use crate::{Email, EventKind, Notice, Secret, User};

/// Delivers mail. It is called outside any request, and called again after a temporary failure.
///
/// ```
/// use aura_core::{Mail, MailError, Mailer, async_trait};
/// # async fn post(_: &str, _: &str, _: &str) -> std::io::Result<()> { Ok(()) }
///
/// struct MailService;
///
/// #[async_trait]
/// impl Mailer for MailService {
///     async fn send(&self, mail: &Mail) -> Result<(), MailError> {
///         let sent = post(mail.to.as_str(), &mail.content.subject, &mail.content.html).await;
///         sent.map_err(MailError::temporary)
///     }
/// }
/// ```
#[async_trait]
pub trait Mailer: Send + Sync + 'static {
    /// Sends one mail.
    ///
    /// # Errors
    ///
    /// Return [`MailError::temporary`] if a retry may succeed, as after a network failure, and
    /// [`MailError::permanent`] if not. The reason is logged, so it must not contain the mail's
    /// link or code.
    async fn send(&self, mail: &Mail) -> Result<(), MailError>;

    /// How long one [`send`](Self::send) may take before it is dropped and tried again.
    fn timeout(&self) -> Duration {
        Duration::from_secs(30)
    }
}

/// A mail, ready to send.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mail {
    /// An idempotency key: it is the same on every retry, so a mail service can drop duplicates.
    pub id: Uuid,
    /// Why it is sent.
    pub kind: MailKind,
    /// Its one recipient.
    pub to: Email,
    /// Its subject and both bodies.
    pub content: MailContent,
}

impl Mail {
    /// Creates a mail with a new id.
    pub fn new(kind: MailKind, to: Email, content: MailContent) -> Self {
        Self { id: Uuid::now_v7(), kind, to, content }
    }
}

/// The subject and bodies of a mail. `Debug` hides them, since they carry a link or a code.
#[derive(Clone)]
#[non_exhaustive]
pub struct MailContent {
    /// The subject, on one line.
    pub subject: String,
    /// The plain-text part.
    pub text: String,
    /// The HTML part.
    pub html: String,
}

impl MailContent {
    /// Creates the content. Line breaks and other control characters in the subject become spaces,
    /// which prevents header injection.
    pub fn new(subject: &str, text: impl Into<String>, html: impl Into<String>) -> Self {
        Self {
            subject: subject.replace(char::is_control, " "),
            text: text.into(),
            html: html.into(),
        }
    }
}

impl fmt::Debug for MailContent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MailContent(..)")
    }
}

/// Why a mail is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MailKind {
    /// An email verification link.
    VerifyEmail,
    /// A link that sets a new password.
    ResetPassword,
    /// A link, sent to the new email address, that completes a change of email address.
    ConfirmEmailChange,
    /// A link that signs in.
    MagicLink,
    /// A code that signs in.
    EmailCode,
    /// Someone tried to sign up with an email address that is taken. It carries a reset link.
    AlreadyRegistered,
    /// A notice that the password changed.
    PasswordChanged,
    /// A notice, sent to the old email address, that it was changed. If the old one was verified
    /// and the user made the change, the mail has a link that undoes it.
    EmailChanged,
    /// A notice that a provider, a passkey or TOTP was added or removed, recovery codes were
    /// reissued, or a browser was trusted.
    SignInMethodsChanged,
    /// A notice, sent to the current email address, that a change was requested.
    EmailChangeRequested,
    /// A notice that verifying the email address removed the password and everything else that was
    /// set up before.
    UnprovenAccessRemoved,
    /// A notice that a recovery code was used.
    RecoveryCodeUsed,
    /// A warning of many wrong passwords or codes. It carries a link that lifts the rate limit.
    FailedSignIns,
    /// A notice that the user deleted their account.
    UserDeleted,
    /// A link that sets a password, after the old one was removed in a recovery.
    ChoosePassword,
    /// A plugin's [`Notice`].
    Plugin,
}

/// Why a mail was not sent. The reason is logged, so it must not quote the mail.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{reason}")]
pub struct MailError {
    reason: String,
    temporary: bool,
}

impl MailError {
    /// A failure that may go away, so the mail is retried.
    pub fn temporary(reason: impl Display) -> Self {
        Self { reason: reason.to_string(), temporary: true }
    }

    /// A failure that would repeat, so the mail is not retried.
    pub fn permanent(reason: impl Display) -> Self {
        Self { reason: reason.to_string(), temporary: false }
    }

    /// Whether to try again.
    pub fn is_temporary(&self) -> bool {
        self.temporary
    }
}

/// Replaces the wording of mails.
///
/// ```
/// use aura_core::{Letter, MailContent, MailTemplates};
///
/// struct Terse;
///
/// impl MailTemplates for Terse {
///     fn render(&self, letter: &Letter) -> Option<MailContent> {
///         let code = letter.code.as_ref()?.expose();
///         Some(MailContent::new("Your code", code, format!("<b>{code}</b>")))
///     }
/// }
/// ```
pub trait MailTemplates: Send + Sync + 'static {
    /// Writes one mail, or returns `None` to keep the built-in one. The user's name is untrusted
    /// input: escape it in the HTML part to prevent HTML injection.
    fn render(&self, letter: &Letter) -> Option<MailContent>;
}

/// The data that a mail template renders.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Letter {
    /// Why it is sent.
    pub kind: MailKind,
    /// The `app_name` setting.
    pub app_name: String,
    /// Its recipient.
    pub to: Email,
    /// The user, unless this mail invites a new one.
    pub user: Option<User>,
    /// The link to follow, token included.
    pub link: Option<Secret>,
    /// The code to type.
    pub code: Option<Secret>,
    /// How long the link or code is valid.
    pub valid_for: Option<Duration>,
    /// What a notice reports.
    pub event: Option<EventKind>,
    /// The email address that a notice says the user is changing to, or has changed to.
    pub new_email: Option<Email>,
    /// The name and words of a plugin's mail.
    pub notice: Option<Notice>,
    /// The tag of its reader's language. It is `en` without the `languages` feature.
    pub language: String,
}

impl Letter {
    /// A letter with no user, link or code.
    pub fn new(kind: MailKind, app_name: impl Into<String>, to: Email) -> Self {
        let (user, link, code, valid_for, event, new_email, notice) = Default::default();
        let (app_name, language) = (app_name.into(), "en".into());
        Self { kind, app_name, to, user, link, code, valid_for, event, new_email, notice, language }
    }
}
