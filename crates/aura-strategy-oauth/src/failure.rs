//! Classifies each provider's error responses: the user declined or the grant is no longer valid,
//! the app is misconfigured, or the provider is down.

use std::fmt::Display;

use aura_core::{AuraError, OAuthCallback, redact};
use serde_json::Value;

use crate::http::Answer;
use crate::json;

/// In these lists, and in what is compared with them, `_` is written as a space.
const OUTAGES: &[&str] = &[
    "server error",
    "temporarily unavailable",
    "internal error",
    "fatal error",
    "service unavailable",
    "request timeout",
    "ratelimited",
    "rate limit",
    "too many requests",
    "slow down",
    "already being processed",
];
/// Error codes at the callback that mean that the user or the provider declined.
const DECLINED: &[&str] = &[
    "denied",
    "cancel",
    "declined",
    "login required",
    "consent required",
    "interaction required",
    "account selection required",
];
/// Error codes at the token endpoint that mean that the code or refresh token is not valid.
const DEAD_GRANT_CODES: &[&str] = &[
    "invalid grant",
    "invalid code",
    "invalid token",
    "invalid refresh token",
    "bad verification code",
    "bad refresh token",
    "code already used",
    "expired token",
    "token expired",
    "token revoked",
    "token inactive",
    "account inactive",
    "unverified user email",
    "unconfirmed email",
    "access denied",
    "login required",
    "consent required",
    "interaction required",
    "mfa required",
];
/// Phrases in the description that mean the same, for when the error code is too generic.
const DEAD_GRANT_WORDS: &[&str] = &[
    "authorization code",
    "verification code",
    "invalid code",
    "invalid \"code\"",
    "refresh token",
    "invalid grant",
    "token was invalid",
];
/// Phrases in the description that mean an invalid refresh token, whatever the error code.
const DEAD_REFRESH_TOKEN: &[&str] = &["refresh token is invalid", "refreshtokeninvalid"];
/// Phrases that mean a misconfigured app, even if the description also mentions the grant.
const SETUP_WORDS: &[&str] =
    &["invalid client", "unauthorized client", "client secret", "grant type", "is missing"];
/// Facebook's numeric codes.
const GRAPH_OUTAGES: [u64; 6] = [1, 2, 4, 17, 32, 341];
const GRAPH_DEAD_GRANTS: [u64; 2] = [102, 190];

pub(crate) fn unavailable(cause: impl Display) -> AuraError {
    AuraError::ProviderUnavailable(cause.to_string())
}

pub(crate) fn misconfigured(cause: impl Display) -> AuraError {
    AuraError::ProviderMisconfigured(cause.to_string())
}

/// An error in a provider's own words.
pub(crate) struct ProviderError {
    status: Option<u16>,
    code: String,
    description: String,
    graph_code: Option<u64>,
}

impl ProviderError {
    pub(crate) fn in_callback(callback: &OAuthCallback) -> Self {
        let [code, description] = [&callback.error, &callback.error_description]
            .map(|text| text.clone().unwrap_or_default());
        Self { status: None, code, description, graph_code: None }
    }

    /// Only fields that describe an error are read, since the rest of a body may hold tokens.
    pub(crate) fn in_answer(answer: &Answer, body: &Value) -> Self {
        let first =
            |places: &[&str]| places.iter().find_map(|place| json::id(body.pointer(place)?));
        let code = first(&[
            "/error",
            "/error/type",
            "/error/code",
            "/errorCode",
            "/error_code",
            "/errcode",
        ]);
        let description = first(&[
            "/error_description",
            "/error/message",
            "/message",
            "/errorSummary",
            "/errmsg",
            "/reason",
            "/errors/0/message",
        ]);
        Self {
            status: Some(answer.status),
            code: code.unwrap_or_default(),
            description: description.or_else(|| answer.remark.clone()).unwrap_or_default(),
            graph_code: body["error"]["code"]
                .as_u64()
                .filter(|_| body["error"]["type"].is_string()),
        }
    }

    pub(crate) fn at_callback(&self) -> AuraError {
        let said = self.said("its callback", &[]);
        // Auth0 says `unauthorized` of a blocked user, and `access_denied` of an unknown
        // `audience`.
        let is_declined = self.code == "unauthorized"
            || (self.code_has(DECLINED) && !self.has(&["service not found"]));
        // Keycloak reports a sign-in page that was left open as an outage.
        if self.code.is_empty() || is_declined || self.has(&["authentication expired"]) {
            refused(&said)
        } else if self.code_has(OUTAGES) {
            unavailable(said)
        } else {
            misconfigured(said)
        }
    }

    pub(crate) fn at_token_endpoint(&self, secrets: &[&str]) -> AuraError {
        let said = self.said("its token endpoint", secrets);
        if self.is_outage() {
            unavailable(said)
        } else if self.is_dead_grant() {
            refused(&said)
        } else {
            misconfigured(said)
        }
    }

    /// At discovery, the keys, userinfo or a profile.
    pub(crate) fn at(&self, url: &str, secrets: &[&str]) -> AuraError {
        let said = self.said(url.split('?').next().unwrap_or_default(), secrets);
        if self.is_outage() { unavailable(said) } else { misconfigured(said) }
    }

    /// Whether another way of sending the client's secret might get further.
    pub(crate) fn is_about_client_auth(&self) -> bool {
        !self.is_outage()
            && !self.is_dead_grant()
            && (self.status == Some(401) || self.has(&["client"]))
    }

    fn is_outage(&self) -> bool {
        let is_mute = self.code.is_empty() && self.description.is_empty();
        match self.status {
            Some(408 | 429 | 500..) => true,
            // A maintenance page, or a response that was cut short.
            Some(200..300) if is_mute => true,
            _ => {
                self.has(OUTAGES) || (self.graph_code_in(&GRAPH_OUTAGES) && !self.has(SETUP_WORDS))
            }
        }
    }

    fn is_dead_grant(&self) -> bool {
        // Auth0 reports a wrong client secret as `access_denied`.
        let is_wrong_secret = self.status == Some(401) && self.code == "access_denied";
        // Some name the redirect URI in a list of all that can be wrong with a code.
        let is_wrong_redirect = self.has(&["redirect uri"]) && !self.has(&["expired"]);
        let by_code =
            DEAD_GRANT_CODES.iter().any(|code| plain(&self.code).split(':').next() == Some(code));
        let by_words = self.has(DEAD_GRANT_WORDS) || self.graph_code_in(&GRAPH_DEAD_GRANTS);
        !is_wrong_secret
            && !is_wrong_redirect
            && (by_code || self.has(DEAD_REFRESH_TOKEN) || (by_words && !self.has(SETUP_WORDS)))
    }

    fn code_has(&self, phrases: &[&str]) -> bool {
        phrases.iter().any(|phrase| plain(&self.code).contains(phrase))
    }

    fn has(&self, phrases: &[&str]) -> bool {
        let description = plain(&self.description);
        self.code_has(phrases) || phrases.iter().any(|phrase| description.contains(phrase))
    }

    fn graph_code_in(&self, codes: &[u64]) -> bool {
        self.graph_code.is_some_and(|code| codes.contains(&code))
    }

    fn said(&self, place: &str, secrets: &[&str]) -> String {
        let status = self.status.map(|status| status.to_string()).unwrap_or_default();
        let graph_code = self.graph_code.map(|code| format!("(code {code})")).unwrap_or_default();
        let parts = [&status, &self.code, &graph_code, &self.description];
        let words: Vec<_> =
            parts.into_iter().map(String::as_str).filter(|part| !part.is_empty()).collect();
        format!("{place} answered: {}", redact(&words.join(" "), secrets.iter().copied()))
    }
}

fn plain(text: &str) -> String {
    text.to_ascii_lowercase().replace('_', " ")
}

/// Logs the cause, because `ProviderRefused` has no text and a provider may report a
/// misconfiguration as a refusal.
fn refused(cause: &str) -> AuraError {
    tracing::info!(cause, "a provider did not grant access");
    AuraError::ProviderRefused
}
