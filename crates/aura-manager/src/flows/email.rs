use aura_core::{
    AuraError, Email, EndSessions, EventKind, InvalidValue, Letter, MailKind, Result, User, UserId,
    UserUpdate, VerificationToken,
};
use tracing::instrument;

use crate::verification::Purpose;
use crate::{Authenticated, UserManager};

impl UserManager {
    /// Issues a token that confirms a user's address, for an app that delivers it by itself. It
    /// replaces any earlier one, and needs no mailer.
    #[instrument(skip(self))]
    pub async fn issue_email_verification(&self, id: UserId) -> Result<VerificationToken> {
        let user = self.get_user(id).await?;
        self.issue_link(Purpose::VerifyEmail, &user.email, Some(&user)).await
    }

    /// Mails a link that confirms this address, if an enabled, unverified user has it. The answer
    /// is the same, and as quick, either way.
    #[instrument(skip_all)]
    pub async fn send_email_verification(&self, email: &Email) -> Result<()> {
        let letter = self.clone().verification_letter(email.clone());
        self.request_mail(MailKind::VerifyEmail, Purpose::VerifyEmail, email, letter).await
    }

    pub(crate) async fn verification_letter(self, email: Email) -> Result<Option<Letter>> {
        let Some(user) = self.find_user(&email).await?.filter(|u| !u.disabled && !u.email_verified)
        else {
            return Ok(None);
        };
        self.link_letter(
            MailKind::VerifyEmail,
            Purpose::VerifyEmail,
            user.email.clone(),
            Some(user),
        )
        .await
    }

    /// Spends a link that confirms an address, whether the user's present one or one that they
    /// are changing to. In that case their old address is told.
    #[instrument(skip_all)]
    pub async fn verify_email(&self, token: &VerificationToken) -> Result<User> {
        let proof = self.check_link(token, &[Purpose::VerifyEmail, Purpose::ChangeEmail]).await?;
        let user = proof.user.ok_or(AuraError::InvalidToken)?;
        let mut change = self.change_for(&user, EndSessions::None);
        change.update.email_verified = Some(true);
        if proof.email != user.email {
            change.update.email = Some(proof.email);
            let event = EventKind::email_changed(user.email);
            return self.commit(user.id, change, vec![event]).await?.ok_or(AuraError::InvalidToken);
        }
        // The write can be repeated, so it goes first: a failure then leaves the link usable.
        self.to_the_end(|this| async move {
            let verified = this.backend().update_user(user.id, &change.update).await?;
            let user = verified.ok_or(AuraError::InvalidToken)?;
            this.spend(&proof.verification).await?;
            this.emit(EventKind::EmailVerified, &user).await;
            Ok(user)
        })
        .await
    }

    /// Starts a change of address for the signed-in user, whose session must be fresh. A link goes
    /// to the new address, unless another user has it; the answer is the same either way.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn send_email_change(&self, current: &Authenticated, new: &Email) -> Result<()> {
        self.require_fresh(current)?;
        if *new == current.user.email {
            return Err(InvalidValue::new("value_error", "This is already your address")
                .at("new_email")
                .into());
        }
        let (kind, purpose) = (MailKind::ConfirmEmailChange, Purpose::ChangeEmail);
        let (this, user, to) = (self.clone(), current.user.clone(), new.clone());
        let letter = async move {
            let taken = this.find_user(&to).await?.is_some();
            // Issued even when it is not sent, so that it voids the link of an earlier request.
            Ok(this.link_letter(kind, purpose, to, Some(user)).await?.filter(|_| !taken))
        };
        self.request_mail(kind, purpose, new, letter).await
    }

    /// Sets a user's address on the app's own authority. If it differs, their links and codes are
    /// voided and the old address is told.
    #[instrument(skip(self, email))]
    pub async fn set_email(&self, id: UserId, email: Email, verified: bool) -> Result<User> {
        let user = self.get_user(id).await?;
        let mut update = UserUpdate::new(self.now());
        (update.email, update.email_verified) = (Some(email), Some(verified));
        if update.email.as_ref() == Some(&user.email) {
            let event = if verified { EventKind::EmailVerified } else { EventKind::UserUpdated };
            return self.write_user(id, update, event).await;
        }
        let change = aura_core::CredentialChange::new(update, EndSessions::None);
        let event = EventKind::email_changed(user.email);
        self.commit(id, change, vec![event]).await?.ok_or(AuraError::UserNotFound)
    }
}
