//! One row of the audit log.

use std::collections::BTreeMap;
use std::sync::Mutex;

use aura_app::chrono::SubsecRound;
use aura_app::plugin::{Batch, Column, ID, Record, RecordTable, TableSpec};
use aura_app::serde_json::{self, Value, json};
use aura_app::uuid::{self, ContextV7, Uuid};
use aura_app::{Result, Timestamp, UserId, UserManager};
use schemars::JsonSchema;
use serde::Serialize;

/// The table has no foreign key to users, so events remain after their user is deleted.
pub(super) const EVENTS: RecordTable = RecordTable::new("admin_events");
pub(super) const AT: Column<Timestamp> = Column::new("at");
pub(super) const NAME: Column<String> = Column::new("event");
pub(super) const USER: Column<Option<Uuid>> = Column::new("user_id");
const EMAIL: Column<Option<String>> = Column::new("email");
pub(super) const ACTOR: Column<Option<Uuid>> = Column::new("actor_id");
const ACTOR_EMAIL: Column<Option<String>> = Column::new("actor_email");
const IMPERSONATED: Column<bool> = Column::new("impersonated");
pub(super) const IP_ADDRESS: Column<Option<String>> = Column::new("ip_address");
const USER_AGENT: Column<Option<String>> = Column::new("user_agent");
/// JSON stored as text, because every database accepts that whatever the JSON contains.
const DETAILS: Column<Option<String>> = Column::new("details");

const MAX_DETAILS_BYTES: usize = 4096;
const MAX_USER_AGENT_BYTES: usize = 256;

pub(crate) fn table() -> TableSpec {
    let what = TableSpec::new(EVENTS).column(AT).column(NAME).column(DETAILS);
    let who =
        what.column(USER).column(EMAIL).column(ACTOR).column(ACTOR_EMAIL).column(IMPERSONATED);
    let columns = who.column(IP_ADDRESS).column(USER_AGENT);
    [USER.name(), ACTOR.name(), NAME.name(), IP_ADDRESS.name()]
        .into_iter()
        .fold(columns, |table, column| table.index([column]))
}

/// An event in the audit log.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct AuditEvent {
    /// The event's id.
    pub id: Uuid,
    /// When it happened, to the millisecond.
    pub at: Timestamp,
    /// What happened, such as `signed_in` or `role_granted`.
    pub event: String,
    /// The user it concerns, if one is known.
    #[schemars(with = "Option<Uuid>")]
    pub user_id: Option<UserId>,
    /// That user's email address at the time of the event.
    pub email: Option<String>,
    /// The user who did it as an administrator, or on the user's behalf. Null if it was done by the
    /// user themselves, by someone who was not signed in, or by the app.
    #[schemars(with = "Option<Uuid>")]
    pub actor_id: Option<UserId>,
    /// The actor's email address at the time.
    pub actor_email: Option<String>,
    /// Whether the actor was impersonating someone.
    pub impersonated: bool,
    /// The IP address of whoever did it.
    pub ip_address: Option<String>,
    /// The first 256 bytes of their user agent.
    pub user_agent: Option<String>,
    /// Further data, which depends on the event. If it exceeds 4,096 bytes, it is replaced by
    /// `{"truncated": true}`.
    pub details: BTreeMap<String, Value>,
}

impl AuditEvent {
    /// Builds an event with the current time and the request's IP address and user agent. The
    /// caller fills in the user and the actor.
    pub(super) fn new(
        ids: &EventIds,
        manager: &UserManager,
        name: &str,
        details: impl IntoIterator<Item = (String, Value)>,
    ) -> Self {
        let (at, client) = (manager.now().trunc_subsecs(3), manager.client());
        Self {
            id: ids.next(at),
            at,
            event: name.to_owned(),
            user_id: None,
            email: None,
            actor_id: None,
            actor_email: None,
            impersonated: false,
            ip_address: client.address().map(|address| address.to_string()),
            user_agent: client.user_agent().map(|text| cut(text, MAX_USER_AGENT_BYTES)),
            details: details.into_iter().filter(|(_, value)| !value.is_null()).collect(),
        }
    }

    pub(super) fn of(row: &Record) -> Result<Self> {
        let details = row.get(DETAILS)?.and_then(|text| serde_json::from_str(&text).ok());
        Ok(Self {
            id: row.id(),
            at: row.get(AT)?,
            event: row.get(NAME)?,
            user_id: row.get(USER)?.map(UserId::from),
            email: row.get(EMAIL)?,
            actor_id: row.get(ACTOR)?.map(UserId::from),
            actor_email: row.get(ACTOR_EMAIL)?,
            impersonated: row.get(IMPERSONATED)?,
            ip_address: row.get(IP_ADDRESS)?,
            user_agent: row.get(USER_AGENT)?,
            details: details.unwrap_or_default(),
        })
    }

    pub(crate) fn into_row(self) -> Record {
        let details = match json!(self.details).to_string() {
            _ if self.details.is_empty() => None,
            text if text.len() > MAX_DETAILS_BYTES => {
                Some(json!({ "truncated": true }).to_string())
            }
            text => Some(text),
        };
        EVENTS
            .record()
            .with(ID, self.id)
            .with(AT, self.at)
            .with(NAME, self.event)
            .with(DETAILS, details)
            .with(USER, self.user_id.map(UserId::uuid))
            .with(EMAIL, self.email)
            .with(ACTOR, self.actor_id.map(UserId::uuid))
            .with(ACTOR_EMAIL, self.actor_email)
            .with(IMPERSONATED, self.impersonated)
            .with(IP_ADDRESS, self.ip_address)
            .with(USER_AGENT, self.user_agent)
    }

    /// Removes the data that only administrators may see, before the event is shown to its user.
    pub(crate) fn hide_staff_matters(&mut self) {
        if self.actor_id.is_some() && self.actor_id != self.user_id {
            (self.actor_email, self.ip_address, self.user_agent) = (None, None, None);
        }
        if ["user_disabled", "mail_failed"].contains(&self.event.as_str()) {
            self.details.remove("reason");
        }
    }
}

fn cut(text: &str, bytes: usize) -> String {
    text.char_indices().take_while(|(at, c)| at + c.len_utf8() <= bytes).map(|(_, c)| c).collect()
}

pub(crate) fn anonymize(id: UserId) -> Batch {
    let (about, by) = (EVENTS.by(USER, id.uuid()), EVENTS.by(ACTOR, id.uuid()));
    let without_client = |batch: Batch| batch.and_set(IP_ADDRESS, None).and_set(USER_AGENT, None);
    let batch = without_client(Batch::new().update(by, ACTOR_EMAIL, None));
    let batch = without_client(batch.update(about.clone().and(ACTOR, None), EMAIL, None));
    batch.update(about, EMAIL, None).and_set(DETAILS, None)
}

/// Generates UUIDv7 ids from each event's time, so that a time range is a primary key range.
#[derive(Debug)]
pub(super) struct EventIds(Mutex<ContextV7>);

impl EventIds {
    pub(super) fn new() -> Self {
        Self(Mutex::new(ContextV7::new()))
    }

    fn next(&self, at: Timestamp) -> Uuid {
        let seconds = at.timestamp().try_into().unwrap_or_default();
        Uuid::new_v7(uuid::Timestamp::from_unix(&self.0, seconds, at.timestamp_subsec_nanos()))
    }

    /// An id greater than that of every event before `at`, and less than that of all other events.
    pub(super) fn bound(at: Timestamp) -> Uuid {
        let micros = u128::try_from(at.timestamp_micros()).unwrap_or_default();
        Uuid::from_u128(micros.div_ceil(1000).min((1 << 48) - 1) << 80)
    }
}
