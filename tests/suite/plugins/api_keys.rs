use std::time::Duration;

use aura_axum::chrono::TimeDelta;
use aura_axum::{Clock, Config, MailKind, NewApiKey, Password, RateLimit};
use aura_tests::{App, Env, PASSWORD, TestDb};
use serde_json::{Value, json};

use super::{all, ask_for_key, key_works, keys, new_key};
use crate::devices::Totp;
use crate::{ADA, BOB, DAY, NEW_PASSWORD};

aura_tests::everywhere![
    a_key_is_shown_once_works_within_its_scopes_and_is_revoked,
    keys_made_at_once_do_not_outrun_the_cap,
];

aura_tests::on_each_database![
    a_key_expires_and_only_then_is_swept,
    a_key_goes_whenever_its_account_is_taken_back,
    a_key_goes_even_where_its_plugin_is_off,
    the_apps_foreign_key_cannot_keep_a_key_alive,
    a_key_stops_with_its_user,
];

aura_tests::on_both_adapters![
    a_key_is_never_a_session,
    a_request_acts_for_one_user,
    other_notices_cannot_use_up_the_mail_about_a_key,
    a_key_is_made_by_a_recent_factor_for_the_caller_alone,
    each_bad_field_is_named_and_none_is_repeated,
    a_dead_key_is_not_made_good_by_a_cookie,
    the_owner_is_mailed_and_the_log_has_no_secret,
    use_is_noted_coarsely_and_limited_for_each_key,
    the_list_is_paged,
    a_route_that_takes_a_principal_with_no_guard_lets_nobody_in,
];

async fn start(env: Env) -> (App, String) {
    start_with(env, |config| config).await
}

async fn start_with(env: Env, settings: fn(Config) -> Config) -> (App, String) {
    let app = env.build(settings, all).await;
    let session = app.sign_up_verified(ADA).await;
    (app, session)
}

async fn listed(app: &App, session: &str) -> Vec<Value> {
    app.get("api-keys").bearer(session).await.expect(200).json["items"].as_array().unwrap().clone()
}

async fn a_key_is_shown_once_works_within_its_scopes_and_is_revoked(env: Env) {
    let (app, session) = start(env).await;
    let mut made = ask_for_key(&app, &session).await.expect(201).json;
    let key = made.as_object_mut().unwrap().remove("key").unwrap().as_str().unwrap().to_owned();
    assert!(key.len() == 54 && key.starts_with("aura_") && made["start"] == key[..9]);
    assert_eq!((&made["name"], &made["scopes"]), (&json!("CI"), &json!(["notes:read"])));
    assert_eq!(listed(&app, &session).await, [made.clone()]);

    let read = app.get("/api/notes").bearer(&key).await.expect(200);
    assert_eq!((&*read.text, read.header("cache-control")), ("Ada by api_key", Some("private")));
    app.get("/api/notes").header("x-api-key", &key).await.expect(200);
    let write = app.request("POST", "/api/notes");
    let refused = write.clone().bearer(&key).await.fails(403, "insufficient_scope");
    let challenge = r#"Bearer error="insufficient_scope", scope="notes:write""#;
    assert_eq!(refused.header("www-authenticate"), Some(challenge));
    assert_eq!(write.bearer(&session).await.expect(200).text, "Ada by session");

    let revoke = app.delete(&format!("api-keys/{}", made["id"].as_str().unwrap()));
    let bob = app.sign_up(BOB).await;
    revoke.clone().bearer(&bob).await.fails(404, "api_key_not_found");
    assert!(listed(&app, &bob).await.is_empty() && key_works(&app, &key).await);
    assert_eq!(revoke.bearer(&session).race(3).await, [204, 404, 404]);
    assert!(!key_works(&app, &key).await);
    let malformed = app.delete("api-keys/1").bearer(&session).await.expect(422);
    assert_eq!(malformed.json["detail"][0]["loc"], json!(["path", "id"]));
}

async fn keys_made_at_once_do_not_outrun_the_cap(env: Env) {
    let app = env.build(|config| config, |parts| parts.plugin(keys().max_per_user(3))).await;
    let sessions = [app.sign_up(ADA).await, app.sign_in(ADA).await];
    let [one, other] = sessions.each_ref().map(|session| ask_for_key(&app, session).race(5));
    let (one, other) = tokio::join!(one, other);
    assert_eq!([one, other].concat().iter().filter(|status| **status == 201).count(), 3);
    ask_for_key(&app, &sessions[0]).await.fails(409, "too_many_api_keys");
    ask_for_key(&app, &app.sign_up(BOB).await).await.expect(201);
}

async fn a_key_expires_and_only_then_is_swept(env: Env) {
    let app = env.build(|config| config, |parts| parts.plugin(keys().max_per_user(2))).await;
    let session = app.sign_up(ADA).await;
    let body = json!({"name": "a", "scopes": ["notes:read"], "expires_at": app.clock.now() + TimeDelta::minutes(1)});
    let brief = app.post("api-keys", body).bearer(&session).await.expect(201).json["key"].clone();
    let (brief, lasting) = (brief.as_str().unwrap(), new_key(&app, &session).await);
    app.wait(59);
    assert!(key_works(&app, brief).await);
    app.wait(1);
    assert!(!key_works(&app, brief).await && listed(&app, &session).await.len() == 1);
    ask_for_key(&app, &session).await.expect(201);
    app.wait(3650 * DAY);
    assert_eq!(app.auth.manager().sweep().await.unwrap().records, 1);
    assert!(key_works(&app, &lasting).await);
}

async fn a_key_goes_whenever_its_account_is_taken_back(env: Env) {
    let app = env.build(|config| config.magic_link(true), all).await;
    let (manager, bystander) = (app.auth.manager(), new_key(&app, &app.sign_up(BOB).await).await);
    for way in
        ["reset", "undo", "recover", "set password", "claim by link", "claim by reset", "contested"]
    {
        let email = &format!("{}@example.com", way.replace(' ', "."));
        let is_squatted = way.starts_with('c');
        let session =
            if is_squatted { app.sign_up(email).await } else { app.sign_up_verified(email).await };
        let (key, id) = (new_key(&app, &session).await, app.user(email).await.id);
        match way {
            "undo" => {
                app.mails().await;
                let change = app.post("email/change", json!({"new_email": "eve@example.com"}));
                change.bearer(&session).await.expect(202);
                for kind in [MailKind::ConfirmEmailChange, MailKind::EmailChanged] {
                    assert!(key_works(&app, &key).await);
                    let mail =
                        app.mails().await.into_iter().find(|mail| mail.kind == kind).unwrap();
                    app.spend("email/verify", mail.token().unwrap()).await.expect(200);
                }
            }
            "recover" => drop(manager.recover_account(id, None).await.unwrap()),
            "set password" => {
                drop(manager.set_password(id, &Password::new(NEW_PASSWORD)).await.unwrap())
            }
            "claim by link" => {
                app.spend("magic-link/verify", &app.mailed_token("magic-link", email).await)
                    .await
                    .expect(200);
            }
            "contested" => {
                app.register_with(email, NEW_PASSWORD).await.expect(409);
                let link = app.mailed_token("email/send-verification", email).await;
                app.spend("email/verify", &link).await.expect(200);
            }
            _ => drop(
                app.reset(&app.mailed_token("password/forgot", email).await, NEW_PASSWORD).await,
            ),
        }
        assert!(!key_works(&app, &key).await, "{way}");
    }
    assert!(key_works(&app, &bystander).await && app.db.count("api_keys").await == 1);
}

/// The instance without the plugin starts first, as in a rolling deploy.
async fn a_key_goes_even_where_its_plugin_is_off(env: Env) {
    let without = env.app().await;
    let app = env.reopen(TestDb::at(without.db.url.clone()), |config| config, all).await;
    let key = new_key(&app, &app.sign_up_verified(ADA).await).await;
    let reset = async || {
        let link = without.mailed_token("password/forgot", ADA).await;
        without.reset(&link, NEW_PASSWORD).await.expect(200)
    };
    without.get("/api/notes").bearer(&key).await.expect(401);
    reset().await;
    assert!(!key_works(&app, &key).await);

    // The plugin is taken out, and the app makes a table of that name for itself.
    app.db.execute("DROP TABLE api_keys").await;
    reset().await;
    app.db.execute("CREATE TABLE api_keys AS SELECT id, id AS user_id FROM users").await;
    reset().await;
    assert_eq!(app.db.count("api_keys").await, 1);
}

async fn a_request_acts_for_one_user(env: Env) {
    let (app, ada) = start_with(env, |config| config.rate_limit(true)).await;
    let (key, bob) = (new_key(&app, &ada).await, app.sign_up(BOB).await);
    for path in ["/api/fresh-then-scope", "/api/scope-then-fresh"] {
        let with_key = app.get(path).header("x-api-key", &key);
        with_key.clone().await.expect(401);
        with_key.clone().bearer(&bob).await.expect(401);
        assert_eq!(with_key.bearer(&ada).await.expect(200).text, "Ada by api_key");
    }
    // Neither a live key nor a dead one bears on a route for sessions, or on whose limit it counts.
    for other in [&*key, "aura_dead"].into_iter().cycle().take(60) {
        app.delete("username").bearer(&bob).header("x-api-key", other).await.expect(204);
    }
    let choose = app.request("PUT", "username").body(json!({"username": "alice"}).to_string());
    choose.clone().bearer(&bob).await.fails(429, "rate_limited");
    choose.bearer(&ada).await.expect(200);
}

async fn other_notices_cannot_use_up_the_mail_about_a_key(env: Env) {
    let app = env.build(|config| config.rate_limit(true), all).await;
    let session = app.sign_up(ADA).await;
    for number in 0..8 {
        let name = json!({"username": format!("ada{number}")}).to_string();
        app.request("PUT", "username").body(name).bearer(&session).await.expect(200);
    }
    app.mails().await;
    new_key(&app, &session).await;
    assert!(app.mails().await[0].content.subject.contains("API key"));
}

async fn the_apps_foreign_key_cannot_keep_a_key_alive(env: Env) {
    let (app, session) = start(env).await;
    let made = [ask_for_key(&app, &session).await.json, ask_for_key(&app, &session).await.json];
    let uuid = env.engine.uuid_type();
    let table = format!(
        "CREATE TABLE calls (key_id {uuid}, FOREIGN KEY (key_id) REFERENCES api_keys (id))"
    );
    app.db.execute(&format!("{table}; INSERT INTO calls SELECT id FROM api_keys")).await;
    let revoke =
        app.delete(&format!("api-keys/{}", made[0]["id"].as_str().unwrap())).bearer(&session);
    assert_eq!([revoke.clone().await.status, revoke.await.status], [204, 404]);
    assert_eq!(listed(&app, &session).await.len(), 1);
    app.reset(&app.mailed_token("password/forgot", ADA).await, NEW_PASSWORD).await.expect(200);
    for key in made {
        assert!(!key_works(&app, key["key"].as_str().unwrap()).await);
    }
    assert_eq!(app.auth.manager().sweep().await.unwrap().records, 0);
    app.db.execute("DELETE FROM calls").await;
    assert_eq!(app.auth.manager().sweep().await.unwrap().records, 2);
}

async fn a_key_stops_with_its_user(env: Env) {
    let (app, session) = start(env).await;
    let (key, id, manager) =
        (new_key(&app, &session).await, app.user(ADA).await.id, app.auth.manager());
    app.change_password(PASSWORD, NEW_PASSWORD).bearer(&session).await.expect(200);
    app.request("POST", "logout").bearer(&session).await.expect(200);
    assert!(key_works(&app, &key).await);
    manager.disable_user(id).await.unwrap();
    assert!(!key_works(&app, &key).await);
    manager.enable_user(id).await.unwrap();
    assert!(key_works(&app, &key).await);
    manager.delete_user(id).await.unwrap();
    assert!(!key_works(&app, &key).await && app.db.count("api_keys").await == 0);
}

async fn a_key_is_never_a_session(env: Env) {
    let (app, session) = start_with(env, |config| config.totp(true).passkeys(true)).await;
    let (key, mut tried) = (new_key(&app, &session).await, 0);
    for (path, item) in app.auth.openapi()["paths"].as_object().unwrap() {
        let path = path.replace("{id}", &app.user(ADA).await.id.to_string());
        for (method, operation) in item.as_object().unwrap() {
            if operation["security"] == json!([{"bearer": []}]) {
                let request = app.request(&method.to_uppercase(), &path).json(json!({}));
                request
                    .bearer(&key)
                    .header("x-api-key", &key)
                    .await
                    .fails(401, "not_authenticated");
                tried += 1;
            }
        }
    }
    assert!(tried > 20);
    for path in ["/protected", "/verified", "/session", "/guarded/plain", "/fresh/plain"] {
        app.get(path).bearer(&key).await.expect(401);
    }
    assert_eq!(app.get("/optional").bearer(&key).await.text, "None");
}

async fn a_key_is_made_by_a_recent_factor_for_the_caller_alone(env: Env) {
    let (app, session) = start_with(env, |config| config.totp(true)).await;
    app.sign_up(BOB).await;
    let body = json!({"name": "a", "scopes": [], "user_id": app.user(BOB).await.id});
    app.post("api-keys", body.clone()).await.fails(401, "not_authenticated");
    app.post("api-keys", body).bearer(&session).await.expect(201);
    assert_eq!(listed(&app, &session).await.len(), 1);

    Totp::turn_on(&app, &session).await.ok().unwrap();
    app.wait(600);
    ask_for_key(&app, &session).await.fails(403, "reauthentication_required");
    let again = app.post("reauthenticate", json!({"password": PASSWORD})).bearer(&session).await;
    ask_for_key(&app, &again.token()).await.fails(403, "second_factor_missing");
}

async fn each_bad_field_is_named_and_none_is_repeated(env: Env) {
    let (app, session) = start(env).await;
    for (body, fields) in [
        (json!({}), vec!["name", "scopes"]),
        (
            json!({"name": ["hush"], "scopes": "hush", "expires_at": "hush"}),
            vec!["expires_at", "name", "scopes"],
        ),
        (json!({"scopes": [7]}), vec!["name", "scopes"]),
        (
            json!({"name": " ", "scopes": ["hush"], "expires_at": app.clock.now()}),
            vec!["name", "scopes", "expires_at"],
        ),
        (json!({"name": "a\nhush", "scopes": ["notes:read notes:write"]}), vec!["name", "scopes"]),
        (json!({"name": "hush".repeat(26), "scopes": ["*"]}), vec!["name", "scopes"]),
        (
            json!({"name": "a", "scopes": [], "expires_at": "+10000-01-01T00:00:00Z"}),
            vec!["expires_at"],
        ),
        (json!({"name": "a", "scopes": [], "organization_id": "hush"}), vec!["organization_id"]),
        (json!(["hush", []]), vec![""]),
    ] {
        let reply = app.post("api-keys", body.clone()).bearer(&session).await;
        assert!(!reply.text.contains("hush"), "{}", reply.text);
        assert_eq!(reply.bad_fields(), fields, "{body}");
    }
    assert_eq!(app.db.count("api_keys").await, 0);
}

async fn a_dead_key_is_not_made_good_by_a_cookie(env: Env) {
    let (app, session) =
        start_with(env, |config| config.cookie_transport(true).bearer_transport(true)).await;
    let (key, other) = (new_key(&app, &session).await, new_key(&app, &session).await);
    let (read, write) = (app.get("/api/notes"), app.request("POST", "/api/notes").cookie(&session));
    write.clone().cross_site().await.fails(403, "cross_site_request");
    write.clone().cross_site().bearer(&key).await.fails(403, "insufficient_scope");
    for dead in [&key[..53], &format!("{key}0"), &key.replace("aura_", "aura_é"), "aura_"] {
        write.clone().cross_site().bearer(dead).await.fails(401, "not_authenticated");
    }
    read.clone().bearer(&key).header("x-api-key", &other).await.expect(401);
    read.clone().cookie(&session).header("x-api-key", "a gateway's own").await.expect(200);
    read.header("authorization", format!("bEARER  {key} ")).await.expect(200);

    let (app, _) =
        start_with(env, |config| config.bearer_transport(true).cookie_transport(false)).await;
    assert_eq!(app.get("/api/notes").await.header("www-authenticate"), Some("Bearer"));
    let app = env.build(|config| config.cookie_transport(true), all).await;
    assert_eq!(app.get("/api/notes").await.header("www-authenticate"), Some("Bearer"));
}

async fn the_owner_is_mailed_and_the_log_has_no_secret(env: Env) {
    let (app, session) = start(env).await;
    let body =
        json!({"name": "<b>Deploy</b>", "scopes": ["notes:write", "notes:read", "notes:read"]});
    app.events.take();
    let made = app.post("api-keys", body.clone()).bearer(&session).await.expect(201).json;
    let mail = app.mail().await;
    assert!(
        mail.kind == MailKind::Plugin && mail.content.subject == "Aura: An API key was created"
    );
    assert!(mail.content.html.contains("&lt;b&gt;Deploy") && !mail.content.text.contains("aura_"));
    let expected = json!({
        "event": "api_key_created", "key_id": made["id"], "scopes": "notes:read notes:write",
        "at": app.clock.now(), "user_id": app.user(ADA).await.id, "email": ADA,
        "ip_address": "127.0.0.1", "user_agent": null,
    });
    assert_eq!(app.events.take(), [expected]);

    let unverified = app.sign_up(BOB).await;
    app.mails().await;
    app.post("api-keys", body).bearer(&unverified).await.expect(201);
    assert!(!app.mail().await.content.text.contains("Deploy"));
}

async fn use_is_noted_coarsely_and_limited_for_each_key(env: Env) {
    let plugin = keys().rate_limit(RateLimit::new(3, Duration::from_secs(60)));
    let app = env.build(|config| config.rate_limit(true), |parts| parts.plugin(plugin)).await;
    let session = app.sign_up(ADA).await;
    let (other, key) = (new_key(&app, &session).await, new_key(&app, &session).await);
    let first = app.clock.now();
    assert_eq!(app.get("/api/notes").bearer(&key).race(5).await, [200, 200, 200, 429, 429]);
    assert_eq!(app.get("/api/notes").bearer(&key).await.header("retry-after"), Some("60"));
    assert!(key_works(&app, &other).await);
    for (wait, noted) in [(3599, first), (1, first + TimeDelta::hours(1))] {
        app.wait(wait);
        assert!(key_works(&app, &key).await);
        assert_eq!(listed(&app, &session).await[0]["last_used_at"], json!(noted));
    }
}

async fn the_list_is_paged(env: Env) {
    let (app, session) = start(env).await;
    let (manager, user) =
        (aura_axum::ApiKeyManager::of(app.auth.manager()).unwrap(), app.user(ADA).await);
    for name in ["a", "b", "c"] {
        manager.create(&user, NewApiKey::new(name, ["notes:read"])).await.unwrap();
    }
    let page = async |query: &str| app.get(&format!("api-keys?{query}")).bearer(&session).await;
    let first = page("limit=2").await.json;
    let last = page(&format!("limit=2&after={}", first["next"].as_str().unwrap())).await.json;
    let names = [&first["items"][0], &first["items"][1], &last["items"][0]].map(|key| &key["name"]);
    assert_eq!((names, &last["next"]), (["c", "b", "a"].map(Value::from).each_ref(), &Value::Null));
    for (query, field) in [
        ("limit=0", "limit"),
        ("limit=101", "limit"),
        ("limit=x", "limit"),
        ("limit=", "limit"),
        ("limit", "limit"),
        ("after=1", "after"),
    ] {
        assert_eq!(page(query).await.expect(422).json["detail"][0]["loc"], json!(["query", field]));
    }
}

async fn a_route_that_takes_a_principal_with_no_guard_lets_nobody_in(env: Env) {
    let (app, session) = start(env).await;
    for credential in [new_key(&app, &session).await, session] {
        let reply = app.get("/api/unguarded").bearer(&credential).await.fails(500, "misconfigured");
        assert!(reply.text.contains("guard"), "{}", reply.text);
    }
}
