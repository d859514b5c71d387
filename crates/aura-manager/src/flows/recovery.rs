//! Hands an account back to its owner.

use aura_core::{
    Account, AuraError, CredentialChange, Email, EndSessions, EventKind, Result, User, UserId,
    UserUpdate, Verification,
};
use tracing::instrument;

use super::undo_links::Undo;
use crate::UserManager;

/// More than a user can have accounts. Only an intruder who adds them as fast as they go gets here.
const MAX_REMOVALS: usize = 200;

impl UserManager {
    /// Hands an account back to its owner, on the app's own authority. It removes the password,
    /// passkeys, linked providers and TOTP, ends all sessions, voids all links and codes, and mails
    /// a link that sets a new password. With `email`, that becomes the user's verified address first,
    /// and an unverified user who has it is moved aside. A disabled user stays so, and gets no mail.
    ///
    /// Whoever reads that mailbox then has the account, so be sure who is asking.
    ///
    /// ```
    /// # use aura_core::{Email, Result, UserId};
    /// async fn hand_back(manager: &aura_manager::UserManager, id: UserId) -> Result<()> {
    ///     manager.recover_account(id, Some(Email::parse("ada@example.com")?)).await.map(drop)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// `UserNotFound`, or `UserAlreadyExists` when another, verified user has `email`. Nothing is changed then.
    #[instrument(skip(self, email))]
    pub async fn recover_account(&self, id: UserId, email: Option<Email>) -> Result<User> {
        let mut change = CredentialChange::new(UserUpdate::new(self.now()), EndSessions::All);
        change.remove_accounts = true;
        if let Some(email) = email {
            change.update.email = Some(self.stored_form(&email).await?);
            change.update.email_verified = Some(true);
        }
        self.run_uncancellable(|this| async move {
            if let Some(email) = &change.update.email
                && this.get_user(id).await?.email != *email
            {
                this.displace_squatter(email).await?;
                // The language is that of whoever read the other mailbox.
                this.forget_preferences(id).await?;
            }
            let user = this.override_address(id, change, Some(EventKind::AccountRecovered)).await?;
            this.lift_limits_or_log(&user).await;
            this.start_reset(&user, EventKind::AccountRecovered).await;
            Ok(user)
        })
        .await
    }

    /// Each step can be repeated and the link is spent last, so a failure leaves it usable.
    pub(super) async fn undo_email_change(&self, link: Verification) -> Result<User> {
        let Undo { user_id, since, .. } = Undo::of(&link)?;
        let is_suspect = |account: &Account| {
            account.provider_id == Account::CREDENTIAL || account.created_at >= since
        };
        let undo = async {
            let proof = self.prove(self.backend().get_verification(&link.value).await?).await?;
            let user = self.backend().get_user_by_id(user_id).await?;
            self.restore_address(user.ok_or(AuraError::InvalidToken)?, proof.email).await?;
            self.void_undo_links(self.undo_links(user_id).await?.later_than(&link)).await?;
            let user = self.remove_each(user_id, is_suspect, false).await?;
            self.void_recovery_codes(user_id, since).await?;
            self.spend(&link).await.map(|()| user)
        };
        let user = self.with_address_lease(user_id, undo).await?;
        self.note_languages(user.id).await;
        self.emit(EventKind::EmailChangeUndone, &user).await;
        self.lift_limits_or_log(&user).await;
        self.start_reset(&user, EventKind::EmailChangeUndone).await;
        Ok(user)
    }

    async fn restore_address(&self, user: User, email: Email) -> Result<()> {
        if user.email == email {
            return Ok(());
        }
        self.displace_squatter(&email).await?;
        let mut change = CredentialChange::new(UserUpdate::new(self.now()), EndSessions::All);
        (change.update.email, change.update.email_verified) = (Some(email), Some(true));
        let event = EventKind::email_changed(user.email.clone());
        let restored = self.commit(user.id, change, vec![event]).await?;
        self.send_notice(
            self.email_changed_notice(&user, &restored.ok_or(AuraError::InvalidToken)?),
        )
        .await;
        Ok(())
    }

    /// An intruder can sign up with the address that they freed, to block its return. A user who
    /// has not proved it is moved to an address that cannot exist, and keeps all else.
    async fn displace_squatter(&self, email: &Email) -> Result<()> {
        let holder = self.backend().get_user_by_email(email).await?;
        let Some(squatter) = holder.filter(|holder| !holder.email_verified) else { return Ok(()) };
        let mut change = self.change_for(&squatter, EndSessions::All);
        change.update.email = Some(Email::parse(&format!("{}@displaced.invalid", squatter.id))?);
        self.commit(squatter.id, change, vec![EventKind::email_changed(squatter.email)])
            .await
            .map(drop)
    }

    /// Removes the accounts that `goes` picks, and ends all sessions. A backend removes one at a
    /// time, and the rest can sign in meanwhile, so it goes on until nothing has changed since the
    /// sessions last ended.
    pub(super) async fn remove_each(
        &self,
        id: UserId,
        goes: impl Fn(&Account) -> bool,
        notify: bool,
    ) -> Result<User> {
        let mut signed_out_at = None;
        for _ in 0..MAX_REMOVALS {
            let next = self.list_accounts(id).await?.into_iter().find(&goes);
            let user = self.get_user(id).await?;
            if next.is_none() && signed_out_at == Some(user.credential_version) {
                return Ok(user);
            }
            let mut change = CredentialChange::new(UserUpdate::new(self.now()), EndSessions::All);
            change.remove_account = next.as_ref().map(|account| account.id);
            let user = self.commit(id, change, Vec::new()).await?.ok_or(AuraError::UserNotFound)?;
            signed_out_at = Some(user.credential_version);
            match next.map(|account| EventKind::account_unlinked(account.provider_id)) {
                Some(event) if notify => self.announce(event, &user).await,
                Some(event) => self.emit(event, &user).await,
                None => {}
            }
        }
        Err(AuraError::Overloaded)
    }
}
