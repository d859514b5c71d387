use std::future::{Ready, pending, ready};
use std::sync::Arc;

use actix_web::dev::{Payload, ServiceResponse};
use actix_web::{FromRequest, HttpMessage, HttpRequest, HttpResponse, ResponseError};
use aura_app::adapter::{Need, Visit};
use aura_app::{AuraError, Authenticated, ConfigError, RequestAuth};
use futures_util::future::LocalBoxFuture;

use crate::convert::{Headers, head, response};
use crate::middleware::Abort;

aura_app::define_extractors!();

impl ResponseError for AuthError {
    fn status_code(&self) -> actix_web::http::StatusCode {
        let status = aura_app::adapter::Response::status_of(&self.error);
        status.try_into().unwrap_or(actix_web::http::StatusCode::INTERNAL_SERVER_ERROR)
    }

    fn error_response(&self) -> HttpResponse {
        let mut response = response(self.response());
        if let Some(mark) = self.unchallenged() {
            response.extensions_mut().insert(mark);
        }
        response
    }
}

fn visit(request: &HttpRequest) -> Result<Arc<Visit>, AuthError> {
    request.extensions().get().cloned().ok_or_else(|| {
        let advice =
            "is not installed; call `auth.init_app(App::new())`, or add `.wrap(auth.middleware())`";
        let error = ConfigError::new("Aura", advice);
        // Logged here as well, since `Option<CurrentUser>` would swallow it.
        tracing::error!(%error);
        error.into()
    })
}

/// actix-web turns any failure of `T` in an `Option<T>` into `None`, which would pass a storage
/// failure off as an anonymous visitor. So such a failure is never returned: it goes to the
/// middleware, which answers in the handler's place and drops this future.
async fn require(request: HttpRequest, need: Need) -> Result<Arc<Authenticated>, AuthError> {
    let visit = visit(&request)?;
    let outcome = visit.require(head(&request, &Headers(request.headers())), need).await;
    let error = match outcome.map_err(|error| AuthError::of(&visit, error)) {
        Err(error)
            if !matches!(
                error.error,
                AuraError::NotAuthenticated | AuraError::EmailNotVerified
            ) =>
        {
            error
        }
        outcome => return outcome,
    };
    let abort = request
        .extensions_mut()
        .get_mut()
        .and_then(|Abort(sender)| sender.take_if(|s| !s.is_closed()));
    match abort {
        Some(sender) => drop(sender.send(ServiceResponse::from_err(error, request))),
        // The answer is already decided: by another extractor, or because the handler has run.
        None => return Err(error),
    }
    pending().await
}

macro_rules! extract {
    ($($name:ident: $need:ident),*) => {$(
        impl FromRequest for $name {
            type Error = AuthError;
            type Future = LocalBoxFuture<'static, Result<Self, AuthError>>;

            fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
                let current = require(request.clone(), Need::$need);
                Box::pin(async { current.await.map(Self) })
            }
        }
    )*};
}

extract!(CurrentUser: User, VerifiedUser: VerifiedUser, CurrentSession: User);

impl FromRequest for Auth {
    type Error = AuthError;
    type Future = Ready<Result<Self, AuthError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let headers = Headers(request.headers());
        ready(
            visit(request)
                .and_then(|visit| Ok(Self(RequestAuth::new(visit, head(request, &headers))?))),
        )
    }
}
