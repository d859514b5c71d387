//! What the plugin that groups users into tenants tells other plugins, which cannot depend on it.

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
    /// Its name, which is a user's text.
    pub name: String,
}

impl Tenant {
    /// A tenant with this id and name.
    pub fn new(id: Uuid, name: impl Into<String>) -> Self {
        Self { id, name: name.into() }
    }
}

/// Groups that users are members of. An app can have one plugin that keeps them.
#[async_trait]
pub trait Tenants: Send + Sync + 'static {
    /// The tenants that a user is a member of, up to 1,000.
    async fn of_user(&self, manager: &UserManager, user: UserId) -> Result<Vec<Tenant>>;

    /// A condition that fails with `otherwise` unless the user is a member, and keeps them one until
    /// its batch is done.
    fn while_member(&self, user: UserId, tenant: Uuid, otherwise: AuraError) -> Batch;

    /// Whether an email address has an invitation that can be accepted.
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

    /// The steps that delete other plugins' rows for one member of a tenant, or with `None` for all of
    /// them. The plugin that keeps the tenants takes these after the step that ends the membership.
    pub fn delete_member_rows(&self, tenant: Uuid, user: Option<UserId>) -> Batch {
        self.shared.member_rows.iter().fold(Batch::new(), |batch, rows| {
            let of_tenant = rows.table.by(rows.tenant, tenant);
            batch.delete(user.into_iter().fold(of_tenant, |all, user| all.and(rows.user, user)))
        })
    }
}
