use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use aura_app::AuraAuth;
use aura_app::adapter::{RequestState, Requirement, Unfinished};
use axum::extract::rejection::RawPathParamsRejection;
use axum::extract::{FromRequestParts, OriginalUri, RawPathParams, Request};
use axum::http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use tower::{Layer, Service};

use crate::convert::{Headers, append, head, response};

/// A tower layer that makes the extractors work on the routes it wraps. As a guard, it also rejects
/// requests that fail its check. Get one from [`AuraAuthExt`](crate::AuraAuthExt).
#[derive(Clone, Debug)]
pub struct AuraLayer {
    pub(crate) auth: AuraAuth,
    pub(crate) requirement: Option<Requirement>,
    pub(crate) redirect: bool,
}

#[cfg(feature = "pages")]
impl AuraLayer {
    /// Makes this guard redirect a rejected browser to the page that it needs (sign-in,
    /// re-authentication or email verification), and back afterwards. API clients still get 401 or
    /// 403. Needs the `pages` setting.
    ///
    /// ```
    /// # use aura_axum::{AuraAuth, AuraAuthExt};
    /// # use axum::{Router, routing::get};
    /// # fn app(auth: &AuraAuth) -> Router {
    /// let guard = auth.require_user().or_sign_in();
    /// Router::new().route("/dashboard", get(async || "private")).route_layer(guard)
    /// # }
    /// ```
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
        let state = RequestState::join(&self.layer.auth, request.extensions().get());
        request.extensions_mut().insert(Arc::clone(&state));
        let Some(requirement) = self.layer.requirement.clone() else {
            let answer = self.inner.call(request);
            return Box::pin(async move { Ok(finish(&state, answer.await?)) });
        };
        // The service that reported itself ready is the one that must be called.
        let (spare, redirect) = (self.inner.clone(), self.layer.redirect);
        let mut ready = std::mem::replace(&mut self.inner, spare);
        Box::pin(async move {
            let (mut parts, body) = request.into_parts();
            let params =
                if requirement.reads_params() { params(&mut parts).await } else { Ok(vec![]) };
            let params = match params {
                Ok(params) => params,
                Err(rejection) => return Ok(finish(&state, rejection)),
            };
            let headers = Headers(&parts.headers);
            let mut head = head(&parts, &headers);
            head.params = &params;
            if let Err(error) = requirement.check(&state, head).await {
                let whole = parts.extensions.get().map_or(&parts.uri, |OriginalUri(uri)| uri);
                let return_to = whole.path_and_query().filter(|_| redirect).map(|to| to.as_str());
                return Ok(finish(&state, response(state.refusal(&error, head, return_to))));
            }
            Ok(finish(&state, ready.call(Request::from_parts(parts, body)).await?))
        })
    }
}

/// The path's parameters. One that is not UTF-8 is rejected, as axum's `Path` does.
async fn params(parts: &mut Parts) -> Result<Vec<(String, String)>, RawPathParamsRejection> {
    match RawPathParams::from_request_parts(parts, &()).await {
        Ok(all) => Ok(all.iter().map(|(name, value)| (name.into(), value.into())).collect()),
        Err(RawPathParamsRejection::MissingPathParams(_)) => Ok(Vec::new()),
        Err(rejection) => Err(rejection),
    }
}

fn finish(state: &RequestState, response: impl IntoResponse) -> Response {
    let mut response = response.into_response();
    if let Some(mark) = response.extensions_mut().remove::<Unfinished>() {
        let (headers, body) = state.complete(mark);
        if let Some(body) = body {
            *response.body_mut() = body.into();
            for name in [CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE] {
                response.headers_mut().remove(name);
            }
        }
        append(&mut response, &headers);
    }
    let pending_headers = state.finish(&Headers(response.headers()));
    append(&mut response, &pending_headers);
    response
}
