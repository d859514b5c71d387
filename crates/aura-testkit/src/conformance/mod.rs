//! Checks a [`Backend`] against the contract in its documentation: each operation, uniqueness,
//! cascades, expiry, extra fields, rate-limit counters, plugins' tables, and the atomic operations
//! under races.
//!
//! ```
//! # async fn test(my_backend: impl aura_core::Backend) {
//! aura_testkit::conformance::assert_conforms(my_backend).await;
//! # }
//! ```
//!
//! Use an empty database, and run it on a multi-threaded runtime so that the races are real.
#![allow(clippy::unwrap_used, reason = "a check fails by panicking")]

mod accounts;
mod admin;
mod counters;
mod credentials;
mod fields;
mod joint_writes;
mod live_session;
mod plugin_tables;
mod record_races;
mod records;
mod rig;
mod sessions;
mod users;
mod verifications;

use std::fmt;

use aura_core::{Backend, BackendError, LiveSession, UserId};
use futures_util::future::BoxFuture;

use self::rig::Rig;

type Check = (&'static str, fn(Rig) -> BoxFuture<'static, ()>);

/// Lists a module's checks in `CHECKS`. One that is left out is flagged as dead code.
macro_rules! checks {
    ($($name:ident,)*) => {
        pub(super) const CHECKS: &[super::Check] =
            &[$((stringify!($name), |rig| Box::pin($name(rig)))),*];
    };
}
use checks;

/// The results of the conformance suite, by the name of each check.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The checks that passed.
    pub passed: Vec<&'static str>,
    /// The checks that failed, each with what went wrong.
    pub failed: Vec<(&'static str, String)>,
    /// The checks of optional abilities that the backend lacks: extra fields, rate limits or
    /// administration.
    pub skipped: Vec<&'static str>,
    /// The checks of [`Backend::while_live`], if the backend leaves that to Aura's weaker fallback.
    pub by_fallback: Vec<&'static str>,
    /// The checks of [`Backend::records`], if the backend has no record store for plugins.
    pub without_records: Vec<&'static str>,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, reason) in &self.failed {
            writeln!(f, "FAILED {name}: {reason}")?;
        }
        for name in &self.skipped {
            writeln!(f, "skipped {name}")?;
        }
        for name in &self.by_fallback {
            writeln!(f, "not run, for want of `while_live`: {name}")?;
        }
        if !self.without_records.is_empty() {
            writeln!(
                f,
                "not run, for want of a record store: {} checks",
                self.without_records.len()
            )?;
        }
        let (passed, failed, skipped) = (self.passed.len(), self.failed.len(), self.skipped.len());
        write!(
            f,
            "of the backend's checks, {passed} passed, {failed} failed and {skipped} were skipped"
        )
    }
}

/// Runs the suite and prints its report.
///
/// # Panics
///
/// When any check fails.
pub async fn assert_conforms(backend: impl Backend) -> Report {
    let report = run(backend).await;
    assert!(report.failed.is_empty(), "{report}");
    println!("{report}");
    report
}

/// Runs the suite and returns its report. Unlike [`assert_conforms`], it does not panic when a
/// check fails.
pub async fn run(mut backend: impl Backend) -> Report {
    let mut report = Report::default();
    let mut schema = fields::schema();
    let mut of_records =
        [records::CHECKS, record_races::CHECKS, fields::BY_FIELD, joint_writes::CHECKS].concat();
    match backend.records() {
        Some(_) => schema = schema.with_tables(plugin_tables::tables()),
        None => report.without_records.extend(of_records.drain(..).map(|(name, _)| name)),
    }
    let has_fields = match backend.use_schema(&schema) {
        Err(BackendError::Unsupported(_)) => false,
        Err(error) => return Report { failed: vec![("use_schema", error.to_string())], ..report },
        Ok(()) => true,
    };
    let (has_counters, has_admin) = (backend.rate_limits().is_some(), backend.admin().is_some());
    let anyone = LiveSession::new(UserId::generate(), rig::digest(), rig::at(0));
    let conditional = match backend.while_live(anyone) {
        Some(_) => live_session::CHECKS,
        None => {
            report.by_fallback.extend(live_session::CHECKS.iter().map(|(name, _)| name));
            &[]
        }
    };
    let rig = Rig::new(backend, if has_fields { schema } else { Default::default() });
    let groups = [
        (users::CHECKS, true),
        (accounts::CHECKS, true),
        (sessions::CHECKS, true),
        (verifications::CHECKS, true),
        (credentials::CHECKS, true),
        (conditional, true),
        (fields::CHECKS, has_fields),
        (counters::CHECKS, has_counters),
        (admin::CHECKS, has_admin),
        (&of_records, has_fields),
    ];
    for (checks, supported) in groups {
        for &(name, check) in checks {
            if !supported {
                report.skipped.push(name);
                continue;
            }
            match tokio::spawn(rig.clone().try_out(check)).await {
                Ok(()) => report.passed.push(name),
                Err(error) => report.failed.push((name, error.to_string())),
            }
        }
    }
    report
}
