use std::collections::BTreeMap;

use aura_backend_sqlx::bulk::{Snapshot, exposures, rehearse};
use aura_core::{Backend, BackendError, Config};
use aura_mailer_smtp::SmtpMailer;
use aura_strategy_password::{HashSupport, hash_support};
use aura_transport::{CrossSitePolicy, TrustedProxies};
use serde::Serialize;
use serde_json::json;

use super::risks::{misspelt, risks};
use crate::Outcome;
use crate::database::{Access, Database, settings, sqlite_file};
use crate::failure::{Failure, Result};
use crate::output::{Output, count, table};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
enum Level {
    Ok,
    Warning,
    Error,
}

#[derive(Serialize)]
struct Finding {
    level: Level,
    check: &'static str,
    detail: String,
}

#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    fn add(&mut self, level: Level, check: &'static str, detail: impl Into<String>) {
        self.0.push(Finding { level, check, detail: detail.into() });
    }

    /// Records an error as a finding, or returns the successful value.
    fn passed<T>(
        &mut self,
        check: &'static str,
        outcome: Result<T, impl Into<Failure>>,
    ) -> Option<T> {
        outcome.map_err(|error| self.add(Level::Error, check, error.into().detail)).ok()
    }
}

pub(super) async fn run(output: Output) -> Result<Outcome> {
    let mut findings = Findings::default();
    if let Some(config) = findings.passed("settings", settings()) {
        check_settings(&config, &mut findings);
        check_database(config, &mut findings).await;
    }
    let rows = findings.0.iter().map(|found| {
        [format!("{:?}", found.level).to_lowercase(), found.check.into(), found.detail.clone()]
    });
    output.show(json!({ "findings": findings.0 }), table(rows))?;
    match findings.0.iter().map(|found| found.level).max() {
        Some(Level::Error) => Err(Failure::new("unhealthy", "the doctor found errors")),
        Some(Level::Warning) => Ok(Outcome::Attention),
        _ => Ok(Outcome::Done),
    }
}

fn check_settings(config: &Config, findings: &mut Findings) {
    let valid = config
        .validate()
        .and_then(|()| CrossSitePolicy::new(config).map(drop))
        .and_then(|()| TrustedProxies::new(config).map(drop))
        .and_then(|()| config.smtp_url.iter().try_for_each(|_| SmtpMailer::new(config).map(drop)));
    if findings.passed("settings", valid).is_some() {
        findings.add(
            Level::Ok,
            "settings",
            "the variables are valid; settings made in code are not seen",
        );
    }
    let variables = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    for risk in risks(config).into_iter().chain(misspelt(variables)) {
        findings.add(Level::Warning, "settings", risk);
    }
}

async fn check_database(config: Config, findings: &mut Findings) -> Option<()> {
    let file = sqlite_file(&config);
    if let Some(file) = &file {
        let missing = |error| Failure::from(error).at(file.display());
        if is_open_to_all(&findings.passed("database", file.metadata().map_err(missing))?) {
            findings.add(
                Level::Warning,
                "database",
                "every user of this machine can read the file; `chmod o-rw` it",
            );
        }
    }
    let has_secret = config.secret.is_some();
    let database = findings.passed("database", Database::open(config, Access::Rehearse).await)?;
    findings.add(Level::Ok, "database", format!("reached {:?}", database.survey.dialect));
    if !findings.passed("schema", database.backend.pending_migration().await)?.is_empty() {
        findings.add(Level::Error, "schema", "tables or indexes are missing; run `aura migrate`");
        return None;
    }
    findings.add(
        Level::Ok,
        "schema",
        format!("up to date, at version {}", database.survey.version),
    );
    check_writes(&database, findings).await;
    check_grants(&database, findings).await;
    let checked = check_users(&database, has_secret, findings).await;
    findings.passed("users", checked)
}

async fn check_writes(database: &Database, findings: &mut Findings) {
    let (level, detail) = match rehearse(&database.backend).await {
        Ok(()) => {
            (Level::Ok, "a sign-up, a session and a deletion worked, and were rolled back".into())
        }
        // Only a warning: the app's constraint may be meant to reject a user like this trial one.
        Err(error @ (BackendError::Conflict(_) | BackendError::Duplicate(_))) => {
            (Level::Warning, format!("a trial sign-up at example.com would be a 409: {error}"))
        }
        Err(error) => (Level::Error, format!("a trial sign-up failed: {error}")),
    };
    findings.add(level, "writes", detail);
}

/// Finds database roles through which an attacker could read password hashes or forge sessions.
async fn check_grants(database: &Database, findings: &mut Findings) -> Option<()> {
    let found = findings.passed("grants", exposures(&database.backend).await)?;
    for alike in found.chunk_by(|a, b| (&a.role, a.by_policy) == (&b.role, b.by_policy)) {
        let tables = alike.iter().map(|found| found.table.as_str()).collect::<Vec<_>>().join(", ");
        let (level, advice) = match alike[0].by_policy {
            true => (Level::Warning, "check which rows its row-level security policies allow"),
            false => (Level::Error, "REVOKE its grants, or keep the tables where it has none"),
        };
        let role = &alike[0].role;
        findings.add(
            level,
            "grants",
            format!("the public role {role} can reach {tables}; {advice}"),
        );
    }
    Some(())
}

/// Finds users who could not sign in.
async fn check_users(database: &Database, has_secret: bool, findings: &mut Findings) -> Result {
    let (manager, mut snapshot) = (database.manager()?, Snapshot::begin(&database.backend).await?);
    let (mut users, mut unknown, mut sealed, mut by_feature) = (0, 0, 0, BTreeMap::new());
    while let page @ [_, ..] = &*snapshot.next_page().await? {
        users += page.len() as u64;
        for account in page.iter().flat_map(|rows| &rows.accounts) {
            match account.password.as_ref().map(hash_support) {
                Some(HashSupport::None) => unknown += 1,
                Some(HashSupport::Feature(feature)) => *by_feature.entry(feature).or_default() += 1,
                _ => {}
            }
            sealed += u64::from(has_secret && manager.check_seals(account).is_err());
        }
    }
    findings.add(Level::Ok, "users", count(users, "user"));
    for (feature, hashes) in by_feature {
        findings.add(
            Level::Ok,
            "users",
            format!("keep the app's `{feature}` feature on, for {}", count(hashes, "password")),
        );
    }
    if unknown > 0 {
        findings.add(
            Level::Error,
            "users",
            format!("no build can check the hash of {}", count(unknown, "password")),
        );
    }
    if sealed > 0 {
        let advice = "put the secret that sealed them in AURA_PREVIOUS_SECRETS";
        findings.add(
            Level::Error,
            "users",
            format!(
                "AURA_SECRET does not open the TOTP seed or provider tokens of {}; {advice}",
                count(sealed, "account")
            ),
        );
    }
    Ok(())
}

#[cfg(unix)]
fn is_open_to_all(file: &std::fs::Metadata) -> bool {
    std::os::unix::fs::MetadataExt::mode(file) & 0o006 != 0
}

#[cfg(not(unix))]
fn is_open_to_all(_: &std::fs::Metadata) -> bool {
    false
}
