//! Account recovery after a takeover, by the app or by an undo link.

use aura_core::{
    Account, AuraError, CredentialChange, Email, EndSessions, EventKind, Result, User, UserId,
    UserUpdate, Verification,
};
use tracing::instrument;

use super::undo_links::Undo;
use crate::UserManager;

/// More accounts than a user can have. It is reached only if an attacker adds them as fast as they
/// are removed.
const MAX_REMOVALS: usize = 200;

impl UserManager {
    /// Returns an account to its owner after an account takeover, on the app's own authority.
    ///
    /// It removes the password, passkeys, linked providers and TOTP, revokes all sessions,
    /// invalidates all links and codes, and mails a link to set a new password. A disabled user
    /// stays disabled, and gets no link.
    ///
    /// If `email` is given, it first becomes the user's verified email address. Another user who
    /// has it unverified is moved to a placeholder email address.
    ///
    /// Whoever can read mail to that email address then controls the account, so be sure who is
    /// asking.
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
    /// - [`AuraError::UserNotFound`] if no user has this id.
    /// - [`AuraError::UserAlreadyExists`] if another, verified user has `email`. The user's
    ///   credentials and sessions are then unchanged.
    /// - [`AuraError::Overloaded`] if another change of this user's email address is still in
    ///   progress.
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
                // The stored language may be the attacker's, who controlled the other email
                // address.
                this.forget_preferences(id).await?;
            }
            let user = this.override_address(id, change, Some(EventKind::AccountRecovered)).await?;
            this.lift_limits_or_log(&user).await;
            this.start_reset(&user, EventKind::AccountRecovered).await;
            Ok(user)
        })
        .await
    }

    /// Each step is idempotent and the link is used up last, so a failure leaves it usable.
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

    /// After changing a victim's email address, an attacker can sign up with the old one to block
    /// the undo. So a user who has it unverified is moved to an email address that cannot exist.
    /// Their account is not deleted.
    async fn displace_squatter(&self, email: &Email) -> Result<()> {
        let holder = self.backend().get_user_by_email(email).await?;
        let Some(squatter) = holder.filter(|holder| !holder.email_verified) else { return Ok(()) };
        let mut change = self.change_for(&squatter, EndSessions::All);
        change.update.email = Some(Email::parse(&format!("{}@displaced.invalid", squatter.id))?);
        self.commit(squatter.id, change, vec![EventKind::email_changed(squatter.email)])
            .await
            .map(drop)
    }

    /// Removes the accounts that `goes` selects, and revokes all sessions. A backend removes one at
    /// a time, and an attacker can sign in with the rest meanwhile, so this loops until nothing has
    /// changed since the sessions were last revoked.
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
