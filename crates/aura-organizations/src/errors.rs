use aura_app::{AuraError, ErrorCode, InvalidValue};

pub(crate) const NO_ORGANIZATION: ErrorCode =
    ErrorCode::new(404, "organization_not_found", "Organization not found");
pub(crate) const NO_MEMBER: ErrorCode = ErrorCode::new(404, "member_not_found", "Member not found");
pub(crate) const NO_INVITATION: ErrorCode =
    ErrorCode::new(404, "organization_invitation_not_found", "Invitation not found");
pub(crate) const EMAIL_MISMATCH: ErrorCode = ErrorCode::new(
    403,
    "invitation_email_mismatch",
    "This invitation is for another email address",
);
pub(crate) const LAST_OWNER: ErrorCode = ErrorCode::new(
    409,
    "last_owner",
    "An organization would be left with no owner; hand it over or delete it first",
);
pub(crate) const ALREADY_MEMBER: ErrorCode =
    ErrorCode::new(409, "already_member", "This user is already a member");
pub(crate) const TOO_MANY_MEMBERS: ErrorCode =
    ErrorCode::new(409, "too_many_members", "This organization has no room for another member");
pub(crate) const TOO_MANY_ORGANIZATIONS: ErrorCode =
    ErrorCode::new(409, "too_many_organizations", "This user cannot own another organization");
pub(crate) const TOO_MANY_INVITATIONS: ErrorCode = ErrorCode::new(
    409,
    "too_many_invitations",
    "This organization has too many open invitations; withdraw one first",
);
/// A concurrent change invalidated what this change had read. The change is retried, so a client
/// seldom sees this error.
pub(crate) const CHANGED: ErrorCode = ErrorCode::new(
    409,
    "organization_changed",
    "Someone else made a change at the same moment; try again",
);

pub(crate) fn invalid(field: &str, why: impl Into<String>) -> AuraError {
    InvalidValue::new("value_error", why).at(field).into()
}
