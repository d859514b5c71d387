//! The permissions that the admin console's actions require. List them in the app's own roles.

use aura_app::plugin::Permission;

macro_rules! permissions {
    ($($(#[$doc:meta])* $constant:ident = $name:literal;)*) => {
        $($(#[$doc])* pub const $constant: Permission = Permission::new($name);)*

        pub(crate) const CONSOLE: &[Permission] = &[$($constant),*];
    };
}

permissions! {
    /// Search users, and see their roles, sessions and sign-in methods.
    READ_USERS = "admin:users:read";
    /// Create a user.
    CREATE_USERS = "admin:users:create";
    /// Send, list and withdraw invitations.
    INVITE_USERS = "admin:users:invite";
    /// Disable and enable a user.
    DISABLE_USERS = "admin:users:disable";
    /// Delete a user.
    DELETE_USERS = "admin:users:delete";
    /// Impersonate a user.
    IMPERSONATE_USERS = "admin:users:impersonate";
    /// Revoke a user's sessions.
    REVOKE_SESSIONS = "admin:sessions:revoke";
    /// Mail a user a link to reset their password.
    RESET_PASSWORDS = "admin:passwords:reset";
    /// Remove a user's TOTP or one of their passkeys.
    REMOVE_FACTORS = "admin:factors:remove";
    /// Grant and revoke roles, limited to those that the acting user holds.
    GRANT_ROLES = "admin:roles:grant";
    /// Read the audit log.
    READ_EVENTS = "admin:events:read";
    /// Export the audit log.
    EXPORT_EVENTS = "admin:events:export";
}

/// Actions that could lead to account takeover, or cannot be undone, need a recent sign-in.
pub(crate) fn needs_recent_factor(permission: Permission) -> bool {
    [DELETE_USERS, IMPERSONATE_USERS, REMOVE_FACTORS, GRANT_ROLES].contains(&permission)
}
