//! Themes that were written for 0.1.0.

use std::path::Path;

use aura_axum::{Provider, Theme};
use aura_tests::{Adapter, Engine, Env, PASSWORD};

use super::pages;
use super::tab::Tab;
use crate::ADA;
use crate::devices::{Passkey, Totp};
use crate::docs::files;

const ENV: Env = Env { adapter: Adapter::Axum, engine: Engine::Sqlite };

/// Each is a copy of one of that release's templates, which is how an app's own begins.
#[tokio::test(flavor = "multi_thread")]
async fn its_templates_work_one_at_a_time_and_all_together() {
    let templates =
        files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/templates-0.1.0"), "html");
    assert_eq!(templates.len(), 13);
    for replaced in templates.chunks(1).chain([&templates[..]]) {
        let theme = replaced.iter().fold(Theme::default(), |theme, path| {
            theme.template(
                path.file_name().unwrap().to_str().unwrap(),
                &std::fs::read_to_string(path).unwrap(),
            )
        });
        walk(theme).await;
    }
}

async fn walk(theme: Theme) {
    let settings =
        |config| pages(config).bearer_transport(true).totp(true).passkeys(true).email_code(true);
    let app = ENV.build(settings, |parts| crate::plugins::all(parts).theme(theme)).await;
    let mut tab = Tab::new(*app, None);
    let expect = |page: aura_tests::Reply, wanted: &[&str]| {
        for text in wanted {
            assert!(page.text.contains(text), "{text}: {}", page.text);
        }
        assert_eq!(
            page.text.matches("<form").count(),
            page.text.matches(r#"name="_form""#).count()
        );
    };
    expect(tab.open("sign-up").await, &["At least 8 characters."]);
    let fields = format!("name=Ada&email={ADA}&new_password=");
    expect(tab.send("sign-up", &fields).await, &["at least 8", r#"value="Ada""#]);
    expect(tab.send("sign-up", &(fields + PASSWORD)).await, &["Unknown browser", "Not confirmed"]);
    let token = app.mail().await.token().unwrap().to_owned();
    expect(tab.open(&format!("verify-email?token={token}")).await, &[&token]);
    expect(
        tab.send("verify-email", &format!("token={token}")).await,
        &["is confirmed", "Continue"],
    );
    expect(tab.send("account", "action=totp").await, &["<svg", "Turn on"]);

    let session = tab.cookies["aura_token"].clone();
    let totp = Totp::turn_on(&app, &session).await.unwrap();
    Passkey::register(&app, &session).await.unwrap();
    expect(tab.open("account?done=passkey").await, &["Your passkey is added", "Not used yet"]);
    expect(tab.send("account", "action=recovery-codes").await, &["<code>"]);
    expect(tab.open("reauthenticate").await, &["Confirm with code", "data-passkey"]);
    expect(tab.open("api-keys/new").await, &["Create key"]);
    expect(tab.send("account", "action=sign-out").await, &["current-password", "Use a passkey"]);
    expect(tab.open("email-code").await, &["Send code"]);
    expect(tab.send("email-code", &format!("email={ADA}")).await, &[&format!(r#"value="{ADA}""#)]);
    let page = tab.send("sign-in", &format!("email={ADA}&password={PASSWORD}")).await.text;
    let challenge = &page.split_once(r#"name="challenge" value=""#).unwrap().1[..43];
    tab.language = "de";
    let page = tab
        .send("two-factor", &format!("challenge={challenge}&code={}", totp.next_code(&app)))
        .await;
    assert!(!page.text.contains("{n}") && !page.text.contains("Sign out"));
    expect(page, &[r#"lang="de""#]);
}

#[tokio::test(flavor = "multi_thread")]
async fn its_texts_are_shown_whatever_the_browser_asks_for() {
    let theme = Theme::default().text("Sign in", "Inloggen").text("Continue with", "Verder met");
    let theme =
        theme.text("At least {n} characters.", "Minstens {n} tekens.").text("Google", "G&G");
    for (theme, language) in [(theme.clone(), "de"), (theme.text("en", "nl"), "nl")] {
        let app =
            ENV.build(pages, |parts| parts.theme(theme).provider(Provider::google("a", "b"))).await;
        let open = async |page| app.get(page).header("accept-language", "de").await.text;
        let page = open("ui/sign-in").await + &open("ui/sign-up").await;
        for text in [
            "Inloggen",
            "Verder met G&amp;G<",
            "Minstens 8 tekens.",
            &format!(r#"lang="{language}""#),
        ] {
            assert!(page.contains(text), "{text}: {page}");
        }
        assert_eq!(page.contains("Passwort"), language == "de");
    }
}
