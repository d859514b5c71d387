use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use aura_axum::{
    Letter, Mail, MailContent, MailError, MailKind, MailTemplates, Mailer, async_trait,
};
use aura_tests::{Env, PASSWORD};
use serde_json::json;
use tokio::sync::Semaphore;

use crate::{ADA, BOB, NEW_PASSWORD};

aura_tests::everywhere![
    asking_for_mail_is_answered_before_the_address_is_looked_up,
    mail_goes_only_to_the_stored_address,
];

aura_tests::on_both_adapters![
    links_are_built_from_settings_whatever_the_request_claims,
    a_name_is_text_in_mail_and_reaches_no_unproven_address,
    a_template_replaces_the_mails_it_chooses,
    a_temporary_failure_is_retried_and_a_final_one_is_reported,
    the_queue_is_bounded_and_shutdown_drains_it_without_waiting_to_retry,
];

const ASKING: [&str; 4] =
    ["password/forgot", "email/send-verification", "magic-link", "email-code"];

/// Fails a number of times and then succeeds, each time waiting for the gate to be open.
#[derive(Clone)]
struct Flaky {
    failures: usize,
    error: fn(&'static str) -> MailError,
    tries: Arc<AtomicUsize>,
    gate: Arc<Semaphore>,
}

fn flaky(failures: usize, error: fn(&'static str) -> MailError) -> Flaky {
    Flaky { failures, error, tries: Arc::default(), gate: Arc::new(Semaphore::new(1)) }
}

#[async_trait]
impl Mailer for Flaky {
    async fn send(&self, _: &Mail) -> Result<(), MailError> {
        let _open = self.gate.acquire().await;
        let failing = self.tries.fetch_add(1, Ordering::SeqCst) < self.failures;
        if failing { Err((self.error)("no luck")) } else { Ok(()) }
    }
}

async fn asking_for_mail_is_answered_before_the_address_is_looked_up(env: Env) {
    let app = env.with(|config| config.magic_link(true).email_code(true)).await;
    app.sign_up(ADA).await;
    app.mails().await;
    for route in ASKING {
        let mut answers = Vec::new();
        for (email, mails) in [(ADA, 1), (BOB, 0)] {
            let paused = app.probe.pause("get_user_by_email");
            answers.push(app.post(route, json!({"email": email})).await.expect(202).text);
            drop(paused.await);
            assert_eq!(app.mails().await.len(), mails);
        }
        assert_eq!(answers[0], answers[1]);
    }
}

async fn mail_goes_only_to_the_stored_address(env: Env) {
    let app = env.app().await;
    app.sign_up_verified("mike@example.com").await;
    assert_eq!(
        app.request_mail("password/forgot", "MI\u{212A}E@example.com").await.to.as_str(),
        "mike@example.com"
    );
    app.post("password/forgot", json!({"email": "mıke@example.com"})).await.expect(202);
    for listed in
        ["mike@example.com,x@x.test", "mike@example.com\r\nBcc: x@x.test", "x＠x.test@example.com"]
    {
        app.post("password/forgot", json!({"email": listed})).await.expect(422);
    }
    assert!(app.mails().await.is_empty());
}

async fn links_are_built_from_settings_whatever_the_request_claims(env: Env) {
    let app = env
        .with(|config| {
            let config =
                config.base_url("https://shop.test/app/").app_name("Shop").magic_link(true);
            config.reset_password_path("/r").verify_email_path("/v?x=1").magic_link_path("/m#")
        })
        .await;
    app.sign_up(ADA).await;
    app.mails().await;
    for (route, page) in ASKING.into_iter().zip(["r?", "v?x=1&", "m#"]) {
        let forged =
            app.post(route, json!({"email": ADA, "next": "//x.test"})).header("host", "x.test");
        forged
            .header("x-forwarded-host", "x.test")
            .header("origin", "https://x.test")
            .await
            .expect(202);
        let mail = app.mail().await;
        let link = format!("https://shop.test/app/{page}token={}", mail.token().unwrap());
        assert_eq!(mail.link(), Some(&*link));
        assert!(
            mail.content.html.contains(&link.replace('&', "&amp;"))
                && mail.content.subject.starts_with("Shop: ")
        );
    }
}

async fn a_name_is_text_in_mail_and_reaches_no_unproven_address(env: Env) {
    let (app, name) = (env.app().await, "<img src=x onerror=\"alert(1)\">");
    app.post("register", json!({"name": name, "email": ADA, "password": PASSWORD}))
        .await
        .expect(201);
    let first = app.mail().await;
    assert!(!first.content.text.contains("img") && !first.content.html.contains("img"));
    app.spend("email/verify", first.token().unwrap()).await.expect(200);
    let content = &app.request_mail("password/forgot", ADA).await.content;
    assert!(content.text.contains(name));
    assert!(
        content.html.contains("&lt;img src=x onerror=&quot;alert(1)&quot;&gt;")
            && !content.html.contains("<img")
    );
}

async fn a_template_replaces_the_mails_it_chooses(env: Env) {
    struct French;

    impl MailTemplates for French {
        fn render(&self, letter: &Letter) -> Option<MailContent> {
            let link = letter.link.as_ref().filter(|_| letter.kind == MailKind::ResetPassword)?;
            Some(MailContent::new("Mot de passe\r\nBcc: x@x.test", link.expose(), ""))
        }
    }

    let app = env.build(|config| config, |parts| parts.mail_templates(French)).await;
    app.sign_up_verified(ADA).await;
    let mail = app.request_mail("password/forgot", ADA).await;
    assert_eq!(mail.content.subject, "Mot de passe  Bcc: x@x.test");
    app.reset(mail.token().unwrap(), NEW_PASSWORD).await.expect(200);
}

async fn a_temporary_failure_is_retried_and_a_final_one_is_reported(env: Env) {
    for (mailer, tries, reported) in [
        (flaky(3, MailError::temporary), 4, false),
        (flaky(9, MailError::temporary), 4, true),
        (flaky(9, MailError::permanent), 1, true),
        (flaky(9, |_| panic!("on purpose")), 1, true),
    ] {
        let app = env.build(|config| config, |parts| parts.mailer(mailer.clone())).await;
        app.sign_up(ADA).await;
        app.auth.manager().flush_mail().await;
        assert_eq!(mailer.tries.load(Ordering::SeqCst), tries);
        let failure = app.events.take().into_iter().find(|event| event["event"] == "mail_failed");
        assert_eq!(
            failure.map(|event| json!([event["mail"], event["email"]])),
            reported.then(|| json!(["verify_email", ADA]))
        );
    }
}

async fn the_queue_is_bounded_and_shutdown_drains_it_without_waiting_to_retry(env: Env) {
    let mailer = flaky(1, MailError::temporary);
    let closed = mailer.gate.acquire().await.unwrap();
    let settings = |config: aura_axum::Config| config.mail_queue(2).mail_retry_seconds(3600);
    let app = env.build(settings, |parts| parts.mailer(mailer.clone())).await;
    app.sign_up(ADA).await;
    let forgot = |email| app.post("password/forgot", json!({"email": email}));
    forgot(ADA).await.expect(202);
    for email in [ADA, BOB] {
        assert!(forgot(email).await.fails(503, "overloaded").header("retry-after").is_some());
    }
    app.sign_up(BOB).await;
    assert_eq!(app.events.wait_for("mail_failed").await["reason"], "the mail queue is full");
    drop(closed);
    app.auth.shutdown().await;
    assert_eq!(mailer.tries.load(Ordering::SeqCst), 3);
}
