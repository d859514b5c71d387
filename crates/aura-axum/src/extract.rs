use std::sync::Arc;

use aura_app::adapter::{Need, RequestState};
use aura_app::{AuraError, Authenticated, ConfigError, RequestAuth};
use axum::extract::{FromRequestParts, OptionalFromRequestParts};
use axum::http::Extensions;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use crate::convert::{Headers, head, response};

/// Extracts the signed-in user, or returns 401. It accepts only sessions, not API keys or OAuth
/// access tokens.
///
/// `Option<CurrentUser>` is `None` for a visitor who is not signed in. A storage failure is still a
/// 503, and a cross-site write with a cookie (CSRF) is still a 403.
///
/// ```
/// use aura_axum::CurrentUser;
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
/// async fn address(user: aura_axum::VerifiedUser) -> String {
///     user.email.to_string()
/// }
/// ```
#[derive(Clone, Debug)]
pub struct VerifiedUser(Arc<Authenticated>);

/// Extracts the request's session, or returns 401.
///
/// ```
/// async fn until(session: aura_axum::CurrentSession) -> String {
///     session.expires_at.to_rfc3339()
/// }
/// ```
#[derive(Clone, Debug)]
pub struct CurrentSession(Arc<Authenticated>);

/// Extracts the output of the route's [`guard`](crate::AuraAuthExt::guard). If no guard on the
/// route outputs a `T`, it returns 500, so a forgotten guard fails closed.
///
/// ```
/// use aura_axum::{Granted, Principal};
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
/// use aura_axum::{Auth, AuthError};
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
/// use aura_axum::{Auth, AuthError, CurrentUser};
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

impl<T: Send + Sync + 'static> Granted<T> {
    /// Reads the guard's output from a request's extensions. Use it in a service behind the guard
    /// that is not an axum handler, such as a tonic service or an MCP tool.
    ///
    /// ```
    /// use aura_axum::{AuthError, Granted, Principal};
    ///
    /// fn caller<B>(request: &axum::http::Request<B>) -> Result<String, AuthError> {
    ///     Ok(Granted::<Principal>::from_extensions(request.extensions())?.user().name.clone())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`], if Aura's layer is missing, or no guard on the route outputs a `T`.
    pub fn from_extensions(extensions: &Extensions) -> Result<Self, AuthError> {
        Ok(Self(state(extensions)?.granted()?))
    }
}

impl IntoResponse for AuthError {
    fn into_response(self) -> Response {
        let (answer, mark) = self.response();
        let mut response = response(answer);
        if let Some(mark) = mark {
            response.extensions_mut().insert(mark);
        }
        response
    }
}

fn state(extensions: &Extensions) -> Result<&Arc<RequestState>, AuthError> {
    let advice = "is not installed on this route; call `auth.init_app(app)`, or add \
                  `.layer(auth.layer())`, after the route has been added";
    extensions.get().ok_or_else(|| ConfigError::new("Aura", advice).into())
}

async fn require(parts: &Parts, need: Need) -> Result<Arc<Authenticated>, AuthError> {
    let (state, headers) = (state(&parts.extensions)?, Headers(&parts.headers));
    state.require(head(parts, &headers), need).await.map_err(|error| AuthError::of(state, error))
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
        Ok(Self(RequestAuth::new(Arc::clone(state(&parts.extensions)?), head(parts, &headers))?))
    }
}

impl<S: Send + Sync, T: Send + Sync + 'static> FromRequestParts<S> for Granted<T> {
    type Rejection = AuthError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, AuthError> {
        Self::from_extensions(&parts.extensions)
    }
}
