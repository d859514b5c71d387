use aura_axum::admin::AdminManager;
use aura_axum::chrono::{SecondsFormat, TimeDelta};
use aura_axum::{Clock, Config, PluginEvent};
use aura_tests::{Env, PASSWORD, TestDb, admin};
use serde_json::json;

use super::{Office, each, items};
use crate::devices::{Totp, second_step};
use crate::plugins::{all, ask_for_key};
use crate::{ADA, BOB, DAY, NEW_PASSWORD};

aura_tests::everywhere![it_says_who_did_what_to_whom_when_and_from_where];

aura_tests::on_each_database![
    it_is_filtered_and_paged,
    old_events_are_hidden_and_then_swept,
    a_deleted_users_events_stay_until_they_are_anonymized,
];

aura_tests::on_both_adapters![
    a_flood_is_cut_off_and_says_so,
    a_flood_of_guesses_hides_no_wrong_code,
    an_export_keeps_text_as_text
];

fn behind_a_proxy(config: Config) -> Config {
    config.trusted_proxies(["127.0.0.1"])
}

async fn it_says_who_did_what_to_whom_when_and_from_where(env: Env) {
    let office = Office::of(env.build(behind_a_proxy, all).await).await;
    let Office { ada, bob, .. } = &office;
    office
        .login(BOB, "a wrong guess")
        .from("203.0.113.9")
        .header("user-agent", "Guesser")
        .await
        .expect(401);
    office.login("my-password@1.example", PASSWORD).await.expect(401);
    let key = ask_for_key(&office, &bob.token).await.expect(201).json;
    let link = office.mailed_token("password/forgot", BOB).await;
    office.reset(&link, NEW_PASSWORD).await.expect(200);
    office
        .on(ada, "POST", bob, "/disable")
        .json(json!({"reason": "Fraud"}))
        .from("198.51.100.1")
        .await
        .expect(200);
    office.on(ada, "POST", bob, "/enable").await.expect(200);

    let log = office.log(&format!("user_id={}", bob.id)).await;
    let names = "user_enabled user_disabled password_reset password_reset_requested api_key_created sign_in_failed signed_in signed_up";
    assert_eq!(each(&log, "event").join(" "), names);
    let failure = json!({
        "id": log[5]["id"], "at": log[5]["at"], "event": "sign_in_failed", "user_id": bob.id, "email": BOB,
        "actor_id": null, "actor_email": null, "impersonated": false, "ip_address": "203.0.113.9",
        "user_agent": "Guesser", "details": {"method": "password", "reason": "invalid_credentials"},
    });
    assert_eq!(log[5], failure);
    let disabled = ["actor_email", "ip_address", "details"].map(|key| log[1][key].clone());
    assert_eq!(disabled, [json!(ADA), json!("198.51.100.1"), json!({"reason": "Fraud"})]);
    assert_eq!(log[4]["details"]["key_id"], key["id"]);
    let whole = json!(office.log("").await).to_string();
    for secret in [
        PASSWORD,
        NEW_PASSWORD,
        "wrong guess",
        "my-password",
        &link,
        &bob.token,
        key["key"].as_str().unwrap(),
    ] {
        assert!(!whole.contains(secret), "{secret}");
    }

    let session = office.login(BOB, NEW_PASSWORD).await.token();
    let own = items(office.get(&format!("events?user_id={}", ada.id)).bearer(&session)).await;
    assert_eq!((each(&own, "email"), &own[6]), (vec![BOB; 9], &failure));
    assert!(["Fraud", "198.51.100.1", ADA].iter().all(|it| !json!(own).to_string().contains(it)));
}

async fn it_is_filtered_and_paged(env: Env) {
    let office = Office::with(env, behind_a_proxy, admin()).await;
    let mut times = Vec::new();
    for address in ["203.0.113.1", "2001:db8::1", "203.0.113.1", "203.0.113.2"] {
        office.wait(60);
        times.push(
            (office.clock.now() - TimeDelta::seconds(1))
                .to_rfc3339_opts(SecondsFormat::Micros, true),
        );
        office.login(BOB, PASSWORD).from(address).await.expect(200);
    }
    for (query, found) in [
        ("ip_address=2001:DB8:0::1".into(), &["2001:db8::1"][..]),
        ("ip_address=::ffff:203.0.113.1&event=signed_in".into(), &["203.0.113.1"; 2]),
        (format!("since={}", times[2]), &["203.0.113.2", "203.0.113.1"]),
        (format!("since={}&until={}", times[1], times[2]), &["2001:db8::1"]),
        (format!("since={}&user_id={}", times[0], office.ada.id), &[]),
        ("until=0001-01-01T00:00:00Z".into(), &[]),
        ("since=9999-01-01T00:00:00Z&event=Signed_In".into(), &[]),
    ] {
        assert_eq!(each(&office.log(&query).await, "ip_address"), found, "{query}");
    }
    let page = |rest: &str| {
        office
            .get(&format!("admin/events?limit=3&since={}{rest}", times[0]))
            .bearer(&office.ada.token)
    };
    let last =
        page(&format!("&after={}", page("").await.json["next"].as_str().unwrap())).await.json;
    assert_eq!((last["items"].as_array().unwrap().len(), &last["next"]), (1, &json!(null)));
}

async fn old_events_are_hidden_and_then_swept(env: Env) {
    let office = Office::open(env).await;
    let (manager, bob) = (office.auth.manager(), office.user(BOB).await);
    for _ in 0..260 {
        manager.report(PluginEvent::new("noted"), &bob).await;
    }
    let shorter = admin().retention_days(2);
    let later =
        env.reopen(TestDb::at(office.db.url.clone()), |it| it, |it| it.plugin(shorter)).await;
    later.wait(2 * DAY - 60);
    let log = later.get("admin/events").bearer(&later.sign_in(ADA).await);
    assert_eq!(
        (later.auth.manager().sweep().await.unwrap().records, items(log.clone()).await.len()),
        (0, 50)
    );
    later.wait(3600);
    assert_eq!(
        (each(&items(log.clone()).await, "event"), &log.await.json["next"]),
        (vec!["signed_in"], &json!(null))
    );
    assert_eq!(later.auth.manager().sweep().await.unwrap().records, 265);
    assert_eq!(later.db.count("admin_events").await, 1);
}

async fn a_deleted_users_events_stay_until_they_are_anonymized(env: Env) {
    let office = Office::open(env).await;
    let (console, Office { ada, bob, .. }) =
        (AdminManager::of(office.auth.manager()).unwrap(), &office);
    office.on(ada, "PUT", bob, "/roles/admin").await.expect(204);
    office.on(bob, "PUT", ada, "/roles/editor").await.expect(204);
    assert_eq!(console.anonymize_events(bob.id).await.unwrap_err().code(), "refused");
    office.delete("me").bearer(&bob.token).await.expect(204);
    let his = format!("user_id={}", bob.id);
    assert_eq!(each(&office.log(&his).await, "email"), [BOB; 4]);

    console.anonymize_events(bob.id).await.unwrap();
    assert!(!json!(office.log("").await).to_string().contains(BOB));
    assert_eq!(each(&office.log(&his).await, "ip_address"), ["-", "-", "127.0.0.1", "-", "-"]);
    let by_him = office.log(&format!("actor_id={}", bob.id)).await;
    assert_eq!((each(&by_him, "email"), each(&by_him, "ip_address")), (vec![ADA], vec!["-"]));
}

async fn a_flood_is_cut_off_and_says_so(env: Env) {
    let office = Office::with(env, behind_a_proxy, admin().max_logged_failures_per_hour(40)).await;
    // To the start of an hour, which is what the limit counts in.
    office.wait(3600 - office.clock.now().timestamp() as u64 % 3600);
    let flood = async || {
        for n in 0..60 {
            let guess =
                office.spend("email/verify", &"A".repeat(43)).from(&format!("203.0.113.{n}"));
            guess.header("user-agent", "é".repeat(500)).await.expect(400);
        }
    };
    flood().await;
    let recorded = office.log("event=token_rejected&limit=100").await;
    assert_eq!((recorded.len(), each(&recorded, "user_agent")[0].len()), (20, 256));
    assert_eq!(
        office.log("event=events_dropped").await[0]["details"],
        json!({"at_least": 10, "last": "token_rejected"})
    );
    office.login(BOB, "a wrong guess").from("203.0.113.1").await.expect(401);
    office.sign_in(BOB).await;
    assert_eq!(each(&office.log("limit=2").await, "event"), ["signed_in", "sign_in_failed"]);
    office.wait(3600);
    flood().await;
    assert_eq!(office.db.count("admin_events WHERE event = 'token_rejected'").await, 40);
}

async fn a_flood_of_guesses_hides_no_wrong_code(env: Env) {
    let settings = |it| behind_a_proxy(it).totp(true);
    let office = Office::with(env, settings, admin().max_logged_failures_per_hour(10)).await;
    let totp = Totp::turn_on(&office, &office.bob.token).await.unwrap();
    office.wait(3600 - office.clock.now().timestamp() as u64 % 3600);
    for n in 0..8 {
        let guess = office.login(&format!("{n}@example.com"), "a wrong guess");
        guess.from(&format!("203.0.113.{n}")).await.expect(401);
    }
    let first = office.login(BOB, PASSWORD).await;
    second_step(&office, &first, &totp.code_at(&office, 3000)).await.fails(400, "invalid_code");
    let failures = office.log("event=sign_in_failed").await;
    assert_eq!(each(&failures, "email"), [BOB, "-", "-", "-", "-", "-"]);
}

async fn an_export_keeps_text_as_text(env: Env) {
    let office = Office::open(env).await;
    let (manager, Office { ada, bob, .. }) = (office.auth.manager(), &office);
    let email = "=1+1@example.com";
    office.register(email).header("user-agent", "@SUM(A1),\"x\";-2").await.expect(201);
    office.on(ada, "POST", bob, "/disable").json(json!({"reason": "a\r\n=b"})).await.expect(200);
    manager
        .report(PluginEvent::new("long").with("text", "a".repeat(5000)), &office.user(BOB).await)
        .await;

    let export = |query: &str| office.get(&format!("admin/events.csv{query}")).bearer(&ada.token);
    let file = export("").await.expect(200);
    assert_eq!(file.header("content-disposition"), Some("attachment; filename=\"events.csv\""));
    let rows = Vec::from_iter(
        csv::Reader::from_reader(file.text.as_bytes()).records().map(Result::unwrap),
    );
    assert_eq!([&rows[0][10], &rows[1][10]], [r#"{"truncated":true}"#, r#"{"reason":"a\r\n=b"}"#]);
    assert_eq!([&rows[2][4], &rows[2][9]], ["'=1+1@example.com", "'@SUM(A1),\"x\";'-2"]);
    let recorded = &office.log("limit=1").await[0];
    assert_eq!(
        (&recorded["details"]["count"], &recorded["actor_email"]),
        (&json!(rows.len()), &json!(ADA))
    );

    office
        .db
        .execute(
            "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10001) \
         INSERT INTO admin_events (id, at, event, impersonated) \
         SELECT CAST(substr(e.id, 1, 6) || printf('%010d', i) AS BLOB), e.at, 'many', 0 \
         FROM n, (SELECT * FROM admin_events LIMIT 1) e",
        )
        .await;
    let first = export("?event=many").await.expect(200);
    let next = first
        .header("link")
        .unwrap()
        .strip_prefix('<')
        .unwrap()
        .strip_suffix(">; rel=\"next\"")
        .unwrap();
    let second = export(next).await.expect(200);
    assert_eq!(
        (first.text.lines().count(), second.text.lines().count(), second.header("link")),
        (10_001, 2, None)
    );
}
