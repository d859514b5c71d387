use aura_app::{AuraError, ErrorCode, InvalidValue, Result};

pub(crate) const LAST_ADMIN: ErrorCode =
    ErrorCode::new(409, "last_admin", "This is the last administrator; appoint another first");
pub(crate) const USER_CHANGED: ErrorCode =
    ErrorCode::new(409, "user_changed", "Someone else made a change at the same moment; try again");
pub(crate) const NOT_IMPERSONATING: ErrorCode =
    ErrorCode::new(409, "not_impersonating", "This session is not an impersonation");
pub(crate) const NO_INVITATION: ErrorCode =
    ErrorCode::new(404, "invitation_not_found", "Invitation not found");

pub(crate) fn invalid(field: &str, why: impl Into<String>) -> AuraError {
    InvalidValue::new("value_error", why).at(field).into()
}

pub(crate) fn check_length(field: &str, text: &str, max_chars: usize) -> Result<()> {
    if text.chars().count() > max_chars {
        return Err(invalid(field, format!("Must be at most {max_chars} characters")));
    }
    Ok(())
}
