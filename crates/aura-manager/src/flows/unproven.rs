//! Defends against pre-hijacking: anyone can sign up with an address that is not theirs, and wait
//! for its owner to confirm it.

use aura_core::{
    Account, AuraError, CredentialChange, Email, EndSessions, EventKind, MailKind, Result, Table,
    TokenDigest, User, Verification, random_bytes,
};
use sha2::{Digest, Sha256};

use crate::UserManager;
use crate::purpose::Purpose;

const PURPOSE: Purpose = Purpose::ContestedSignUp;

/// The mark is filed under the address and names no user, so whoever signed up first cannot shed it
/// by changing their credentials or signing up again.
fn mark_name(email: &Email) -> String {
    TokenDigest::from_bytes(Sha256::digest(email.as_str()).into()).to_hex()
}

/// Adds to a change what follows from the mailbox's owner proving an unverified address: every way
/// in that was set up before goes.
fn claim(mut change: CredentialChange) -> CredentialChange {
    change.update.email_verified = Some(true);
    change.remove_accounts = true;
    change.end_sessions = EndSessions::All;
    change
}

impl UserManager {
    /// Records a further sign-up with an unverified address. With another password it may be another
    /// person's. With the same one a decoy is stored, so that the time shows nothing of a password.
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

    /// Whether more than one person may have signed up with this address.
    pub(super) async fn is_contested(&self, email: &Email) -> Result<bool> {
        let mark = self
            .backend()
            .attempt_verification(PURPOSE.name(), &mark_name(email), u32::MAX)
            .await?;
        Ok(mark.is_some_and(|mark| mark.expires_at > self.now()))
    }

    /// Confirms a contested address. Nothing shows whose the password is, so its owner chooses anew.
    pub(super) async fn evict_other_sign_up(&self, user: &User) -> Result<User> {
        let events = vec![EventKind::UnprovenAccessRemoved, EventKind::EmailVerified];
        let change = claim(self.change_for(user, EndSessions::All));
        let user = self.commit(user.id, change, events).await?.ok_or(AuraError::InvalidToken)?;
        self.start_reset(&user, EventKind::UnprovenAccessRemoved).await;
        Ok(user)
    }

    /// Makes a change for the owner of an unverified address, who has just proved it by a reset, a
    /// magic link or a code. They are told if it removed more than a password that it replaced.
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
