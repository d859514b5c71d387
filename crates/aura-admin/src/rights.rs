use std::fmt;
use std::sync::Arc;

use aura_app::plugin::{Permission, Role};
use aura_app::{AuraError, Authenticated, ConfigError, Principal, Result, User, UserManager};

use crate::settings::Admin;
use crate::state::State;

/// The roles and permissions of a request. [`HasPermission`](crate::HasPermission) and
/// [`HasRole`](crate::HasRole) pass one to the handler. Its methods make no database query, because
/// the roles are loaded with the session.
///
/// ```
/// use aura_admin::{Permission, Rights};
/// use aura_app::{Authenticated, Result, UserManager};
///
/// const PUBLISH: Permission = Permission::new("posts:publish");
///
/// fn button(manager: &UserManager, current: &Authenticated) -> Result<&'static str> {
///     Ok(if Rights::of(manager, current)?.can(PUBLISH)? { "Publish" } else { "Submit" })
/// }
/// ```
#[derive(Clone)]
pub struct Rights {
    state: Arc<State>,
    holder: Holder,
}

#[derive(Clone, Debug)]
enum Holder {
    Session(Arc<Authenticated>),
    Principal(Principal),
}

impl Rights {
    /// Returns the rights of a session.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the [`Admin`] plugin is not enabled.
    pub fn of(manager: &UserManager, current: &Authenticated) -> Result<Self> {
        Self::of_shared(manager, Arc::new(current.clone()))
    }

    /// Returns the rights of a session, an API key or an access token. A key or token has a
    /// permission only if its user has it and the key or token has [its scope](Permission::scope).
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the [`Admin`] plugin is not enabled.
    pub fn of_principal(manager: &UserManager, principal: Principal) -> Result<Self> {
        Ok(Self { state: Arc::clone(State::of(manager)?), holder: Holder::Principal(principal) })
    }

    pub(crate) fn of_shared(manager: &UserManager, current: Arc<Authenticated>) -> Result<Self> {
        Ok(Self { state: Arc::clone(State::of(manager)?), holder: Holder::Session(current) })
    }

    /// The user, as loaded when the request arrived.
    pub fn user(&self) -> &User {
        match &self.holder {
            Holder::Session(current) => &current.user,
            Holder::Principal(principal) => principal.user(),
        }
    }

    /// The session, or `None` if the request used an API key or an access token.
    pub fn session(&self) -> Option<&Authenticated> {
        match &self.holder {
            Holder::Session(current) => Some(current),
            Holder::Principal(principal) => principal.session(),
        }
    }

    /// The roles granted directly to the user. For access decisions use
    /// [`has_role`](Self::has_role), which also counts included roles.
    pub fn roles(&self) -> impl Iterator<Item = Role> {
        self.settings().roles_of(self.user())
    }

    /// Every declared permission that the request has.
    pub fn permissions(&self) -> impl Iterator<Item = Permission> {
        self.settings().permissions.iter().copied().filter(|it| self.require(*it).is_ok())
    }

    /// Whether the request has a permission.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the permission is not declared.
    pub fn can(&self, permission: Permission) -> Result<bool> {
        passed(self.require(permission))
    }

    /// Whether the request is a session whose user has a role, or one that includes it.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the role is not declared.
    pub fn has_role(&self, role: Role) -> Result<bool> {
        passed(self.require_role(role))
    }

    /// Like [`can`](Self::can), but fails if the request lacks the permission.
    ///
    /// # Errors
    ///
    /// - [`AuraError::PermissionDenied`] (403) if none of the user's roles has the permission.
    /// - [`AuraError::InsufficientScope`] (403) if the API key or access token lacks its scope.
    /// - [`AuraError::SecondFactorMissing`] (403) if [`Admin::require_second_factor`] is not
    ///   satisfied.
    /// - [`AuraError::Config`] if the permission is not declared.
    pub fn require(&self, permission: Permission) -> Result<()> {
        self.settings().check_permission(permission)?;
        if !self.settings().allows(self.user(), permission) {
            return Err(AuraError::PermissionDenied);
        }
        if let Holder::Principal(principal) = &self.holder {
            principal.require_scope(permission.scope())?;
        }
        self.require_second_factor()
    }

    /// Like [`has_role`](Self::has_role), but fails if the request lacks the role.
    ///
    /// # Errors
    ///
    /// - [`AuraError::PermissionDenied`] (403) if the user lacks the role, or the request has no
    ///   session.
    /// - [`AuraError::SecondFactorMissing`] (403) if [`Admin::require_second_factor`] is not
    ///   satisfied.
    /// - [`AuraError::Config`] if the role is not declared.
    pub fn require_role(&self, role: Role) -> Result<()> {
        self.settings().check_role(role)?;
        if self.session().is_none() || !self.settings().holds(self.user(), role.name()) {
            return Err(AuraError::PermissionDenied);
        }
        self.require_second_factor()
    }

    fn require_second_factor(&self) -> Result<()> {
        let is_missing = self.settings().require_second_factor
            && !self.session().is_some_and(|current| current.session.second_factor)
            && self.settings().uses_console(self.user());
        if is_missing { Err(AuraError::SecondFactorMissing) } else { Ok(()) }
    }

    fn settings(&self) -> &Admin {
        &self.state.settings
    }
}

fn passed(check: Result<()>) -> Result<bool> {
    match check {
        Err(error @ AuraError::Config(_)) => Err(error),
        check => Ok(check.is_ok()),
    }
}

impl Admin {
    pub(crate) fn check_permission(&self, permission: Permission) -> Result<(), ConfigError> {
        if self.permissions.contains(&permission) {
            return Ok(());
        }
        let problem = "is not declared; list it in a role, or hand it to `Admin::permission`";
        Err(ConfigError::new(format!("the permission `{}`", permission.name()), problem))
    }

    pub(crate) fn check_role(&self, role: Role) -> Result<(), ConfigError> {
        if self.find_role(role.name()) == Some(role) {
            return Ok(());
        }
        let problem = "is not declared; hand this very role to `Admin::role`";
        Err(ConfigError::new(format!("the role `{}`", role.name()), problem))
    }
}

impl fmt::Debug for Rights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Rights").field(&self.holder).finish()
    }
}
