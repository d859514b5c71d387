use aura_app::adapter::{Mount, Need, Requirement, Response, endpoints};
use aura_app::{AuraAuth, Guard};
use axum::Router;
use axum::extract::Request;
use axum::routing::{MethodRouter, any, get};

use crate::AuraLayer;
use crate::convert::{Headers, head, response};

/// Mounts [`AuraAuth`]'s routes on an axum app, and provides guards for the app's own routes.
pub trait AuraAuthExt: sealed::Sealed {
    /// Adds the auth routes to an app, and makes the extractors work in its handlers. Call it
    /// last: axum applies a layer only to the routes that are already there.
    ///
    /// ```
    /// # use aura_axum::{AuraAuth, AuraAuthExt, CurrentUser};
    /// # use axum::{Router, routing::get};
    /// # fn app(auth: &AuraAuth) -> Router {
    /// let hello = get(async |user: CurrentUser| format!("Hello, {}", user.name));
    /// auth.init_app(Router::new().route("/hello", hello))
    /// # }
    /// ```
    fn init_app<S: Clone + Send + Sync + 'static>(&self, app: Router<S>) -> Router<S>;

    /// The auth routes. They are under `route_prefix`, except those that plugins put at the root.
    fn router<S: Clone + Send + Sync + 'static>(&self) -> Router<S>;

    /// The auth routes with no prefix, to nest wherever the app likes.
    ///
    /// ```
    /// # use aura_axum::{AuraAuth, AuraAuthExt};
    /// # fn mount(auth: &AuraAuth, app: axum::Router) -> axum::Router {
    /// app.nest("/v1/auth", auth.raw_router()).layer(auth.layer())
    /// # }
    /// ```
    fn raw_router<S: Clone + Send + Sync + 'static>(&self) -> Router<S>;

    /// The routes that plugins put at the root of the site, which `raw_router` leaves out.
    fn root_router<S: Clone + Send + Sync + 'static>(&self) -> Router<S>;

    /// Makes the extractors work, for an app that mounts the routes itself. It does not look up the
    /// session: only an extractor or a guard does.
    fn layer(&self) -> AuraLayer;

    /// A readiness probe: 200 while [`AuraAuth::check_ready`] passes, and otherwise 503.
    ///
    /// ```
    /// # use aura_axum::{AuraAuth, AuraAuthExt};
    /// # fn mount(auth: &AuraAuth, app: axum::Router) -> axum::Router {
    /// app.route("/ready", auth.readiness())
    /// # }
    /// ```
    fn readiness<S: Clone + Send + Sync + 'static>(&self) -> MethodRouter<S>;

    /// A guard that returns 401 unless a user is signed in.
    ///
    /// ```
    /// # use aura_axum::{AuraAuth, AuraAuthExt};
    /// # use axum::{Router, routing::get};
    /// # fn admin(auth: &AuraAuth) -> Router {
    /// Router::new().route("/report", get(|| async { "private" })).route_layer(auth.require_user())
    /// # }
    /// ```
    fn require_user(&self) -> AuraLayer {
        self.require(Need::User)
    }

    /// Like [`require_user`](Self::require_user), and also returns 403 unless the user's email
    /// address is verified.
    fn require_verified_user(&self) -> AuraLayer {
        self.require(Need::VerifiedUser)
    }

    /// A guard for any [`Need`], such as a fresh sign-in or a second factor. Guards can be stacked.
    ///
    /// ```
    /// # use aura_axum::{AuraAuth, AuraAuthExt, Need};
    /// # use axum::{Router, routing::post};
    /// # fn payouts(auth: &AuraAuth) -> Router {
    /// let fresh = auth.require(Need::FreshSignIn);
    /// Router::new().route("/payout", post(async || "sent")).route_layer(fresh)
    /// # }
    /// ```
    fn require(&self, need: Need) -> AuraLayer;

    /// Applies any [`Guard`]. The handler reads its output with [`Granted`](crate::Granted). A
    /// [`Scope`](crate::Scope) as the guard accepts a session, or any credential that has that
    /// scope.
    ///
    /// ```
    /// # use aura_axum::{AuraAuth, AuraAuthExt, Granted, Principal, Scope};
    /// # use axum::{Router, routing::get};
    /// # fn api(auth: &AuraAuth) -> Router {
    /// let notes = get(async |caller: Granted<Principal>| caller.user().name.clone());
    /// Router::new().route("/notes", notes.route_layer(auth.guard(Scope::new("notes:read"))))
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// When the guard names a scope, a role or a permission that the app does not declare.
    #[track_caller]
    fn guard(&self, guard: impl Guard) -> AuraLayer;
}

impl AuraAuthExt for AuraAuth {
    fn init_app<S: Clone + Send + Sync + 'static>(&self, app: Router<S>) -> Router<S> {
        app.merge(self.router()).layer(self.layer())
    }

    fn router<S: Clone + Send + Sync + 'static>(&self) -> Router<S> {
        mount(self, Mount::All)
    }

    fn raw_router<S: Clone + Send + Sync + 'static>(&self) -> Router<S> {
        mount(self, Mount::Unprefixed)
    }

    fn root_router<S: Clone + Send + Sync + 'static>(&self) -> Router<S> {
        mount(self, Mount::Root)
    }

    fn layer(&self) -> AuraLayer {
        AuraLayer { auth: self.clone(), requirement: None, redirect: false }
    }

    fn readiness<S: Clone + Send + Sync + 'static>(&self) -> MethodRouter<S> {
        let auth = self.clone();
        get(move || async move { response(Response::readiness(&auth).await) })
    }

    fn require(&self, need: Need) -> AuraLayer {
        AuraLayer { auth: self.clone(), requirement: Some(need.into()), redirect: false }
    }

    fn guard(&self, guard: impl Guard) -> AuraLayer {
        let requirement = Some(Requirement::checked(guard, self));
        AuraLayer { auth: self.clone(), requirement, redirect: false }
    }
}

fn mount<S: Clone + Send + Sync + 'static>(auth: &AuraAuth, which: Mount) -> Router<S> {
    endpoints(auth, which).into_iter().fold(Router::new(), |router, endpoint| {
        let path = endpoint.path().to_owned();
        let serve = move |request: Request| async move {
            let detacher = endpoint.outlives_client().then(|| endpoint.clone());
            let answer = async move {
                let (parts, body) = request.into_parts();
                let (state, headers) = (parts.extensions.get().cloned(), Headers(&parts.headers));
                endpoint.serve(state, head(&parts, &headers), body.into_data_stream()).await
            };
            response(match detacher {
                Some(endpoint) => endpoint.detached(Box::pin(answer)).await,
                None => answer.await,
            })
        };
        router.route(&path, any(serve))
    })
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for aura_app::AuraAuth {}
}
