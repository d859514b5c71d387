//! Codes, access tokens and refresh tokens.

use std::collections::BTreeSet;

use aura_axum::oauth_server::{OAuthServer, Resource};
use aura_axum::{Config, Password};
use aura_tests::oauth_server::{REPORTS, SECRET, plugin};
use aura_tests::{Env, READ_NOTES, WRITE_NOTES};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures_util::future::join_all;
use serde_json::json;

use super::{ISSUER, Site, Tokens, VERIFIER, consent, decode, encode, refused};
use crate::devices::Totp;
use crate::pages::pages;
use crate::{ADA, DAY, NEW_PASSWORD};

aura_tests::everywhere![
    twenty_redemptions_at_once_give_one_grant,
    twenty_refreshes_at_once_give_one_successor,
    reuse_ends_the_family_but_for_a_prompt_retry,
    what_happens_to_the_account_holds_on_the_next_request,
    a_refresh_that_races_a_reset_leaves_no_token,
    a_grant_that_the_apps_foreign_key_holds_still_ends,
];

aura_tests::on_both_adapters![
    a_code_is_bound_to_its_request_and_its_replay_ends_its_tokens,
    the_client_is_authenticated_before_the_grant_is_looked_at,
    a_token_works_within_its_scopes_and_its_resource_and_is_no_session,
    a_grant_only_narrows,
    a_client_revokes_and_introspects_its_own_tokens_alone,
    another_service_gets_a_jwt_and_can_ask_about_it,
    userinfo_and_the_id_token_follow_the_scopes,
    tokens_expire_and_are_swept,
    a_token_counts_as_a_second_factor_only_if_its_session_did,
];

async fn twenty_redemptions_at_once_give_one_grant(env: Env) {
    let site = Site::open(env).await;
    let statuses = site.redeem(&site.code(&[]).await, &[]).race(20).await;
    assert_eq!(statuses, [[200].as_slice(), &[400; 19]].concat());
}

async fn a_code_is_bound_to_its_request_and_its_replay_ends_its_tokens(env: Env) {
    let site = Site::open(env).await;
    let (code, other) = (site.code(&[]).await, VERIFIER.replace('d', "e"));
    let wrong = [
        (("code_verifier", &*other), "invalid_grant"),
        (("code_verifier", super::CHALLENGE), "invalid_grant"),
        (("code_verifier", ""), "invalid_request"),
        (("client_id", "spa"), "invalid_grant"),
        (("redirect_uri", "https://wiki.test/other"), "invalid_grant"),
        (("code", "é\0"), "invalid_grant"),
    ];
    for (change, error) in wrong {
        refused(site.redeem(&code, &[change]).await, 400, error);
    }
    refused(site.redeem(&code, &[("code", &code), ("code", &code)]).await, 400, "invalid_request");
    let reply = site.redeem(&code, &[]).await;
    assert_eq!(reply.header("cache-control"), Some("no-store"));
    let tokens = Tokens::of(reply);
    assert_eq!(
        (&tokens.json["token_type"], &tokens.json["expires_in"], &*tokens.id),
        (&json!("Bearer"), &json!(3600), "")
    );
    for (change, error) in wrong {
        refused(site.redeem(&code, &[change]).await, 400, error);
    }
    assert!(site.works(&tokens.access).await);
    refused(site.redeem(&code, &[]).await, 400, "invalid_grant");
    assert!(!site.works(&tokens.access).await);
    refused(site.refresh(&tokens.refresh, &[]).await, 400, "invalid_grant");

    let late = site.code(&[]).await;
    site.wait(120);
    refused(site.redeem(&late, &[]).await, 400, "invalid_grant");
}

async fn the_client_is_authenticated_before_the_grant_is_looked_at(env: Env) {
    let site = Site::open(env).await;
    let tokens = site.connect(&[]).await;
    let (wiki, password) = (("client_id", "wiki"), ("grant_type", "password"));
    for client in [
        &[wiki][..],
        &[wiki, ("client_secret", "wrong")],
        &[("client_id", "")],
        &[("client_id", "spa"), ("client_secret", "a")],
    ] {
        let reply = refused(site.refresh(&tokens.refresh, client).await, 401, "invalid_client");
        assert_eq!(reply.all("www-authenticate"), [r#"Basic realm="oauth""#]);
        refused(
            site.call("token", &[client, &[password]].concat()).cookie(&site.ada).await,
            401,
            "invalid_client",
        );
    }
    for name in ["password", "implicit", "client_credentials"] {
        refused(site.call("token", &[("grant_type", name)]).await, 400, "unsupported_grant_type");
    }
    refused(
        site.refresh(&tokens.refresh, &[("client_id", "own")]).await,
        400,
        "unauthorized_client",
    );
    refused(site.refresh(&tokens.refresh, &[("client_id", "spa")]).await, 400, "invalid_grant");

    let basic = |secret: &str| format!("Basic {}", STANDARD.encode(format!("wiki:{secret}")));
    let ask = |fields, header: &str| {
        site.refresh(&tokens.refresh, fields).header("authorization", header)
    };
    let wiki = [wiki];
    refused(ask(&[], &basic(SECRET)).await, 400, "invalid_request");
    refused(ask(&[("client_id", "spa")], &basic(SECRET)).await, 400, "invalid_request");
    for header in [&basic(""), &basic("wrong"), "Basic %%%"] {
        refused(ask(&wiki, header).await, 401, "invalid_client");
    }
    for secret in [SECRET, &encode(&[("", SECRET)], &[])[1..]] {
        ask(&wiki, &basic(secret)).await.expect(200);
    }
}

async fn a_token_works_within_its_scopes_and_its_resource_and_is_no_session(env: Env) {
    let site = Site::build(env, |it| it, |parts| crate::plugins::all(parts).plugin(plugin())).await;
    let (api, orgs) =
        (site.connect(&[]).await, site.connect(&[("resource", "https://app.test/orgs")]).await);
    site.post("organizations", json!({"name": "Acme"})).bearer(&site.ada).await.expect(201);
    assert_eq!(site.get("/api/notes").bearer(&api.access).await.text, "Ada by oauth_token");
    site.get("/orgs/acme/notes").bearer(&orgs.access).await.expect(200);
    site.get("/orgs/acme/notes").bearer(&api.access).await.expect(401);
    site.get("/api/notes").bearer(&site.ada).await.expect(200);

    let metadata =
        r#"resource_metadata="https://app.test/.well-known/oauth-protected-resource/api""#;
    assert_eq!(
        site.get("/api/notes").await.expect(401).all("www-authenticate"),
        [format!("Bearer {metadata}")]
    );
    let identity = site.connect(&[("scope", "openid")]).await;
    for token in [&*orgs.access, &api.refresh, &identity.access, &identity.id, "oat_x"] {
        let reply = site.get("/api/notes").bearer(token).await.expect(401);
        assert_eq!(
            reply.all("www-authenticate"),
            [format!(r#"Bearer error="invalid_token", {metadata}"#)]
        );
    }
    let write = site
        .request("POST", "/api/notes")
        .bearer(&api.access)
        .await
        .fails(403, "insufficient_scope");
    assert_eq!(
        write.all("www-authenticate"),
        [format!(r#"Bearer error="insufficient_scope", scope="notes:write", {metadata}"#)]
    );
    for path in ["me", "api-keys", "connected-apps", "forward-auth", "/protected"] {
        site.get(path).bearer(&api.access).await.expect(401);
    }
    assert!(
        site.ask_anonymously(&[])
            .bearer(&api.access)
            .await
            .header("location")
            .unwrap()
            .contains("/sign-in")
    );

    let nested = plugin().resource(Resource::new("/api/notes").scope(READ_NOTES, "Read"));
    let site = Site::with(env, nested).await;
    assert!(!site.works(&site.connect(&[]).await.access).await);
    assert!(
        site.works(&site.connect(&[("resource", "https://app.test/api/notes")]).await.access).await
    );
}

async fn a_grant_only_narrows(env: Env) {
    let site = Site::open(env).await;
    let (code, other) =
        (site.code(&[("scope", "notes:read email")]).await, ("resource", "https://app.test/orgs"));
    refused(site.redeem(&code, &[other]).await, 400, "invalid_target");
    let tokens = Tokens::of(
        site.redeem(&code, &[("resource", "https://app.test/api"), ("scope", "notes:write")]).await,
    );
    assert_eq!(tokens.json["scope"], "email notes:read");
    site.connect(&[("scope", "notes:write")]).await;
    refused(site.refresh(&tokens.refresh, &[("scope", "notes:write")]).await, 400, "invalid_scope");
    refused(site.refresh(&tokens.refresh, &[other]).await, 400, "invalid_target");
    let narrow = Tokens::of(site.refresh(&tokens.refresh, &[("scope", "email")]).await);
    assert!(!site.works(&narrow.access).await);
    assert_eq!(site.call("introspect", &[("token", &narrow.access)]).await.json["aud"], ISSUER);
    assert_eq!(site.refresh(&narrow.refresh, &[]).await.json["scope"], "email notes:read");
}

async fn twenty_refreshes_at_once_give_one_successor(env: Env) {
    let site = Site::open(env).await;
    let first = site.connect(&[]).await;
    let replies = join_all((0..20).map(|_| site.refresh(&first.refresh, &[]).into_future())).await;
    let all = Vec::from_iter(replies.into_iter().map(Tokens::of));
    assert_eq!(BTreeSet::from_iter(all.iter().map(|it| &it.refresh)).len(), 1);
    assert!(site.works(&all[19].access).await && all[0].refresh != first.refresh);
}

async fn reuse_ends_the_family_but_for_a_prompt_retry(env: Env) {
    let site = Site::open(env).await;
    let bystander = site.connect(&[]).await;
    for is_late in [true, false] {
        let first = site.connect(&[]).await;
        let mut newest = Tokens::of(site.refresh(&first.refresh, &[]).await);
        site.wait(29);
        assert_eq!(Tokens::of(site.refresh(&first.refresh, &[]).await).refresh, newest.refresh);
        refused(site.refresh(&newest.refresh[..90], &[]).await, 400, "invalid_grant");
        match is_late {
            true => site.wait(2),
            false => newest = Tokens::of(site.refresh(&newest.refresh, &[]).await),
        }
        assert!(site.works(&newest.access).await);
        site.events.take();
        refused(site.refresh(&first.refresh, &[]).await, 400, "invalid_grant");
        assert_eq!(site.events.names(), ["oauth_token_reused"]);
        refused(site.refresh(&newest.refresh, &[]).await, 400, "invalid_grant");
        assert!(!site.works(&newest.access).await && !site.works(&first.access).await);
    }
    assert!(site.works(&bystander.access).await);
}

async fn what_happens_to_the_account_holds_on_the_next_request(env: Env) {
    let mut site = Site::open(env).await;
    let (tokens, id, manager) =
        (site.connect(&[]).await, site.user(ADA).await.id, site.auth.manager().clone());
    manager.disable_user(id).await.unwrap();
    assert!(!site.works(&tokens.access).await);
    refused(site.refresh(&tokens.refresh, &[]).await, 400, "invalid_grant");
    manager.enable_user(id).await.unwrap();
    assert!(site.works(&tokens.access).await);

    site.ada = site.sign_in(ADA).await;
    let code = site.code(&[]).await;
    site.reset(&site.mailed_token("password/forgot", ADA).await, NEW_PASSWORD).await.expect(200);
    assert!(!site.works(&tokens.access).await);
    refused(site.refresh(&tokens.refresh, &[]).await, 400, "invalid_grant");
    refused(site.redeem(&code, &[]).await, 400, "invalid_grant");
    site.ada = site.login(ADA, NEW_PASSWORD).await.token();
    site.ask(&[]).await.expect(200);

    let tokens = site.connect(&[]).await;
    let without_wiki = OAuthServer::new()
        .resource(Resource::new("/api").scope(READ_NOTES, "Read").scope(WRITE_NOTES, "Write"));
    let later = env
        .reopen(aura_tests::TestDb::at(site.db.url.clone()), pages, |parts| {
            parts.plugin(without_wiki)
        })
        .await;
    later.get("/api/notes").bearer(&tokens.access).await.expect(401);
    manager.delete_user(id).await.unwrap();
    assert_eq!(
        site.db.count("oauth_consents").await + site.db.count("oauth_access_tokens").await,
        0
    );
}

async fn a_refresh_that_races_a_reset_leaves_no_token(env: Env) {
    let mut site = Site::open(env).await;
    let (id, password) = (site.user(ADA).await.id, Password::new(aura_tests::PASSWORD));
    for _ in 0..5 {
        let tokens = site.connect(&[]).await;
        let (refreshes, consents, reset) = tokio::join!(
            site.refresh(&tokens.refresh, &[]).race(3),
            consent(*site.app, &site.ada, &[]).race(3),
            site.auth.manager().set_password(id, &password),
        );
        reset.unwrap();
        assert!(
            refreshes.iter().chain(&consents).all(|status| *status < 500),
            "{refreshes:?} {consents:?}"
        );
        assert_eq!(
            site.db.count("oauth_grants").await + site.db.count("oauth_access_tokens").await,
            0
        );
        site.ada = site.sign_in(ADA).await;
    }
}

async fn a_client_revokes_and_introspects_its_own_tokens_alone(env: Env) {
    let site = Site::open(env).await;
    let (own, other) = (site.connect(&[]).await, site.connect(&[("client_id", "spa")]).await);
    let about = async |token| site.call("introspect", &[("token", token)]).await.expect(200).json;
    let active = about(&own.access).await;
    assert_eq!(
        ["scope", "aud", "client_id", "iss"].map(|it| active[it].clone()),
        ["notes:read", "https://app.test/api", "wiki", ISSUER]
    );
    let refresh = about(&own.refresh).await;
    assert_eq!(
        (&refresh["active"], &refresh["aud"], &refresh["sub"]),
        (&json!(true), &json!(null), &active["sub"])
    );
    for token in [&*other.access, &other.refresh, &site.ada, "é"] {
        assert_eq!(about(token).await, json!({"active": false}));
        site.call("revoke", &[("token", token)]).await.expect(200);
    }
    assert!(site.works(&other.access).await);
    refused(
        site.call("introspect", &[("token", &other.access), ("client_id", "spa")]).await,
        401,
        "invalid_client",
    );
    refused(
        site.call("revoke", &[("token", &own.access), ("client_id", "wiki")]).await,
        401,
        "invalid_client",
    );
    refused(site.call("revoke", &[]).await, 400, "invalid_request");

    site.call("revoke", &[("token", &own.access), ("token_type_hint", "refresh_token")])
        .await
        .expect(200);
    assert!(!site.works(&own.access).await && about(&own.access).await["active"] == false);
    site.refresh(&own.refresh, &[]).await.expect(200);
    assert_eq!(about(&own.refresh).await["active"], false);
    site.call("revoke", &[("token", &other.refresh), ("client_id", "spa")]).await.expect(200);
    assert!(!site.works(&other.access).await);
}

async fn another_service_gets_a_jwt_and_can_ask_about_it(env: Env) {
    let site = Site::with(env, plugin().jwt_lifetime_seconds(60)).await;
    let (tokens, opaque) =
        (site.connect(&[("scope", "reports:run")]).await, site.connect(&[]).await);
    let [header, claims] = decode(&tokens.access);
    assert_eq!(
        [&header["typ"], &claims["aud"], &claims["client_id"], &claims["scope"]],
        ["at+jwt", REPORTS, "wiki", "reports:run"]
    );
    assert_eq!(claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(), 60);
    assert!(!site.works(&tokens.access).await);
    let is_active = async |token| {
        let fields = [("token", token), ("client_id", "reports"), ("client_secret", SECRET)];
        site.call("introspect", &fields).await.json["active"] == true
    };
    assert!(
        is_active(&tokens.access).await
            && !is_active(&tokens.refresh).await
            && !is_active(&opaque.access).await
    );
    site.call("revoke", &[("token", &tokens.refresh)]).await.expect(200);
    assert!(!is_active(&tokens.access).await);
}

async fn userinfo_and_the_id_token_follow_the_scopes(env: Env) {
    let site = Site::open(env).await;
    let (bare, sub) = (site.connect(&[("scope", "openid")]).await, site.user(ADA).await.id);
    assert_eq!(site.get("oauth2/userinfo").bearer(&bare.access).await.json, json!({"sub": sub}));
    let full = site.connect(&[("scope", "openid email profile notes:read"), ("nonce", "né")]).await;
    let info = site.request("POST", "oauth2/userinfo").bearer(&full.access).await.expect(200).json;
    assert_eq!(
        [&info["email"], &info["email_verified"], &info["name"]],
        [&json!(ADA), &json!(false), &json!("Ada")]
    );
    let [header, claims] = decode(&full.id);
    assert_eq!(
        [&header["alg"], &claims["iss"], &claims["aud"], &claims["nonce"], &claims["email"]],
        ["RS256", ISSUER, "wiki", "né", ADA]
    );
    assert!(decode(&bare.id)[1].get("email").is_none());
    site.wait(50);
    let [_, later] = decode(&Tokens::of(site.refresh(&full.refresh, &[]).await).id);
    assert_eq!((&later["auth_time"], later.get("nonce")), (&claims["auth_time"], None));

    refused(
        site.get("oauth2/userinfo").bearer(&site.connect(&[]).await.access).await,
        403,
        "insufficient_scope",
    );
    for token in [&site.ada, &full.id, &full.refresh] {
        let reply = refused(site.get("oauth2/userinfo").bearer(token).await, 401, "invalid_token");
        assert_eq!(reply.all("www-authenticate"), [r#"Bearer error="invalid_token""#]);
    }
    assert_eq!(
        site.get("oauth2/userinfo").cookie(&site.ada).await.expect(401).all("www-authenticate"),
        ["Bearer"]
    );
}

async fn tokens_expire_and_are_swept(env: Env) {
    let site =
        Site::with(env, plugin().access_token_lifetime_seconds(60).refresh_token_days(200)).await;
    let (idle, busy) = (site.connect(&[]).await, site.connect(&[]).await);
    site.wait(60);
    assert!(!site.works(&busy.access).await);
    site.wait(199 * DAY);
    let busy = Tokens::of(site.refresh(&busy.refresh, &[]).await);
    site.wait(DAY);
    refused(site.refresh(&idle.refresh, &[]).await, 400, "invalid_grant");
    let busy = Tokens::of(site.refresh(&busy.refresh, &[]).await);
    site.wait(165 * DAY);
    refused(site.refresh(&busy.refresh, &[]).await, 400, "invalid_grant");
    site.auth.manager().sweep().await.unwrap();
    assert_eq!(site.db.count("oauth_grants").await + site.db.count("oauth_access_tokens").await, 0);
}

async fn a_token_counts_as_a_second_factor_only_if_its_session_did(env: Env) {
    let mut site = Site::build(
        env,
        |it: Config| it.totp(true),
        |parts| parts.plugin(plugin()).plugin(aura_tests::organizations()),
    )
    .await;
    let orgs = [("resource", "https://app.test/orgs")];
    let weak = site.connect(&orgs).await;
    let totp = Totp::turn_on(&site, &site.ada).await.unwrap();
    site.ada = site
        .post("reauthenticate", json!({"code": totp.next_code(&site)}))
        .bearer(&site.ada)
        .await
        .token();
    site.post("organizations", json!({"name": "Acme"})).bearer(&site.ada).await.expect(201);
    site.request("PATCH", "organizations/acme")
        .json(json!({"require_second_factor": true}))
        .bearer(&site.ada)
        .await
        .expect(200);
    site.get("/orgs/acme/notes").bearer(&weak.access).await.fails(403, "second_factor_missing");
    site.get("/orgs/acme/notes").bearer(&site.connect(&orgs).await.access).await.expect(200);
}

async fn a_grant_that_the_apps_foreign_key_holds_still_ends(env: Env) {
    let site = Site::open(env).await;
    let (revoked, disconnected) = (site.connect(&[]).await, site.connect(&[]).await);
    let column =
        format!("id {}, FOREIGN KEY (id) REFERENCES oauth_grants (id)", env.engine.uuid_type());
    site.db.execute(&format!("CREATE TABLE calls ({column})")).await;
    site.db.execute("INSERT INTO calls SELECT id FROM oauth_grants").await;
    site.call("revoke", &[("token", &revoked.refresh)]).await.expect(200);
    assert!(!site.works(&revoked.access).await && site.works(&disconnected.access).await);
    let user = site.user(ADA).await;
    let app = site.manager().connected_apps(user.id).await.unwrap()[0].id;
    site.manager().disconnect_app(&user, app).await.unwrap();
    assert!(!site.works(&disconnected.access).await);
    refused(site.refresh(&disconnected.refresh, &[]).await, 400, "invalid_grant");
    site.db.execute("DELETE FROM calls").await;
    assert!(site.works(&site.connect(&[]).await.access).await);
}
