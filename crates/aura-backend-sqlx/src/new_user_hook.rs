use std::any::Any;
use std::marker::PhantomData;

use aura_core::{User, async_trait};

/// Writes the app's own rows for a new user in the transaction that stores the user, so that a
/// failure leaves neither.
///
/// ```
/// # #[cfg(feature = "sqlite")] mod example {
/// use aura_backend_sqlx::sqlx::{self, Sqlite, SqliteConnection, SqlitePool};
/// use aura_backend_sqlx::{Database, NewUserHook};
/// use aura_core::{User, async_trait};
///
/// struct AddProfile;
///
/// #[async_trait]
/// impl NewUserHook<Sqlite> for AddProfile {
///     async fn user_created(&self, tx: &mut SqliteConnection, user: &User) -> sqlx::Result<()> {
///         let insert = sqlx::query("INSERT INTO profiles (user_id) VALUES (?)");
///         insert.bind(user.id.uuid()).execute(tx).await.map(drop)
///     }
/// }
///
/// /// For the builder's `pool`.
/// fn database(pool: SqlitePool) -> Database {
///     Database::with_hook(pool, AddProfile)
/// }
/// # }
/// ```
#[async_trait]
pub trait NewUserHook<DB: sqlx::Database>: Send + Sync + 'static {
    /// Runs after the user's row is inserted. Write only through `transaction`, and have no other
    /// side effects: after a deadlock or a lost connection the whole transaction runs again.
    ///
    /// # Errors
    ///
    /// Return the sqlx error to roll back the new user. If it is a violation of a unique, foreign
    /// key or check constraint, the client gets a 409.
    async fn user_created(&self, transaction: &mut DB::Connection, user: &User)
    -> sqlx::Result<()>;
}

#[async_trait]
pub(crate) trait ErasedHook: Send + Sync {
    async fn call(&self, conn: &mut (dyn Any + Send), user: &User) -> sqlx::Result<()>;
}

pub(crate) struct Typed<H, DB>(pub(crate) H, pub(crate) PhantomData<fn() -> DB>);

#[async_trait]
impl<H: NewUserHook<DB>, DB: sqlx::Database> ErasedHook for Typed<H, DB> {
    async fn call(&self, conn: &mut (dyn Any + Send), user: &User) -> sqlx::Result<()> {
        let mismatch = || sqlx::Error::InvalidArgument("the hook is for another driver".into());
        self.0.user_created(conn.downcast_mut().ok_or_else(mismatch)?, user).await
    }
}
