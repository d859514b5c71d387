//! An app with a row in every table of every plugin, for the fixtures that each release keeps.

use aura_axum::organizations::OrganizationField;
use aura_axum::url::form_urlencoded::Serializer;
use aura_axum::{ApiKeys, AuraAuthBuilder, Clock, Config, Usernames};
use serde_json::{Value, json};

use crate::oauth_server::{self, CALLBACK, CHALLENGE, VERIFIER};
use crate::{App, Env, PASSWORD, READ_NOTES, Reply, Request, TestDb, WRITE_NOTES};

const TABLES: &str = "api_keys admin_events admin_impersonations admin_invitations \
    admin_suspensions admin_role_holders admin_settings organizations organization_members \
    organization_owners organization_invitations oauth_clients oauth_consents oauth_grants \
    oauth_access_tokens oauth_device_codes oauth_signing_keys";
const PLAN: OrganizationField<String> = OrganizationField::new("plan", || "free".into()).public();
const ADA: &str = "ada@example.com";

async fn open(env: Env, db: TestDb) -> App {
    let settings =
        |config: Config| config.pages(true).cookie_transport(true).bearer_transport(true);
    let plugins = |parts: AuraAuthBuilder| {
        let keys = ApiKeys::new().scope(READ_NOTES, "Read").scope(WRITE_NOTES, "Write");
        let parts = parts.plugin(keys).plugin(Usernames::new()).plugin(crate::admin());
        parts.plugin(crate::organizations().field(PLAN)).plugin(oauth_server::plugin())
    };
    env.reopen(db, settings, plugins).await
}

fn encode(pairs: &[(&str, &str)]) -> String {
    Serializer::new(String::new()).extend_pairs(pairs).finish()
}

fn token_request(app: &App, client: &str, pairs: &[(&str, &str)]) -> Request {
    app.request("POST", "oauth2/token").body(encode(&[&[("client_id", client)], pairs].concat()))
}

fn redeem(app: &App, client: &str, code: &str) -> Request {
    let pairs = [("grant_type", "authorization_code"), ("code", code), ("code_verifier", VERIFIER)];
    token_request(app, client, &pairs)
}

fn authorization(client: &str) -> String {
    encode(&[
        ("response_type", "code"),
        ("client_id", client),
        ("redirect_uri", CALLBACK),
        ("scope", "openid notes:read"),
        ("code_challenge", CHALLENGE),
        ("code_challenge_method", "S256"),
    ])
}

fn code_in(reply: &Reply) -> &str {
    reply.header("location").unwrap().split_once("?code=").unwrap().1.split('&').next().unwrap()
}

/// Returns the database, and the tokens that its users hold.
pub async fn write(env: Env) -> (TestDb, Value) {
    let app = open(env, TestDb::new(env.engine).await).await;
    let (ada, bob) =
        (app.sign_up_verified(ADA).await, app.sign_up_verified("bob@example.com").await);
    app.sign_up("off@example.com").await;
    let post = async |path: &str, body| app.post(path, body).bearer(&ada).await.json;
    let mailed = async |path: &str, body| {
        app.mails().await;
        app.post(path, body).bearer(&ada).await.expect(201);
        app.mail().await.token().unwrap().to_owned()
    };
    let (bob_id, off_id) =
        (app.user("bob@example.com").await.id, app.user("off@example.com").await.id);

    let admin = aura_axum::admin::AdminManager::of(app.auth.manager()).unwrap();
    admin.grant(app.user(ADA).await.id, "admin").await.unwrap();
    admin.grant(bob_id, "editor").await.unwrap();
    post(&format!("admin/users/{off_id}/disable"), json!({"reason": "Spam, \"é\""})).await;
    app.request("PUT", "username")
        .json(json!({"username": "ada_l"}))
        .bearer(&ada)
        .await
        .expect(200);

    let acme = post("organizations", json!({"name": "Acme"})).await;
    let invitations = "organizations/acme/invitations";
    let invitation =
        mailed(invitations, json!({"email": "bob@example.com", "role": "billing"})).await;
    app.spend("invitations/accept", &invitation).bearer(&bob).await.expect(200);
    let key = json!({"name": "CI", "scopes": ["notes:read"], "organization_id": acme["id"]});

    let client = json!({"client_name": "Tool", "redirect_uris": [CALLBACK], "token_endpoint_auth_method": "none",
        "grant_types": ["authorization_code", "refresh_token"]});
    let client = app.post("oauth2/register", client).await.expect(201).json["client_id"].clone();
    let client = client.as_str().unwrap();
    let consent = app.request("POST", &format!("ui/consent?{}", authorization(client)));
    let consent = consent.cookie(&ada).body("decision=allow");
    let tokens = redeem(&app, client, code_in(&consent.clone().await)).await.expect(200).json;

    let held = json!({
        "now": app.clock.now(), "ada": ada, "bob": bob, "off": off_id, "acme": acme, "client": client,
        "key": post("api-keys", key).await["key"],
        "app_invitation": mailed("admin/invitations", json!({"email": "cy@example.com"})).await,
        "team_invitation": mailed(invitations, json!({"email": "dee@example.com", "role": "member"})).await,
        "impersonation": post(&format!("admin/users/{bob_id}/impersonate"), json!({})).await["session"]["token"],
        "access_token": tokens["access_token"], "refresh_token": tokens["refresh_token"],
        "code": code_in(&consent.await),
        "device": app.request("POST", "oauth2/device").body("client_id=cli&scope=notes:read").await.json,
        "jwks": app.get("oauth2/jwks").await.json,
        "events": app.get("admin/events?limit=100").bearer(&ada).await.json["items"],
    });
    for table in TABLES.split(' ') {
        assert!(app.db.count(table).await > 0, "{table}");
    }
    (app.db, held)
}

/// Checks that all which [`write()`] left in a database still works.
pub async fn check(env: Env, db: TestDb, held: &Value) {
    let (app, text) = (open(env, db).await, |key: &str| held[key].as_str().unwrap());
    app.clock.set(text("now").parse().unwrap());
    app.wait(30);
    let get = async |path: &str, token: &str| app.get(path).bearer(text(token)).await.expect(200);

    let events = get("admin/events?limit=100", "ada").await.json;
    let (now, then) = (events["items"].as_array().unwrap(), held["events"].as_array().unwrap());
    assert!(then.len() > 10 && then.iter().all(|event| now.iter().any(|it| includes(it, event))));
    let off = get(&format!("admin/users/{}", text("off")), "ada").await.json;
    assert_eq!(off["suspension"]["reason"], "Spam, \"é\"");
    get("/editors/plain", "bob").await;
    app.request("POST", "impersonation/stop").bearer(text("impersonation")).await.expect(204);
    app.post("login/username", json!({"username": "Ada_L", "password": PASSWORD}))
        .await
        .expect(200);

    assert!(includes(&get("organizations/acme", "ada").await.json, &held["acme"]));
    assert_eq!(get("/orgs/acme/invoices", "bob").await.text, "billing of acme");
    get("/orgs/acme/notes", "key").await;
    app.get("/api/notes").bearer(text("key")).await.fails(403, "outside_organization");
    for (route, token) in
        [("register/invited", "app_invitation"), ("invitations/register", "team_invitation")]
    {
        let body = json!({"token": text(token), "name": "New", "password": PASSWORD});
        assert!(app.is_live(&app.post(route, body).await.token()).await);
    }

    let client = text("client");
    get("/api/notes", "access_token").await;
    let refresh = [("grant_type", "refresh_token"), ("refresh_token", text("refresh_token"))];
    token_request(&app, client, &refresh).await.expect(200);
    assert!(redeem(&app, client, text("code")).await.expect(200).json["id_token"].is_string());
    assert_eq!(app.get("oauth2/jwks").await.json, held["jwks"]);
    let consented = app.get(&format!("ui/authorize?{}", authorization(client)));
    assert!(!code_in(&consented.cookie(text("ada")).await).is_empty());
    let device_code = held["device"]["device_code"].as_str().unwrap();
    let poll = [
        ("grant_type", "urn:ietf:params:oauth:grant-type:device_code"),
        ("device_code", device_code),
    ];
    assert_eq!(token_request(&app, "cli", &poll).await.json["error"], "authorization_pending");
}

/// A later release may write more keys, and must keep these.
pub fn includes(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (_, Value::Object(then)) => then.iter().all(|(key, value)| includes(&now[key], value)),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(a, b)| includes(a, b))
        }
        _ => now == then,
    }
}
