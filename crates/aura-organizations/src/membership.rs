//! A user's place in an organization, as one request found it.

use std::fmt;
use std::sync::Arc;

use aura_app::plugin::{Permission, Role};
use aura_app::{Account, AuraError, Authenticated, Principal, Result, User, UserId, UserManager};

use crate::errors::NO_ORGANIZATION;
use crate::names::Key;
use crate::organization::Organization;
use crate::settings::Organizations;
use crate::tables::{self, ORGANIZATION, ORGANIZATIONS, ROLE, SLUG};

/// The organization that a request is for, and what its caller may do there.
/// [`IsMember`](crate::IsMember) hands one to the handler. Asking it reads nothing.
///
/// ```
/// use aura_app::Result;
/// use aura_organizations::{Membership, Permission};
///
/// const PAY: Permission = Permission::new("invoices:pay");
///
/// fn heading(membership: &Membership) -> Result<String> {
///     let verb = if membership.can(PAY)? { "Pay" } else { "See" };
///     Ok(format!("{verb} the invoices of {}", membership.organization().name))
/// }
/// ```
#[derive(Clone)]
pub struct Membership {
    pub(crate) settings: Arc<Organizations>,
    pub(crate) principal: Principal,
    pub(crate) organization: Organization,
    pub(crate) role: String,
}

impl Membership {
    /// Makes the check of [`IsMember`](crate::IsMember) from code, for a request that names its
    /// organization somewhere other than in the path, as an MCP tool call or a GraphQL query does.
    /// It checks no scope: that is left to the guard that gave the principal, or to
    /// [`require`](Self::require).
    ///
    /// ```
    /// use aura_app::{Principal, Result, UserManager};
    /// use aura_organizations::Membership;
    ///
    /// async fn role_in(manager: &UserManager, caller: &Principal, team: &str) -> Result<String> {
    ///     Ok(Membership::of(manager, caller, team).await?.role().to_owned())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// `organization_not_found` (404), when there is no such organization, the caller is not a member,
    /// or their API key belongs to another organization. `SecondFactorMissing`, when the organization
    /// requires one. `Config`, when the plugin is not on.
    pub async fn of(manager: &UserManager, caller: &Principal, id_or_slug: &str) -> Result<Self> {
        let membership = Self::read(manager, caller.clone(), id_or_slug).await?;
        membership.require_second_factor(manager).await?;
        Ok(membership)
    }

    /// Like [`of`](Self::of), without the organization's rule on second factors.
    pub(crate) async fn read(
        manager: &UserManager,
        principal: Principal,
        id_or_slug: &str,
    ) -> Result<Self> {
        let key = Key::parse(id_or_slug).ok_or(NO_ORGANIZATION)?;
        let settings = Arc::clone(Organizations::of(manager)?);
        let (organization, role) = find(manager, &settings, key, principal.user().id).await?;
        if principal.tenant().is_some_and(|own| own != organization.id) {
            return Err(NO_ORGANIZATION.into());
        }
        Ok(Self { settings, principal, organization, role })
    }

    /// The organization. Take its id from here, and not from the path, which may hold the slug.
    pub fn organization(&self) -> &Organization {
        &self.organization
    }

    /// The member, as they stood when the request arrived.
    pub fn user(&self) -> &User {
        self.principal.user()
    }

    /// The session, key or token that the request came with.
    pub fn principal(&self) -> &Principal {
        &self.principal
    }

    /// The session, unless the request came with a key or a token.
    pub fn session(&self) -> Option<&Authenticated> {
        self.principal.session()
    }

    /// The name of the member's role. To decide anything, ask [`can`](Self::can).
    pub fn role(&self) -> &str {
        &self.role
    }

    /// Whether the member has a role, or one that includes it. It says nothing of a key's scopes.
    ///
    /// # Errors
    ///
    /// `Config`, for one that is not declared.
    pub fn has_role(&self, role: Role) -> Result<bool> {
        self.settings.roles.check_role(role)?;
        Ok(self.settings.roles.covers(&self.role, role.name()))
    }

    /// Whether the request has a permission. A key or a token has it only if its user does, and it has
    /// [the scope](Permission::scope) of that name.
    ///
    /// # Errors
    ///
    /// `Config`, for one that is not declared.
    pub fn can(&self, permission: Permission) -> Result<bool> {
        match self.require(permission) {
            Err(error @ AuraError::Config(_)) => Err(error),
            check => Ok(check.is_ok()),
        }
    }

    /// [`can`](Self::can), as a check.
    ///
    /// # Errors
    ///
    /// `PermissionDenied` or `InsufficientScope`, each a 403. `Config` for one that is not declared.
    pub fn require(&self, permission: Permission) -> Result<()> {
        self.settings.roles.check_permission(permission)?;
        if !self.settings.roles.allows(&self.role, permission) {
            return Err(AuraError::PermissionDenied);
        }
        self.principal.require_scope(permission.scope())
    }

    /// Applies the organization's rule on second factors. A key cannot show one, so the session that made
    /// it must have, and its user must still have one.
    pub(crate) async fn require_second_factor(&self, manager: &UserManager) -> Result<()> {
        let passes = !self.organization.require_second_factor
            || self.principal.second_factor()
                && (self.session().is_some()
                    || Box::pin(has_second_factor(manager, self.user().id)).await?);
        if passes { Ok(()) } else { Err(AuraError::SecondFactorMissing) }
    }
}

pub(crate) async fn has_second_factor(manager: &UserManager, user: UserId) -> Result<bool> {
    let is_factor = |it: &Account| [Account::TOTP, Account::PASSKEY].contains(&&*it.provider_id);
    Ok(manager.list_accounts(user).await?.iter().any(is_factor))
}

impl fmt::Debug for Membership {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { organization, role, .. } = self;
        f.debug_struct("Membership")
            .field("organization", organization)
            .field("role", role)
            .finish()
    }
}

pub(crate) fn require_second_factor(
    organization: &Organization,
    current: &Authenticated,
) -> Result<()> {
    let is_missing = organization.require_second_factor && !current.session.second_factor;
    if is_missing { Err(AuraError::SecondFactorMissing) } else { Ok(()) }
}

/// An organization and a user's role in it. One that does not exist and one that they are not in fail
/// alike.
pub(crate) async fn find(
    manager: &UserManager,
    settings: &Organizations,
    key: Key,
    user: UserId,
) -> Result<(Organization, String)> {
    let records = manager.records();
    let (organization, member) = match key {
        Key::Id(id) => {
            let mut found = records
                .get_with(tables::member(id, user), ORGANIZATION)
                .await?
                .ok_or(NO_ORGANIZATION)?;
            (found.take_record(ORGANIZATION).ok_or(NO_ORGANIZATION)?, found.record)
        }
        Key::Slug(slug) => {
            let row = records.get(ORGANIZATIONS.by(SLUG, slug)).await?.ok_or(NO_ORGANIZATION)?;
            let member = records.get(tables::member(row.id(), user)).await?;
            (row, member.ok_or(NO_ORGANIZATION)?)
        }
    };
    Ok((settings.fields.read(&organization)?, member.get(ROLE)?))
}
