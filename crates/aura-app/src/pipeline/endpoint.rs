use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use aura_core::Result;
use futures_util::Stream;
use tracing::Instrument;

use super::{Access, Call, Place, Route, body};
use crate::AuraAuth;
use crate::request::{Head, RequestAuth, RequestState, Response, decode_param};

/// One path, with every method that it serves.
pub struct Endpoint {
    auth: AuraAuth,
    path: String,
    routes: Vec<Arc<Route>>,
}

/// Which routes to mount.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mount {
    /// All of them, under `route_prefix` or at the root.
    All,
    /// The routes that belong under a prefix, with the prefix left off.
    Unprefixed,
    /// Those that plugins put at the root.
    Root,
}

/// The endpoints that are switched on. Mount each for all methods, in this order.
pub fn endpoints(auth: &AuraAuth, mount: Mount) -> Vec<Arc<Endpoint>> {
    let prefix = if mount == Mount::All { &auth.config().route_prefix } else { "" };
    let is_wanted = |route: &&Arc<Route>| {
        mount == Mount::All || (mount == Mount::Root) == (route.place == Place::AtRoot)
    };
    let mut endpoints: Vec<Endpoint> = Vec::new();
    for route in auth.0.routes.iter().filter(is_wanted).cloned() {
        let path = route.full_path(prefix);
        match endpoints.iter_mut().find(|endpoint| endpoint.path == path) {
            Some(endpoint) => endpoint.routes.push(route),
            None => endpoints.push(Endpoint { auth: auth.clone(), path, routes: vec![route] }),
        }
    }
    // Sort fixed segments before parameters. actix-web takes the first path that matches, so it
    // then behaves like axum, which prefers a fixed segment.
    let is_param = |segment: &str| segment.starts_with('{');
    endpoints.sort_by_cached_key(|it| Vec::from_iter(it.path.split('/').map(is_param)));
    endpoints.into_iter().map(Arc::new).collect()
}

impl Endpoint {
    /// The path, in which `{name}` stands for one segment.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Whether [`serve`](Self::serve) must run to completion in its own task. On a double click the
    /// browser drops the first request, and the second request needs the first one's response.
    pub fn outlives_client(&self) -> bool {
        cfg!(feature = "pages") && self.routes.iter().any(|route| route.place == Place::Page)
    }

    /// Runs `answer` in its own task, so that a client that disconnects does not cancel it.
    pub async fn detached(
        &self,
        answer: impl Future<Output = Response> + Send + 'static,
    ) -> Response {
        let answer = self.auth.manager().run_uncancellable(|_| async { Ok(answer.await) });
        answer.await.unwrap_or_else(|error| Response::error(&error, None).in_envelope(&self.auth))
    }

    /// Handles a request. `begun` is the request state that an outer layer created, if any.
    pub async fn serve<B: AsRef<[u8]>, E>(
        &self,
        begun: Option<Arc<RequestState>>,
        head: Head<'_>,
        chunks: impl Stream<Item = Result<B, E>>,
    ) -> Response {
        let method = if head.method == "HEAD" { "GET" } else { head.method };
        let Some(route) = self.routes.iter().find(|route| route.method == method) else {
            return self.other_method(head);
        };
        #[cfg(feature = "metrics")]
        let start = std::time::Instant::now();
        let state = RequestState::join(&self.auth, begun.as_ref());
        let answer = async {
            // The body is read before the session, so that a client cannot hold a request open
            // until its session has been revoked and then finish it.
            let patience = Duration::from_secs(self.auth.config().body_timeout_seconds);
            match body::read(head, chunks, patience).await {
                Ok(body) => self.run(route, &state, head, body).await,
                Err(refusal) => Ok(refusal),
            }
        };
        let span = tracing::info_span!("aura", method = route.method, route = self.path);
        let answer = answer.instrument(span.clone()).await;
        // A sessionless route's 401 has no `WWW-Authenticate` challenge for a session.
        let challenger = Some(&*state).filter(|_| !matches!(route.access, Access::Sessionless));
        let response = answer.unwrap_or_else(|e| span.in_scope(|| Response::error(&e, challenger)));
        let mut response =
            response.wrapped_in(route.envelope.as_ref().or(self.auth.0.envelope.as_ref()));
        if route.any_origin {
            response.headers.append("access-control-allow-origin", "*");
            response
                .headers
                .append("access-control-expose-headers", "retry-after, www-authenticate");
        }
        for (name, value) in state.finish(&[("cache-control", "no-store")]).iter() {
            response.headers.append(name, value);
        }
        #[cfg(feature = "metrics")]
        crate::metrics::request(route.method, &route.path, response.status, start);
        response
    }

    /// Runs the steps after the body has been read, always in this order: the CSRF check, the rate
    /// limit per IP address, the guard, the rate limit per user, and the handler, which parses the
    /// body.
    async fn run(
        &self,
        route: &Route,
        state: &Arc<RequestState>,
        head: Head<'_>,
        body: Vec<u8>,
    ) -> Result<Response> {
        let params = params(route, head.path);
        let mut head = Head { params: &params, ..head };
        if route.takes_providers_form() {
            // An OAuth provider's `form_post` callback is cross-site by design. It does only what
            // the GET callback does, so the CSRF check treats it as a GET.
            head.method = "GET";
        }
        let auth = match route.access {
            Access::Sessionless => RequestAuth::sessionless(Arc::clone(state), head),
            _ => RequestAuth::new(Arc::clone(state), head)?,
        };
        let call = Call {
            auth,
            head,
            body,
            #[cfg(feature = "pages")]
            page: Default::default(),
        };
        #[cfg(feature = "pages")]
        if route.place == Place::Page {
            return Box::pin(super::pages::serve(route, call)).await;
        }
        let call = admit(route, call).await?;
        if route.method != "GET" && call.manager().has_impersonation() {
            Box::pin(call.auth.note_impersonator()).await?;
        }
        (route.handler)(call).await
    }

    /// Handles a method that no route has: responds to a CORS preflight, or else returns 405.
    fn other_method(&self, head: Head<'_>) -> Response {
        let name = |it: &Arc<Route>| if it.method == "GET" { "GET, HEAD" } else { it.method };
        let open = Vec::from_iter(self.routes.iter().filter(|it| it.any_origin).map(name));
        if head.method == "OPTIONS" && !open.is_empty() {
            let mut response = Response::empty(204);
            response.headers.append("access-control-allow-origin", "*");
            response.headers.append("access-control-allow-methods", open.join(", "));
            // The wildcard does not cover `Authorization`.
            response.headers.append("access-control-allow-headers", "authorization, *");
            response.headers.append("access-control-max-age", "7200");
            return response;
        }
        let mut response = Response::failure("method_not_allowed", "Method Not Allowed");
        response.headers.append("allow", Vec::from_iter(self.routes.iter().map(name)).join(", "));
        let own = self.routes.iter().find_map(|route| route.envelope.as_ref());
        response.wrapped_in(own.or(self.auth.0.envelope.as_ref()))
    }
}

pub(super) async fn admit<'a>(route: &Route, call: Call<'a>) -> Result<Call<'a>> {
    // The rate-limit key uses the declared path. With the mounted path, a route that is mounted
    // twice would have two counters.
    let own = || format!("{} {:?} {}", route.method, route.place, route.path);
    let name = || route.counted_as.map_or_else(own, String::from);
    if let Some(limit) = route.per_address {
        call.manager().rate_limit_address(&name(), limit).await?;
    }
    if let Access::Guarded(requirement, _) = &route.access {
        requirement.check(&call.auth.state, call.head).await?;
    }
    if let Some(limit) = route.per_user {
        let user = match call.auth.state.resolved_session() {
            Some(session) => session.user.id,
            None => call.auth.state.principal(call.head).await?.user().id,
        };
        call.manager()
            .rate_limit("route", &format!("{} user {user}", name()), limit, Some(user))
            .await?;
    }
    Ok(call)
}

/// The path's parameters. Segments are counted from the end because the app chooses the prefix.
pub(super) fn params(route: &Route, path: &str) -> Vec<(String, String)> {
    let value = |at| decode_param(path.rsplit('/').nth(at).unwrap_or_default());
    route.params().map(|(at, name)| (name.into(), value(at))).collect()
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Endpoint").field(&self.path).finish()
    }
}
