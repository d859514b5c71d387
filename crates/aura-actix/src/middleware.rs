use std::future::{Ready, ready};
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;

use actix_web::body::MessageBody;
use actix_web::dev::{Service, ServiceRequest, ServiceResponse, Transform, forward_ready};
use actix_web::error::InternalError;
use actix_web::http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE};
use actix_web::{Error, HttpMessage, HttpRequest, HttpResponse};
use aura_app::AuraAuth;
use aura_app::adapter::{RequestState, Requirement, Unfinished, decode_param};
use futures_util::future::{Either, LocalBoxFuture, select};
use tokio::sync::oneshot;

use crate::AuthError;
use crate::convert::{Headers, append, head, response};

/// Middleware that makes the extractors work on the routes it wraps. As a guard, it also rejects
/// requests that fail its check. Get one from [`AuraAuthExt`](crate::AuraAuthExt).
#[derive(Clone, Debug)]
pub struct AuraMiddleware {
    pub(crate) auth: AuraAuth,
    pub(crate) requirement: Option<Requirement>,
    pub(crate) redirect: bool,
}

#[cfg(feature = "pages")]
impl AuraMiddleware {
    /// Makes this guard redirect a rejected browser to the page that it needs (sign-in,
    /// re-authentication or email verification), and back afterwards. API clients still get 401 or
    /// 403. Needs the `pages` setting.
    ///
    /// ```
    /// # use actix_web::web;
    /// # use aura_actix::{AuraAuth, AuraAuthExt};
    /// # fn routes(auth: &AuraAuth, app: &mut web::ServiceConfig) {
    /// let guard = auth.require_user().or_sign_in();
    /// app.route("/dashboard", web::get().to(async || "private").wrap(guard));
    /// # }
    /// ```
    #[must_use]
    pub fn or_sign_in(self) -> Self {
        Self { redirect: true, ..self }
    }
}

/// Lets an extractor send the response itself, so that the handler never runs.
pub(crate) struct Abort(pub(crate) Option<oneshot::Sender<ServiceResponse>>);

impl<S, B> Transform<S, ServiceRequest> for AuraMiddleware
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse;
    type Error = Error;
    type Transform = AuraService<S>;
    type InitError = ();
    type Future = Ready<Result<AuraService<S>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        ready(Ok(AuraService { middleware: self.clone(), inner: Rc::new(inner) }))
    }
}

/// The service of an [`AuraMiddleware`].
#[derive(Debug)]
pub struct AuraService<S> {
    middleware: AuraMiddleware,
    inner: Rc<S>,
}

impl<S, B> Service<ServiceRequest> for AuraService<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse;
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<ServiceResponse, Error>>;

    forward_ready!(inner);

    fn call(&self, request: ServiceRequest) -> Self::Future {
        let state = RequestState::join(&self.middleware.auth, request.extensions().get());
        request.extensions_mut().insert(Arc::clone(&state));
        let (inner, redirect) = (Rc::clone(&self.inner), self.middleware.redirect);
        let requirement = self.middleware.requirement.clone();
        Box::pin(async move {
            let admitted = match requirement {
                Some(requirement) => admit(&requirement, &state, request.request()).await,
                None => Ok(()),
            };
            let mut response = match admitted {
                Ok(()) => {
                    let answer = call_until_aborted(&*inner, request).await;
                    answer.map_err(|error| complete_error(&state, error))?
                }
                Err(error) => {
                    let return_to =
                        request.uri().path_and_query().filter(|_| redirect).map(|to| to.as_str());
                    let refusal = state.refusal(
                        &error,
                        head(request.request(), &Headers(request.headers())),
                        return_to,
                    );
                    request.into_response(response(refusal))
                }
            };
            complete(&state, response.response_mut());
            let pending_headers = state.finish(&Headers(response.headers()));
            append(response.response_mut(), &pending_headers);
            Ok(response)
        })
    }
}

async fn admit(
    requirement: &Requirement,
    state: &RequestState,
    request: &HttpRequest,
) -> aura_app::Result<()> {
    let params = request.match_info().iter().filter(|_| requirement.reads_params());
    let params = Vec::from_iter(params.map(|(name, value)| (name.into(), decode_param(value))));
    let headers = Headers(request.headers());
    let mut head = head(request, &headers);
    head.params = &params;
    requirement.check(state, head).await
}

/// Finishes the response for an `AuthError` that a handler returned: adds `WWW-Authenticate` and
/// applies the error envelope.
fn complete(state: &RequestState, response: &mut HttpResponse) {
    let Some(mark) = response.extensions_mut().remove::<Unfinished>() else { return };
    let (headers, body) = state.complete(mark);
    if let Some(body) = body {
        *response = std::mem::replace(response, HttpResponse::Ok().finish()).set_body(body.boxed());
        for name in [CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE] {
            response.headers_mut().remove(name);
        }
    }
    append(response, &headers);
}

/// Does the same as `complete` for an `AuthError` from the app's own middleware. That arrives as an
/// `Err`, whereas a handler's error has already become a response.
fn complete_error(state: &RequestState, error: Error) -> Error {
    if error.as_error::<AuthError>().is_none() || !state.has_envelope() {
        return error;
    }
    let mut response = error.error_response();
    complete(state, &mut response);
    InternalError::from_response(error, response).into()
}

async fn call_until_aborted<S, B>(
    inner: &S,
    request: ServiceRequest,
) -> Result<ServiceResponse, Error>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error>,
    B: MessageBody + 'static,
{
    let (sender, aborted) = oneshot::channel();
    request.extensions_mut().insert(Abort(Some(sender)));
    let answer = match select(pin!(inner.call(request)), aborted).await {
        Either::Left((answer, _)) => answer,
        Either::Right((Ok(response), _)) => return Ok(response),
        // An inner guard has replaced the `Abort` sender with its own.
        Either::Right((Err(_), answer)) => answer.await,
    };
    answer.map(ServiceResponse::map_into_boxed_body)
}
