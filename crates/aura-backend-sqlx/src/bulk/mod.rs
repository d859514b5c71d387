//! What the `aura` command needs to move whole tables. It is not part of the public API.

mod foreign;
mod snapshot;
mod survey;

use aura_core::{Account, BackendResult, Email, Session, User, UserId, Verification};
use sea_query::{Expr, ExprTrait, Query};

pub use self::foreign::{Foreign, ForeignRow, sqlite_file};
pub use self::snapshot::Snapshot;
pub use self::survey::{StoredField, Survey, survey};
use crate::SqlxBackend;
use crate::driver::Conn;
use crate::rows::Record;
use crate::store::Store;

/// Each size of statement is prepared and kept, so there are few sizes.
const ROWS_PER_STATEMENT: usize = 50;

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

/// The id and address of each stored user who has the id or the address of one of these.
pub async fn find_clashes(
    backend: &SqlxBackend,
    users: impl Iterator<Item = &User>,
) -> BackendResult<Vec<(UserId, Email)>> {
    let store = &backend.store;
    let (ids, emails): (Vec<_>, Vec<_>) = users.map(|u| (u.id.uuid(), u.email.as_str())).unzip();
    let mut found = Vec::new();
    for clash in [Expr::col("id").is_in(ids), Expr::col("email").is_in(emails)] {
        // On SQLite the writer is the connection whose cache a write does not void.
        let select = store.tables.select::<User>().and_where(clash).take();
        let read = || async {
            store.decode::<User>(&store.database.pool.acquire().await?.fetch(&select).await?)
        };
        found.extend(store.run(read).await?.into_iter().map(|user| (user.id, user.email)));
    }
    Ok(found)
}

/// Stores all of these users, or none of them.
pub async fn insert_users(backend: &SqlxBackend, users: &[UserRows]) -> BackendResult<()> {
    let store = &backend.store;
    store
        .run(|| async {
            let mut tx = store.database.pool.begin().await?;
            insert(store, &mut tx, users.iter().map(|rows| &rows.user)).await?;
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
    tx: &mut Conn,
    records: impl Iterator<Item = &'a R>,
) -> sqlx::Result<()> {
    let mut rows: Vec<(Vec<_>, Vec<_>)> = records.map(|r| store.tables.cells(r).unzip()).collect();
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    for alike in rows.chunk_by_mut(|a, b| a.0 == b.0) {
        for chunk in alike.chunks_mut(ROWS_PER_STATEMENT) {
            let mut statement = Query::insert();
            statement.into_table(R::table(&store.tables).iden()).columns(chunk[0].0.clone());
            for (_, values) in chunk {
                statement.values_panic(values.drain(..).map(Into::into));
            }
            tx.execute(&statement).await?;
        }
    }
    Ok(())
}
