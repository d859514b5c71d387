//! Calls the app's code, which may panic.

use std::panic::AssertUnwindSafe;

use aura_core::{
    AuraError, DeleteAttempt, Email, Event, EventKind, Extras, Hooks, Result, SignInAttempt,
    SignUpAttempt, User, UserId, Verification, async_trait,
};
use futures_util::FutureExt;

use crate::UserManager;

/// How deeply hooks may nest. It stops a hook that triggers itself from recursing for ever.
const MAX_DEPTH: u8 = 8;

/// The domain of the placeholder email address for a login name that no user has.
pub(crate) const NOBODY: &str = "nobody.invalid";

/// [`Hooks`] that also receive a [`UserManager`]. Add them with the builder's `manager_hooks`.
///
/// That manager acts for the same client, with the app's own authority. Calls made through it run
/// hooks in turn, up to eight levels deep.
///
/// ```
/// use aura_core::{Event, EventKind, async_trait};
/// use aura_manager::{ManagerHooks, UserManager};
///
/// struct OneDevice;
///
/// #[async_trait]
/// impl ManagerHooks for OneDevice {
///     async fn on_event(&self, manager: &UserManager, event: &Event) {
///         if let EventKind::SignedIn { session_id, .. } = &event.kind
///             && let Some(user) = event.user_id
///             && let Err(error) = manager.revoke_sessions(user, Some(*session_id)).await
///         {
///             eprintln!("{error}");
///         }
///     }
/// }
/// ```
#[async_trait]
pub trait ManagerHooks: Send + Sync + 'static {
    /// Runs before a user is created. See [`Hooks::before_sign_up`].
    ///
    /// # Errors
    ///
    /// Return an error to refuse the sign-up. [`AuraError::refused`] gives the client a 403 with
    /// your message.
    async fn before_sign_up(
        &self,
        manager: &UserManager,
        attempt: &mut SignUpAttempt<'_>,
    ) -> Result<()> {
        let _ = (manager, attempt);
        Ok(())
    }

    /// Runs before a session is opened. See [`Hooks::before_sign_in`].
    ///
    /// # Errors
    ///
    /// Return an error, such as [`AuraError::refused`], to refuse the sign-in.
    async fn before_sign_in(
        &self,
        manager: &UserManager,
        attempt: &mut SignInAttempt<'_>,
    ) -> Result<()> {
        let _ = (manager, attempt);
        Ok(())
    }

    /// Runs before a link or code is stored. See [`Hooks::before_verification`].
    ///
    /// # Errors
    ///
    /// Return an error to stop the link or code from being issued.
    async fn before_verification(
        &self,
        manager: &UserManager,
        verification: &Verification,
        extra: &mut Extras,
    ) -> Result<()> {
        let _ = (manager, verification, extra);
        Ok(())
    }

    /// Runs before a user is deleted. See [`Hooks::before_user_deletion`].
    ///
    /// # Errors
    ///
    /// Return an error, such as [`AuraError::refused`], to keep the user.
    async fn before_user_deletion(
        &self,
        manager: &UserManager,
        attempt: &DeleteAttempt<'_>,
    ) -> Result<()> {
        let _ = (manager, attempt);
        Ok(())
    }

    /// Runs after each event. See [`Hooks::on_event`].
    async fn on_event(&self, manager: &UserManager, event: &Event) {
        let _ = (manager, event);
    }
}

/// Adapts [`Hooks`], which take no manager, to [`ManagerHooks`].
#[doc(hidden)]
#[derive(Debug)]
pub struct PlainHooks<H>(pub H);

#[async_trait]
impl<H: Hooks> ManagerHooks for PlainHooks<H> {
    async fn before_sign_up(&self, _: &UserManager, attempt: &mut SignUpAttempt<'_>) -> Result<()> {
        self.0.before_sign_up(attempt).await
    }

    async fn before_sign_in(&self, _: &UserManager, attempt: &mut SignInAttempt<'_>) -> Result<()> {
        self.0.before_sign_in(attempt).await
    }

    async fn before_verification(
        &self,
        _: &UserManager,
        verification: &Verification,
        extra: &mut Extras,
    ) -> Result<()> {
        self.0.before_verification(verification, extra).await
    }

    async fn before_user_deletion(
        &self,
        _: &UserManager,
        attempt: &DeleteAttempt<'_>,
    ) -> Result<()> {
        self.0.before_user_deletion(attempt).await
    }

    async fn on_event(&self, _: &UserManager, event: &Event) {
        self.0.on_event(event).await;
    }
}

/// Turns a panic in the app's code into an error.
#[doc(hidden)]
pub async fn contained<T>(what: &str, call: impl Future<Output = Result<T>>) -> Result<T> {
    let outcome = AssertUnwindSafe(call).catch_unwind().await;
    outcome.unwrap_or_else(|_| Err(AuraError::Internal(format!("{what} panicked"))))
}

impl UserManager {
    /// The manager to hand to a hook.
    pub(crate) fn for_hook(&self) -> Result<Self> {
        if self.hook_depth >= MAX_DEPTH {
            return Err(AuraError::Internal("a hook keeps causing itself to run".into()));
        }
        let hook_depth = self.hook_depth + 1;
        Ok(Self { hook_depth, acting: None, label: None, carried: None, ..self.clone() })
    }

    /// Reports an event, and mails the user if it is one that they should hear of.
    pub(crate) async fn announce(&self, kind: EventKind, user: &User) {
        self.notify_owner(&kind, user).await;
        self.emit(kind, user).await;
    }

    pub(crate) async fn emit(&self, kind: EventKind, user: &User) {
        self.emit_about(kind, Some(user.id), Some(&user.email)).await;
    }

    pub(crate) async fn emit_about(
        &self,
        kind: EventKind,
        user_id: Option<UserId>,
        email: Option<&Email>,
    ) {
        self.shared.watchers.hear(&kind, user_id);
        let mut event = Event::new(kind, self.now(), &self.client);
        let is_real = |email: &&Email| user_id.is_some() || email.domain() != NOBODY;
        (event.user_id, event.email) = (user_id, email.filter(is_real).cloned());
        self.attribute(&mut event);
        let [user_id, actor_id] =
            [user_id, event.actor_id].map(|id| id.map(tracing::field::display));
        tracing::info!(kind = ?event.kind, user_id, actor_id, "event");
        for hooks in &self.shared.hooks {
            let call = async {
                hooks.on_event(&self.for_hook()?, &event).await;
                Ok(())
            };
            if let Err(error) = contained("`on_event`", call).await {
                tracing::error!(%error, "a hook missed an event");
            }
        }
    }
}
