use std::future::{Ready, pending, ready};
use std::sync::Arc;

use actix_web::dev::{Payload, ServiceResponse};
use actix_web::{FromRequest, HttpMessage, HttpRequest, HttpResponse, ResponseError};
use aura_app::adapter::{Need, RequestState};
use aura_app::{AuraError, Authenticated, ConfigError, RequestAuth};
use futures_util::future::LocalBoxFuture;

use crate::convert::{Headers, head, response};
use crate::middleware::Abort;

/// Extracts the signed-in user, or returns 401. It accepts only sessions, not API keys or OAuth
/// access tokens.
///
/// `Option<CurrentUser>` is `None` for a visitor who is not signed in. A storage failure is still a
/// 503, and a cross-site write with a cookie (CSRF) is still a 403.
///
/// ```
/// use aura_actix::CurrentUser;
///
/// async fn hello(user: Option<CurrentUser>) -> String {
///     user.map_or("Hello".into(), |user| format!("Hello, {}", user.name))
/// }
/// ```
#[derive(Clone, Debug)]
pub struct CurrentUser(Arc<Authenticated>);

/// Extracts the signed-in user. Returns 401 if there is none, and 403 if their email address is not
/// verified.
///
/// ```
/// async fn address(user: aura_actix::VerifiedUser) -> String {
///     user.email.to_string()
/// }
/// ```
#[derive(Clone, Debug)]
pub struct VerifiedUser(Arc<Authenticated>);

/// Extracts the request's session, or returns 401.
///
/// ```
/// async fn until(session: aura_actix::CurrentSession) -> String {
///     session.expires_at.to_rfc3339()
/// }
/// ```
#[derive(Clone, Debug)]
pub struct CurrentSession(Arc<Authenticated>);

/// Extracts the output of the route's [`guard`](crate::AuraAuthExt::guard). If no guard on the
/// route outputs a `T`, it returns 500, so a forgotten guard fails closed.
///
/// ```
/// use aura_actix::{Granted, Principal};
///
/// async fn notes(caller: Granted<Principal>) -> String {
///     format!("{}, by {}", caller.user().name, caller.kind())
/// }
/// ```
#[derive(Debug)]
pub struct Granted<T>(Arc<T>);

/// An extractor for a handler that signs users in or out itself. It dereferences to
/// [`RequestAuth`]. A cross-site write (CSRF) gets a 403.
///
/// ```
/// use aura_actix::{Auth, AuthError};
///
/// async fn sign_out(auth: Auth) -> Result<&'static str, AuthError> {
///     auth.logout().await?;
///     Ok("Goodbye")
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Auth(RequestAuth);

/// An [`AuraError`] that converts into an HTTP response. A handler that returns
/// `Result<_, AuthError>` can use `?` on any of Aura's calls.
///
/// ```
/// use aura_actix::{Auth, AuthError, CurrentUser};
///
/// async fn resend(auth: Auth, user: CurrentUser) -> Result<&'static str, AuthError> {
///     auth.manager().send_email_verification(&user.email).await?;
///     Ok("Check your inbox")
/// }
/// ```
#[derive(Debug)]
pub struct AuthError {
    error: AuraError,
    state: Option<Arc<RequestState>>,
}

aura_app::impl_extractors!();

impl ResponseError for AuthError {
    fn status_code(&self) -> actix_web::http::StatusCode {
        let status = aura_app::adapter::Response::status_of(&self.error);
        status.try_into().unwrap_or(actix_web::http::StatusCode::INTERNAL_SERVER_ERROR)
    }

    fn error_response(&self) -> HttpResponse {
        let (answer, mark) = self.response();
        let mut response = response(answer);
        if let Some(mark) = mark {
            response.extensions_mut().insert(mark);
        }
        response
    }
}

fn state(request: &HttpRequest) -> Result<Arc<RequestState>, AuthError> {
    request.extensions().get().cloned().ok_or_else(|| {
        let advice =
            "is not installed; call `auth.init_app(App::new())`, or add `.wrap(auth.middleware())`";
        let error = ConfigError::new("Aura", advice);
        // Logged here as well, since `Option<CurrentUser>` would swallow it.
        tracing::error!(%error);
        error.into()
    })
}

/// actix-web turns any failure of `T` in an `Option<T>` into `None`, so a storage failure would
/// look like an anonymous visitor. Such a failure is therefore sent to the middleware, which
/// responds instead of the handler and drops this future.
async fn require(request: HttpRequest, need: Need) -> Result<Arc<Authenticated>, AuthError> {
    let state = state(&request)?;
    let outcome = state.require(head(&request, &Headers(request.headers())), need).await;
    let error = match outcome.map_err(|error| AuthError::of(&state, error)) {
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
        // The response is already decided: by another extractor, or because the handler has run.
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
            state(request)
                .and_then(|state| Ok(Self(RequestAuth::new(state, head(request, &headers))?))),
        )
    }
}

impl<T: Send + Sync + 'static> FromRequest for Granted<T> {
    type Error = AuthError;
    type Future = Ready<Result<Self, AuthError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(state(request).and_then(|state| Ok(Self(state.granted()?))))
    }
}
