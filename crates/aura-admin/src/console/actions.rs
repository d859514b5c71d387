//! Creates and deletes users, and helps those who are locked out.

use aura_app::{
    Account, AccountId, AuraError, ConfigError, NewUser, Notice, Password, PluginEvent, Result,
    User, UserId,
};

use super::{AdminManager, Subject};
use crate::audit::RESET_REQUESTED;
use crate::errors::invalid;
use crate::permissions::{
    CREATE_USERS, DELETE_USERS, REMOVE_FACTORS, RESET_PASSWORDS, REVOKE_SESSIONS,
};

impl AdminManager {
    /// Creates a user, regardless of the sign-up policy. If `password` is `None`, the user is
    /// mailed a link to choose one, provided that the app has passwords and a mailer.
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserAlreadyExists`] if the email address is registered.
    /// - [`AuraError::WeakPassword`] if the password breaks the password policy.
    /// - [`AuraError::Validation`] for an invalid field, or for a password in an app without
    ///   passwords.
    /// - [`AuraError::FieldTaken`] if another user has the value of a unique field.
    /// - Any error from a `before_sign_up` hook, and the [common errors](Self#errors).
    pub async fn create_user(&self, mut new: NewUser, password: Option<&Password>) -> Result<User> {
        if password.is_some() && !self.manager.has_passwords() {
            return Err(invalid("password", "This app has no passwords"));
        }
        new.id = new.id.or_else(|| Some(UserId::generate()));
        let (new, event) = (&new, &PluginEvent::new("signed_up").with("method", "app"));
        let user = self.act(CREATE_USERS, |attempt| async move {
            let about = Subject { user_id: new.id, email: Some(&new.email) };
            attempt.recording(event, about).create_user(new.clone(), password).await
        });
        let user = user.await?;
        if password.is_none() && self.mails_passwords() {
            let text = "An administrator of {app} has made an account for you. Choose a password to sign in.";
            let notice = password_notice("account_created", "Your account is ready", text);
            self.manager.mail_password_link(&user, notice).await;
        }
        Ok(user)
    }

    /// Deletes a user. The audit log keeps its events about them.
    ///
    /// # Errors
    ///
    /// [`AuraError::UserInUse`] if one of the app's foreign keys prevents it, `last_owner` for an
    /// organization's only owner, any error from a `before_user_deletion` hook, and the
    /// [common errors](Self#errors).
    pub async fn delete_user(&self, id: UserId) -> Result<()> {
        self.act_on(DELETE_USERS, id, |attempt, user| async move {
            attempt.recording(&PluginEvent::new("user_deleted"), &user).delete_user(id).await
        })
        .await
    }

    /// Revokes all of a user's sessions, and returns how many there were.
    ///
    /// # Errors
    ///
    /// The [common errors](Self#errors).
    pub async fn revoke_sessions(&self, id: UserId) -> Result<u64> {
        self.act_on(REVOKE_SESSIONS, id, |attempt, user| async move {
            let manager = attempt.recording(&PluginEvent::new("sessions_revoked"), &user);
            manager.revoke_sessions(id, None).await
        })
        .await
    }

    /// Mails a user a password reset link. Their current password works until they reset it.
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserDisabled`] if the user is disabled.
    /// - [`AuraError::RateLimited`] if they have been sent too many of these in the last hour.
    /// - [`AuraError::Config`] if the app has no passwords or no mailer.
    /// - The [common errors](Self#errors).
    pub async fn send_password_reset(&self, id: UserId) -> Result<()> {
        self.act_on(RESET_PASSWORDS, id, |attempt, user| async move {
            if !self.mails_passwords() {
                return Err(
                    ConfigError::new("a password reset", "needs passwords and a mailer").into()
                );
            }
            if user.disabled {
                return Err(AuraError::UserDisabled);
            }
            self.count_mail("admin_password_resets", &user.email).await?;
            let event = PluginEvent::new(RESET_REQUESTED);
            let manager = attempt.record(&event, &user).await?;
            let text = "An administrator of {app} has sent you this link to choose a new password.";
            let notice = password_notice(RESET_REQUESTED, "Reset your password", text);
            manager.mail_password_link(&user, notice).await;
            manager.report(event, &user).await;
            Ok(())
        })
        .await
    }

    /// Turns off a user's TOTP and revokes their sessions. The user is notified by email.
    ///
    /// # Errors
    ///
    /// [`AuraError::AccountNotFound`] if the user has no TOTP, and the
    /// [common errors](Self#errors).
    pub async fn remove_totp(&self, id: UserId) -> Result<()> {
        self.act_on(REMOVE_FACTORS, id, |attempt, user| async move {
            let manager = attempt.recording(&unlinked(Account::TOTP), &user);
            manager.reset_two_factor(id).await?.then_some(()).ok_or(AuraError::AccountNotFound)
        })
        .await
    }

    /// Removes one of a user's passkeys and revokes their sessions. The user is notified by email.
    ///
    /// # Errors
    ///
    /// [`AuraError::AccountNotFound`] if the user has no passkey with this id, and the
    /// [common errors](Self#errors).
    pub async fn remove_passkey(&self, id: UserId, passkey: AccountId) -> Result<()> {
        self.act_on(REMOVE_FACTORS, id, |attempt, user| async move {
            attempt
                .recording(&unlinked(Account::PASSKEY), &user)
                .remove_lost_passkey(id, passkey)
                .await
        })
        .await
    }

    pub(crate) fn mails_passwords(&self) -> bool {
        self.manager.has_passwords() && self.manager.has_mailer()
    }
}

fn unlinked(provider: &str) -> PluginEvent {
    PluginEvent::new("account_unlinked").with("provider", provider)
}

fn password_notice(name: &'static str, subject: &str, text: &str) -> Notice {
    let advice = "If the link has expired, ask for a new one on the sign-in page.";
    Notice::new(name, subject, text, advice).button("Choose a new password")
}
