use std::collections::HashSet;

use aura_axum::{Account, Clock};
use aura_tests::{App, Env, PASSWORD, Request};
use serde_json::json;

use crate::{ADA, BOB, NEW_PASSWORD};

aura_tests::on_both_adapters![
    a_link_issued_before_sign_up_is_voided_by_a_new_password,
    codes_for_one_address_at_one_moment_vary_in_every_digit,
];

aura_tests::everywhere![
    a_link_or_code_signs_in_once_within_ten_minutes,
    a_code_allows_five_guesses_and_is_bound_to_its_address,
    they_create_a_verified_user_only_when_allowed_to,
    proving_the_mailbox_removes_whoever_registered_it_first,
    a_link_issued_before_the_address_was_registered_still_evicts_the_squatter,
    a_disabled_user_gets_no_mail_and_no_session,
];

const METHODS: [&str; 2] = ["magic-link", "email-code"];

async fn start(env: Env, sign_up: bool) -> App {
    env.with(|config| config.magic_link(true).email_code(true).passwordless_sign_up(sign_up)).await
}

fn enter_code(app: &App, email: &str, code: &str) -> Request {
    app.post("email-code/verify", json!({"email": email, "code": code}))
}

/// Asks for a link or a code, and returns the request that spends it.
async fn invite(app: &App, method: &str, email: &str) -> Request {
    let mail = app.request_mail(method, email).await;
    match mail.token() {
        Some(token) => app.spend("magic-link/verify", token),
        None => enter_code(app, email, mail.code().unwrap()),
    }
}

async fn codes_for_one_address_at_one_moment_vary_in_every_digit(env: Env) {
    let app = start(env, true).await;
    let mut digits = vec![HashSet::new(); 6];
    for _ in 0..40 {
        let mail = app.request_mail("email-code", ADA).await;
        for (place, digit) in mail.code().unwrap().chars().enumerate() {
            digits[place].insert(digit);
        }
    }
    assert!(digits.iter().all(|seen| seen.len() >= 5), "{digits:?}");
}

async fn a_link_or_code_signs_in_once_within_ten_minutes(env: Env) {
    let app = start(env, false).await;
    app.sign_up_verified(ADA).await;
    for method in METHODS {
        let late = invite(&app, method, ADA).await;
        app.wait(600);
        late.await.fails(400, "invalid_token");
        let timely = invite(&app, method, ADA).await;
        app.wait(599);
        assert!(app.is_live(&timely.clone().await.expect(200).token()).await);
        timely.await.fails(400, "invalid_token");
        assert_eq!(
            invite(&app, method, ADA).await.race(20).await,
            [[200].as_slice(), &[400; 19]].concat()
        );
    }
    app.sign_in(ADA).await;
}

async fn a_code_allows_five_guesses_and_is_bound_to_its_address(env: Env) {
    let app = start(env, false).await;
    app.sign_up_verified(ADA).await;
    app.sign_up_verified(BOB).await;
    for (guesses, status) in [(4, 200), (5, 400)] {
        let code = app.request_mail("email-code", ADA).await.code().unwrap().to_owned();
        enter_code(&app, BOB, &code).await.expect(400);
        assert_eq!(enter_code(&app, ADA, "wrong").race(guesses).await, vec![400; guesses]);
        enter_code(&app, ADA, &format!(" {} {}", &code[..3], &code[3..])).await.expect(status);
    }
}

async fn they_create_a_verified_user_only_when_allowed_to(env: Env) {
    let (closed, open) = (start(env, false).await, start(env, true).await);
    for (method, email) in METHODS.into_iter().zip([ADA, BOB]) {
        closed.post(method, json!({"email": email})).await.expect(202);
        let spend = invite(&open, method, email).await;
        assert_eq!(open.db.count(&format!("users WHERE email = '{email}'")).await, 0);
        let user = &spend.await.expect(200).json["user"];
        assert_eq!(json!([user["email"], user["email_verified"]]), json!([email, true]));
    }
    assert!(closed.mails().await.is_empty());
    assert_eq!(closed.db.count("users").await, 0);
}

async fn proving_the_mailbox_removes_whoever_registered_it_first(env: Env) {
    let app = start(env, false).await;
    for method in ["magic-link", "email-code", "password/forgot"] {
        let email = format!("{method}@example.com");
        let (squatter, id) = (app.sign_up(&email).await, app.user(&email).await.id);
        let linked = Account::new(id, "other", method, app.clock.now());
        app.auth.manager().backend().create_account(&linked, 0).await.unwrap();
        match method {
            "password/forgot" => app.reset(&app.mailed_token(method, &email).await, NEW_PASSWORD),
            _ => invite(&app, method, &email).await,
        }
        .await
        .expect(200);
        assert!(!app.is_live(&squatter).await && app.user(&email).await.email_verified);
        app.login(&email, PASSWORD).await.expect(401);
        assert_eq!(app.db.count("accounts WHERE provider_id = 'other'").await, 0);
    }
}

async fn a_link_issued_before_the_address_was_registered_still_evicts_the_squatter(env: Env) {
    let app = start(env, true).await;
    let spend = invite(&app, "magic-link", ADA).await;
    let squatter = app.sign_up(ADA).await;
    spend.await.expect(200);
    assert!(!app.is_live(&squatter).await);
    app.login(ADA, PASSWORD).await.expect(401);
}

async fn a_disabled_user_gets_no_mail_and_no_session(env: Env) {
    let app = start(env, true).await;
    app.sign_up_verified(ADA).await;
    let pending = [invite(&app, METHODS[0], ADA).await, invite(&app, METHODS[1], ADA).await];
    app.db.execute("UPDATE users SET disabled = TRUE").await;
    for spend in pending {
        spend.await.fails(403, "user_disabled");
    }
    for route in METHODS.into_iter().chain(["password/forgot"]) {
        app.post(route, json!({"email": ADA})).await.expect(202);
    }
    assert!(app.mails().await.is_empty());
}

async fn a_link_issued_before_sign_up_is_voided_by_a_new_password(env: Env) {
    let app = start(env, true).await;
    let spend = invite(&app, "magic-link", ADA).await;
    app.change_password(PASSWORD, NEW_PASSWORD).bearer(&app.sign_up(ADA).await).await.expect(200);
    spend.await.fails(400, "invalid_token");
}
