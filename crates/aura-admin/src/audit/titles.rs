//! The names of events, and what pages call them.

pub(crate) const ROLE_GRANTED: &str = "role_granted";
pub(crate) const ROLE_REVOKED: &str = "role_revoked";
pub(crate) const RESET_REQUESTED: &str = "password_reset_requested";
pub(crate) const INVITATION_SENT: &str = "invitation_sent";
pub(crate) const INVITATION_WITHDRAWN: &str = "invitation_withdrawn";
pub(crate) const EVENTS_EXPORTED: &str = "events_exported";
pub(crate) const EVENTS_ANONYMIZED: &str = "events_anonymized";
pub(crate) const EVENTS_DROPPED: &str = "events_dropped";

pub(crate) const OWN_EVENTS: [(&str, &str); 8] = [
    (ROLE_GRANTED, "Role granted"),
    (ROLE_REVOKED, "Role revoked"),
    (RESET_REQUESTED, "Password reset requested"),
    (INVITATION_SENT, "Invitation sent"),
    (INVITATION_WITHDRAWN, "Invitation withdrawn"),
    (EVENTS_EXPORTED, "Audit log exported"),
    (EVENTS_ANONYMIZED, "Personal data erased from the audit log"),
    (EVENTS_DROPPED, "Too many events to record"),
];

pub(crate) const AURAS_EVENTS: &[(&str, &str)] = &[
    ("signed_up", "Account created"),
    ("signed_in", "Signed in"),
    ("sign_in_failed", "Sign-in failed"),
    ("second_factor_asked", "Second factor asked for"),
    ("reauthenticated", "Signed in again"),
    ("signed_out", "Signed out"),
    ("session_revoked", "A device was signed out"),
    ("sessions_revoked", "Devices were signed out"),
    ("token_rejected", "Invalid link used"),
    ("email_verified", "Email address confirmed"),
    ("email_change_requested", "Email change requested"),
    ("email_changed", "Email address changed"),
    ("email_change_undone", "Email change undone"),
    ("password_changed", "Password changed"),
    ("password_reset", "Password was reset"),
    ("unproven_access_removed", "Unconfirmed access removed"),
    ("account_linked", "Way to sign in added"),
    ("account_unlinked", "Way to sign in removed"),
    ("account_recovered", "Account recovered"),
    ("recovery_codes_issued", "Recovery codes replaced"),
    ("recovery_code_used", "Recovery code used"),
    ("browser_trusted", "Browser trusted"),
    ("browser_trust_revoked", "Browser no longer trusted"),
    ("user_updated", "Profile changed"),
    ("user_disabled", "Account disabled"),
    ("user_enabled", "Account enabled"),
    ("user_deleted", "Account deleted"),
    ("impersonation_started", "Impersonation started"),
    ("rate_limited", "Too many attempts"),
    ("unlocked", "Sign-in unlocked"),
    ("mail_failed", "Mail not delivered"),
];

#[cfg(test)]
mod tests {
    use aura_app::EventKind;

    use super::*;

    #[test]
    fn every_event_of_auras_that_is_recorded_has_a_title() {
        let has_none = |name: &&str| AURAS_EVENTS.iter().all(|(titled, _)| titled != name);
        let untitled = Vec::from_iter(EventKind::NAMES.split(' ').filter(has_none));
        assert_eq!(untitled, ["verification_issued", "session_ended", "sessions_expired"]);
    }
}
