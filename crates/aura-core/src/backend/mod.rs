mod admin;
mod change;
mod cursor;
mod error;
mod rate_limit;

use async_trait::async_trait;

pub use admin::{AdminStore, Listing};
pub use change::{CredentialChange, EndSessions, LiveSession, SessionTerms, UserUpdate};
pub use cursor::SessionCursor;
pub use error::{BackendError, BackendResult, Unique};
pub use rate_limit::{RateLimitStore, Taken};

use crate::records::{RecordStore, Step};
use crate::{
    Account, AccountId, Email, PasswordHash, Schema, Secret, Session, SessionId, Timestamp,
    TokenDigest, User, UserId, Verification, VerificationId,
};

/// Storage for users, accounts, sessions and verifications.
///
/// What every implementation owes, and `aura_testkit::conformance` checks:
///
/// - Each operation takes effect whole or not at all, and the next read, from any instance, sees
///   it. Nothing is cached.
/// - A row reads back exactly as it was written, times to the microsecond. Text is compared as
///   bytes.
/// - The backend never reads a clock. A row has expired when `expires_at <= now`.
/// - A missing row is `None` or `false`, never an error; a failure is an error, never `None`.
/// - A write that would repeat a unique value fails with [`BackendError::Duplicate`].
///
/// The repository's `examples/custom-backend` is a whole implementation. One is used like this:
///
/// ```
/// use aura_core::{Backend, BackendResult, Email, Name, Timestamp, User};
///
/// async fn store(backend: &dyn Backend, email: Email, now: Timestamp) -> BackendResult<()> {
///     let user = User::new(Name::default(), email, now);
///     backend.create_user(&user, &[]).await?;
///     assert_eq!(backend.get_user_by_id(user.id).await?, Some(user));
///     Ok(())
/// }
/// ```
#[async_trait]
pub trait Backend: Send + Sync + 'static {
    /// Takes the app's extra fields, once, before any other call. Rows are then written with a
    /// value for each field, and a row stored before a field existed reads with its default.
    ///
    /// The default refuses any extra field.
    fn use_schema(&mut self, schema: &Schema) -> BackendResult<()> {
        if schema.is_empty() { Ok(()) } else { Err(BackendError::Unsupported("extra fields")) }
    }

    /// Brings storage up to date. It is safe to repeat, and to run from several instances at once.
    async fn create_tables(&self) -> BackendResult<()>;

    /// The statements that [`create_tables`](Self::create_tables) would run now, for teams that
    /// apply them by hand. Empty when storage is up to date.
    async fn pending_migration(&self) -> BackendResult<String> {
        Err(BackendError::Unsupported("printing its migrations"))
    }

    /// The counters behind `rate_limit`. Without them, that setting must be off.
    fn rate_limits(&self) -> Option<&dyn RateLimitStore> {
        None
    }

    /// What administration needs. Without it, the calls that list users, or that reach sessions
    /// by anything but their user, fail as [`BackendError::Unsupported`].
    fn admin(&self) -> Option<&dyn AdminStore> {
        None
    }

    /// The tables of plugins. Without it, a plugin that needs storage stops the start.
    fn records(&self) -> Option<&dyn RecordStore> {
        None
    }

    /// The same storage, with one more condition on each write: that the session is still stored
    /// and unexpired. Otherwise the write changes nothing and fails with
    /// [`BackendError::SessionEnded`]. The check and the write are one transaction, which excludes
    /// any concurrent deletion of that session and [`delete_sessions_by_user`](Self::delete_sessions_by_user).
    /// So once a revocation has returned, no request of that session's can change anything.
    ///
    /// Without this, Aura reads the session just before the write, and takes a new account or
    /// session back if it has ended by then. Any other write can land just after a revocation. A
    /// backend that wraps another should wrap what that one returns.
    fn while_live(&self, session: LiveSession) -> Option<Box<dyn Backend>> {
        let _ = session;
        None
    }

    /// The same storage, for one write that first takes these steps of the
    /// [record store](Self::records), in its own transaction. That write is one of `create_user`,
    /// `update_user`, `change_credentials`, `delete_user`, `create_session` and
    /// `delete_sessions_by_user`. Only `create_user` takes them last, so that they can refer to its user.
    ///
    /// If a step's condition does not hold, it fails with [`BackendError::RefusedAt`]. If it fails, or
    /// answers `None` or `false`, nothing of the steps is kept. The view of
    /// [`while_live`](Self::while_live) has this too. A backend that wraps another should wrap what that
    /// one returns.
    fn with_steps(&self, steps: Vec<Step>) -> Option<Box<dyn Backend>> {
        let _ = steps;
        None
    }

    // Users

    /// Finds a user by id.
    async fn get_user_by_id(&self, id: UserId) -> BackendResult<Option<User>>;

    /// Finds a user by address.
    async fn get_user_by_email(&self, email: &Email) -> BackendResult<Option<User>>;

    /// Stores a user together with their accounts, of which there may be none. Of several calls
    /// with one address, exactly one succeeds.
    async fn create_user(&self, user: &User, accounts: &[Account]) -> BackendResult<()>;

    /// Changes the fields that `update` sets and no others, and returns the user as now stored.
    /// `None`, with nothing changed, when the user is missing or [`UserUpdate::allows`] says no.
    async fn update_user(&self, id: UserId, update: &UserUpdate) -> BackendResult<Option<User>>;

    /// Like [`update_user`](Self::update_user), and in the same transaction raises
    /// `credential_version` by one, deletes the user's verifications, and does the rest of
    /// `change`. It must exclude a concurrent [`create_session`](Self::create_session).
    async fn change_credentials(
        &self,
        id: UserId,
        change: &CredentialChange,
    ) -> BackendResult<Option<User>>;

    /// Deletes a user with their accounts, sessions and verifications. Says whether they existed.
    async fn delete_user(&self, id: UserId) -> BackendResult<bool>;

    // Accounts

    /// Finds the account that a provider knows by `account_id`.
    async fn get_account(
        &self,
        provider_id: &str,
        account_id: &str,
    ) -> BackendResult<Option<Account>>;

    /// A user's accounts, oldest first.
    async fn get_accounts_by_user(&self, user_id: UserId) -> BackendResult<Vec<Account>>;

    /// Stores an account, only if its user exists and is still at `credential_version`. Says
    /// whether it did.
    async fn create_account(
        &self,
        account: &Account,
        credential_version: i64,
    ) -> BackendResult<bool>;

    /// Overwrites the provider tokens, their expiries, `scope`, `updated_at` and the extra fields
    /// of the account with this id. `password` and `data` are left alone, so that a stale copy
    /// cannot bring old ones back. Says whether the account exists.
    async fn update_account(&self, account: &Account) -> BackendResult<bool>;

    /// Replaces an account's hash with another of the same password, only if it is still `old`.
    /// Says whether it did.
    async fn replace_password_hash(
        &self,
        id: AccountId,
        old: &PasswordHash,
        new: &PasswordHash,
    ) -> BackendResult<bool>;

    /// Replaces an account's `data` with something different, only if it is still `old`. Says
    /// whether it did. This is how a TOTP step or a recovery code is spent once.
    async fn replace_account_data(
        &self,
        id: AccountId,
        old: &Secret,
        new: &Secret,
    ) -> BackendResult<bool>;

    /// Sets an account's `data`, only if it has none. Says whether it did. This is how an imported or
    /// older link to a provider is tied to its issuer; with the default, such a link stays untied.
    async fn fill_account_data(&self, id: AccountId, data: &Secret) -> BackendResult<bool> {
        let _ = (id, data);
        Ok(false)
    }

    /// Deletes an account. Says whether it existed.
    async fn delete_account(&self, id: AccountId) -> BackendResult<bool>;

    // Sessions

    /// Stores a session and applies `terms`, only if the user exists, is not disabled and is still
    /// at `terms.credential_version`. Says whether it did.
    async fn create_session(&self, session: &Session, terms: &SessionTerms) -> BackendResult<bool>;

    /// Finds a session and its user, expired or not. Every authenticated request calls this.
    async fn resolve_session(&self, token: &TokenDigest) -> BackendResult<Option<(Session, User)>>;

    /// Finds a session, expired or not.
    async fn get_session_by_token(&self, token: &TokenDigest) -> BackendResult<Option<Session>> {
        Ok(self.resolve_session(token).await?.map(|(session, _)| session))
    }

    /// A user's unexpired sessions, newest first: by `created_at`, then by `id`.
    async fn list_sessions_by_user(
        &self,
        user_id: UserId,
        now: Timestamp,
    ) -> BackendResult<Vec<Session>>;

    /// Up to `limit` of [`list_sessions_by_user`](Self::list_sessions_by_user), from the start or
    /// from just after a place in it. The default reads the whole list and cuts it.
    async fn page_sessions_by_user(
        &self,
        user_id: UserId,
        now: Timestamp,
        after: Option<SessionCursor>,
        limit: u32,
    ) -> BackendResult<Vec<Session>> {
        let all = self.list_sessions_by_user(user_id, now).await?.into_iter();
        let rest = all.filter(|session| after.is_none_or(|after| after.precedes(session)));
        Ok(rest.take(limit as usize).collect())
    }

    /// Sets `updated_at` to `now` and `expires_at`, only if the session is still stored with the
    /// `updated_at` that `session` has. It never inserts. Says whether it wrote.
    async fn renew_session(
        &self,
        session: &Session,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> BackendResult<bool>;

    /// Deletes a session if it is this user's. Says whether it did.
    async fn delete_session(&self, user_id: UserId, id: SessionId) -> BackendResult<bool>;

    /// Deletes a session. Says whether it existed.
    async fn delete_session_by_token(&self, token: &TokenDigest) -> BackendResult<bool>;

    /// Deletes a user's sessions, all but `keep`, and counts them.
    async fn delete_sessions_by_user(
        &self,
        user_id: UserId,
        keep: Option<SessionId>,
    ) -> BackendResult<u64>;

    /// Deletes the expired sessions and counts them. It may work in several steps.
    async fn delete_expired_sessions(&self, now: Timestamp) -> BackendResult<u64>;

    // Verifications

    /// Stores a verification in place of any with the same `purpose` and `identifier`. Says
    /// `false`, and stores nothing, when it names a user who does not exist.
    async fn create_verification(&self, verification: &Verification) -> BackendResult<bool>;

    /// Finds a verification by its digest, expired or not.
    async fn get_verification(&self, value: &TokenDigest) -> BackendResult<Option<Verification>>;

    /// Counts one guess at a verification and returns it, expired or not. `None` when it is
    /// missing or has had `max_attempts`, however many callers race.
    async fn attempt_verification(
        &self,
        purpose: &str,
        identifier: &str,
        max_attempts: u32,
    ) -> BackendResult<Option<Verification>>;

    /// Deletes a verification and says whether it existed. This is how one is spent: of several
    /// callers, exactly one hears `true`.
    async fn delete_verification(&self, id: VerificationId) -> BackendResult<bool>;

    /// Deletes the expired verifications and counts them. It may work in several steps.
    async fn delete_expired_verifications(&self, now: Timestamp) -> BackendResult<u64>;
}
