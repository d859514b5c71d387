use aura_app::plugin::Role;
use aura_app::{Email, Result, User, UserId, UserManager, async_trait};

use crate::organization::Organization;

/// Hooks with which the app can refuse changes to organizations and set their limits. Every method
/// is optional.
///
/// A hook runs before anything is written, and an error or a panic stops the change. It runs again
/// if the change is retried after a concurrent one. To react to a completed change, listen for its
/// event instead.
///
/// ```
/// use aura_app::{AuraError, Result, UserManager, async_trait};
/// use aura_organizations::{Change, Organization, OrganizationField, OrganizationHooks};
///
/// const SEATS: OrganizationField<i64> = OrganizationField::new("seats", || 5);
///
/// struct Billing;
///
/// #[async_trait]
/// impl OrganizationHooks for Billing {
///     async fn max_members(&self, _: &UserManager, org: &Organization) -> Result<Option<u32>> {
///         Ok(Some(org.get(SEATS)?.try_into().unwrap_or(0)))
///     }
///
///     async fn before_change(
///         &self,
///         _: &UserManager,
///         org: &Organization,
///         change: Change<'_>,
///     ) -> Result<()> {
///         if matches!(change, Change::Delete) && org.get(SEATS)? > 5 {
///             return Err(AuraError::refused("Cancel your plan first"));
///         }
///         Ok(())
///     }
/// }
/// ```
#[async_trait]
pub trait OrganizationHooks: Send + Sync + 'static {
    /// Runs before each change, whether a user or the app makes it. [`UserManager::actor`] returns
    /// the acting user.
    ///
    /// # Errors
    ///
    /// Return any error to stop the change. Use
    /// [`AuraError::refused`](aura_app::AuraError::refused) to give the user a reason.
    async fn before_change(
        &self,
        manager: &UserManager,
        organization: &Organization,
        change: Change<'_>,
    ) -> Result<()> {
        let _ = (manager, organization, change);
        Ok(())
    }

    /// Returns this organization's member limit, or `None` to use the
    /// [setting](crate::Organizations::max_members). Lowering the limit removes no members.
    ///
    /// # Errors
    ///
    /// Return an error if the limit cannot be determined. The member is then not added or invited.
    async fn max_members(
        &self,
        manager: &UserManager,
        organization: &Organization,
    ) -> Result<Option<u32>> {
        let _ = (manager, organization);
        Ok(None)
    }

    /// Returns how many organizations this user can own, or `None` to use the
    /// [setting](crate::Organizations::max_per_user). The limit is capped at 400. A user who is
    /// signing up through an invitation to be an owner is not in the database yet.
    ///
    /// # Errors
    ///
    /// Return an error if the limit cannot be determined. The user then does not become an owner.
    async fn max_per_user(&self, manager: &UserManager, user: UserId) -> Result<Option<u32>> {
        let _ = (manager, user);
        Ok(None)
    }
}

/// What is about to be done to an organization.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Change<'a> {
    /// The organization is being created.
    #[non_exhaustive]
    Create {
        /// Its first owner.
        owner: &'a User,
    },
    /// Its name, slug, second-factor rule or extra fields are changing.
    #[non_exhaustive]
    Update {
        /// The organization as it will be after the change.
        after: &'a Organization,
    },
    /// The organization is being deleted.
    Delete,
    /// Someone joins it.
    #[non_exhaustive]
    AddMember {
        /// The new member. If they are signing up, they are not in the database yet.
        user_id: UserId,
        /// Their email address.
        email: &'a Email,
        /// Their role.
        role: Role,
    },
    /// A member's role is changing. A transfer of ownership is two of these changes.
    #[non_exhaustive]
    SetRole {
        /// The member.
        user: &'a User,
        /// The name of their current role.
        from: &'a str,
        /// Their new role.
        to: Role,
    },
    /// A member leaves or is removed.
    #[non_exhaustive]
    RemoveMember {
        /// The member.
        user: &'a User,
    },
    /// An invitation is sent, or sent again.
    #[non_exhaustive]
    Invite {
        /// The invited email address.
        email: &'a Email,
        /// The role that it offers.
        role: Role,
    },
    /// An invitation is withdrawn.
    #[non_exhaustive]
    WithdrawInvitation {
        /// The invited email address.
        email: &'a Email,
    },
}

/// The hooks of an app that has none.
pub(crate) struct NoHooks;

impl OrganizationHooks for NoHooks {}
