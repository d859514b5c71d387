use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::driver::Pool;
use crate::new_user_hook::{ErasedHook, NewUserHook, Typed};

/// The app's own sqlx pool. Any pool of an enabled driver converts into one with `into`.
#[derive(Clone)]
pub struct Database {
    pub(crate) pool: Pool,
    /// Where reads go. The same pool, unless we opened a SQLite file ourselves.
    pub(crate) readers: Pool,
    /// A faster way to read sessions from a SQLite file that we opened ourselves.
    #[cfg(feature = "sqlite")]
    pub(crate) sqlite_reader: Option<Arc<crate::sqlite_reader::SqliteReader>>,
    pub(crate) new_user: Option<Arc<dyn ErasedHook>>,
    /// An idle connection that keeps an in-memory database alive.
    pub(crate) _anchor: Option<Arc<dyn Any + Send + Sync>>,
}

impl Database {
    /// A pool, with a hook that adds the app's own rows whenever a user is created.
    pub fn with_hook<DB: sqlx::Database>(pool: sqlx::Pool<DB>, hook: impl NewUserHook<DB>) -> Self
    where
        sqlx::Pool<DB>: Into<Self>,
    {
        Self { new_user: Some(Arc::new(Typed(hook, PhantomData))), ..pool.into() }
    }

    pub(crate) fn on(pool: Pool) -> Self {
        Self {
            readers: pool.clone(),
            pool,
            #[cfg(feature = "sqlite")]
            sqlite_reader: None,
            new_user: None,
            _anchor: None,
        }
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Database").field(&self.pool.dialect()).finish()
    }
}
