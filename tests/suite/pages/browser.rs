//! Serves an app with everything on to the scripts in `js/pages`, which drive Chromium.

use std::net::TcpListener;
use std::time::Duration;

use aura_app::adapter::{Mount, endpoints};
use aura_axum::admin::{ADMIN, AdminManager, HasRole};
use aura_axum::{AuraAuth, Clock, Provider};
use aura_testkit::{CapturedMail, CapturingMailer, TestClock};
use aura_tests::{Adapter, Env, Events, Process, Server};
use axum::extract::Path;
use axum::response::Html;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::json;

use super::pages;
use crate::DAY;

macro_rules! in_chromium {
    ($($test:ident: $($name:ident $adapter:ident),*;)*) => {$(
        mod $test {$(
            aura_tests::everywhere!(@ $test $name $adapter Sqlite "needs Chromium and oathtool: cargo xtask test");
        )*}
    )*};
}

in_chromium! {
    journeys: axum Axum, actix Actix;
    every_form_survives_real_use: axum Axum, actix Actix;
    every_page_and_mail_is_accessible_and_translated: axum Axum;
}

const LOGO: &str = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 8 8'%3E\
                    %3Ccircle cx='4' cy='4' r='3' fill='none' stroke='%235b7cfa' stroke-width='1.5'/%3E%3C/svg%3E";

/// Where an OAuth client has its users sent.
const CLIENT_PAGE: &str =
    r#"<!doctype html><main>Back at the client <a href="/client">Home</a></main>"#;

async fn journeys(env: Env) {
    run(env, "journeys.js", "").await;
}

/// Only a double click depends on the adapter, which must outlast the browser's hanging up.
async fn every_form_survives_real_use(env: Env) {
    let is_axum = matches!(env.adapter, Adapter::Axum);
    run(env, "matrix.js", if is_axum { "all" } else { "double click" }).await;
}

async fn every_page_and_mail_is_accessible_and_translated(env: Env) {
    run(env, "looks.js", "").await;
}

/// Serves the app, and beside it on another origin its mail, its events, its clock and a way to make admins.
async fn run(env: Env, script: &str, habits: &str) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let base = format!("http://localhost:{}", listener.local_addr().unwrap().port());
    let provider = Process::start(Process::node_command("provider.js").arg(&base));
    let issuer = format!("http://127.0.0.1:{}", provider.port);
    let config = pages(aura_testkit::config()).base_url(base.as_str()).logo_url(LOGO);
    let config = config.totp(true).trusted_browser_lifetime_seconds(30 * DAY).passkeys(true);
    let config = config.magic_link(true).email_code(true).fresh_to_revoke_sessions(true);
    let config = config.rate_limit(true).rate_limit_per_address(10_000).rate_limit_sign_ups(10_000);
    let (mailer, clock, events) = (CapturingMailer::new(), TestClock::new(), Events::default());
    let builder = AuraAuth::builder(config).mailer(mailer.clone()).clock(clock.clone());
    let builder = builder.provider(Provider::oidc("idp", &issuer, "app", "s3cret/+"));
    let side_listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let beside = format!("http://localhost:{}", side_listener.local_addr().unwrap().port());
    let server = aura_tests::oauth_server::plugin().registrations_per_hour(10_000);
    let builder = builder.plugin(server.clients_managed_by(HasRole(ADMIN)));
    let auth = crate::plugins::all(builder).hooks(events.clone()).build().await.unwrap();
    auth.create_tables().await.unwrap();
    let app = Server::on(listener, env.adapter, &auth, true);

    let mut forms = Vec::new();
    // Clients post to these from their own sites, and no form of ours does.
    let for_clients = ["/auth/ui/authorize", "/auth/ui/end-session"];
    let is_page = |path: &str| path.contains("/ui/") && !for_clients.contains(&path);
    for endpoint in endpoints(&auth, Mount::All).iter().filter(|it| is_page(it.path())) {
        let probe = app.request("PUT", &endpoint.path().replace(['{', '}'], "")).await;
        forms.extend(
            probe.header("allow").unwrap().contains("POST").then(|| endpoint.path().to_owned()),
        );
    }

    let view = |mail: &CapturedMail| {
        let (content, link, code) = (&mail.content, mail.link(), mail.code());
        json!({"kind": mail.kind, "subject": content.subject, "html": content.html, "link": link, "code": code})
    };
    let (console, manager) = (AdminManager::of(auth.manager()).unwrap(), auth.manager().clone());
    let promote = move |Path(email): Path<String>| async move {
        let user = manager.find_user(&email.parse().unwrap()).await.unwrap().unwrap();
        Json(console.grant(user.id, "admin").await.unwrap())
    };
    let mail =
        move || async move { Json(Vec::from_iter(mailer.take(&auth).await.iter().map(view))) };
    let wait = move |Path(seconds)| async move {
        clock.advance(Duration::from_secs(seconds));
        clock.now().timestamp().to_string()
    };
    let side = Router::new().route("/mail", get(mail)).route("/wait/{seconds}", get(wait));
    let side = side.route("/promote/{email}", get(promote));
    let side = side.route("/events", get(move || async move { Json(events.names()) }));
    let side = side.route("/client", get(async || Html(CLIENT_PAGE)));
    tokio::spawn(axum::serve(side_listener, side).into_future());

    let mut script = Process::node_command(&format!("pages/{script}"));
    script.args([base, beside, habits.into(), forms.join(",")]);
    let output = tokio::task::spawn_blocking(move || script.output()).await.unwrap().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
