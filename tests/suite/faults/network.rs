//! Connections that are dropped without a word, cut, or killed.

use aura_axum::admin::AdminManager;
use aura_axum::{
    AuraAuth, CredentialChange, Database, EndSessions, NewUser, NewUserHook, SessionToken, User,
    UserUpdate, async_trait,
};
use aura_tests::{App, Engine, Env, TestDb, admin};
use serde_json::json;
use xtask::servers::Relay;

use crate::{ADA, BOB};

aura_tests::on_each_server![
    idle_connections_that_were_silently_dropped_cost_no_request,
    nor_do_they_on_the_apps_pool,
    a_lookup_does_not_wait_for_a_batch_that_hangs,
    a_write_whose_connection_is_cut_happens_once,
    a_commit_of_unknown_outcome_is_repeated_only_if_that_is_safe,
    the_locks_of_a_vanished_connection_end,
];

aura_tests::on_postgres![a_commit_that_also_holds_a_plugins_rows_is_not_repeated];

/// With its length before it, so that it is a message of its own.
const POSTGRES_COMMIT: &str = "\x0bCOMMIT\0";

/// A new database, and the same again as seen through a relay.
async fn relayed(env: Env) -> (TestDb, TestDb, Relay) {
    let direct = TestDb::new(env.engine).await;
    let (start, rest) = direct.url.split_once("127.0.0.1:").unwrap();
    let (port, rest) = rest.split_once('/').unwrap();
    let relay = Relay::to(port.parse().unwrap()).unwrap();
    // The relay looks for words in what it carries.
    let separator = if rest.contains('?') { '&' } else { '?' };
    let url = format!("{start}127.0.0.1:{}/{rest}{separator}sslmode=disable", relay.port());
    (direct, TestDb::at(url), relay)
}

async fn start(env: Env) -> (TestDb, App, Relay) {
    let (direct, db, relay) = relayed(env).await;
    (direct, env.at(db.url).await, relay)
}

async fn survives_silence(app: &App, relay: &Relay) {
    let token = app.sign_up_verified(ADA).await;
    assert_eq!(app.get("sessions").bearer(&token).race(30).await, [200; 30]);
    relay.freeze();
    let (reads, _) = tokio::join!(app.get("me").bearer(&token).race(5), app.sign_up(BOB));
    assert_eq!(reads, [200; 5]);
}

async fn idle_connections_that_were_silently_dropped_cost_no_request(env: Env) {
    let (_, app, relay) = start(env).await;
    survives_silence(&app, &relay).await;
}

async fn nor_do_they_on_the_apps_pool(env: Env) {
    let (_, db, relay) = relayed(env).await;
    let pool: Database = match env.engine {
        Engine::Postgres => sqlx::PgPool::connect_lazy(&db.url).unwrap().into(),
        _ => {
            sqlx::MySqlPool::connect_lazy(&db.url.replace("=disable", "=disabled")).unwrap().into()
        }
    };
    survives_silence(&env.reopen(db, |config| config, |parts| parts.pool(pool)).await, &relay)
        .await;
}

async fn a_lookup_does_not_wait_for_a_batch_that_hangs(env: Env) {
    let (_, app, relay) = start(env).await;
    relay.freeze_at("token_hash");
    let lookup = || app.auth.check_ready();
    let later = async {
        while relay.is_waiting() {
            tokio::task::yield_now().await;
        }
        lookup().await.unwrap();
    };
    tokio::select! {
        biased;
        _ = futures_util::future::join_all((0..20).map(|_| lookup())) => panic!("it waited"),
        () = later => {}
    }
}

async fn a_write_whose_connection_is_cut_happens_once(env: Env) {
    let (db, app, relay) = start(env).await;
    relay.lose_answer_to(ADA);
    let user = NewUser::new(Default::default(), ADA.parse().unwrap());
    app.auth.manager().create_user(user, None).await.unwrap();
    assert!(!relay.is_waiting());
    assert_eq!(db.count("users").await, 1);
}

async fn a_commit_of_unknown_outcome_is_repeated_only_if_that_is_safe(env: Env) {
    let (db, app, relay) = start(env).await;
    let token = app.sign_up_verified(ADA).await;
    let (ada, manager) = (app.user(ADA).await, app.auth.manager());
    let current = manager.resolve(&SessionToken::parse(token).unwrap()).await.unwrap().unwrap();
    let commit = match env.engine {
        Engine::Postgres => POSTGRES_COMMIT,
        _ => "\x1f\0\0\0\x03COMMIT",
    };

    relay.lose_answer_to(commit);
    manager.open_session(ada.clone(), "test", Default::default()).await.unwrap();
    assert_eq!((relay.is_waiting(), db.count("sessions").await), (false, 2));
    relay.lose_answer_to(commit);
    assert_eq!(manager.backend().delete_session(ada.id, current.session.id).await, Ok(true));

    // A second try would raise the version twice.
    relay.lose_answer_to(commit);
    let change = CredentialChange::new(UserUpdate::new(ada.updated_at), EndSessions::None);
    let error = manager.backend().change_credentials(ada.id, &change).await.unwrap_err();
    assert!(error.to_string().contains("may or may not"), "{error}");
    assert_eq!(app.user(ADA).await.credential_version, ada.credential_version + 1);
}

async fn a_commit_that_also_holds_a_plugins_rows_is_not_repeated(env: Env) {
    struct NoRows;

    #[async_trait]
    impl NewUserHook<sqlx::Postgres> for NoRows {
        async fn user_created(&self, _: &mut sqlx::PgConnection, _: &User) -> sqlx::Result<()> {
            Ok(())
        }
    }

    for has_hook in [false, true] {
        let (direct, db, relay) = relayed(env).await;
        let pool = sqlx::PgPool::connect_lazy(&db.url).unwrap();
        let pool = if has_hook { Database::with_hook(pool, NoRows) } else { pool.into() };
        let app = env.reopen(db, |config| config, |parts| parts.pool(pool).plugin(admin())).await;
        relay.lose_answer_to(POSTGRES_COMMIT);
        let new = NewUser::new(Default::default(), ADA.parse().unwrap());
        let error =
            AdminManager::of(app.auth.manager()).unwrap().create_user(new, None).await.unwrap_err();
        assert!(error.to_string().contains("may or may not"), "{error}");
        assert_eq!((direct.count("users").await, direct.count("admin_events").await), (1, 1));
    }
}

async fn the_locks_of_a_vanished_connection_end(env: Env) {
    let (direct, db, relay) = relayed(env).await;
    let vanishing = env.reopen(db, |c| c.database_timeout_seconds(1), |parts| parts).await;
    let patient = env.reopen(direct, |c| c.database_timeout_seconds(20), |parts| parts).await;
    let token = patient.sign_up_verified(ADA).await;
    // The user's row is locked by then, and the server never hears of the close.
    relay.freeze_at("Vanishing");
    vanishing.patch_me(json!({"name": "Vanishing"})).bearer(&token).await.expect(503);
    patient.patch_me(json!({"name": "Eve"})).bearer(&token).await.expect(200);
    assert!(!relay.is_waiting());
}

#[tokio::test]
async fn a_server_that_never_answers_does_not_hold_up_the_start() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for scheme in ["postgres", "mysql"] {
        let url = format!("{scheme}://app@{}/app", silent.local_addr().unwrap());
        let config = aura_testkit::config().database_url(url).database_timeout_seconds(1);
        let error = AuraAuth::new(config).await.unwrap_err().to_string();
        assert!(error.contains("no answer within 1s"), "{error}");
    }
}
