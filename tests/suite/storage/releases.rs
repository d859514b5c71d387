//! Databases as each release wrote them, which every later release must open whole.
//!
//! A fixture is a dump, and beside it the secrets that its users hold. Since 0.2.0 there is a second
//! one, named `-plugins`, with every plugin's rows. With `KEEP_FIXTURES` set to
//! a folder, the test that writes one keeps it there.

use std::path::{Path, PathBuf};
use std::process::Command;

use aura_axum::*;
use aura_tests::{App, Engine, Env, PASSWORD, Process, ROLE, TestDb, plugin_rows};
use serde_json::{Value, json};

use crate::mock_provider::{Vouching, come_back, depart};
use crate::{ADA, BOB, NEW_PASSWORD};

aura_tests::on_each_database![every_released_database_opens_whole];
aura_tests::everywhere![needs "Chromium and the databases' dump tools: cargo xtask test": a_database_written_now_opens_whole];

const LONG_PASSWORD: &str =
    "a long walk by the river, a long walk by the river, a long walk by the river, end";
const SETTINGS: Field<User, Option<Value>> = Field::optional("settings");
const TEAM: Field<User, Option<uuid::Uuid>> = Field::optional("team").unique();
const USES: Field<Account, i64> = Field::new("uses", || 7);
const TRUSTED: Field<Session, bool> = Field::new("trusted", || true);
const SEEN: Field<Verification, Timestamp> = Field::new("seen", || Timestamp::UNIX_EPOCH);

async fn open(env: Env, db: TestDb, scheme: PasswordScheme) -> App {
    let settings = |config: Config| {
        let config = config
            .totp(true)
            .passkeys(true)
            .magic_link(true)
            .email_code(true)
            .password_scheme(scheme);
        config.rate_limit(true).rate_limit_per_account(2).oauth_return_urls(["https://app.test/"])
    };
    let fields = |parts: AuraAuthBuilder| {
        parts.field(ROLE).field(SETTINGS).field(TEAM).field(USES).field(TRUSTED).field(SEEN)
    };
    env.reopen(db, settings, |parts| fields(parts).provider(Vouching::default())).await
}

fn totp_code(seed: &str, at: Timestamp) -> String {
    let phone =
        totp_rs::Builder::new().with_secret(totp_rs::Secret::try_from_base32(seed).unwrap());
    phone.build_noncompliant().generate(at.timestamp() as u64).to_string()
}

/// Leaves every kind of row, and returns what the users hold.
async fn live_in(env: Env, db: TestDb) -> (TestDb, Value) {
    let app = open(env, db, PasswordScheme::Argon2id).await;
    app.sign_up("argon2@example.com").await;
    let app = open(env, app.db, PasswordScheme::Bcrypt).await;
    let (browser, manager, now) =
        (Process::node("authenticator.js"), app.auth.manager(), app.clock.now());
    let ceremony = async |kind, options: Value| {
        browser.post(kind, json!({"origin": "https://app.test", "options": options})).await.json
    };

    let session = app.sign_up_verified(ADA).await;
    let changes =
        UserChanges::default().name(Name::parse("Zoë O'Neil 🦀").unwrap()).with(ROLE, "admin");
    let changes = changes.with(SETTINGS, json!({"a": [1]})).with(TEAM, uuid::Uuid::from_u128(7));
    manager.update_user(app.user(ADA).await.id, changes).await.unwrap();
    let options = app.request("POST", "passkeys/register/options").bearer(&session).await.json;
    app.post("passkeys/register", ceremony("/create", options).await)
        .bearer(&session)
        .await
        .expect(201);
    let seed = app.request("POST", "totp/enroll").bearer(&session).await.json["secret"].clone();
    let confirm = json!({"code": totp_code(seed.as_str().unwrap(), now)});
    let recovery =
        app.post("totp/confirm", confirm).bearer(&session).await.json["recovery_codes"][0].clone();

    app.mails().await;
    let bob = app.register_with(BOB, LONG_PASSWORD).await.token();
    let verify = app.mail().await.token().unwrap().to_owned();
    app.post("email/change", json!({"new_email": "moved@example.com"}))
        .bearer(&bob)
        .await
        .expect(202);
    let change = app.mails().await.iter().find_map(|mail| mail.token()).unwrap().to_owned();
    app.sign_up("off@example.com").await;
    manager.disable_user(app.user("off@example.com").await.id).await.unwrap();
    app.sign_up_verified("mail@example.com").await;
    app.post("oauth/exchange", come_back(&app, depart(&app).await, "idp@example.com").await)
        .await
        .expect(200);
    assert_eq!(app.login("guessed@example.com", PASSWORD).race(2).await, [401; 2]);

    let held = json!({
        "now": now, "session": session, "seed": seed, "recovery": recovery, "verify": verify, "change": change,
        "ada": app.get("me").bearer(&session).await.json,
        "challenge": app.login(ADA, PASSWORD).await.json["challenge"],
        "passkey": ceremony("/get", app.request("POST", "passkeys/login/options").await.json).await,
        "away": depart(&app).await,
        "exchange": come_back(&app, depart(&app).await, "idp@example.com").await,
        "reset": app.mailed_token("password/forgot", "mail@example.com").await,
        "link": app.mailed_token("magic-link", "mail@example.com").await,
        "code": app.request_mail("email-code", "mail@example.com").await.code(),
    });
    (app.db, held)
}

fn dump(db: &TestDb, engine: Engine) -> String {
    let url: url::Url = db.url.parse().unwrap();
    let (port, schema) = (url.port().unwrap_or(0), db.url.rsplit(['=', '/']).next().unwrap());
    let command = match engine {
        Engine::Sqlite => format!("sqlite3 -cmd .timeout\t10000 {} .dump", db.file().display()),
        Engine::Postgres => {
            format!("pg_dump -h127.0.0.1 -p{port} -Upostgres --inserts --no-owner -n{schema}")
        }
        Engine::MySql => format!(
            "mariadb-dump -h127.0.0.1 -P{port} -uroot --compact --hex-blob --default-character-set=utf8mb4 {schema}"
        ),
    };
    let (program, arguments) = command.split_once(' ').unwrap();
    let output = Command::new(program).args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let is_chatter = |line: &str| {
        // The trigram index needs an extension that is outside the schema, and is built again at startup.
        line.is_empty()
            || line.contains("gin_trgm_ops")
            || ["--", "SET ", "SELECT pg_", "\\", "/*", "CREATE SCHEMA"]
                .iter()
                .any(|start| line.starts_with(start))
    };
    let text = String::from_utf8(output.stdout).unwrap().replace(&format!("{schema}."), "");
    // MySQL's tables come in the order of their names.
    let start = (engine == Engine::MySql).then_some("SET foreign_key_checks = 0;");
    let lines = start.into_iter().chain(text.lines().filter(|line| !is_chatter(line)));
    lines.map(|line| format!("{line}\n")).collect()
}

async fn restored(env: Env, dump: &str) -> TestDb {
    let db = TestDb::new(env.engine).await;
    db.execute(dump).await;
    db
}

async fn opens_whole(env: Env, db: TestDb, held: &Value) {
    let (app, text) =
        (open(env, db, PasswordScheme::Bcrypt).await, |key: &str| held[key].as_str().unwrap());
    app.clock.set(text("now").parse().unwrap());
    app.wait(30);
    let manager = app.auth.manager();

    assert_eq!(app.get("me").bearer(text("session")).await.json, held["ada"]);
    let ada =
        manager.resolve(&SessionToken::parse(text("session")).unwrap()).await.unwrap().unwrap();
    assert_eq!(
        (ada.user.get(ROLE).unwrap(), ada.user.get(SETTINGS).unwrap()),
        ("admin".into(), Some(json!({"a": [1]})))
    );
    assert!(
        ada.user.get(TEAM).unwrap() == Some(uuid::Uuid::from_u128(7))
            && ada.session.get(TRUSTED).unwrap()
    );
    let accounts = manager.list_accounts(ada.user.id).await.unwrap();
    assert_eq!(
        accounts.iter().map(|account| account.get(USES).unwrap()).collect::<Vec<_>>(),
        [7; 3]
    );

    let answer = |challenge: &Value, code: &str| {
        app.post("two-factor/verify", json!({"challenge": challenge, "code": code}))
    };
    answer(&held["challenge"], text("recovery")).await.expect(200);
    answer(
        &app.login(ADA, PASSWORD).await.json["challenge"],
        &totp_code(text("seed"), app.clock.now()),
    )
    .await
    .expect(200);
    app.post("passkeys/login", held["passkey"].clone()).await.expect(200);
    app.login(BOB, LONG_PASSWORD).await.expect(200);
    app.sign_in("argon2@example.com").await;
    app.login("off@example.com", PASSWORD).await.fails(403, "user_disabled");
    app.login("guessed@example.com", PASSWORD).await.expect(429);

    let token =
        manager.provider_access_token(app.user("idp@example.com").await.id, "idp").await.unwrap();
    assert_eq!(token.expose(), "bought with refresh");
    app.post("oauth/exchange", held["exchange"].clone()).await.expect(200);
    let back =
        come_back(&app, serde_json::from_value(held["away"].clone()).unwrap(), "idp@example.com")
            .await;
    app.post("oauth/exchange", back).await.expect(200);

    app.spend("email/verify", text("verify")).await.expect(200);
    assert_eq!(app.spend("email/verify", text("change")).await.json["email"], "moved@example.com");
    app.spend("magic-link/verify", text("link")).await.expect(200);
    app.post("email-code/verify", json!({"email": "mail@example.com", "code": text("code")}))
        .await
        .expect(200);
    app.reset(text("reset"), NEW_PASSWORD).await.expect(200);
    app.sign_up("new@example.com").await;
}

fn files(folder: &Path, product: &str) -> [PathBuf; 2] {
    ["sql", "json"].map(|extension| folder.join(product).with_extension(extension))
}

async fn a_database_written_now_opens_whole(env: Env) {
    let (db, held) = live_in(env, TestDb::new(env.engine).await).await;
    let core = dump(&db, env.engine);
    opens_whole(env, restored(env, &core).await, &held).await;
    keep(env, db.product().await, &core, &held);

    let (db, held) = plugin_rows::write(env).await;
    let plugins = dump(&db, env.engine);
    plugin_rows::check(env, restored(env, &plugins).await, &held).await;
    keep(env, &format!("{}-plugins", db.product().await), &plugins, &held);
}

fn keep(env: Env, name: &str, dump: &str, held: &Value) {
    let keeps = env.engine != Engine::Sqlite || env.adapter == aura_tests::Adapter::Axum;
    if let Some(folder) = std::env::var_os("KEEP_FIXTURES").filter(|_| keeps) {
        let [sql, json] = files(folder.as_ref(), name);
        std::fs::write(sql, dump).unwrap();
        std::fs::write(json, format!("{held:#}\n")).unwrap();
    }
}

async fn every_released_database_opens_whole(env: Env) {
    let releases = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/releases");
    let folders: Vec<_> = releases.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(["0.1.0", "0.2.0"].iter().all(|release| folders.contains(&releases.join(release))));
    let product = TestDb::new(env.engine).await.product().await;
    for folder in folders {
        let read = |name: &str| files(&folder, name).map(|it| std::fs::read_to_string(it).unwrap());
        let [dump, held] = read(product);
        opens_whole(env, restored(env, &dump).await, &held.parse().unwrap()).await;
        if !folder.ends_with("0.1.0") {
            let [dump, held] = read(&format!("{product}-plugins"));
            plugin_rows::check(env, restored(env, &dump).await, &held.parse().unwrap()).await;
        }
    }
}
