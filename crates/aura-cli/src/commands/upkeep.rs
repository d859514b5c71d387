//! `migrate` and `prune`.

use aura_core::Backend;
use serde_json::json;

use crate::Outcome;
use crate::database::{Access, Database, has_admin, settings};
use crate::failure::Result;
use crate::output::{Output, aside, count};

pub(super) async fn migrate(output: Output) -> Result {
    let database = Database::open(settings()?, Access::Create).await?;
    let changed = !database.backend.pending_migration().await.is_ok_and(|sql| sql.is_empty());
    database.backend.create_tables().await?;
    if let Some(store) = database.backend.admin()
        && has_admin(&database.backend).await?
        && let Err(error) = store.index_user_search().await
    {
        aside(&format!("warning: searches for users stay slow, for want of their index: {error}"));
    }
    let version = database.survey.latest_version;
    let said = if changed { "Migrated to" } else { "Already at" };
    output.show(
        json!({ "version": version, "changed": changed }),
        format!("{said} schema version {version}."),
    )
}

pub(super) async fn status(output: Output) -> Result<Outcome> {
    let database = Database::open(settings()?, Access::Read).await?;
    let pending = !database.backend.pending_migration().await?.is_empty();
    let (version, latest) = (database.survey.version, database.survey.latest_version);
    let text = match pending {
        true => format!(
            "At schema version {version} of {latest}, with changes pending: run `aura migrate`."
        ),
        false => format!("Up to date, at schema version {version}."),
    };
    output
        .show(json!({ "version": version, "latest_version": latest, "pending": pending }), text)?;
    Ok(if pending { Outcome::Attention } else { Outcome::Done })
}

pub(super) async fn print_sql(output: Output) -> Result {
    let sql = Database::open(settings()?, Access::Read).await?.backend.pending_migration().await?;
    output.show(
        json!({ "sql": sql }),
        if sql.is_empty() { "-- Nothing is pending." } else { sql.trim_end() },
    )
}

pub(super) async fn prune(output: Output) -> Result {
    let swept = Database::open(settings()?, Access::Write)
        .await?
        .manager_for_plugins()
        .await?
        .sweep()
        .await?;
    let (sessions, verifications, counters) = (swept.sessions, swept.verifications, swept.counters);
    let mut summary =
        json!({ "sessions": sessions, "verifications": verifications, "counters": counters });
    let mut first = count(sessions, "session");
    if swept.records > 0 {
        summary["plugin_rows"] = swept.records.into();
        first += &format!(", {}", count(swept.records, "plugin row"));
    }
    output.show(
        summary,
        format!(
            "Deleted {first}, {} and {} that had expired.",
            count(verifications, "verification"),
            count(counters, "counter")
        ),
    )
}
