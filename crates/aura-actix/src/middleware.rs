use std::future::{Ready, ready};
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;

use actix_web::body::MessageBody;
use actix_web::dev::{Service, ServiceRequest, ServiceResponse, Transform, forward_ready};
use actix_web::{Error, HttpMessage};
use aura_app::AuraAuth;
use aura_app::adapter::{Need, Unchallenged, Visit};
use futures_util::future::{Either, LocalBoxFuture, select};
use tokio::sync::oneshot;

use crate::convert::{Headers, append, head, response};

/// Installs Aura on what it wraps and, as a guard, turns away requests that lack a user. Made by
/// [`AuraAuthExt`](crate::AuraAuthExt).
#[derive(Clone, Debug)]
pub struct AuraMiddleware {
    pub(crate) auth: AuraAuth,
    pub(crate) need: Option<Need>,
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
        let visit = Visit::join(&self.middleware.auth, request.extensions().get());
        request.extensions_mut().insert(Arc::clone(&visit));
        let (inner, AuraMiddleware { need, redirect, .. }) =
            (Rc::clone(&self.inner), &self.middleware);
        let (need, redirect) = (*need, *redirect);
        Box::pin(async move {
            let admitted = match need {
                Some(need) => visit
                    .require(head(request.request(), &Headers(request.headers())), need)
                    .await
                    .map(drop),
                None => Ok(()),
            };
            let mut response = match admitted {
                Ok(()) => call_until_aborted(&*inner, request).await?,
                Err(error) => {
                    let return_to =
                        request.uri().path_and_query().filter(|_| redirect).map(|to| to.as_str());
                    let refusal = visit.refusal(
                        &error,
                        head(request.request(), &Headers(request.headers())),
                        return_to,
                    );
                    request.into_response(response(refusal))
                }
            };
            if response.response_mut().extensions_mut().remove::<Unchallenged>().is_some() {
                append(response.response_mut(), &visit.challenge());
            }
            let owed = visit.finish(&Headers(response.headers()));
            append(response.response_mut(), &owed);
            Ok(response)
        })
    }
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
