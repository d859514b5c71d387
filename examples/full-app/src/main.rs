//! Everything switched on: cookies and Bearer tokens, mail, magic links and codes, TOTP, passkeys,
//! an OpenID Connect provider, the ready-made pages, API keys, usernames, sliding sessions, roles,
//! the admin console, the audit log, organizations, and an OAuth server at which clients can
//! register themselves. Mail is printed unless `AURA_SMTP_URL` is set.
//!
//! Sign up, and then run `aura user grant EMAIL admin` to reach `/staff`, `/auth/ui/admin` and
//! `/auth/ui/oauth-clients`.

mod notes;
mod provider;

use std::error::Error;
use std::net::SocketAddr;

use aura_axum::admin::permissions::{READ_EVENTS, READ_USERS, RESET_PASSWORDS, REVOKE_SESSIONS};
use aura_axum::admin::{ADMIN, Admin, HasRole, Role};
use aura_axum::oauth_server::{OAuthServer, Resource};
use aura_axum::organizations::{IsMember, Membership, Organizations};
use aura_axum::{
    ApiKeys, AuraAuth, AuraAuthExt, Config, CurrentUser, Event, Granted, Hooks, Usernames,
    VerifiedUser, async_trait,
};
use axum::response::Redirect;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

const DAY: u64 = 86_400;

const SUPPORT: Role =
    Role::new("support", &[READ_USERS, READ_EVENTS, REVOKE_SESSIONS, RESET_PASSWORDS]);

/// Prints each security event as one line of JSON.
struct PrintEvents;

#[async_trait]
impl Hooks for PrintEvents {
    async fn on_event(&self, event: &Event) {
        println!("{}", json!(event));
    }
}

fn greet(name: &str) -> Json<Value> {
    Json(json!({ "message": format!("Hello, {name}") }))
}

async fn report(member: Granted<Membership>) -> Json<Value> {
    let (organization, user) = (member.organization(), member.user());
    Json(json!({
        "organization_id": organization.id,
        "organization": organization.name,
        "user_id": user.id,
        "role": member.role(),
    }))
}

fn config(port: u16) -> Result<Config, Box<dyn Error>> {
    // A release build needs AURA_BASE_URL, so that it cannot run with the defaults for development.
    let localhost = cfg!(debug_assertions).then(|| format!("http://localhost:{port}"));
    Ok(Config::default()
        .database_url("sqlite://aura.db")
        .base_url(localhost)
        .cookie_transport(true)
        .bearer_transport(true)
        .magic_link(true)
        .email_code(true)
        .passwordless_sign_up(true)
        .totp(true)
        .trusted_browser_lifetime_seconds(30 * DAY)
        .passkeys(true)
        .pages(true)
        .session_idle_seconds(3 * DAY)
        .session_max_lifetime_seconds(30 * DAY)
        .max_sessions_per_user(20)
        .with_env()?)
}

/// Waits for Ctrl-C or SIGTERM.
async fn told_to_stop() {
    #[cfg(unix)]
    if let Ok(mut terminate) =
        tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())
    {
        return tokio::select! { _ = terminate.recv() => {}, _ = tokio::signal::ctrl_c() => {} };
    }
    let _ = tokio::signal::ctrl_c().await;
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let port = std::env::var("PORT").map_or(Ok(3000), |port| port.parse())?;
    let config = config(port)?;
    let has_pages = config.pages;
    let keys =
        ApiKeys::new().scope(notes::READ, "Read your notes").scope(notes::WRITE, "Write notes");
    let admin = Admin::new().role(SUPPORT);
    let mut builder = AuraAuth::builder(config)
        .local_development("aura.secret")
        .hooks(PrintEvents)
        .plugin(Usernames::new())
        .plugin(keys)
        .plugin(Organizations::new())
        .plugin(admin);
    if has_pages {
        let api = Resource::new("/api")
            .scope(notes::READ, "Read your notes")
            .scope(notes::WRITE, "Write notes");
        let server = OAuthServer::new().resource(api).dynamic_registration(true);
        builder = builder.plugin(server.clients_managed_by(HasRole(ADMIN)));
    }
    if let Some(provider) = provider::from_env()? {
        builder = builder.provider(provider);
    }
    let auth = builder.build().await?;
    auth.create_tables().await?;

    let members = auth.guard(IsMember::new().scope(notes::READ));
    let routes = Router::new()
        .route("/", get(async || Redirect::to("auth/ui/account")))
        .route("/api/notes", notes::routes(&auth))
        .route("/orgs/{id}/report", get(report).route_layer(members))
        .route("/ready", auth.readiness())
        .route("/staff", get(async || "Only for admins").route_layer(auth.guard(HasRole(ADMIN))))
        .route("/protected", get(async |user: CurrentUser| greet(&user.name)))
        .route("/verified", get(async |user: VerifiedUser| greet(&user.name)))
        .route(
            "/private",
            get(async || "Only for users").route_layer(auth.require_user().or_sign_in()),
        );
    let app = auth.init_app(routes).into_make_service_with_connect_info::<SocketAddr>();

    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!("Open http://localhost:{port}/auth/ui/sign-in");
    axum::serve(listener, app).with_graceful_shutdown(told_to_stop()).await?;
    auth.shutdown().await;
    Ok(())
}
