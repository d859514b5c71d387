//! The tables that the checks of the record store use, and short ways to call it.

use aura_core::records::*;
use aura_core::serde_json::Value;
use aura_core::uuid::Uuid;
use aura_core::*;

use super::rig::{Rig, digest, unique};

pub(super) const TEAMS: RecordTable = RecordTable::new("test_teams");
pub(super) const MEMBERS: RecordTable = RecordTable::new("test_members");
pub(super) const KEYS: RecordTable = RecordTable::new("test_keys");
pub(super) const CLAIMS: RecordTable = RecordTable::new("test_claims");

pub(super) const SLUG: Column<String> = Column::new("slug");
pub(super) const NOTE: Column<Option<String>> = Column::new("note");
pub(super) const NUMBER: Column<Option<i64>> = Column::new("number");
pub(super) const FLAG: Column<Option<bool>> = Column::new("flag");
pub(super) const DATA: Column<Option<Value>> = Column::new("data");
pub(super) const UNTIL: Column<Option<Timestamp>> = Column::new("until");
pub(super) const TEAM: Column<Uuid> = Column::new("team_id");
pub(super) const ANY_TEAM: Column<Option<Uuid>> = Column::new("team_id");
pub(super) const USER: Column<UserId> = Column::new("user_id");
pub(super) const SPONSOR: Column<Option<UserId>> = Column::new("sponsor_id");
pub(super) const MEMBER: Column<Option<Uuid>> = Column::new("member_id");
/// A word that SQL reserves, as a column's name may be.
pub(super) const ROLE: Column<String> = Column::new("group");
pub(super) const DIGEST: Column<TokenDigest> = Column::new("digest");

pub(super) fn tables() -> PluginTables {
    use OnDelete::{Cascade, Restrict};
    let teams = TableSpec::new(TEAMS).column(SLUG).column(NOTE).column(NUMBER).column(FLAG);
    let teams = teams.column(DATA).expires(UNTIL);
    let members =
        TableSpec::new(MEMBERS).references(TEAM, Target::Table(TEAMS), Cascade).owner(USER);
    let members = members.references(SPONSOR, Target::Users, Cascade).column(ROLE);
    let keys = TableSpec::new(KEYS).owner(USER).column(DIGEST).expires(UNTIL).credential();
    let claims = TableSpec::new(CLAIMS).references(ANY_TEAM, Target::Table(TEAMS), Restrict);
    let tables = vec![
        teams.unique([SLUG.name()]).unique([FLAG.name(), NUMBER.name()]),
        members.unique([TEAM.name(), USER.name()]).index([TEAM.name(), ROLE.name()]),
        keys.references(MEMBER, Target::Table(MEMBERS), Cascade).unique([DIGEST.name()]),
        claims.references(SPONSOR, Target::Users, Restrict),
    ];
    PluginTables::new("conformance", 1, tables)
}

/// A row as it reads back, with a null in each column that was not set.
pub(super) fn whole(record: Record) -> Record {
    let tables = tables().tables;
    tables.iter().find(|spec| spec.table == record.table).unwrap().complete(record).unwrap()
}

pub(super) fn team() -> Record {
    whole(TEAMS.record().with(SLUG, unique()))
}

pub(super) fn member(team: &Record, user: &User, role: &str) -> Record {
    whole(MEMBERS.record().with(TEAM, team.id()).with(USER, user.id).with(ROLE, role))
}

pub(super) fn key(user: &User) -> Record {
    whole(KEYS.record().with(USER, user.id).with(DIGEST, digest()))
}

pub(super) fn this(record: &Record) -> Filter {
    record.table.by(ID, record.id())
}

/// The error beside a condition, which a backend never sees.
pub(super) const NO: AuraError = AuraError::InvalidToken;

impl Rig {
    pub(super) fn store(&self) -> &dyn RecordStore {
        self.records().unwrap()
    }

    pub(super) async fn apply(&self, batch: Batch) -> BackendResult<Applied> {
        self.store().apply(&batch.into_steps().0).await
    }

    pub(super) async fn insert(&self, record: Record) -> Record {
        assert_eq!(self.apply(Batch::new().insert(record.clone())).await, Ok(Applied::All));
        record
    }

    pub(super) async fn find(&self, key: Filter) -> Option<Record> {
        self.store().get(&key).await.unwrap()
    }

    pub(super) async fn has(&self, record: &Record) -> bool {
        self.find(this(record)).await.is_some()
    }
}
