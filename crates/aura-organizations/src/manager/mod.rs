//! What is done to organizations. Routes, pages and the app's own code all come through here.
//!
//! A change is decided on what was read, and written in one batch whose conditions say that it still
//! holds. Each batch starts by locking its organization's row, so they take turns.

mod accepting;
mod invitations;
mod members;
mod organizations;

use std::sync::Arc;
use std::time::Duration;

use aura_app::plugin::{Batch, ID, Permission};
use aura_app::uuid::Uuid;
use aura_app::{
    AuraError, Authenticated, Email, Notice, PluginEvent, RateLimit, Result, Secret, User, UserId,
    UserManager,
};

pub use self::invitations::Invitation;
pub use self::members::Member;
use crate::errors::{CHANGED, NO_ORGANIZATION};
use crate::hooks::Change;
use crate::membership;
use crate::names::Key;
use crate::organization::Organization;
use crate::roles::OWNER;
use crate::settings::Organizations;
use crate::tables::{self, ORGANIZATIONS, ROLE, SECOND_FACTOR};

/// How often a change is decided anew because another got in between.
const MAX_ATTEMPTS: usize = 20;
/// The audit log records this many of a user's own events of one kind, so it misses none.
const CHANGES_PER_USER: RateLimit = RateLimit::per_hour(300);

/// Creates and changes organizations, their members and their invitations, from an app's own code.
///
/// ```
/// use aura_app::{Result, User, UserManager};
/// use aura_organizations::{NewOrganization, OrganizationManager};
///
/// async fn found(manager: &UserManager, owner: &User, colleague: &User) -> Result<()> {
///     let organizations = OrganizationManager::of(manager)?;
///     let acme = organizations.create(owner, NewOrganization::new("Acme")).await?;
///     organizations.add_member(acme.id, colleague, "admin").await.map(drop)
/// }
/// ```
///
/// # Errors
///
/// A call fails with `organization_not_found`, with `Storage`, and with what a
/// [hook](crate::OrganizationHooks) returns. For [a user](Self::acting) it also fails with
/// `PermissionDenied` and `SecondFactorMissing`. Their changes can fail with `RateLimited` and
/// `ImpersonationRestricted` too, and with `ReauthenticationRequired` where an owner is made or unmade.
#[derive(Clone, Debug)]
pub struct OrganizationManager {
    manager: UserManager,
    settings: Arc<Organizations>,
    caller: Option<Arc<Authenticated>>,
}

/// An organization as it was just read, with the caller's place in it.
struct Standing {
    organization: Organization,
    /// The caller and their role. `None` for the app.
    actor: Option<(UserId, String)>,
}

/// What follows a change that was written.
enum Sequel {
    /// An event about a user, or about nobody.
    Event(PluginEvent, Option<User>),
    /// An event about an email address.
    EventFor(PluginEvent, Email),
    Mail {
        to: Email,
        notice: Notice,
        link: Secret,
        valid_for: Duration,
    },
}

impl OrganizationManager {
    /// Acts on the app's own authority, with no check of rights. Limits and hooks hold, and so does
    /// the rule that an owner remains.
    ///
    /// # Errors
    ///
    /// `Config`, when the plugin is not on.
    pub fn of(manager: &UserManager) -> Result<Self> {
        let settings = Arc::clone(Organizations::of(manager)?);
        Ok(Self { manager: manager.clone(), settings, caller: None })
    }

    /// Acts for a signed-in user, with all the checks of the plugin's own routes.
    ///
    /// # Errors
    ///
    /// `Config`, when the plugin is not on.
    pub fn acting(manager: &UserManager, current: &Authenticated) -> Result<Self> {
        Ok(Self {
            caller: Some(Arc::new(current.clone())),
            ..Self::of(&manager.for_session(current))?
        })
    }

    pub(crate) fn settings(&self) -> &Organizations {
        &self.settings
    }

    /// Reads an organization that the caller is in, whatever their rights.
    async fn standing(&self, id: Uuid) -> Result<Standing> {
        let Some(user) = self.caller_id() else {
            let row = self.manager.records().get(ORGANIZATIONS.by(ID, id)).await?;
            let organization = self.settings.fields.read(&row.ok_or(NO_ORGANIZATION)?)?;
            return Ok(Standing { organization, actor: None });
        };
        let (organization, role) =
            membership::find(&self.manager, &self.settings, Key::Id(id), user).await?;
        Ok(Standing { organization, actor: Some((user, role)) })
    }

    /// The same, for a caller who must have a permission.
    async fn permitted(&self, id: Uuid, permission: Permission) -> Result<Standing> {
        let standing = self.standing(id).await?;
        self.require(&standing, permission).map(|()| standing)
    }

    fn require(&self, standing: &Standing, permission: Permission) -> Result<()> {
        self.require_role(standing, |held| self.settings.roles.allows(held, permission))?;
        self.require_second_factor(&standing.organization)
    }

    fn require_role(&self, standing: &Standing, suffices: impl Fn(&str) -> bool) -> Result<()> {
        let passes = standing.actor.as_ref().is_none_or(|(_, held)| suffices(held));
        if passes { Ok(()) } else { Err(AuraError::PermissionDenied) }
    }

    fn require_second_factor(&self, organization: &Organization) -> Result<()> {
        self.caller.iter().try_for_each(|it| membership::require_second_factor(organization, it))
    }

    /// One gives and takes away only the roles that one holds. For that of an owner, which can take the
    /// organization, one must have signed in lately.
    async fn require_say_over(&self, standing: &Standing, role: &str) -> Result<()> {
        self.require_role(standing, |held| self.settings.roles.covers(held, role))?;
        if role == OWNER.name() { self.require_recent_factor().await } else { Ok(()) }
    }

    async fn require_recent_factor(&self) -> Result<()> {
        let Some(current) = &self.caller else { return Ok(()) };
        self.manager.require_recent_factor(current).await
    }

    /// For what is about one user, and that no other may ask for.
    fn require_self(&self, user: UserId) -> Result<()> {
        let passes = self.caller_id().is_none_or(|caller| caller == user);
        if passes { Ok(()) } else { Err(AuraError::PermissionDenied) }
    }

    fn caller_id(&self) -> Option<UserId> {
        self.caller.as_ref().map(|current| current.user.id)
    }

    /// An event about the organization itself, which is filed under whoever changed it.
    fn callers_event(&self, event: PluginEvent) -> Sequel {
        Sequel::Event(event, self.caller.as_ref().map(|current| current.user.clone()))
    }

    async fn ask_hooks(&self, organization: &Organization, change: Change<'_>) -> Result<()> {
        self.settings.hooks.before_change(&self.manager, organization, change).await
    }

    /// Runs a change until it is decided on what still holds when it is written. An impersonator makes
    /// none, since a member or an invitation of their own would outlast the impersonation.
    async fn change<T, F>(&self, attempt: impl Fn() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        self.caller.iter().try_for_each(|current| current.require_own_session())?;
        for _ in 0..MAX_ATTEMPTS {
            match Box::pin(attempt()).await {
                Err(AuraError::Custom(CHANGED)) => {}
                outcome => return outcome,
            }
        }
        Err(CHANGED.into())
    }

    /// Writes a change and sees to what follows it, even if the client hangs up in between.
    async fn commit(&self, batch: Batch, sequels: Vec<Sequel>) -> Result<()> {
        // Invitations have a limit of their own, which the app can raise.
        let mails = sequels.iter().any(|sequel| matches!(sequel, Sequel::Mail { .. }));
        if let Some(user) = self.caller_id().filter(|_| !mails) {
            let (name, subject) = ("organization_changes", user.to_string());
            self.manager.rate_limit(name, &subject, CHANGES_PER_USER, Some(user)).await?;
        }
        let steps = |manager: UserManager| async move {
            manager.records().apply(batch).await?;
            for sequel in sequels {
                sequel.follow(&manager).await;
            }
            Ok(())
        };
        self.manager.run_uncancellable(steps).await
    }
}

impl Standing {
    /// Locks the organization, and demands that what the actor's rights rest on is as it was read.
    fn unchanged(&self) -> Batch {
        let Organization { id, require_second_factor: rule, .. } = self.organization;
        let this = ORGANIZATIONS.by(ID, id).and(SECOND_FACTOR, rule);
        let locked = Batch::new().update_or(this, SECOND_FACTOR, rule, CHANGED);
        let Some((user, role)) = &self.actor else { return locked };
        locked.update_or(tables::member(id, *user).and(ROLE, role), ROLE, role, CHANGED)
    }
}

impl Sequel {
    async fn follow(self, manager: &UserManager) {
        match self {
            Self::Event(event, Some(user)) => manager.report(event, &user).await,
            Self::Event(event, None) => manager.report_about(event, None).await,
            Self::EventFor(event, email) => manager.report_about(event, Some(&email)).await,
            Self::Mail { to, notice, link, valid_for } => {
                manager.mail_link(to, notice, link, valid_for).await;
            }
        }
    }
}
