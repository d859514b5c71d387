use std::net::{SocketAddr, TcpListener};

use aura_axum::admin::{HasPermission, HasRole, Rights};
use aura_axum::organizations::Membership;
use aura_axum::{
    AuraAuth, AuraAuthExt, Auth, AuthError, CurrentSession, CurrentUser, Granted, Password,
    Principal, VerifiedUser,
};
use axum::Router;
use axum::extract::State;
use axum::routing::{any, get, post};
use tokio::sync::oneshot::Receiver;

use crate::server::{OwnTeam, Team, describe, has_roles, member_guards, offer, place};
use crate::{EDITOR, PASSWORD, READ_NOTES, READ_POSTS, ROLE, WRITE_NOTES};

async fn notes(caller: Granted<Principal>) -> String {
    describe(&caller)
}

async fn report(team: Granted<Team>, _: CurrentUser) -> String {
    let Team(name) = &*team;
    name.clone()
}

async fn own_login(auth: Auth, email: String) -> Result<&'static str, AuthError> {
    let (email, password) = (email.parse()?, Password::new(PASSWORD));
    auth.set_session(&auth.manager().login(&email, &password, auth.sign_in_options()).await?);
    Ok("in")
}

async fn own_logout(auth: Auth, _: Option<CurrentUser>) -> Result<&'static str, AuthError> {
    Ok(auth.logout().await.map(|()| "out")?)
}

async fn all(user: CurrentUser, _: Option<CurrentUser>, _: CurrentSession) -> String {
    user.name.clone()
}

pub(crate) fn serve(auth: &AuraAuth, install: bool, listener: TcpListener, dropped: Receiver<()>) {
    let plain = Router::new().route("/plain", any(async || "plain"));
    let mut routes = Router::new();
    if has_roles(auth) {
        let posts = get(async |rights: Granted<Rights>| offer(&rights).map_err(AuthError::from));
        routes = routes
            .route("/posts", posts.route_layer(auth.guard(HasPermission(READ_POSTS))))
            .nest("/editors", plain.clone().route_layer(auth.guard(HasRole(EDITOR))));
    }
    for (path, guard) in member_guards(auth) {
        let route = Router::new().route(path, any(async |it: Granted<Membership>| place(&it)));
        routes = routes.nest("/orgs/{id}", route.route_layer(auth.guard(guard)));
    }
    let routes = routes
        .route("/", any(async |State(state): State<&'static str>| state))
        .route("/protected", any(async |user: CurrentUser| user.name.clone()))
        .route("/verified", any(async |user: VerifiedUser| user.name.clone()))
        .route(
            "/optional",
            any(async |user: Option<CurrentUser>| format!("{:?}", user.as_ref().map(|u| &u.name))),
        )
        .route("/session", any(async |session: CurrentSession| session.id.to_string()))
        .route("/role", any(async |user: CurrentUser| user.get(ROLE).map_err(AuthError::from)))
        .route("/cached", any(async |_: CurrentUser, policy: String| [("cache-control", policy)]))
        .route("/ready", auth.readiness())
        .route("/api/notes", get(notes).route_layer(auth.guard(READ_NOTES)))
        .route("/api/notes", post(notes).route_layer(auth.guard(WRITE_NOTES)))
        .route(
            "/api/fresh-then-scope",
            get(notes)
                .route_layer(auth.guard(READ_NOTES))
                .route_layer(auth.require(aura_axum::Need::FreshSignIn)),
        )
        .route(
            "/api/scope-then-fresh",
            get(notes)
                .route_layer(auth.require(aura_axum::Need::FreshSignIn))
                .route_layer(auth.guard(READ_NOTES)),
        )
        .route("/api/unguarded", get(notes))
        .nest(
            "/teams/{team}",
            Router::new().route("/report", get(report)).route_layer(auth.guard(OwnTeam)),
        )
        .route("/own-login", any(own_login))
        .route("/own-logout", any(own_logout))
        .nest("/guarded", plain.clone().route("/all", any(all)).route_layer(auth.require_user()))
        .nest("/fresh", plain.clone().route_layer(auth.require(aura_axum::Need::FreshSignIn)))
        .nest("/strong", plain.clone().route_layer(auth.require(aura_axum::Need::SecondFactor)))
        .nest("/recent", plain.clone().route_layer(auth.require(aura_axum::Need::RecentFactor)))
        .nest("/site", plain.clone().route_layer(auth.require_user().or_sign_in()))
        .nest(
            "/site-strong",
            plain.clone().route_layer(auth.require(aura_axum::Need::SecondFactor).or_sign_in()),
        )
        .nest(
            "/site-fresh",
            plain.clone().route_layer(auth.require(aura_axum::Need::FreshSignIn).or_sign_in()),
        )
        .nest("/site-staff", plain.clone().route_layer(auth.require_verified_user().or_sign_in()))
        .nest("/staff", plain.route_layer(auth.require_verified_user()))
        .nest("/nested", Router::new().nest("/v2", auth.raw_router()));
    let app = if install { auth.init_app(routes) } else { routes }.with_state("state");

    listener.set_nonblocking(true).unwrap();
    let listener = tokio::net::TcpListener::from_std(listener).unwrap();
    let server = axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>());
    tokio::spawn(server.with_graceful_shutdown(async { drop(dropped.await) }).into_future());
}
