//! Resolves session tokens, many to a query.
//!
//! Lookups that are waiting share the next query. None joins a query that has already started, so
//! each answer is read after its request arrived, and is as fresh as a query of its own would be.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use aura_core::{BackendResult, Session, TokenDigest, User};
use sea_query::{Expr, ExprTrait, Values};
use sqlx::{AssertSqlSafe, SqlSafeStr, SqlStr};
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout, timeout_at};

use crate::Dialect;
use crate::driver::Cells;
use crate::rows::digest;
use crate::store::Store;

/// Queries in flight at once, so that a slow one does not stall every request.
const LANES: usize = 4;
const MAX_BATCH: usize = 64;
/// A lane that is still being waited for by now is on a blocked thread or a slow disk.
const STALLED_AFTER: Duration = Duration::from_millis(10);

type Answer = BackendResult<Option<(Session, User)>>;

pub(crate) struct Lookups {
    store: Store,
    /// The query for 1, 2, 4 … tokens. A batch is padded, so that few statements are prepared.
    statements: Vec<SqlStr>,
    queue: Mutex<Queue>,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Waiter>,
    lanes: usize,
    /// When the lane that newcomers are waiting for was opened, if there is one.
    gathering: Option<Instant>,
}

struct Waiter {
    token: TokenDigest,
    answer: oneshot::Sender<Answer>,
}

impl Lookups {
    pub(crate) fn new(store: Store) -> Arc<Self> {
        let statements =
            (0..=MAX_BATCH.ilog2()).map(|power| statement(&store, 1 << power)).collect();
        Arc::new(Self { store, statements, queue: Mutex::default() })
    }

    pub(crate) async fn resolve(self: &Arc<Self>, token: &TokenDigest) -> Answer {
        let now = Instant::now();
        // A lane that dies with its runtime, as an actix worker's does, drops its waiters, and
        // they queue again.
        loop {
            let (answer, answered) = oneshot::channel();
            self.enqueue(Waiter { token: *token, answer }, now);
            if let Ok(answer) = timeout_at(now + self.store.timeout, answered)
                .await
                .map_err(|_| self.store.timed_out())?
            {
                return answer;
            }
        }
    }

    fn enqueue(self: &Arc<Self>, waiter: Waiter, now: Instant) {
        let mut queue = self.queue();
        queue.waiting.push_back(waiter);
        let full = queue.waiting.len() == MAX_BATCH;
        queue.gathering.take_if(|since| full || now - *since > STALLED_AFTER);
        self.open_lane(queue);
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open_lane(self: &Arc<Self>, mut queue: MutexGuard<'_, Queue>) {
        if queue.gathering.is_some() || queue.lanes == LANES || queue.waiting.is_empty() {
            return;
        }
        let opened = *queue.gathering.insert(Instant::now());
        queue.lanes += 1;
        drop(queue);
        tokio::spawn(Lane { lookups: Arc::clone(self), opened, finished: false }.run());
    }

    async fn answer(self: &Arc<Self>, mut batch: Vec<Waiter>) {
        if batch.is_empty() {
            return;
        }
        batch.sort_unstable_by_key(|waiter| waiter.token);
        let tokens: Vec<_> = batch.iter().map(|waiter| waiter.token).collect();
        // Connections in steady use are not tested first, so a dead one costs one more try.
        let attempts = async {
            match self.query(&tokens).await {
                Err(_) => self.query_pool(&tokens).await,
                answers => answers,
            }
        };
        let answers = match timeout(self.store.timeout, attempts).await {
            Ok(Ok(answers)) => answers,
            Ok(Err(error)) => vec![Err(self.store.translate(&error)); batch.len()],
            Err(_) => vec![Err(self.store.timed_out()); batch.len()],
        };
        for (waiter, answer) in batch.into_iter().zip(answers) {
            let _ = waiter.answer.send(answer);
        }
    }

    async fn query(self: &Arc<Self>, tokens: &[TokenDigest]) -> sqlx::Result<Vec<Answer>> {
        #[cfg(feature = "sqlite")]
        if let Some(direct) = self.store.database.direct.clone() {
            let (this, tokens) = (Arc::clone(self), tokens.to_vec());
            let read = move || {
                let (mut answers, (sql, keys)) =
                    (vec![Ok(None); tokens.len()], this.padded(&tokens));
                let keys = keys.map(|token| token.as_bytes().as_slice());
                direct
                    .query(sql.as_str(), keys, |row| this.file(row, &tokens, &mut answers))
                    .ok()?;
                Some(answers)
            };
            return tokio::task::spawn_blocking(read)
                .await
                .ok()
                .flatten()
                .ok_or(sqlx::Error::WorkerCrashed);
        }
        self.query_pool(tokens).await
    }

    async fn query_pool(&self, tokens: &[TokenDigest]) -> sqlx::Result<Vec<Answer>> {
        let (mut answers, (sql, keys)) = (vec![Ok(None); tokens.len()], self.padded(tokens));
        let keys = Values(keys.map(digest).collect());
        for row in self.store.database.readers.acquire().await?.fetch_sql(sql.clone(), keys).await?
        {
            self.file(&row, tokens, &mut answers);
        }
        Ok(answers)
    }

    /// The smallest statement that holds these tokens, and the tokens repeated to fill it.
    fn padded<'a>(
        &self,
        tokens: &'a [TokenDigest],
    ) -> (&SqlStr, impl Iterator<Item = &'a TokenDigest> + use<'a>) {
        let size = tokens.len().next_power_of_two();
        (&self.statements[size.ilog2() as usize], tokens.iter().cycle().take(size))
    }

    /// Makes a row the answer to each of the sorted `tokens` that asked for it. A row that cannot
    /// be read fails those requests and no others.
    fn file(&self, row: &dyn Cells, tokens: &[TokenDigest], answers: &mut [Answer]) {
        let Ok(Some(token)) = row.bytes(TOKEN_COLUMN) else { return };
        let start = tokens.partition_point(|asked| asked.as_bytes().as_slice() < token);
        let end = tokens.partition_point(|asked| asked.as_bytes().as_slice() <= token);
        let pair = self.store.tables.reader(row).session_with_user();
        answers[start..end].fill(pair.map(Some).map_err(|error| self.store.translate(&error)));
    }
}

/// Where `token_hash` stands among a session's columns.
const TOKEN_COLUMN: usize = 2;

/// The right to run one query.
struct Lane {
    lookups: Arc<Lookups>,
    opened: Instant,
    finished: bool,
}

impl Lane {
    async fn run(mut self) {
        // Lets the requests that are already runnable join. No timer is involved.
        tokio::task::yield_now().await;
        let batch = {
            let mut queue = self.lookups.queue();
            queue.waiting.retain(|waiter| !waiter.answer.is_closed());
            let size = queue.waiting.len().min(MAX_BATCH);
            // A server's query is mostly waiting, which lanes can overlap. SQLite's is all work,
            // so newcomers do better to gather until it ends.
            if self.lookups.store.dialect() != Dialect::Sqlite || queue.waiting.len() > size {
                queue.gathering = None;
            }
            let batch = queue.waiting.drain(..size).collect();
            self.lookups.open_lane(queue);
            batch
        };
        self.lookups.answer(batch).await;
        self.finished = true;
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        let mut queue = self.lookups.queue();
        queue.lanes -= 1;
        queue.gathering.take_if(|since| *since == self.opened);
        if self.finished {
            self.lookups.open_lane(queue);
        } else {
            queue.waiting.clear();
        }
    }
}

fn statement(store: &Store, tokens: usize) -> SqlStr {
    let sessions = &store.tables.sessions;
    let slot = match store.dialect() {
        // Given a bare `?`, SQLite plans for the bound value, and so prepares again on every call.
        Dialect::Sqlite => Expr::cust("+?"),
        _ => Expr::val(Vec::<u8>::new()),
    };
    let mut select = store.tables.select_sessions_with_users();
    select.and_where(Expr::col((sessions.iden(), "token_hash")).is_in(vec![slot; tokens]));
    AssertSqlSafe(Arc::<str>::from(store.dialect().build(&select).0)).into_sql_str()
}
