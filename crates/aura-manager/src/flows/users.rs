use aura_core::{
    AuraError, CredentialChange, DeleteAttempt, Email, EndSessions, EventKind, Extras, Field,
    FieldType, ImageUrl, MailKind, Name, Result, SessionEndReason, Table, User, UserId, UserUpdate,
};
use tracing::instrument;

use crate::hooks::contained;
use crate::{Authenticated, LifecycleChange, UserManager};

/// Changes to a user's profile, for [`UserManager::update_user`]. Fields that are not set stay as
/// they are.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UserChanges {
    /// The new name.
    pub name: Option<Name>,
    /// The new picture; `Some(None)` clears it.
    pub image: Option<Option<ImageUrl>>,
    /// The extra fields to set. These may include fields that clients cannot write over HTTP.
    pub extra: Extras,
}

impl UserChanges {
    /// Sets the name.
    #[must_use]
    pub fn name(self, name: Name) -> Self {
        Self { name: Some(name), ..self }
    }

    /// Sets or clears the picture.
    #[must_use]
    pub fn image(self, image: Option<ImageUrl>) -> Self {
        Self { image: Some(image), ..self }
    }

    /// Sets an extra field.
    #[must_use]
    pub fn with<T: FieldType>(mut self, field: Field<User, T>, value: impl Into<T>) -> Self {
        self.extra.set(field, value);
        self
    }
}

impl UserManager {
    /// Returns the user with this id.
    ///
    /// ```
    /// # use aura_core::{Email, Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn email_of(manager: &UserManager, id: UserId) -> Result<Email> {
    ///     Ok(manager.get_user(id).await?.email)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::UserNotFound`] if no user has this id.
    #[instrument(skip(self))]
    pub async fn get_user(&self, id: UserId) -> Result<User> {
        self.backend().get_user_by_id(id).await?.ok_or(AuraError::UserNotFound)
    }

    /// Finds the user with this email address, if there is one. Invisible characters in it are
    /// ignored, unless a user is stored with exactly those.
    ///
    /// Do not reveal the result to an anonymous client, since that allows account enumeration.
    ///
    /// ```
    /// # use aura_core::{Email, Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn id_of(manager: &UserManager, typed: &str) -> Result<Option<UserId>> {
    ///     let user = manager.find_user(&Email::parse(typed)?).await?;
    ///     Ok(user.map(|user| user.id))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails.
    #[instrument(skip_all)]
    pub async fn find_user(&self, email: &Email) -> Result<Option<User>> {
        let exact = self.backend().get_user_by_email(email).await?;
        let found = match email.without_invisible() {
            Ok(plain) if exact.is_none() && plain != *email => {
                self.backend().get_user_by_email(&plain).await?
            }
            _ => exact,
        };
        match found {
            Some(user) if user.disabled => Box::pin(self.recheck_disabled(user)).await.map(Some),
            found => Ok(found),
        }
    }

    /// The form in which a typed email address is stored and rate-limited: without invisible
    /// characters, unless a user has exactly those.
    pub(crate) async fn stored_form(&self, typed: &Email) -> Result<Email> {
        let plain = typed.without_invisible();
        if plain.as_ref() == Ok(typed) || self.backend().get_user_by_email(typed).await?.is_some() {
            return Ok(typed.clone());
        }
        Ok(plain.map_err(|fault| fault.at("email"))?)
    }

    /// Changes a user's name, picture or extra fields, and returns the updated user.
    ///
    /// ```
    /// # use aura_core::{Name, Result, User, UserId};
    /// # use aura_manager::{UserChanges, UserManager};
    /// async fn anonymise(manager: &UserManager, id: UserId) -> Result<User> {
    ///     let changes = UserChanges::default().name(Name::parse("Former member")?).image(None);
    ///     manager.update_user(id, changes).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserNotFound`] if no user has this id.
    /// - [`AuraError::Validation`] or [`AuraError::FieldTaken`] if an extra field is invalid or a
    ///   duplicate.
    /// - [`AuraError::Config`] if an extra field is not declared.
    #[instrument(skip(self, changes))]
    pub async fn update_user(&self, id: UserId, changes: UserChanges) -> Result<User> {
        self.schema().check(Table::User, &changes.extra)?;
        let mut update = UserUpdate::new(self.now());
        update.name = changes.name.map(String::from);
        update.image = changes.image.map(|image| image.map(String::from));
        update.extra = changes.extra;
        self.write_user(id, update, EventKind::UserUpdated).await
    }

    /// Stops a user from signing in, revokes their sessions, and invalidates their links and codes.
    ///
    /// ```
    /// # use aura_core::{Result, User, UserId};
    /// # use aura_manager::UserManager;
    /// async fn set_suspended(manager: &UserManager, id: UserId, suspended: bool) -> Result<User> {
    ///     if suspended { manager.disable_user(id).await } else { manager.enable_user(id).await }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::UserNotFound`] if no user has this id, or the error with which a plugin refuses
    /// the change.
    #[instrument(skip(self))]
    pub async fn disable_user(&self, id: UserId) -> Result<User> {
        let mut change = CredentialChange::new(UserUpdate::new(self.now()), EndSessions::All);
        change.update.disabled = Some(true);
        self.commit(id, change, vec![EventKind::UserDisabled]).await?.ok_or(AuraError::UserNotFound)
    }

    /// Lets a disabled user sign in again. Their old sessions stay revoked.
    ///
    /// [`disable_user`](Self::disable_user) has an example.
    ///
    /// # Errors
    ///
    /// [`AuraError::UserNotFound`] if no user has this id, or the error with which a plugin refuses
    /// the change.
    #[instrument(skip(self))]
    pub async fn enable_user(&self, id: UserId) -> Result<User> {
        let mut update = UserUpdate::new(self.now());
        update.disabled = Some(false);
        self.write_user(id, update, EventKind::UserEnabled).await
    }

    /// Deletes a user on the app's own authority, with their accounts, sessions, links and codes,
    /// and their rows in plugins' tables.
    ///
    /// ```
    /// # use aura_core::{AuraError, Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn erase(manager: &UserManager, id: UserId) -> Result<()> {
    ///     match manager.delete_user(id).await {
    ///         Err(AuraError::UserInUse) => manager.disable_user(id).await.map(drop),
    ///         other => other,
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserNotFound`] if no user has this id.
    /// - [`AuraError::UserInUse`] if a foreign key in another table forbids the deletion.
    /// - The error with which a `before_user_deletion` hook or a plugin refuses.
    #[instrument(skip(self))]
    pub async fn delete_user(&self, id: UserId) -> Result<()> {
        self.refuse_impersonation()?;
        let user = self.get_user(id).await?;
        let attempt = DeleteAttempt::new(&user, !self.acts_for(id), &self.client);
        for hooks in &self.shared.hooks {
            let manager = self.for_hook()?;
            contained("`before_user_deletion`", hooks.before_user_deletion(&manager, &attempt))
                .await?;
        }
        self.run_uncancellable(|this| async move {
            let ending = this.about_to_end(id, EndSessions::All, SessionEndReason::UserDeleted).await;
            let batch = this.batch_for(id, Some(LifecycleChange::Delete)).await?;
            let joint = this.joint_writer(batch).await?;
            if !joint.finish(joint.backend().delete_user(id).await, |existed| *existed)? {
                return Err(AuraError::UserNotFound);
            }
            this.report_ended(ending).await;
            this.emit(EventKind::UserDeleted, &user).await;
            if let Err(error) = this.take_leave(&user).await {
                tracing::warn!(%error, "a deleted user's undo links or preferences stay until they expire");
            }
            Ok(())
        })
        .await
    }

    /// Deletes a deleted user's preferences and undo links, which hold their earlier email
    /// addresses. If the user deleted their own account, each verified email address is notified,
    /// since it may have been an attacker who had changed the email address first.
    async fn take_leave(&self, user: &User) -> Result<()> {
        let by_user = self.acts_for(user.id);
        let tell = async |to: Email, language: &str| {
            let mut letter = self.notice(MailKind::UserDeleted, user, EventKind::UserDeleted);
            (letter.to, letter.language) = (to.clone(), language.to_owned());
            self.post_to_owner(letter.kind, to, async { Ok(Some(letter)) }).await;
        };
        if by_user && user.email_verified {
            tell(user.email.clone(), &self.readers_language(Some(user)).await).await;
        }
        if user.credential_version > 0 {
            let links = self.undo_links(user.id).await?;
            if by_user {
                // The stored language may be the attacker's, who controls the latest email address.
                let fallback = self.translator().map_or("en", |it| it.choose(None, None));
                for to in links.proved_addresses() {
                    tell(to, fallback).await;
                }
            }
            self.void_undo_links(links.all()).await?;
        }
        self.forget_preferences(user.id).await
    }

    /// Deletes the signed-in user. It needs [a recent factor](Self::require_recent_factor).
    ///
    /// ```
    /// # use aura_core::{AuraError, Result};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn close_account(
    ///     manager: &UserManager,
    ///     current: &Authenticated,
    /// ) -> Result<&'static str> {
    ///     match manager.delete_own_user(current).await {
    ///         Err(AuraError::ReauthenticationRequired) => Ok("Sign in again first"),
    ///         other => other.map(|()| "Your account has been deleted"),
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// The errors of [`require_recent_factor`](Self::require_recent_factor) and
    /// [`delete_user`](Self::delete_user).
    pub async fn delete_own_user(&self, current: &Authenticated) -> Result<()> {
        self.require_recent_factor(current).await?;
        self.for_session(current).delete_user(current.user.id).await
    }

    pub(crate) async fn write_user(
        &self,
        id: UserId,
        update: UserUpdate,
        event: EventKind,
    ) -> Result<User> {
        self.run_uncancellable(|this| async move {
            let enables = (update.disabled == Some(false)).then_some(LifecycleChange::Enable);
            let joint = this.joint_writer(this.batch_for(id, enables).await?).await?;
            let user =
                joint.finish(joint.backend().update_user(id, &update).await, Option::is_some)?;
            let user = user.ok_or(AuraError::UserNotFound)?;
            this.emit(event, &user).await;
            Ok(user)
        })
        .await
    }

    /// A change that takes effect only if the user's credentials have not changed since `user` was
    /// read. It invalidates all their links, and so uses up the one that led to it.
    pub(crate) fn change_for(&self, user: &User, end_sessions: EndSessions) -> CredentialChange {
        let mut update = UserUpdate::new(self.now());
        update.if_credential_version = Some(user.credential_version);
        CredentialChange::new(update, end_sessions)
    }

    /// Changes credentials, reports the events, and mails the notices that they call for.
    pub(crate) async fn commit(
        &self,
        id: UserId,
        mut change: CredentialChange,
        events: Vec<EventKind>,
    ) -> Result<Option<User>> {
        self.refuse_impersonation()?;
        let disables = change.update.disabled == Some(true);
        // Revoking all sessions also deletes the plugin credentials that they may have created,
        // such as API keys. A disabled user keeps theirs, for when they are enabled again.
        change.revoke_records = change.end_sessions == EndSessions::All && !disables;
        let reason = if disables {
            SessionEndReason::UserDisabled
        } else {
            SessionEndReason::CredentialsChanged
        };
        self.run_uncancellable(|this| async move {
            let ending = this.about_to_end(id, change.end_sessions, reason).await;
            let batch = this.batch_for(id, disables.then_some(LifecycleChange::Disable)).await?;
            let joint = this.joint_writer(batch).await?;
            let user = joint.backend().change_credentials(id, &change).await;
            let Some(user) = joint.finish(user, Option::is_some)? else { return Ok(None) };
            for event in events {
                this.announce(event, &user).await;
            }
            this.report_ended(ending).await;
            // The new credential version forgets all known IP addresses, so record this one again
            // if the client is the user's.
            if !this.is_other_than(id)
                && let Err(error) = this.remember_address(&user).await
            {
                tracing::warn!(%error, "could not note the owner's address");
            }
            Ok(Some(user))
        })
        .await
    }
}
