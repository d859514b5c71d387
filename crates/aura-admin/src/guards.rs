use aura_app::plugin::{Permission, Role};
use aura_app::{Admits, AuraAuth, ConfigError, Guard, GuardRequest, Need, Result, async_trait};

use crate::console::admit;
use crate::permissions::needs_recent_factor;
use crate::rights::Rights;
use crate::state::State;

/// A guard that requires a permission, and gives the handler the request's [`Rights`].
///
/// It accepts a session whose user has the permission. It also accepts that user's API key or
/// access token, if it has [the permission's scope](Permission::scope). If the permission is not
/// declared, the app fails at startup.
///
/// ```
/// use aura_admin::{Admin, HasPermission, Permission, Role};
///
/// const PUBLISH: Permission = Permission::new("posts:publish");
/// const EDITOR: Role = Role::new("editor", &[PUBLISH]);
///
/// // Declaring the role also declares its permissions.
/// let plugin = Admin::new().role(EDITOR);
/// let guard = HasPermission(PUBLISH);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct HasPermission(pub Permission);

#[async_trait]
impl Guard for HasPermission {
    type Output = Rights;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Rights> {
        let rights = Rights::of_principal(request.manager(), request.principal().await?)?;
        rights.require(self.0).map(|()| rights)
    }

    fn admits(&self) -> Admits {
        Admits::Principal(self.0.scope())
    }

    fn reads_params(&self) -> bool {
        false
    }

    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        State::of(auth.manager())?.settings.check_permission(self.0)
    }
}

/// A guard that requires a role, and gives the handler the request's [`Rights`].
///
/// It accepts a session whose user has the role, or a role that includes it. It never accepts an
/// API key or an access token. If the role is not declared, the app fails at startup.
///
/// ```
/// use aura_admin::{ADMIN, HasRole};
///
/// let admins_only = HasRole(ADMIN);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct HasRole(pub Role);

#[async_trait]
impl Guard for HasRole {
    type Output = Rights;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Rights> {
        let rights = Rights::of_shared(request.manager(), request.session(Need::User).await?)?;
        rights.require_role(self.0).map(|()| rights)
    }

    fn reads_params(&self) -> bool {
        false
    }

    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        State::of(auth.manager())?.settings.check_role(self.0)
    }
}

/// Guards the admin console's routes and pages. It runs the action's own permission checks early,
/// before the handler.
pub(crate) struct InConsole {
    pub(crate) permission: Permission,
    pub(crate) is_page: bool,
}

#[async_trait]
impl Guard for InConsole {
    type Output = Rights;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Rights> {
        let manager = request.manager();
        let rights = match self.admits() {
            Admits::Principal(_) => Rights::of_principal(manager, request.principal().await?)?,
            _ => Rights::of_shared(manager, request.session(Need::User).await?)?,
        };
        admit(manager, &rights, self.permission).await.map(|()| rights)
    }

    fn admits(&self) -> Admits {
        match needs_recent_factor(self.permission) {
            true => Admits::Session(Need::RecentFactor),
            false if self.is_page => Admits::Session(Need::User),
            false => Admits::Principal(self.permission.scope()),
        }
    }
}
