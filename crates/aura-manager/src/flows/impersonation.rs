//! Sessions in which one user acts as another. A plugin decides who may.

use aura_core::{AuraError, ConfigError, Result, Session, SessionId, Timestamp, User, async_trait};
use tracing::instrument;

use super::sign_in::VerifiedFactors;
use crate::hooks::contained;
use crate::{Authenticated, SignInOptions, SignedIn, UserManager};

/// Decides, at each request, whether an impersonation may go on. An app has one at most, and without
/// one no such session passes.
#[async_trait]
pub trait ImpersonationCheck: Send + Sync + 'static {
    /// Whether the one who [impersonates](Session::impersonated_by) `user` in `session` still may.
    async fn allows(&self, manager: &UserManager, session: &Session, user: &User) -> Result<bool>;
}

impl Authenticated {
    /// The check before anything that only the user themselves may do. Whatever demands a fresh
    /// sign-in makes it too.
    ///
    /// # Errors
    ///
    /// `ImpersonationRestricted`, if someone else is acting as the user.
    pub fn require_own_session(&self) -> Result<()> {
        self.session.impersonated_by().map_or(Ok(()), |_| Err(AuraError::ImpersonationRestricted))
    }
}

impl UserManager {
    /// Opens the session `id`, in which `actor` acts as `user`. The caller has decided that they may.
    ///
    /// It ends at `ends` or with the actor's session, whichever is first, and is never renewed. It is
    /// never fresh, and changes none of the user's credentials. `before_sign_in` runs, with the method
    /// `impersonation`.
    ///
    /// # Errors
    ///
    /// `ImpersonationRestricted` if `actor` is itself an impersonation, `Config` without an
    /// [`ImpersonationCheck`], and those of [`open_session`](Self::open_session).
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

    /// The last line of defence, at each write that changes how an account is reached.
    pub(crate) fn refuse_impersonation(&self) -> Result<()> {
        match self.acting.is_some_and(|acting| acting.is_impersonation) {
            true => Err(AuraError::ImpersonationRestricted),
            false => Ok(()),
        }
    }
}
