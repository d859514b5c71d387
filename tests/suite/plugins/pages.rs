//! The pages that plugins add. `js/pages/forms.js` lists them for a browser.

use aura_axum::Theme;
use aura_tests::{App, Env, PASSWORD, Request};

use super::{all, key_works};
use crate::ADA;
use crate::pages::pages;

aura_tests::on_both_adapters![
    a_plugins_page_sends_a_browser_to_sign_in_and_back,
    a_key_is_made_and_revoked_by_forms,
    the_sign_in_field_takes_a_username_too,
    a_theme_replaces_a_plugins_template,
];

fn form(app: &App, page: &str, fields: &str) -> Request {
    app.request("POST", &format!("ui/{page}")).body(fields)
}

async fn a_plugins_page_sends_a_browser_to_sign_in_and_back(env: Env) {
    env.build(|config| config, all).await.get("ui/api-keys/new").await.expect(404);
    let app = env.build(pages, all).await;
    let (session, back) = (app.sign_up(ADA).await, "next=%2Fauth%2Fui%2Fapi-keys%2Fnew");
    let goes_to =
        async |request: Request| request.await.expect(303).header("location").unwrap().to_owned();
    assert_eq!(goes_to(app.get("ui/api-keys/new")).await, format!("/auth/ui/sign-in?{back}"));
    assert_eq!(
        goes_to(form(&app, "api-keys/1/revoke", "")).await,
        "/auth/ui/sign-in?next=%2Fauth%2Fui%2Faccount"
    );
    let post = form(&app, "api-keys/new", "name=a&scopes=notes%3Aread").cookie(&session);
    post.clone().cross_site().await.fails(403, "cross_site_request");
    app.wait(600);
    let page = app.get("ui/api-keys/new").cookie(&session);
    assert_eq!(goes_to(page).await, format!("/auth/ui/reauthenticate?{back}"));
    assert_eq!(goes_to(post).await, "/auth/ui/reauthenticate");
    assert_eq!(app.db.count("api_keys").await, 0);
    let again = form(&app, "reauthenticate", &format!("password={PASSWORD}")).cookie(&session);
    assert!(again.await.expect(200).text.contains("Copy your API key"));
}

async fn a_key_is_made_and_revoked_by_forms(env: Env) {
    let app = env.build(pages, all).await;
    let session = app.sign_up(ADA).await;
    let post = async |page: &str, fields: &str| form(&app, page, fields).cookie(&session).await;
    let unscoped = post("api-keys/new", "name=%3Cb%3E&days=30").await.expect(422).text;
    assert!(
        unscoped.contains("Choose what the key may do")
            && unscoped.contains(r#"value="&lt;b&gt;""#)
    );
    assert!(
        post("api-keys/new", "name=a&scopes=notes%3Aread&days=-1")
            .await
            .expect(422)
            .text
            .contains("<html")
    );

    let shown =
        post("api-keys/new", "name=%3Cb%3E&scopes=notes%3Aread&scopes=notes%3Awrite&days=0").await;
    assert!(
        shown.header("content-security-policy").is_some()
            && shown.header("cache-control") == Some("no-store")
    );
    let key = &shown.text[shown.text.find("aura_").unwrap()..][..54];
    app.request("POST", "/api/notes").bearer(key).await.expect(200);
    let account = app.get("ui/account").cookie(&session).await.text;
    assert!(
        account.contains("&lt;b&gt;")
            && account.contains(&key[..9])
            && !account.contains(&key[..10])
    );

    let id = app.get("api-keys").cookie(&session).await.json["items"][0]["id"].clone();
    for _ in 0..2 {
        let done = post(&format!("api-keys/{}/revoke", id.as_str().unwrap()), "").await;
        assert_eq!(done.header("location"), Some("/auth/ui/account?done=api-key-revoked#api-keys"));
    }
    assert!(!key_works(&app, key).await);
}

async fn the_sign_in_field_takes_a_username_too(env: Env) {
    assert!(!env.with(pages).await.get("ui/sign-in").await.text.contains("or username"));
    let app = env.build(pages, all).await;
    assert!(app.get("ui/sign-in").await.text.contains("Email or username"));
    let session = app.sign_up(ADA).await;
    let reserved = form(&app, "username", "username=root").cookie(&session).await.expect(422).text;
    assert!(reserved.contains("is reserved") && reserved.contains(r#"value="root""#));
    form(&app, "username", "username=Ada_L").cookie(&session).await.expect(303);
    for (typed, status) in [("ADA_L", 303), ("ada%40example.com", 303), ("ada_m", 401), ("", 422)] {
        form(&app, "sign-in", &format!("email={typed}&password={PASSWORD}")).await.expect(status);
    }
}

async fn a_theme_replaces_a_plugins_template(env: Env) {
    let theme = Theme::default().template("username.html", "<p>Known as {{ data.username }}.</p>");
    let app = env.build(pages, |parts| all(parts).theme(theme)).await;
    let account = app.get("ui/account").cookie(&app.sign_up(ADA).await).await.text;
    assert!(account.contains(r#"<section id="username"><h2>Username</h2><p>Known as .</p>"#));
}
