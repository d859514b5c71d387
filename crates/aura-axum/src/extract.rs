use std::sync::Arc;

use aura_app::adapter::{Need, Visit};
use aura_app::{AuraError, Authenticated, ConfigError, RequestAuth};
use axum::extract::{FromRequestParts, OptionalFromRequestParts};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use crate::convert::{Headers, head, response};

aura_app::define_extractors!();

impl IntoResponse for AuthError {
    fn into_response(self) -> Response {
        let mut response = response(self.response());
        if let Some(mark) = self.unchallenged() {
            response.extensions_mut().insert(mark);
        }
        response
    }
}

fn visit(parts: &Parts) -> Result<&Arc<Visit>, AuthError> {
    let advice = "is not installed on this route; call `auth.init_app(app)`, or add \
                  `.layer(auth.layer())`, after the route has been added";
    parts.extensions.get().ok_or_else(|| ConfigError::new("Aura", advice).into())
}

async fn require(parts: &Parts, need: Need) -> Result<Arc<Authenticated>, AuthError> {
    let (visit, headers) = (visit(parts)?, Headers(&parts.headers));
    visit.require(head(parts, &headers), need).await.map_err(|error| AuthError::of(visit, error))
}

macro_rules! extract {
    ($($name:ident: $need:ident),*) => {$(
        impl<S: Send + Sync> FromRequestParts<S> for $name {
            type Rejection = AuthError;

            async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, AuthError> {
                require(parts, Need::$need).await.map(Self)
            }
        }

        impl<S: Send + Sync> OptionalFromRequestParts<S> for $name {
            type Rejection = AuthError;

            async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Option<Self>, AuthError> {
                match require(parts, Need::$need).await {
                    Err(AuthError { error: AuraError::NotAuthenticated | AuraError::EmailNotVerified, .. }) => Ok(None),
                    outcome => outcome.map(Self).map(Some),
                }
            }
        }
    )*};
}

extract!(CurrentUser: User, VerifiedUser: VerifiedUser, CurrentSession: User);

impl<S: Send + Sync> FromRequestParts<S> for Auth {
    type Rejection = AuthError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, AuthError> {
        let headers = Headers(&parts.headers);
        Ok(Self(RequestAuth::new(Arc::clone(visit(parts)?), head(parts, &headers))?))
    }
}
