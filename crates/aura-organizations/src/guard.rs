use aura_app::plugin::{Permission, Role};
use aura_app::{
    Admits, AuraAuth, AuraError, ConfigError, ErrorCode, Guard, GuardRequest, Need, Result, Scope,
    async_trait,
};

use crate::errors::NO_ORGANIZATION;
use crate::membership::Membership;
use crate::settings::Organizations;

/// A guard that requires membership of an organization, and gives the handler the [`Membership`].
///
/// The path parameter `{id}` holds the organization's id or slug. A signed-in user who is not a
/// member gets 404. The membership is read on every request, and is never cached in the session.
///
/// ```
/// use aura_app::Scope;
/// use aura_organizations::{ADMIN, IsMember, Permission};
///
/// let any_member = IsMember::new();
/// let admins = IsMember::new().role(ADMIN);
/// let payers = IsMember::new().permission(Permission::new("invoices:pay"));
/// let with_keys = IsMember::new().scope(Scope::new("notes:read")).param("team");
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct IsMember {
    param: &'static str,
    role: Option<Role>,
    permission: Option<Permission>,
    scope: Option<Scope>,
    asks_second_factor: bool,
}

impl Default for IsMember {
    fn default() -> Self {
        Self { param: "id", role: None, permission: None, scope: None, asks_second_factor: true }
    }
}

impl IsMember {
    /// Accepts any member's session, but no API key or access token.
    pub fn new() -> Self {
        Self::default()
    }

    /// Requires this role, or a role that includes it. It replaces any role set earlier. If the
    /// role is not declared, the app fails at startup.
    pub fn role(self, role: Role) -> Self {
        Self { role: Some(role), ..self }
    }

    /// Requires this permission, replacing any set earlier. A member's API key or access token is
    /// also accepted if it has [the permission's scope](Permission::scope). If the permission is
    /// not declared, the app fails at startup.
    pub fn permission(self, permission: Permission) -> Self {
        Self { permission: Some(permission), ..self }
    }

    /// Also accepts a member's API key or access token that has this scope.
    pub fn scope(self, scope: impl Into<Scope>) -> Self {
        Self { scope: Some(scope.into()), ..self }
    }

    /// Reads the organization from this path parameter instead of `id`.
    pub fn param(self, name: &'static str) -> Self {
        Self { param: name, ..self }
    }

    /// Skips the organization's second-factor rule, so that a member without one can still leave.
    pub(crate) fn with_any_session() -> Self {
        Self { asks_second_factor: false, ..Self::new() }
    }
}

#[async_trait]
impl Guard for IsMember {
    type Output = Membership;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Membership> {
        let principal = match self.admits() {
            Admits::Principal(_) => request.principal_of_any_tenant().await?,
            _ => request.session_principal(Need::User).await?,
        };
        let manager = request.manager();
        let membership = Membership::read(manager, principal, request.param(self.param)?).await?;
        if !self.role.map_or(Ok(true), |role| membership.has_role(role))? {
            return Err(AuraError::PermissionDenied);
        }
        self.permission.map_or(Ok(()), |permission| membership.require(permission))?;
        self.scope.map_or(Ok(()), |scope| membership.principal.require_scope(scope))?;
        if self.asks_second_factor {
            membership.require_second_factor(manager).await?;
        }
        Ok(membership)
    }

    fn admits(&self) -> Admits {
        let scope = self.scope.or(self.permission.map(Permission::scope));
        scope.map_or(Admits::Session(Need::User), Admits::Principal)
    }

    fn errors(&self) -> Vec<ErrorCode> {
        vec![NO_ORGANIZATION]
    }

    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        let roles = &Organizations::of(auth.manager())?.roles;
        self.role.map_or(Ok(()), |role| roles.check_role(role))?;
        self.permission.map_or(Ok(()), |permission| roles.check_permission(permission))?;
        self.scope.map_or(Ok(()), |scope| scope.check_setup(auth))
    }
}
