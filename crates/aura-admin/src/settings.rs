use aura_app::plugin::{Permission, Role};

use crate::permissions::CONSOLE;
use crate::sign_up::SignUpPolicy;

/// The role `admin`, which has every permission and includes every role.
pub const ADMIN: Role = Role::unlimited("admin");

const MAX_ROLES: usize = 100;

/// The admin plugin and its settings. The role [`ADMIN`] is always declared.
///
/// ```
/// use aura_admin::permissions::{REVOKE_SESSIONS, READ_USERS};
/// use aura_admin::{Admin, Role, SignUpPolicy};
///
/// const SUPPORT: Role = Role::new("support", &[READ_USERS, REVOKE_SESSIONS]);
///
/// let admin = Admin::new().role(SUPPORT).sign_up(SignUpPolicy::Invitation);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Admin {
    pub(crate) roles: Vec<Role>,
    pub(crate) permissions: Vec<Permission>,
    pub(crate) require_second_factor: bool,
    pub(crate) impersonation_lifetime_seconds: u32,
    pub(crate) retention_days: u32,
    pub(crate) max_logged_failures_per_hour: u32,
    pub(crate) sign_up: SignUpPolicy,
    pub(crate) invitation_path: Option<String>,
    pub(crate) is_outside_app: bool,
}

impl Default for Admin {
    fn default() -> Self {
        Self {
            roles: vec![ADMIN],
            permissions: CONSOLE.to_vec(),
            require_second_factor: false,
            impersonation_lifetime_seconds: 3600,
            retention_days: 90,
            max_logged_failures_per_hour: 500,
            sign_up: SignUpPolicy::Open,
            invitation_path: None,
            is_outside_app: false,
        }
    }
}

impl Admin {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// For a program that uses an app's database without the app's code, such as the `aura`
    /// command. It uses the role names and the retention period that the app recorded at its last
    /// startup.
    #[doc(hidden)]
    pub fn outside_app() -> Self {
        Self { is_outside_app: true, ..Self::default() }
    }

    /// Declares a role, along with its permissions and the roles that it includes. An app can have
    /// up to 100 roles.
    pub fn role(mut self, role: Role) -> Self {
        if !self.roles.contains(&role) {
            self.roles.push(role);
        }
        let declared = role.permissions().iter().copied().fold(self, Self::permission);
        role.included().iter().copied().fold(declared, Self::role)
    }

    /// Declares a permission that no role lists, so that only [`ADMIN`] has it.
    pub fn permission(mut self, permission: Permission) -> Self {
        if !self.permissions.contains(&permission) {
            self.permissions.push(permission);
        }
        self
    }

    /// Requires two-factor authentication (2FA) of administrators. A user who has any of the admin
    /// console's permissions can then use their roles only in a session that was opened with a
    /// second factor. Off by default.
    pub fn require_second_factor(self, require_second_factor: bool) -> Self {
        Self { require_second_factor, ..self }
    }

    /// How long an impersonation lasts: from 60 to 86,400 seconds, and an hour by default.
    pub fn impersonation_lifetime_seconds(self, impersonation_lifetime_seconds: u32) -> Self {
        Self { impersonation_lifetime_seconds, ..self }
    }

    /// How long the audit log keeps an event: from 1 to 36,500 days, and 90 by default.
    pub fn retention_days(self, retention_days: u32) -> Self {
        Self { retention_days, ..self }
    }

    /// How many events that need no sign-in, such as failed sign-ins, each instance records in an
    /// hour: from 10 to 100,000, and 500 by default. This stops an attacker from flooding the audit
    /// log.
    pub fn max_logged_failures_per_hour(self, max_logged_failures_per_hour: u32) -> Self {
        Self { max_logged_failures_per_hour, ..self }
    }

    /// Who may sign up. Anyone, by default.
    pub fn sign_up(self, sign_up: SignUpPolicy) -> Self {
        Self { sign_up, ..self }
    }

    /// The path, under `base_url`, of the app's own page for accepting an invitation. Invitation
    /// links then lead there instead of to the built-in page.
    pub fn invitation_path(self, path: impl Into<String>) -> Self {
        Self { invitation_path: Some(path.into()), ..self }
    }

    pub(crate) fn find_role(&self, name: &str) -> Option<Role> {
        self.roles.iter().copied().find(|role| role.name() == name)
    }

    pub(crate) fn problem(&self) -> Option<String> {
        if let Some(role) = self.roles.iter().find(|it| self.find_role(it.name()) != Some(**it)) {
            return Some(format!("has two different roles named `{}`", role.name()));
        }
        let is_path = |path: &str| path.starts_with('/') && !path.starts_with("//");
        let problem = if self.roles.len() > MAX_ROLES {
            "has over 100 roles"
        } else if !(60..=86_400).contains(&self.impersonation_lifetime_seconds) {
            "needs an `impersonation_lifetime_seconds` from 60 to 86,400"
        } else if !(1..=36_500).contains(&self.retention_days) {
            "needs a `retention_days` from 1 to 36,500"
        } else if !(10..=100_000).contains(&self.max_logged_failures_per_hour) {
            "needs a `max_logged_failures_per_hour` from 10 to 100,000"
        } else if !self.invitation_path.as_deref().is_none_or(is_path) {
            "needs an `invitation_path` that starts with one `/`"
        } else {
            return None;
        };
        Some(problem.into())
    }
}
