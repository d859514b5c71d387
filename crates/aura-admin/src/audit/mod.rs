//! The audit log.

mod csv;
mod entry;
mod query;
mod throttle;
mod titles;

use aura_app::plugin::Batch;
use aura_app::serde_json::{self, Value};
use aura_app::{Account, Email, Event, EventKind, PluginEvent, Result, UserId, UserManager};

pub(crate) use self::csv::CsvFile;
pub use self::entry::AuditEvent;
use self::entry::EventIds;
pub(crate) use self::entry::{anonymize, table};
pub use self::query::EventFilter;
pub(crate) use self::query::{delete_before, list};
use self::throttle::{Budget, Throttle, Verdict};
pub(crate) use self::titles::*;
use crate::roles::find_user;

/// Labels a manager whose write already includes its audit row, so that the event is not logged
/// twice.
pub(crate) const RECORDED: &str = "admin";

/// Fields that every event has. They are left out of `details`.
const COMMON: [&str; 8] =
    ["event", "at", "user_id", "email", "ip_address", "user_agent", "actor_id", "impersonated"];

/// Builds the rows of the audit log.
#[derive(Debug)]
pub(crate) struct Recorder {
    ids: EventIds,
    throttle: Throttle,
}

impl Recorder {
    pub(crate) fn new(max_logged_failures_per_hour: u32) -> Self {
        Self { ids: EventIds::new(), throttle: Throttle::new(max_logged_failures_per_hour) }
    }

    /// Builds an entry that the caller stores in the same transaction as the change it describes.
    pub(crate) fn entry(&self, manager: &UserManager, event: &PluginEvent) -> AuditEvent {
        AuditEvent::new(&self.ids, manager, event.name, event.details.clone())
    }

    /// Records an event that Aura or another plugin reports.
    pub(crate) async fn hear(&self, manager: &UserManager, event: &Event) -> Result<()> {
        let Some(budget) = budget_of(event) else { return Ok(()) };
        let Ok(Value::Object(mut details)) = serde_json::to_value(&event.kind) else {
            return Ok(());
        };
        let name = match &event.kind {
            EventKind::VerificationIssued { .. } => RESET_REQUESTED.to_owned(),
            _ => details.get("event").and_then(Value::as_str).unwrap_or_default().to_owned(),
        };
        details.retain(|key, _| !COMMON.contains(&key.as_str()));
        let entry = match self.throttle.admit(budget, &name, event) {
            Verdict::Record => {
                describe(AuditEvent::new(&self.ids, manager, &name, details), manager, event)
                    .await?
            }
            Verdict::Drop => return Ok(()),
            Verdict::DropAndSay(count) => {
                let details =
                    [("at_least".to_owned(), count.into()), ("last".to_owned(), name.into())];
                AuditEvent::new(&self.ids, manager, EVENTS_DROPPED, details)
            }
        };
        manager.records().apply(Batch::new().insert(entry.into_row())).await
    }
}

/// Chooses the logging limit that an event counts against. Returns `None` for an event that is not
/// recorded, because it already has a row or is implied by another event.
fn budget_of(event: &Event) -> Option<Budget> {
    match &event.kind {
        EventKind::MailFailed { .. } | EventKind::RateLimited { .. } => Some(Budget::Strangers),
        // Only someone who has passed the first factor can try a code.
        EventKind::SignInFailed { method, .. }
            if method == Account::TOTP && event.user_id.is_some() =>
        {
            Some(Budget::User)
        }
        // Treated the same whether or not the email address is registered. Otherwise the time taken
        // by the write would allow account enumeration.
        EventKind::SignInFailed { .. } if event.email.is_some() => Some(Budget::Guesses),
        EventKind::SignInFailed { .. } | EventKind::TokenRejected => Some(Budget::Strangers),
        _ if event.label == Some(RECORDED) => None,
        EventKind::VerificationIssued { purpose, .. } => {
            let is_by_console = event.actor_id.is_some() && !event.impersonated;
            (*purpose == "reset_password" && !is_by_console).then_some(Budget::Strangers)
        }
        EventKind::SessionEnded { .. } | EventKind::SessionsExpired { .. } => None,
        _ if event.actor_id.is_some() => Some(Budget::Unlimited),
        EventKind::Plugin(_) if event.user_id.is_none() => Some(Budget::Strangers),
        _ if event.user_id.is_none() => Some(Budget::Unlimited),
        _ => Some(Budget::User),
    }
}

async fn describe(
    mut entry: AuditEvent,
    manager: &UserManager,
    event: &Event,
) -> Result<AuditEvent> {
    entry.email = match (&event.email, event.user_id) {
        // An email address that matches no user is not logged: it may be a password typed into the
        // wrong field.
        (Some(_), None) if !matches!(event.kind, EventKind::Plugin(_)) => None,
        (Some(email), _) => Some(email.to_string()),
        (None, id) => email_of(manager, id).await?,
    };
    entry.actor_email = email_of(manager, event.actor_id).await?;
    (entry.user_id, entry.actor_id) = (event.user_id, event.actor_id);
    entry.impersonated = event.impersonated;
    Ok(entry)
}

async fn email_of(manager: &UserManager, id: Option<UserId>) -> Result<Option<String>> {
    let Some(id) = id else { return Ok(None) };
    Ok(find_user(manager, id).await?.map(|user| Email::to_string(&user.email)))
}
