use std::sync::Arc;

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceFactory, ServiceRequest, ServiceResponse};
use actix_web::{App, Error, HttpMessage, HttpRequest, Resource, Route, guard, web};
use aura_app::adapter::{Mount, Need, Requirement, Response, endpoints};
use aura_app::{AuraAuth, Guard};

use crate::AuraMiddleware;
use crate::convert::{Headers, head, response};

/// Mounts [`AuraAuth`]'s routes on an actix-web app, and provides guards for the app's own routes.
pub trait AuraAuthExt: sealed::Sealed {
    /// Adds the auth routes to an app, and makes the extractors work in its handlers. Call it
    /// first, on `App::new()`: a catch-all added earlier would hide the routes, and middleware
    /// added earlier would not see every response.
    ///
    /// ```
    /// # use actix_web::{App, web};
    /// # use aura_actix::{AuraAuth, AuraAuthExt, CurrentUser};
    /// # fn app(auth: &AuraAuth) {
    /// let hello = web::get().to(async |user: CurrentUser| format!("Hello, {}", user.name));
    /// auth.init_app(App::new()).route("/hello", hello);
    /// # }
    /// ```
    fn init_app<T, B>(
        &self,
        app: App<T>,
    ) -> App<
        impl ServiceFactory<
            ServiceRequest,
            Config = (),
            Response = ServiceResponse,
            Error = Error,
            InitError = (),
        > + use<Self, T, B>,
    >
    where
        T: ServiceFactory<
                ServiceRequest,
                Config = (),
                Response = ServiceResponse<B>,
                Error = Error,
                InitError = (),
            > + 'static,
        B: MessageBody + 'static;

    /// The auth routes, to pass to `App::service` or `Scope::service`. They are under
    /// `route_prefix`, except those that plugins put at the root.
    fn router(&self) -> Vec<Resource>;

    /// The auth routes with no prefix, for a scope of the app's choosing.
    ///
    /// ```
    /// # use actix_web::{App, web};
    /// # use aura_actix::{AuraAuth, AuraAuthExt};
    /// # fn mount(auth: &AuraAuth) {
    /// let routes = web::scope("/v1/auth").service(auth.raw_router());
    /// App::new().service(routes).wrap(auth.middleware());
    /// # }
    /// ```
    fn raw_router(&self) -> Vec<Resource>;

    /// The routes that plugins put at the root of the site, which `raw_router` leaves out.
    fn root_router(&self) -> Vec<Resource>;

    /// Makes the extractors work, for an app that mounts the routes itself. It does not look up the
    /// session: only an extractor or a guard does.
    fn middleware(&self) -> AuraMiddleware;

    /// A readiness probe: 200 while [`AuraAuth::check_ready`] passes, and otherwise 503.
    ///
    /// ```
    /// # use aura_actix::{AuraAuth, AuraAuthExt};
    /// # fn mount(auth: &AuraAuth, app: &mut actix_web::web::ServiceConfig) {
    /// app.route("/ready", auth.readiness());
    /// # }
    /// ```
    fn readiness(&self) -> Route;

    /// A guard that returns 401 unless a user is signed in.
    ///
    /// ```
    /// # use actix_web::web;
    /// # use aura_actix::{AuraAuth, AuraAuthExt};
    /// # fn admin(auth: &AuraAuth, app: &mut web::ServiceConfig) {
    /// let report = web::get().to(|| async { "private" });
    /// app.service(web::scope("/admin").wrap(auth.require_user()).route("/report", report));
    /// # }
    /// ```
    fn require_user(&self) -> AuraMiddleware {
        self.require(Need::User)
    }

    /// Like [`require_user`](Self::require_user), and also returns 403 unless the user's email
    /// address is verified.
    fn require_verified_user(&self) -> AuraMiddleware {
        self.require(Need::VerifiedUser)
    }

    /// A guard for any [`Need`], such as a fresh sign-in or a second factor. Guards can be stacked.
    ///
    /// ```
    /// # use actix_web::web;
    /// # use aura_actix::{AuraAuth, AuraAuthExt, Need};
    /// # fn payouts(auth: &AuraAuth, app: &mut web::ServiceConfig) {
    /// let payout = web::post().to(async || "sent");
    /// app.route("/payout", payout.wrap(auth.require(Need::FreshSignIn)));
    /// # }
    /// ```
    fn require(&self, need: Need) -> AuraMiddleware;

    /// Applies any [`Guard`]. The handler reads its output with [`Granted`](crate::Granted). A
    /// [`Scope`](crate::Scope) as the guard accepts a session, or any credential that has that
    /// scope.
    ///
    /// ```
    /// # use aura_actix::{AuraAuth, AuraAuthExt, Granted, Principal, Scope};
    /// # use actix_web::web;
    /// # fn api(auth: &AuraAuth, app: &mut web::ServiceConfig) {
    /// let notes = web::get().to(async |caller: Granted<Principal>| caller.user().name.clone());
    /// app.route("/notes", notes.wrap(auth.guard(Scope::new("notes:read"))));
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// When the guard names a scope, a role or a permission that the app does not declare.
    #[track_caller]
    fn guard(&self, guard: impl Guard) -> AuraMiddleware;
}

impl AuraAuthExt for AuraAuth {
    fn init_app<T, B>(
        &self,
        app: App<T>,
    ) -> App<
        impl ServiceFactory<
            ServiceRequest,
            Config = (),
            Response = ServiceResponse,
            Error = Error,
            InitError = (),
        > + use<T, B>,
    >
    where
        T: ServiceFactory<
                ServiceRequest,
                Config = (),
                Response = ServiceResponse<B>,
                Error = Error,
                InitError = (),
            > + 'static,
        B: MessageBody + 'static,
    {
        app.service(self.router()).wrap(self.middleware())
    }

    fn router(&self) -> Vec<Resource> {
        mount(self, Mount::All)
    }

    fn raw_router(&self) -> Vec<Resource> {
        mount(self, Mount::Unprefixed)
    }

    fn root_router(&self) -> Vec<Resource> {
        mount(self, Mount::Root)
    }

    fn middleware(&self) -> AuraMiddleware {
        AuraMiddleware { auth: self.clone(), requirement: None, redirect: false }
    }

    fn readiness(&self) -> Route {
        let auth = self.clone();
        web::route().guard(guard::Any(guard::Get()).or(guard::Head())).to(move || {
            let auth = auth.clone();
            async move { response(Response::readiness(&auth).await) }
        })
    }

    fn require(&self, need: Need) -> AuraMiddleware {
        AuraMiddleware { auth: self.clone(), requirement: Some(need.into()), redirect: false }
    }

    fn guard(&self, guard: impl Guard) -> AuraMiddleware {
        let requirement = Some(Requirement::checked(guard, self));
        AuraMiddleware { auth: self.clone(), requirement, redirect: false }
    }
}

fn mount(auth: &AuraAuth, which: Mount) -> Vec<Resource> {
    let resources = endpoints(auth, which).into_iter().map(|endpoint| {
        web::resource(endpoint.path()).to(move |request: HttpRequest, body: web::Payload| {
            let (endpoint, state) = (Arc::clone(&endpoint), request.extensions().get().cloned());
            let outlives_client = endpoint.outlives_client();
            let answer = async move {
                let headers = Headers(request.headers());
                response(endpoint.serve(state, head(&request, &headers), body).await)
            };
            async move {
                if !outlives_client {
                    return answer.await;
                }
                let task =
                    actix_web::rt::spawn(tracing::Instrument::in_current_span(Box::pin(answer)));
                task.await
                    .unwrap_or_else(|_| actix_web::HttpResponse::InternalServerError().finish())
            }
        })
    });
    resources.collect()
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for aura_app::AuraAuth {}
}
