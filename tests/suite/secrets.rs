//! Every flow, run in a process that logs all it can.

use std::fs::File;

use aura_axum::{Clock, SystemClock};
use aura_tests::oauth_server::VERIFIER;
use aura_tests::{Env, PASSWORD, Process, Request, TestDb};
use serde_json::json;

use crate::plugins::oauth_server::{Tokens, call, code_in, consent, redeem, refresh};
use crate::routes::oauth::visit;
use crate::{ADA, BOB, NEW_PASSWORD, test_server};

aura_tests::on_both_adapters![no_password_or_token_reaches_the_log_or_the_database,];

mod with_outside_parties {
    aura_tests::everywhere!(@ nor_does_a_providers_token_or_a_ceremony axum Axum Sqlite "needs oidc-provider and Chromium: cargo xtask test");
    aura_tests::everywhere!(@ nor_does_a_providers_token_or_a_ceremony actix Actix Sqlite "needs oidc-provider and Chromium: cargo xtask test");
}

/// The usual password, at another cost.
const OUTDATED_HASH: &str = "$2b$06$UD6stDdzwrcoVduBXGL6E.dOLROiAh8qNkpesyBRnUMfgX13eYLuC";

pub(crate) struct Tour {
    pub(crate) db: TestDb,
    /// One JSON object a line.
    pub(crate) log: String,
    secrets: Vec<String>,
}

struct Guide {
    app: Process,
    secrets: Vec<String>,
}

impl Guide {
    async fn signs_in(&mut self, request: Request) -> String {
        let token = request.await.token();
        self.secrets.push(token.clone());
        token
    }

    /// The next token or code in the printed mail.
    fn mailed(&mut self) -> String {
        loop {
            let line = self.app.line();
            let token = line.split_once("token=").map(|(_, token)| token);
            if let Some(found) = token.or(line.parse::<u32>().ok().map(|_| line.as_str())) {
                self.secrets.push(found.to_owned());
                return found.to_owned();
            }
        }
    }

    /// Uses a new key, and gives its id.
    async fn makes_key(&mut self, session: &str) -> String {
        let asked = self.app.post("api-keys", json!({"name": "CI", "scopes": ["notes:read"]}));
        let made = asked.bearer(session).await.expect(201).json;
        let [id, key] = ["id", "key"].map(|field| made[field].as_str().unwrap().to_owned());
        self.app.get("/api/notes").bearer(&key).await.expect(200);
        self.secrets.push(key);
        id
    }

    /// Takes an organization through its life, and leaves another with an open invitation.
    async fn runs_organization(&mut self, session: &str) {
        let client = *self.app;
        let ask = async |method, path: &str, body| {
            let reply = client.request(method, path).json(body).bearer(session).await;
            assert!(reply.status < 300, "{reply:?}");
            reply.json
        };
        let invite = json!({"email": "cy@example.com", "role": "owner"});
        let id = ask("POST", "organizations", json!({"name": "Acme"})).await["id"].clone();
        ask("POST", "organizations/acme/invitations", invite).await;
        let body = json!({"token": self.mailed(), "password": PASSWORD});
        let joined = client.post("invitations/register", body).await;
        self.secrets.push(joined.token());
        let cy =
            format!("organizations/acme/members/{}", joined.json["user"]["id"].as_str().unwrap());
        for list in
            ["organizations", "organizations/acme/members", "organizations/acme/invitations"]
        {
            ask("GET", list, json!({})).await;
        }
        ask("POST", "api-keys", json!({"name": "CI", "scopes": [], "organization_id": id})).await;
        ask("PATCH", &cy, json!({"role": "member"})).await;
        ask("DELETE", &cy, json!({})).await;
        ask("DELETE", "organizations/acme", json!({})).await;
        ask("POST", "organizations", json!({"name": "Acme"})).await;
        ask("POST", "organizations/acme/invitations", json!({"email": BOB, "role": "member"}))
            .await;
        self.mailed();
    }

    /// Leaves a registered client, a grant, a code and a device code behind.
    async fn connects_apps(&mut self, session: &str) {
        let client = *self.app;
        let body = json!({"redirect_uris": [aura_tests::oauth_server::CALLBACK]});
        let made = client.post("oauth2/register", body).await.expect(201).json;
        let registered = [("client_id", made["client_id"].as_str().unwrap())];
        let unused = code_in(&consent(client, session, &registered).await).unwrap();
        let code =
            code_in(&consent(client, session, &[("scope", "openid notes:read")]).await).unwrap();
        let first = Tokens::of(redeem(client, &code, &[]).await);
        let next = Tokens::of(refresh(client, &first.refresh, &[]).await);
        client.get("/api/notes").bearer(&next.access).await.expect(200);
        call(client, "revoke", &[("token", &first.access)]).await.expect(200);
        client.get("connected-apps").bearer(session).await.expect(200);
        let device = call(client, "device", &[("client_id", "cli")]).await.expect(200).json;
        let form = format!("user_code={}&decision=allow", device["user_code"].as_str().unwrap());
        client.request("POST", "ui/device").body(form).cookie(session).await.expect(200);
        let shown = [&made["client_secret"], &device["device_code"], &device["user_code"]];
        self.secrets.extend(shown.map(|it| it.as_str().unwrap().to_owned()));
        self.secrets.extend([
            unused,
            code,
            VERIFIER.into(),
            first.refresh,
            next.refresh,
            next.access,
            next.id,
        ]);
    }

    async fn asks(&mut self, route: &str, email: &str) -> String {
        self.app.post(route, json!({"email": email})).await.expect(202);
        self.mailed()
    }
}

pub(crate) async fn tour(env: Env) -> Tour {
    let db = TestDb::new(env.engine).await;
    let log = db.file().with_file_name("log");
    // Naming the VFS sends SQLite's session lookups through sqlx too, which logs them.
    let vfs = if cfg!(unix) && env.engine == aura_tests::Engine::Sqlite { "&vfs=unix" } else { "" };
    let mut command = test_server(env.adapter, &format!("{}{vfs}", db.url));
    command.envs([
        ("AURA_SESSION_IDLE_SECONDS", "3600"),
        ("AURA_SESSION_RENEW_INTERVAL_SECONDS", "1"),
    ]);
    for switch in "TRACE WITH_PLUGINS AURA_RATE_LIMIT AURA_PAGES AURA_TOTP AURA_MAGIC_LINK AURA_EMAIL_CODE AURA_COOKIE_TRANSPORT AURA_BEARER_TRANSPORT".split(' ') {
        command.env(switch, "true");
    }
    command.envs([("AURA_MAX_SESSIONS_PER_USER", "2"), ("AURA_SWEEP_INTERVAL_SECONDS", "0")]);
    let app = Process::start(command.stderr(File::create(&log).unwrap()));
    let key = aura_testkit::config().secret.unwrap().expose().to_owned();
    let (client, wrong) = (*app, "a-wrong-guess-at-it");
    let mut guide =
        Guide { app, secrets: vec![PASSWORD.into(), NEW_PASSWORD.into(), wrong.into(), key] };

    let token = guide.signs_in(client.register(ADA)).await;
    guide.mailed();
    let enrolled = client.request("POST", "totp/enroll").bearer(&token).await.expect(200);
    let seed = enrolled.json["secret"].as_str().unwrap();
    guide.secrets.push(seed.to_owned());
    client.post("totp/confirm", json!({"code": wrong})).bearer(&token).await.expect(400);
    let phone =
        totp_rs::Builder::new().with_secret(totp_rs::Secret::try_from_base32(seed).unwrap());
    let code =
        phone.build_noncompliant().generate(SystemClock.now().timestamp() as u64).to_string();
    let confirmed =
        client.post("totp/confirm", json!({"code": code})).bearer(&token).await.expect(200);
    let recovery: Vec<String> =
        serde_json::from_value(confirmed.json["recovery_codes"].clone()).unwrap();
    let challenge =
        client.login(ADA, PASSWORD).await.json["challenge"].as_str().unwrap().to_owned();
    let form = format!("challenge={challenge}&code={}", recovery[0]);
    client.request("POST", "ui/two-factor").body(form).await.expect(303);
    client
        .request("POST", "ui/sign-in")
        .body(format!("email={ADA}&password={wrong}"))
        .await
        .expect(401);
    guide.secrets.extend(recovery.into_iter().chain([challenge, code]));
    client.delete("totp").bearer(&token).await.expect(204);
    client.register(ADA).await.expect(409);
    client.post("register", json!({"email": PASSWORD, "password": PASSWORD})).await.expect(422);
    client.login(ADA, wrong).await.expect(401);
    client.login(BOB, wrong).await.expect(401);
    client
        .spend("email/verify", &guide.asks("email/send-verification", ADA).await)
        .await
        .expect(200);
    let token = guide
        .signs_in(client.post("reauthenticate", json!({"password": PASSWORD})).cookie(&token))
        .await;
    // A session of the process's own clock is due for renewal only once a second has passed.
    tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    client.patch_me(json!({"name": "A"})).cookie(&token).await.expect(200);
    let name = json!({"username": "ada_l"}).to_string();
    client.request("PUT", "username").body(name).bearer(&token).await.expect(200);
    client
        .post("login/username", json!({"username": "ada_l", "password": wrong}))
        .await
        .expect(401);
    let spare = guide.makes_key(&token).await;
    guide.makes_key(&token).await;
    client.get("api-keys").bearer(&token).await.expect(200);
    client.delete(&format!("api-keys/{spare}")).bearer(&token).await.expect(204);
    client.change_password(PASSWORD, NEW_PASSWORD).bearer(&token).await.expect(200);
    client.post("email/change", json!({"new_email": BOB})).bearer(&token).await.expect(202);
    client.spend("email/verify", &guide.mailed()).await.expect(200);
    // The link that would undo it.
    guide.mailed();
    let link = guide.asks("password/forgot", BOB).await;
    client.get(&format!("ui/reset-password?token={link}")).await.expect(200);
    client.reset(&link, PASSWORD).await.expect(200);
    client.reset(&link, PASSWORD).await.expect(400);
    let link = guide.asks("magic-link", BOB).await;
    guide.signs_in(client.spend("magic-link/verify", &link)).await;
    let code = guide.asks("email-code", BOB).await;
    let other =
        guide.signs_in(client.post("email-code/verify", json!({"email": BOB, "code": code}))).await;
    let token = guide.signs_in(client.login(BOB, PASSWORD)).await;
    client.post("logout", json!({})).cookie(&other).await.expect(200);
    client.delete("sessions").bearer(&token).await.expect(204);
    let list = client.get("sessions").bearer(&token).await.json;
    client
        .delete(&format!("sessions/{}", list[0]["id"].as_str().unwrap()))
        .bearer(&token)
        .await
        .expect(204);
    db.execute(&format!("UPDATE accounts SET password = '{OUTDATED_HASH}'")).await;
    let token = guide.signs_in(client.login(BOB, PASSWORD)).await;
    let accounts = client.get("accounts").bearer(&token).await.json;
    client
        .delete(&format!("accounts/{}", accounts[0]["id"].as_str().unwrap()))
        .bearer(&token)
        .await
        .expect(204);
    client.delete("me").bearer(&token).await.expect(204);
    // One of everything is left in the tables, unspent.
    let token = guide.signs_in(client.register(ADA)).await;
    guide.mailed();
    guide.makes_key(&token).await;
    guide.runs_organization(&token).await;
    guide.connects_apps(&token).await;
    for route in ["password/forgot", "magic-link", "email-code"] {
        guide.asks(route, ADA).await;
    }

    drop(guide.app);
    Tour { log: std::fs::read_to_string(log).unwrap(), db, secrets: guide.secrets }
}

/// The flows that need a provider or a browser.
pub(crate) async fn outside_tour(env: Env) -> Tour {
    let (db, provider, browser) = (
        TestDb::new(env.engine).await,
        Process::node("provider.js"),
        Process::node("authenticator.js"),
    );
    let log = db.file().with_file_name("log");
    let mut command = test_server(env.adapter, &db.url);
    command
        .envs(["TRACE", "AURA_PASSKEYS", "AURA_COOKIE_TRANSPORT"].map(|switch| (switch, "true")));
    command.env("ISSUER", format!("http://127.0.0.1:{}", provider.port));
    let app = Process::start(command.stderr(File::create(&log).unwrap()));
    let (mut secrets, session) = (vec!["s3cret/+".to_owned()], app.sign_up(BOB).await);

    for _ in ["sign-up", "sign-in"] {
        let back = visit(&provider, app.get("oauth/idp"), &json!({"sub": "1", "email": ADA})).await;
        let arrived = app.get(&back.path).header("cookie", &back.cookie).await.expect(303);
        let sent = [&back.path, &back.cookie, arrived.header("set-cookie").unwrap()];
        let values = sent
            .iter()
            .flat_map(|text| text.split(['=', '&', ';']))
            .filter(|value| value.len() == 43);
        secrets.extend(values.map(String::from));
    }
    secrets
        .extend(serde_json::from_value::<Vec<String>>(provider.get("/issued").await.json).unwrap());
    for (route, ceremony, status) in
        [("passkeys/register", "/create", 201), ("passkeys/login", "/get", 200)]
    {
        let options = app.request("POST", &format!("{route}/options")).cookie(&session).await.json;
        secrets.push(options["challenge"].as_str().unwrap().to_owned());
        let answer =
            browser.post(ceremony, json!({"origin": "https://app.test", "options": options})).await;
        app.post(route, answer.json).cookie(&session).await.expect(status);
    }
    assert_eq!(secrets.len(), 19);
    drop(app);
    Tour { log: std::fs::read_to_string(log).unwrap(), db, secrets }
}

/// Six digits turn up in times and ids by chance, so a code counts only as a word of its own.
fn contains(haystack: &str, secret: &str) -> bool {
    match secret.len() {
        6 => haystack
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '.')
            .any(|word| word == secret),
        _ => haystack.contains(secret),
    }
}

async fn no_password_or_token_reaches_the_log_or_the_database(env: Env) {
    assert_nothing_leaked(&tour(env).await, &["sqlx::query", "reset_password", "SignInFailed"]);
}

async fn nor_does_a_providers_token_or_a_ceremony(env: Env) {
    assert_nothing_leaked(
        &outside_tour(env).await,
        &["sqlx::query", "finish_oauth", "finish_passkey_sign_in"],
    );
}

/// `logged` is what shows that the log is whole.
fn assert_nothing_leaked(tour: &Tour, logged: &[&str]) {
    // The files hold every page ever written, so rows that were deleted are searched too.
    let files = ["auth.db", "auth.db-wal"]
        .map(|name| std::fs::read(tour.db.file().with_file_name(name)).unwrap());
    let stored = String::from_utf8_lossy(&files.concat()).into_owned();
    assert!(stored.contains(BOB) && stored.contains("$2b$04$"));
    assert!(logged.iter().all(|part| tour.log.contains(part)));
    assert!(!tour.log.contains("$2b$"));
    for secret in &tour.secrets {
        assert!(!contains(&tour.log, secret), "{secret} is in the log");
        assert!(!contains(&stored, secret), "{secret} is in the database");
    }
}
