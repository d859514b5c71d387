use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use aura_app::AuraAuth;
use aura_app::adapter::{Need, Unchallenged, Visit};
use axum::extract::{OriginalUri, Request};
use axum::response::{IntoResponse, Response};
use tower::{Layer, Service};

use crate::convert::{Headers, append, head, response};

/// Installs Aura on the routes it wraps and, as a guard, turns away requests that lack a user.
/// Made by [`AuraAuthExt`](crate::AuraAuthExt).
#[derive(Clone, Debug)]
pub struct AuraLayer {
    pub(crate) auth: AuraAuth,
    pub(crate) need: Option<Need>,
    pub(crate) redirect: bool,
}

#[cfg(feature = "pages")]
impl AuraLayer {
    /// Has this guard send a browser to the page that will let it in, and then back. API clients
    /// still get 401 or 403. Needs the `pages` setting.
    #[must_use]
    pub fn or_sign_in(self) -> Self {
        Self { redirect: true, ..self }
    }
}

impl<S> Layer<S> for AuraLayer {
    type Service = AuraService<S>;

    fn layer(&self, inner: S) -> AuraService<S> {
        AuraService { layer: self.clone(), inner }
    }
}

/// The service of an [`AuraLayer`].
#[derive(Clone, Debug)]
pub struct AuraService<S> {
    layer: AuraLayer,
    inner: S,
}

impl<S, B> Service<Request<B>> for AuraService<S>
where
    S: Service<Request<B>, Response: IntoResponse, Future: Send + 'static> + Clone + Send + 'static,
    B: Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<B>) -> Self::Future {
        let visit = Visit::join(&self.layer.auth, request.extensions().get());
        request.extensions_mut().insert(Arc::clone(&visit));
        let Some(need) = self.layer.need else {
            let answer = self.inner.call(request);
            return Box::pin(async move { Ok(finish(&visit, answer.await?)) });
        };
        // The service that reported itself ready is the one that must be called.
        let (spare, redirect) = (self.inner.clone(), self.layer.redirect);
        let mut ready = std::mem::replace(&mut self.inner, spare);
        Box::pin(async move {
            let (parts, body) = request.into_parts();
            let headers = Headers(&parts.headers);
            if let Err(error) = visit.require(head(&parts, &headers), need).await {
                let whole = parts.extensions.get().map_or(&parts.uri, |OriginalUri(uri)| uri);
                let return_to = whole.path_and_query().filter(|_| redirect).map(|to| to.as_str());
                return Ok(finish(
                    &visit,
                    response(visit.refusal(&error, head(&parts, &headers), return_to)),
                ));
            }
            Ok(finish(&visit, ready.call(Request::from_parts(parts, body)).await?))
        })
    }
}

fn finish(visit: &Visit, response: impl IntoResponse) -> Response {
    let mut response = response.into_response();
    if response.extensions_mut().remove::<Unchallenged>().is_some() {
        append(&mut response, &visit.challenge());
    }
    let owed = visit.finish(&Headers(response.headers()));
    append(&mut response, &owed);
    response
}
