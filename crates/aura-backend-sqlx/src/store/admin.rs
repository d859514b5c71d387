use aura_core::uuid::Uuid;
use aura_core::{
    AdminStore, BackendResult, Listing, Session, SessionId, Timestamp, User, UserId, async_trait,
};
use sea_query::{BinOper, Expr, ExprTrait, Func, Order, SelectStatement};

use super::expiry::is_no_tombstone;
use super::{Store, is};
use crate::Dialect;
use crate::tables::TableName;

const NEAR_USERS: u32 = 10_000;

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

    /// PostgreSQL cannot tell how rare a short text is, and would read every user in order of id to
    /// fill the page. So common text is looked for among the next few, and rare text through the
    /// trigram index.
    async fn search_users(&self, listing: &Listing<UserId>) -> BackendResult<Vec<User>> {
        let (table, users) = (&self.tables.users, || self.tables.select::<User>());
        let mut next = Listing::default().limit(Ord::max(NEAR_USERS, listing.limit));
        next.after = listing.after;
        let near = users()
            .from_clear()
            .from_subquery(self.narrow(users(), table, &next), table.iden())
            .take();
        let found = self.all(&self.narrow(near, table, listing)).await?;
        if found.len() == listing.limit as usize {
            return Ok(found);
        }
        // The same order, but not one that the primary key gives.
        let by_id = Expr::cust(r#"id::text COLLATE "C""#);
        self.all(
            self.narrow(users(), table, listing).clear_order_by().order_by_expr(by_id, Order::Asc),
        )
        .await
    }
}

#[async_trait]
impl AdminStore for Store {
    async fn list_users(&self, listing: &Listing<UserId>) -> BackendResult<Vec<User>> {
        let has_trigram = listing.search.as_ref().is_some_and(|text| text.chars().count() >= 3);
        if has_trigram && self.dialect() == Dialect::Postgres {
            return self.search_users(listing).await;
        }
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
