use std::collections::BTreeMap;

use aura_axum::{AuraAuthBuilder, Clock, Config, Endpoints, Provider};
use aura_tests::{App, Env, Process, Reply, Request, TestDb};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::totp::{Phone, answer};
use crate::{ADA, BOB};

aura_tests::everywhere![
    needs "oidc-provider and oathtool: cargo xtask test":
    an_identity_is_its_provider_and_subject_and_never_its_address,
    the_state_is_spent_once_by_its_browser_at_its_provider,
    an_id_token_is_checked_and_keys_are_fetched_again_on_rotation,
    a_providers_keys_are_kept_for_an_hour,
    a_refusal_a_missing_address_and_an_outage_each_have_their_error,
    linking_is_automatic_only_when_trusted_and_verified_on_both_sides,
    a_signed_in_user_links_and_unlinks_but_keeps_a_way_in,
    a_bearer_client_gets_a_code_that_only_it_can_spend,
    a_code_goes_to_a_listed_url_of_any_origin_and_to_no_other,
    a_provider_is_one_factor,
    provider_tokens_are_sealed_and_refreshed_once_when_due,
    instances_take_turns_to_refresh_a_token,
    plain_oauth_presets_read_their_providers_profiles,
];

const SECRET: &str = "s3cret/+";
// The example in RFC 7636, appendix B.
const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

/// An app, and one provider that it knows as `idp`, which it trusts, and as `other`.
struct World {
    app: App,
    provider: Process,
}

/// A browser on its way back from the provider.
pub(crate) struct Returning {
    pub(crate) path: String,
    pub(crate) cookie: String,
}

impl World {
    async fn start(env: Env) -> Self {
        Self::with(env, |config| config.cookie_transport(true).bearer_transport(true)).await
    }

    async fn with(env: Env, settings: impl FnOnce(Config) -> Config) -> Self {
        let provider = Process::node("provider.js");
        let app = Self::instance(env, TestDb::new(env.engine).await, &provider, settings).await;
        Self { app, provider }
    }

    async fn instance(
        env: Env,
        db: TestDb,
        provider: &Process,
        settings: impl FnOnce(Config) -> Config,
    ) -> App {
        let issuer = format!("http://127.0.0.1:{}", provider.port);
        let at = |token, profile| {
            Endpoints::new(
                format!("{issuer}/auth"),
                format!("{issuer}/{token}"),
                format!("{issuer}/api/{profile}"),
            )
        };
        let providers = [
            Provider::oidc("idp", &issuer, "app", SECRET).trusted(),
            Provider::oidc("other", &issuer, "app", SECRET),
            Provider::github("plain", SECRET)
                .endpoints(at("token", "user"))
                .scope("openid")
                .parameter("access_type", "offline")
                .trusted(),
            Provider::facebook("plain", SECRET).endpoints(at("token-by-get", "me")).trusted(),
        ];
        env.reopen(
            db,
            |config| settings(config.totp(true).magic_link(true)),
            |parts| providers.into_iter().fold(parts, AuraAuthBuilder::provider),
        )
        .await
    }

    async fn visit(&self, start: Request, who: &Value) -> Returning {
        visit(&self.provider, start, who).await
    }

    fn come_back(&self, returning: &Returning) -> Request {
        self.app
            .get(&returning.path)
            .header("cookie", &returning.cookie)
            .header("sec-fetch-site", "cross-site")
    }

    async fn round_trip(&self, start: Request, who: &Value) -> Reply {
        self.come_back(&self.visit(start, who).await).await.expect(303)
    }

    /// The signed-in user, or the error's code.
    async fn sign_in(&self, provider: &str, who: &Value) -> Value {
        let reply = self.round_trip(self.app.get(&format!("oauth/{provider}")), who).await;
        match reply.header("set-cookie") {
            Some(cookie) => self.app.get("me").header("cookie", cookie).await.expect(200).json,
            None => json!(location(&reply).strip_prefix("/?error=").unwrap()),
        }
    }
}

/// Follows redirects, with cookies, until the provider sends the browser back.
pub(crate) async fn visit(provider: &Process, start: Request, who: &Value) -> Returning {
    let sent = start.await.expect(303);
    let pair = |cookie: &str| cookie.split(';').next().unwrap().to_owned();
    let mut jar = BTreeMap::from([("who".to_owned(), URL_SAFE_NO_PAD.encode(who.to_string()))]);
    let mut location = sent.header("location").unwrap().to_owned();
    for _ in 0..5 {
        if let Some(path) = location.strip_prefix("https://app.test") {
            return Returning {
                path: path.to_owned(),
                cookie: pair(sent.header("set-cookie").unwrap()),
            };
        }
        let path = location.trim_start_matches(&format!("http://127.0.0.1:{}", provider.port));
        let cookies: Vec<_> = jar.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let reply = provider.get(path).header("cookie", cookies.join("; ")).await;
        jar.extend(
            reply
                .all("set-cookie")
                .into_iter()
                .map(|c| pair(c).split_once('=').map(|(k, v)| (k.into(), v.into())).unwrap()),
        );
        location = reply.header("location").unwrap_or_else(|| panic!("{reply:?}")).to_owned();
    }
    panic!("the provider kept the browser");
}

fn location(reply: &Reply) -> &str {
    reply.header("location").unwrap().strip_prefix("https://app.test").unwrap()
}

fn person(subject: &str, email: &str) -> Value {
    json!({"sub": subject, "email": email, "email_verified": true, "name": "Ada", "picture": "https://x.test/a.png"})
}

fn with(mut who: Value, name: &str, value: impl Into<Value>) -> Value {
    who[name] = value.into();
    who
}

async fn an_identity_is_its_provider_and_subject_and_never_its_address(env: Env) {
    let world = World::start(env).await;
    let user = world.sign_in("idp", &person("1", "Ada@Example.com")).await;
    assert_eq!(
        json!([user["email"], user["email_verified"], user["name"], user["image"]]),
        json!([ADA, true, "Ada", "https://x.test/a.png"])
    );
    assert_eq!(world.sign_in("idp", &person("1", "moved@example.com")).await, user);
    let namesake = world.sign_in("other", &person("1", BOB)).await;
    assert_eq!(json!([namesake["email"], namesake["email_verified"]]), json!([BOB, false]));
    assert_eq!(world.app.db.count("sessions WHERE auth_method = 'idp'").await, 2);

    world
        .app
        .spend("magic-link/verify", &world.app.mailed_token("magic-link", BOB).await)
        .await
        .expect(200);
    assert_eq!(world.sign_in("other", &person("1", BOB)).await, "account_not_linked");
}

async fn the_state_is_spent_once_by_its_browser_at_its_provider(env: Env) {
    let (world, who) = (World::start(env).await, person("1", ADA));
    let app = &world.app;
    for next in ["//x.test", "/%5Cx.test", "/%09/x.test", "https://app.test@x.test"] {
        assert_eq!(app.get(&format!("oauth/idp?next={next}")).await.bad_fields(), ["next"]);
    }
    let start = app.get("oauth/idp?next=/a%3Fb=1").header("host", "x.test");
    let sent = start.clone().await;
    assert!(
        ["code_challenge_method=S256", "nonce=", "https%3A%2F%2Fapp.test"]
            .iter()
            .all(|p| sent.header("location").unwrap().contains(p))
    );
    let (own, other) = (world.visit(start.clone(), &who).await, world.visit(start, &who).await);
    assert!(own.cookie.starts_with("__Host-"));
    let in_another_browser = Returning { path: own.path.clone(), cookie: other.cookie.clone() };
    let at_another_provider =
        Returning { path: own.path.replace("/idp/", "/other/"), cookie: own.cookie.clone() };
    for request in [
        app.get(&own.path),
        world.come_back(&in_another_browser),
        world.come_back(&at_another_provider),
    ] {
        request.await.fails(400, "invalid_token");
    }
    assert_eq!(location(&world.come_back(&own).await), "/a?b=1");
    world.come_back(&own).await.fails(400, "invalid_token");
    app.wait(600);
    world.come_back(&other).await.fails(400, "invalid_token");

    // A stolen code is of no use with the thief's own state, whose PKCE verifier differs.
    let (victim, mut thief) = (
        world.visit(app.get("oauth/idp"), &who).await,
        world.visit(app.get("oauth/idp"), &who).await,
    );
    thief.path = format!(
        "{}&{}",
        victim.path.split('&').next().unwrap(),
        thief.path.split_once('&').unwrap().1
    );
    assert_eq!(location(&world.come_back(&thief).await), "/?error=provider_refused");
}

async fn an_id_token_is_checked_and_keys_are_fetched_again_on_rotation(env: Env) {
    let world = World::start(env).await;
    let fetches = async || world.provider.get("/counts").await.json["keys"].as_u64().unwrap();
    let faulty = |fault| with(person("1", ADA), "fault", fault);
    for fault in ["issuer", "audience", "expiry", "nonce", "signature", "none"] {
        assert_eq!(fetches().await <= 1, fault != "none");
        assert_eq!(world.sign_in("idp", &faulty(fault)).await, "provider_unavailable", "{fault}");
    }
    let mut mixed_up = world.visit(world.app.get("oauth/idp"), &person("1", ADA)).await;
    mixed_up.path = mixed_up.path.replace("iss=http", "iss=https");
    assert_eq!(location(&world.come_back(&mixed_up).await), "/?error=provider_unavailable");
    assert_eq!(world.app.db.count("users").await, 0);

    let before = fetches().await;
    for _ in 0..2 {
        assert_eq!(world.sign_in("idp", &faulty("rotation")).await["email"], ADA);
    }
    assert_eq!(fetches().await, before + 1);
}

async fn a_providers_keys_are_kept_for_an_hour(env: Env) {
    let world = World::start(env).await;
    for (seconds, fetches) in [(0, 1), (3599, 1), (1, 2), (3599, 2)] {
        world.app.wait(seconds);
        world.app.get("oauth/idp").await.expect(303);
        assert_eq!(world.provider.get("/counts").await.json["keys"], fetches);
    }
}

async fn a_refusal_a_missing_address_and_an_outage_each_have_their_error(env: Env) {
    let world = World::start(env).await;
    assert_eq!(
        world.sign_in("idp", &with(person("1", ADA), "deny", true)).await,
        "provider_refused"
    );
    assert_eq!(world.sign_in("idp", &json!({"sub": "1"})).await, "provider_email_missing");
    let returning =
        world.come_back(&world.visit(world.app.get("oauth/idp"), &person("1", ADA)).await);
    drop(world.provider);
    assert_eq!(location(&returning.await), "/?error=provider_unavailable");
    world.app.get("oauth/other").await.fails(502, "provider_unavailable");
    assert_eq!(world.app.db.count("users").await, 0);
}

async fn linking_is_automatic_only_when_trusted_and_verified_on_both_sides(env: Env) {
    let world = World::start(env).await;
    world.app.sign_up_verified(ADA).await;
    world.app.sign_up(BOB).await;
    for (provider, who) in [
        ("other", person("1", ADA)),
        ("idp", with(person("1", ADA), "email_verified", false)),
        ("idp", person("2", BOB)),
    ] {
        assert_eq!(world.sign_in(provider, &who).await, "account_not_linked");
    }
    assert_eq!(
        world.sign_in("idp", &person("1", ADA)).await["id"],
        json!(world.app.user(ADA).await.id)
    );
    assert_eq!(world.app.events.wait_for("account_linked").await["provider"], "idp");
}

async fn a_signed_in_user_links_and_unlinks_but_keeps_a_way_in(env: Env) {
    let world = World::with(env, |config| config.cookie_transport(true).magic_link(false)).await;
    let (app, who) = (&world.app, person("1", "work@example.com"));
    let (session, unverified) = (app.sign_up_verified(ADA).await, app.sign_up(BOB).await);
    let link = |session| app.get("oauth/other?link=true").cookie(session);
    link("").await.expect(401);
    link(&session).cross_site().await.fails(403, "cross_site_request");
    link(&session).header("sec-fetch-site", "none").await.fails(403, "cross_site_request");
    link(&unverified).await.fails(403, "email_not_verified");
    let stolen = app.sign_in(ADA).await;
    let away = world.visit(link(&stolen), &who).await;
    app.delete("sessions").cookie(&session).await.expect(204);
    assert_eq!(location(&world.come_back(&away).await), "/?error=not_authenticated");
    assert_eq!(location(&world.round_trip(link(&session), &who).await), "/");
    assert_eq!(world.sign_in("other", &who).await["email"], ADA);
    let rival = app.sign_up_verified("rival@example.com").await;
    assert_eq!(
        location(&world.round_trip(link(&rival), &who).await),
        "/?error=account_already_linked"
    );

    let listed = app.get("accounts").cookie(&session).await.expect(200);
    assert!(!listed.text.contains("token") && listed.json[1]["provider_id"] == "other");
    let unlink = [0, 1].map(|index| {
        app.delete(&format!("accounts/{}", listed.json[index]["id"].as_str().unwrap()))
    });
    unlink[1].clone().cookie(&rival).await.fails(404, "account_not_found");
    let both = join_all(unlink.clone().map(|request| request.cookie(&session).into_future())).await;
    assert_eq!(both.iter().filter(|reply| reply.status == 204).count(), 1);
    let left = usize::from(both[0].status == 204);
    unlink[left].clone().cookie(&session).await.fails(409, "last_account");
    app.wait(600);
    link(&session).await.fails(403, "reauthentication_required");
}

async fn a_bearer_client_gets_a_code_that_only_it_can_spend(env: Env) {
    let world = World::with(env, |config| config.oauth_return_urls(["https://app.test"])).await;
    let app = &world.app;
    assert_eq!(app.get("oauth/idp").await.bad_fields(), ["code_challenge"]);
    let code_for = async |subject| {
        let reply = world
            .round_trip(
                app.get(&format!("oauth/idp?code_challenge={CHALLENGE}")),
                &person(subject, ADA),
            )
            .await;
        location(&reply).strip_prefix("/?code=").unwrap().to_owned()
    };
    let spend = |route, code: &str, verifier| {
        app.post(route, json!({"code": code, "code_verifier": verifier}))
    };
    let code = code_for("1").await;
    assert!(!app.is_live(&code).await);
    spend("oauth/exchange", &code, CHALLENGE).await.fails(400, "invalid_token");
    let session = spend("oauth/exchange", &code, VERIFIER).await.expect(200).token();
    spend("oauth/exchange", &code, VERIFIER).await.fails(400, "invalid_token");

    let linked =
        spend("oauth/link", &code_for("2").await, VERIFIER).bearer(&session).await.expect(201);
    assert_eq!(linked.json["account_id"], "2");
    let late = code_for("1").await;
    app.wait(60);
    spend("oauth/exchange", &late, VERIFIER).await.fails(400, "invalid_token");
}

async fn a_code_goes_to_a_listed_url_of_any_origin_and_to_no_other(env: Env) {
    let listed = ["https://spa.test/back", "myapp://done", "test.app:/done"];
    let settings = |config: Config| config.oauth_return_urls(listed).cookie_transport(true);
    let world = World::with(env, settings).await;
    let start = |query: &str| world.app.get(&format!("oauth/idp?{query}"));
    for next in listed {
        let request = start(&format!("code_challenge={CHALLENGE}&next={next}"));
        let back = world.round_trip(request, &person("1", ADA)).await;
        assert!(back.header("location").unwrap().starts_with(&format!("{next}?code=")));
        assert_eq!(start(&format!("next={next}")).await.bad_fields(), ["next"]);
    }
    let unlisted = ["https://spa.test/other", "https://spa.test/back?a", "https://x.test/", "/any"];
    let disguised = ["//x.test", "/%5Cx.test", "/%09/x.test", "https://spa.test@x.test/back"];
    for next in unlisted.into_iter().chain(disguised) {
        let refused = start(&format!("code_challenge={CHALLENGE}&next={next}")).await.expect(422);
        assert_eq!(refused.json["detail"][0]["loc"], json!(["query", "next"]));
        assert_eq!(refused.bad_fields(), ["next"]);
        start(&format!("code_challenge=&next={next}")).await.expect(422);
    }
}

async fn a_provider_is_one_factor(env: Env) {
    let world = World::start(env).await;
    let phone = Phone::set_up(&world.app, &world.app.sign_up_verified(ADA).await).await;
    let owed = world.sign_in("idp", &person("1", ADA)).await;
    let challenge = owed.as_str().unwrap().strip_prefix("two_factor_required#challenge=").unwrap();
    answer(&world.app, challenge, &phone.next_code(&world.app)).await.expect(200);
}

async fn provider_tokens_are_sealed_and_refreshed_once_when_due(env: Env) {
    let world = World::start(env).await;
    world.sign_in("idp", &person("1", ADA)).await;
    let (app, id) = (&world.app, world.app.user(ADA).await.id);
    let current = || app.auth.manager().provider_access_token(id, "idp");
    let mut seen = vec![current().await.unwrap()];
    let sealed = "access_token LIKE 'v1.%' AND refresh_token LIKE 'v1.%' AND id_token LIKE 'v1.%'";
    assert_eq!(
        app.db
            .count(&format!(
                "accounts WHERE {sealed} AND access_token NOT LIKE '%{}%'",
                seen[0].expose()
            ))
            .await,
        1
    );
    for refreshes in 1..=2 {
        app.wait(550);
        let tokens: Vec<_> =
            join_all((0..8).map(|_| current())).await.into_iter().map(Result::unwrap).collect();
        assert!(tokens.iter().all(|token| *token == tokens[0] && !seen.contains(token)));
        assert_eq!(world.provider.get("/counts").await.json["refreshes"], refreshes);
        assert_eq!(world.provider.get("/me").bearer(tokens[0].expose()).await.json["sub"], "1");
        seen.extend(tokens);
    }
    app.db.execute("UPDATE accounts SET access_token = refresh_token").await;
    assert_eq!(current().await.unwrap_err().code(), "misconfigured");
    assert_eq!(
        app.auth.manager().provider_access_token(id, "other").await.unwrap_err().code(),
        "account_not_found"
    );
}

/// This provider revokes the whole grant when a refresh token is used twice.
async fn instances_take_turns_to_refresh_a_token(env: Env) {
    let world = World::start(env).await;
    world.sign_in("idp", &person("1", ADA)).await;
    let (app, id) = (&world.app, world.app.user(ADA).await.id);
    let other = World::instance(env, TestDb::at(app.db.url.clone()), &world.provider, |c| c).await;
    for refreshes in 1..=3 {
        app.wait(550);
        other.clock.set(app.clock.now());
        let asked = [app, &other].map(|app| app.auth.manager().provider_access_token(id, "idp"));
        let tokens: Vec<_> = join_all(asked).await.into_iter().map(Result::unwrap).collect();
        assert_eq!(tokens[0], tokens[1]);
        assert_eq!(world.provider.get("/counts").await.json["refreshes"], refreshes);
        world.provider.get("/me").bearer(tokens[0].expose()).await.expect(200);
    }

    // An instance that died in its turn holds up the others only until the turn lapses.
    app.db.execute("UPDATE aura_rate_limits SET hits = 1, expires_at = (SELECT access_token_expires_at FROM accounts)").await;
    assert_eq!(app.db.count("aura_rate_limits WHERE hits = 1").await, 1);
    app.wait(600);
    app.auth.manager().provider_access_token(id, "idp").await.unwrap();
    assert_eq!(world.provider.get("/counts").await.json["refreshes"], 4);
}

async fn plain_oauth_presets_read_their_providers_profiles(env: Env) {
    let world = World::start(env).await;
    let sent = world.app.get("oauth/github").await;
    assert!(sent.header("location").unwrap().contains("&access_type=offline"));
    for (provider, email, expected) in [
        ("github", ADA, json!(["octo", true, null])),
        ("facebook", BOB, json!(["Ada", false, "https://x.test/a.png"])),
    ] {
        let user = world.sign_in(provider, &person("7", email)).await;
        assert_eq!(
            (json!([user["name"], user["email_verified"], user["image"]]), &user["email"]),
            (expected, &json!(email)),
            "{user}"
        );
    }
}
