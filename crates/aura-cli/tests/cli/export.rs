use std::collections::BTreeMap;

use aura_axum::uuid::Uuid;
use aura_axum::{
    Account, AuraAuthBuilder, Clock, Field, Secret, Session, Timestamp, User, UserChanges,
    Verification,
};
use aura_tests::plugin_rows::{self, includes};
use aura_tests::{App, Engine, Env, PASSWORD, ROLE, TestDb};
use serde_json::{Value, json};

use crate::{ADA, SQLITE, ZOE, aura, counts, each, fixture};

aura_tests::on_each_database![
    an_export_moves_whole_from_sqlite_to_any_database_and_back,
    every_released_export_imports_whole,
];

const PREFERENCES: Field<User, Option<Value>> = Field::optional("preferences");
const SEEN: Field<User, Option<Timestamp>> = Field::optional("seen");
const TEAM: Field<User, Option<Uuid>> = Field::optional("team").unique();

fn fields(parts: AuraAuthBuilder) -> AuraAuthBuilder {
    let parts = parts.field(ROLE).field(PREFERENCES).field(SEEN).field(TEAM);
    let parts = parts.field(Field::<Account, i64>::new("uses", || 7));
    let parts = parts.field(Field::<Session, bool>::new("trusted", || true));
    parts.field(Field::<Verification, String>::new("language", || "fr".into()))
}

/// An app with every kind of row, a session's token, and a reset link's.
async fn lived_in() -> (App, String, String) {
    let app = SQLITE.build(|config| config.totp(true), fields).await;
    aura(&app.db, "import --from csv").arg(fixture("clerk.csv")).exits(3);
    let changes =
        UserChanges::default().with(ROLE, "admin").with(PREFERENCES, json!({"a": [1, "é\n"]}));
    let changes = changes.with(SEEN, app.clock.now()).with(TEAM, Uuid::now_v7());
    app.auth.manager().update_user(app.user(ADA).await.id, changes).await.unwrap();
    app.auth.manager().disable_user(app.user(ZOE).await.id).await.unwrap();
    let (session, link) = (app.sign_in(ADA).await, app.mailed_token("password/forgot", ADA).await);
    (app, session, link)
}

async fn an_export_moves_whole_from_sqlite_to_any_database_and_back(env: Env) {
    let (old, session, link) = lived_in().await;
    let (file, db) = (old.db.file().with_file_name("users.jsonl"), TestDb::new(env.engine).await);
    assert_eq!(aura(&old.db, "export").arg(&file).json(0)["exported"], 2);
    aura(&old.db, "export").arg(&file).fails("exists");
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o077, 0);

    assert_eq!(counts(&aura(&db, "import --from aura").arg(&file).json(0)), [2, 0, 0]);
    assert_eq!(counts(&aura(&db, "import --from aura").arg(&file).json(0)), [0, 2, 0]);
    let again = aura(&db, "export").exits(0).out;
    assert_eq!(again, std::fs::read_to_string(&file).unwrap());

    let (new, back) = (
        env.reopen(db, |config| config.totp(true), fields).await,
        SQLITE.build(|config| config, fields).await,
    );
    aura(&back.db, "import --from aura -").input(again).exits(0);
    for app in [&new, &back] {
        for email in [ADA, ZOE] {
            let (before, after) = (old.user(email).await, app.user(email).await);
            let accounts =
                async |app: &App| app.auth.manager().list_accounts(before.id).await.unwrap();
            let sessions =
                async |app: &App| app.auth.manager().list_sessions(before.id).await.unwrap();
            assert_eq!(
                (&after, accounts(app).await, sessions(app).await),
                (&before, accounts(&old).await, sessions(&old).await)
            );
        }
        assert_eq!(app.get("/role").bearer(&session).await.text, "admin");
        app.login(ADA, PASSWORD).await.expect(200);
        app.reset(&link, "quince-lantern-77-reed").await.expect(200);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_export_written_now_has_every_kind_of_row() {
    let export = aura(&lived_in().await.0.db, "export").exits(0).out;
    assert!(
        ["credential", "totp", "token_hash", "reset_password", "preferences"]
            .iter()
            .all(|kind| export.contains(kind))
    );
    if let Some(folder) = std::env::var_os("KEEP_FIXTURES") {
        std::fs::write(std::path::Path::new(&folder).join("export.jsonl"), export).unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_export_written_now_has_every_plugins_rows() {
    let ((old, held), new) = (plugin_rows::write(SQLITE).await, TestDb::new(Engine::Sqlite).await);
    let export = aura(&old, "export").exits(0).out;
    aura(&new, "import --from aura -").input(&*export).exits(0);
    plugin_rows::check(SQLITE, new, &held).await;
    if let Some(folder) = std::env::var_os("KEEP_FIXTURES") {
        let file = std::path::Path::new(&folder).join("export-plugins.jsonl");
        std::fs::write(file.with_extension("json"), format!("{held:#}\n")).unwrap();
        std::fs::write(file, export).unwrap();
    }
}

async fn every_released_export_imports_whole(env: Env) {
    let users = |export: &str| {
        export.lines().skip(1).map(|line| line.parse::<Value>().unwrap()).collect::<Value>()
    };
    for release in fixture("../releases").read_dir().unwrap() {
        let folder = release.unwrap().path();
        if !folder.ends_with("0.1.0") {
            let (file, db) = (folder.join("export-plugins.jsonl"), TestDb::new(env.engine).await);
            aura(&db, "import --from aura").arg(&file).exits(0);
            let held = std::fs::read_to_string(file.with_extension("json")).unwrap();
            plugin_rows::check(env, db, &held.parse().unwrap()).await;
        }
        let (file, db) = (folder.join("export.jsonl"), TestDb::new(env.engine).await);
        aura(&db, "import --from aura").arg(&file).exits(0);
        assert!(includes(
            &users(&aura(&db, "export").exits(0).out),
            &users(&std::fs::read_to_string(file).unwrap())
        ));
        env.reopen(db, |config| config, fields).await.sign_in(ADA).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_export_that_is_damaged_newer_or_sealed_by_another_secret_is_caught() {
    let (old, db) = (lived_in().await.0, TestDb::new(Engine::Sqlite).await);
    let whole = aura(&old.db, "export").exits(0).out;
    let lines: Vec<_> = whole.lines().collect();
    let import = |file: String| aura(&db, "import --from aura -").input(file);
    import(lines[..3].join("\n")).fails("cut short");
    import([lines[0], lines[1], lines[3]].join("\n")).fails("counts 2 users, and it has 1");
    import(lines[1..].join("\n")).fails("header");
    import(whole.replace(r#""aura_export":1"#, r#""aura_export":3"#)).fails("upgrade");
    assert!(!db.file().exists());

    let damaged = whole
        .replace(r#""auth_method":"password""#, &format!(r#""auth_method":"{}""#, "x".repeat(65)));
    let report = import(damaged).env("AURA_SECRET", Secret::generate().unwrap().expose()).json(3);
    let left_out = each(&report["rows_left_out"], "email")
        .into_iter()
        .zip(each(&report["rows_left_out"], "code"));
    assert_eq!(BTreeMap::from_iter(left_out), [(ADA, "bad_value"), (ZOE, "wrong_secret")].into());
}
