//! Every statement that a request runs, as the database plans it.

use std::collections::BTreeSet;

use aura_tests::{Engine, Env, TestDb};
use serde_json::Value;
use sqlx::{AssertSqlSafe, Row};

use crate::secrets::{outside_tour, tour};

aura_tests::on_each_database![every_statement_on_a_request_path_uses_an_index];

aura_tests::everywhere![needs "oidc-provider and Chromium: cargo xtask test": so_does_every_statement_of_providers_and_passkeys];

async fn so_does_every_statement_of_providers_and_passkeys(env: Env) {
    let tour = outside_tour(env).await;
    let statements = statements(&tour.log);
    assert!(statements.iter().any(|sql| sql.starts_with("UPDATE") && sql.contains("access_token")));
    for sql in &statements {
        assert_eq!(full_scan(&tour.db, env.engine, sql).await, None, "{sql}");
    }
}

/// The statements that sqlx logged from the first request on.
fn statements(log: &str) -> BTreeSet<String> {
    let events = log
        .lines()
        .skip_while(|line| !line.contains("/auth/register"))
        .map(|line| serde_json::from_str(line).unwrap());
    let sql = events.filter_map(|event: Value| {
        Some(event["fields"]["db.statement"].as_str()?.trim().to_owned())
    });
    let on_a_table = |sql: &String| {
        sql.starts_with("UPDATE")
            || ["SELECT", "DELETE"].iter().any(|verb| sql.starts_with(verb)) && sql.contains("FROM")
    };
    let single = sql.flat_map(|script| Vec::from_iter(script.split("; ").map(str::to_owned)));
    // Taking an account back reads the catalog, and the few rows of the plugins' ledger. There are
    // as few signing keys.
    let on_ledger = |sql: &String| {
        [
            "aura_plugins",
            "oauth_signing_keys",
            "sqlite_master",
            "pg_attribute",
            "information_schema",
        ]
        .iter()
        .any(|name| sql.contains(name))
    };
    single.filter(|sql| on_a_table(sql) && !on_ledger(sql)).collect()
}

/// What in a statement's plan reads a whole table, if anything does.
async fn full_scan(db: &TestDb, engine: Engine, sql: &str) -> Option<String> {
    let (explain, column) = match engine {
        Engine::Sqlite => (format!("EXPLAIN QUERY PLAN {sql}"), "detail"),
        Engine::Postgres => {
            let nulls = vec!["NULL"; sql.matches('$').count()].join(", ");
            let settings = "SET enable_seqscan = off; SET plan_cache_mode = force_generic_plan";
            let values = if nulls.is_empty() { nulls } else { format!("({nulls})") };
            (format!("{settings}; PREPARE p AS {sql}; EXPLAIN EXECUTE p {values}"), "QUERY PLAN")
        }
        // A lookup by a unique key that finds no row has no `type`. The value is also a date.
        Engine::MySql => {
            let sql = sql.replace("LIMIT ?", "LIMIT 1").replace("OFFSET ?", "OFFSET 1");
            (format!("EXPLAIN FORMAT=TRADITIONAL {}", sql.replace('?', "'20400102'")), "type")
        }
    };
    let rows =
        sqlx::raw_sql(AssertSqlSafe(explain)).fetch_all(&mut db.connect().await).await.unwrap();
    // MySQL reads a table of one row whole, even if it has an index to choose.
    let has_choice = |row: &&sqlx::any::AnyRow| row.try_get::<String, _>("possible_keys").is_ok();
    let plan: Vec<String> = rows
        .iter()
        .filter(|row| !has_choice(row))
        .map(|row| row.try_get(column).unwrap_or_default())
        .collect();
    let scans = |line: &String| {
        line.starts_with("SCAN")
            || line.contains("Seq Scan")
            || ["ALL", "index"].contains(&line.as_str())
    };
    let unbounded =
        engine == Engine::Postgres && !plan.iter().any(|line| line.contains("Index Cond"));
    (unbounded || plan.iter().any(scans)).then(|| plan.join("\n"))
}

async fn every_statement_on_a_request_path_uses_an_index(env: Env) {
    let tour = tour(env).await;
    let statements = statements(&tour.log);
    assert!(
        statements.len() > 20
            && statements.iter().any(|sql| sql.contains("JOIN") || sql.contains("LATERAL")),
        "{statements:#?}"
    );
    for sql in &statements {
        assert_eq!(full_scan(&tour.db, env.engine, sql).await, None, "{sql}");
    }
    let unindexed = if env.engine == Engine::Postgres { "$1" } else { "?" };
    assert!(
        full_scan(&tour.db, env.engine, &format!("SELECT * FROM users WHERE name = {unindexed}"))
            .await
            .is_some()
    );
}
