use aura_core::uuid::Uuid;
use aura_core::{
    AdminStore, BackendResult, Listing, Session, SessionId, Timestamp, User, UserId, async_trait,
};
use sea_query::{BinOper, Expr, ExprTrait, Func, Order, SelectStatement};

use super::expiry::is_no_tombstone;
use super::{Store, is};
use crate::tables::TableName;

impl Store {
    fn narrow<Id: Copy + Into<Uuid>>(
        &self,
        mut select: SelectStatement,
        table: &TableName,
        listing: &Listing<Id>,
    ) -> SelectStatement {
        let (id, users) = ((table.iden(), "id"), self.tables.users.iden());
        if let Some(text) = &listing.search {
            // A backslash would mean one thing or another by MySQL's mode.
            let escaped = text.replace('!', "!!").replace('%', "!%").replace('_', "!_");
            let contains = |column: Expr, pattern: Expr| {
                column.binary(BinOper::Like, pattern.binary(BinOper::Escape, Expr::cust("'!'")))
            };
            let pattern = format!("%{escaped}%");
            let (email, name) = (Expr::col((users.clone(), "email")), Expr::col((users, "name")));
            select.and_where(
                contains(email, Expr::val(pattern.to_lowercase()))
                    .or(contains(Func::lower(name).into(), Func::lower(Expr::val(pattern)).into())),
            );
        }
        select.and_where_option(listing.after.map(|after| Expr::col(id.clone()).gt(after.into())));
        select.order_by(id, Order::Asc).limit(listing.limit.into()).take()
    }
}

#[async_trait]
impl AdminStore for Store {
    async fn list_users(&self, listing: &Listing<UserId>) -> BackendResult<Vec<User>> {
        self.all(&self.narrow(self.tables.select::<User>(), &self.tables.users, listing)).await
    }

    async fn list_sessions(
        &self,
        listing: &Listing<SessionId>,
        now: Timestamp,
    ) -> BackendResult<Vec<(Session, User)>> {
        let (table, mut select) = (&self.tables.sessions, self.tables.select_sessions_with_users());
        select.and_where(Expr::col((table.iden(), "expires_at")).gt(now));
        let rows = self.rows(&self.narrow(select, table, listing)).await?;
        let pairs = rows.iter().map(|row| self.tables.reader(row).session_with_user());
        pairs.collect::<Result<_, _>>().map_err(|error| self.translate(&error))
    }

    async fn get_session_by_id(&self, id: SessionId) -> BackendResult<Option<Session>> {
        self.find(is("id", id.uuid()).and(is_no_tombstone())).await
    }

    async fn delete_all_sessions(&self) -> BackendResult<u64> {
        self.end_in_batches(&self.tables.sessions, "token_hash", Expr::cust("1 = 1")).await
    }

    async fn index_user_search(&self) -> BackendResult<()> {
        crate::migrate::search::index_users(self).await
    }
}
