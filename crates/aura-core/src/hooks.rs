use async_trait::async_trait;

use crate::{Client, Event, Extras, Result, User, Verification};

/// Callbacks that let the app reject, extend or observe Aura's operations. Every method is
/// optional.
///
/// A `before_` hook that fails or panics stops the operation before anything is written. Return
/// [`AuraError::refused`](crate::AuraError::refused) to give the user a reason.
///
/// ```
/// use aura_core::*;
///
/// struct StaffOnly;
///
/// #[async_trait]
/// impl Hooks for StaffOnly {
///     async fn before_sign_up(&self, attempt: &mut SignUpAttempt<'_>) -> Result<()> {
///         match attempt.user.email.domain() {
///             "example.com" => Ok(()),
///             _ => Err(AuraError::refused("Use your work address")),
///         }
///     }
/// }
/// ```
#[async_trait]
pub trait Hooks: Send + Sync + 'static {
    /// Runs before any user is stored, however they sign up.
    ///
    /// # Errors
    ///
    /// Return `AuraError::refused` to reject the sign-up with a 403. Any error stops it.
    async fn before_sign_up(&self, attempt: &mut SignUpAttempt<'_>) -> Result<()> {
        let _ = attempt;
        Ok(())
    }

    /// Runs before any session is opened, after the credentials have been verified.
    ///
    /// # Errors
    ///
    /// Return `AuraError::refused` to reject the sign-in with a 403. Any error stops it.
    async fn before_sign_in(&self, attempt: &mut SignInAttempt<'_>) -> Result<()> {
        let _ = attempt;
        Ok(())
    }

    /// Runs before a link or code is stored, and may set the verification's extra fields.
    ///
    /// # Errors
    ///
    /// Return an error to stop the link or code from being issued.
    async fn before_verification(
        &self,
        verification: &Verification,
        extra: &mut Extras,
    ) -> Result<()> {
        let _ = (verification, extra);
        Ok(())
    }

    /// Runs before any user is deleted, by themselves or by the app.
    ///
    /// # Errors
    ///
    /// Return `AuraError::refused` to keep the user and respond with a 403. Any error stops the
    /// deletion.
    async fn before_user_deletion(&self, attempt: &DeleteAttempt<'_>) -> Result<()> {
        let _ = attempt;
        Ok(())
    }

    /// Receives every security-relevant event after it has happened, for example for an audit log.
    /// The operation waits for this call, but a panic here does not undo it.
    async fn on_event(&self, event: &Event) {
        let _ = event;
    }
}

/// A user about to be stored.
#[derive(Debug)]
#[non_exhaustive]
pub struct SignUpAttempt<'a> {
    /// The user, with the extra fields that the client and the defaults gave.
    pub user: &'a User,
    /// How they are signing up, as in [`Session::auth_method`](crate::Session::auth_method).
    pub method: &'a str,
    /// Whether the app or an administrator is creating them, and not they themselves.
    pub by_app: bool,
    /// The client that sent the request.
    pub client: &'a Client,
    /// Extra fields to set on the user.
    pub user_extra: Extras,
    /// Extra fields to set on the account they sign up with, if there is one.
    pub account_extra: Extras,
}

impl<'a> SignUpAttempt<'a> {
    /// An attempt that sets no extra field.
    pub fn new(user: &'a User, method: &'a str, client: &'a Client) -> Self {
        let (user_extra, account_extra) = Default::default();
        Self { user, method, by_app: false, client, user_extra, account_extra }
    }
}

/// A session about to be opened.
#[derive(Debug)]
#[non_exhaustive]
pub struct SignInAttempt<'a> {
    /// Who is signing in.
    pub user: &'a User,
    /// How, as in [`Session::auth_method`](crate::Session::auth_method).
    pub method: &'a str,
    /// The client that sent the request.
    pub client: &'a Client,
    /// Extra fields to set on the session.
    pub session_extra: Extras,
}

impl<'a> SignInAttempt<'a> {
    /// An attempt that sets no extra field.
    pub fn new(user: &'a User, method: &'a str, client: &'a Client) -> Self {
        Self { user, method, client, session_extra: Extras::default() }
    }
}

/// A user about to be deleted.
#[derive(Debug)]
#[non_exhaustive]
pub struct DeleteAttempt<'a> {
    /// The user.
    pub user: &'a User,
    /// Whether the app or an administrator is deleting them, and not they themselves.
    pub by_app: bool,
    /// The client that sent the request.
    pub client: &'a Client,
}

impl<'a> DeleteAttempt<'a> {
    /// Creates an attempt, for example to test a hook.
    pub fn new(user: &'a User, by_app: bool, client: &'a Client) -> Self {
        Self { user, by_app, client }
    }
}
