use aura_app::plugin::OnDelete::{Cascade, Restrict};
use aura_app::plugin::{Column, Filter, RecordTable, TableSpec, Target};
use aura_app::uuid::Uuid;
use aura_app::{Timestamp, TokenDigest, UserId};

use crate::roles::OWNER;

/// The schema version. Raise it when the tables change. Each of the app's extra fields adds one.
pub(crate) const VERSION: u32 = 100;

pub(crate) const ORGANIZATIONS: RecordTable = RecordTable::new("organizations");
pub(crate) const MEMBERS: RecordTable = RecordTable::new("organization_members");
/// One row for each owner. Its restricting foreign key stops an organization's last owner from
/// being deleted by a program without this plugin, or by a deletion that races a promotion.
pub(crate) const OWNERS: RecordTable = RecordTable::new("organization_owners");
/// Invitations count as their sender's credentials. Those that an attacker sent after an account
/// takeover are therefore deleted when the owner recovers the account.
pub(crate) const INVITATIONS: RecordTable = RecordTable::new("organization_invitations");

pub(crate) const NAME: Column<String> = Column::new("name");
pub(crate) const SLUG: Column<String> = Column::new("slug");
pub(crate) const SECOND_FACTOR: Column<bool> = Column::new("require_second_factor");
pub(crate) const CREATED: Column<Timestamp> = Column::new("created_at");
pub(crate) const ORGANIZATION: Column<Uuid> = Column::new("organization_id");
pub(crate) const USER: Column<UserId> = Column::new("user_id");
pub(crate) const ROLE: Column<String> = Column::new("role");
pub(crate) const SENDER: Column<UserId> = Column::new("invited_by");
pub(crate) const EMAIL: Column<String> = Column::new("email");
pub(crate) const DIGEST: Column<TokenDigest> = Column::new("token_hash");
pub(crate) const EXPIRES: Column<Timestamp> = Column::new("expires_at");

/// The `organizations` table, without the app's extra fields.
pub(crate) fn organizations() -> TableSpec {
    let columns = TableSpec::new(ORGANIZATIONS).column(NAME).column(SLUG).column(SECOND_FACTOR);
    columns.column(CREATED).unique([SLUG.name()])
}

pub(crate) fn others() -> [TableSpec; 3] {
    let within = |table| {
        TableSpec::new(table).references(ORGANIZATION, Target::Table(ORGANIZATIONS), Cascade)
    };
    let and = |column| [ORGANIZATION.name(), column];
    let members = within(MEMBERS).owner(USER).column(ROLE).column(CREATED);
    let invitations = within(INVITATIONS).owner(SENDER).column(EMAIL).column(ROLE).column(DIGEST);
    let invitations = invitations.column(CREATED).expires(EXPIRES).credential();
    [
        members.unique(and(USER.name())).index(and(ROLE.name())),
        within(OWNERS).references(USER, Target::Users, Restrict).unique(and(USER.name())),
        invitations.unique([DIGEST.name()]).unique(and(EMAIL.name())).index([EMAIL.name()]),
    ]
}

pub(crate) fn member(organization: Uuid, user: UserId) -> Filter {
    MEMBERS.by(ORGANIZATION, organization).and(USER, user)
}

pub(crate) fn owners_of(organization: Uuid) -> Filter {
    MEMBERS.by(ORGANIZATION, organization).and(ROLE, OWNER.name())
}

pub(crate) fn owned_by(user: UserId) -> Filter {
    MEMBERS.by(USER, user).and(ROLE, OWNER.name())
}
