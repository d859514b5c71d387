use std::fmt;
use std::sync::Arc;

use aura_app::plugin::{Permission, Role};
use aura_app::{ConfigError, FieldType, UserManager};

use crate::hooks::{NoHooks, OrganizationHooks};
use crate::organization::{Fields, OrganizationField};
use crate::roles::{ADMIN, MEMBER, OWNER, Roles};

/// Deleting a user takes two batch steps for each organization they own, and a batch is limited to
/// 1,000 steps.
pub(crate) const MOST_OWNED: u32 = 400;

/// The organizations plugin and its settings.
///
/// ```
/// use aura_app::{AuraAuth, Config};
/// use aura_organizations::{MEMBER, Organizations, Permission, Role};
///
/// const PAY: Permission = Permission::new("invoices:pay");
/// const BILLING: Role = Role::new("billing", &[PAY]).includes(&[MEMBER]);
///
/// let builder = AuraAuth::builder(Config::default()).plugin(Organizations::new().role(BILLING));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Organizations {
    pub(crate) roles: Roles,
    pub(crate) fields: Fields,
    pub(crate) hooks: Arc<dyn OrganizationHooks>,
    pub(crate) max_members: u32,
    pub(crate) max_per_user: u32,
    pub(crate) invitation_days: u32,
    pub(crate) invitations_per_hour: u32,
    pub(crate) invitation_path: Option<String>,
    pub(crate) is_outside_app: bool,
}

impl Default for Organizations {
    fn default() -> Self {
        Self {
            roles: Roles { all: vec![OWNER, ADMIN, MEMBER], unlisted: Vec::new() },
            fields: Fields::none(),
            hooks: Arc::new(NoHooks),
            max_members: 100_000,
            max_per_user: 100,
            invitation_days: 7,
            invitations_per_hour: 50,
            invitation_path: None,
            is_outside_app: false,
        }
    }
}

impl Organizations {
    /// The default settings, with the roles [`OWNER`], [`ADMIN`] and [`MEMBER`].
    pub fn new() -> Self {
        Self::default()
    }

    /// For the `aura` command, which deletes users and uses the tables as the app recorded them.
    #[doc(hidden)]
    pub fn outside_app() -> Self {
        Self { is_outside_app: true, ..Self::default() }
    }

    /// Declares an additional role, along with its permissions and the roles that it includes. An
    /// app can have up to 100 roles.
    pub fn role(mut self, role: Role) -> Self {
        self.roles.add(role);
        self
    }

    /// Replaces all roles declared so far, except [`OWNER`]. List the most powerful first: an owner
    /// who transfers ownership gets that role by default.
    pub fn roles(mut self, roles: impl IntoIterator<Item = Role>) -> Self {
        self.roles.all =
            Vec::from_iter([OWNER].into_iter().chain(roles.into_iter().filter(|it| *it != OWNER)));
        self.roles.all.clone().into_iter().fold(self, Self::role)
    }

    /// Declares a permission that no role lists, so that only owners have it.
    pub fn permission(mut self, permission: Permission) -> Self {
        self.roles.unlisted.push(permission);
        self
    }

    /// Adds a column to the `organizations` table, up to 32 in all. Once the column is in the
    /// database, the app must keep declaring the field with the same type.
    pub fn field<T: FieldType>(self, field: OrganizationField<T>) -> Self {
        Self { fields: self.fields.with(field), ..self }
    }

    /// Sets the hooks that can refuse a change or set limits, for example from a billing plan.
    pub fn hooks(self, hooks: impl OrganizationHooks) -> Self {
        Self { hooks: Arc::new(hooks), ..self }
    }

    /// How many members an organization can have: at least 1, and 100,000 by default.
    pub fn max_members(self, max_members: u32) -> Self {
        Self { max_members, ..self }
    }

    /// How many organizations a user can own: from 0 to 400, and 100 by default.
    pub fn max_per_user(self, max_per_user: u32) -> Self {
        Self { max_per_user, ..self }
    }

    /// How long an invitation works: from 1 to 90 days, and 7 by default.
    pub fn invitation_days(self, invitation_days: u32) -> Self {
        Self { invitation_days, ..self }
    }

    /// How many invitations a user, and an organization, can send in an hour: from 1 to 10,000, and
    /// 50 by default. An IP address can send four times as many.
    pub fn invitations_per_hour(self, invitations_per_hour: u32) -> Self {
        Self { invitations_per_hour, ..self }
    }

    /// The path, under `base_url`, of the app's own page for accepting an invitation. Invitation
    /// links then lead there instead of to the built-in page.
    pub fn invitation_path(self, path: impl Into<String>) -> Self {
        Self { invitation_path: Some(path.into()), ..self }
    }

    /// The settings of a running app.
    pub(crate) fn of(manager: &UserManager) -> Result<&Arc<Self>, ConfigError> {
        manager.plugin_state().ok_or_else(|| {
            let problem = "is not on; add `.plugin(Organizations::new())`";
            ConfigError::new("the plugin `organizations`", problem)
        })
    }

    pub(crate) fn problem(&self) -> Option<String> {
        let is_path = |path: &str| path.starts_with('/') && !path.starts_with("//");
        let problem = if self.max_members == 0 {
            "needs a `max_members` of at least 1"
        } else if self.max_per_user > MOST_OWNED {
            "needs a `max_per_user` from 0 to 400"
        } else if !(1..=90).contains(&self.invitation_days) {
            "needs an `invitation_days` from 1 to 90"
        } else if !(1..=10_000).contains(&self.invitations_per_hour) {
            "needs an `invitations_per_hour` from 1 to 10,000"
        } else if !self.invitation_path.as_deref().is_none_or(is_path) {
            "needs an `invitation_path` that starts with one `/`"
        } else {
            return self.roles.problem().or_else(|| self.fields.problem());
        };
        Some(problem.into())
    }
}

impl fmt::Debug for Organizations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Organizations").field("roles", &self.roles.all).finish_non_exhaustive()
    }
}
