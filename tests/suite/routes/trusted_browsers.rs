use aura_axum::{AuraAuth, Config, MailKind};
use aura_tests::{App, Env, PASSWORD, TestDb};
use serde_json::json;

use crate::devices::{Totp, second_step, trust_cookie};
use crate::{ADA, BOB, DAY, NEW_PASSWORD};

aura_tests::on_both_adapters![
    it_is_off_unless_the_app_allows_it,
    it_skips_the_code_for_its_user_alone_and_guards_no_change,
    it_ends_in_time_and_sooner_if_the_setting_is_lowered,
    it_is_ended_by_a_reset_a_change_of_password_and_a_recovery,
];
aura_tests::on_each_database![a_user_lists_twenty_at_most_and_revokes_only_their_own];

fn both(config: Config) -> Config {
    config.totp(true).cookie_transport(true).bearer_transport(true)
}

fn trusting(config: Config) -> Config {
    both(config).trusted_browser_lifetime_seconds(30 * DAY)
}

async fn user_with_totp(app: &App, email: &str) -> Totp {
    Totp::turn_on(app, &app.sign_up_verified(email).await).await.unwrap()
}

/// Signs in with both factors in a browser that has `cookie`, and gives its new one and the session.
async fn trust(app: &App, email: &str, totp: &Totp, cookie: &str) -> (String, String) {
    let first = app.login(email, PASSWORD).await;
    let body = json!({"challenge": first.json["challenge"], "code": totp.next_code(app), "trust_browser": true});
    let second = app.post("two-factor/verify", body).header("cookie", cookie);
    let reply = second.header("user-agent", "🦊".repeat(600)).await.expect(200);
    (trust_cookie(&reply).unwrap_or_default(), reply.token())
}

async fn is_asked(app: &App, email: &str, password: &str, cookie: &str) -> bool {
    let reply = app.login(email, password).header("cookie", cookie).await;
    assert!(reply.status == 200 || reply.json["code"] == "two_factor_required", "{reply:?}");
    reply.status != 200
}

async fn it_is_off_unless_the_app_allows_it(env: Env) {
    let app = env.with(both).await;
    let (cookie, session) = trust(&app, ADA, &user_with_totp(&app, ADA).await, "").await;
    assert_eq!(cookie, "");
    app.get("trusted-browsers").bearer(&session).await.expect(404);
    for config in [
        trusting(aura_testkit::config()).totp(false),
        both(aura_testkit::config()).trusted_browser_lifetime_seconds(91 * DAY),
    ] {
        assert!(
            AuraAuth::new(config)
                .await
                .unwrap_err()
                .to_string()
                .contains("trusted_browser_lifetime_seconds")
        );
    }
}

async fn it_skips_the_code_for_its_user_alone_and_guards_no_change(env: Env) {
    let app = env.with(trusting).await;
    let (adas, bobs) = (user_with_totp(&app, ADA).await, user_with_totp(&app, BOB).await);
    let unasked = second_step(&app, &app.login(ADA, PASSWORD).await, &adas.next_code(&app)).await;
    assert_eq!(trust_cookie(&unasked.expect(200)), None);
    app.mails().await;
    let (cookie, _) = trust(&app, ADA, &adas, "").await;
    let notice = app.mail().await;
    assert!(
        notice.kind == MailKind::SignInMethodsChanged
            && notice.content.text.contains("now trusted")
    );
    assert!(
        !is_asked(&app, ADA, PASSWORD, &cookie).await
            && is_asked(&app, BOB, PASSWORD, &cookie).await
    );
    app.login(ADA, "a guess").header("cookie", &cookie).await.fails(401, "invalid_credentials");

    let session = app.login(ADA, PASSWORD).header("cookie", &cookie).await.token();
    app.delete("totp").bearer(&session).await.fails(403, "second_factor_missing");

    let (shared, _) = trust(&app, BOB, &bobs, &cookie).await;
    assert!(
        !is_asked(&app, ADA, PASSWORD, &shared).await
            && !is_asked(&app, BOB, PASSWORD, &shared).await
    );
    assert!(is_asked(&app, BOB, PASSWORD, &cookie).await);
}

async fn it_ends_in_time_and_sooner_if_the_setting_is_lowered(env: Env) {
    let app = env.with(trusting).await;
    let (cookie, _) = trust(&app, ADA, &user_with_totp(&app, ADA).await, "").await;
    for (seconds, asked) in [(None, true), (Some(DAY), true), (Some(90 * DAY), false)] {
        let settings = |config| both(config).trusted_browser_lifetime_seconds(seconds);
        let later = env.reopen(TestDb::at(app.db.url.clone()), settings, |parts| parts).await;
        later.wait(2 * DAY);
        assert_eq!(is_asked(&later, ADA, PASSWORD, &cookie).await, asked);
        later.wait(29 * DAY);
        assert!(is_asked(&later, ADA, PASSWORD, &cookie).await);
    }
}

async fn it_is_ended_by_a_reset_a_change_of_password_and_a_recovery(env: Env) {
    let app = env.with(trusting).await;
    let totp = user_with_totp(&app, ADA).await;
    let (cookie, session) = trust(&app, ADA, &totp, "").await;
    app.change_password(PASSWORD, NEW_PASSWORD).bearer(&session).await.expect(200);
    assert!(is_asked(&app, ADA, NEW_PASSWORD, &cookie).await);

    let reset = async || {
        app.reset(&app.mailed_token("password/forgot", ADA).await, PASSWORD).await.expect(200)
    };
    reset().await;
    let (cookie, _) = trust(&app, ADA, &totp, "").await;
    reset().await;
    assert!(is_asked(&app, ADA, PASSWORD, &cookie).await);

    let (cookie, _) = trust(&app, ADA, &totp, "").await;
    app.auth.manager().recover_account(app.user(ADA).await.id, None).await.unwrap();
    reset().await;
    Totp::turn_on(&app, &app.sign_in(ADA).await).await.unwrap();
    assert!(is_asked(&app, ADA, PASSWORD, &cookie).await);
}

async fn a_user_lists_twenty_at_most_and_revokes_only_their_own(env: Env) {
    let app = env.with(trusting).await;
    let (totp, bobs) = (user_with_totp(&app, ADA).await, app.sign_up(BOB).await);
    let (oldest, _) = trust(&app, ADA, &totp, "").await;
    for _ in 0..19 {
        trust(&app, ADA, &totp, "").await;
    }
    let (newest, session) = trust(&app, ADA, &totp, "").await;
    let listed = app.get("trusted-browsers").bearer(&session).await.expect(200).json;
    assert!(listed.as_array().unwrap().len() == 20 && is_asked(&app, ADA, PASSWORD, &oldest).await);
    let revoke = app.delete(&format!("trusted-browsers/{}", listed[0]["id"].as_str().unwrap()));
    for (by, asked) in [(&bobs, false), (&session, true), (&session, true)] {
        revoke.clone().bearer(by).await.expect(204);
        assert_eq!(is_asked(&app, ADA, PASSWORD, &newest).await, asked);
    }
    assert_eq!(
        app.events.names().iter().filter(|name| *name == "browser_trust_revoked").count(),
        1
    );
}
