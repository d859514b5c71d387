//! Grants and revokes roles.

use aura_app::plugin::Batch;
use aura_app::{AuraError, PluginEvent, Result, User, UserChanges, UserId};

use super::{AdminManager, Attempt};
use crate::audit::{ROLE_GRANTED, ROLE_REVOKED};
use crate::errors::invalid;
use crate::permissions::GRANT_ROLES;
use crate::roles::{self, HOLDER, HOLDERS, ROLE, ROLES};

impl AdminManager {
    /// Returns the names of the roles that can be granted.
    ///
    /// # Errors
    ///
    /// Never fails inside an app. In the `aura` command, which reads the names from the database,
    /// it can fail with [`AuraError::Storage`].
    pub async fn role_names(&self) -> Result<Vec<String>> {
        self.state.role_names(&self.manager).await
    }

    /// Grants a user a role, effective from their next request. Returns `false` if they already had
    /// it. Otherwise any impersonation of the user ends.
    ///
    /// # Errors
    ///
    /// - [`AuraError::Validation`] if the role is not declared.
    /// - [`AuraError::PermissionDenied`] if the [acting user](Self::acting) does not hold the role,
    ///   which prevents privilege escalation.
    /// - The [common errors](Self#errors).
    pub async fn grant(&self, id: UserId, role: &str) -> Result<bool> {
        self.act_on(GRANT_ROLES, id, |attempt, user| async move {
            self.require_declared(role).await?;
            if attempt.actor.as_ref().is_some_and(|actor| !self.settings().holds(actor, role)) {
                return Err(AuraError::PermissionDenied);
            }
            if roles::names(&user).any(|name| name == role) {
                return Ok(false);
            }
            let holder = HOLDERS.record().with(HOLDER, id).with(ROLE, role);
            let impersonations = self.impersonations_of(id).await?;
            let attempt =
                attempt.with(forget_holder(id, role).insert(holder)).with(impersonations.void());
            let event = PluginEvent::new(ROLE_GRANTED).with("role", role);
            set_roles(attempt, &user, roles::names(&user).chain([role]).collect(), event).await?;
            impersonations.end_sessions(&self.manager).await.map(|()| true)
        })
        .await
    }

    /// Revokes a user's role, effective from their next request. Returns `false` if they did not
    /// have it. Otherwise any impersonation that they started ends.
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] if the role is neither declared nor held by the user, and the
    /// [common errors](Self#errors).
    pub async fn revoke(&self, id: UserId, role: &str) -> Result<bool> {
        self.act_on(GRANT_ROLES, id, |mut attempt, user| async move {
            if !roles::names(&user).any(|name| name == role) {
                return self.require_declared(role).await.map(|()| false);
            }
            let kept = Vec::from_iter(roles::names(&user).filter(|name| *name != role));
            let is_unlimited =
                |name| self.settings().find_role(name).is_some_and(|it| it.is_unlimited());
            if self.manager.actor().is_some() && !kept.iter().copied().any(is_unlimited) {
                attempt = attempt.with(self.settings().keep_an_admin(&self.manager, &user).await?);
            }
            let impersonations = self.impersonations_by(id).await?;
            let attempt = attempt.with(forget_holder(id, role)).with(impersonations.void());
            set_roles(attempt, &user, kept, PluginEvent::new(ROLE_REVOKED).with("role", role))
                .await?;
            impersonations.end_sessions(&self.manager).await.map(|()| true)
        })
        .await
    }

    async fn require_declared(&self, role: &str) -> Result<()> {
        let declared = self.role_names().await?;
        match declared.iter().any(|name| name == role) {
            true => Ok(()),
            false => {
                Err(invalid("role", format!("Must be one of these roles: {}", declared.join(", "))))
            }
        }
    }
}

fn forget_holder(id: UserId, role: &str) -> Batch {
    Batch::new().delete(HOLDERS.by(HOLDER, id).and(ROLE, role))
}

async fn set_roles(
    attempt: Attempt,
    user: &User,
    names: Vec<&str>,
    event: PluginEvent,
) -> Result<()> {
    let changes =
        UserChanges::default().with(ROLES, Some(names.join(" ")).filter(|it| !it.is_empty()));
    let (id, manager) = (user.id, attempt.recording(&event, user));
    let write = manager.run_uncancellable(|manager| async move {
        let user = manager.update_user(id, changes).await?;
        manager.report(event, &user).await;
        Ok(())
    });
    write.await
}
