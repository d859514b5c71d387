//! What a reverse proxy is told.

use std::process::Command;

use aura_axum::{Config, Need};
use aura_tests::oauth_server::plugin;
use aura_tests::{Client, Env, PASSWORD, READ_NOTES};
use axum::http::HeaderMap;
use xtask::Running;
use xtask::servers::free_port;

use super::Site;
use crate::docs::root;
use crate::plugins::{keys, new_key};
use crate::{ADA, BOB};

aura_tests::on_both_adapters![
    it_names_a_sessions_user_and_nothing_that_the_client_says,
    the_app_chooses_who_passes
];

mod the_manuals_nginx_puts_a_service_behind_the_sign_in {
    aura_tests::everywhere!(@ behind_nginx axum Axum Sqlite "needs nginx: cargo xtask test");
    aura_tests::everywhere!(@ behind_nginx actix Actix Sqlite "needs nginx: cargo xtask test");
}

async fn it_names_a_sessions_user_and_nothing_that_the_client_says(env: Env) {
    let site = Site::build(env, |it| it, |parts| parts.plugin(plugin()).plugin(keys())).await;
    let (key, id) = (new_key(&site, &site.ada).await, site.user(ADA).await.id.to_string());
    for path in ["forward-auth", "forward-auth/browser"] {
        let forged = site
            .get(path)
            .header("x-auth-email", BOB)
            .header("x-forwarded-uri", "/auth/ui/sign-in");
        assert!(
            forged.clone().await.fails(401, "not_authenticated").header("x-auth-email").is_none()
        );
        forged.clone().bearer(&key).await.expect(401);
        let reply = forged.cookie(&site.ada).await.expect(200);
        assert_eq!(
            ["user-id", "email", "email-verified"].map(|it| reply.all(&format!("x-auth-{it}"))),
            [[&*id], [ADA], ["false"]]
        );
    }
    let jose = site.sign_up("josé@example.com").await;
    assert_eq!(
        site.get("forward-auth").cookie(&jose).await.header("x-auth-email"),
        Some("josé@example.com")
    );
    site.get("forward-auth").header("accept", "text/html").await.expect(401);
    site.probe.fail(true);
    site.get("forward-auth/browser")
        .header("accept", "text/html")
        .cookie(&site.ada)
        .await
        .expect(503);
}

async fn the_app_chooses_who_passes(env: Env) {
    let site = Site::with(env, plugin().forward_auth(Need::VerifiedUser)).await;
    site.get("forward-auth").cookie(&site.ada).await.fails(403, "email_not_verified");
    site.get("forward-auth").cookie(&site.sign_up_verified(BOB).await).await.expect(200);
    let site = Site::build(
        env,
        |it| it,
        |parts| parts.plugin(plugin().forward_auth(READ_NOTES)).plugin(keys()),
    )
    .await;
    site.get("forward-auth").bearer(&new_key(&site, &site.ada).await).await.expect(200);
}

async fn behind_nginx(env: Env) {
    let (port, folder) = (free_port().unwrap(), tempfile::tempdir().unwrap());
    let origin = format!("http://127.0.0.1:{port}");
    let site = Site::build(
        env,
        |it: Config| it.trusted_origins([&*origin]),
        |parts| parts.plugin(plugin()),
    )
    .await;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let service = listener.local_addr().unwrap().to_string();
    let echo =
        async |headers: HeaderMap| format!("{:?}", Vec::from_iter(headers.get_all("x-auth-email")));
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(echo)).into_future());

    let manual = std::fs::read_to_string(root().join("docs/forward-auth.md")).unwrap();
    let locations = manual.split_once("```nginx").unwrap().1.split("```").next().unwrap();
    let locations = locations
        .replace("127.0.0.1:3000", &format!("127.0.0.1:{}", site.port))
        .replace("127.0.0.1:8080", &service);
    let temporary = String::from_iter(
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|it| format!("{it}_temp_path temp;")),
    );
    let http = format!(
        "http {{ access_log off; {temporary} server {{ listen 127.0.0.1:{port}; {locations} }} }}"
    );
    let file = folder.path().join("nginx.conf");
    std::fs::write(&file, format!("daemon off; master_process off; pid pid; events {{}} {http}"))
        .unwrap();
    let program =
        ["/usr/sbin/nginx"].into_iter().find(|it| std::fs::exists(it).unwrap()).unwrap_or("nginx");
    let mut nginx = Command::new(program);
    let _nginx = Running::on(
        port,
        nginx.args(["-e", "stderr", "-p"]).arg(folder.path()).arg("-c").arg(file),
    )
    .unwrap();

    let proxy = Client { port };
    let page =
        proxy.get("/page?a=1&b=2").header("x-auth-email", BOB).header("x-forwarded-uri", "/public");
    page.clone().await.expect(401);
    let sent = page.clone().header("accept", "text/html").await.expect(303);
    let sign_in = sent.header("location").unwrap().strip_prefix("https://app.test").unwrap();
    let back = site.request("POST", sign_in).body(format!("email={ADA}&password={PASSWORD}")).await;
    assert_eq!(back.header("location"), Some(&*format!("{origin}/page?a=1&b=2")));
    for request in [page.clone(), proxy.request("POST", "/form").body("a=1")] {
        assert_eq!(request.cookie(&site.ada).await.expect(200).text, format!("[{ADA:?}]"));
    }
    site.request("POST", "logout").bearer(&site.ada).await.expect(200);
    page.cookie(&site.ada).await.expect(401);
}
