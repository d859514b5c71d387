//! The plugin's runtime state, and the settings that it stores for tools such as the `aura`
//! command.

use std::sync::Arc;

use aura_app::chrono::TimeDelta;
use aura_app::plugin::{Batch, Column, ID, RecordTable, TableSpec};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, ConfigError, Result, Timestamp, UserManager};

use crate::audit::Recorder;
use crate::settings::{ADMIN, Admin};

/// This table has a single row.
const SETTINGS: RecordTable = RecordTable::new("admin_settings");
const THE_ROW: Uuid = Uuid::max();
/// The declared role names, separated by spaces.
const ROLE_NAMES: Column<String> = Column::new("roles");
const RETENTION_DAYS: Column<i64> = Column::new("retention_days");

pub(crate) fn table() -> TableSpec {
    TableSpec::new(SETTINGS).column(ROLE_NAMES).column(RETENTION_DAYS)
}

#[derive(Debug)]
pub(crate) struct State {
    pub(crate) settings: Admin,
    pub(crate) recorder: Recorder,
}

impl State {
    pub(crate) fn new(settings: Admin) -> Arc<Self> {
        Arc::new(Self { recorder: Recorder::new(settings.max_logged_failures_per_hour), settings })
    }

    pub(crate) fn of(manager: &UserManager) -> Result<&Arc<Self>, ConfigError> {
        manager.plugin_state().ok_or_else(|| {
            ConfigError::new("the plugin `admin`", "is not on; add `.plugin(Admin::new())`")
        })
    }

    pub(crate) async fn role_names(&self, manager: &UserManager) -> Result<Vec<String>> {
        if !self.settings.is_outside_app {
            return Ok(self.settings.roles.iter().map(|role| role.name().to_owned()).collect());
        }
        let names = recorded(manager).await?.map_or_else(|| ADMIN.name().into(), |it| it.0);
        Ok(names.split(' ').map(String::from).collect())
    }

    /// The start of the audit log's retention period, or `None` if the retention is unknown.
    pub(crate) async fn kept_since(&self, manager: &UserManager) -> Result<Option<Timestamp>> {
        let days = match self.settings.is_outside_app {
            true => recorded(manager).await?.map(|it| it.1),
            false => Some(self.settings.retention_days.into()),
        };
        let kept = days.filter(|days| *days > 0).and_then(TimeDelta::try_days);
        Ok(kept.and_then(|kept| manager.now().checked_sub_signed(kept)))
    }

    pub(crate) async fn record_settings(&self, manager: &UserManager) -> Result<()> {
        if self.settings.is_outside_app {
            return Ok(());
        }
        let own = (self.role_names(manager).await?.join(" "), self.settings.retention_days.into());
        let batch = match recorded(manager).await? {
            Some(stored) if stored == own => return Ok(()),
            Some(_) => Batch::new()
                .update(SETTINGS.by(ID, THE_ROW), ROLE_NAMES, own.0)
                .and_set(RETENTION_DAYS, own.1),
            None => {
                let row = SETTINGS.record().with(ID, THE_ROW).with(ROLE_NAMES, own.0);
                Batch::new().insert(row.with(RETENTION_DAYS, own.1))
            }
        };
        match manager.records().apply(batch).await {
            // Another instance, starting at the same time, inserted the row first.
            Err(AuraError::FieldTaken(_)) => Ok(()),
            outcome => outcome,
        }
    }
}

async fn recorded(manager: &UserManager) -> Result<Option<(String, i64)>> {
    let row = manager.records().get(SETTINGS.by(ID, THE_ROW)).await?;
    row.map(|row| Ok((row.get(ROLE_NAMES)?, row.get(RETENTION_DAYS)?))).transpose()
}
