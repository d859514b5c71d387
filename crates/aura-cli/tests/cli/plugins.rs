//! The command works from what the database records of plugins.

use aura_axum::chrono::TimeDelta;
use aura_axum::organizations::OrganizationField;
use aura_axum::{ApiKeys, AuraAuthBuilder, Clock, Usernames};
use aura_tests::{App, Engine, Env, PASSWORD, READ_NOTES, TestDb, WRITE_NOTES};
use serde_json::json;

use crate::{ADA, SQLITE, ZOE, aura, counts, each};

aura_tests::on_each_database![
    plugins_rows_move_whole_to_any_database,
    an_import_brings_back_no_revoked_key,
    support_commands_end_a_users_keys,
    the_command_makes_the_first_admin_and_is_audited,
    roles_and_the_log_move_with_an_export,
    organizations_move_with_an_export_and_keep_an_owner,
];

fn plugins(parts: AuraAuthBuilder) -> AuraAuthBuilder {
    parts
        .plugin(ApiKeys::new().scope(READ_NOTES, "Read").scope(WRITE_NOTES, "Write"))
        .plugin(Usernames::new())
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

fn with_roles(parts: AuraAuthBuilder) -> AuraAuthBuilder {
    plugins(parts).plugin(aura_tests::admin().retention_days(3650))
}

async fn the_command_makes_the_first_admin_and_is_audited(env: Env) {
    let app = env.build(|config| config, with_roles).await;
    let (session, zoe) = (app.sign_up_verified(ADA).await, app.sign_up(ZOE).await);
    let log = app.get("admin/events").bearer(&session);
    log.clone().await.fails(403, "permission_denied");
    let said = aura(&app.db, &format!("user grant {ADA} admin")).exits(0);
    assert!(said.out.contains("now has the role admin") && said.err.is_empty());
    assert_eq!(aura(&app.db, &format!("user grant {ADA} admin")).json(0)["changed"], false);
    assert!(
        aura(&app.db, &format!("user grant {ZOE} editor")).exits(0).err.contains("not verified")
    );
    app.get("/editors/plain").bearer(&zoe).await.expect(200);
    aura(&app.db, &format!("user grant {ZOE} editr")).fails("admin, editor, reader, support");
    aura(&app.db, "user grant nobody@example.com admin").fails("User not found");
    assert_eq!(aura(&app.db, &format!("user revoke {ZOE} editor")).json(0)["roles"], json!([]));
    app.get("/editors/plain").bearer(&zoe).await.fails(403, "permission_denied");
    for command in ["user disable", "user delete --yes"] {
        aura(&app.db, &format!("{command} {ZOE}")).exits(0);
    }
    let events = log.await.expect(200).json;
    for name in ["role_granted", "role_revoked", "user_disabled", "user_deleted"] {
        assert!(each(&events["items"], "event").contains(&name), "{name}");
    }

    let old = (app.clock.now() - TimeDelta::days(100)).format("%F %T");
    for (at, pruned) in [(old.to_string(), json!(null)), ("2001-01-01 00:00:00".into(), json!(2))] {
        app.db
            .execute(&format!("UPDATE admin_events SET at = '{at}' WHERE event = 'role_granted'"))
            .await;
        assert_eq!(aura(&app.db, "prune").json(0)["plugin_rows"], pruned);
    }
}

async fn roles_and_the_log_move_with_an_export(env: Env) {
    let (old, db) =
        (SQLITE.build(|config| config, with_roles).await, TestDb::new(env.engine).await);
    for email in [ADA, ZOE] {
        old.sign_up_verified(email).await;
        aura(&old.db, &format!("user grant {email} admin")).exits(0);
    }
    let export = aura(&old.db, "export").exits(0).out;
    aura(&db, "import --from aura -").input(export).exits(0);
    let new = env.reopen(db, |config| config, with_roles).await;
    let session = new.sign_in(ADA).await;
    let events = new.get("admin/events?event=role_granted").bearer(&session).await.expect(200).json;
    assert_eq!(each(&events["items"], "email"), [ZOE, ADA]);
    new.delete("me").bearer(&session).await.expect(204);

    let plain = env.app().await;
    plain.sign_up(ADA).await;
    aura(&plain.db, &format!("user grant {ADA} admin")).fails("`admin` plugin");
}

async fn organizations_move_with_an_export_and_keep_an_owner(env: Env) {
    const SITE: OrganizationField<Option<String>> =
        OrganizationField::optional("site").public().writable();
    let parts = |parts| with_roles(parts).plugin(aura_tests::organizations().field(SITE));
    let (old, db) = (SQLITE.build(|config| config, parts).await, TestDb::new(env.engine).await);
    let (session, _) = (old.sign_up_verified(ADA).await, old.sign_up_verified(ZOE).await);
    old.post("organizations", json!({"name": "Acme", "site": "é"}))
        .bearer(&session)
        .await
        .expect(201);
    let invite = json!({"email": ZOE, "role": "owner"});
    old.post("organizations/acme/invitations", invite).bearer(&session).await.expect(201);
    let link = old.mail().await;
    aura(&db, "import --from aura -").input(aura(&old.db, "export").exits(0).out).exits(0);

    let new = env.reopen(db, |config| config, parts).await;
    aura(&new.db, &format!("user delete --yes {ADA}")).fails("left with no owner");
    let accept =
        new.spend("invitations/accept", link.token().unwrap()).bearer(&new.sign_in(ZOE).await);
    assert_eq!(accept.await.expect(200).json["site"], "é");
    aura(&new.db, &format!("user delete --yes {ADA}")).exits(0);
    assert_eq!(new.db.count("admin_events WHERE event = 'organization_member_removed'").await, 1);
    aura(&new.db, &format!("user delete --yes {ZOE}")).fails("left with no owner");
}
