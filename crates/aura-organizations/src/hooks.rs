use aura_app::plugin::Role;
use aura_app::{Email, Result, User, UserId, UserManager, async_trait};

use crate::organization::Organization;

/// The app's say in what happens to organizations. Every method is optional.
///
/// Each runs before anything is written, and an error or a panic stops the change. It runs again if
/// someone else's change gets in between. To act on a change that was made, listen for its event.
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
///     async fn max_members(&self, _: &UserManager, organization: &Organization) -> Result<Option<u32>> {
///         Ok(Some(organization.get(SEATS)?.try_into().unwrap_or(0)))
///     }
///
///     async fn before_change(&self, _: &UserManager, organization: &Organization, change: Change<'_>) -> Result<()> {
///         match change {
///             Change::Delete if organization.get(SEATS)? > 5 => Err(AuraError::refused("Cancel your plan first")),
///             _ => Ok(()),
///         }
///     }
/// }
/// ```
#[async_trait]
pub trait OrganizationHooks: Send + Sync + 'static {
    /// Runs before each change, whoever asks for it. [`UserManager::actor`] says who that is. Return
    /// [`AuraError::refused`](aura_app::AuraError::refused) to give them a reason.
    async fn before_change(
        &self,
        manager: &UserManager,
        organization: &Organization,
        change: Change<'_>,
    ) -> Result<()> {
        let _ = (manager, organization, change);
        Ok(())
    }

    /// How many members an organization can have, in place of the
    /// [setting](crate::Organizations::max_members). Those beyond a lowered limit stay.
    async fn max_members(
        &self,
        manager: &UserManager,
        organization: &Organization,
    ) -> Result<Option<u32>> {
        let _ = (manager, organization);
        Ok(None)
    }

    /// How many organizations a user can own, in place of the
    /// [setting](crate::Organizations::max_per_user), and never over 400. Someone who is signing up by
    /// an invitation to be an owner is not stored yet.
    async fn max_per_user(&self, manager: &UserManager, user: UserId) -> Result<Option<u32>> {
        let _ = (manager, user);
        Ok(None)
    }
}

/// What is about to be done to an organization.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Change<'a> {
    /// It is created.
    #[non_exhaustive]
    Create {
        /// Its first owner.
        owner: &'a User,
    },
    /// Its name, slug, rule on second factors or fields change.
    #[non_exhaustive]
    Update {
        /// As it will be.
        after: &'a Organization,
    },
    /// It is deleted.
    Delete,
    /// Someone joins it.
    #[non_exhaustive]
    AddMember {
        /// Who. If they are signing up, they are not stored yet.
        user_id: UserId,
        /// Their email address.
        email: &'a Email,
        /// Their role.
        role: Role,
    },
    /// A member gets another role. Handing over is two of these.
    #[non_exhaustive]
    SetRole {
        /// Who.
        user: &'a User,
        /// The name of the role that they have.
        from: &'a str,
        /// The role that they get.
        to: Role,
    },
    /// A member leaves or is removed.
    #[non_exhaustive]
    RemoveMember {
        /// Who.
        user: &'a User,
    },
    /// An invitation is sent, or sent again.
    #[non_exhaustive]
    Invite {
        /// To whom.
        email: &'a Email,
        /// The role that it offers.
        role: Role,
    },
    /// An invitation is withdrawn.
    #[non_exhaustive]
    WithdrawInvitation {
        /// Whom it was for.
        email: &'a Email,
    },
}

/// The hooks of an app that has none.
pub(crate) struct NoHooks;

impl OrganizationHooks for NoHooks {}
