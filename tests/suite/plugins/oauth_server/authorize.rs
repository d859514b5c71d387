//! The authorization endpoint and consent.

use aura_axum::Config;
use aura_tests::oauth_server::{CALLBACK, plugin};
use aura_tests::{Env, PASSWORD};
use serde_json::json;

use super::{CHALLENGE, ISSUER, Site, Tokens, consent, decode, query, refused, returned};
use crate::devices::Totp;
use crate::pages::tab::Tab;
use crate::plugins::admin::grant;
use crate::{ADA, BOB};

aura_tests::everywhere![
    consent_is_for_one_client_resource_and_set_of_scopes,
    a_user_lists_and_disconnects_their_apps
];

aura_tests::on_both_adapters![
    nothing_is_sent_to_a_uri_that_the_client_has_not_registered,
    any_other_fault_goes_back_to_the_client,
    the_page_says_who_asks_for_what_and_cannot_be_framed_or_forged,
    the_usual_sign_in_returns_to_the_request,
    prompt_and_max_age_are_obeyed,
    a_client_that_another_app_could_pass_for_is_asked_about_each_time,
    an_impersonator_grants_nothing,
    each_click_of_a_double_click_gets_a_code_of_its_own,
    a_strict_cookie_is_asked_for_again_from_our_own_page,
];

async fn nothing_is_sent_to_a_uri_that_the_client_has_not_registered(env: Env) {
    let site = Site::open(env).await;
    let uris = [
        "https://other.test/callback",
        "https://wiki.test/callback/",
        "https://wiki.test/callback?a",
        "https://wiki.test:444/callback",
        "javascript:alert(1)",
    ];
    let ids = ["", "nobody", "Wiki", "0198c5de-7f3a-7000-8000-000000000000", "\0"];
    for change in
        uris.map(|it| ("redirect_uri", it)).into_iter().chain(ids.map(|it| ("client_id", it)))
    {
        for reply in [
            site.ask(&[change, ("prompt", "none")]).await,
            consent(*site.app, &site.ada, &[change]).await,
        ] {
            assert_eq!((reply.status, reply.header("location")), (400, None), "{change:?}");
        }
    }
    site.ask(&[("redirect_uri", CALLBACK), ("redirect_uri", CALLBACK)]).await.expect(400);
    site.ask(&[("client_id", "own"), ("redirect_uri", "")]).await.expect(400);
    site.ask(&[("redirect_uri", "")]).await.expect(200);
    let native = consent(
        *site.app,
        &site.ada,
        &[("client_id", "cli"), ("redirect_uri", "http://127.0.0.1:5555/callback")],
    )
    .await;
    assert!(native.header("location").unwrap().starts_with("http://127.0.0.1:5555/callback?code="));
}

async fn any_other_fault_goes_back_to_the_client(env: Env) {
    let (site, long) = (Site::open(env).await, "n".repeat(513));
    let faults: [(&[_], _); 20] = [
        (&[("response_type", "token")], "unsupported_response_type"),
        (&[("response_type", "code id_token")], "unsupported_response_type"),
        (&[("response_type", "")], "invalid_request"),
        (&[("response_mode", "fragment")], "invalid_request"),
        (&[("code_challenge", "")], "invalid_request"),
        (&[("code_challenge", "short")], "invalid_request"),
        (&[("code_challenge_method", "")], "invalid_request"),
        (&[("code_challenge_method", "plain")], "invalid_request"),
        (&[("code_challenge", CHALLENGE), ("code_challenge", CHALLENGE)], "invalid_request"),
        (&[("nonce", &long)], "invalid_request"),
        (&[("nonce", "\0")], "invalid_request"),
        (&[("prompt", "none login")], "invalid_request"),
        (&[("max_age", "-1")], "invalid_request"),
        (&[("request", "a.b.c")], "request_not_supported"),
        (&[("scope", "openid root")], "invalid_scope"),
        (&[("scope", "notes:read reports:run")], "invalid_scope"),
        (&[("scope", "notes:write"), ("resource", "https://app.test/orgs")], "invalid_scope"),
        (&[("scope", "notes:write"), ("client_id", "spa")], "invalid_scope"),
        (&[("resource", "https://other.test/api")], "invalid_target"),
        (
            &[("resource", "https://app.test/api"), ("resource", "https://app.test/orgs")],
            "invalid_target",
        ),
    ];
    for (changes, error) in faults {
        for request in [site.ask(changes), consent(*site.app, &site.ada, changes)] {
            let answer = returned(request.await);
            assert_eq!(
                [&*answer["error"], &answer["state"], &answer["iss"]],
                [error, "s &=", ISSUER],
                "{changes:?}"
            );
        }
    }
    assert_eq!(
        returned(site.ask(&[("state", &"s".repeat(2000))]).await)["error"],
        "invalid_request"
    );
    assert_eq!(site.db.count("oauth_grants").await, 0);
    let lenient = [
        ("scope", "phone  notes:read notes:read"),
        ("resource", "HTTPS://App.test:443/api/"),
        ("x", "1"),
        ("x", "2"),
    ];
    assert_eq!(site.connect(&lenient).await.json["scope"], "notes:read");
    assert_eq!(site.connect(&[("scope", "")]).await.json["scope"], "notes:read notes:write");
}

async fn the_page_says_who_asks_for_what_and_cannot_be_framed_or_forged(env: Env) {
    let site = Site::open(env).await;
    let page =
        site.ask(&[("scope", "email notes:write"), ("state", r#""><script>"#)]).await.expect(200);
    for shown in
        ["Wiki", "wiki.test", "See your email address", "Write notes", "Keep its access", ADA]
    {
        assert!(page.text.contains(shown), "{shown}");
    }
    assert!(["Unverified", "Read your notes", "<script>"].iter().all(|it| !page.text.contains(it)));
    assert!(page.header("content-security-policy").unwrap().contains("frame-ancestors 'none'"));
    assert_eq!(page.header("x-frame-options"), Some("DENY"));

    consent(*site.app, &site.ada, &[]).cross_site().await.expect(403);
    site.get(&format!("ui/consent?{}&decision=allow", query(&[])))
        .cookie(&site.ada)
        .await
        .expect(200);
    let posted = site
        .request("POST", "ui/authorize")
        .body(query(&[("decision", "allow")]))
        .cookie(&site.ada);
    let next = posted.cross_site().await.expect(303);
    site.get(next.header("location").unwrap().strip_prefix("https://app.test").unwrap())
        .cookie(&site.ada)
        .await
        .expect(200);
    refused(
        site.request("POST", "ui/authorize").body("a".repeat(7000)).await,
        400,
        "invalid_request",
    );
    let denied = returned(consent(*site.app, &site.ada, &[]).body("decision=deny").await);
    assert_eq!([&*denied["error"], &denied["iss"]], ["access_denied", ISSUER]);
    assert_eq!(site.db.count("oauth_consents").await, 0);
}

async fn consent_is_for_one_client_resource_and_set_of_scopes(env: Env) {
    let site = Site::open(env).await;
    assert_eq!(consent(*site.app, &site.ada, &[]).race(6).await, [303; 6]);
    assert_eq!(site.events.names(), ["oauth_app_connected"]);
    assert!(site.mail().await.content.text.contains("\"Wiki\""));
    let silent = returned(site.ask(&[]).await);
    assert_eq!([&*silent["state"], &silent["iss"]], ["s &=", ISSUER]);
    site.redeem(&silent["code"], &[]).await.expect(200);
    for other in [
        ("client_id", "spa"),
        ("resource", "https://app.test/orgs"),
        ("scope", "notes:read notes:write"),
        ("prompt", "consent"),
    ] {
        site.ask(&[other]).await.expect(200);
    }
    site.ask_anonymously(&[]).cookie(&site.sign_up(BOB).await).await.expect(200);
    assert_eq!(site.connect(&[("scope", "notes:write")]).await.json["scope"], "notes:write");
    site.ask(&[("scope", "notes:read notes:write")]).await.expect(303);
    site.code(&[("scope", "email notes:read")]).await;
    site.ask(&[("scope", "email")]).await.expect(303);
}

async fn a_user_lists_and_disconnects_their_apps(env: Env) {
    let site = Site::open(env).await;
    let (wiki, spa) = (site.connect(&[]).await, site.connect(&[("client_id", "spa")]).await);
    let (pending, bob) = (site.code(&[("scope", "email")]).await, site.sign_up(BOB).await);
    let first = site.get("connected-apps?limit=1").bearer(&site.ada).await.expect(200).json;
    let app = &first["items"][0];
    assert_eq!((&app["name"], &app["scopes"]), (&json!("Wiki"), &json!(["notes:read", "email"])));
    let rest = site
        .get(&format!("connected-apps?after={}", first["next"].as_str().unwrap()))
        .bearer(&site.ada)
        .await
        .json;
    assert_eq!((&rest["items"][0]["client_id"], &rest["next"]), (&json!("spa"), &json!(null)));

    let path = format!("connected-apps/{}", app["id"].as_str().unwrap());
    site.delete(&path).bearer(&bob).await.fails(404, "connected_app_not_found");
    site.delete(&path).bearer(&wiki.access).await.expect(401);
    site.events.take();
    site.delete(&path).bearer(&site.ada).await.expect(204);
    assert_eq!(site.events.names(), ["oauth_app_disconnected"]);
    assert!(!site.works(&wiki.access).await && site.works(&spa.access).await);
    refused(site.refresh(&wiki.refresh, &[]).await, 400, "invalid_grant");
    refused(site.redeem(&pending, &[]).await, 400, "invalid_grant");
    site.ask(&[]).await.expect(200);
}

fn sign_in_form() -> String {
    format!("email={ADA}&password={PASSWORD}")
}

async fn the_usual_sign_in_returns_to_the_request(env: Env) {
    let site = Site::build(env, |it: Config| it.totp(true), |parts| parts.plugin(plugin())).await;
    let (totp, mut tab) =
        (Totp::turn_on(&site, &site.ada).await.unwrap(), Tab::new(*site.app, None));
    let sent = site.ask_anonymously(&[("state", &"s".repeat(1500))]).await.expect(303);
    let sign_in = sent.header("location").unwrap();
    tab.open(sign_in).await.expect(200);
    let second = tab.send(sign_in, &sign_in_form()).await.text;
    assert!(!second.contains("Allow this app?"));
    let challenge =
        second.split_once(r#"name="challenge" value=""#).unwrap().1.split('"').next().unwrap();
    let form = format!("challenge={challenge}&code={}", totp.next_code(&site));
    let page = tab.send(&sign_in.replace("sign-in", "two-factor"), &form).await.text;
    assert!(page.contains("Allow this app?") && page.contains(&"s".repeat(1500)));
}

async fn prompt_and_max_age_are_obeyed(env: Env) {
    let site = Site::open(env).await;
    let (openid, none) = (("scope", "openid"), ("prompt", "none"));
    assert_eq!(returned(site.ask_anonymously(&[openid, none]).await)["error"], "login_required");
    assert_eq!(returned(site.ask(&[openid, none]).await)["error"], "consent_required");
    let first = site.connect(&[openid]).await;
    site.wait(100);
    assert!(returned(site.ask(&[openid, none, ("max_age", "101")]).await).contains_key("code"));
    assert_eq!(
        returned(site.ask(&[openid, none, ("max_age", "99")]).await)["error"],
        "login_required"
    );

    let (hint, bob) = (("id_token_hint", &*first.id), site.sign_up(BOB).await);
    assert!(returned(site.ask(&[openid, none, hint]).await).contains_key("code"));
    assert_eq!(
        returned(site.ask_anonymously(&[openid, hint]).cookie(&bob).await)["error"],
        "login_required"
    );
    assert_eq!(
        returned(site.ask(&[openid, hint, ("client_id", "spa")]).await)["error"],
        "invalid_request"
    );

    for demand in
        [("prompt", "login"), ("prompt", "select_account"), ("max_age", "0"), ("max_age", "5")]
    {
        let session = site.sign_in(ADA).await;
        site.wait(10);
        let (sent, mut tab) = (
            site.ask_anonymously(&[openid, demand]).cookie(&session).await,
            Tab::new(*site.app, Some(&session)),
        );
        let sign_in = sent.header("location").unwrap();
        assert!(tab.open(sign_in).await.text.contains("current-password"));
        let (_, next) = aura_axum::url::form_urlencoded::parse(sign_in.as_bytes()).last().unwrap();
        let skipped = tab.request("GET", &next).await.expect(303);
        assert!(skipped.header("location").unwrap().starts_with("/auth/ui/sign-in"));
        site.wait(10);
        let back = tab.post(sign_in, &sign_in_form()).await;
        let tokens =
            Tokens::of(site.redeem(&returned(tab.request("GET", &back).await)["code"], &[]).await);
        let [_, claims] = decode(&tokens.id);
        assert_eq!(claims["auth_time"], claims["iat"]);
    }
}

async fn a_client_that_another_app_could_pass_for_is_asked_about_each_time(env: Env) {
    let site = Site::open(env).await;
    let own = ("client_id", "own");
    let trusted = returned(site.ask(&[own, ("scope", "notes:read offline_access")]).await);
    let tokens = Tokens::of(site.redeem(&trusted["code"], &[own]).await);
    assert_eq!((&*tokens.refresh, &tokens.json["scope"]), ("", &json!("notes:read")));
    assert!(site.mails().await.is_empty());
    let metadata = aura_axum::oauth_server::ClientMetadata::new("Shop").redirect_uri(CALLBACK);
    let shop = site.manager().create_public_client(metadata.clone().trusted()).await.unwrap().id;
    site.ask(&[("client_id", &shop)]).await.expect(303);
    site.manager().update_client(shop.parse().unwrap(), metadata).await.unwrap();
    site.ask(&[("client_id", &shop)]).await.expect(200);
    assert!(
        site.ask(&[own, ("redirect_uri", "http://127.0.0.1:1/callback")])
            .await
            .expect(200)
            .text
            .contains("on this device")
    );
}

async fn an_impersonator_grants_nothing(env: Env) {
    let site = Site::build(
        env,
        |config| config,
        |parts| parts.plugin(plugin()).plugin(aura_tests::admin()),
    )
    .await;
    site.connect(&[]).await;
    let bob = site.sign_up(BOB).await;
    grant(&site, BOB, "admin").await;
    let path = format!("admin/users/{}/impersonate", site.user(ADA).await.id);
    let as_ada = site.request("POST", &path).bearer(&bob).await.expect(200).token();
    site.ask_anonymously(&[]).cookie(&as_ada).await.expect(403);
    consent(*site.app, &as_ada, &[]).await.expect(403);
    let device = site.call("device", &[("client_id", "cli")]).await.json;
    site.get(&format!("ui/device?user_code={}", device["user_code"].as_str().unwrap()))
        .cookie(&as_ada)
        .await
        .expect(403);
    site.get("forward-auth").cookie(&as_ada).await.fails(403, "impersonation_restricted");
    assert_eq!(site.db.count("oauth_grants").await, 1);
}

async fn each_click_of_a_double_click_gets_a_code_of_its_own(env: Env) {
    let site = Site::open(env).await;
    let (mut tab, page) = (Tab::new(*site.app, Some(&site.ada)), format!("consent?{}", query(&[])));
    tab.open(&page).await.expect(200);
    for _ in 0..2 {
        let code = &returned(tab.form(&page, "decision=allow").await)["code"];
        site.redeem(code, &[]).await.expect(200);
    }
    assert_eq!(site.events.names(), ["oauth_app_connected"]);
}

async fn a_strict_cookie_is_asked_for_again_from_our_own_page(env: Env) {
    let strict = |it: Config| it.cookie_samesite(aura_axum::SameSite::Strict);
    let site = Site::build(env, strict, |parts| parts.plugin(plugin())).await;
    for page in [
        format!("ui/authorize?{}", query(&[("prompt", "none")])),
        "ui/end-session?client_id=wiki".into(),
    ] {
        let is_bounced =
            async |request: aura_tests::Request| request.await.text.contains("same_site=true");
        assert!(is_bounced(site.get(&page)).await);
        assert!(!is_bounced(site.get(&page).cookie(&site.ada)).await);
        assert!(!is_bounced(site.get(&page).header("sec-fetch-dest", "iframe")).await);
        assert!(!is_bounced(site.get(&format!("{page}&same_site=true"))).await);
    }
}
