use std::fmt;

use aura_core::records::{self, Paging, TableSpec};
use aura_core::uuid::Uuid;
use aura_core::{Account, BackendResult, Session, User, UserId, Verification};
use sea_query::{Expr, ExprTrait, Order};

use super::UserRows;
use crate::SqlxBackend;
use crate::rows::Record;
use crate::settings::Purpose;
use crate::store::Store;
use crate::transaction::Transaction;

const PAGE: u64 = 500;

/// Every user and every row of a plugin's, as the database stood at one moment.
pub struct Snapshot {
    store: Store,
    tx: Transaction,
    after: Option<UserId>,
}

impl Snapshot {
    /// Begins a transaction that only reads.
    pub async fn begin(backend: &SqlxBackend) -> BackendResult<Self> {
        let store = backend.store.clone();
        let tx = store.run(|| store.connections.begin(Purpose::Snapshot)).await?;
        Ok(Self { tx, store, after: None })
    }

    /// The next users, in order of id. Empty at the end.
    pub async fn next_page(&mut self) -> BackendResult<Vec<UserRows>> {
        self.read().await.map_err(|error| self.store.translate(&error))
    }

    /// The rows of a plugin's table that come after an id, in order of id. Empty at the end.
    pub async fn next_records(
        &mut self,
        spec: &TableSpec,
        after: Option<Uuid>,
    ) -> BackendResult<Vec<records::Record>> {
        let (store, paging) = (&self.store, Paging::default().after(after).limit(PAGE as u32));
        let rows = self.tx.fetch(&store.select_records(spec, &spec.table.all(), paging)).await;
        rows.and_then(|rows| store.decode_records(spec, &rows))
            .map_err(|error| store.translate(&error))
    }

    async fn read(&mut self) -> sqlx::Result<Vec<UserRows>> {
        let mut select = self.store.tables.select::<User>();
        select.and_where_option(self.after.map(|after| Expr::col("id").gt(after.uuid())));
        let rows = self.tx.fetch(select.order_by("id", Order::Asc).limit(PAGE)).await?;
        let mut page: Vec<UserRows> =
            self.store.decode::<User>(&rows)?.into_iter().map(Into::into).collect();
        let (Some(first), Some(last)) = (page.first(), page.last()) else { return Ok(page) };
        let owned = Expr::col("user_id").between(first.user.id.uuid(), last.user.id.uuid());
        self.after = Some(last.user.id);
        self.attach(&mut page, &owned, |row: &Account| Some(row.user_id), |to| &mut to.accounts)
            .await?;
        self.attach(&mut page, &owned, |row: &Session| Some(row.user_id), |to| &mut to.sessions)
            .await?;
        self.attach(
            &mut page,
            &owned,
            |row: &Verification| row.user_id,
            |to| &mut to.verifications,
        )
        .await?;
        Ok(page)
    }

    async fn attach<R: Record>(
        &mut self,
        page: &mut [UserRows],
        owned: &Expr,
        owner: fn(&R) -> Option<UserId>,
        list: fn(&mut UserRows) -> &mut Vec<R>,
    ) -> sqlx::Result<()> {
        let mut select = self.store.tables.select::<R>();
        select.and_where(owned.clone()).order_by("user_id", Order::Asc).order_by("id", Order::Asc);
        for row in self.store.decode::<R>(&self.tx.fetch(&select).await?)? {
            if let Ok(at) = page.binary_search_by_key(&owner(&row), |rows| Some(rows.user.id)) {
                list(&mut page[at]).push(row);
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("after", &self.after).finish_non_exhaustive()
    }
}
