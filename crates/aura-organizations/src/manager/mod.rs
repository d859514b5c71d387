//! [`OrganizationManager`], through which the routes, the pages and the app's own code make every
//! change.
//!
//! A change reads what it needs, then writes one batch whose conditions check that those reads are
//! still true (optimistic concurrency). Each batch first locks its organization's row, so changes
//! to one organization run one at a time.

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

/// How many times a change is tried when it conflicts with concurrent changes.
const MAX_ATTEMPTS: usize = 20;
/// Equal to the audit log's hourly limit for one user's events of one kind, so that no change goes
/// unrecorded.
const CHANGES_PER_USER: RateLimit = RateLimit::per_hour(300);

/// Creates and changes organizations, their members and their invitations, from the app's own code.
///
/// [`of`](Self::of) checks no permissions. [`acting`](Self::acting) checks those of a user.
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
/// Any method can fail with [`AuraError::Storage`], and one that names an organization with
/// `organization_not_found` (404). A change can fail with any error from a
/// [hook](crate::OrganizationHooks), and with `organization_changed` (409) if it keeps conflicting
/// with concurrent changes.
///
/// A manager made with [`acting`](Self::acting) can also fail with:
///
/// - `organization_not_found` (404) if the acting user is not a member.
/// - [`AuraError::PermissionDenied`] if their role lacks the [permission](crate::permissions), or
///   does not include the role being given or taken away.
/// - [`AuraError::SecondFactorMissing`] if the organization requires a second factor and the
///   session has not passed one.
/// - [`AuraError::RateLimited`] after 300 changes in an hour.
/// - [`AuraError::ImpersonationRestricted`] for any change made while impersonating.
/// - [`AuraError::ReauthenticationRequired`] or [`AuraError::SecondFactorMissing`] if adding or
///   removing an owner without a recent factor (a sign-in in the last ten minutes, with the second
///   factor if the user has one).
#[derive(Clone, Debug)]
pub struct OrganizationManager {
    manager: UserManager,
    settings: Arc<Organizations>,
    caller: Option<Arc<Authenticated>>,
}

/// An organization as just read from the database, with the caller's role in it.
struct Standing {
    organization: Organization,
    /// The caller and their role. `None` for the app.
    actor: Option<(UserId, String)>,
}

/// An event to report, or an email to send, after a change is committed.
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
    /// Returns a manager that acts as the app itself, with no permission checks. Limits and hooks
    /// still apply, and an organization must still keep an owner.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the [`Organizations`] plugin is not enabled.
    pub fn of(manager: &UserManager) -> Result<Self> {
        let settings = Arc::clone(Organizations::of(manager)?);
        Ok(Self { manager: manager.clone(), settings, caller: None })
    }

    /// Returns a manager that acts for a signed-in user, with the same checks as the plugin's
    /// routes. [`invite`](Self::invite) has an example.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the [`Organizations`] plugin is not enabled.
    pub fn acting(manager: &UserManager, current: &Authenticated) -> Result<Self> {
        Ok(Self {
            caller: Some(Arc::new(current.clone())),
            ..Self::of(&manager.for_session(current))?
        })
    }

    pub(crate) fn settings(&self) -> &Organizations {
        &self.settings
    }

    /// Reads an organization. An acting user must be a member, but needs no permission.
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

    /// Like `standing`, but also requires a permission.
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

    /// To prevent privilege escalation, a user can give and take away only roles that they hold.
    /// The owner role controls the whole organization, so it also needs a recent sign-in.
    async fn require_say_over(&self, standing: &Standing, role: &str) -> Result<()> {
        self.require_role(standing, |held| self.settings.roles.covers(held, role))?;
        if role == OWNER.name() { self.require_recent_factor().await } else { Ok(()) }
    }

    async fn require_recent_factor(&self) -> Result<()> {
        let Some(current) = &self.caller else { return Ok(()) };
        self.manager.require_recent_factor(current).await
    }

    /// Fails if there is an acting user other than `user`.
    fn require_self(&self, user: UserId) -> Result<()> {
        let passes = self.caller_id().is_none_or(|caller| caller == user);
        if passes { Ok(()) } else { Err(AuraError::PermissionDenied) }
    }

    fn caller_id(&self) -> Option<UserId> {
        self.caller.as_ref().map(|current| current.user.id)
    }

    /// An event about the organization itself, recorded under the user who changed it.
    fn callers_event(&self, event: PluginEvent) -> Sequel {
        Sequel::Event(event, self.caller.as_ref().map(|current| current.user.clone()))
    }

    async fn ask_hooks(&self, organization: &Organization, change: Change<'_>) -> Result<()> {
        self.settings.hooks.before_change(&self.manager, organization, change).await
    }

    /// Runs a change, and retries it if a concurrent change invalidates what it read. Changes are
    /// refused during impersonation: the impersonator could add or invite themselves, and keep that
    /// access afterwards.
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

    /// Commits a change, then reports its events and sends its email, even if the client
    /// disconnects.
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
    /// Locks the organization's row, and checks that its second-factor rule and the actor's role
    /// have not changed since they were read.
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
