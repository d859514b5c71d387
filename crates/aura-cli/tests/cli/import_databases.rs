use std::time::Duration;

use aura_axum::{Field, Timestamp, User};
use aura_tests::{Engine, Env, PASSWORD, ROLE, TestDb};

use crate::{ADA, SQLITE, ZOE, aura, counts, each, fixture};

aura_tests::on_each_database![
    pythons_users_keep_their_ids_passwords_and_sessions,
    pythons_sessions_end_when_they_did_whatever_the_servers_zone,
    pythons_database_can_be_shared,
    better_auths_users_keep_their_passwords,
];

/// A database as another system wrote it, and the dump that it was loaded from.
pub(crate) async fn source(system: &str, engine: Engine) -> (TestDb, String) {
    let db = TestDb::new(engine).await;
    let product = match (system, db.product().await) {
        // This dump uses nothing that is MariaDB's alone.
        ("better-auth", "mysql") => "mariadb",
        (_, product) => product,
    };
    let dump = std::fs::read_to_string(fixture(&format!("{system}.{product}.sql"))).unwrap();
    let unchecked = if engine == Engine::Sqlite { "PRAGMA foreign_keys = OFF;" } else { "" };
    db.execute(&format!("{unchecked}{dump}")).await;
    (db, dump)
}

/// The quoted values of one table's rows, for each row.
fn inserted<'a>(dump: &'a str, table: &str) -> Vec<Vec<&'a str>> {
    let rows = dump.lines().filter(|line| line.starts_with("INSERT") && line[..30].contains(table));
    rows.map(|line| line.split('\'').skip(1).step_by(2).collect()).collect()
}

async fn pythons_users_keep_their_ids_passwords_and_sessions(env: Env) {
    let ((old, dump), app) = (source("aura-python", env.engine).await, env.app().await);
    let run = |words| aura(&app.db, words).arg(&old.url);
    assert_eq!(counts(&run("import --from aura-python --dry-run").json(0)), [3, 0, 0]);
    assert_eq!(app.db.count("users").await, 0);
    assert_eq!(run("import --from aura-python").json(0)["sessions"], 4);
    assert_eq!(
        counts(&aura(&app.db, "import --from aura-python -").input(&*old.url).json(0)),
        [0, 3, 0]
    );

    let (sessions, users) = (inserted(&dump, "sessions"), inserted(&dump, "users"));
    assert_eq!((sessions.len(), users.len()), (4, 3));
    for session in sessions {
        let me = app.get("me").bearer(session[2]).await.expect(200).json;
        assert_eq!(me["id"].as_str().unwrap().replace('-', ""), session[1].replace('-', ""));
        app.delete("me").bearer(session[2]).await.fails(403, "reauthentication_required");
    }
    for user in users {
        assert_eq!(app.login(user[2], PASSWORD).await.expect(200).json["user"]["name"], user[1]);
    }
}

/// The servers are in UTC+9, as were those that wrote the dumps.
async fn pythons_sessions_end_when_they_did_whatever_the_servers_zone(env: Env) {
    let ((old, dump), app) = (source("aura-python", env.engine).await, env.app().await);
    aura(&app.db, "import --from aura-python").arg(&old.url).exits(0);
    let end = match old.product().await {
        "sqlite" => "2046-12-16T05:38:52.212068Z",
        "postgres" => "2046-12-16T09:14:50.599224Z",
        "mariadb" => "2046-12-16T09:14:53Z",
        _ => "2046-12-18T04:59:58Z",
    };
    let token = inserted(&dump, "sessions")[0][2];
    app.clock.set(end.parse::<Timestamp>().unwrap() - Duration::from_secs(1));
    assert!(app.is_live(token).await);
    app.wait(1);
    assert!(!app.is_live(token).await);
}

async fn pythons_database_can_be_shared(env: Env) {
    let (db, dump) = source("aura-python", env.engine).await;
    aura(&db, "import --from aura-python").arg(&db.url).fails("AURA_TABLE_PREFIX=auth_");
    aura(&db, "import --from aura-python").arg(&db.url).env("AURA_TABLE_PREFIX", "auth_").exits(0);
    let app = env.reopen(db, |config| config.table_prefix("auth_"), |parts| parts).await;
    assert!(app.is_live(inserted(&dump, "sessions")[0][2]).await);
    assert_eq!((app.db.count("users").await, app.db.count("auth_users").await), (3, 3));
}

async fn better_auths_users_keep_their_passwords(env: Env) {
    const OLD_ID: Field<User, Option<String>> = Field::optional("old_id");
    let ((old, dump), db) =
        (source("better-auth", env.engine).await, TestDb::new(env.engine).await);
    let run =
        || aura(&db, "import --from better-auth --old-id-column old_id").arg(&old.url).json(0);
    let report = run();
    assert!(counts(&report) == [2, 0, 0] && report["notes"].to_string().contains("legacy-hashes"));
    assert_eq!(counts(&run()), [0, 2, 0]);

    let app = env.reopen(db, |config| config, |parts| parts.field(OLD_ID)).await;
    for user in inserted(&dump, "user") {
        assert_eq!(app.login(user[2], PASSWORD).await.expect(200).json["user"]["name"], user[1]);
        assert_eq!(app.user(user[2]).await.get(OLD_ID).unwrap().unwrap(), user[0]);
    }
    assert_eq!(app.db.count("accounts WHERE password LIKE '$2b$04$%'").await, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn pythons_own_columns_and_provider_accounts_carry_over() {
    let (old, _) = source("aura-python", Engine::Sqlite).await;
    old.execute(
        "ALTER TABLE users ADD role TEXT; ALTER TABLE users ADD shoe_size INTEGER DEFAULT 38;
         UPDATE users SET role = 'admin' WHERE name = 'Ada';
         UPDATE sessions SET expires_at = '2020-01-01 00:00:00' WHERE user_agent = 'Phone/1';
         INSERT INTO accounts (id, user_id, account_id, provider_id, access_token)
         SELECT lower(hex(randomblob(16))), id, '42', 'github', 'gho_plain' FROM users WHERE name = 'Ada';
         ALTER TABLE users RENAME TO \"my people\"",
    )
    .await;
    let app = SQLITE.build(|config| config, |parts| parts.field(ROLE)).await;
    let run = || aura(&app.db, "import --from aura-python").arg(old.file());
    run().fails("--user-table");
    let report = run().arg("--user-table=my people").json(0);
    assert!(
        report["sessions"] == 3
            && report["columns_not_imported"] == serde_json::json!(["shoe_size"]),
        "{report}"
    );

    let ada = app.user(ADA).await;
    assert_eq!(ada.get(ROLE).unwrap(), "admin");
    assert_eq!(app.user("noname@example.com").await.get(ROLE).unwrap(), "member");
    assert_eq!(
        app.auth.manager().provider_access_token(ada.id, "github").await.unwrap().expose(),
        "gho_plain"
    );
    assert_eq!(app.db.count("accounts WHERE access_token LIKE '%gho_plain%'").await, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_ban_carries_over_and_a_second_factor_is_not_dropped_unasked() {
    let ((old, _), app) = (source("better-auth", Engine::Sqlite).await, SQLITE.app().await);
    old.execute(
        "ALTER TABLE user ADD banned integer; ALTER TABLE user ADD twoFactorEnabled integer;
         UPDATE user SET banned = (name = 'Ada'), twoFactorEnabled = (name <> 'Ada')",
    )
    .await;
    let run = |words| aura(&app.db, words).arg(&old.url);
    assert_eq!(
        each(&run("import --from better-auth").json(3)["rows_left_out"], "code"),
        ["second_factor"]
    );
    app.login(ADA, PASSWORD).await.fails(403, "user_disabled");
    app.login(ZOE, PASSWORD).await.expect(401);
    assert_eq!(counts(&run("import --from better-auth --drop-two-factor").json(0)), [1, 1, 0]);
    app.sign_in(ZOE).await;
}

#[tokio::test]
async fn a_wrong_source_is_named_and_nothing_is_created() {
    let db = TestDb::new(Engine::Sqlite).await;
    let missing = db.file().with_file_name("missing.db");
    aura(&db, "import --from aura-python")
        .arg(fixture("aura-python.sqlite.sql"))
        .fails("if it is a dump");
    aura(&db, "import --from aura-python")
        .arg(format!("sqlite://{}?mode=rwc", missing.display()))
        .fails("missing.db");
    aura(&db, "import --from aura-python")
        .arg(&source("better-auth", Engine::Sqlite).await.0.url)
        .fails("no table of users");
    aura(&db, "import --from csv postgres://app:hunter2@localhost/app").fails("a file, not a URL");
    assert!(!db.file().exists() && !missing.exists());
}
