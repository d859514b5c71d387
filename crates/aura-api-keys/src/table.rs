use aura_app::plugin::{Column, Record, RecordTable, TableSpec};
use aura_app::uuid::Uuid;
use aura_app::{Result, Timestamp, TokenDigest, UserId};
use schemars::JsonSchema;
use serde::Serialize;

pub(crate) const KEYS: RecordTable = RecordTable::new("api_keys");
pub(crate) const OWNER: Column<UserId> = Column::new("user_id");
pub(crate) const DIGEST: Column<TokenDigest> = Column::new("key_hash");
pub(crate) const START: Column<String> = Column::new("start");
pub(crate) const NAME: Column<String> = Column::new("name");
/// The key's scopes, separated by spaces.
pub(crate) const SCOPES: Column<String> = Column::new("scopes");
pub(crate) const CREATED: Column<Timestamp> = Column::new("created_at");
pub(crate) const EXPIRES: Column<Option<Timestamp>> = Column::new("expires_at");
pub(crate) const LAST_USED: Column<Option<Timestamp>> = Column::new("last_used_at");
pub(crate) const TENANT: Column<Option<Uuid>> = Column::new("organization_id");
pub(crate) const SECOND_FACTOR: Column<Option<bool>> = Column::new("second_factor");

pub(crate) fn spec() -> TableSpec {
    TableSpec::new(KEYS)
        .owner(OWNER)
        .column(DIGEST)
        .column(START)
        .column(NAME)
        .column(SCOPES)
        .column(CREATED)
        .expires(EXPIRES)
        .column(LAST_USED)
        .column(TENANT)
        .column(SECOND_FACTOR)
        .index([TENANT.name()])
        .unique([DIGEST.name()])
        .credential()
}

/// An API key, without its secret.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ApiKey {
    /// The key's id. It is not secret.
    pub id: Uuid,
    /// The name that its owner gave it.
    pub name: String,
    /// The first characters of the key, by which its owner can recognise it.
    pub start: String,
    /// The key's scopes.
    pub scopes: Vec<String>,
    /// The only organization in which the key works. Null if it works wherever its owner has
    /// access.
    pub organization_id: Option<Uuid>,
    /// When it was made.
    pub created_at: Timestamp,
    /// When it stops working. Null for never.
    pub expires_at: Option<Timestamp>,
    /// When it was last used, to within an hour.
    pub last_used_at: Option<Timestamp>,
}

impl ApiKey {
    pub(crate) fn of(row: &Record) -> Result<Self> {
        Ok(Self {
            id: row.id(),
            name: row.get(NAME)?,
            start: row.get(START)?,
            scopes: scopes(row)?,
            organization_id: row.get(TENANT)?,
            created_at: row.get(CREATED)?,
            expires_at: row.get(EXPIRES)?,
            last_used_at: row.get(LAST_USED)?,
        })
    }
}

pub(crate) fn scopes(row: &Record) -> Result<Vec<String>> {
    Ok(row.get(SCOPES)?.split_ascii_whitespace().map(String::from).collect())
}
