use aura_core::{BackendResult, RateLimitStore, Taken, Timestamp, TokenDigest, async_trait};
use sea_query::{Expr, ExprTrait, InsertStatement, OnConflict, Query, SelectStatement};

use super::{Store, is, update};
use crate::Dialect;
use crate::driver::{Cells, Row};
use crate::failure::Fault;
use crate::rows::{digest, insert};

fn counter(key: &TokenDigest) -> Expr {
    is("bucket", digest(key))
}

impl Store {
    fn select_counter(&self, key: &TokenDigest) -> SelectStatement {
        let table = self.tables.rate_limits.path();
        Query::select().columns(["hits", "expires_at"]).from(table).and_where(counter(key)).take()
    }

    fn insert_counter(&self, key: &TokenDigest, expires_at: Timestamp) -> InsertStatement {
        let values =
            [("bucket", digest(key)), ("hits", 1_i64.into()), ("expires_at", expires_at.into())];
        insert(&self.tables.rate_limits, values)
    }

    pub(crate) fn upsert_counter(&self, key: &TokenDigest, until: Timestamp) -> InsertStatement {
        let extend = OnConflict::column("bucket").value("expires_at", until).to_owned();
        self.insert_counter(key, until).on_conflict(extend).take()
    }

    fn read_counter(&self, rows: &[Row]) -> sqlx::Result<Option<(i64, Timestamp)>> {
        let Some(mut row) = rows.first().map(|row| self.tables.reader(row)) else {
            return Ok(None);
        };
        Ok(Some((row.required(Cells::integer)?, row.required(Cells::time)?)))
    }
}

#[async_trait]
impl RateLimitStore for Store {
    /// Uses optimistic concurrency: reads the counter, writes only if it still allows the attempt,
    /// and retries otherwise. A refused attempt takes no lock and writes nothing.
    async fn take(
        &self,
        key: &TokenDigest,
        limit: u32,
        now: Timestamp,
        window_end: Timestamp,
    ) -> BackendResult<Taken> {
        let (table, limit) = (&self.tables.rate_limits, i64::from(limit));
        // SQLite's transaction would take the one write lock before it has read anything.
        if self.dialect() == Dialect::Sqlite
            && let Ok(Some((hits, until))) =
                self.read_counter(&self.rows(&self.select_counter(key)).await?)
            && hits >= limit
            && until > now
        {
            return Ok(Taken::RefusedUntil(until));
        }
        self.run(|| async {
            let mut tx = self.begin().await?;
            let written = match self.read_counter(&tx.fetch(&self.select_counter(key)).await?)? {
                None => tx.execute(&self.insert_counter(key, window_end)).await,
                Some((_, expires_at)) if expires_at <= now => {
                    let expired = counter(key).and(Expr::col("expires_at").lte(now));
                    let restart = [("hits", 1_i64.into()), ("expires_at", window_end.into())];
                    tx.execute(&update(table, expired, restart)).await
                }
                Some((hits, until)) if hits >= limit => return Ok(Taken::RefusedUntil(until)),
                Some(_) => {
                    let mut add = update(table, counter(key).and(Expr::col("hits").lt(limit)), []);
                    tx.execute(add.value("hits", Expr::col("hits").add(1_i64))).await
                }
            };
            match written {
                Ok(0) => Err(Fault::LostRace.into()),
                // Counting an attempt twice errs on the safe side.
                Ok(_) => tx.commit_idempotent().await.map(|()| Taken::Allowed),
                Err(sqlx::Error::Database(e)) if e.is_unique_violation() => {
                    Err(Fault::LostRace.into())
                }
                Err(error) => Err(error),
            }
        })
        .await
    }

    async fn give_back(&self, key: &TokenDigest) -> BackendResult<()> {
        let counted = counter(key).and(Expr::col("hits").gt(0_i64));
        let mut subtract = update(&self.tables.rate_limits, counted, []);
        self.write(subtract.value("hits", Expr::col("hits").sub(1_i64))).await.map(drop)
    }

    async fn mark(&self, key: &TokenDigest, until: Timestamp) -> BackendResult<()> {
        self.write_idempotent(&self.upsert_counter(key, until)).await.map(drop)
    }

    async fn is_marked(&self, key: &TokenDigest, now: Timestamp) -> BackendResult<bool> {
        let mut select = self.select_counter(key);
        Ok(!self.rows(select.and_where(Expr::col("expires_at").gt(now))).await?.is_empty())
    }

    async fn delete_expired_counters(&self, now: Timestamp) -> BackendResult<u64> {
        self.sweep(&self.tables.rate_limits, "bucket", now).await
    }
}
