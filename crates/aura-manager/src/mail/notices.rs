//! Security notices, which tell a user of each change to their sign-in methods or email address.

use aura_core::{EventKind, Letter, MailKind, User};

use crate::UserManager;
use crate::purpose::Purpose;

impl UserManager {
    pub(crate) async fn notify_owner(&self, event: &EventKind, user: &User) {
        let kind = match event {
            EventKind::PasswordChanged | EventKind::PasswordReset => MailKind::PasswordChanged,
            EventKind::AccountLinked { .. }
            | EventKind::AccountUnlinked { .. }
            | EventKind::RecoveryCodesIssued
            | EventKind::BrowserTrusted { .. } => MailKind::SignInMethodsChanged,
            EventKind::RecoveryCodeUsed { .. } => MailKind::RecoveryCodeUsed,
            _ => return,
        };
        self.send_notice(self.notice(kind, user, event.clone())).await;
    }

    /// A notice to the user's current email address.
    pub(crate) fn notice(&self, kind: MailKind, user: &User, event: EventKind) -> Letter {
        let mut letter = self.letter(kind, user.email.clone(), Some(user.clone()));
        letter.event = Some(event);
        letter
    }

    /// A notice to the user's previous email address.
    pub(crate) fn email_changed_notice(&self, before: &User, after: &User) -> Letter {
        let event = EventKind::email_changed(before.email.clone());
        let mut letter = self.notice(MailKind::EmailChanged, after, event);
        letter.to = before.email.clone();
        // An unverified email address may belong to someone else, who must not learn the new one.
        letter.new_email = before.email_verified.then(|| after.email.clone());
        letter
    }

    /// Anyone can sign up with another person's email address, so notices to an unverified one are
    /// rate-limited.
    pub(crate) async fn send_notice(&self, letter: Letter) {
        let is_proved = |user: &User| user.email_verified && user.email == letter.to;
        let to_owner = letter.new_email.is_some() || letter.user.as_ref().is_some_and(is_proved);
        let topic = letter.notice.as_ref().map_or("", |notice| notice.name);
        let (kind, to, compose) = (letter.kind, letter.to.clone(), async { Ok(Some(letter)) });
        match to_owner {
            true => self.post_to_owner(kind, to, compose).await,
            false => self.post_counted(kind, topic, to, compose).await,
        }
    }

    /// After `event` removed a user's password, mails a link that sets another.
    pub(crate) async fn start_reset(&self, user: &User, event: EventKind) {
        if !self.has_passwords() {
            return self
                .send_notice(self.notice(MailKind::SignInMethodsChanged, user, event))
                .await;
        }
        let (kind, to) = (MailKind::ChoosePassword, user.email.clone());
        let letter =
            self.clone().link_for_owner(kind, Purpose::ResetPassword, to.clone(), Some(event));
        self.post_to_owner(kind, to, letter).await;
    }
}
