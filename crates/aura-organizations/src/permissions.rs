//! The permissions that the plugin's own routes and pages ask for. An app's roles can list them.

use aura_app::plugin::Permission;

/// Rename the organization, and change its slug and its writable fields.
pub const UPDATE: Permission = Permission::new("organization:update");
/// Turn on and off the rule that members need a second factor.
pub const REQUIRE_SECOND_FACTOR: Permission = Permission::new("organization:second-factor");
/// Delete the organization.
pub const DELETE: Permission = Permission::new("organization:delete");
/// List the members, with their names and email addresses.
pub const READ_MEMBERS: Permission = Permission::new("organization:members:read");
/// Change a member's role, or remove a member. This is limited to the roles that the acting
/// member's own role includes.
pub const MANAGE_MEMBERS: Permission = Permission::new("organization:members:manage");
/// List, send and withdraw invitations. Sending and withdrawing are limited to the roles that the
/// acting member's own role includes.
pub const INVITE: Permission = Permission::new("organization:members:invite");

pub(crate) const ALL: [Permission; 6] =
    [UPDATE, REQUIRE_SECOND_FACTOR, DELETE, READ_MEMBERS, MANAGE_MEMBERS, INVITE];
