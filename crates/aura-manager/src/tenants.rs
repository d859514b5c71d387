//! The interface between the plugin that groups users into tenants and other plugins, which cannot
//! depend on its crate.

use aura_core::records::{Batch, Column, RecordTable};
use aura_core::uuid::Uuid;
use aura_core::{AuraError, Email, Result, UserId, async_trait};
use serde::Serialize;

use crate::UserManager;

/// A group that users are members of, such as an organization.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tenant {
    /// Its id.
    pub id: Uuid,
    /// Its name. A user chose it, so escape it in HTML.
    pub name: String,
}

impl Tenant {
    /// A tenant with this id and name.
    pub fn new(id: Uuid, name: impl Into<String>) -> Self {
        Self { id, name: name.into() }
    }
}

/// Gives other plugins access to the groups that users are members of, such as organizations. Only
/// one plugin in an app can implement it.
///
/// ```
/// use aura_core::records::{Column, RecordTable};
/// use aura_core::uuid::Uuid;
/// use aura_core::{AuraError, Result, UserId};
/// use aura_manager::UserManager;
///
/// const NOTES: RecordTable = RecordTable::new("notes");
/// const TENANT: Column<Uuid> = Column::new("tenant_id");
///
/// async fn add_note(manager: &UserManager, user: UserId, tenant: Uuid) -> Result<()> {
///     let tenants = manager.tenants().ok_or(AuraError::PermissionDenied)?;
///     let batch = tenants.while_member(user, tenant, AuraError::PermissionDenied);
///     manager.records().apply(batch.insert(NOTES.record().with(TENANT, tenant))).await
/// }
/// ```
#[async_trait]
pub trait Tenants: Send + Sync + 'static {
    /// Returns the tenants that a user is a member of, up to 1,000.
    ///
    /// # Errors
    ///
    /// Return an error only if the lookup fails. A user with no tenants has an empty list.
    async fn of_user(&self, manager: &UserManager, user: UserId) -> Result<Vec<Tenant>>;

    /// Returns a batch condition that fails with `otherwise` unless the user is a member. It also
    /// stops the membership from ending until the batch has been applied.
    fn while_member(&self, user: UserId, tenant: Uuid, otherwise: AuraError) -> Batch;

    /// Whether an email address has an invitation that can still be accepted.
    ///
    /// # Errors
    ///
    /// Return an error only if the lookup fails.
    async fn has_invited(&self, manager: &UserManager, email: &Email) -> Result<bool>;
}

/// A table whose rows can belong to one user's membership of a tenant.
#[derive(Clone, Copy, Debug)]
pub struct MemberRows {
    /// The table.
    pub table: RecordTable,
    /// The column that names the tenant, if the row has one.
    pub tenant: Column<Option<Uuid>>,
    /// The column that names the user.
    pub user: Column<UserId>,
}

impl UserManager {
    /// The [`Tenants`] that a plugin has added, if any.
    pub fn tenants(&self) -> Option<&dyn Tenants> {
        self.shared.tenants.as_deref()
    }

    /// Returns the steps that delete other plugins' rows for one member of a tenant, or for all
    /// members if `user` is `None`. The plugin that implements [`Tenants`] adds them to its batch
    /// after the step that ends the membership.
    pub fn delete_member_rows(&self, tenant: Uuid, user: Option<UserId>) -> Batch {
        self.shared.member_rows.iter().fold(Batch::new(), |batch, rows| {
            let of_tenant = rows.table.by(rows.tenant, tenant);
            batch.delete(user.into_iter().fold(of_tenant, |all, user| all.and(rows.user, user)))
        })
    }
}
