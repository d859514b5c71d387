//! `--from table`, with the tables that stand beside the users.

use aura_tests::{Engine, Env, PASSWORD, TestDb};

use crate::{HASH, aura, counts, each};

aura_tests::on_each_database![a_table_is_read_with_its_types_and_with_the_tables_beside_it];

async fn a_table_is_read_with_its_types_and_with_the_tables_beside_it(env: Env) {
    let (old, app) = (TestDb::new(env.engine).await, env.with(|config| config.totp(true)).await);
    let (time, flag, yes, no) = match env.engine {
        Engine::Postgres => ("timestamptz", "boolean", "true", "false"),
        Engine::MySql => ("datetime(6)", "bit(1)", "1", "0"),
        Engine::Sqlite => ("text", "integer", "1", "0"),
    };
    old.execute(&format!(
        "CREATE TABLE members (id integer, email text, pw text, active {flag}, locked_until {time});
         INSERT INTO members VALUES
           (1, 'free@x.test', '{HASH}', {yes}, '2020-01-01 00:00:00'),
           (2, 'off@x.test', '{HASH}', {no}, NULL),
           (3, 'locked@x.test', '{HASH}', {yes}, '2999-01-01 00:00:00'),
           (4, 'banned@x.test', '{HASH}', {yes}, NULL),
           (5, 'totp@x.test', '{HASH}', {yes}, NULL),
           (6, 'key@x.test', '{HASH}', {yes}, NULL);
         CREATE TABLE bans (user_id integer, reason text);
         INSERT INTO bans VALUES (4, 'spam');
         CREATE TABLE mfa_factors (user_id integer, factor_type text, status text, secret text);
         INSERT INTO mfa_factors VALUES
           (1, 'totp', 'unverified', 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ'),
           (5, 'totp', 'verified', 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ'),
           (6, 'webauthn', 'verified', NULL);
         CREATE TABLE orders (user_id integer, status text);
         INSERT INTO orders VALUES (1, 'cancelled');"
    ))
    .await;
    let run = |flags: &str| aura(&app.db, &format!("import --from table{flags}")).arg(&old.url);
    run("").fails("--user-table");
    run(" --user-table members --map pw=password_hash").fails("--map bans=disabled");
    assert_eq!(app.db.count("users").await, 0);

    let report = run(" --user-table members --map pw=password_hash --map bans=disabled").json(3);
    assert_eq!(counts(&report), [5, 0, 1]);
    assert_eq!(each(&report["rows_left_out"], "email"), ["key@x.test"]);
    app.sign_in("free@x.test").await;
    for email in ["off@x.test", "locked@x.test", "banned@x.test"] {
        app.login(email, PASSWORD).await.fails(403, "user_disabled");
    }
    app.login("totp@x.test", PASSWORD).await.fails(401, "two_factor_required");
}

#[tokio::test]
#[ignore = "needs PostgreSQL: cargo xtask test"]
async fn supabases_users_are_found_with_their_links_and_the_apps_profiles() {
    // The schemas `auth` and `public` would be found by every other import from the same database.
    let (shared, db) = (TestDb::new(Engine::Postgres).await, TestDb::new(Engine::Sqlite).await);
    let (server, name) =
        (shared.url.rsplit_once('/').unwrap().0, shared.url.rsplit('=').next().unwrap());
    shared.execute(&format!("CREATE DATABASE {name}")).await;
    let old = TestDb::at(format!("{server}/{name}"));
    old.execute(&format!(
        "CREATE SCHEMA auth;
         CREATE TABLE auth.users AS
           SELECT gen_random_uuid() id, email, '{HASH}' encrypted_password, now() email_confirmed_at,
             NULL::timestamptz banned_until, '{{\"full_name\": \"Ada\"}}'::jsonb raw_user_meta_data
           FROM unnest(ARRAY['a@x.test', 'b@x.test']) email;
         CREATE TABLE auth.identities AS
           SELECT email provider_id, id user_id, 'github' provider FROM auth.users;
         CREATE TABLE public.profiles AS
           SELECT id, 'c_1' stripe_id, email = 'b@x.test' is_banned FROM auth.users"
    ))
    .await;
    let run = |flags: &str| aura(&db, &format!("import --from table{flags}")).arg(&old.url);
    run("").fails("--map public.profiles.is_banned=");
    run(" --map public.profiles.is_banned=disabled").exits(0);
    let right = "users WHERE disabled = (email = 'b@x.test') AND email_verified AND name = 'Ada'";
    assert_eq!([db.count(right).await, db.count("accounts").await], [2, 4]);
}

/// User 2's `uid` is user 1's id, and must not be taken for it.
async fn with_tables(tables: &str) -> TestDb {
    let old = TestDb::new(Engine::Sqlite).await;
    let users = "CREATE TABLE users (id, uid, email, password);
                 INSERT INTO users VALUES (1, 2, 'a@x.test', NULL), (2, 1, 'b@x.test', NULL)";
    old.execute(&format!("{users}; {}", tables.replace("HASH", HASH))).await;
    old
}

#[tokio::test]
async fn a_table_that_may_bar_users_stops_the_import_whatever_its_shape() {
    for (tables, flags) in [
        ("CREATE TABLE bans AS SELECT 'App\\User' bannable_type, 2 bannable_id", "bans=disabled"),
        ("CREATE TABLE banned_emails AS SELECT 'B@x.test' email", "banned_emails=disabled"),
        ("CREATE TABLE lockouts AS SELECT 2 who", "lockouts=disabled --map lockouts.who=id"),
        ("CREATE TABLE profiles AS SELECT 2 id, 1 is_banned", "profiles.is_banned=disabled"),
        ("CREATE TABLE user_info AS SELECT 2 user_id, 0 active", "user_info.active=enabled"),
        (
            "CREATE TABLE credentials AS SELECT 2 user_id, 1 is_locked",
            "credentials.is_locked=disabled",
        ),
        (
            "CREATE TABLE user_settings AS SELECT 2 user_id, 'banned' key, 1 value",
            "user_settings.banned=disabled",
        ),
        (
            "CREATE TABLE profiles AS SELECT 1 user_id, '2024-01-01' approved_at UNION SELECT 2, NULL",
            "profiles.approved_at=enabled_at",
        ),
        (
            "CREATE TABLE roles AS SELECT 2 id, 'banned' name; ALTER TABLE users ADD role_id; UPDATE users SET role_id = id",
            "role:banned=disabled",
        ),
        (
            "CREATE TABLE accounts AS SELECT 2 user_id, 'github' provider, '7' uid, 1 is_locked",
            "accounts.is_locked=disabled",
        ),
        ("CREATE TABLE seats AS SELECT 2 user_id, 1 suspended", "seats.suspended=disabled"),
        (
            "CREATE TABLE user_roles AS SELECT 2 user_id, 'banned' role",
            "user_roles.role:banned=disabled",
        ),
        (
            "CREATE TABLE AspNetRoles AS SELECT 7 Id, 'Banned' Name;
             CREATE TABLE AspNetUserRoles AS SELECT 2 UserId, 7 RoleId",
            "role:banned=disabled",
        ),
        (
            r#"CREATE TABLE wp_usermeta AS SELECT 2 user_id, 'caps' meta_key, 'a:1:{s:6:"banned";b:1;}' meta_value"#,
            "wp_usermeta.caps:banned=disabled",
        ),
    ] {
        let (old, db) = (with_tables(tables).await, TestDb::new(Engine::Sqlite).await);
        let first = flags.split('=').next().unwrap().to_lowercase();
        let said = aura(&db, "import --from table").arg(&old.url).exits(1).err.to_lowercase();
        assert!(said.contains(&format!("--map {first}=")), "{said}");
        aura(&db, &format!("import --from table --map {flags}")).arg(&old.url).exits(0);
        assert_eq!(db.count("users WHERE disabled = (email = 'b@x.test')").await, 2, "{tables}");
    }
}

#[tokio::test]
async fn a_record_goes_to_its_own_user_and_an_unrelated_table_to_nobody() {
    let old = with_tables(
        "CREATE TABLE identities AS SELECT 2 user_id, 'github' provider, '77' uid;
         CREATE TABLE credentials AS SELECT 2 user_id, 'totp' type, 'GEZDGNBVGY3TQOJQ' secret;
         CREATE TABLE user_key AS SELECT 'email:b@x.test' id, 2 user_id, 'HASH' hashed_password;
         CREATE TABLE totp_devices AS SELECT 1 user_id, 'GEZDGNBVGY3TQOJQ' secret, NULL confirmed_at;
         CREATE TABLE oauth_connections AS SELECT 1 account_id, 'google' provider, '5' uid;
         CREATE TABLE admin_identities AS SELECT 1 user_id, 'google' provider, '6' uid;
         CREATE TABLE social_accounts AS SELECT 1 user_id, 'google' provider, '7' uid, 0 is_active;
         CREATE TABLE user_mfa AS SELECT 1 user_id, 0 totp_enabled, 0 sms_enabled;
         CREATE TABLE footprints AS SELECT 1 id;
         CREATE TABLE content_blocks AS SELECT 1 user_id;
         CREATE TABLE posts AS SELECT 1 user_id, 1 is_locked, 'deleted' status",
    )
    .await;
    let db = TestDb::new(Engine::Sqlite).await;
    let said = aura(&db, "import --from table").arg(&old.url).exits(0).out;
    assert!(said.contains("were not read: content_blocks, posts."), "{said}");
    let of_b = "accounts WHERE user_id = (SELECT id FROM users WHERE email = 'b@x.test')";
    assert_eq!([db.count(of_b).await, db.count("accounts").await], [3, 3]);

    old.execute("CREATE TABLE factors AS SELECT 1 user_id, 'sms' method, NULL expires_at").await;
    let report = aura(&db, "import --from table").arg(&old.url).json(3);
    assert_eq!(each(&report["rows_left_out"], "code"), ["second_factor"]);
}
