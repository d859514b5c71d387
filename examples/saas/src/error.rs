//! What a handler or a tool can fail with.

use aura_axum::{AuraError, AuthError};
use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Auth(#[from] AuthError),
    #[error("{0}")]
    Invalid(String),
    #[error("the database failed: {0}")]
    Database(#[from] sqlx::Error),
    #[error("a template failed: {0}")]
    Template(#[from] minijinja::Error),
}

impl From<AuraError> for Error {
    fn from(error: AuraError) -> Self {
        Self::Auth(error.into())
    }
}

impl Error {
    /// What the client may be told. The cause of a failure on our side goes to the log alone.
    pub(crate) fn public_message(&self) -> String {
        match self {
            Self::Invalid(message) => message.clone(),
            Self::Auth(error) => error.report().message,
            _ => {
                tracing::error!("{self}");
                "Something went wrong".into()
            }
        }
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (status, code) = match self {
            Self::Auth(error) => return error.into_response(),
            Self::Invalid(_) => (StatusCode::BAD_REQUEST, "bad_request"),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, "internal_error"),
        };
        (status, Json(json!({ "detail": self.public_message(), "code": code }))).into_response()
    }
}
