//! The metadata, and what holds for every route of the protocol.

use aura_axum::{Config, ErrorEnvelope};
use aura_tests::Env;
use aura_tests::oauth_server::plugin;
use serde_json::json;

use super::{ISSUER, Site, refused};

aura_tests::on_both_adapters![
    the_documents_are_where_each_kind_of_issuer_needs_them,
    browser_clients_may_call_from_any_origin_and_no_cookie_counts,
    every_error_has_the_protocols_shape_whatever_the_apps_is,
];

async fn the_documents_are_where_each_kind_of_issuer_needs_them(env: Env) {
    for (base, prefix) in [("", "/auth"), ("", ""), ("/app", "/v1/auth"), ("/app", "")] {
        let settings = |it: Config| {
            crate::pages::pages(it)
                .base_url(format!("https://app.test{base}/"))
                .route_prefix(prefix)
        };
        let app = env.build(settings, |parts| parts.plugin(plugin())).await;
        let issuer = format!("https://app.test{base}{prefix}");
        for name in ["/.well-known/oauth-authorization-server", "/.well-known/openid-configuration"]
        {
            for path in [format!("{name}{base}{prefix}"), format!("{prefix}{name}")] {
                let metadata = app.get(&path).header("host", "other.test").await.expect(200).json;
                assert_eq!(
                    [&metadata["issuer"], &metadata["token_endpoint"]],
                    [&*issuer, &format!("{issuer}/oauth2/token")]
                );
                assert_eq!(metadata["code_challenge_methods_supported"], json!(["S256"]));
            }
        }
        let path = format!("/.well-known/oauth-protected-resource{base}/api");
        assert!(
            app.get("/api/notes")
                .await
                .header("www-authenticate")
                .unwrap()
                .ends_with(&format!("app.test{path}\""))
        );
        let resource = app.get(&path).await.expect(200).json;
        assert_eq!(resource["resource"], format!("https://app.test{base}/api"));
        assert_eq!(
            [&resource["authorization_servers"], &resource["scopes_supported"]],
            [&json!([issuer]), &json!(["notes:read", "notes:write"])]
        );
    }
}

async fn browser_clients_may_call_from_any_origin_and_no_cookie_counts(env: Env) {
    let site = Site::open(env).await;
    let metadata = site.get(".well-known/openid-configuration").await.json;
    let route = |name: &str| metadata[name].as_str().unwrap()[ISSUER.len() + 1..].to_owned();
    let posts = ["token", "revocation", "userinfo", "registration", "device_authorization"]
        .map(|it| ("POST", route(&format!("{it}_endpoint"))));
    let documents = [
        "/.well-known/oauth-authorization-server/auth",
        "/.well-known/oauth-protected-resource/api",
        &route("jwks_uri"),
    ];
    for (method, path) in posts.into_iter().chain(documents.map(|path| ("GET", path.to_owned()))) {
        let preflight = site.request("OPTIONS", &path).cross_site().await.expect(204);
        assert!(preflight.header("access-control-allow-methods").unwrap().contains(method));
        assert!(
            preflight.header("access-control-allow-headers").unwrap().contains("authorization")
        );
        let reply = site.request(method, &path).cross_site().cookie(&site.ada).await;
        assert!(
            if method == "GET" { reply.status == 200 } else { matches!(reply.status, 400 | 401) },
            "{path}"
        );
        for reply in [preflight, reply] {
            assert_eq!(reply.all("access-control-allow-origin"), ["*"]);
            assert_eq!(
                (reply.header("access-control-allow-credentials"), reply.header("set-cookie")),
                (None, None)
            );
        }
    }
    for path in
        ["oauth2/introspect", "ui/authorize", "ui/consent", "forward-auth", "connected-apps"]
    {
        assert!(
            site.request("OPTIONS", path)
                .cross_site()
                .await
                .expect(405)
                .header("access-control-allow-origin")
                .is_none()
        );
    }
}

async fn every_error_has_the_protocols_shape_whatever_the_apps_is(env: Env) {
    let envelope = ErrorEnvelope::new(|error| json!({ "problem": error.code }));
    let site =
        Site::build(env, |it| it, |parts| parts.plugin(plugin()).error_envelope(envelope)).await;
    let tokens = site.connect(&[]).await;
    refused(site.get("oauth2/token").await, 405, "invalid_request");
    refused(site.call("token", &[("a", &"a".repeat(70_000))]).await, 413, "invalid_request");
    assert_eq!(site.get("connected-apps").await.json["problem"], "not_authenticated");
    site.db.execute("ALTER TABLE oauth_access_tokens RENAME TO moved").await;
    refused(
        site.get("oauth2/userinfo").bearer(&tokens.access).await,
        503,
        "temporarily_unavailable",
    );
    refused(site.refresh(&tokens.refresh, &[]).await, 503, "temporarily_unavailable");
    site.db.execute("ALTER TABLE moved RENAME TO oauth_access_tokens").await;
    site.wait(60);
    site.refresh(&tokens.refresh, &[]).await.expect(200);
}
