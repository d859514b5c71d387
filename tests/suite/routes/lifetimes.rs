use aura_axum::Config;
use aura_tests::{Env, PASSWORD};
use serde_json::json;

use crate::{ADA, DAY};

aura_tests::everywhere![
    by_default_a_session_lasts_seven_days_and_checking_it_writes_nothing,
    an_idle_session_ends_and_a_used_one_still_ends_at_its_lifetime,
    renewal_slides_under_a_cap_and_refreshes_the_cookie_on_any_route,
    renewal_writes_at_most_once_per_interval,
    a_renewal_that_loses_a_race_with_logout_brings_nothing_back,
    an_unremembered_cookie_ends_with_the_browser_even_after_renewal,
    the_cap_on_sessions_drops_the_oldest,
];

aura_tests::on_both_adapters![a_renewed_cookie_does_not_undo_a_logout_in_the_same_request,];

aura_tests::on_each_database![
    an_idle_timeout_or_a_cap_applies_to_sessions_opened_before_it_was_set,
];

async fn by_default_a_session_lasts_seven_days_and_checking_it_writes_nothing(env: Env) {
    let app = env.with(|config| config.rate_limit(true)).await;
    app.clock.set("2040-01-01T00:00:00Z".parse().unwrap());
    let token = app.sign_up_verified(ADA).await;
    app.probe.calls();
    app.wait(7 * DAY - 1);
    assert!(app.is_live(&token).await);
    app.wait(1);
    assert!(!app.is_live(&token).await);
    assert_eq!(app.probe.calls(), ["resolve_session"; 2]);
}

async fn an_idle_session_ends_and_a_used_one_still_ends_at_its_lifetime(env: Env) {
    let app =
        env.with(|config| config.session_lifetime_seconds(3000).session_idle_seconds(1000)).await;
    let (idle, used) = (app.sign_up(ADA).await, app.sign_in(ADA).await);
    app.wait(999);
    assert!(app.is_live(&used).await);
    app.wait(1);
    assert!(!app.is_live(&idle).await);
    for (seconds, live) in [(900, true), (900, true), (199, true), (1, false)] {
        app.wait(seconds);
        assert_eq!(app.is_live(&used).await, live);
    }
}

async fn renewal_slides_under_a_cap_and_refreshes_the_cookie_on_any_route(env: Env) {
    let sliding = |config: aura_axum::Config| {
        config.session_lifetime_seconds(1000).session_max_lifetime_seconds(3000)
    };
    let app = env.with(|config| sliding(config).cookie_transport(true)).await;
    let token = app.sign_up(ADA).await;
    for (path, max_age) in [("/protected", 1000), ("/guarded/plain", 1000), ("me", 900)] {
        app.wait(700);
        let reply = app.get(path).cookie(&token).await.expect(200);
        let cookie = format!(
            "aura_token={token}; HttpOnly; SameSite=Lax; Secure; Path=/; Max-Age={max_age}"
        );
        assert_eq!(
            (reply.all("set-cookie"), reply.all("cache-control")),
            (vec![&*cookie], vec!["no-store"])
        );
    }
    app.wait(899);
    assert_eq!(app.get("/protected").cookie(&token).await.expect(200).header("set-cookie"), None);
    app.wait(1);
    app.get("/protected").cookie(&token).await.expect(401);
}

async fn renewal_writes_at_most_once_per_interval(env: Env) {
    let app = env
        .with(|config| config.session_idle_seconds(DAY).session_renew_interval_seconds(60))
        .await;
    let token = app.sign_up_verified(ADA).await;
    for (seconds, writes) in [(59, 0), (1, 1), (0, 0), (59, 0), (1, 1)] {
        app.wait(seconds);
        app.probe.calls();
        assert!(app.is_live(&token).await);
        assert_eq!(app.probe.calls().len(), 1 + writes);
    }
}

async fn a_renewal_that_loses_a_race_with_logout_brings_nothing_back(env: Env) {
    let app = env.with(|config| config.session_idle_seconds(DAY)).await;
    let token = app.sign_up(ADA).await;
    app.wait(3600);
    let paused = app.probe.pause("renew_session");
    let loading = tokio::spawn(app.get("/protected").bearer(&token).into_future());
    let resume = paused.await.unwrap();
    app.request("POST", "logout").bearer(&token).await.expect(200);
    drop(resume);
    loading.await.unwrap();
    assert_eq!(app.db.count("sessions").await, 0);
}

async fn a_renewed_cookie_does_not_undo_a_logout_in_the_same_request(env: Env) {
    let app = env.with(|config| config.session_idle_seconds(DAY).cookie_transport(true)).await;
    let token = app.sign_up(ADA).await;
    app.wait(3600);
    let reply = app.request("POST", "/own-logout").cookie(&token).await.expect(200);
    assert_eq!(
        reply.all("set-cookie"),
        ["aura_token=; HttpOnly; SameSite=Lax; Secure; Path=/; Max-Age=0"]
    );
}

async fn an_idle_timeout_or_a_cap_applies_to_sessions_opened_before_it_was_set(env: Env) {
    let limits: [fn(Config) -> Config; 3] = [
        |config| config.session_idle_seconds(600),
        |config| config.session_lifetime_seconds(600).session_idle_seconds(600),
        |config| config.session_lifetime_seconds(600).session_max_lifetime_seconds(600),
    ];
    for limit in limits {
        let app = env.app().await;
        let token = app.sign_up(ADA).await;
        let app = env.reopen(app.db, limit, |parts| parts).await;
        assert!(app.is_live(&token).await);
        app.wait(600);
        assert!(!app.is_live(&token).await);
        assert_eq!(app.auth.manager().list_sessions(app.user(ADA).await.id).await.unwrap(), []);
    }
}

async fn an_unremembered_cookie_ends_with_the_browser_even_after_renewal(env: Env) {
    let app = env.with(|config| config.session_idle_seconds(DAY).cookie_transport(true)).await;
    app.sign_up(ADA).await;
    let login =
        app.post("login", json!({"email": ADA, "password": PASSWORD, "remember": false})).await;
    app.wait(3600);
    let renewal = app.get("/protected").cookie(&login.token()).await;
    let again =
        app.post("reauthenticate", json!({"password": PASSWORD})).cookie(&login.token()).await;
    for reply in [login, renewal, again] {
        assert!(reply.header("set-cookie").unwrap().ends_with("Path=/"), "{reply:?}");
    }
}

async fn the_cap_on_sessions_drops_the_oldest(env: Env) {
    let app = env.with(|config| config.max_sessions_per_user(2)).await;
    let tokens = [app.sign_up(ADA).await, app.sign_in(ADA).await, app.sign_in(ADA).await];
    for (token, live) in tokens.iter().zip([false, true, true]) {
        assert_eq!(app.is_live(token).await, live);
    }
}
