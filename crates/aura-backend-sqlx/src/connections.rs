//! Opens transactions on live connections to the primary, and retries transient failures.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use aura_core::{BackendError, BackendResult, Config};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout};

use crate::driver::{Cells, Pool, Row};
use crate::failure::{Fault, Transient, describe};
use crate::lease::Lease;
use crate::settings::{Limits, Purpose, Settings};
use crate::transaction::{Transaction, own_sql};
use crate::{Database, Dialect, metrics};

const MAX_LOCK_WAIT: Duration = Duration::from_secs(1);
const MAX_SILENCE: Duration = Duration::from_secs(2);
const MAX_BACKOFF: Duration = Duration::from_millis(200);

#[derive(Debug)]
pub(crate) struct Connections {
    pub(crate) database: Database,
    pub(crate) settings: Settings,
    /// The limit on one operation, with all its tries.
    pub(crate) timeout: Duration,
    pub(crate) migration_timeout: Duration,
    pub(crate) migration_lock_timeout: Duration,
    /// Set by CLI commands that serve no requests, and so can use a read replica.
    pub(crate) allow_read_only: bool,
    /// Writers wait for locks, so they leave a fifth of the pool to readers.
    writers: Arc<Semaphore>,
    last_silence: Mutex<Option<Instant>>,
}

impl Connections {
    pub(crate) fn new(database: Database, settings: Settings, config: &Config) -> Self {
        let size = database.pool.max_connections() as usize;
        Self {
            writers: Semaphore::new((size - size.div_ceil(5)).max(1)).into(),
            database,
            settings,
            timeout: Duration::from_secs(config.database_timeout_seconds),
            migration_timeout: Duration::from_secs(config.migration_timeout_seconds),
            migration_lock_timeout: Duration::from_secs(config.migration_lock_timeout_seconds),
            allow_read_only: false,
            last_silence: Mutex::default(),
        }
    }

    /// Runs an operation within the time limit, again after any transient failure.
    pub(crate) async fn run<T, F>(
        &self,
        operation: impl Fn() -> F,
    ) -> BackendResult<sqlx::Result<T>>
    where
        F: Future<Output = sqlx::Result<T>>,
    {
        let (start, mut last) = (Instant::now(), None);
        let outcome = timeout(self.timeout, self.retry(self.timeout, &mut last, operation)).await;
        let outcome = outcome.ok().flatten();
        metrics::operation(outcome.as_ref().map(Result::is_ok), start, &self.database.readers);
        outcome.ok_or_else(|| self.timed_out(last))
    }

    /// Tries an operation until it gives a final answer. `None` if no new try may start, which is
    /// after `patience`. Each transient failure is noted in `last`.
    pub(crate) async fn retry<T, F>(
        &self,
        patience: Duration,
        last: &mut Option<(Transient, String)>,
        operation: impl Fn() -> F,
    ) -> Option<sqlx::Result<T>>
    where
        F: Future<Output = sqlx::Result<T>>,
    {
        let (start, mut backoff) = (Instant::now(), Duration::ZERO);
        while start.elapsed() < patience {
            let error = match operation().await {
                Ok(value) => return Some(Ok(value)),
                Err(error) => error,
            };
            let Some(cause) = Transient::of(&error, self.settings.dialect) else {
                return Some(Err(error));
            };
            if matches!(Fault::of(&error), Some(Fault::Silent)) {
                *self.last_silence() = Some(Instant::now());
            }
            if cause.ends_connection() && self.settings.dialect != Dialect::Sqlite {
                self.database.pool.close_idle();
            }
            metrics::retry(cause);
            *last = Some((cause, describe(&error)));
            if !backoff.is_zero() {
                // Jitter, taken from the clock, keeps callers that failed together from retrying
                // together.
                let jitter = backoff * (start.elapsed().subsec_micros() % 64) / 128;
                tokio::time::sleep(backoff - jitter).await;
            }
            backoff = (backoff * 2).clamp(Duration::from_millis(2), MAX_BACKOFF);
        }
        None
    }

    pub(crate) fn timed_out(&self, last: Option<(Transient, String)>) -> BackendError {
        let late = format!("the database did not answer within {:?}", self.timeout);
        BackendError::Unavailable(match last {
            Some((Transient::ReadOnly, cause)) => cause,
            Some((_, cause)) => format!("{late}: {cause}"),
            None => late,
        })
    }

    pub(crate) async fn begin(&self, purpose: Purpose) -> sqlx::Result<Transaction> {
        let limits = self.limits(purpose);
        let mut tx = self.check_out(purpose).await?;
        if let Some(begin) = self.settings.begin(purpose, &limits) {
            let rows = tx.script(begin).await?;
            self.require_primary(&mut tx, rows.last())?;
        }
        tx.limit = self.timeout;
        Ok(tx)
    }

    /// The SQL that goes before and after a query to make a script for
    /// [`read_at_once`](Self::read_at_once).
    pub(crate) fn around_query(&self) -> (String, String) {
        let begin = self.settings.begin(Purpose::Read, &self.limits(Purpose::Read));
        (begin.unwrap_or_default() + "; ", format!("; {}", self.settings.clean_up(Purpose::Read)))
    }

    /// Runs a whole transaction in one round trip, on a server.
    pub(crate) async fn read_at_once(
        &self,
        script: String,
    ) -> sqlx::Result<impl Iterator<Item = Row>> {
        let mut tx = self.check_out(Purpose::Read).await?;
        let mut rows = tx.script(script).await?.into_iter();
        tx.cleaned_up();
        self.require_primary(&mut tx, rows.next().as_ref()).map(|()| rows)
    }

    /// Takes a connection. The first thing sent on it waits for no lock, or not for long, so it
    /// also serves as the test that the connection is alive.
    async fn check_out(&self, purpose: Purpose) -> sqlx::Result<Transaction> {
        let reading = matches!(purpose, Purpose::Read | Purpose::Snapshot);
        let pool: &Pool = if reading { &self.database.readers } else { &self.database.pool };
        let local = self.settings.dialect == Dialect::Sqlite;
        let writer = match purpose == Purpose::Write && !local {
            true => Arc::clone(&self.writers).acquire_owned().await.ok(),
            false => None,
        };
        let silence = self.tolerated_silence();
        // A pool may ping an idle connection, with no time limit, before it hands it over.
        let connection = match pool.idle_connections() > 0 && !local {
            true => timeout(silence, pool.acquire()).await.map_err(|_| Fault::Silent)?,
            false => timeout(self.timeout, pool.acquire())
                .await
                .unwrap_or(Err(sqlx::Error::PoolTimedOut)),
        }?;
        let mut lease = Lease::new(connection, silence, writer);
        if !(local && purpose == Purpose::Read) {
            lease.cleanup = Some(own_sql(self.settings.clean_up(purpose)));
        }
        Ok(Transaction::new(lease, self.settings.clone(), silence))
    }

    /// How long to wait for a connection's first response before treating it as dead. Just after
    /// such a timeout the idle connections have been replaced, so further delay means a slow
    /// server, and the full timeout applies.
    fn tolerated_silence(&self) -> Duration {
        match *self.last_silence() {
            Some(then) if then.elapsed() < self.timeout => self.timeout,
            _ => (self.timeout * 3 / 8).min(MAX_SILENCE),
        }
    }

    fn last_silence(&self) -> MutexGuard<'_, Option<Instant>> {
        self.last_silence.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn limits(&self, purpose: Purpose) -> Limits {
        Limits {
            statement: if purpose == Purpose::Migration {
                self.migration_timeout
            } else {
                self.timeout
            },
            lock: (self.timeout / 8).min(MAX_LOCK_WAIT),
            // A snapshot's reader may be writing to a slow pipe.
            idle: if purpose == Purpose::Snapshot { self.migration_timeout } else { self.timeout },
        }
    }

    /// `flags` is the server's answer to [`Settings::begin`].
    fn require_primary(&self, tx: &mut Transaction, flags: Option<&Row>) -> sqlx::Result<()> {
        let is_off = |index| {
            let flag = flags.and_then(|row| row.text(index).ok().flatten());
            flag.is_some_and(|flag| flag == "0" || flag.eq_ignore_ascii_case("off"))
        };
        let checked = self.settings.dialect != Dialect::Sqlite && !self.allow_read_only;
        if checked && !(0..self.settings.read_only_flags()).all(is_off) {
            tx.close_on_drop();
            return Err(Fault::ReadOnly.into());
        }
        Ok(())
    }
}
