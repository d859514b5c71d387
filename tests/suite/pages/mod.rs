//! The ready-made pages: what HTTP shows of them here, and what a browser does in `browser.rs`.

mod browser;
mod forms;
mod languages;
mod released;
pub(crate) mod tab;

use aura_axum::{Config, Theme};
use aura_tests::{App, Env, PASSWORD, Request};

use crate::{ADA, NEW_PASSWORD};

aura_tests::on_both_adapters![
    a_guard_sends_a_browser_to_sign_in_and_back_and_an_api_client_401,
    turbo_htmx_and_a_browsers_form_are_sent_to_sign_in_too,
    a_user_who_is_signed_in_is_sent_on_unless_asked_again,
    only_what_is_switched_on_is_shown,
    password_fields_are_masked_and_open_to_password_managers,
    a_form_has_the_limits_and_defences_of_its_route,
    names_colours_texts_and_templates_can_be_replaced,
];

pub(crate) fn pages(config: Config) -> Config {
    config.pages(true).cookie_transport(true)
}

fn sign_in(app: &App, query: &str, password: &str) -> Request {
    app.request("POST", &format!("ui/sign-in{query}"))
        .body(format!("email=ada%40example.com&password={password}"))
}

async fn a_guard_sends_a_browser_to_sign_in_and_back_and_an_api_client_401(env: Env) {
    let app = env.with(pages).await;
    app.sign_up(ADA).await;
    let (html, guarded) = ("text/html,*/*", app.get("/site/plain?a=1"));
    guarded.clone().header("accept", "application/json").await.fails(401, "not_authenticated");
    app.request("POST", "/site/plain").header("accept", html).await.expect(401);
    app.get("/guarded/plain").header("accept", html).await.expect(401);
    let stronger =
        app.get("/site-strong/plain").cookie(&app.sign_in(ADA).await).header("accept", html).await;
    let page = app
        .get(stronger.header("location").unwrap())
        .cookie(&app.sign_in(ADA).await)
        .await
        .expect(200);
    assert!(page.text.contains("Set up two-step") && !page.text.contains("current-password"));
    let session = app.sign_in(ADA).await;
    app.wait(600);
    for (guard, page) in [("fresh", "reauthenticate"), ("staff", "verify-email")] {
        let sent =
            app.get(&format!("/site-{guard}/plain")).cookie(&session).header("accept", html).await;
        let expected =
            format!("/auth/ui/{page}?next=https%3A%2F%2Fapp.test%2Fsite-{guard}%2Fplain");
        assert_eq!(sent.header("location"), Some(&*expected));
    }
    let sent = guarded.header("accept", html).await.expect(303);
    let query = sent.header("location").unwrap().strip_prefix("/auth/ui/sign-in").unwrap();
    assert_eq!(
        sign_in(&app, query, PASSWORD).await.header("location"),
        Some("https://app.test/site/plain?a=1")
    );
    for next in [
        "//x.test",
        "/%5Cx.test",
        "/%09/x.test",
        "https://app.test@x.test",
        "javascript:alert(1)",
        "/auth/oauth/a%3Flink=true",
    ] {
        assert_eq!(
            sign_in(&app, &format!("?next={next}"), PASSWORD).await.header("location"),
            Some("/auth/ui/account")
        );
    }
}

async fn turbo_htmx_and_a_browsers_form_are_sent_to_sign_in_too(env: Env) {
    let app = env.with(pages).await;
    let to = |next: &str| format!("/auth/ui/sign-in?next=https%3A%2F%2Fapp.test%2F{next}");
    let turbo = "text/vnd.turbo-stream.html, text/html, application/xhtml+xml";
    let read = app.get("/site/plain").header("accept", turbo).await.expect(303);
    assert_eq!(read.header("location"), Some(&*to("site%2Fplain")));
    let post = app.request("POST", "/site/plain");
    for (name, value) in [("accept", turbo), ("sec-fetch-mode", "navigate")] {
        for (referrer, back) in [("https://app.test/notes", "notes"), ("https://x.test/notes", "")]
        {
            let sent = post.clone().header(name, value).header("referer", referrer).await;
            assert_eq!(sent.expect(303).header("location"), Some(&*to(back)));
        }
    }
    let htmx = post.header("hx-request", "true").header("referer", "https://app.test/notes").await;
    assert_eq!(htmx.fails(401, "not_authenticated").header("hx-redirect"), Some(&*to("notes")));
}

async fn a_user_who_is_signed_in_is_sent_on_unless_asked_again(env: Env) {
    let app = env.with(pages).await;
    let session = app.sign_up(ADA).await;
    let open = async |page: &str| app.get(&format!("ui/{page}")).cookie(&session).await;
    assert_eq!(open("sign-up").await.header("location"), Some("/auth/ui/account"));
    assert_eq!(open("sign-in?next=/a").await.header("location"), Some("https://app.test/a"));
    assert!(open("reauthenticate").await.text.contains("sign-in?again=true"));
    assert!(open("sign-in?again=true").await.expect(200).text.contains("current-password"));
}

async fn only_what_is_switched_on_is_shown(env: Env) {
    env.app().await.get("ui/sign-in").await.expect(404);
    let app = env.with(pages).await;
    let (token, sign_in) = (app.sign_up(ADA).await, app.get("ui/sign-in").await.expect(200).text);
    let account = app.get("ui/account").cookie(&token).await.expect(200).text;
    for absent in ["asskey", "magic-link", "email-code", "Two-step", "providers", "<script"] {
        assert!(!sign_in.contains(absent) && !account.contains(absent), "{absent}");
    }
    for page in ["magic-link", "email-code", "two-factor", "passkeys.js"] {
        app.get(&format!("ui/{page}")).await.expect(404);
    }
    assert_eq!(app.get("ui/").await.header("location"), Some("/auth/ui/account"));
}

async fn password_fields_are_masked_and_open_to_password_managers(env: Env) {
    let app = env.with(pages).await;
    for (page, purpose) in [("sign-in", "current-password"), ("sign-up", "new-password")] {
        let html = app.get(&format!("ui/{page}")).await.text;
        assert!(
            html.contains(&format!(r#"type="password" autocomplete="{purpose}""#))
                && !html.contains("onpaste")
        );
    }
}

async fn a_form_has_the_limits_and_defences_of_its_route(env: Env) {
    let app = env.with(|config| pages(config).rate_limit(true).rate_limit_per_account(2)).await;
    let token = app.sign_up(ADA).await;
    sign_in(&app, "", PASSWORD).cross_site().await.expect(403);
    app.login(ADA, "guess").await.expect(401);
    let wrong = sign_in(&app, "", NEW_PASSWORD).await.expect(401);
    assert!(wrong.text.contains(&format!("value=\"{ADA}\"")) && !wrong.text.contains(NEW_PASSWORD));
    assert!(wrong.header("content-security-policy").unwrap().contains("frame-ancestors 'none'"));
    assert!(sign_in(&app, "", PASSWORD).await.expect(429).header("retry-after").is_some());

    app.get("ui/account?action=sign-out").cookie(&token).await.expect(200);
    app.wait(600);
    let delete = app.request("POST", "ui/account").body("action=delete&confirm=ada%40example.com");
    assert_eq!(delete.cookie(&token).await.header("location"), Some("/auth/ui/reauthenticate"));
    app.probe.fail(true);
    assert!(!app.get("ui/account").cookie(&token).await.expect(503).text.contains("SELECT"));
}

async fn names_colours_texts_and_templates_can_be_replaced(env: Env) {
    let theme = Theme::default()
        .text("Invalid email or password", "Non <3")
        .css("a{}")
        .template("sign-up.html", "{{ app.name }}");
    let settings =
        |config| pages(config).app_name("A & B").logo_url("/logo.svg").accent_color("#ffe000");
    let app = env.build(settings, |parts| parts.theme(theme)).await;
    let page = sign_in(&app, "", PASSWORD).await.text;
    assert!(page.contains("Non &lt;3") && page.contains("logo.svg"));
    assert_eq!(app.get("ui/sign-up").await.text, "A &amp; B");
    let css = app.get("ui/style.css").await.text;
    assert!(css.contains("--accent: #ffe000; --on-accent: #000") && css.ends_with("a{}"));
}
