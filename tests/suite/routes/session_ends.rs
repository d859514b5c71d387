//! Every way that a session ends is an event, and can be waited for.

use std::time::Duration;

use aura_axum::{Authenticated, Config, Result, SessionToken};
use aura_tests::{App, Env, PASSWORD, TestDb};
use futures_util::FutureExt;
use serde_json::{Value, json};
use tokio::task::JoinHandle;

use crate::{ADA, BOB, DAY, NEW_PASSWORD};

aura_tests::on_each_database![each_way_is_an_event_and_ends_the_wait_at_once];
aura_tests::on_both_adapters![
    the_wait_ends_when_another_instance_the_clock_or_storage_ends_it,
    past_a_hundred_sessions_one_event_stands_for_the_rest,
];

async fn current(app: &App, token: &str) -> Authenticated {
    app.auth.manager().resolve(&SessionToken::parse(token).unwrap()).await.unwrap().unwrap()
}

/// Returns once the wait has begun.
async fn watch(app: &App, token: &str) -> JoinHandle<Result<()>> {
    let wait = app.auth.manager().until_session_ends(&current(app, token).await);
    let has_looked = app.probe.pause("resolve_session");
    let task = tokio::spawn(wait);
    drop(has_looked.await);
    task
}

async fn ended(task: JoinHandle<Result<()>>) -> Result<()> {
    tokio::time::timeout(Duration::from_secs(30), task).await.expect("the wait went on").unwrap()
}

async fn each_way_is_an_event_and_ends_the_wait_at_once(env: Env) {
    let settings = |config: Config| config.session_watch_seconds(3600).max_sessions_per_user(2);
    let app = env.with(settings).await;
    let (manager, bystander) = (app.auth.manager(), app.sign_up(BOB).await);
    let mut unmoved = watch(&app, &bystander).await;
    for (way, name, reason) in [
        ("logout", "signed_out", None),
        ("revoke", "session_revoked", None),
        ("others", "sessions_revoked", None),
        ("reauthenticate", "reauthenticated", None),
        ("replace", "session_ended", Some("replaced")),
        ("limit", "session_ended", Some("session_limit")),
        ("password", "session_ended", Some("credentials_changed")),
        ("recover", "session_ended", Some("credentials_changed")),
        ("disable", "session_ended", Some("user_disabled")),
        ("delete", "session_ended", Some("user_deleted")),
    ] {
        let email = &format!("{way}@example.com");
        let token = app.sign_up(email).await;
        app.wait(1);
        let (other, Authenticated { user, session, .. }) =
            (app.sign_in(email).await, current(&app, &token).await);
        let waiting = watch(&app, &token).await;
        app.wait(1);
        app.events.take();
        match way {
            "logout" => drop(app.request("POST", "logout").bearer(&token).await),
            "revoke" => manager.revoke_session(user.id, session.id).await.unwrap(),
            "others" => drop(app.delete("sessions").bearer(&other).await),
            "reauthenticate" => {
                drop(app.post(way, json!({"password": PASSWORD})).bearer(&token).await)
            }
            "replace" => drop(app.register("new@example.com").bearer(&token).await),
            "limit" => drop(app.sign_in(email).await),
            "password" => drop(app.change_password(PASSWORD, NEW_PASSWORD).bearer(&other).await),
            "recover" => drop(manager.recover_account(user.id, None).await),
            "disable" => drop(manager.disable_user(user.id).await),
            _ => manager.delete_user(user.id).await.unwrap(),
        }
        ended(waiting).await.unwrap();
        let mut events = app.events.take();
        events.retain(|event| event["event"] == name && event["user_id"] == json!(user.id));
        assert_eq!(
            events.len(),
            if matches!(way, "recover" | "disable" | "delete") { 2 } else { 1 },
            "{way}"
        );
        let event = events.pop().unwrap();
        let named = event.get("previous_session_id").or(event.get("session_id"));
        assert_eq!(
            (named, &event["reason"]),
            ((way != "others").then_some(&json!(session.id)), &json!(reason))
        );
    }
    assert!((&mut unmoved).now_or_never().is_none());
    manager.revoke_all_sessions().await.unwrap();
    ended(unmoved).await.unwrap();
}

async fn the_wait_ends_when_another_instance_the_clock_or_storage_ends_it(env: Env) {
    let app = env.with(|config| config.session_watch_seconds(1).session_idle_seconds(DAY)).await;
    let elsewhere =
        env.reopen(TestDb::at(app.db.url.clone()), |config| config, |parts| parts).await;
    let token = app.sign_up(ADA).await;
    let waiting = watch(&app, &token).await;
    elsewhere.request("POST", "logout").bearer(&token).await.expect(200);
    ended(waiting).await.unwrap();

    let waiting = watch(&app, &app.sign_in(ADA).await).await;
    app.probe.fail(true);
    assert_eq!(ended(waiting).await.unwrap_err().code(), "storage_unavailable");
    app.probe.fail(false);

    let token = app.sign_in(ADA).await;
    let wait = app.auth.manager().until_session_ends(&current(&app, &token).await);
    app.wait(DAY - 1);
    let has_looked = app.probe.pause("resolve_session");
    let waiting = tokio::spawn(wait);
    drop(has_looked.await);
    // The second look, by which the first would have renewed the session.
    drop(app.probe.pause("resolve_session").await);
    app.wait(1);
    ended(waiting).await.unwrap();
    app.auth.manager().sweep().await.unwrap();
    assert_eq!(app.events.wait_for("sessions_expired").await["count"], 2);
}

async fn past_a_hundred_sessions_one_event_stands_for_the_rest(env: Env) {
    let app = env.with(|config| config.database_url("sqlite::memory:")).await;
    app.sign_up(ADA).await;
    let (manager, user) = (app.auth.manager(), app.user(ADA).await);
    for _ in 0..110 {
        manager.open_session(user.clone(), "test", Default::default()).await.unwrap();
    }
    app.events.take();
    manager.disable_user(user.id).await.unwrap();
    let events = app.events.take();
    assert_eq!((events.len(), &events[101]["session_id"]), (1 + 100 + 1, &Value::Null));
}
