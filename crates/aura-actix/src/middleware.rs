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

/// Installs Aura on what it wraps and, as a guard, turns away requests that fail it. Made by
/// [`AuraAuthExt`](crate::AuraAuthExt).
#[derive(Clone, Debug)]
pub struct AuraMiddleware {
    pub(crate) auth: AuraAuth,
    pub(crate) requirement: Option<Requirement>,
    pub(crate) redirect: bool,
}

#[cfg(feature = "pages")]
impl AuraMiddleware {
    /// Has this guard send a browser to the page that will let it in, and then back. API clients
    /// still get 401 or 403. Needs the `pages` setting.
    #[must_use]
    pub fn or_sign_in(self) -> Self {
        Self { redirect: true, ..self }
    }
}

/// Lets an extractor answer the request, so that the handler never runs.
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

/// Finishes the response to an `AuthError` that came by `?`.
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

/// The app's own middleware fails with an error, where a handler's becomes a response.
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
        // A guard further in has taken over.
        Either::Right((Err(_), answer)) => answer.await,
    };
    answer.map(ServiceResponse::map_into_boxed_body)
}
