use aura_axum::{Config, MailKind, USERNAME, Username, Usernames};
use aura_tests::{App, Env, PASSWORD, Request};
use serde_json::{Value, json};

use super::all;
use crate::devices::{Totp, second_step};
use crate::{ADA, BOB};

aura_tests::everywhere![a_username_is_chosen_signs_in_and_is_given_up];
aura_tests::on_each_database![no_two_users_get_names_that_look_alike];
aura_tests::on_both_adapters![
    a_reserved_or_misleading_name_is_refused,
    only_its_own_route_and_a_recent_sign_in_set_it,
    both_ways_in_share_one_count_of_guesses,
    an_unknown_name_takes_the_same_steps_and_limits_as_a_known_one,
    it_owes_the_second_factor_and_is_refused_to_a_disabled_user,
];

fn choose(app: &App, session: &str, name: &str) -> Request {
    app.request("PUT", "username").json(json!({"username": name})).bearer(session)
}

fn login(app: &App, name: &str, password: &str) -> Request {
    app.post("login/username", json!({"username": name, "password": password}))
}

async fn start(env: Env, settings: fn(Config) -> Config) -> (App, String) {
    let app = env.build(settings, all).await;
    let session = app.sign_up_verified(ADA).await;
    choose(&app, &session, "Alice").await.expect(200);
    (app, session)
}

fn limited(config: Config) -> Config {
    config.rate_limit(true).rate_limit_per_account(4).trusted_proxies(["127.0.0.1"])
}

async fn a_username_is_chosen_signs_in_and_is_given_up(env: Env) {
    let (app, session) = start(env, |config| config).await;
    let mail = app.mail().await;
    assert!(mail.kind == MailKind::Plugin && mail.content.text.contains("is now alice"));
    assert_eq!(app.events.wait_for("username_changed").await["username"], "alice");
    let signed_in = login(&app, " ＡLICE ", PASSWORD).await.expect(200);
    assert!(app.is_live(&signed_in.token()).await && signed_in.json["user"]["username"] == "alice");
    assert!(!signed_in.text.contains("skeleton"));
    let wrong = login(&app, "alice", "a guess").await.fails(401, "invalid_credentials").text;
    for nobody in ["alicia", "\u{430}lice", "a1ice", ADA, "", "a\0b", &"é".repeat(9000)] {
        assert_eq!(login(&app, nobody, PASSWORD).await.expect(401).text, wrong);
    }

    choose(&app, &session, "alice").await.expect(200);
    assert!(app.mails().await.is_empty(), "nothing changed");
    app.delete("username").bearer(&session).await.expect(204);
    login(&app, "alice", PASSWORD).await.expect(401);
    assert_eq!(app.get("me").bearer(&session).await.json["username"], Value::Null);
    choose(&app, &app.sign_up(BOB).await, "alice").await.expect(200);
}

async fn no_two_users_get_names_that_look_alike(env: Env) {
    let (app, ada) = start(env, |config| config).await;
    let bob = app.sign_up(BOB).await;
    for (first, second) in
        [("alice", "ALICE"), ("coco", "\u{441}\u{43e}\u{441}\u{43e}"), ("rob", "r0b")]
    {
        choose(&app, &ada, first).await.expect(200);
        let taken = choose(&app, &bob, second).await.fails(409, "field_taken");
        assert_eq!(taken.json["detail"], "This username is already taken");
    }
    choose(&app, &bob, "röb").await.expect(200);
    let (one, other) =
        tokio::join!(choose(&app, &ada, "ape"), choose(&app, &bob, "\u{430}\u{440}\u{435}"));
    assert_eq!(one.status + other.status, 200 + 409);
}

async fn a_reserved_or_misleading_name_is_refused(env: Env) {
    let names = Usernames::new().reserve(["Acme"]);
    let app = env.build(|config| config, |parts| parts.plugin(names)).await;
    let session = app.sign_up(ADA).await;
    for name in [
        "admin",
        "Ad-Min",
        "adm1n",
        "r00t",
        "acme",
        "\u{430}dmin",
        "a@b.example",
        "ab",
        "<b>hi</b>",
    ] {
        assert_eq!(choose(&app, &session, name).await.bad_fields(), ["username"], "{name}");
    }
    let names = aura_axum::UsernameManager::of(app.auth.manager()).unwrap();
    let support = Username::parse("support").unwrap();
    let user = names.set(&app.user(ADA).await, Some(&support)).await.unwrap();
    assert_eq!(names.find(&support).await.unwrap(), Some(user));
    choose(&app, &session, "Support").await.expect(200);
}

async fn only_its_own_route_and_a_recent_sign_in_set_it(env: Env) {
    let (app, session) = start(env, |config| config).await;
    app.patch_me(json!({"username": "admin", "username_skeleton": "x"}))
        .bearer(&session)
        .await
        .expect(200);
    let body = json!({"name": "", "email": BOB, "password": PASSWORD, "username": "admin"});
    assert_eq!(app.post("register", body).await.expect(201).json["user"]["username"], Value::Null);
    app.wait(600);
    choose(&app, &session, "other").await.fails(403, "reauthentication_required");
    app.delete("username").bearer(&session).await.fails(403, "reauthentication_required");
    assert_eq!(app.user(ADA).await.get(USERNAME).unwrap().as_deref(), Some("alice"));
}

async fn both_ways_in_share_one_count_of_guesses(env: Env) {
    let (app, _) = start(env, limited).await;
    app.login(ADA, PASSWORD).from("192.0.2.9").await.expect(200);
    for (guess, from) in [("alice", "192.0.2.1"), ("ALICE", "192.0.2.2")] {
        login(&app, guess, "a guess").from(from).await.expect(401);
        app.login(ADA, "a guess").from(from).await.expect(401);
    }
    login(&app, "alice", PASSWORD).from("192.0.2.3").await.fails(429, "rate_limited");
    app.login(ADA, PASSWORD).from("192.0.2.3").await.fails(429, "rate_limited");
    // From where the owner has signed in before.
    login(&app, "alice", PASSWORD).from("192.0.2.9").await.expect(200);
}

async fn an_unknown_name_takes_the_same_steps_and_limits_as_a_known_one(env: Env) {
    let (app, _) = start(env, limited).await;
    app.mails().await;
    let mut seen = Vec::new();
    for name in ["alice", "nobody7"] {
        app.probe.calls();
        app.events.take();
        let mut statuses = vec![login(&app, name, "a guess").from("192.0.2.1").await.status];
        let calls = app.probe.calls();
        assert_eq!(app.events.take()[0]["email"], json!((name == "alice").then_some(ADA)));
        for _ in 0..4 {
            statuses
                .push(login(&app, &name.to_uppercase(), "a guess").from("192.0.2.1").await.status);
        }
        app.mails().await;
        seen.push((calls, statuses));
    }
    assert_eq!(seen[0], seen[1]);
    assert_eq!(seen[0].1, [401, 401, 401, 401, 429]);
}

async fn it_owes_the_second_factor_and_is_refused_to_a_disabled_user(env: Env) {
    let (app, session) = start(env, |config| config.totp(true)).await;
    let totp = Totp::turn_on(&app, &session).await.ok().unwrap();
    let first = login(&app, "alice", PASSWORD).await.fails(401, "two_factor_required");
    second_step(&app, &first, &totp.next_code(&app)).await.expect(200);
    app.auth.manager().disable_user(app.user(ADA).await.id).await.unwrap();
    login(&app, "alice", "a guess").await.fails(401, "invalid_credentials");
    login(&app, "alice", PASSWORD).await.fails(403, "user_disabled");
}
