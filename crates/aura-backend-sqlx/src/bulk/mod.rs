//! What the `aura` command needs to move whole tables. It is not part of the public API.

mod exposure;
mod foreign;
mod records;
mod rehearsal;
mod snapshot;
mod survey;

use aura_core::{
    Account, BackendResult, Config, Email, Result, Session, User, UserId, Verification,
};
use sea_query::{Expr, ExprTrait, Query};

pub use self::exposure::{CertificateCheck, Exposure, certificate_check, exposures};
pub use self::foreign::{Foreign, ForeignRow, sqlite_file};
pub use self::records::{
    delete_marks, insert_records, marked_users, present_plugins, recorded_plugins, stored_ids,
    unfinished_plugin,
};
pub use self::rehearsal::rehearse;
pub use self::snapshot::Snapshot;
pub use self::survey::{StoredField, Survey, survey};
use crate::connect::Source;
use crate::rows::Record;
use crate::store::Store;
use crate::transaction::Transaction;
use crate::{Dialect, SqlxBackend};

/// Each size of statement is prepared and kept, so there are few sizes.
const ROWS_PER_STATEMENT: usize = 50;
const KEYS_PER_STATEMENT: usize = 250;

/// A user and all that is theirs.
#[derive(Clone, Debug)]
pub struct UserRows {
    /// The user.
    pub user: User,
    /// Their accounts.
    pub accounts: Vec<Account>,
    /// Their sessions.
    pub sessions: Vec<Session>,
    /// Their links and codes.
    pub verifications: Vec<Verification>,
}

impl From<User> for UserRows {
    fn from(user: User) -> Self {
        Self { user, accounts: Vec::new(), sessions: Vec::new(), verifications: Vec::new() }
    }
}

/// Like [`SqlxBackend::connect`], but a standby or a replica will do.
pub async fn connect_for_reading(config: &Config) -> Result<SqlxBackend> {
    SqlxBackend::start(Source { allow_read_only: true, ..Source::open(config).await? }, config)
        .await
}

/// Gives SQLite's one writer a cache in which the pages of a large batch fit.
pub async fn expect_many_inserts(backend: &SqlxBackend) -> BackendResult<()> {
    let store = &backend.store;
    if store.dialect() != Dialect::Sqlite {
        return Ok(());
    }
    let tuning = "PRAGMA cache_size = -16000";
    store.run(|| async { store.begin().await?.script(tuning).await.map(drop) }).await
}

/// The id and email address of each stored user who has the id or the email address of one of
/// these. `writing` says that they are about to be stored.
pub async fn find_clashes(
    backend: &SqlxBackend,
    users: impl Iterator<Item = &User>,
    writing: bool,
) -> BackendResult<Vec<(UserId, Email)>> {
    let store = &backend.store;
    let (ids, mut emails): (Vec<_>, Vec<_>) =
        users.map(|u| (u.id.uuid(), u.email.as_str())).unzip();
    emails.sort_unstable();
    let by_id = ids.chunks(KEYS_PER_STATEMENT).map(|ids| Expr::col("id").is_in(ids.to_vec()));
    let by_email =
        emails.chunks(KEYS_PER_STATEMENT).map(|emails| Expr::col("email").is_in(emails.to_vec()));
    let mut found = Vec::new();
    for clash in by_id.chain(by_email) {
        // On SQLite a write invalidates every other connection's page cache, so read on the writer.
        let select = store.tables.select::<User>().and_where(clash).take();
        let read = || async {
            let on_sqlite = store.dialect() == Dialect::Sqlite;
            let mut tx = if on_sqlite && writing {
                store.begin().await?
            } else {
                store.begin_read().await?
            };
            store.decode::<User>(&tx.fetch(&select).await?)
        };
        found.extend(store.run(read).await?.into_iter().map(|user| (user.id, user.email)));
    }
    Ok(found)
}

/// Stores all of these users, or none of them.
pub async fn insert_users(backend: &SqlxBackend, users: &[UserRows]) -> BackendResult<()> {
    let store = &backend.store;
    // In this order, each page of the email index is visited once.
    let mut by_address: Vec<_> = users.iter().map(|rows| &rows.user).collect();
    by_address.sort_unstable_by_key(|user| &user.email);
    store
        .run(|| async {
            let mut tx = store.begin().await?;
            insert(store, &mut tx, by_address.iter().copied()).await?;
            insert(store, &mut tx, users.iter().flat_map(|rows| &rows.accounts)).await?;
            insert(store, &mut tx, users.iter().flat_map(|rows| &rows.sessions)).await?;
            insert(store, &mut tx, users.iter().flat_map(|rows| &rows.verifications)).await?;
            tx.commit().await
        })
        .await
}

/// A row that lacks an extra field takes the column's default, so it cannot share a statement
/// with one that has it.
async fn insert<'a, R: Record + 'a>(
    store: &Store,
    tx: &mut Transaction,
    records: impl Iterator<Item = &'a R>,
) -> sqlx::Result<()> {
    for chunk in records.collect::<Vec<_>>().chunks(ROWS_PER_STATEMENT) {
        let mut rows: Vec<(Vec<_>, Vec<_>)> =
            chunk.iter().map(|r| store.tables.cells(*r).unzip()).collect();
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        for alike in rows.chunk_by_mut(|a, b| a.0 == b.0) {
            let mut statement = Query::insert();
            statement.into_table(R::table(&store.tables).path()).columns(alike[0].0.clone());
            for (_, values) in alike {
                statement.values_panic(values.drain(..).map(Into::into));
            }
            tx.execute(&statement).await?;
        }
    }
    Ok(())
}
