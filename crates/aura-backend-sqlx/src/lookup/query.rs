//! The one query that answers a batch of keys.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use aura_core::{BackendResult, TokenDigest};
use sea_query::Values;
use sqlx::{AssertSqlSafe, SqlSafeStr, SqlStr};

use crate::Dialect;
use crate::driver::{Bound, Cells};
use crate::store::Store;
use crate::tables::Tables;
use crate::text_row::TextRow;

pub(super) const MAX_BATCH: usize = 64;

pub(super) type Answer<S> = BackendResult<Option<<S as Subject>::Found>>;

/// What is looked up, and by what.
pub(crate) trait Subject: Send + Sync + 'static {
    type Key: Clone + Ord + Send + Sync;
    type Found: Clone + Send;

    /// SQLite's statement for this many keys.
    fn prepared(&self, tables: &Tables, keys: usize) -> String;

    /// The values that a key binds in that statement.
    fn bound(key: &Self::Key) -> impl Iterator<Item = Bound<'_>>;

    /// A server's query, up to where [`among`](Self::among) ends it.
    fn select(&self, tables: &Tables, dialect: Dialect) -> String;

    /// The SQL condition that a row has one of these keys, using literals whose meaning no server
    /// setting can change.
    fn among(&self, dialect: Dialect, keys: &[Self::Key]) -> String;

    fn key_in(&self, row: &dyn Cells) -> Option<Self::Key>;

    fn read(&self, tables: &Tables, row: &dyn Cells) -> sqlx::Result<Option<Self::Found>>;
}

pub(super) struct Query<S> {
    store: Store,
    subject: S,
    form: Form,
}

enum Form {
    /// SQLite's statements for 1, 2, 4 … keys. A batch is padded, so that few are prepared.
    Prepared(Vec<SqlStr>),
    /// On PostgreSQL and MySQL the keys are inlined as hexadecimal. The query, its settings and the
    /// read-replica check are then one message, which a connection pooler cannot split.
    Text { begin: String, select: String, end: String },
}

impl<S: Subject> Query<S> {
    pub(super) fn new(store: Store, subject: S) -> Self {
        let form = match store.dialect() {
            Dialect::Sqlite => {
                let sql =
                    |power: u32| Arc::<str>::from(subject.prepared(&store.tables, 1 << power));
                let all = (0..=MAX_BATCH.ilog2()).map(|n| AssertSqlSafe(sql(n)).into_sql_str());
                Form::Prepared(all.collect())
            }
            dialect => {
                let (begin, end) = store.connections.around_query();
                let settings = store.connections.settings.before_lookup();
                let select = format!("{settings}{}", subject.select(&store.tables, dialect));
                Form::Text { begin, select, end }
            }
        };
        Self { store, subject, form }
    }

    /// The answer for each of the sorted `keys`.
    pub(super) async fn run(self: &Arc<Self>, keys: &[S::Key]) -> BackendResult<Vec<Answer<S>>> {
        let first = AtomicBool::new(true);
        self.store.run(|| self.attempt(keys, first.swap(false, Ordering::Relaxed))).await
    }

    /// The `first` try takes the fast way, and any other an ordinary transaction.
    async fn attempt(
        self: &Arc<Self>,
        keys: &[S::Key],
        first: bool,
    ) -> sqlx::Result<Vec<Answer<S>>> {
        let mut answers = vec![Ok(None); keys.len()];
        match &self.form {
            Form::Prepared(statements) => {
                let size = keys.len().next_power_of_two();
                let sql = statements[size.ilog2() as usize].clone();
                #[cfg(feature = "sqlite")]
                if first && let Some(answers) = self.read_file(sql.clone(), keys).await {
                    return Ok(answers);
                }
                let values = Values(padded::<S>(keys).map(Into::into).collect());
                for row in self.store.begin_read().await?.fetch_sql(sql, values).await? {
                    self.assign_row(&row, keys, &mut answers);
                }
            }
            Form::Text { begin, select, end } => {
                let among = self.subject.among(self.store.dialect(), keys);
                let rows = if first {
                    let script = [begin, select, &among, end].map(String::as_str).concat();
                    self.store.connections.read_at_once(script).await?.collect()
                } else {
                    self.store.begin_read().await?.script(format!("{select}{among}")).await?
                };
                for row in rows {
                    self.assign_row(&TextRow(row), keys, &mut answers);
                }
            }
        }
        Ok(answers)
    }

    #[cfg(feature = "sqlite")]
    async fn read_file(self: &Arc<Self>, sql: SqlStr, keys: &[S::Key]) -> Option<Vec<Answer<S>>> {
        let reader = self.store.connections.database.sqlite_reader.clone()?;
        let (this, keys) = (Arc::clone(self), keys.to_vec());
        let read = move || {
            let mut answers = vec![Ok(None); keys.len()];
            let assign = |row: &dyn Cells| this.assign_row(row, &keys, &mut answers);
            reader.query(sql.as_str(), padded::<S>(&keys), assign).ok()?;
            Some(answers)
        };
        tokio::task::spawn_blocking(read).await.ok().flatten()
    }

    /// Makes a row the answer to each of the sorted `keys` that asked for it. A row that cannot be
    /// read fails those requests and no others.
    fn assign_row(&self, row: &dyn Cells, keys: &[S::Key], answers: &mut [Answer<S>]) {
        let Some(key) = self.subject.key_in(row) else { return };
        let start = keys.partition_point(|asked| *asked < key);
        let end = keys.partition_point(|asked| *asked <= key);
        let found = self.subject.read(&self.store.tables, row);
        answers[start..end].fill(found.map_err(|error| self.store.translate(&error)));
    }
}

/// The keys' values, repeated to fill the smallest statement that holds them.
fn padded<S: Subject>(keys: &[S::Key]) -> impl Iterator<Item = Bound<'_>> {
    keys.iter().cycle().take(keys.len().next_power_of_two()).flat_map(S::bound)
}

/// What follows a column in the condition that it holds one of these digests.
pub(super) fn among_digests<'a>(
    dialect: Dialect,
    digests: impl Iterator<Item = &'a TokenDigest>,
) -> String {
    let [open, before, after, close] = match dialect {
        Dialect::Postgres => ["= ANY (E'{", r"\\\\x", "", "}')"],
        _ => ["IN (", "x'", "'", ")"],
    };
    let mut sql = String::with_capacity(digests.size_hint().1.unwrap_or(0) * 72 + 16) + open;
    for digest in digests {
        sql.extend([before, &digest.to_hex(), after, ","]);
    }
    sql.pop();
    sql + close
}
