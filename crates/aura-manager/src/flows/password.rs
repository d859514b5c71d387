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
    /// Changes the signed-in user's password, ends their other sessions, and tells them by mail.
    /// A user with TOTP must have shown a second factor in the last ten minutes.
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

    /// Sets a user's password on the app's own authority, ends all their sessions, and tells them
    /// by mail.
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

    /// Mails a link that resets the password, if an enabled user has this address. A stranger
    /// gets the same answer, after the same queries, either way.
    #[instrument(skip_all)]
    pub async fn send_password_reset(&self, email: &Email) -> Result<()> {
        let (kind, purpose) = (MailKind::ResetPassword, Purpose::ResetPassword);
        let email = self.stored_form(email).await?;
        let letter = self.clone().link_for_owner(kind, purpose, email.clone(), None);
        self.request_mail(kind, purpose, &email, letter).await
    }

    /// Sets a password by a mailed link, ends all the user's sessions, lifts their rate limits, and
    /// signs nobody in. A refused password leaves the link usable. A user with no password gets one
    /// this way.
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

    /// Counted with the guesses at sign-in, so a stolen session gives no more of them.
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
