use aura_app::plugin::{Permission, Role};
use aura_app::{
    Admits, AuraAuth, AuraError, ConfigError, ErrorCode, Guard, GuardRequest, Need, Result, Scope,
    async_trait,
};

use crate::errors::NO_ORGANIZATION;
use crate::membership::Membership;
use crate::settings::Organizations;

/// Admits a member of the organization whose id or slug stands for `{id}` in the path, and hands the
/// handler their [`Membership`]. Anyone else who is signed in gets 404. It reads the membership on every
/// request, and keeps nothing in the session.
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
    /// Admits the session of any member, and no key or token.
    pub fn new() -> Self {
        Self::default()
    }

    /// Demands this role, or one that includes it, in place of any that was set before. One that is not
    /// declared stops the start.
    pub fn role(self, role: Role) -> Self {
        Self { role: Some(role), ..self }
    }

    /// Demands this permission, in place of any that was set before. A key or a token that has
    /// [its scope](Permission::scope) passes too. One that is not declared stops the start.
    pub fn permission(self, permission: Permission) -> Self {
        Self { permission: Some(permission), ..self }
    }

    /// Also admits a member's key or token that has this scope.
    pub fn scope(self, scope: impl Into<Scope>) -> Self {
        Self { scope: Some(scope.into()), ..self }
    }

    /// Reads another parameter of the path than `id`.
    pub fn param(self, name: &'static str) -> Self {
        Self { param: name, ..self }
    }

    /// For leaving, which a member who has no second factor must be able to do.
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
