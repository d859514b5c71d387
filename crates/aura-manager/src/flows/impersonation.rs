//! Sessions in which one user acts as another. A plugin decides who may.

use aura_core::{AuraError, ConfigError, Result, Session, SessionId, Timestamp, User, async_trait};
use tracing::instrument;

use super::sign_in::VerifiedFactors;
use crate::hooks::contained;
use crate::{Authenticated, SignInOptions, SignedIn, UserManager};

/// Decides, at each request, whether an impersonation may continue. An app has at most one, and
/// without one every impersonation session is rejected.
///
/// ```
/// use aura_core::{Result, Session, User, UserId, async_trait};
/// use aura_manager::{ImpersonationCheck, UserManager};
///
/// struct SupportStaff(Vec<UserId>);
///
/// #[async_trait]
/// impl ImpersonationCheck for SupportStaff {
///     async fn allows(&self, manager: &UserManager, session: &Session, _: &User) -> Result<bool> {
///         match session.impersonated_by().filter(|actor| self.0.contains(actor)) {
///             Some(actor) => Ok(!manager.get_user(actor).await?.disabled),
///             None => Ok(false),
///         }
///     }
/// }
/// ```
#[async_trait]
pub trait ImpersonationCheck: Send + Sync + 'static {
    /// Whether the [impersonator](Session::impersonated_by) in `session` may still act as `user`.
    ///
    /// # Errors
    ///
    /// Return an error only if the check cannot be made; the request then fails with it. Return
    /// `Ok(false)` to reject the session.
    async fn allows(&self, manager: &UserManager, session: &Session, user: &User) -> Result<bool>;
}

impl Authenticated {
    /// Checks that the session is not an impersonation. Call it before anything that only the user
    /// themselves may do. [`UserManager::require_fresh`] includes this check.
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::Authenticated;
    /// fn accept_terms(current: &Authenticated) -> Result<()> {
    ///     current.require_own_session()?;
    ///     println!("{} accepted the terms", current.user.id);
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::ImpersonationRestricted`] if someone else is acting as the user.
    pub fn require_own_session(&self) -> Result<()> {
        self.session.impersonated_by().map_or(Ok(()), |_| Err(AuraError::ImpersonationRestricted))
    }
}

impl UserManager {
    /// Opens a session with this `id`, in which `actor` acts as `user`. The caller must check first
    /// that they are allowed to.
    ///
    /// The session expires at `ends` or when the actor's session is due to, whichever is first, and
    /// is never renewed. It is never [fresh](Self::require_fresh), and cannot change the user's
    /// credentials. The `before_sign_in` hook runs, with the method `impersonation`.
    ///
    /// ```
    /// # use aura_core::chrono::TimeDelta;
    /// # use aura_core::{Result, SessionId, User};
    /// # use aura_manager::{Authenticated, SignedIn, UserManager};
    /// async fn act_as(
    ///     manager: &UserManager,
    ///     admin: &Authenticated,
    ///     user: User,
    /// ) -> Result<SignedIn> {
    ///     let ends = manager.now() + TimeDelta::minutes(30);
    ///     manager.impersonate(admin, user, SessionId::generate(), ends).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::ImpersonationRestricted`] if `actor` is itself an impersonation.
    /// - [`AuraError::Config`] if the app has no [`ImpersonationCheck`].
    /// - The errors of [`open_session`](Self::open_session), except `TwoFactorRequired`.
    #[instrument(skip_all, fields(user_id = %user.id, actor_id = %actor.user.id))]
    pub async fn impersonate(
        &self,
        actor: &Authenticated,
        user: User,
        id: SessionId,
        ends: Timestamp,
    ) -> Result<SignedIn> {
        actor.require_own_session()?;
        if !self.has_impersonation() {
            return Err(ConfigError::new("impersonation", "needs a plugin that checks it").into());
        }
        let factors = VerifiedFactors::Impersonation {
            id,
            actor: actor.user.id,
            second_factor: actor.session.second_factor,
            ends: ends.min(actor.session.expires_at),
        };
        let options = SignInOptions { remember: actor.session.remember, ..Default::default() };
        self.for_session(actor).open(user, "impersonation", factors, options).await
    }

    /// Whether a plugin lets users be impersonated.
    #[doc(hidden)]
    pub fn has_impersonation(&self) -> bool {
        self.shared.impersonation.is_some()
    }

    pub(super) async fn impersonation_holds(&self, session: &Session, user: &User) -> Result<bool> {
        let Some(check) = &self.shared.impersonation else { return Ok(false) };
        contained("an `ImpersonationCheck`", check.allows(&self.for_hook()?, session, user)).await
    }

    /// Defence in depth: every write that changes credentials calls this.
    pub(crate) fn refuse_impersonation(&self) -> Result<()> {
        match self.acting.is_some_and(|acting| acting.is_impersonation) {
            true => Err(AuraError::ImpersonationRestricted),
            false => Ok(()),
        }
    }
}
