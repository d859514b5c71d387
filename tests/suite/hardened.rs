//! What `Config::hardened` adds, by the rows of docs/asvs.md.

use aura_axum::Config;
use aura_tests::{App, Env, PASSWORD};
use serde_json::json;

use crate::ADA;
use crate::breach::{LEAKED, RangeService};
use crate::devices::{Totp, second_step};
use crate::mock_provider::{Vouching, come_back, depart};

aura_tests::on_both_adapters![
    hardened_refuses_a_breached_password_and_hides_the_token_in_a_host_cookie,
    hardened_recovery_codes_have_120_bits_and_totp_codes_30_seconds,
    hardened_sessions_end_when_idle_and_end_others_only_when_fresh,
    hardened_sessions_from_a_provider_end_so_that_it_is_asked_again,
];

async fn start(env: Env, settings: impl FnOnce(Config) -> Config) -> (App, RangeService) {
    let service = RangeService::start().await;
    let settings = |config: Config| {
        let config = config.totp(true).oauth_return_urls(["https://app.test/"]);
        settings(config).breach_check_url(service.url("range")).hardened()
    };
    (env.build(settings, |parts| parts.provider(Vouching::default())).await, service)
}

async fn hardened_refuses_a_breached_password_and_hides_the_token_in_a_host_cookie(env: Env) {
    let (app, _service) =
        start(env, |config| config.cookie_transport(true).cookie_secure(false)).await;
    app.register_with(ADA, LEAKED).await.fails(400, "weak_password");
    let reply = app.register(ADA).await.expect(201);
    let cookie = reply.header("set-cookie").unwrap();
    assert!(
        cookie.starts_with("__Host-aura_token=")
            && cookie.contains("Secure")
            && cookie.contains("HttpOnly")
    );
    assert!(reply.json["session"].get("token").is_none());
}

async fn hardened_recovery_codes_have_120_bits_and_totp_codes_30_seconds(env: Env) {
    let (app, _service) = start(env, |config| config).await;
    let totp = Totp::turn_on(&app, &app.sign_up(ADA).await).await.unwrap();
    assert!(totp.recovery.iter().all(|code| code.replace('-', "").len() * 5 == 120));
    app.wait(90);
    let first = app.login(ADA, PASSWORD).await;
    for (seconds, status) in [(-30, 400), (30, 400), (0, 200)] {
        second_step(&app, &first, &totp.code_at(&app, seconds)).await.expect(status);
    }
    second_step(&app, &app.login(ADA, PASSWORD).await, &totp.recovery[0]).await.expect(200);
}

async fn hardened_sessions_end_when_idle_and_end_others_only_when_fresh(env: Env) {
    let (app, _service) = start(env, |config| config).await;
    let sessions = [app.sign_up(ADA).await, app.sign_in(ADA).await, app.sign_in(ADA).await];
    let path = format!("sessions/{}", app.get("/session").bearer(&sessions[1]).await.text);
    app.wait(600);
    for path in ["sessions", &path] {
        app.delete(path).bearer(&sessions[0]).await.fails(403, "reauthentication_required");
    }
    app.delete(&path).bearer(&sessions[1]).await.expect(204);
    let fresh = app
        .post("reauthenticate", json!({"password": PASSWORD}))
        .bearer(&sessions[0])
        .await
        .token();
    app.delete("sessions").bearer(&fresh).await.expect(204);
    assert!(!app.is_live(&sessions[2]).await);
    app.wait(3600);
    assert!(!app.is_live(&fresh).await);
}

async fn hardened_sessions_from_a_provider_end_so_that_it_is_asked_again(env: Env) {
    let (app, _service) = start(env, |config| config).await;
    let exchange =
        async || app.post("oauth/exchange", come_back(&app, depart(&app).await, ADA).await).await;
    let (session, by_password) = (exchange().await.token(), app.sign_up("bob@example.com").await);
    for half_hours in 1..=16 {
        app.wait(1800);
        assert_eq!(
            [app.is_live(&session).await, app.is_live(&by_password).await],
            [half_hours < 16, true]
        );
    }

    // Codes alone do not put the end off.
    let mut session = exchange().await.token();
    let totp = Totp::turn_on(&app, &session).await.unwrap();
    for half_hours in 1..=16 {
        app.wait(1770);
        let reply = app
            .post("reauthenticate", json!({"code": totp.next_code(&app)}))
            .bearer(&session)
            .await;
        if reply.status != 200 {
            return assert!(half_hours > 1 && reply.status == 401);
        }
        session = reply.token();
    }
    panic!("the session outlived `provider_session_lifetime_seconds`");
}
