use std::fmt;

use aura_core::{AuraError, FieldError, ResponseHeaders};
use serde::Serialize;

use super::{ErrorEnvelope, ErrorReport, RequestState};
use crate::AuraAuth;
use crate::wire::answers::{Failure, Fault, Invalid, Message};
use crate::wire::shape::Maybe;
use crate::wire::status::status_of;

/// A whole response, ready to be converted to a framework's own.
#[non_exhaustive]
pub struct Response {
    /// The status code.
    pub status: u16,
    /// The headers.
    pub headers: ResponseHeaders,
    /// The body.
    pub body: Vec<u8>,
    /// Whether the body is an error in JSON.
    is_error: bool,
}

/// Marks an error response that was built without access to the `AuraAuth`. The layer later adds
/// `WWW-Authenticate` and applies the app's error envelope.
#[derive(Clone)]
pub struct Unfinished {
    pub(super) status: u16,
    pub(super) body: Vec<u8>,
}

impl Response {
    /// The response for an error. A server-side cause is logged here, and hidden from the client.
    /// With `state`, a 401 gets a `WWW-Authenticate` header.
    pub(crate) fn error(error: &AuraError, state: Option<&RequestState>) -> Self {
        let (status, code) = (Self::status_of(error), error.code());
        let mut response = match error {
            AuraError::Validation(faults) => Self::invalid("body", faults),

            AuraError::TwoFactorRequired(challenge) => Self::json(
                status,
                &Failure {
                    detail: &error.to_string(),
                    code,
                    challenge: Maybe(Some(challenge.expose())),
                },
            ),
            _ => Self::failure(code, &public_message(error)),
        };
        (response.status, response.is_error) = (status, true);
        response.explain(error, state);
        response
    }

    /// What a client may be told about an error. A server-side cause is logged.
    pub fn report(error: &AuraError) -> ErrorReport {
        Self::log(error);
        let (status, code) = (Self::status_of(error), error.code());
        ErrorReport { status, code, message: public_message(error) }
    }

    /// The response for an `AuthError`. An extractor's error has a `state`. A handler's has none,
    /// so its response is marked as [`Unfinished`].
    pub fn for_app(error: &AuraError, state: Option<&RequestState>) -> (Self, Option<Unfinished>) {
        let response = Self::error(error, state);
        if let Some(state) = state {
            return (response.in_envelope(state.auth()), None);
        }
        let mark = Unfinished { status: response.status, body: response.body.clone() };
        (response, Some(mark))
    }

    /// Puts an error in the app's own envelope, if it has one.
    pub(crate) fn in_envelope(self, auth: &AuraAuth) -> Self {
        self.wrapped_in(auth.0.envelope.as_ref())
    }

    pub(crate) fn wrapped_in(mut self, envelope: Option<&ErrorEnvelope>) -> Self {
        let Some(envelope) = envelope.filter(|_| self.is_error) else {
            return self;
        };
        let Some(body) = envelope.wrap(self.status, &self.body) else { return self };
        for (name, value) in std::mem::take(&mut self.headers).iter() {
            self.headers
                .append(name, if name == "content-type" { envelope.content_type } else { value });
        }
        Self { body, is_error: false, ..self }
    }

    /// The response to a readiness probe.
    pub async fn readiness(auth: &AuraAuth) -> Self {
        match auth.check_ready().await {
            Ok(()) => Self::detail(200, "ready"),
            Err(error) => Self::error(&error, None).in_envelope(auth),
        }
    }

    /// Logs an error, and adds the header that its status calls for.
    pub(crate) fn explain(&mut self, error: &AuraError, state: Option<&RequestState>) {
        Self::log(error);
        match (error, self.status, state.and_then(RequestState::challenge)) {
            (AuraError::RateLimited(wait), ..) => {
                let seconds = wait.as_millis().div_ceil(1000).max(1);
                self.headers.append("retry-after", seconds.to_string());
            }
            (_, 503, _) => self.headers.append("retry-after", "2"),
            (_, 401, Some(scheme)) => self.headers.append("www-authenticate", scheme),
            (AuraError::InsufficientScope(scope), ..) => {
                let mut challenge =
                    format!(r#"Bearer error="insufficient_scope", scope="{scope}""#);
                if let Some(params) = state.and_then(RequestState::challenge_params) {
                    challenge.extend([", ", params]);
                }
                self.headers.append("www-authenticate", challenge);
            }
            _ => {}
        }
    }

    /// The HTTP status of an error.
    pub fn status_of(error: &AuraError) -> u16 {
        match error {
            AuraError::Custom(error) => error.status(),
            _ => status_of(error.code()),
        }
    }

    pub(crate) fn log(error: &AuraError) {
        if let AuraError::Conflict(rule) = error {
            tracing::warn!(rule, "a rule of the database refused a write");
        } else if Self::status_of(error) >= 500 && !matches!(error, AuraError::Overloaded) {
            tracing::error!(%error, code = error.code(), "a request failed");
        }
    }

    pub(crate) fn empty(status: u16) -> Self {
        let mut headers = ResponseHeaders::default();
        headers.append("cache-control", "no-store");
        Self { status, headers, body: Vec::new(), is_error: false }
    }

    /// A 303. The URL may carry a single-use code, so `no-referrer` keeps it from leaking in
    /// `Referer`.
    pub(crate) fn redirect(location: &str) -> Self {
        let mut response = Self::empty(303);
        response.headers.append("location", location);
        response.headers.append("referrer-policy", "no-referrer");
        response
    }

    pub(crate) fn json(status: u16, body: &impl Serialize) -> Self {
        let Ok(body) = serde_json::to_vec(body) else { return Self::empty(500) };
        let mut response = Self { body, ..Self::empty(status) };
        response.headers.append("content-type", "application/json");
        response.headers.append("x-content-type-options", "nosniff");
        response
    }

    pub(crate) fn detail(status: u16, detail: &str) -> Self {
        Self::json(status, &Message { detail })
    }

    pub(crate) fn failure(code: &str, detail: &str) -> Self {
        let body = Failure { detail, code, challenge: Maybe(None) };
        Self { is_error: true, ..Self::json(status_of(code), &body) }
    }

    /// A 422 for invalid fields in one `place` of the request: `body`, `path` or `query`.
    pub(crate) fn invalid(place: &str, faults: &[FieldError]) -> Self {
        let faults = faults.iter().map(|FieldError { field, fault, .. }| Fault {
            loc: [place, field].into_iter().filter(|part| !part.is_empty()).collect(),
            msg: &fault.message,
            r#type: fault.kind,
        });
        let body = Invalid { detail: faults.collect(), code: "validation_failed" };
        Self { is_error: true, ..Self::json(422, &body) }
    }
}

fn public_message(error: &AuraError) -> String {
    match error {
        AuraError::Storage(_) => "The service is unavailable; try again shortly".into(),
        AuraError::ProviderUnavailable(_) => {
            "The provider did not answer as it should; try again shortly".into()
        }
        AuraError::ProviderMisconfigured(_) => "This provider is not set up correctly".into(),
        AuraError::Internal(_) => "Something went wrong".into(),
        _ => error.to_string(),
    }
}

impl fmt::Debug for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Response").field("status", &self.status).finish_non_exhaustive()
    }
}

impl fmt::Debug for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unfinished").field("status", &self.status).finish_non_exhaustive()
    }
}
