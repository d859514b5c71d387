//! The history of the schema. A released version is never edited; a change is a new version.

use super::layout::{Column, Index, TableLayout, Type};
use crate::tables::Tables;

/// The tables that each version adds, version 1 first.
pub(crate) fn all(tables: &Tables) -> Vec<Vec<TableLayout<'_>>> {
    vec![version_1(tables)]
}

/// Records each version: `finished` is false while a run that was cut short awaits its resumption.
pub(crate) fn ledger(tables: &Tables) -> TableLayout<'_> {
    TableLayout {
        name: &tables.migrations,
        primary_key: "version",
        columns: vec![
            Column::required("version", Type::Integer),
            Column::required("table_names", Type::Text),
            Column::required("finished", Type::Boolean),
        ],
        indexes: vec![],
        owner: None,
    }
}

fn version_1(tables: &Tables) -> Vec<TableLayout<'_>> {
    use Type::{Boolean, Digest, Integer, Text, Time, Uuid, Varchar};
    let (required, optional) = (Column::required, Column::optional);
    let model = |own: Vec<Column>| {
        let times = vec![required("created_at", Time), required("updated_at", Time)];
        [vec![required("id", Uuid)], own, times].concat()
    };
    vec![
        TableLayout {
            name: &tables.users,
            primary_key: "id",
            columns: model(vec![
                required("name", Varchar(255)),
                required("email", Varchar(320)),
                required("email_verified", Boolean),
                optional("image", Text),
                required("disabled", Boolean),
                required("credential_version", Integer),
            ]),
            indexes: vec![Index::Unique(&["email"])],
            owner: None,
        },
        TableLayout {
            name: &tables.accounts,
            primary_key: "id",
            columns: model(vec![
                required("user_id", Uuid),
                required("provider_id", Varchar(64)),
                required("account_id", Varchar(255)),
                optional("password", Text),
                optional("data", Text),
                optional("access_token", Text),
                optional("refresh_token", Text),
                optional("id_token", Text),
                optional("access_token_expires_at", Time),
                optional("refresh_token_expires_at", Time),
                optional("scope", Text),
            ]),
            indexes: vec![Index::Unique(&["provider_id", "account_id"]), Index::Plain("user_id")],
            owner: Some(&tables.users),
        },
        TableLayout {
            name: &tables.sessions,
            // SQLite and MySQL keep rows in key order, so a token leads straight to its row.
            primary_key: "token_hash",
            columns: model(vec![
                required("user_id", Uuid),
                required("token_hash", Digest),
                required("expires_at", Time),
                optional("ip_address", Varchar(64)),
                optional("user_agent", Varchar(512)),
                required("auth_method", Varchar(64)),
                required("second_factor", Boolean),
                required("remember", Boolean),
            ]),
            indexes: vec![
                Index::Unique(&["id"]),
                Index::Plain("user_id"),
                Index::Plain("expires_at"),
            ],
            owner: Some(&tables.users),
        },
        TableLayout {
            name: &tables.verifications,
            primary_key: "id",
            columns: model(vec![
                required("purpose", Varchar(64)),
                required("identifier", Varchar(320)),
                required("value", Digest),
                optional("email", Varchar(320)),
                optional("user_id", Uuid),
                required("credential_version", Integer),
                optional("data", Text),
                required("attempts", Integer),
                required("expires_at", Time),
            ]),
            indexes: vec![
                Index::Unique(&["purpose", "identifier"]),
                Index::Unique(&["value"]),
                Index::Plain("user_id"),
                Index::Plain("expires_at"),
            ],
            owner: Some(&tables.users),
        },
        TableLayout {
            name: &tables.rate_limits,
            primary_key: "bucket",
            columns: vec![
                required("bucket", Digest),
                required("hits", Integer),
                required("expires_at", Time),
            ],
            indexes: vec![Index::Plain("expires_at")],
            owner: None,
        },
    ]
}
