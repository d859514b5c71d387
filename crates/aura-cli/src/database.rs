//! Opens the app's database, using the app's own `AURA_*` environment variables.

use std::path::PathBuf;
use std::sync::Arc;

use aura_admin::Admin;
use aura_app::plugin::{Plugin, add_to_parts};
use aura_backend_sqlx::SqlxBackend;
use aura_backend_sqlx::bulk::{self, Survey};
use aura_backend_sqlx::sqlx::sqlite::{SqliteConnectOptions, SqlitePool};
use aura_core::records::PluginTables;
use aura_core::{Backend, Config, Event, EventKind, Hooks, Schema, Secret, async_trait};
use aura_mailer_smtp::SmtpMailer;
use aura_manager::{Parts, PlainHooks, UserManager};
use aura_organizations::Organizations;
use aura_strategy_password::PasswordStrategy;

use crate::failure::{Failure, Result};
use crate::fields::Fields;
use crate::output::aside;

/// Longer than a server's timeout: no request is waiting, and a search may scan a whole table.
const TIMEOUT_SECONDS: u64 = 30;

/// The settings as the variables give them.
pub(crate) fn settings() -> Result<Config> {
    Ok(Config::default().database_timeout_seconds(TIMEOUT_SECONDS).with_env()?)
}

pub(crate) fn sqlite_file(config: &Config) -> Option<PathBuf> {
    bulk::sqlite_file(config.database_url.as_ref()?.expose())
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// Read-only, so it also works on a standby. A missing SQLite file reads as an empty database.
    Read,
    /// Like `Read`, but the tables must be up to date.
    ReadUsers,
    /// Makes only trial writes that it rolls back, and keeps a SQLite file's journal mode.
    Rehearse,
    /// The tables must be up to date.
    Write,
    /// A SQLite file that is missing is created.
    Create,
}

pub(crate) struct Database {
    config: Config,
    /// It knows no extra fields, so they take their columns' defaults.
    pub(crate) backend: SqlxBackend,
    pub(crate) survey: Survey,
    /// Whether it is open for writing, and the app has roles and an audit log.
    pub(crate) has_admin: bool,
}

impl Database {
    pub(crate) async fn open(mut config: Config, access: Access) -> Result<Self> {
        // Only encrypted data needs the real secret, and the commands that read such data require
        // it.
        if config.secret.is_none() {
            config.secret = Some(Secret::generate()?);
        }
        let backend = match (sqlite_file(&config), access) {
            (Some(file), Access::Read) if !file.exists() => {
                SqlxBackend::connect(&config.clone().database_url("sqlite::memory:")).await?
            }
            (Some(file), Access::ReadUsers | Access::Write) if !file.exists() => {
                return Err(unmigrated(&format!("{} does not exist", file.display())));
            }
            (Some(file), Access::Read | Access::ReadUsers) => {
                let options = SqliteConnectOptions::new().filename(file).read_only(true);
                SqlxBackend::new(SqlitePool::connect_lazy_with(options), &config).await?
            }
            (None, Access::Read | Access::ReadUsers) => bulk::connect_for_reading(&config).await?,
            (Some(file), Access::Rehearse) => {
                let options = SqliteConnectOptions::new().filename(file);
                SqlxBackend::new(SqlitePool::connect_lazy_with(options), &config).await?
            }
            _ => SqlxBackend::connect(&config).await?,
        };
        let needs_tables = matches!(access, Access::ReadUsers | Access::Write);
        if needs_tables && !backend.pending_migration().await?.is_empty() {
            return Err(unmigrated("the tables are missing or out of date"));
        }
        let has_admin = access == Access::Write && has_admin(&backend).await?;
        Ok(Self { survey: bulk::survey(&backend).await?, config, backend, has_admin })
    }

    /// The same connections, reading and writing these extra fields and plugins' tables too.
    pub(crate) fn backend_with(
        &self,
        fields: &Fields,
        plugins: &[PluginTables],
    ) -> Result<SqlxBackend> {
        let mut backend = self.backend.clone();
        backend.use_schema(&plugins.iter().cloned().fold(fields.schema(), Schema::with_tables))?;
        Ok(backend)
    }

    pub(crate) fn manager(&self) -> Result<UserManager> {
        self.start(self.config.clone(), Parts::default())
    }

    /// A manager that knows the plugins' tables in the database, and refuses to leave an
    /// organization without an owner.
    pub(crate) async fn manager_for_plugins(&self) -> Result<UserManager> {
        let (mut plugins, mut parts) =
            (bulk::present_plugins(&self.backend).await?, Parts::default());
        plugins.retain(|tables| !self.has_admin || !is_admin(tables));
        let organizations = Organizations::outside_app();
        if plugins.iter().any(|tables| tables.plugin == organizations.name()) {
            add_to_parts(organizations, &self.config, &mut parts)?;
        }
        parts.schema = plugins.into_iter().fold(parts.schema, Schema::with_tables);
        self.start(self.config.clone(), parts)
    }

    /// A manager that sets passwords and, given `smtp_url`, tells users of changes.
    pub(crate) fn manager_for_credentials(&self) -> Result<UserManager> {
        let (config, mut parts) = (self.config.clone(), Parts::default());
        parts.passwords = Some(Arc::new(PasswordStrategy::new(&config)?));
        if config.smtp_url.is_some() {
            parts.mailer = Some(Arc::new(SmtpMailer::new(&config)?));
            parts.hooks.push(Arc::new(PlainHooks(ReportUnsentMail)));
        }
        self.start(config, parts)
    }

    /// Starts a manager. The CLI signs nobody in, so the optional sign-in methods are turned off,
    /// whatever the app has configured. Changes go into the app's audit log, if it has one.
    fn start(&self, config: Config, mut parts: Parts) -> Result<UserManager> {
        let config = config
            .totp(false)
            .passkeys(false)
            .magic_link(false)
            .email_code(false)
            .passwordless_sign_up(false)
            .require_verified_email(false)
            .rate_limit(false)
            .sweep_interval_seconds(0);
        if self.has_admin {
            add_to_parts(Admin::outside_app(), &config, &mut parts)?;
        }
        Ok(UserManager::start(config, Box::new(self.backend.clone()), parts)?)
    }
}

pub(crate) async fn has_admin(backend: &SqlxBackend) -> Result<bool> {
    Ok(bulk::present_plugins(backend).await?.iter().any(is_admin))
}

fn is_admin(tables: &PluginTables) -> bool {
    tables.plugin == Admin::outside_app().name()
}

fn unmigrated(problem: &str) -> Failure {
    let advice = "check AURA_DATABASE_URL and AURA_TABLE_PREFIX, or run `aura migrate`";
    Failure::new("not_migrated", format!("{problem}; {advice}"))
}

struct ReportUnsentMail;

#[async_trait]
impl Hooks for ReportUnsentMail {
    async fn on_event(&self, event: &Event) {
        if let EventKind::MailFailed { reason, .. } = &event.kind {
            aside(&format!("warning: the change was made, but the user was not told: {reason}"));
        }
    }
}
