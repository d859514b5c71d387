/// The HTTP status of an error code, or 500 if the code is unknown.
pub(crate) fn status_of(code: &str) -> u16 {
    known_status(code).unwrap_or(500)
}

/// The HTTP status of a built-in error code, or `None` for any other code.
pub(crate) fn known_status(code: &str) -> Option<u16> {
    Some(match code {
        "weak_password"
        | "invalid_token"
        | "invalid_code"
        | "provider_email_missing"
        | "bad_request" => 400,
        "invalid_credentials" | "not_authenticated" | "two_factor_required" | "invalid_passkey" => {
            401
        }
        "user_disabled"
        | "email_not_verified"
        | "reauthentication_required"
        | "second_factor_missing"
        | "insufficient_scope" => 403,
        "provider_refused" | "provider_account_not_allowed" | "refused" | "cross_site_request" => {
            403
        }
        "permission_denied" | "impersonation_restricted" | "outside_organization" => 403,
        "user_not_found" | "session_not_found" | "account_not_found" => 404,
        "method_not_allowed" => 405,
        "request_timeout" => 408,
        "user_already_exists" | "field_taken" | "user_in_use" | "conflict" => 409,
        "account_already_linked" | "account_not_linked" | "last_account" => 409,
        "payload_too_large" => 413,
        "validation_failed" => 422,
        "rate_limited" => 429,
        "provider_unavailable" => 502,
        "overloaded" | "storage_unavailable" => 503,
        "internal_error" | "misconfigured" => 500,
        _ => return None,
    })
}
