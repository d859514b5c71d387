//! Lets a statement finish after its caller is cancelled. When a client disconnects, its request
//! future is dropped, and a database connection dropped mid-statement cannot be reused.

use std::pin::Pin;

/// Awaits `work`, which must have a time limit of its own. If the caller is dropped first, the rest
/// of it is done in the background.
pub(crate) async fn run_to_completion<F>(work: F) -> F::Output
where
    F: Future<Output: Send> + Send + 'static,
{
    let mut unfinished = Unfinished(None);
    let output = unfinished.0.insert(Box::pin(work)).await;
    unfinished.0 = None;
    output
}

struct Unfinished<F: Future<Output: Send> + Send + 'static>(Option<Pin<Box<F>>>);

impl<F: Future<Output: Send> + Send + 'static> Drop for Unfinished<F> {
    fn drop(&mut self) {
        if let (Some(work), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(async { drop(work.await) });
        }
    }
}
