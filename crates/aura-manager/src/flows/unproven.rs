//! Defends against account pre-hijacking, in which an attacker signs up with a victim's email
//! address and waits for the victim to verify it.

use aura_core::{
    Account, AuraError, CredentialChange, Email, EndSessions, EventKind, MailKind, Result, Table,
    TokenDigest, User, Verification, random_bytes,
};
use sha2::{Digest, Sha256};

use crate::UserManager;
use crate::purpose::Purpose;

const PURPOSE: Purpose = Purpose::ContestedSignUp;

/// The identifier of the row that marks an email address as contested. It depends on the email
/// address alone, so the first person to sign up cannot clear it by changing their credentials or
/// signing up again.
fn mark_name(email: &Email) -> String {
    TokenDigest::from_bytes(Sha256::digest(email.as_str()).into()).to_hex()
}

/// Extends a change for when the owner of an unverified email address proves control of it: it
/// becomes verified, and every earlier sign-in method and session is removed.
fn claim(mut change: CredentialChange) -> CredentialChange {
    change.update.email_verified = Some(true);
    change.remove_accounts = true;
    change.end_sessions = EndSessions::All;
    change
}

impl UserManager {
    /// Records another sign-up with an unverified email address. A different password may mean a
    /// different person, so the email address is marked as contested. For the same password a decoy
    /// is stored, so that timing does not reveal a match.
    pub(super) async fn note_further_sign_up(
        &self,
        email: &Email,
        same_password: bool,
    ) -> Result<()> {
        let name = mark_name(email) + if same_password { " again" } else { "" };
        let (value, now) = (TokenDigest::from_bytes(random_bytes()?), self.now());
        let mut mark = Verification::new(
            PURPOSE.name(),
            name,
            value,
            now,
            now + PURPOSE.lifetime(self.config()),
        );
        mark.extra = self.schema().defaults(Table::Verification);
        Ok(self.backend().create_verification(&mark).await.map(drop)?)
    }

    /// Whether more than one person may have signed up with this email address.
    pub(super) async fn is_contested(&self, email: &Email) -> Result<bool> {
        let mark = self
            .backend()
            .attempt_verification(PURPOSE.name(), &mark_name(email), u32::MAX)
            .await?;
        Ok(mark.is_some_and(|mark| mark.expires_at > self.now()))
    }

    /// Verifies a contested email address. The password may be an attacker's, so it is removed and
    /// the owner is mailed a link to choose a new one.
    pub(super) async fn evict_other_sign_up(&self, user: &User) -> Result<User> {
        let events = vec![EventKind::UnprovenAccessRemoved, EventKind::EmailVerified];
        let change = claim(self.change_for(user, EndSessions::All));
        let user = self.commit(user.id, change, events).await?.ok_or(AuraError::InvalidToken)?;
        self.start_reset(&user, EventKind::UnprovenAccessRemoved).await;
        Ok(user)
    }

    /// Commits a change for the owner of an unverified email address, who has just proved control
    /// of it by a password reset, magic link or code. They are notified if it removed anything
    /// other than a password that it replaced.
    pub(super) async fn claim_mailbox(
        &self,
        user: &User,
        change: CredentialChange,
        event: Option<EventKind>,
    ) -> Result<User> {
        let is_replaced =
            |account: &Account| account.password.is_some() && change.password.is_some();
        let loses_any = !self.list_accounts(user.id).await?.iter().all(is_replaced);
        let (id, removed) = (user.id, EventKind::UnprovenAccessRemoved);
        let events = event.into_iter().chain([removed.clone(), EventKind::EmailVerified]).collect();
        self.run_uncancellable(|this| async move {
            let user =
                this.commit(id, claim(change), events).await?.ok_or(AuraError::InvalidToken)?;
            if loses_any {
                this.send_notice(this.notice(MailKind::UnprovenAccessRemoved, &user, removed))
                    .await;
            }
            Ok(user)
        })
        .await
    }
}
