//! Gathers the lookups that are waiting into batches.

use std::collections::VecDeque;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{Instant, timeout, timeout_at};

use super::query::{Answer, MAX_BATCH, Query, Subject};
use crate::Dialect;
use crate::connections::Connections;
use crate::store::Store;

/// The most queries in flight at once. Each runs in a "lane", so that one slow query does not stall
/// every request.
const LANES: usize = 4;
/// After this long, a lane is assumed to be stuck on a blocked thread, a slow disk or a dead
/// connection.
const STALLED_AFTER: Duration = Duration::from_millis(10);

/// Lets a query that runs out of time report its own cause.
const GRACE: Duration = Duration::from_millis(50);

pub(crate) struct Lookups<S: Subject> {
    connections: Arc<Connections>,
    query: Arc<Query<S>>,
    queue: Mutex<Queue<S>>,
}

type Flight = (Instant, usize);

struct Queue<S: Subject> {
    waiting: VecDeque<Waiter<S>>,
    lanes: usize,
    /// When each query in flight started, and how many lookups it is for.
    in_flight: Vec<Flight>,
    /// When the lane that newcomers are waiting for was opened, if there is one.
    gathering: Option<Instant>,
}

impl<S: Subject> Queue<S> {
    /// Most of a small query's cost is fixed, so under load a batch gathers until it is as large as
    /// what is in flight. This is asked again when a query ends or stalls.
    fn is_worth_a_query(&self) -> bool {
        let moving = self.in_flight.iter().filter(|(start, _)| start.elapsed() < STALLED_AFTER);
        self.waiting.len() >= moving.map(|(_, size)| size).sum::<usize>().clamp(1, MAX_BATCH)
    }
}

struct Waiter<S: Subject> {
    key: S::Key,
    answer: oneshot::Sender<Answer<S>>,
}

impl<S: Subject> Lookups<S> {
    pub(crate) fn new(store: Store, subject: S) -> Arc<Self> {
        let connections = Arc::clone(&store.connections);
        let (waiting, lanes, in_flight, gathering) = Default::default();
        let queue = Mutex::new(Queue { waiting, lanes, in_flight, gathering });
        Arc::new(Self { connections, query: Arc::new(Query::new(store, subject)), queue })
    }

    pub(crate) async fn resolve(self: &Arc<Self>, key: S::Key) -> Answer<S> {
        let now = Instant::now();
        // A lane that dies with its runtime, as an actix worker's does, drops its waiters, and
        // they queue again.
        loop {
            let (answer, answered) = oneshot::channel();
            self.enqueue(Waiter { key: key.clone(), answer }, now);
            if let Ok(answer) = timeout_at(now + self.connections.timeout + GRACE, answered)
                .await
                .map_err(|_| self.connections.timed_out(None))?
            {
                return answer;
            }
        }
    }

    fn enqueue(self: &Arc<Self>, waiter: Waiter<S>, now: Instant) {
        let mut queue = self.queue();
        queue.waiting.push_back(waiter);
        let full = queue.waiting.len() == MAX_BATCH;
        queue.gathering.take_if(|since| full || now - *since > STALLED_AFTER);
        self.open_lane(queue);
    }

    fn queue(&self) -> MutexGuard<'_, Queue<S>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open_lane(self: &Arc<Self>, mut queue: MutexGuard<'_, Queue<S>>) {
        if queue.gathering.is_some() || queue.lanes == LANES || !queue.is_worth_a_query() {
            return;
        }
        let opened = *queue.gathering.insert(Instant::now());
        queue.lanes += 1;
        drop(queue);
        tokio::spawn(
            Lane { lookups: Arc::clone(self), opened, flight: None, finished: false }.run(),
        );
    }

    async fn answer(&self, mut batch: Vec<Waiter<S>>) {
        if batch.is_empty() {
            return;
        }
        batch.sort_unstable_by(|a, b| a.key.cmp(&b.key));
        let (keys, senders): (Vec<_>, Vec<_>) =
            batch.into_iter().map(|w| (w.key, w.answer)).unzip();
        let answers = self.query.run(&keys).await;
        let answers = answers.unwrap_or_else(|error| vec![Err(error); keys.len()]);
        for (sender, answer) in senders.into_iter().zip(answers) {
            let _ = sender.send(answer);
        }
    }
}

/// One of the `LANES` slots for running a query. Dropping it frees the slot.
struct Lane<S: Subject> {
    lookups: Arc<Lookups<S>>,
    opened: Instant,
    flight: Option<Flight>,
    finished: bool,
}

impl<S: Subject> Lane<S> {
    async fn run(mut self) {
        // Lets the requests that are already runnable join. No timer is involved.
        tokio::task::yield_now().await;
        let batch = {
            let mut queue = self.lookups.queue();
            queue.waiting.retain(|waiter| !waiter.answer.is_closed());
            let size = queue.waiting.len().min(MAX_BATCH);
            // A server's query is mostly waiting, which lanes can overlap. SQLite's is all work,
            // so newcomers do better to gather until it ends.
            if self.lookups.connections.settings.dialect != Dialect::Sqlite
                || queue.waiting.len() > size
            {
                queue.gathering = None;
            }
            queue.in_flight.push(*self.flight.insert((Instant::now(), size)));
            let batch = queue.waiting.drain(..size).collect();
            self.lookups.open_lane(queue);
            batch
        };
        let mut answering = pin!(self.lookups.answer(batch));
        if timeout(STALLED_AFTER, &mut answering).await.is_err() {
            self.lookups.open_lane(self.lookups.queue());
            answering.await;
        }
        self.finished = true;
    }
}

impl<S: Subject> Drop for Lane<S> {
    fn drop(&mut self) {
        let mut queue = self.lookups.queue();
        queue.lanes -= 1;
        if let Some(at) = queue.in_flight.iter().position(|flight| Some(*flight) == self.flight) {
            queue.in_flight.swap_remove(at);
        }
        queue.gathering.take_if(|since| *since == self.opened);
        if self.finished {
            self.lookups.open_lane(queue);
        } else {
            queue.waiting.clear();
        }
    }
}
