//! sqlx's MySQL driver loses its place in the protocol when it is dropped in the middle of a
//! statement, and then returns the connection to the pool: its next user hangs, or reads the answer
//! to another statement. A client that hangs up drops whatever it was waiting for.

use std::pin::Pin;
use std::time::Duration;

/// How long a connection whose server may have vanished keeps its place in the pool.
pub(crate) const GIVE_UP_AFTER: Duration = Duration::from_secs(15);

/// Awaits `work`. If the caller is dropped first, the rest of it is done in the background.
pub(crate) async fn finish<F: Future<Output: Send> + Send + 'static>(work: F) -> F::Output {
    let mut unfinished = Unfinished(None);
    let output = unfinished.0.insert(Box::pin(work)).await;
    unfinished.0 = None;
    output
}

struct Unfinished<F: Future<Output: Send> + Send + 'static>(Option<Pin<Box<F>>>);

impl<F: Future<Output: Send> + Send + 'static> Drop for Unfinished<F> {
    fn drop(&mut self) {
        if let (Some(work), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(async { drop(tokio::time::timeout(GIVE_UP_AFTER, work).await) });
        }
    }
}
