//! Disables users, with an optional reason and end time, and enables them again.

use aura_app::plugin::{
    Batch, Column, ID, LifecycleChange, Paging, Record, RecordTable, TableSpec,
};
use aura_app::{AuraError, PluginEvent, Result, Timestamp, User, UserId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{AdminManager, Attempt};
use crate::errors::{USER_CHANGED, check_length, invalid};
use crate::permissions::DISABLE_USERS;
use crate::roles::find_user;

const SUSPENSIONS: RecordTable = RecordTable::new("admin_suspensions");
const USER: Column<UserId> = Column::new("user_id");
const REASON: Column<Option<String>> = Column::new("reason");
/// An ordinary column and not the row's expiry, because the row must still exist after this time
/// for its user to be re-enabled.
const UNTIL: Column<Option<Timestamp>> = Column::new("until");
const HAS_END: Column<bool> = Column::new("has_end");

const MAX_REASON_CHARS: usize = 500;

pub(super) fn table() -> TableSpec {
    let columns =
        TableSpec::new(SUSPENSIONS).owner(USER).column(REASON).column(UNTIL).column(HAS_END);
    columns.unique([USER.name()]).index([HAS_END.name()])
}

/// Why and until when a user is disabled.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct Suspension {
    /// The reason, in up to 500 characters. It is not shown to the user.
    #[schemars(length(max = 500))]
    pub reason: Option<String>,
    /// When the user is enabled again. Null means never.
    pub until: Option<Timestamp>,
}

impl Suspension {
    /// Sets the reason, which only administrators see.
    pub fn reason(self, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..self }
    }

    /// Sets when the user is enabled again, which must be in the future.
    pub fn until(self, until: impl Into<Option<Timestamp>>) -> Self {
        Self { until: until.into(), ..self }
    }

    fn checked(self, now: Timestamp) -> Result<Self> {
        let reason = self.reason.as_deref().map(str::trim).filter(|text| !text.is_empty());
        check_length("reason", reason.unwrap_or_default(), MAX_REASON_CHARS)?;
        if self.until.is_some_and(|until| until <= now) {
            return Err(invalid("until", "Must be in the future"));
        }
        Ok(Self { reason: reason.map(String::from), ..self })
    }
}

impl AdminManager {
    /// Disables (bans) a user: they cannot sign in, and their sessions are revoked. If the user is
    /// already disabled, this replaces the reason and the end time.
    ///
    /// ```
    /// use aura_admin::{AdminManager, Suspension};
    /// use aura_app::chrono::TimeDelta;
    /// use aura_app::{Result, User, UserId, UserManager};
    ///
    /// async fn suspend_for_a_week(manager: &UserManager, user: UserId) -> Result<User> {
    ///     let until = manager.now() + TimeDelta::days(7);
    ///     let suspension = Suspension::default().reason("Spam").until(until);
    ///     AdminManager::of(manager)?.disable(user, suspension).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] if the reason is over 500 characters or the end is not in the
    /// future, and the [common errors](Self#errors).
    pub async fn disable(&self, id: UserId, suspension: Suspension) -> Result<User> {
        let suspension = &suspension;
        self.act_on(DISABLE_USERS, id, |attempt, user| async move {
            let Suspension { reason, until } = suspension.clone().checked(self.manager.now())?;
            let event =
                PluginEvent::new("user_disabled").with("reason", &reason).with("until", until);
            let row = SUSPENSIONS.record().with(USER, id).with(REASON, reason).with(UNTIL, until);
            let replace = forget(id).insert(row.with(HAS_END, until.is_some()));
            attempt.with(replace).recording(&event, &user).disable_user(id).await
        })
        .await
    }

    /// Lets a disabled user sign in again. It does nothing to a user who is not disabled.
    ///
    /// # Errors
    ///
    /// The [common errors](Self#errors).
    pub async fn enable(&self, id: UserId) -> Result<User> {
        self.act_on(DISABLE_USERS, id, |attempt, user| async move {
            if !user.disabled {
                return Ok(user);
            }
            attempt
                .with(forget(id))
                .recording(&PluginEvent::new("user_enabled"), &user)
                .enable_user(id)
                .await
        })
        .await
    }

    pub(super) async fn suspension_of(&self, user: &User) -> Result<Option<Suspension>> {
        let row = self.suspension_row(user).await?;
        row.map(|row| Ok(Suspension { reason: row.get(REASON)?, until: row.get(UNTIL)? }))
            .transpose()
    }

    /// Deletes the old suspension whenever any code disables or enables the user. Otherwise its end
    /// time could lift a later ban.
    pub(crate) async fn outdate_suspension(
        &self,
        user: &User,
        change: LifecycleChange,
    ) -> Result<Batch> {
        if change != LifecycleChange::Enable {
            return Ok(forget(user.id));
        }
        Ok(match self.suspension_row(user).await? {
            // An ended suspension is left for `lift_if_ended`, whose transaction fails unless it
            // deletes the row itself.
            Some(row) if !self.has_ended(&row)? => {
                Batch::new().delete(SUSPENSIONS.by(ID, row.id()))
            }
            _ => Batch::new(),
        })
    }

    /// Enables a user whose suspension has ended, and returns the up-to-date user.
    pub(crate) async fn lift_if_ended(&self, user: &User) -> Result<Option<User>> {
        let row = match self.suspension_row(user).await? {
            Some(row) if self.has_ended(&row)? => row,
            Some(_) => return Ok(None),
            // Another request may just have lifted it.
            None => return find_user(&self.manager, user.id).await,
        };
        let conditions = Batch::new().delete_or(SUSPENSIONS.by(ID, row.id()), USER_CHANGED);
        let attempt = Attempt { console: self.clone(), actor: None, conditions };
        let event = PluginEvent::new("user_enabled").with("suspension_ended", true);
        match attempt.recording(&event, user).enable_user(user.id).await {
            Err(AuraError::Custom(USER_CHANGED) | AuraError::UserNotFound) => {
                find_user(&self.manager, user.id).await
            }
            enabled => enabled.map(Some),
        }
    }

    /// Lifts the ended suspensions of users who have not come back since, and returns how many.
    pub(crate) async fn lift_ended_suspensions(&self) -> Result<u64> {
        let (records, mut lifted) = (self.manager.records(), 0);
        let mut paging = Some(Paging::default().limit(1000));
        while let Some(this) = paging {
            let page = records.list(SUSPENSIONS.by(HAS_END, true), this).await?;
            for row in page.items {
                if !self.has_ended(&row)? {
                    continue;
                }
                match find_user(&self.manager, row.get(USER)?).await? {
                    Some(user) if user.disabled => drop(self.lift_if_ended(&user).await?),
                    _ => records.apply(Batch::new().delete(SUSPENSIONS.by(ID, row.id()))).await?,
                }
                lifted += 1;
            }
            paging = page.next.map(|next| this.after(next));
        }
        Ok(lifted)
    }

    async fn suspension_row(&self, user: &User) -> Result<Option<Record>> {
        match user.disabled {
            true => self.manager.records().get(SUSPENSIONS.by(USER, user.id)).await,
            false => Ok(None),
        }
    }

    fn has_ended(&self, row: &Record) -> Result<bool> {
        Ok(row.get(UNTIL)?.is_some_and(|until| until <= self.manager.now()))
    }
}

fn forget(id: UserId) -> Batch {
    Batch::new().delete(SUSPENSIONS.by(USER, id))
}
