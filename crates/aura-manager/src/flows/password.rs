use aura_core::{
    AcceptedPassword, Account, AuraError, CredentialChange, Email, EndSessions, EventKind,
    MailKind, Password, PasswordHash, Result, Table, User, UserId, VerificationToken,
};
use tracing::instrument;

use crate::hooks::contained;
use crate::limits::Guess;
use crate::purpose::Purpose;
use crate::{Authenticated, UserManager};

impl UserManager {
    /// Changes the signed-in user's password, revokes their other sessions, and notifies them by
    /// mail. A user with TOTP must have used a second factor in the last ten minutes, as must a
    /// user with a passkey under `passkeys_guard_changes`.
    ///
    /// ```
    /// # use aura_core::{Password, Result};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn change(
    ///     manager: &UserManager,
    ///     me: &Authenticated,
    ///     old: &str,
    ///     new: &str,
    /// ) -> Result<()> {
    ///     manager.change_password(me, &Password::new(old), &Password::new(new)).await.map(drop)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidCredentials`] if `old` is wrong, or the user has no password.
    /// - [`AuraError::WeakPassword`] if `new` does not meet the policy.
    /// - [`AuraError::SecondFactorMissing`] if a second factor is needed first.
    /// - [`AuraError::ImpersonationRestricted`] if someone else is acting as the user.
    /// - [`AuraError::RateLimited`] after too many wrong passwords or credential changes.
    /// - [`AuraError::Overloaded`] if the hashing queue is full, or a required breach check is
    ///   unavailable.
    /// - [`AuraError::Config`] if passwords are off.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn change_password(
        &self,
        current: &Authenticated,
        old: &Password,
        new: &Password,
    ) -> Result<User> {
        let user = &current.user;
        self.require_second_factor(current).await?;
        self.check_password(user, old).await?;
        let change =
            self.password_change(user, new, EndSessions::AllBut(current.session.id)).await?;
        self.count_change(user).await?;
        let events = vec![EventKind::PasswordChanged];
        let changed = self.for_session(current).commit(user.id, change, events).await?;
        changed.ok_or(AuraError::InvalidCredentials)
    }

    /// Sets a user's password on the app's own authority, revokes all their sessions, lifts their
    /// rate limits, and notifies them by mail.
    ///
    /// ```
    /// # use aura_core::{Password, Result, User, UserId};
    /// # use aura_manager::UserManager;
    /// async fn set(manager: &UserManager, id: UserId, typed: &str) -> Result<User> {
    ///     manager.set_password(id, &Password::new(typed)).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserNotFound`] if no user has this id.
    /// - [`AuraError::WeakPassword`] if the password does not meet the policy.
    /// - [`AuraError::Overloaded`] or [`AuraError::RateLimited`] if the server is too busy to check
    ///   or hash it.
    /// - [`AuraError::Config`] if passwords are off.
    #[instrument(skip(self, new))]
    pub async fn set_password(&self, id: UserId, new: &Password) -> Result<User> {
        let mut change =
            self.password_change(&self.get_user(id).await?, new, EndSessions::All).await?;
        change.update.if_credential_version = None;
        let user = self.commit(id, change, vec![EventKind::PasswordChanged]).await?;
        let user = user.ok_or(AuraError::UserNotFound)?;
        self.lift_limits_or_log(&user).await;
        Ok(user)
    }

    /// Mails a password reset link, if an enabled user has this email address.
    ///
    /// To prevent account enumeration, the result and the queries are the same whether or not there
    /// is such a user.
    ///
    /// ```
    /// # use aura_core::{AuraError, Email, Password, Result, User, VerificationToken};
    /// # use aura_manager::UserManager;
    /// async fn forgot(manager: &UserManager, email: &Email) -> Result<()> {
    ///     manager.send_password_reset(email).await
    /// }
    ///
    /// // Later, with the `token` parameter of the link and the new password:
    /// async fn reset(manager: &UserManager, token: &str, new: &Password) -> Result<User> {
    ///     let token = VerificationToken::parse(token).ok_or(AuraError::InvalidToken)?;
    ///     manager.reset_password(&token, new).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::RateLimited`] if this client or this recipient has had too many mails.
    /// - [`AuraError::Overloaded`] if the mail queue is full.
    /// - [`AuraError::Config`] if there is no mailer.
    #[instrument(skip_all)]
    pub async fn send_password_reset(&self, email: &Email) -> Result<()> {
        let (kind, purpose) = (MailKind::ResetPassword, Purpose::ResetPassword);
        let email = self.stored_form(email).await?;
        let letter = self.clone().link_for_owner(kind, purpose, email.clone(), None);
        self.request_mail(kind, purpose, &email, letter).await
    }

    /// Sets a new password with the token from a password reset link. It revokes all the user's
    /// sessions and lifts their rate limits, and does not sign them in. A user who has no password
    /// can get one this way.
    ///
    /// If the email address was not verified, it becomes so, and every other sign-in method is
    /// removed, since an attacker may have set it up.
    ///
    /// [`send_password_reset`](Self::send_password_reset) has an example.
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the link is wrong, used or expired.
    /// - [`AuraError::WeakPassword`] if the password does not meet the policy. The link stays
    ///   usable.
    /// - [`AuraError::RateLimited`] after too many failures from this IP address.
    /// - [`AuraError::Overloaded`] if the hashing queue is full, or a required breach check is
    ///   unavailable.
    /// - [`AuraError::Config`] if passwords are off.
    #[instrument(skip_all)]
    pub async fn reset_password(&self, token: &VerificationToken, new: &Password) -> Result<User> {
        let proof = self.check_link(token, &[Purpose::ResetPassword]).await?;
        let user = proof.user.ok_or(AuraError::InvalidToken)?;
        let change = self.password_change(&user, new, EndSessions::All).await?;
        self.run_uncancellable(|this| async move {
            this.note_languages(user.id).await;
            let event = EventKind::PasswordReset;
            let user = match user.email_verified {
                true => this
                    .commit(user.id, change, vec![event])
                    .await?
                    .ok_or(AuraError::InvalidToken)?,
                false => this.claim_mailbox(&user, change, Some(event)).await?,
            };
            let user = this.remove_unproven_passkeys(user).await?;
            this.lift_limits_or_log(&user).await;
            Ok(user)
        })
        .await
    }

    /// Shares its rate limit with sign-in, so a stolen session gives an attacker no extra guesses.
    pub(crate) async fn check_password(&self, user: &User, password: &Password) -> Result<()> {
        let (passwords, _permit) = (self.passwords()?, self.hash_permit(&user.email).await?);
        self.rate_limited_attempt(Guess::at(passwords.name(), &user.email), async {
            let right = passwords.verify(Some(user), password, self.context()).await?;
            if right { Ok(()) } else { Err(AuraError::InvalidCredentials) }
        })
        .await
    }

    pub(crate) async fn hash_new(
        &self,
        password: &Password,
        email: &Email,
    ) -> Result<PasswordHash> {
        self.hash_accepted(self.accept_password(password, email).await?, email).await
    }

    pub(super) async fn accept_password(
        &self,
        password: &Password,
        email: &Email,
    ) -> Result<AcceptedPassword> {
        contained("a `PasswordCheck`", self.passwords()?.accept(password, email)).await
    }

    pub(super) async fn hash_accepted(
        &self,
        password: AcceptedPassword,
        email: &Email,
    ) -> Result<PasswordHash> {
        let _permit = self.hash_permit(email).await?;
        self.passwords()?.hash(password).await
    }

    async fn password_change(
        &self,
        user: &User,
        new: &Password,
        end: EndSessions,
    ) -> Result<CredentialChange> {
        let hash = self.hash_new(new, &user.email).await?;
        let mut change = self.change_for(user, end);
        let mut account = Account::credential(user.id, hash, change.update.at);
        account.extra = self.schema().defaults(Table::Account);
        change.password = Some(account);
        Ok(change)
    }
}
