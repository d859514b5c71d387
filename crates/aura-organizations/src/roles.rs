//! The roles that an app declares, and the permissions that a stored role name grants.

use aura_app::plugin::{Permission, Role};
use aura_app::{ConfigError, Result};

use crate::errors::invalid;
use crate::permissions::{self, INVITE, MANAGE_MEMBERS, READ_MEMBERS, UPDATE};

/// The role `owner`, which has every permission and includes every role. An organization always has
/// at least one owner.
pub const OWNER: Role = Role::unlimited("owner");
/// The default role `admin`, which can change the organization's name, and manage and invite admins
/// and members.
pub const ADMIN: Role = Role::new("admin", &[UPDATE, MANAGE_MEMBERS, INVITE]).includes(&[MEMBER]);
/// The default role `member`, which can list the members.
pub const MEMBER: Role = Role::new("member", &[READ_MEMBERS]);

const MAX_ROLES: usize = 100;

/// The declared roles. A stored role that is not among them grants nothing, and only an owner can
/// change it.
#[derive(Clone, Debug)]
pub(crate) struct Roles {
    /// [`OWNER`] first, and then in the order in which they were declared.
    pub(crate) all: Vec<Role>,
    /// The permissions that the app declared outside any role.
    pub(crate) unlisted: Vec<Permission>,
}

impl Roles {
    /// Adds a role, and those that it includes.
    pub(crate) fn add(&mut self, role: Role) {
        if !self.all.contains(&role) {
            self.all.push(role);
        }
        role.included().iter().for_each(|included| self.add(*included));
    }

    pub(crate) fn find(&self, name: &str) -> Option<Role> {
        self.all.iter().copied().find(|role| role.name() == name)
    }

    /// The role with the fewest permissions. In a tie, the one declared last.
    pub(crate) fn weakest(&self) -> Option<Role> {
        let strength = |role: &Role| self.permissions().filter(|it| role.allows(*it)).count();
        self.all.iter().copied().rev().min_by_key(strength)
    }

    /// Looks up a role name from a request, with a validation error if it is not declared.
    pub(crate) fn parse(&self, name: &str) -> Result<Role> {
        self.find(name).ok_or_else(|| {
            let names = Vec::from_iter(self.all.iter().map(|role| role.name())).join(", ");
            invalid("role", format!("Must be one of these roles: {names}"))
        })
    }

    /// Every declared permission, possibly with duplicates.
    pub(crate) fn permissions(&self) -> impl Iterator<Item = Permission> {
        let listed = self.all.iter().flat_map(|role| role.permissions());
        permissions::ALL.iter().chain(listed).chain(&self.unlisted).copied()
    }

    pub(crate) fn allows(&self, held: &str, permission: Permission) -> bool {
        self.find(held).is_some_and(|role| role.allows(permission))
    }

    /// Whether the role `held` includes the role `other`, so that its holder may give or take that
    /// role.
    pub(crate) fn covers(&self, held: &str, other: &str) -> bool {
        self.find(held).is_some_and(|role| role.covers(self.find(other).unwrap_or(OWNER)))
    }

    pub(crate) fn may_invite(&self, held: &str, offered: &str) -> bool {
        self.find(offered).is_some() && self.allows(held, INVITE) && self.covers(held, offered)
    }

    pub(crate) fn check_permission(&self, permission: Permission) -> Result<(), ConfigError> {
        if self.permissions().any(|declared| declared == permission) {
            return Ok(());
        }
        let problem =
            "is not declared; list it in a role, or hand it to `Organizations::permission`";
        Err(ConfigError::new(format!("the permission `{}`", permission.name()), problem))
    }

    pub(crate) fn check_role(&self, role: Role) -> Result<(), ConfigError> {
        if self.all.contains(&role) {
            return Ok(());
        }
        let problem = "is not declared; hand this very role to `Organizations::role`";
        Err(ConfigError::new(format!("the role `{}`", role.name()), problem))
    }

    pub(crate) fn problem(&self) -> Option<String> {
        let others = || self.all.iter().filter(|role| **role != OWNER);
        if let Some(role) = self.all.iter().find(|it| self.find(it.name()) != Some(**it)) {
            let name = role.name();
            return Some(format!(
                "has two different roles named `{name}`; `roles` replaces the defaults"
            ));
        }
        if let Some(role) = others().find(|role| role.is_unlimited()) {
            return Some(format!(
                "has the unlimited role `{}`; only `owner` can be that",
                role.name()
            ));
        }
        let is_bounded = (2..=MAX_ROLES).contains(&self.all.len());
        (!is_bounded).then(|| "needs 1 to 99 roles beside `owner`".into())
    }
}
