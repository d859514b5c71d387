use aura_core::{
    AuraError, CredentialChange, Email, EndSessions, EventKind, InvalidValue, Letter, MailKind,
    Result, Secret, Timestamp, TokenDigest, User, UserId, UserUpdate, Verification,
    VerificationToken,
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tracing::instrument;

use crate::acting::Acting;
use crate::purpose::Purpose;
use crate::verification::Proof;
use crate::{Authenticated, UserManager};

/// The `data` of an email-change link. It holds no secret, and is not encrypted so that the link
/// survives a rotation of `secret`.
#[derive(Serialize, Deserialize)]
struct AskedBy {
    token_hash: [u8; 32],
    signed_in_at: Timestamp,
}

impl UserManager {
    /// Starts a change of the signed-in user's email address. It needs [a recent
    /// factor](Self::require_recent_factor).
    ///
    /// A confirmation link goes to the new email address, and a notice to the current one. Nothing
    /// changes until the link is passed to [`verify_email`](Self::verify_email), and it works only
    /// while this session is live. If another user has the new email address, no link is sent but
    /// the result is the same, to prevent account enumeration.
    ///
    /// ```
    /// # use aura_core::{Email, Result, VerificationToken};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn ask(manager: &UserManager, current: &Authenticated) -> Result<()> {
    ///     manager.send_email_change(current, &Email::parse("ada@new.example.com")?).await
    /// }
    ///
    /// // Later, with the token from the link:
    /// async fn confirm(manager: &UserManager, token: &VerificationToken) -> Result<Email> {
    ///     Ok(manager.verify_email(token).await?.email)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::Validation`] if `new` is already the user's email address.
    /// - [`AuraError::RateLimited`] after too many credential changes or mails.
    /// - [`AuraError::Overloaded`] if the mail queue is full.
    /// - [`AuraError::Config`] if there is no mailer.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn send_email_change(&self, current: &Authenticated, new: &Email) -> Result<()> {
        self.require_recent_factor(current).await?;
        let (user, new) =
            (&current.user, new.without_invisible().map_err(|fault| fault.at("new_email"))?);
        if new == user.email {
            let fault = InvalidValue::new("value_error", "This is already your address");
            return Err(fault.at("new_email").into());
        }
        self.count_change(user).await?;
        let letter = self.for_session(current).change_letter(current.clone(), new.clone());
        let user = user.clone();
        self.run_uncancellable(|this| async move {
            this.request_mail(MailKind::ConfirmEmailChange, Purpose::ChangeEmail, &new, letter)
                .await?;
            let event = EventKind::EmailChangeRequested;
            let mut notice = this.notice(MailKind::EmailChangeRequested, &user, event.clone());
            notice.new_email = user.email_verified.then_some(new);
            this.send_notice(notice).await;
            this.emit(event, &user).await;
            Ok(())
        })
        .await
    }

    async fn change_letter(self, current: Authenticated, to: Email) -> Result<Option<Letter>> {
        let (purpose, token) = (Purpose::ChangeEmail, VerificationToken::generate()?);
        let token_hash = *current.session.token_hash.as_bytes();
        let asked_by = AskedBy { token_hash, signed_in_at: current.session.created_at };
        let mut link = self.draft(purpose, &to, Some(&current.user), token.digest());
        link.data = Some(Secret::new(json!(asked_by).to_string()));
        // Stored even when it is not sent, so that it invalidates the link of an earlier request.
        match self.store_verification(purpose, link).await {
            Err(AuraError::NotAuthenticated) => return Ok(None),
            stored => stored?,
        }
        if self.find_user(&to).await?.is_some() {
            return Ok(None);
        }
        let letter = self.letter(MailKind::ConfirmEmailChange, to, Some(current.user));
        self.with_link(letter, purpose, &token).map(Some)
    }

    pub(super) async fn complete_email_change(&self, proof: Proof) -> Result<User> {
        let user_id = proof.verification.user_id.ok_or(AuraError::InvalidToken)?;
        let change = async {
            let found = self.backend().get_verification(&proof.verification.value).await?;
            let Proof { verification, email, user } = self.prove(found).await?;
            let (acting, since) = asker(user_id, &verification)?;
            self.acting_for(acting)
                .move_to(email, &user.ok_or(AuraError::InvalidToken)?, since)
                .await
        };
        match self.with_address_lease(user_id, change).await {
            // Use up the link, or an attacker could replay it to keep the lease from the real user.
            Err(error @ (AuraError::NotAuthenticated | AuraError::UserAlreadyExists)) => {
                self.spend(&proof.verification).await?;
                Err(if matches!(error, AuraError::NotAuthenticated) {
                    AuraError::InvalidToken
                } else {
                    error
                })
            }
            outcome => outcome,
        }
    }

    /// The undo link is stored first, so that no change is ever made without one.
    async fn move_to(&self, email: Email, user: &User, since: Timestamp) -> Result<User> {
        let links = self.undo_links(user.id).await?;
        // Changing back to an earlier email address acts like its undo link: the undo links of the
        // email addresses in between are invalidated.
        let returning = links.of(&email);
        if let Some(link) = returning {
            self.void_undo_links(links.later_than(link)).await?;
        }
        let undo = match returning {
            None => Some(self.issue_undo_link(&links, user, since).await?),
            Some(_) => None,
        };
        let mut change = self.change_for(user, EndSessions::None);
        (change.update.email, change.update.email_verified) = (Some(email.clone()), Some(true));
        let event = EventKind::email_changed(user.email.clone());
        let moved = match self.commit(user.id, change, vec![event]).await {
            Ok(Some(moved)) => moved,
            // The commit may have succeeded despite the error. Send the undo link unless it is
            // known to have failed.
            Err(error @ AuraError::Storage(_))
                if !self.get_user(user.id).await.is_ok_and(|now| now.email == user.email) =>
            {
                let mut assumed = user.clone();
                assumed.email = email;
                self.tell_old_address(user, &assumed, undo).await?;
                return Err(error);
            }
            refused => {
                self.void_undo_links(undo.iter().map(|(link, _)| link).collect()).await?;
                return refused.and(Err(AuraError::InvalidToken));
            }
        };
        self.tell_old_address(user, &moved, undo).await?;
        self.void_undo_links(Vec::from_iter(returning)).await.map(|()| moved)
    }

    async fn tell_old_address(
        &self,
        before: &User,
        after: &User,
        undo: Option<(Verification, VerificationToken)>,
    ) -> Result<()> {
        let mut notice = self.email_changed_notice(before, after);
        // An unverified email address may be a typo that belongs to someone else, so it gets no
        // undo link. The link is stored only so that a change back to it is recognised.
        if let Some((_, token)) = undo.filter(|_| self.has_mailer() && before.email_verified) {
            notice = self.with_link(notice, Purpose::UndoEmailChange, &token)?;
        }
        self.send_notice(notice).await;
        Ok(())
    }

    /// Sets a user's email address on the app's own authority, with no confirmation link.
    ///
    /// If the email address changes, the old one gets a notice, and all the user's links and codes
    /// are invalidated, including those that undo an earlier change.
    ///
    /// ```
    /// # use aura_core::{Email, Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn fix_typo(manager: &UserManager, id: UserId) -> Result<()> {
    ///     let user = manager.set_email(id, Email::parse("ada@example.com")?, false).await?;
    ///     manager.send_email_verification(&user.email).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserNotFound`] if no user has this id.
    /// - [`AuraError::UserAlreadyExists`] if another user has the email address.
    /// - [`AuraError::Overloaded`] if another change of this user's email address is still in
    ///   progress.
    #[instrument(skip(self, email))]
    pub async fn set_email(&self, id: UserId, email: Email, verified: bool) -> Result<User> {
        let (user, email) = (self.get_user(id).await?, self.stored_form(&email).await?);
        let mut update = UserUpdate::new(self.now());
        (update.email, update.email_verified) = (Some(email), Some(verified));
        if update.email.as_ref() == Some(&user.email) {
            let event = if verified { EventKind::EmailVerified } else { EventKind::UserUpdated };
            return self.write_user(id, update, event).await;
        }
        self.override_address(id, CredentialChange::new(update, EndSessions::None), None).await
    }

    /// Commits a change that may set the email address, and deletes all undo links so that none can
    /// revert it.
    pub(super) async fn override_address(
        &self,
        id: UserId,
        change: CredentialChange,
        event: Option<EventKind>,
    ) -> Result<User> {
        self.run_uncancellable(|this| async move {
            let work = async {
                let (before, links) = (this.get_user(id).await?, this.undo_links(id).await?);
                let moves = change.update.email.as_ref().is_some_and(|new| *new != before.email);
                let moved = moves.then(|| EventKind::email_changed(before.email.clone()));
                let after =
                    this.commit(id, change, moved.into_iter().chain(event).collect()).await?;
                let after = after.ok_or(AuraError::UserNotFound)?;
                if moves {
                    this.tell_old_address(&before, &after, None).await?;
                }
                this.void_undo_links(links.all()).await.map(|()| after)
            };
            this.with_address_lease(id, work).await
        })
        .await
    }
}

/// The session that asked for a change, and when it signed in. A link with no `data`, as 0.1.0
/// issues, names no session.
fn asker(user_id: UserId, link: &Verification) -> Result<(Option<Acting>, Timestamp)> {
    let Some(data) = &link.data else { return Ok((None, link.created_at)) };
    let asked: AskedBy =
        serde_json::from_str(data.expose()).map_err(|_| AuraError::InvalidToken)?;
    let token_hash = TokenDigest::from_bytes(asked.token_hash);
    Ok((Some(Acting::in_own_session(user_id, token_hash)), asked.signed_in_at))
}
