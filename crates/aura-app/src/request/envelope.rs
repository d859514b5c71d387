use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::{Value, json};

/// A custom format for JSON error responses. It applies to errors from the routes, guards and
/// extractors, and to an `AuthError` that a handler returns. The status and headers do not change.
///
/// ```
/// use aura_app::serde_json::json;
/// use aura_app::{AuraAuth, Config, ErrorEnvelope};
///
/// let envelope = ErrorEnvelope::new(|error| json!({ "ok": false, "error": error.body }));
/// let builder = AuraAuth::builder(Config::default()).error_envelope(envelope);
/// ```
#[must_use]
pub struct ErrorEnvelope {
    wrap: Box<dyn Fn(&ErrorParts<'_>) -> Value + Send + Sync>,
    pub(crate) content_type: &'static str,
    pub(crate) schema: Value,
}

/// An error response in Aura's default format, as passed to an [`ErrorEnvelope`]. `Debug` shows
/// only its status and code.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct ErrorParts<'a> {
    /// The HTTP status.
    pub status: u16,
    /// A stable error code for programs to match on.
    pub code: &'a str,
    /// A sentence for the user or, with a 422, the list of bad fields.
    pub detail: &'a Value,
    /// The whole body. With `two_factor_required` it has the `challenge` that the client needs.
    pub body: &'a Value,
}

impl ErrorEnvelope {
    /// Uses `wrap` to build the body of each error response.
    pub fn new(wrap: impl Fn(&ErrorParts<'_>) -> Value + Send + Sync + 'static) -> Self {
        let schema = json!({ "type": "object" });
        Self { wrap: Box::new(wrap), content_type: "application/json", schema }
    }

    /// Sets the media type, such as `application/problem+json`.
    pub fn content_type(self, content_type: &'static str) -> Self {
        Self { content_type, ..self }
    }

    /// Sets the JSON Schema that the OpenAPI document gives for errors. Any object, by default.
    pub fn schema(self, schema: Value) -> Self {
        Self { schema, ..self }
    }

    /// `None` if the app's function panics.
    pub(super) fn wrap(&self, status: u16, body: &[u8]) -> Option<Vec<u8>> {
        let body: &Value = &serde_json::from_slice(body).ok()?;
        let parts =
            ErrorParts { status, code: body["code"].as_str()?, detail: &body["detail"], body };
        let wrapped = catch_unwind(AssertUnwindSafe(|| (self.wrap)(&parts)));
        let wrapped =
            wrapped.inspect_err(|_| tracing::error!("the error envelope panicked")).ok()?;
        Some(wrapped.to_string().into_bytes())
    }
}

impl fmt::Debug for ErrorEnvelope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ErrorEnvelope").field(&self.content_type).finish()
    }
}

impl fmt::Debug for ErrorParts<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ErrorParts").field(&self.status).field(&self.code).finish()
    }
}
