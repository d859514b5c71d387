//! A connection checked out of the pool. On drop, it is either restored to its original state and
//! returned, or closed.

use std::time::Duration;

use sqlx::SqlStr;
use tokio::runtime::Handle;
use tokio::sync::OwnedSemaphorePermit;

use crate::Dialect;
use crate::driver::{Connection, Reply, Request};
use crate::failure::{Fault, Transient};

pub(crate) struct Lease {
    /// Taken only on drop.
    connection: Option<Connection>,
    /// False during a statement, and permanently once the connection is lost or its protocol state
    /// is unknown.
    pub(crate) reusable: bool,
    /// What must run before anyone else has the connection.
    pub(crate) cleanup: Option<SqlStr>,
    /// How long that, and the return to the pool, may take.
    release_within: Duration,
    _writer: Option<OwnedSemaphorePermit>,
}

impl Lease {
    pub(crate) fn new(
        connection: Connection,
        release_within: Duration,
        writer: Option<OwnedSemaphorePermit>,
    ) -> Self {
        let connection = Some(connection);
        Self { connection, reusable: true, cleanup: None, release_within, _writer: writer }
    }

    pub(crate) fn connection(&mut self) -> sqlx::Result<&mut Connection> {
        self.connection.as_mut().ok_or(sqlx::Error::WorkerCrashed)
    }

    pub(crate) async fn send(&mut self, request: Request, limit: Duration) -> sqlx::Result<Reply> {
        let was_reusable = std::mem::replace(&mut self.reusable, false);
        let connection = self.connection()?;
        let dialect = connection.dialect();
        let reply = within(limit, dialect, connection.send(request)).await?;
        self.reusable = was_reusable
            && reply.as_ref().err().is_none_or(|error| {
                error.as_database_error().is_some()
                    && !Transient::of(error, dialect).is_some_and(Transient::ends_connection)
            });
        reply
    }
}

/// Applies a timeout, except on SQLite, which has no network to fail and its own busy timeout.
async fn within<F: Future>(limit: Duration, dialect: Dialect, work: F) -> Result<F::Output, Fault> {
    match dialect {
        Dialect::Sqlite => Ok(work.await),
        _ => tokio::time::timeout(limit, work).await.map_err(|_| Fault::Silent),
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(mut connection) = self.connection.take() else { return };
        let (dialect, cleanup) = (connection.dialect(), self.cleanup.take());
        // SQLite's driver survives a cancelled statement, and closing it could drop an in-memory
        // database.
        let local = dialect == Dialect::Sqlite;
        let reusable = self.reusable || local;
        if cleanup.is_some() || !reusable {
            connection.close_on_drop();
        }
        let Some(runtime) = Handle::try_current().ok().filter(|_| reusable) else { return };
        runtime.spawn(within(self.release_within, dialect, async move {
            // SQLite rolls back by itself on some errors, and then refuses a `ROLLBACK`.
            if let Some(cleanup) = cleanup
                && connection.send(Request::Script(cleanup)).await.is_err()
                && !local
            {
                return;
            }
            connection.release().await;
        }));
    }
}
