//! A fixed set of threads for hashing, behind a bounded queue.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};

use aura_core::{AuraError, Result};
use tokio::sync::oneshot;

use crate::scheme::Scratch;

pub(crate) struct HashPool {
    shared: Arc<Shared>,
    capacity: usize,
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    wake: Condvar,
}

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Job>,
    closed: bool,
}

struct Job {
    /// Has no strong references once the caller has stopped waiting.
    caller: Weak<()>,
    work: Box<dyn FnOnce(&mut Scratch) + Send>,
}

impl Job {
    fn is_wanted(&self) -> bool {
        self.caller.strong_count() > 0
    }
}

impl HashPool {
    pub(crate) fn start(threads: usize, capacity: usize) -> Result<Self> {
        let pool = Self { shared: Arc::default(), capacity };
        for _ in 0..threads {
            let shared = Arc::clone(&pool.shared);
            std::thread::Builder::new()
                .name("aura-hash".into())
                .spawn(move || shared.serve())
                .map_err(|error| AuraError::Internal(format!("cannot start a thread: {error}")))?;
        }
        Ok(pool)
    }

    /// Fails at once when the queue is full. Dropping the future withdraws work not yet begun.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Scratch) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (done, result) = oneshot::channel();
        let waiting = Arc::new(());
        let work = Box::new(move |scratch: &mut Scratch| drop(done.send(work(scratch))));
        self.push(Job { caller: Arc::downgrade(&waiting), work })?;
        result.await.map_err(|_| AuraError::Internal("hashing failed".into()))?
    }

    fn push(&self, job: Job) -> Result<()> {
        let mut queue = self.shared.queue();
        if queue.jobs.len() >= self.capacity {
            queue.jobs.retain(Job::is_wanted);
        }
        if queue.jobs.len() >= self.capacity {
            return Err(AuraError::Overloaded);
        }
        queue.jobs.push_back(job);
        self.shared.wake.notify_one();
        Ok(())
    }
}

impl Drop for HashPool {
    fn drop(&mut self) {
        self.shared.queue().closed = true;
        self.shared.wake.notify_all();
    }
}

impl Shared {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn serve(&self) {
        give_way();
        let mut scratch = Scratch::default();
        while let Some(job) = self.next() {
            if job.is_wanted() {
                // A panic in a hashing crate fails one request and does not cost a thread.
                let work = std::panic::AssertUnwindSafe(|| (job.work)(&mut scratch));
                let _ = std::panic::catch_unwind(work);
            }
        }
    }

    fn next(&self) -> Option<Job> {
        let idle = |queue: &mut Queue| queue.jobs.is_empty() && !queue.closed;
        let queue = self.wake.wait_while(self.queue(), idle);
        queue.unwrap_or_else(PoisonError::into_inner).jobs.pop_front()
    }
}

/// Lowers this thread's priority, so that on a busy core hashing takes a third of the time rather
/// than half. Only Linux has per-thread priorities.
fn give_way() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(3);
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::sync::mpsc;

    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn excess_is_refused_and_abandoned_work_is_dropped() {
        let pool = HashPool::start(1, 1).unwrap();
        let ((started, has_started), (release, released)) =
            (mpsc::channel(), mpsc::channel::<()>());
        let mut running = Box::pin(pool.run(move |_| {
            started.send(()).unwrap();
            Ok(released.recv())
        }));
        assert!((&mut running).now_or_never().is_none());
        has_started.recv().unwrap();

        static RAN: AtomicBool = AtomicBool::new(false);
        let abandon = || Box::pin(pool.run(|_| Ok(RAN.swap(true, Ordering::SeqCst))));
        let mut queued = abandon();
        assert!((&mut queued).now_or_never().is_none());
        assert!(matches!(pool.run(|_| Ok(())).now_or_never(), Some(Err(AuraError::Overloaded))));

        drop(queued);
        assert!(abandon().now_or_never().is_none(), "the abandoned job still held its place");
        release.send(()).unwrap();
        running.await.unwrap().unwrap();
        pool.run(|_| Ok(())).await.unwrap();
        assert!(!RAN.load(Ordering::SeqCst));
    }

    #[tokio::test]
    async fn a_panic_fails_one_job_only() {
        let pool = HashPool::start(1, 1).unwrap();
        assert_eq!(
            pool.run::<()>(|_| panic!("on purpose")).await.unwrap_err().code(),
            "internal_error"
        );
        assert_eq!(pool.run(|_| Ok(7)).await.unwrap(), 7);
    }
}
