use aura_core::{
    AuraError, Email, EventKind, Letter, MailKind, Result, User, UserId, UserUpdate,
    VerificationToken,
};
use tracing::instrument;

use crate::UserManager;
use crate::purpose::Purpose;
use crate::verification::Proof;

impl UserManager {
    /// Issues an email verification token, for an app that delivers it by itself. It replaces any
    /// earlier one, and needs no mailer. Pass it to [`verify_email`](Self::verify_email) when the
    /// user comes back.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn verification_link(manager: &UserManager, id: UserId) -> Result<String> {
    ///     let token = manager.issue_email_verification(id).await?;
    ///     Ok(format!("https://app.example.com/verify-email?token={}", token.expose()))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::UserNotFound`] if no user has this id, or the error of a `before_verification`
    /// hook.
    #[instrument(skip(self))]
    pub async fn issue_email_verification(&self, id: UserId) -> Result<VerificationToken> {
        let user = self.get_user(id).await?;
        self.issue_link(Purpose::VerifyEmail, &user.email, Some(&user)).await
    }

    /// Mails an email verification link, if an enabled, unverified user has this email address.
    ///
    /// To prevent account enumeration, the result and the queries are the same whether or not there
    /// is such a user.
    ///
    /// ```
    /// # use aura_core::{AuraError, Email, Result, User, VerificationToken};
    /// # use aura_manager::UserManager;
    /// async fn resend(manager: &UserManager, email: &Email) -> Result<()> {
    ///     manager.send_email_verification(email).await
    /// }
    ///
    /// // Later, with the `token` parameter of the link:
    /// async fn confirm(manager: &UserManager, token: &str) -> Result<User> {
    ///     let token = VerificationToken::parse(token).ok_or(AuraError::InvalidToken)?;
    ///     manager.verify_email(&token).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::RateLimited`] if this client or this recipient has had too many mails.
    /// - [`AuraError::Overloaded`] if the mail queue is full.
    /// - [`AuraError::Config`] if there is no mailer.
    #[instrument(skip_all)]
    pub async fn send_email_verification(&self, email: &Email) -> Result<()> {
        let email = self.stored_form(email).await?;
        let letter = self.clone().verification_letter(email.clone());
        self.request_mail(MailKind::VerifyEmail, Purpose::VerifyEmail, &email, letter).await
    }

    pub(crate) async fn verification_letter(self, email: Email) -> Result<Option<Letter>> {
        let Some(user) = self.find_user(&email).await?.filter(|u| !u.disabled && !u.email_verified)
        else {
            return Ok(None);
        };
        let to = user.email.clone();
        self.link_letter(MailKind::VerifyEmail, Purpose::VerifyEmail, to, Some(user)).await
    }

    /// Uses a mailed link, and returns the user. Depending on which mail the link came in, this
    /// verifies their email address, completes or undoes an email change, or lifts their rate
    /// limits. It signs nobody in.
    ///
    /// If more than one person may have signed up with an email address, verifying it removes the
    /// password and every other sign-in method, and mails a link to choose a new password. That
    /// stops account pre-hijacking. When the request has a session, call this on
    /// [`for_session`](Self::for_session): a user who is signed in has shown that the sign-up was
    /// theirs, and keeps their password.
    ///
    /// ```
    /// # use aura_core::{Result, User, VerificationToken};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn confirm(
    ///     manager: &UserManager,
    ///     current: Option<&Authenticated>,
    ///     token: &VerificationToken,
    /// ) -> Result<User> {
    ///     match current {
    ///         Some(current) => manager.for_session(current).verify_email(token).await,
    ///         None => manager.verify_email(token).await,
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the link is wrong, used or expired, or the session that
    ///   asked for an email change has ended.
    /// - [`AuraError::UserAlreadyExists`] if another user now has the email address that it would
    ///   set.
    /// - [`AuraError::RateLimited`] in place of `InvalidToken`, after too many failures from this
    ///   IP address.
    /// - [`AuraError::Overloaded`] if another change of this user's email address is still in
    ///   progress.
    #[instrument(skip_all)]
    pub async fn verify_email(&self, token: &VerificationToken) -> Result<User> {
        use Purpose::{ChangeEmail, UndoEmailChange, Unlock};
        let proof = self.check_link(token, &Purpose::OF_MAILBOX).await?;
        let signed_in = self.acting.filter(|it| !it.is_impersonation).map(|it| it.user_id);
        self.acting_for(None)
            .run_uncancellable(|this| async move {
                let is = |purpose: Purpose| proof.verification.purpose == purpose.name();
                if is(ChangeEmail) {
                    Box::pin(this.complete_email_change(proof)).await
                } else if is(UndoEmailChange) {
                    Box::pin(this.undo_email_change(proof.verification)).await
                } else if is(Unlock) {
                    this.unlock(proof).await
                } else {
                    this.confirm_address(proof, signed_in).await
                }
            })
            .await
    }

    async fn confirm_address(&self, proof: Proof, signed_in: Option<UserId>) -> Result<User> {
        let user = proof.user.ok_or(AuraError::InvalidToken)?;
        self.note_languages(user.id).await;
        if !user.email_verified && signed_in != Some(user.id) {
            if self.is_contested(&user.email).await? {
                return self.evict_other_sign_up(&user).await;
            }
            self.mark_passkeys_unproven(user.id).await?;
        }
        let mut update = UserUpdate::new(self.now());
        (update.if_credential_version, update.email_verified) =
            (Some(user.credential_version), Some(true));
        // The write is idempotent, so it comes before the link is used up. A failure then leaves
        // the link usable.
        let user =
            self.backend().update_user(user.id, &update).await?.ok_or(AuraError::InvalidToken)?;
        self.spend(&proof.verification).await?;
        self.emit(EventKind::EmailVerified, &user).await;
        Ok(user)
    }

    async fn unlock(&self, proof: Proof) -> Result<User> {
        let user = proof.user.ok_or(AuraError::InvalidToken)?;
        self.lift_limits(&user).await?;
        self.spend(&proof.verification).await?;
        self.emit(EventKind::Unlocked, &user).await;
        Ok(user)
    }
}
