//! Mail through a real SMTP server: Python's aiosmtpd, on loopback.

use aura_axum::{AuraAuth, SmtpMailer};
use aura_tests::{Adapter, Engine, Env, Server, Smtp};
use serde_json::json;

use crate::{ADA, NEW_PASSWORD};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs aiosmtpd: cargo xtask test"]
async fn a_reset_goes_out_by_smtp_and_comes_back_by_its_link() {
    for (mode, url, adapter) in [
        ("plain", "smtp://HOST?tls=none", Adapter::Axum),
        ("starttls", "smtp://HOST?ca=CERT", Adapter::Actix),
        ("smtps", "smtps://HOST?ca=CERT", Adapter::Axum),
    ] {
        let mut smtp = Smtp::start(mode);
        let auth = AuraAuth::new(smtp.config(url)).await.unwrap();
        auth.create_tables().await.unwrap();
        let (app, email) = (Server::start(adapter, &auth, true), "zoe@bücher.de");
        aura_testkit::signed_in(&auth, email).await;
        app.post("password/forgot", json!({"email": email})).await.expect(202);

        let mail = smtp.next_mail();
        assert_eq!(
            json!([mail["recipients"], mail["authenticated"]]),
            json!([["zoe@xn--bcher-kva.de"], true])
        );
        assert_eq!(
            json!([mail["from"], mail["subject"]]),
            json!(["\"Bücher, Inc.\" <hello@app.test>", "Bücher: Reset your password"])
        );
        let link = mail["plain"]
            .as_str()
            .unwrap()
            .split_whitespace()
            .find(|word| word.starts_with("https:"))
            .unwrap();
        assert!(mail["html"].as_str().unwrap().contains(&format!("href=\"{link}\"")));
        let token = link.strip_prefix("https://app.test/reset-password?token=").unwrap();
        app.reset(token, NEW_PASSWORD).await.expect(200);
        app.login(email, NEW_PASSWORD).await.expect(200);
        assert_eq!(smtp.next_mail()["subject"], "Bücher: Your password was changed");
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs aiosmtpd: cargo xtask test"]
async fn nothing_is_sent_in_the_clear_or_to_an_untrusted_certificate() {
    for (mode, reason) in [("plain", "STARTTLS"), ("starttls", "certificate")] {
        let smtp = Smtp::start(mode);
        let mailer = SmtpMailer::new(&smtp.config("smtp://HOST")).unwrap();
        let env = Env { adapter: Adapter::Axum, engine: Engine::Sqlite };
        let app = env.build(|config| config, |parts| parts.mailer(mailer)).await;
        app.sign_up(ADA).await;
        let failure = app.events.wait_for("mail_failed").await;
        assert!(failure["reason"].as_str().unwrap().contains(reason), "{failure}");
    }
}
