//! The names of the plugin's events, and what pages call them.

use aura_app::PluginEvent;
use aura_app::uuid::Uuid;

pub(crate) const CREATED: &str = "organization_created";
pub(crate) const UPDATED: &str = "organization_updated";
pub(crate) const DELETED: &str = "organization_deleted";
pub(crate) const MEMBER_ADDED: &str = "organization_member_added";
pub(crate) const MEMBER_REMOVED: &str = "organization_member_removed";
pub(crate) const ROLE_CHANGED: &str = "organization_role_changed";
pub(crate) const INVITATION_SENT: &str = "organization_invitation_sent";
pub(crate) const INVITATION_WITHDRAWN: &str = "organization_invitation_withdrawn";

pub(crate) const TITLES: [(&str, &str); 8] = [
    (CREATED, "Organization created"),
    (UPDATED, "Organization changed"),
    (DELETED, "Organization deleted"),
    (MEMBER_ADDED, "Joined an organization"),
    (MEMBER_REMOVED, "Membership ended"),
    (ROLE_CHANGED, "Role in an organization changed"),
    (INVITATION_SENT, "Invitation to an organization sent"),
    (INVITATION_WITHDRAWN, "Invitation to an organization withdrawn"),
];

pub(crate) fn event(name: &'static str, organization: Uuid) -> PluginEvent {
    PluginEvent::new(name).with("organization_id", organization)
}
