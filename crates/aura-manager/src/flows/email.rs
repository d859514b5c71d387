use aura_core::{
    AuraError, Email, EventKind, Letter, MailKind, Result, User, UserId, UserUpdate,
    VerificationToken,
};
use tracing::instrument;

use crate::UserManager;
use crate::purpose::Purpose;
use crate::verification::Proof;

impl UserManager {
    /// Issues a token that confirms a user's address, for an app that delivers it by itself. It
    /// replaces any earlier one, and needs no mailer.
    #[instrument(skip(self))]
    pub async fn issue_email_verification(&self, id: UserId) -> Result<VerificationToken> {
        let user = self.get_user(id).await?;
        self.issue_link(Purpose::VerifyEmail, &user.email, Some(&user)).await
    }

    /// Mails a link that confirms this address, if an enabled, unverified user has it. The answer
    /// that a stranger gets is the same, after the same queries, either way.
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

    /// Follows a link that does no more than prove a mailbox. It confirms the user's address,
    /// completes or undoes a change of it, or lifts their rate limits, as its mail said.
    ///
    /// If more than one person may have signed up with an address, confirming it removes the
    /// password and mails a link to choose another. When the request has a session, call this on
    /// [`for_session`](Self::for_session): a user who is signed in has shown that the sign-up was theirs.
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
        // The write can be repeated, so it goes first: a failure then leaves the link usable.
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
