//! A user's membership of an organization, as loaded for one request.

use std::fmt;
use std::sync::Arc;

use aura_app::plugin::{Permission, Role};
use aura_app::{Account, AuraError, Authenticated, Principal, Result, User, UserId, UserManager};

use crate::errors::NO_ORGANIZATION;
use crate::names::Key;
use crate::organization::Organization;
use crate::settings::Organizations;
use crate::tables::{self, ORGANIZATION, ORGANIZATIONS, ROLE, SLUG};

/// The organization that a request is for, and what the caller may do in it.
/// [`IsMember`](crate::IsMember) passes one to the handler. Checking a role or a permission on it
/// makes no database query.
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
    /// Runs the check of [`IsMember`](crate::IsMember) from code. Use it when a request names its
    /// organization somewhere other than in the path, as an MCP tool call or a GraphQL query does.
    ///
    /// It checks no scope. Leave that to the guard that produced the principal, or call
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
    /// - `organization_not_found` (404) if there is no such organization, the caller is not a
    ///   member, or their API key belongs to another organization.
    /// - [`AuraError::SecondFactorMissing`] if the organization requires a second factor and the
    ///   caller has not passed one.
    /// - [`AuraError::Config`] if the [`Organizations`] plugin is not enabled.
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

    /// The member, as loaded when the request arrived.
    pub fn user(&self) -> &User {
        self.principal.user()
    }

    /// The session, API key or access token that authenticated the request.
    pub fn principal(&self) -> &Principal {
        &self.principal
    }

    /// The session, or `None` if the request used an API key or an access token.
    pub fn session(&self) -> Option<&Authenticated> {
        self.principal.session()
    }

    /// The name of the member's role. For access decisions, use [`can`](Self::can).
    pub fn role(&self) -> &str {
        &self.role
    }

    /// Whether the member has this role, or a role that includes it. It ignores the scopes of an
    /// API key or access token.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the role is not declared.
    pub fn has_role(&self, role: Role) -> Result<bool> {
        self.settings.roles.check_role(role)?;
        Ok(self.settings.roles.covers(&self.role, role.name()))
    }

    /// Whether the request has a permission. An API key or access token has it only if its user has
    /// it and the key or token has [its scope](Permission::scope).
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the permission is not declared.
    pub fn can(&self, permission: Permission) -> Result<bool> {
        match self.require(permission) {
            Err(error @ AuraError::Config(_)) => Err(error),
            check => Ok(check.is_ok()),
        }
    }

    /// Like [`can`](Self::can), but fails if the request lacks the permission.
    ///
    /// # Errors
    ///
    /// - [`AuraError::PermissionDenied`] (403) if the member's role lacks the permission.
    /// - [`AuraError::InsufficientScope`] (403) if the API key or access token lacks its scope.
    /// - [`AuraError::Config`] if the permission is not declared.
    pub fn require(&self, permission: Permission) -> Result<()> {
        self.settings.roles.check_permission(permission)?;
        if !self.settings.roles.allows(&self.role, permission) {
            return Err(AuraError::PermissionDenied);
        }
        self.principal.require_scope(permission.scope())
    }

    /// Applies the organization's second-factor rule. A key or token cannot pass a second factor
    /// itself, so the session that created it must have done so, and its user must still have one.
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

/// Loads an organization and the user's role in it. A missing organization and one that the user is
/// not in give the same error, so that organizations cannot be enumerated.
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
