//! The command knows no plugin, and works from what the database records of them.

use aura_axum::chrono::TimeDelta;
use aura_axum::{ApiKeys, AuraAuthBuilder, Clock, Usernames};
use aura_tests::{App, Engine, Env, PASSWORD, READ_NOTES, TestDb};
use serde_json::json;

use crate::{ADA, SQLITE, ZOE, aura, counts, each};

aura_tests::on_each_database![
    plugins_rows_move_whole_to_any_database,
    an_import_brings_back_no_revoked_key,
    support_commands_end_a_users_keys,
];

fn plugins(parts: AuraAuthBuilder) -> AuraAuthBuilder {
    parts.plugin(ApiKeys::new().scope(READ_NOTES, "Read")).plugin(Usernames::new())
}

async fn new_key(app: &App, email: &str) -> String {
    let expires_at = app.clock.now() + TimeDelta::days(3650);
    let body = json!({"name": "CI \"é\"", "scopes": ["notes:read"], "expires_at": expires_at});
    let made = app.post("api-keys", body).bearer(&app.sign_in(email).await).await.expect(201);
    made.json["key"].as_str().unwrap().to_owned()
}

async fn works(app: &App, key: &str) -> bool {
    app.get("/api/notes").bearer(key).await.status == 200
}

/// An app in which each of two users has a key.
async fn lived_in(env: Env) -> (App, [String; 2]) {
    let app = env.build(|config| config, plugins).await;
    let (session, _) = (app.sign_up_verified(ADA).await, app.sign_up_verified(ZOE).await);
    let name = json!({"username": "ada_l"}).to_string();
    app.request("PUT", "username").body(name).bearer(&session).await.expect(200);
    let keys = [new_key(&app, ADA).await, new_key(&app, ZOE).await];
    (app, keys)
}

async fn plugins_rows_move_whole_to_any_database(env: Env) {
    let ((old, keys), db) = (lived_in(SQLITE).await, TestDb::new(env.engine).await);
    let export = aura(&old.db, "export").exits(0).out;
    assert!(export.starts_with(r#"{"aura_export":2"#) && !export.contains(&keys[0]));
    let import = |words: &str| aura(&db, words).input(&*export).json(0);
    assert_eq!(import("import --from aura --dry-run -")["plugin_rows"], 2);
    assert_eq!(import("import --from aura -")["plugin_rows"], 2);
    assert_eq!(counts(&import("import --from aura -")), [0, 2, 0]);
    assert_eq!(aura(&db, "export").exits(0).out, export);

    let new = env.reopen(db, |config| config, plugins).await;
    assert!(works(&new, &keys[0]).await && works(&new, &keys[1]).await);
    new.post("login/username", json!({"username": "Ada_L", "password": PASSWORD}))
        .await
        .expect(200);
    let twin = json!({"username": "ada_1"}).to_string();
    new.request("PUT", "username").body(twin).bearer(&new.sign_in(ZOE).await).await.expect(409);
}

async fn an_import_brings_back_no_revoked_key(env: Env) {
    let (app, keys) = lived_in(env).await;
    let export = aura(&app.db, "export").exits(0).out;
    app.reset(&app.mailed_token("password/forgot", ADA).await, PASSWORD).await.expect(200);
    let report = aura(&app.db, "import --from aura -").input(export).json(3);
    assert_eq!(each(&report["rows_left_out"], "code"), ["user_not_imported"]);
    assert!(!works(&app, &keys[0]).await && works(&app, &keys[1]).await);
}

async fn support_commands_end_a_users_keys(env: Env) {
    let (app, [_, other]) = lived_in(env).await;
    for command in ["set-password", "delete --yes"] {
        let key = new_key(&app, ADA).await;
        aura(&app.db, &format!("user {command} {ADA}")).input(PASSWORD).exits(0);
        assert!(!works(&app, &key).await, "{command}");
    }
    assert!(works(&app, &other).await);
    app.db.execute("UPDATE api_keys SET expires_at = '2001-01-01 00:00:00'").await;
    assert_eq!(aura(&app.db, "prune").json(0)["plugin_rows"], 1);
    assert_eq!(app.db.count("api_keys").await, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_damaged_row_or_declaration_is_caught() {
    let (old, db) = (lived_in(SQLITE).await.0, TestDb::new(Engine::Sqlite).await);
    let whole = aura(&old.db, "export").exits(0).out;
    let import = |file: String| aura(&db, "import --from aura -").input(file);
    let mut lines = Vec::from_iter(whole.lines());
    lines.remove(3);
    import(lines.join("\n")).fails("counts 2 rows of plugins, and it has 1");
    import(whole.replace("api_keys", "keys; DROP TABLE users")).exits(1);
    assert!(!db.file().exists());
    import(whole.replace("api_keys", "users")).fails("needs the table `users`");

    let report = import(whole.replacen(r#""scopes":"notes:read""#, r#""scopes":7"#, 1)).json(3);
    assert_eq!(
        (each(&report["rows_left_out"], "code"), &report["plugin_rows"]),
        (vec!["bad_value"], &json!(1))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn an_export_keeps_the_whole_declaration_of_a_table_that_was_dropped() {
    let (old, db) = (lived_in(SQLITE).await.0, TestDb::new(Engine::Sqlite).await);
    old.db.execute("DROP TABLE api_keys").await;
    aura(&db, "import --from aura -").input(aura(&old.db, "export").exits(0).out).exits(0);
    let new = SQLITE.reopen(db, |config| config, plugins).await;
    assert!(works(&new, &new_key(&new, ADA).await).await);
}

#[tokio::test(flavor = "multi_thread")]
async fn tables_that_are_half_upgraded_are_not_exported() {
    let app = lived_in(SQLITE).await.0;
    app.db.execute("UPDATE aura_plugins SET finished = FALSE").await;
    aura(&app.db, "export").fails("the plugin `api-keys` has not finished");
}
