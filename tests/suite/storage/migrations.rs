use aura_axum::uuid::Uuid;
use aura_axum::*;
use aura_tests::{Engine, Env, ROLE, TestDb};
use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::{ADA, BOB, DAY};

aura_tests::on_each_database![
    several_instances_can_start_at_once,
    the_printed_sql_sets_up_a_database_and_a_run_cut_short_anywhere_resumes,
    a_schema_newer_than_the_code_is_refused,
    a_users_table_that_is_not_ours_is_never_touched,
    fields_are_added_to_stored_rows_without_loss,
    a_field_that_does_not_fit_its_column_is_refused,
    forgetting_create_tables_says_so,
    expired_rows_are_swept_in_batches,
];

async fn migrate(builder: AuraAuthBuilder) -> Result<AuraAuth> {
    let auth = builder.build().await?;
    auth.create_tables().await.map(|()| auth)
}

async fn refusal(builder: AuraAuthBuilder) -> String {
    migrate(builder).await.unwrap_err().to_string()
}

async fn several_instances_can_start_at_once(env: Env) {
    let db = TestDb::new(env.engine).await;
    let starts = (0..8).map(|_| tokio::spawn(migrate(AuraAuth::builder(db.config()).field(ROLE))));
    for started in join_all(starts).await {
        assert_eq!(started.unwrap().unwrap().pending_migration().await.unwrap(), "");
    }
    assert_eq!(db.count("aura_migrations WHERE version = 1 AND finished").await, 1);
    assert!(db.try_count("_sqlx_migrations").await.is_err());
}

async fn the_printed_sql_sets_up_a_database_and_a_run_cut_short_anywhere_resumes(env: Env) {
    let (config, schema) = (aura_testkit::config(), Schema::default().with(ROLE));
    let script = migration_sql(env.engine.dialect(), &config, &schema).unwrap();
    let statements: Vec<_> = script.split_inclusive('\n').collect();
    for done in 1..=statements.len() {
        let db = TestDb::new(env.engine).await;
        db.execute(&statements[..done].concat()).await;
        let auth = AuraAuth::builder(db.config()).field(ROLE).build().await.unwrap();
        assert_eq!(auth.pending_migration().await.unwrap(), statements[done..].concat());
        auth.create_tables().await.unwrap();
        assert_eq!(auth.pending_migration().await.unwrap(), "");
        aura_testkit::signed_in(&auth, ADA).await;
    }
}

async fn a_schema_newer_than_the_code_is_refused(env: Env) {
    let app = env.app().await;
    app.db.execute("INSERT INTO aura_migrations VALUES (999, '', TRUE)").await;
    for error in [
        AuraAuth::new(app.db.config()).await.unwrap_err(),
        app.auth.create_tables().await.unwrap_err(),
    ] {
        assert!(error.to_string().contains("version 999"), "{error}");
    }
}

async fn a_users_table_that_is_not_ours_is_never_touched(env: Env) {
    let db = TestDb::new(env.engine).await;
    db.execute("CREATE TABLE users (id INTEGER); INSERT INTO users VALUES (1)").await;
    let error = refusal(AuraAuth::builder(db.config()).field(ROLE)).await;
    assert!(
        ["`users`", "table_prefix", "user_table"].iter().all(|part| error.contains(part)),
        "{error}"
    );
    for absent in ["aura_migrations", "sessions", "users WHERE role = ''"] {
        assert!(db.try_count(absent).await.is_err());
    }

    let prefixed = env.reopen(db, |config| config.table_prefix("auth_"), |parts| parts).await;
    prefixed.sign_up(ADA).await;
    let names = |config: Config| {
        config.user_table("user").account_table("a").session_table("s").verification_table("v")
    };
    let named = env.reopen(prefixed.db, names, |parts| parts).await;
    named.sign_up(ADA).await;
    named.mails().await;
    for table in ["users", "auth_users", "auth_sessions", "a", "s", "v"] {
        assert_eq!(named.db.count(table).await, 1, "{table}");
    }
    assert!(
        refusal(AuraAuth::builder(names(named.db.config()).user_table("users")))
            .await
            .contains("records the tables")
    );
}

async fn fields_are_added_to_stored_rows_without_loss(env: Env) {
    const COUNT: Field<User, i64> = Field::new("count", || -5);
    const FLAG: Field<User, bool> = Field::new("flag", || true);
    const QUOTE: Field<User, String> = Field::new("quote", || "it's \"é\" \\ ?\n".into());
    const SINCE: Field<User, Timestamp> =
        Field::new("since", || "2040-01-02T03:04:05.000006Z".parse().unwrap());
    const TEAM: Field<User, Uuid> = Field::new("team", || Uuid::from_u128(0x275c_00ff));
    const PREFS: Field<User, Value> = Field::new("prefs", || json!({"a": "it's \"\\"}));
    const HANDLE: Field<User, Option<String>> = Field::optional("handle").unique();
    const LEVEL: Field<Session, i64> = Field::new("level", || 1);

    let old = env.app().await;
    let (token, _) = (old.sign_up(ADA).await, old.sign_up(BOB).await);
    let mut expected = old.user(ADA).await;
    let fields = |parts: AuraAuthBuilder| {
        parts.field(COUNT).field(FLAG).field(QUOTE).field(SINCE).field(TEAM).field(PREFS)
    };
    let new = env
        .reopen(
            TestDb::at(old.db.url.clone()),
            |config| config,
            |parts| fields(parts).field(HANDLE).field(LEVEL),
        )
        .await;
    expected.extra = new.auth.manager().schema().defaults(Table::User);
    let current =
        new.auth.manager().resolve(&SessionToken::parse(&token).unwrap()).await.unwrap().unwrap();
    assert_eq!((&current.user, current.session.get(LEVEL).unwrap()), (&expected, 1));
    assert_eq!(current.user.get(PREFS).unwrap()["a"], "it's \"\\");
    new.auth.create_tables().await.unwrap();

    // An instance that does not know the fields keeps working beside the new one.
    assert!(old.is_live(&token).await);
    old.sign_up("late@example.com").await;
    assert_eq!(new.user("late@example.com").await.extra, expected.extra);
}

async fn a_field_that_does_not_fit_its_column_is_refused(env: Env) {
    let team = Field::<User, Option<String>>::new("team", || Some("red".into()));
    let app = env.build(|config| config, |parts| parts.field(ROLE).field(team)).await;
    app.sign_up(ADA).await;
    app.sign_up(BOB).await;
    let builder = || AuraAuth::builder(app.db.config());
    assert!(
        refusal(builder().field(Field::<User, i64>::new("role", || 0)))
            .await
            .contains("`users.role` is text")
    );
    let optional = Field::<User, Option<String>>::optional("role");
    assert!(refusal(builder().field(optional)).await.contains("`users.role` is NOT NULL"));
    let unique = Field::<User, Option<String>>::optional("team").unique();
    assert!(refusal(builder().field(unique)).await.contains("stored rows share a value"));
}

async fn forgetting_create_tables_says_so(env: Env) {
    let db = TestDb::new(env.engine).await;
    let auth = AuraAuth::new(db.config()).await.unwrap();
    assert!(
        auth.manager()
            .get_user(UserId::generate())
            .await
            .unwrap_err()
            .to_string()
            .contains("create_tables")
    );
}

async fn expired_rows_are_swept_in_batches(env: Env) {
    let app = env.app().await;
    app.sign_up(ADA).await;
    let user = app.user(ADA).await;
    app.mails().await;
    for _ in 0..520 {
        app.auth.manager().open_session(user.clone(), "test", Default::default()).await.unwrap();
    }
    app.wait(7 * DAY);
    let live = app.sign_in(ADA).await;
    let swept = app.auth.manager().sweep().await.unwrap();
    assert_eq!((swept.sessions, swept.verifications, app.is_live(&live).await), (521, 1, true));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_sweep_runs_by_itself() {
    let env = Env { adapter: aura_tests::Adapter::Axum, engine: Engine::Sqlite };
    let app = env.with(|config| config.sweep_interval_seconds(1)).await;
    app.sign_up(ADA).await;
    app.wait(7 * DAY);
    drop(app.probe.pause("delete_expired_sessions").await);
    drop(app.probe.pause("delete_expired_verifications").await);
    assert_eq!(app.db.count("sessions").await, 0);
}
