//! Calls the app's code, which may panic.

use std::panic::AssertUnwindSafe;

use aura_core::{
    AuraError, DeleteAttempt, Email, Event, EventKind, Extras, Hooks, Result, SignInAttempt,
    SignUpAttempt, User, UserId, Verification, async_trait,
};
use futures_util::FutureExt;

use crate::UserManager;

/// How deep a hook may cause further hooks to run, so that one which reacts to itself ends.
const MAX_DEPTH: u8 = 8;

/// The domain of the email address that stands in for a name which nobody has.
pub(crate) const NOBODY: &str = "nobody.invalid";

/// [`Hooks`] that are handed the manager. It acts for the same client, with the app's own authority.
///
/// What a hook does through it runs hooks in turn, up to eight deep.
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
///         if let (EventKind::SignedIn { session_id, .. }, Some(user)) = (&event.kind, event.user_id)
///             && let Err(error) = manager.revoke_sessions(user, Some(*session_id)).await
///         {
///             eprintln!("{error}");
///         }
///     }
/// }
/// ```
#[async_trait]
pub trait ManagerHooks: Send + Sync + 'static {
    /// See [`Hooks::before_sign_up`].
    async fn before_sign_up(
        &self,
        manager: &UserManager,
        attempt: &mut SignUpAttempt<'_>,
    ) -> Result<()> {
        let _ = (manager, attempt);
        Ok(())
    }

    /// See [`Hooks::before_sign_in`].
    async fn before_sign_in(
        &self,
        manager: &UserManager,
        attempt: &mut SignInAttempt<'_>,
    ) -> Result<()> {
        let _ = (manager, attempt);
        Ok(())
    }

    /// See [`Hooks::before_verification`].
    async fn before_verification(
        &self,
        manager: &UserManager,
        verification: &Verification,
        extra: &mut Extras,
    ) -> Result<()> {
        let _ = (manager, verification, extra);
        Ok(())
    }

    /// See [`Hooks::before_user_deletion`].
    async fn before_user_deletion(
        &self,
        manager: &UserManager,
        attempt: &DeleteAttempt<'_>,
    ) -> Result<()> {
        let _ = (manager, attempt);
        Ok(())
    }

    /// See [`Hooks::on_event`].
    async fn on_event(&self, manager: &UserManager, event: &Event) {
        let _ = (manager, event);
    }
}

/// Hooks that have no use for the manager.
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
