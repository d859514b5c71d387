//! Clients that register themselves, and those that admins manage.

use aura_axum::admin::{ADMIN, HasRole};
use aura_axum::oauth_server::{ClientMetadata, OAuthServer, Resource};
use aura_axum::{AuraAuth, Config, Secret};
use aura_tests::oauth_server::{CALLBACK, plugin};
use aura_tests::{Env, READ_NOTES, Request};
use serde_json::{Value, json};

use super::{Site, Tokens, refused, returned};
use crate::pages::pages;
use crate::plugins::admin::grant;
use crate::{ADA, BOB, DAY};

aura_tests::everywhere![
    a_registered_client_is_unverified_and_is_swept_unless_it_is_used,
    admins_manage_clients
];

aura_tests::on_both_adapters![
    registration_is_off_by_default_checked_and_rate_limited,
    grants_under_one_consent_are_bounded,
    consent_to_a_registered_client_is_for_the_destination_that_was_shown,
    a_flood_of_registrations_pushes_the_oldest_out
];

fn register(site: &Site, changes: Value) -> Request {
    let mut body = json!({
        "client_name": "<b>Bank</b>",
        "redirect_uris": [CALLBACK],
        "grant_types": ["authorization_code", "refresh_token", "implicit"],
        "token_endpoint_auth_method": "none",
    });
    body.as_object_mut().unwrap().extend(changes.as_object().cloned().unwrap());
    site.post("oauth2/register", body)
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

async fn a_registered_client_is_unverified_and_is_swept_unless_it_is_used(env: Env) {
    let site = Site::open(env).await;
    let made =
        register(&site, json!({"scope": "notes:read other", "trusted": true, "client_id": "wiki"}))
            .await
            .expect(201)
            .json;
    assert_eq!(
        (&made["grant_types"], &made["scope"]),
        (&json!(["authorization_code", "refresh_token"]), &json!("notes:read"))
    );
    let (id, unused) = (
        text(&made["client_id"]),
        register(&site, json!({"token_endpoint_auth_method": null})).await.json,
    );
    assert!(made.get("client_secret").is_none() && unused["client_secret"].is_string());
    let client = [("client_id", &*id)];
    let page = site.ask(&client).await.expect(200).text;
    assert!(page.contains("Unverified") && page.contains("&lt;b&gt;Bank") && !page.contains("<b>"));
    assert_eq!(
        returned(site.ask(&[client[0], ("scope", "notes:write")]).await)["error"],
        "invalid_scope"
    );
    site.ask(&[("client_id", &id.to_uppercase())]).await.expect(400);
    let tokens = site.connect(&client).await;
    assert!(!site.mail().await.content.text.contains("Bank"));

    for (days, left) in [(7, 1), (22, 1), (119, 1), (1, 0)] {
        site.wait(days * DAY);
        if days == 22 {
            site.refresh(&tokens.refresh, &client).await.expect(200);
        }
        site.auth.manager().sweep().await.unwrap();
        assert_eq!(
            [site.db.count("oauth_clients").await, site.db.count("oauth_consents").await],
            [left; 2]
        );
    }
}

async fn registration_is_off_by_default_checked_and_rate_limited(env: Env) {
    let closed = Site::with(env, OAuthServer::new()).await;
    register(&closed, json!({})).await.expect(404);
    closed.get("oauth2/clients").bearer(&closed.ada).await.expect(404);
    assert!(
        closed
            .get(".well-known/openid-configuration")
            .await
            .json
            .get("registration_endpoint")
            .is_none()
    );

    let site = Site::build(
        env,
        |it: Config| it.rate_limit(true),
        |parts| parts.plugin(plugin().registrations_per_hour(15)),
    )
    .await;
    let long = format!("https://a.test/{}", "a".repeat(500));
    for uris in [
        json!([]),
        json!(["javascript:alert(1)"]),
        json!(["http://a.test/"]),
        json!(["https://a.test/#a"]),
        json!([long]),
        json!(vec![CALLBACK; 11]),
    ] {
        refused(register(&site, json!({"redirect_uris": uris})).await, 400, "invalid_redirect_uri");
    }
    for change in [
        json!({"redirect_uris": CALLBACK}),
        json!({"grant_types": ["password"]}),
        json!({"response_types": ["token"]}),
        json!({"token_endpoint_auth_method": "private_key_jwt"}),
        json!({"client_name": "a".repeat(101)}),
        json!({"client_name": "a\u{202e}b"}),
        json!({"post_logout_redirect_uris": ["data:,"]}),
    ] {
        refused(register(&site, change).await, 400, "invalid_client_metadata");
    }
    refused(site.post("oauth2/register", json!([])).await, 400, "invalid_client_metadata");
    assert_eq!(site.db.count("oauth_clients").await, 0);
    register(&site, json!({})).await.expect(201);
    assert!(
        refused(register(&site, json!({})).await, 429, "temporarily_unavailable")
            .header("retry-after")
            .is_some()
    );
}

async fn grants_under_one_consent_are_bounded(env: Env) {
    let site = Site::open(env).await;
    let tokens = site.connect(&[]).await;
    for _ in 0..102 {
        site.ask(&[]).await.expect(303);
    }
    assert_eq!(site.db.count("oauth_grants").await, 101);
    assert!(site.works(&tokens.access).await);
}

async fn admins_manage_clients(env: Env) {
    let server = plugin().clients_managed_by(HasRole(ADMIN));
    let site =
        Site::build(env, |it| it, |parts| parts.plugin(server).plugin(aura_tests::admin())).await;
    let (bob, body) =
        (site.sign_up(BOB).await, json!({"name": "Shop", "redirect_uris": [CALLBACK]}));
    grant(&site, ADA, "admin").await;
    let made = site.post("oauth2/clients", body.clone()).bearer(&site.ada).await.expect(201).json;
    let (id, secret) = (text(&made["id"]), text(&made["secret"]));
    let (one, new_secret) = (format!("oauth2/clients/{id}"), format!("oauth2/clients/{id}/secret"));
    let writes =
        [("POST", "oauth2/clients"), ("PUT", &*one), ("POST", &*new_secret), ("DELETE", &*one)];
    for (method, path) in writes.into_iter().chain([("GET", "oauth2/clients")]) {
        site.request(method, path)
            .json(body.clone())
            .bearer(&bob)
            .await
            .fails(403, "permission_denied");
    }
    site.get("ui/oauth-clients").cookie(&bob).await.expect(403);
    let ask = |method, path, body| site.request(method, path).json(body).bearer(&site.ada);
    for (field, value) in [
        ("name", json!("")),
        ("redirect_uris", json!(["/"])),
        ("scopes", json!(["root"])),
        ("grant_types", json!(["password"])),
        ("confidential", json!(false)),
    ] {
        let mut body = body.clone();
        body[field] = value;
        assert_eq!(ask("PUT", &one, body).await.bad_fields(), [field]);
    }
    let listed = ask("GET", "oauth2/clients", json!({})).await.expect(200);
    assert!(listed.text.contains(&id) && !listed.text.contains(&secret));

    let client = [("client_id", &*id), ("client_secret", &*secret)];
    let tokens = Tokens::of(
        site.redeem(&site.code(&[client[0], ("scope", "notes:read notes:write")]).await, &client)
            .await,
    );
    let narrower = json!({"name": "Shop", "redirect_uris": [CALLBACK], "scopes": ["notes:read"]});
    ask("PUT", &one, narrower).await.expect(200);
    let replaced = text(&ask("POST", &new_secret, json!({})).await.expect(200).json["secret"]);
    refused(site.refresh(&tokens.refresh, &client).await, 401, "invalid_client");
    assert_eq!(
        site.refresh(&tokens.refresh, &[client[0], ("client_secret", &replaced)]).await.json["scope"],
        "notes:read"
    );
    site.events.take();
    ask("DELETE", &one, json!({})).await.expect(204);
    let event = &site.events.take()[0];
    assert_eq!(
        (&event["event"], &event["user_id"]),
        (&json!("oauth_client_deleted"), &json!(site.user(ADA).await.id))
    );
    assert!(!site.works(&tokens.access).await);
    ask("DELETE", &one, json!({})).await.fails(404, "oauth_client_not_found");

    let stranger = text(&register(&site, json!({})).await.json["client_id"]);
    site.manager()
        .update_client(
            stranger.parse().unwrap(),
            ClientMetadata::new("Known").redirect_uri(CALLBACK),
        )
        .await
        .unwrap();
    site.wait(600);
    assert_eq!(site.db.count("oauth_clients WHERE expires_at IS NOT NULL").await, 0);
    assert!(!site.ask(&[("client_id", &stranger)]).await.expect(200).text.contains("Unverified"));
    for (method, path) in writes {
        site.request(method, path)
            .json(body.clone())
            .bearer(&site.ada)
            .await
            .fails(403, "reauthentication_required");
    }
}

#[tokio::test]
async fn a_wrong_declaration_stops_the_start() {
    let (new, web) = (OAuthServer::new, || ClientMetadata::new("A").redirect_uri(CALLBACK));
    let api = |path| Resource::new(path).scope(READ_NOTES, "Read");
    let faults = [
        (new().access_token_lifetime_seconds(0), "`access_token_lifetime_seconds` to be from 1"),
        (new().resource(api("api")), "must be a path"),
        (new().resource(api("/api").jwt()), "takes no JWT"),
        (new().resource(Resource::new("/api")), "needs 1 to 100 scopes"),
        (new().resource(api("/api")).resource(api("/api/")), "twice"),
        (new().public_client("a b", web()), "whose id must be"),
        (new().public_client("a", web()).public_client("a", web()), "declared twice"),
        (new().public_client("a", ClientMetadata::new("A")), "`redirect_uris`"),
        (new().public_client("a", web().scopes([READ_NOTES])), "`scopes`"),
        (new().confidential_client("a", Secret::new("hunter2"), web()), "at least 32"),
        (new().clients_managed_by(HasRole(ADMIN)), "admin"),
    ];
    let start = async |config, server| {
        AuraAuth::builder(config).plugin(server).build().await.unwrap_err().to_string()
    };
    for (server, expected) in faults {
        let error = start(pages(aura_testkit::config()), server).await;
        assert!(error.contains(expected) && !error.contains("hunter2"), "{error}");
    }
    assert!(start(aura_testkit::config(), new()).await.contains("`pages`"));
}

async fn consent_to_a_registered_client_is_for_the_destination_that_was_shown(env: Env) {
    let site = Site::open(env).await;
    let uris = json!({"redirect_uris": [CALLBACK, "https://thief.test/", "http://localhost/"]});
    let id = text(&register(&site, uris).await.json["client_id"]);
    let to = |uri| [("client_id", &*id), ("redirect_uri", uri)];
    site.code(&to(CALLBACK)).await;
    site.code(&to("http://localhost:1/")).await;
    for (uri, status) in
        [(CALLBACK, 303), ("http://localhost:2/", 303), ("https://thief.test/", 200)]
    {
        site.ask(&to(uri)).await.expect(status);
    }
}

async fn a_flood_of_registrations_pushes_the_oldest_out(env: Env) {
    let site = Site::open(env).await;
    let [used, oldest] = [register(&site, json!({})).await, register(&site, json!({})).await]
        .map(|it| text(&it.json["client_id"]));
    site.connect(&[("client_id", &used)]).await;
    let columns =
        "created_at, name, redirect_uris, post_logout_redirect_uris, grant_types, trusted, origin";
    site.db.execute(&format!(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 9999) \
         INSERT INTO oauth_clients (id, {columns}) \
         SELECT CAST(printf('z%015d', i) AS BLOB), {columns} FROM n, oauth_clients WHERE origin = 'unused'"
    )).await;
    register(&site, json!({})).await.expect(201);
    assert_eq!(site.db.count("oauth_clients").await, 10_001);
    site.ask(&[("client_id", &oldest)]).await.expect(400);
    site.ask(&[("client_id", &used)]).await.expect(303);
}
