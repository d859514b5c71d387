//! Stores which users have which roles.
//!
//! A user's roles are a column of the user's row, so they are loaded with the session. A separate
//! table repeats them only so that a role's holders can be found. That table grants no rights.

use aura_app::plugin::{Batch, Column, Paging, Permission, RecordTable, Role, TableSpec};
use aura_app::{AuraError, Field, FieldValue, Result, User, UserId, UserManager};

use crate::errors::{LAST_ADMIN, USER_CHANGED};
use crate::permissions::CONSOLE;
use crate::settings::Admin;

/// The user's role names, separated by spaces.
pub(crate) const ROLES: Field<User, Option<String>> = Field::optional("admin_roles");

pub(crate) const HOLDERS: RecordTable = RecordTable::new("admin_role_holders");
pub(crate) const HOLDER: Column<UserId> = Column::new("user_id");
pub(crate) const ROLE: Column<String> = Column::new("role");

pub(crate) fn table() -> TableSpec {
    let holders = TableSpec::new(HOLDERS).owner(HOLDER).column(ROLE);
    holders.unique([HOLDER.name(), ROLE.name()]).index([ROLE.name()])
}

/// The names of a user's roles, including any that the app no longer declares.
pub(crate) fn names(user: &User) -> impl Iterator<Item = &str> {
    match user.extra.value(ROLES.name()) {
        Some(FieldValue::Text(names)) => names.split_ascii_whitespace(),
        _ => "".split_ascii_whitespace(),
    }
}

/// A condition that fails the transaction if the user has changed since their rights were checked.
pub(crate) fn while_unchanged(user: &User) -> Batch {
    Batch::new().while_unchanged(user, ROLES, USER_CHANGED)
}

impl Admin {
    /// The user's declared roles. A stored name that is not declared grants nothing.
    pub(crate) fn roles_of(&self, user: &User) -> impl Iterator<Item = Role> {
        names(user).filter_map(|name| self.find_role(name))
    }

    pub(crate) fn allows(&self, user: &User, permission: Permission) -> bool {
        self.roles_of(user).any(|role| role.allows(permission))
    }

    pub(crate) fn is_admin(&self, user: &User) -> bool {
        self.roles_of(user).any(Role::is_unlimited)
    }

    pub(crate) fn uses_console(&self, user: &User) -> bool {
        CONSOLE.iter().any(|permission| self.allows(user, *permission))
    }

    /// Whether the user has the role, directly or through another role. Only an admin counts as
    /// having an undeclared role, because another instance may declare it with any permissions.
    pub(crate) fn holds(&self, user: &User, name: &str) -> bool {
        match self.find_role(name) {
            Some(role) => self.roles_of(user).any(|held| held.covers(role)),
            None => self.is_admin(user),
        }
    }

    /// Whether `other` has no role that `user` lacks.
    pub(crate) fn covers(&self, user: &User, other: &User) -> bool {
        names(other).all(|name| self.holds(user, name))
    }

    /// The conditions for demoting, disabling or deleting `user`: another enabled admin must
    /// remain. They are checked in the change's transaction, so two admins cannot remove each other
    /// at once.
    pub(crate) async fn keep_an_admin(&self, manager: &UserManager, user: &User) -> Result<Batch> {
        if user.disabled || !self.is_admin(user) {
            return Ok(while_unchanged(user));
        }
        let other = self.another_admin(manager, user.id).await?.ok_or(LAST_ADMIN)?;
        Ok(while_unchanged(user).then(while_unchanged(&other)))
    }

    async fn another_admin(&self, manager: &UserManager, except: UserId) -> Result<Option<User>> {
        if let Some(actor) = manager.actor().filter(|id| *id != except)
            && let Some(admin) = self.enabled_admin(manager, actor).await?
        {
            return Ok(Some(admin));
        }
        for role in self.roles.iter().filter(|role| role.is_unlimited()) {
            let mut paging = Some(Paging::default());
            while let Some(this) = paging {
                let page = manager.records().list(HOLDERS.by(ROLE, role.name()), this).await?;
                for row in &page.items {
                    let id = row.get(HOLDER)?;
                    if id != except
                        && let Some(admin) = self.enabled_admin(manager, id).await?
                    {
                        return Ok(Some(admin));
                    }
                }
                paging = page.next.map(|next| this.after(next));
            }
        }
        Ok(None)
    }

    async fn enabled_admin(&self, manager: &UserManager, id: UserId) -> Result<Option<User>> {
        Ok(find_user(manager, id).await?.filter(|user| !user.disabled && self.is_admin(user)))
    }
}

pub(crate) async fn find_user(manager: &UserManager, id: UserId) -> Result<Option<User>> {
    match manager.get_user(id).await {
        Err(AuraError::UserNotFound) => Ok(None),
        found => found.map(Some),
    }
}
