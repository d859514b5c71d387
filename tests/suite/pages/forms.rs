//! What is stored between a browser's requests, and who can get at it.

use std::future::IntoFuture;

use aura_axum::MailKind;
use aura_tests::{Env, PASSWORD, TestDb};
use futures_util::future::join_all;

use super::pages;
use super::tab::Tab;
use crate::devices::Totp;
use crate::{ADA, BOB, NEW_PASSWORD};

aura_tests::on_each_database![a_form_that_reaches_two_instances_at_once_runs_once];

aura_tests::on_both_adapters![
    an_answer_is_repeated_only_to_its_browser_and_only_for_a_moment,
    a_shown_page_opens_only_in_its_browser_and_session,
    a_kept_change_is_finished_once_and_only_for_its_browser_and_user,
    a_kept_change_is_named_and_can_be_cancelled,
    a_user_with_no_password_confirms_a_change_by_a_mailed_code,
    a_scripts_change_is_finished_for_that_script_alone,
    a_form_from_nobody_is_shown_again_and_never_sent,
    a_form_whose_session_has_ended_is_not_shown_to_the_next_user,
    a_sign_in_that_is_sent_again_after_signing_out_signs_in_again,
    a_wrong_link_counts_as_a_guess_once_it_is_posted,
    an_ip_address_can_have_only_so_many_answers_stored,
    only_a_page_that_stays_here_limits_where_its_form_may_lead,
];

const CHANGE: &str = "action=email&new_email=new%40example.com";

async fn a_form_that_reaches_two_instances_at_once_runs_once(env: Env) {
    let app = env.with(pages).await;
    let other = env.reopen(TestDb::at(app.db.url.clone()), pages, |parts| parts).await;
    let mut tab = Tab::new(*app, None);
    tab.open("sign-up").await;
    let fields = format!("name=&email={ADA}&new_password={PASSWORD}");
    let sends = [*app, *other, *app, *other].map(|client| {
        tab.client = client;
        tab.form("sign-up", &fields).into_future()
    });
    let replies = join_all(sends).await;
    let cookie = replies[0].header("set-cookie").unwrap();
    assert!(
        replies.iter().all(|it| it.status == 303 && it.all("set-cookie") == [cookie]),
        "{replies:?}"
    );
    assert_eq!((app.db.count("users").await, app.db.count("sessions").await), (1, 1));
    tab.receive(&replies[3]);
    let token = &tab.cookies["aura_token"];
    assert_eq!(app.db.count(&format!("verifications WHERE data LIKE '%{token}%'")).await, 0);
    assert!(tab.open("account").await.text.contains("Your account"));
}

async fn an_answer_is_repeated_only_to_its_browser_and_only_for_a_moment(env: Env) {
    let app = env.with(|config| pages(config).magic_link(true)).await;
    app.sign_up_verified(ADA).await;
    let token = app.mailed_token("magic-link", ADA).await;
    let mut tab = Tab::new(*app, None);
    tab.open(&format!("magic-link?token={token}")).await;
    let signs_in = async |tab: &Tab| {
        let reply = tab.form("magic-link", &format!("token={token}")).await;
        reply.all("set-cookie").iter().any(|cookie| cookie.starts_with("aura_token="))
    };
    let mut copier = tab.clone();
    copier.cookies.insert("__Host-aura_browser".into(), "A".repeat(43));
    assert!(signs_in(&tab).await && signs_in(&tab).await && !signs_in(&copier).await);
    app.wait(30);
    assert!(!signs_in(&tab).await);
}

async fn a_shown_page_opens_only_in_its_browser_and_session(env: Env) {
    let app = env.with(|config| pages(config).totp(true).bearer_transport(true)).await;
    let (session, other_session) = (app.sign_up(ADA).await, app.sign_in(ADA).await);
    let mut tab = Tab::new(*app, Some(&session));
    tab.open("account").await;
    let url = tab.post("account", "action=totp").await;
    let shows_seed = async |tab: &Tab| tab.clone().open(&url).await.text.contains("Scan this");
    let mut later = tab.clone();
    later.cookies.insert("aura_token".into(), other_session);
    assert!(shows_seed(&tab).await && !shows_seed(&later).await);
    assert!(!shows_seed(&Tab::new(*app, Some(&session))).await);
    app.wait(600);
    assert!(!shows_seed(&tab).await);
}

async fn a_kept_change_is_finished_once_and_only_for_its_browser_and_user(env: Env) {
    let app = env.with(|config| pages(config).totp(true).bearer_transport(true)).await;
    let (session, bobs) = (app.sign_up_verified(ADA).await, app.sign_up(BOB).await);
    let totp = Totp::turn_on(&app, &session).await.unwrap();
    let mut owner = Tab::new(*app, Some(&session));
    owner.open("account").await;
    let mut thief = owner.clone();
    app.wait(600);
    app.mails().await;
    let code = || format!("action=code&code={}", totp.next_code(&app));

    // Neither a link nor a change that was left with no cookie is confirmed by the owner.
    let bait = thief.post("account", CHANGE).await;
    app.request("POST", "ui/account").cookie(&session).body(CHANGE).await.expect(303);
    owner.open(&bait).await;
    assert!(owner.send(&bait, &code()).await.text.contains("could not finish"));
    assert!(app.mails().await.is_empty());

    app.wait(600);
    let detour = owner.post("account", CHANGE).await;
    let resume = owner.post(&detour, &code()).await;
    for _ in 0..2 {
        owner.open(&resume).await.expect(200);
        app.wait(30);
    }
    assert_eq!(
        app.mails().await.iter().filter(|it| it.kind == MailKind::ConfirmEmailChange).count(),
        1
    );

    app.wait(600);
    let detour = owner.post("account", CHANGE).await;
    let mut as_bob = owner.clone();
    as_bob.cookies.insert("aura_token".into(), bobs);
    as_bob.open(&detour).await;
    let page = as_bob.send(&detour, &format!("password={PASSWORD}")).await;
    assert!(page.text.contains("Someone else has signed in") && app.mails().await.is_empty());
}

async fn a_kept_change_is_named_and_can_be_cancelled(env: Env) {
    let app = env.with(pages).await;
    let mut tab = Tab::new(*app, Some(&app.sign_up(ADA).await));
    tab.open("account").await;
    app.wait(600);
    let detour = tab.post("account", &format!("action=delete&confirm={ADA}")).await;
    let page = tab.open(&detour).await.text;
    assert!(page.contains("<strong>Delete account</strong>"));
    let cancel = page.split_once(r#"">Cancel<"#).unwrap().0.rsplit('"').next().unwrap();
    tab.clone().open(&cancel.replace("&#x2f;", "/").replace("&amp;", "&")).await.expect(200);
    assert!(
        tab.send(&detour, &format!("password={PASSWORD}")).await.text.contains("could not finish")
    );
    assert_eq!(app.db.count("users").await, 1);
}

async fn a_user_with_no_password_confirms_a_change_by_a_mailed_code(env: Env) {
    let app = env.with(|config| pages(config).email_code(true).passwordless_sign_up(true)).await;
    let mut tab = Tab::new(*app, None);
    let sign_in = async |tab: &mut Tab, url: &str| {
        tab.send(url, &format!("email={ADA}")).await;
        tab.send(
            url,
            &format!("action=enter&email={ADA}&code={}", app.mail().await.code().unwrap()),
        )
        .await
    };
    tab.open("email-code").await;
    sign_in(&mut tab, "email-code").await;
    app.wait(600);
    let detour = tab.post("account", CHANGE).await;
    assert!(tab.open(&detour).await.text.contains("Email me a code"));
    let page = sign_in(&mut tab, &detour.replace("reauthenticate", "email-code")).await;
    assert!(page.text.contains("A link is on its way"));
    let mails = app.mails().await;
    let page = tab
        .send("verify-email", &format!("token={}", mails.iter().find_map(|it| it.token()).unwrap()))
        .await;
    assert!(page.text.contains("Thank you") && !page.text.contains("no password"));
}

async fn a_scripts_change_is_finished_for_that_script_alone(env: Env) {
    let app = env.with(|config| pages(config).trusted_proxies(["127.0.0.1"])).await;
    app.sign_up_verified(ADA).await;
    for (sender, is_finished) in [("192.0.2.1", true), ("198.51.100.1", false)] {
        let session = app.sign_in(ADA).await;
        app.wait(600);
        let post = |page| app.request("POST", page).cookie(&session);
        post("ui/account").body(CHANGE).from(sender).await.expect(303);
        post("ui/reauthenticate")
            .body(format!("password={PASSWORD}"))
            .from("192.0.2.1")
            .await
            .expect(303);
        assert_eq!(app.mails().await.is_empty(), !is_finished);
    }
}

async fn a_form_from_nobody_is_shown_again_and_never_sent(env: Env) {
    let app = env.with(pages).await;
    app.sign_up_verified(ADA).await;
    let mut tab = Tab::new(*app, None);
    tab.open("sign-in").await;
    let detour = tab.post("account", &format!("{CHANGE}&new_password={NEW_PASSWORD}")).await;
    tab.open(&detour).await;
    let page = tab.send(&detour, &format!("email={ADA}&password={PASSWORD}")).await.text;
    assert!(page.contains("nothing was changed") && page.contains(r#"value="new@example.com""#));
    assert!(!page.contains(NEW_PASSWORD) && app.mails().await.is_empty());
}

async fn a_form_whose_session_has_ended_is_not_shown_to_the_next_user(env: Env) {
    let app = env.with(pages).await;
    let (session, _) = (app.sign_up(ADA).await, app.sign_up(BOB).await);
    let mut tab = Tab::new(*app, Some(&session));
    tab.open("account").await;
    app.request("POST", "logout").cookie(&session).await.expect(200);
    let detour = tab.post("account", CHANGE).await;
    tab.open(&detour).await;
    let page = tab.send(&detour, &format!("email={BOB}&password={PASSWORD}")).await.text;
    assert!(page.contains("Someone else has signed in") && !page.contains("new@example.com"));
}

async fn a_sign_in_that_is_sent_again_after_signing_out_signs_in_again(env: Env) {
    let app = env.with(pages).await;
    app.sign_up(ADA).await;
    let mut restored = Tab::new(*app, None);
    restored.open("sign-in").await;
    for _ in 0..2 {
        let mut tab = restored.clone();
        let page = tab.send("sign-in", &format!("email={ADA}&password={PASSWORD}")).await;
        assert!(page.text.contains("Your account"));
        tab.send("account", "action=sign-out").await;
    }
}

async fn a_wrong_link_counts_as_a_guess_once_it_is_posted(env: Env) {
    let app = env.with(|config| pages(config).rate_limit(true).rate_limit_per_address(3)).await;
    let token = format!("token={}", "A".repeat(43));
    let post = |page| app.request("POST", &format!("ui/{page}")).body(token.as_str());
    for page in ["reset-password", "verify-email", "unlock"] {
        app.get(&format!("ui/{page}?{token}")).await.expect(400);
        post(page).await.expect(400);
        assert_eq!(app.events.names(), ["token_rejected"]);
    }
    post("reset-password").await.expect(429);
}

async fn an_ip_address_can_have_only_so_many_answers_stored(env: Env) {
    let app = env.with(|config| pages(config).rate_limit(true).rate_limit_per_address(1)).await;
    let mut tab = Tab::new(*app, None);
    tab.open("sign-in").await;
    tab.form("sign-in", &format!("email={}", "'".repeat(2000))).await.expect(422);
    for _ in 0..12 {
        assert!(
            tab.send("sign-in", "email=a&password=b")
                .await
                .expect(422)
                .text
                .contains("it has no @")
        );
    }
    assert_eq!(app.db.count("verifications").await, 9);
}

async fn only_a_page_that_stays_here_limits_where_its_form_may_lead(env: Env) {
    let app = env.with(pages).await;
    for (page, is_limited) in [("ui/sign-in", true), ("ui/sign-in?next=/checkout", false)] {
        let reply = app.get(page).await;
        let policy = reply.header("content-security-policy").unwrap();
        assert!(
            policy.contains("default-src 'none'") && policy.contains("form-action") == is_limited
        );
    }
}
