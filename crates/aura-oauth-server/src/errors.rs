//! The plugin's errors: OAuth protocol errors, whose messages are ASCII and meant for a client's
//! developer, and the errors that users and administrators see.

use std::time::Duration;

use aura_app::serde_json::json;
use aura_app::{AuraError, ErrorCode, ErrorEnvelope};

const fn bad(code: &'static str, message: &'static str) -> ErrorCode {
    ErrorCode::new(400, code, message)
}

pub(crate) const fn invalid_request(message: &'static str) -> ErrorCode {
    bad("invalid_request", message)
}

pub(crate) const MALFORMED: ErrorCode =
    invalid_request("A parameter is missing, repeated or malformed");
pub(crate) const INVALID_CLIENT: ErrorCode = ErrorCode::new(
    401,
    "invalid_client",
    "The client is unknown, or did not authenticate as it must",
);
pub(crate) const INVALID_GRANT: ErrorCode = bad(
    "invalid_grant",
    "The code or token is unknown, expired, used, revoked or another client's, or does not match its request",
);
pub(crate) const UNAUTHORIZED_CLIENT: ErrorCode =
    bad("unauthorized_client", "The client may not use this grant type");
pub(crate) const UNSUPPORTED_GRANT: ErrorCode =
    bad("unsupported_grant_type", "This grant type is not supported");
pub(crate) const UNSUPPORTED_RESPONSE: ErrorCode =
    bad("unsupported_response_type", "The response_type must be code");
pub(crate) const REQUEST_OBJECT: ErrorCode =
    bad("request_not_supported", "Request objects are not supported");
pub(crate) const REQUEST_URI: ErrorCode =
    bad("request_uri_not_supported", "Request objects are not supported");
pub(crate) const INVALID_SCOPE: ErrorCode = bad(
    "invalid_scope",
    "A scope is unknown, is not the resource's or is closed to the client, or there is none",
);
pub(crate) const NARROWER_SCOPE: ErrorCode =
    bad("invalid_scope", "A scope is not among those that were granted");
pub(crate) const INVALID_TARGET: ErrorCode =
    bad("invalid_target", "The resource must be one that this server knows");
pub(crate) const OTHER_TARGET: ErrorCode =
    bad("invalid_target", "The grant is for another resource");
pub(crate) const ACCESS_DENIED: ErrorCode = bad("access_denied", "The user did not allow this");
pub(crate) const LOGIN_REQUIRED: ErrorCode = bad("login_required", "The user must sign in");
pub(crate) const CONSENT_REQUIRED: ErrorCode = bad("consent_required", "The user must consent");
pub(crate) const PENDING: ErrorCode = bad("authorization_pending", "The user has not answered yet");
pub(crate) const SLOW_DOWN: ErrorCode =
    bad("slow_down", "Wait five seconds longer between requests");
pub(crate) const EXPIRED_TOKEN: ErrorCode = bad("expired_token", "The device code has expired");
pub(crate) const INVALID_REDIRECT_URI: ErrorCode = bad(
    "invalid_redirect_uri",
    "There must be 1 to 10 redirect URIs with no fragment: HTTPS, HTTP on loopback, or a reverse domain name's scheme",
);

pub(crate) const fn invalid_metadata(message: &'static str) -> ErrorCode {
    bad("invalid_client_metadata", message)
}

pub(crate) const UNKNOWN_APP: ErrorCode =
    invalid_request("The app that sent you here is not registered");
pub(crate) const FOREIGN_REDIRECT: ErrorCode =
    invalid_request("The app asked to send you to an address that it has not registered");
pub(crate) const BAD_LOGOUT: ErrorCode =
    invalid_request("The app's request is not valid, so you will not be sent back to it");
pub(crate) const TOO_MANY_APPS: ErrorCode = ErrorCode::new(
    409,
    "too_many_connected_apps",
    "You have too many connected apps; disconnect one first",
);
pub(crate) const NO_APP: ErrorCode =
    ErrorCode::new(404, "connected_app_not_found", "App not found");
pub(crate) const NO_CLIENT: ErrorCode =
    ErrorCode::new(404, "oauth_client_not_found", "App not found");
pub(crate) const TOO_MANY_CLIENTS: ErrorCode =
    ErrorCode::new(409, "too_many_oauth_clients", "There are too many clients; delete one first");

/// A row changed concurrently, so the request is retried. Clients never see this error.
pub(crate) const CHANGED: ErrorCode = ErrorCode::new(409, "changed", "Changed meanwhile");

/// The request kept conflicting with other requests, and the client should try again.
pub(crate) const BUSY: AuraError = AuraError::RateLimited(Duration::from_secs(5));

/// Formats errors as RFC 6749, section 5.2 requires, including those from Aura's request pipeline.
pub(crate) fn envelope() -> ErrorEnvelope {
    let envelope = ErrorEnvelope::new(|error| {
        let code = match (error.code, error.status) {
            ("not_authenticated", _) => "invalid_token",
            (_, 429 | 503) => "temporarily_unavailable",
            (_, 500..) => "server_error",
            ("bad_request", _) | (_, 404..) => "invalid_request",
            (own, _) => own,
        };
        json!({ "error": code, "error_description": error.detail.as_str().unwrap_or(error.code) })
    });
    let text = json!({ "type": "string" });
    let properties = json!({ "error": text, "error_description": text });
    envelope.schema(json!({ "type": "object", "properties": properties, "required": ["error"] }))
}
