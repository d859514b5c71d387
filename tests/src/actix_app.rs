use std::net::TcpListener;

use actix_web::web::{Data, ServiceConfig, get, post, scope, to};
use actix_web::{App, HttpResponse, HttpServer, rt};
use aura_actix::admin::{HasPermission, HasRole, Rights};
use aura_actix::organizations::Membership;
use aura_actix::{
    AuraAuth, AuraAuthExt, Auth, AuthError, CurrentSession, CurrentUser, Granted, Password,
    Principal, VerifiedUser,
};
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

async fn cached(_: CurrentUser, policy: String) -> HttpResponse {
    HttpResponse::Ok().insert_header(("cache-control", policy)).finish()
}

fn routes(auth: &AuraAuth, app: &mut ServiceConfig) {
    let plain = |path| scope(path).route("/plain", to(async || "plain"));
    if has_roles(auth) {
        let posts = to(async |rights: Granted<Rights>| offer(&rights).map_err(AuthError::from));
        app.route("/posts", posts.wrap(auth.guard(HasPermission(READ_POSTS))))
            .service(plain("/editors").wrap(auth.guard(HasRole(EDITOR))));
    }
    for (path, guard) in member_guards(auth) {
        let route = to(async |it: Granted<Membership>| place(&it));
        app.service(scope(&format!("/orgs/{{id}}{path}")).route("", route).wrap(auth.guard(guard)));
    }
    app.app_data(Data::new("state"))
        .route("/", to(async |state: Data<&'static str>| **state))
        .route("/protected", to(async |user: CurrentUser| user.name.clone()))
        .route("/verified", to(async |user: VerifiedUser| user.name.clone()))
        .route(
            "/optional",
            to(async |user: Option<CurrentUser>| format!("{:?}", user.as_ref().map(|u| &u.name))),
        )
        .route("/session", to(async |session: CurrentSession| session.id.to_string()))
        .route("/role", to(async |user: CurrentUser| user.get(ROLE).map_err(AuthError::from)))
        .route("/cached", to(cached))
        .route("/ready", auth.readiness())
        .route("/api/notes", get().to(notes).wrap(auth.guard(READ_NOTES)))
        .route("/api/notes", post().to(notes).wrap(auth.guard(WRITE_NOTES)))
        .service(
            scope("/api/fresh-then-scope")
                .route("", to(notes))
                .wrap(auth.guard(READ_NOTES))
                .wrap(auth.require(aura_actix::Need::FreshSignIn)),
        )
        .service(
            scope("/api/scope-then-fresh")
                .route("", to(notes))
                .wrap(auth.require(aura_actix::Need::FreshSignIn))
                .wrap(auth.guard(READ_NOTES)),
        )
        .route("/api/unguarded", to(notes))
        .service(scope("/teams/{team}").route("/report", to(report)).wrap(auth.guard(OwnTeam)))
        .route("/own-login", to(own_login))
        .route("/own-logout", to(own_logout))
        .service(plain("/guarded").route("/all", to(all)).wrap(auth.require_user()))
        .service(plain("/fresh").wrap(auth.require(aura_actix::Need::FreshSignIn)))
        .service(plain("/strong").wrap(auth.require(aura_actix::Need::SecondFactor)))
        .service(plain("/recent").wrap(auth.require(aura_actix::Need::RecentFactor)))
        .service(plain("/site").wrap(auth.require_user().or_sign_in()))
        .service(
            plain("/site-strong").wrap(auth.require(aura_actix::Need::SecondFactor).or_sign_in()),
        )
        .service(
            plain("/site-fresh").wrap(auth.require(aura_actix::Need::FreshSignIn).or_sign_in()),
        )
        .service(plain("/site-staff").wrap(auth.require_verified_user().or_sign_in()))
        .service(plain("/staff").wrap(auth.require_verified_user()))
        .service(scope("/nested").service(scope("/v2").service(auth.raw_router())));
}

pub(crate) fn serve(auth: AuraAuth, install: bool, listener: TcpListener, dropped: Receiver<()>) {
    macro_rules! run {
        ($app:expr) => {{
            let server =
                HttpServer::new($app).workers(2).disable_signals().h1_allow_half_closed(false);
            server.listen(listener).unwrap().run()
        }};
    }
    std::thread::spawn(move || {
        rt::System::new().block_on(async {
            let server = match install {
                true => run!(move || auth.init_app(App::new()).configure(|app| routes(&auth, app))),
                false => run!(move || App::new().configure(|app| routes(&auth, app))),
            };
            let handle = server.handle();
            rt::spawn(server);
            let _ = dropped.await;
            handle.stop(false).await;
        });
    });
}
