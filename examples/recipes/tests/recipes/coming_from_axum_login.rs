use std::process::Command;

use aura_axum::sqlx;
use recipes::coming_from_axum_login::{app, settings};

use crate::old_app;
use crate::support::*;

#[tokio::test]
#[ignore = "needs the aura command, at the path in AURA_COMMAND"]
async fn imported_users_keep_their_passwords_but_not_their_sessions() {
    let folder = folder("coming-from-axum-login");
    // Bob's password is one that Aura's policy would refuse today.
    let users = [
        ("ada", Some("ada@example.com"), PASSWORD),
        ("bob", Some("bob@example.com"), "hunter2"),
        ("ferris", None, PASSWORD),
    ];
    let old = old_app::app(&folder.join("old.db"), &users).await;
    let before = send(&old, "POST /login", &[FORM], "username=bob&password=hunter2").await;
    let old_cookie = [("cookie", before.cookie())];
    assert_eq!(send(&old, "GET /", &old_cookie, "").await.text, "Hello, bob");

    let config = settings(on_disk(&folder));
    let command = std::env::var_os("AURA_COMMAND").expect("AURA_COMMAND is the command's path");
    let import = Command::new(std::path::absolute(command).unwrap())
        .args(["import", "--from", "table", "old.db", "--old-id-column", "old_id", "--json"])
        .current_dir(&folder)
        .env("AURA_DATABASE_URL", config.database_url.as_ref().unwrap().expose())
        .env("AURA_SECRET", config.secret.as_ref().unwrap().expose())
        .output()
        .unwrap();
    // Ferris has no email address, and is left out.
    assert_eq!(import.status.code(), Some(3), "{import:?}");
    assert!(String::from_utf8_lossy(&import.stdout).contains("no_email"), "{import:?}");

    let auth = start(config).await;
    let new = app(&auth);
    assert_eq!(send(&new, "GET /", &old_cookie, "").await.status, 401);
    for (name, email, password) in &users[..2] {
        let form = |password| format!("email={}&password={password}", email.unwrap());
        assert_eq!(send(&new, "POST /login", &[FORM], &form("wrong")).await.status, 401);
        let after = send(&new, "POST /login", &[FORM], &form(password)).await;
        let cookie = [("cookie", after.cookie())];
        assert_eq!(send(&new, "GET /", &cookie, "").await.text, format!("Hello, {name}"));
        assert_eq!(send(&new, "POST /logout", &cookie, "").await.status, 303);
        assert_eq!(send(&new, "GET /", &cookie, "").await.status, 401);
    }

    let old_ids = sqlx::query_scalar("SELECT old_id FROM users ORDER BY email");
    let old_ids: Vec<String> = old_ids.fetch_all(&database(&auth).await).await.unwrap();
    assert_eq!(old_ids, ["1", "2"]);
}
