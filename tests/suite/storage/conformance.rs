use std::collections::HashMap;
use std::sync::Mutex;

use aura_axum::*;
use aura_testkit::conformance;
use aura_tests::{Engine, Env, Tamper, Tampered, TestDb};
use sqlx::mysql::{MySqlConnectOptions, MySqlPool};

aura_tests::on_each_database![
    the_sql_backend_conforms,
    it_conforms_on_an_apps_pool_with_awkward_options,
];

async fn the_sql_backend_conforms(env: Env) {
    let db = TestDb::new(env.engine).await;
    let report =
        conformance::assert_conforms(SqlxBackend::connect(&db.config()).await.unwrap()).await;
    assert!(report.skipped.is_empty() && report.by_fallback.is_empty());
    assert!(report.without_records.is_empty());
}

async fn it_conforms_on_an_apps_pool_with_awkward_options(env: Env) {
    let db = TestDb::new(env.engine).await;
    let pool: Database = match env.engine {
        Engine::Sqlite => {
            let options: sqlx::sqlite::SqliteConnectOptions = db.url.parse().unwrap();
            sqlx::SqlitePool::connect_lazy_with(
                options.foreign_keys(false).pragma("synchronous", "off"),
            )
            .into()
        }
        Engine::Postgres => {
            let options: sqlx::postgres::PgConnectOptions = db.url.parse().unwrap();
            let strict = [("default_transaction_isolation", "repeatable read")];
            sqlx::PgPool::connect_lazy_with(options.options(strict)).into()
        }
        Engine::MySql => {
            let options: MySqlConnectOptions = db.url.parse().unwrap();
            MySqlPool::connect_lazy_with(options.found_rows(false).timezone("+09:00".to_owned()))
                .into()
        }
    };
    conformance::assert_conforms(
        SqlxBackend::new(pool, &db.config().table_prefix("x_")).await.unwrap(),
    )
    .await;
}

/// Each fault is the real backend with one operation spoiled, and the check that must catch it.
macro_rules! faults {
    ($($test:ident: $check:literal, |$real:ident| $operation:ident($($arg:ident: $type:ty),*) -> $output:ty $body:block)*) => {$(
        #[tokio::test(flavor = "multi_thread")]
        async fn $test() {
            struct Fault;

            #[async_trait]
            impl Tamper for Fault {
                async fn $operation(&self, $real: &dyn Backend, $($arg: $type),*) -> BackendResult<$output> $body
            }

            assert_caught(Fault, $check).await;
        }
    )*};
}

async fn assert_caught(fault: impl Tamper, check: &str) {
    let real = SqlxBackend::connect(&aura_testkit::config()).await.unwrap();
    let report = conformance::run(Tampered::new(real, fault)).await;
    assert!(report.failed.iter().any(|(name, _)| *name == check), "{report}");
    assert!(report.passed.len() > report.failed.len(), "{report}");
}

faults! {
    a_sign_up_in_two_steps_is_caught: "a_user_and_their_accounts_are_stored_together_or_not_at_all",
    |real| create_user(user: &User, accounts: &[Account]) -> () {
        real.create_user(user, &[]).await?;
        for account in accounts {
            real.create_account(account, 0).await?;
        }
        Ok(())
    }

    ignoring_accents_is_caught: "addresses_are_compared_as_bytes",
    |real| get_user_by_email(email: &Email) -> Option<User> {
        real.get_user_by_email(&Email::from_stored(email.as_str().replace('é', "e"))).await
    }

    a_missing_cascade_is_caught: "deleting_a_user_deletes_all_that_is_theirs_and_no_more",
    |real| delete_user(id: UserId) -> bool {
        let mut hide = UserUpdate::new(Timestamp::UNIX_EPOCH);
        hide.email = Some(Email::from_stored(id.to_string()));
        Ok(real.update_user(id, &hide).await?.is_some())
    }

    an_upserting_renewal_is_caught: "renewal_does_not_bring_a_deleted_session_back",
    |real| renew_session(session: &Session, now: Timestamp, until: Timestamp) -> bool {
        if real.resolve_session(&session.token_hash).await?.is_none() {
            return real.create_session(session, &SessionTerms::new(0)).await;
        }
        real.renew_session(session, now, until).await
    }

    ignoring_the_credential_version_is_caught: "no_session_opens_for_a_stale_version_or_a_disabled_user",
    |real| create_session(session: &Session, terms: &SessionTerms) -> bool {
        let mut terms = terms.clone();
        terms.credential_version = real.get_user_by_id(session.user_id).await?.map_or(0, |u| u.credential_version);
        real.create_session(session, &terms).await
    }

    an_expiry_off_by_a_microsecond_is_caught: "the_list_has_live_sessions_newest_first",
    |real| list_sessions_by_user(id: UserId, now: Timestamp) -> Vec<Session> {
        real.list_sessions_by_user(id, now - chrono::TimeDelta::microseconds(1)).await
    }

    a_sweep_in_local_time_is_caught: "the_sweep_deletes_exactly_the_expired_sessions",
    |real| delete_expired_sessions(now: Timestamp) -> u64 {
        real.delete_expired_sessions(now + chrono::TimeDelta::hours(9)).await
    }

    spending_without_counting_is_caught: "a_verification_is_spent_once",
    |real| delete_verification(id: VerificationId) -> bool {
        real.delete_verification(id).await.map(|_| true)
    }

    checking_and_then_changing_is_caught: "of_racing_changes_from_one_version_one_wins",
    |real| change_credentials(id: UserId, change: &CredentialChange) -> Option<User> {
        if real.get_user_by_id(id).await?.is_none_or(|user| !change.update.allows(&user)) {
            return Ok(None);
        }
        let mut change = change.clone();
        change.update.if_credential_version = None;
        real.change_credentials(id, &change).await
    }

    a_cache_of_sessions_is_caught: "a_session_resolves_whole_with_its_user_as_now_stored",
    |real| resolve_session(token: &TokenDigest) -> Option<(Session, User)> {
        static CACHE: Mutex<Option<HashMap<TokenDigest, (Session, User)>>> = Mutex::new(None);
        let found = real.resolve_session(token).await?;
        Ok(found.map(|found| CACHE.lock().unwrap().get_or_insert_default().entry(*token).or_insert(found).clone()))
    }
}
