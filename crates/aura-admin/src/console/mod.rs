//! [`AdminManager`], through which the routes, the pages and the app's own code perform every
//! administrative action.

mod actions;
mod events;
mod grants;
mod impersonation;
mod invitations;
mod suspensions;
mod users;

use std::sync::Arc;

use aura_app::plugin::{Batch, Permission, Request, TableSpec};
use aura_app::{AuraError, Email, PluginEvent, RateLimit, Result, User, UserId, UserManager};

pub use self::events::EventExport;
pub use self::invitations::Invitation;
pub(crate) use self::invitations::{Invited, is_invited, spend_invitations};
pub use self::suspensions::Suspension;
pub use self::users::{SessionSummary, SignInMethod, UserDetails, UserSummary};
use crate::audit;
use crate::errors::USER_CHANGED;
use crate::permissions::needs_recent_factor;
use crate::rights::Rights;
use crate::roles::{find_user, while_unchanged};
use crate::settings::Admin;
use crate::state::State;

/// How many times an action is tried when its actor or its target user changes concurrently.
const MAX_ATTEMPTS: usize = 20;

pub(crate) fn tables() -> [TableSpec; 3] {
    [suspensions::table(), impersonation::table(), invitations::table()]
}

/// Performs administrative actions from the app's own code: managing users, roles and invitations,
/// and reading the audit log. Each change is written in one transaction with its audit log entry.
///
/// [`of`](Self::of) checks no permissions. [`acting`](Self::acting) checks those of a request.
///
/// ```
/// use aura_admin::{ADMIN, AdminManager};
/// use aura_app::{Result, UserId, UserManager};
///
/// async fn promote(manager: &UserManager, user: UserId) -> Result<()> {
///     AdminManager::of(manager)?.grant(user, ADMIN.name()).await.map(drop)
/// }
/// ```
///
/// # Errors
///
/// Any method can fail with [`AuraError::Storage`], and one that acts on a user with
/// [`AuraError::UserNotFound`]. A change fails with `user_changed` (409) if it keeps conflicting
/// with concurrent changes.
///
/// A manager made with [`acting`](Self::acting) can also fail with:
///
/// - The errors of [`Rights::require`] for the action's [permission](crate::permissions).
/// - [`AuraError::PermissionDenied`] if the user being changed has a role that the actor lacks.
/// - [`AuraError::ImpersonationRestricted`] if the actor's session is an impersonation.
/// - [`AuraError::ReauthenticationRequired`] or [`AuraError::SecondFactorMissing`] if the action
///   needs a recent factor (a sign-in in the last ten minutes, with the second factor if there is
///   one). Deleting, anonymizing, impersonating, removing a factor and changing roles need one, and
///   refuse API keys and tokens with [`AuraError::PermissionDenied`].
/// - `last_admin` (409) if the change would leave no enabled administrator.
#[derive(Clone, Debug)]
pub struct AdminManager {
    manager: UserManager,
    state: Arc<State>,
    rights: Option<Rights>,
}

/// The checks that a request must pass for an action, regardless of which user it targets.
pub(crate) async fn admit(
    manager: &UserManager,
    rights: &Rights,
    permission: Permission,
) -> Result<()> {
    rights.session().map_or(Ok(()), |current| current.require_own_session())?;
    rights.require(permission)?;
    if !needs_recent_factor(permission) {
        return Ok(());
    }
    manager.require_recent_factor(rights.session().ok_or(AuraError::PermissionDenied)?).await
}

impl AdminManager {
    /// Returns a manager that acts as the app itself, with no permission checks.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the [`Admin`] plugin is not enabled.
    pub fn of(manager: &UserManager) -> Result<Self> {
        Ok(Self { manager: manager.clone(), state: Arc::clone(State::of(manager)?), rights: None })
    }

    /// Returns a manager that acts for a request's user, with the same checks as the admin console.
    ///
    /// ```
    /// use aura_admin::{AdminManager, Rights};
    /// use aura_app::{Result, UserId, UserManager};
    ///
    /// // Fails unless the caller has the permission `admin:sessions:revoke`.
    /// async fn sign_out(manager: &UserManager, caller: &Rights, user: UserId) -> Result<u64> {
    ///     AdminManager::acting(manager, caller)?.revoke_sessions(user).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the [`Admin`] plugin is not enabled.
    pub fn acting(manager: &UserManager, rights: &Rights) -> Result<Self> {
        let manager = match rights.session() {
            Some(current) => manager.for_session(current),
            None => manager.for_actor(rights.user().id),
        };
        Ok(Self { rights: Some(rights.clone()), ..Self::of(&manager)? })
    }

    pub(crate) fn for_request(request: &Request<Rights>) -> Result<Self> {
        Self::acting(request.manager(), &request.caller)
    }

    pub(crate) fn settings(&self) -> &Admin {
        &self.state.settings
    }

    async fn require(&self, permission: Permission) -> Result<()> {
        let Some(rights) = &self.rights else { return Ok(()) };
        admit(&self.manager, rights, permission).await
    }

    /// Checks the permission and runs the action. The write commits only if the actor has not
    /// changed since the check; otherwise the actor is checked again and the action retried.
    async fn act<T, F>(&self, permission: Permission, action: impl Fn(Attempt) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        self.require(permission).await?;
        let mut actor = self.rights.as_ref().map(|rights| rights.user().clone());
        for _ in 0..MAX_ATTEMPTS {
            let conditions = actor.as_ref().map(while_unchanged).unwrap_or_default();
            let attempt = Attempt { console: self.clone(), actor: actor.clone(), conditions };
            match action(attempt).await {
                Err(AuraError::Custom(USER_CHANGED)) => {}
                outcome => return outcome,
            }
            if let Some(actor) = &mut actor {
                let now = find_user(&self.manager, actor.id).await?.filter(|it| !it.disabled);
                *actor = now.ok_or(AuraError::NotAuthenticated)?;
                if !self.settings().allows(actor, permission) {
                    return Err(AuraError::PermissionDenied);
                }
            }
        }
        Err(USER_CHANGED.into())
    }

    /// Like `act`, for an action on a user. To prevent privilege escalation, that user must have no
    /// role that the actor lacks.
    async fn act_on<T, F>(
        &self,
        permission: Permission,
        id: UserId,
        action: impl Fn(Attempt, User) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let action = &action;
        self.act(permission, |attempt| async move {
            let user = self.current_user(id).await?;
            if attempt.actor.as_ref().is_some_and(|actor| !self.settings().covers(actor, &user)) {
                return Err(AuraError::PermissionDenied);
            }
            action(attempt.with(while_unchanged(&user)), user).await
        })
        .await
    }

    /// Applies the recipient's mail limit here, so that the administrator gets an error. The outbox
    /// would drop the email silently.
    async fn count_mail(&self, name: &'static str, to: &Email) -> Result<()> {
        let limit = RateLimit::per_hour(self.manager.config().rate_limit_mails);
        self.manager.rate_limit(name, to.as_str(), limit, self.manager.actor()).await
    }
}

/// One try at an action.
struct Attempt {
    console: AdminManager,
    /// The acting user, as last read from the database. `None` when the app itself acts.
    actor: Option<User>,
    conditions: Batch,
}

/// Whom an event is about.
#[derive(Clone, Copy, Default)]
struct Subject<'a> {
    user_id: Option<UserId>,
    email: Option<&'a Email>,
}

impl<'a> From<&'a User> for Subject<'a> {
    fn from(user: &'a User) -> Self {
        Self { user_id: Some(user.id), email: Some(&user.email) }
    }
}

impl Attempt {
    /// Adds steps to the action's transaction.
    fn with(self, steps: Batch) -> Self {
        Self { conditions: self.conditions.then(steps), ..self }
    }

    /// Returns a manager whose next write also applies the steps so far and stores the audit entry.
    fn recording<'a>(self, event: &PluginEvent, about: impl Into<Subject<'a>>) -> UserManager {
        let manager = self.console.manager.labelled(audit::RECORDED);
        manager.with_batch(self.into_batch(event, about.into()))
    }

    /// Applies the steps and stores the audit entry, for an action that has no other write.
    async fn record<'a>(
        self,
        event: &PluginEvent,
        about: impl Into<Subject<'a>>,
    ) -> Result<UserManager> {
        let manager = self.console.manager.labelled(audit::RECORDED);
        manager.records().apply(self.into_batch(event, about.into())).await.map(|()| manager)
    }

    fn into_batch(self, event: &PluginEvent, about: Subject<'_>) -> Batch {
        let AdminManager { manager, state, .. } = &self.console;
        let mut entry = state.recorder.entry(manager, event);
        (entry.user_id, entry.email) = (about.user_id, about.email.map(Email::to_string));
        entry.actor_id = manager.actor();
        entry.actor_email = self.actor.map(|actor| actor.email.to_string());
        self.conditions.insert(entry.into_row())
    }
}
