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

/// Storage for users, accounts, sessions and verifications. Implement it to use a database that
/// Aura does not support, and pass it to the builder's `backend`.
///
/// # What to store
///
/// | Model | Unique keys | Also looked up by |
/// |---|---|---|
/// | [`User`] | `id`; `email` | |
/// | [`Account`] | `id`; `provider_id` with `account_id` | `user_id` |
/// | [`Session`] | `id`; `token_hash` | `user_id`, `expires_at` |
/// | [`Verification`] | `id`; `value`; `purpose` with `identifier` | `user_id`, `expires_at` |
///
/// Store every public field. Aura generates the ids and timestamps, and hashes or encrypts secrets
/// before they reach the backend. To read a row back, call [`User::from_stored`], [`Account::new`],
/// [`Session::from_stored`] or [`Verification::new`], then assign the remaining fields, including
/// `id` after a `new`.
///
/// # Rules for every method
///
/// - Each operation is atomic, and the next read from any instance of the app sees it. Do not cache
///   or read from a replica: a revoked session would still be accepted.
/// - Where a method writes "only if" a condition holds, the check and the write are one atomic
///   step, such as a conditional `UPDATE` or a transaction that locks the row.
/// - A row reads back exactly as it was written, with timestamps to the microsecond. Compare text
///   as bytes, without folding case or accents.
/// - Never read a clock; use the `now` that is passed in. A row has expired when
///   `expires_at <= now`.
/// - A missing row is `None` or `false`, never an error. A failure is an error, never `None`.
/// - A write that would repeat a unique value fails with [`BackendError::Duplicate`].
/// - A write that the app's own constraint or trigger rejects fails with
///   [`BackendError::Conflict`].
/// - Error messages are logged, so they must not contain stored values.
///
/// # The credential version
///
/// [`User::credential_version`] stops a sign-in from racing a password reset. Aura reads the user,
/// checks the password, and passes the version it read to [`create_session`](Self::create_session).
/// If [`change_credentials`](Self::change_credentials) ran in between, the version has increased
/// and no session is stored. The two methods must not interleave for one user: in SQL, have both
/// lock the user's row first.
///
/// # Optional methods
///
/// Start with the methods that have no default, and set `rate_limit` to `false` until you have
/// [`rate_limits`](Self::rate_limits).
///
/// | Implement | To support |
/// |---|---|
/// | [`rate_limits`](Self::rate_limits) | the `rate_limit` setting, which is on by default |
/// | [`use_schema`](Self::use_schema) | extra fields |
/// | [`admin`](Self::admin) | listing all users and sessions |
/// | [`while_live`](Self::while_live) | rejecting writes from a session that was just revoked |
/// | [`records`](Self::records), [`with_steps`](Self::with_steps) | plugins with tables |
///
/// # Testing
///
/// `aura_testkit::conformance::assert_conforms(backend).await` checks this contract, including
/// under concurrent calls. The repository's `examples/custom-backend` is a complete implementation.
///
/// # Examples
///
/// The logic of `create_session` in an in-memory backend, which holds one lock around the call:
///
/// ```
/// use std::cmp::Reverse;
/// use std::collections::HashMap;
/// use aura_core::{Session, SessionTerms, TokenDigest, User, UserId};
///
/// struct Tables {
///     users: HashMap<UserId, User>,
///     sessions: HashMap<TokenDigest, Session>,
/// }
///
/// fn create_session(db: &mut Tables, new: &Session, terms: &SessionTerms) -> bool {
///     let Some(user) = db.users.get(&new.user_id) else { return false };
///     if user.disabled || user.credential_version != terms.credential_version {
///         return false;
///     }
///     db.sessions.retain(|token, _| !terms.replaces.contains(token));
///     if let Some(max) = terms.max_sessions {
///         let mut live: Vec<Session> = (db.sessions.values())
///             .filter(|old| old.user_id == new.user_id && old.expires_at > new.created_at)
///             .cloned()
///             .collect();
///         live.sort_by_key(|old| Reverse((old.created_at, old.id)));
///         for old in live.iter().skip(max.get() as usize - 1) {
///             db.sessions.remove(&old.token_hash);
///         }
///     }
///     db.sessions.insert(new.token_hash, new.clone());
///     true
/// }
/// ```
///
/// Calling a backend:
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
    /// Receives the app's extra fields and its plugins' tables, once, before any storage operation.
    ///
    /// Keep a clone of the schema. New rows then arrive with a value in `extra` for each field. A
    /// row that was stored before a field existed must read back with the field's
    /// [default](Schema::defaults), and a [unique](crate::FieldSpec::unique) field needs a unique
    /// index.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unsupported`] if the schema has extra fields and the backend cannot
    /// store them. The default implementation does this.
    fn use_schema(&mut self, schema: &Schema) -> BackendResult<()> {
        if schema.is_empty() { Ok(()) } else { Err(BackendError::Unsupported("extra fields")) }
    }

    /// Creates or migrates the tables and indexes. It must be safe to repeat, and to run from
    /// several instances at once.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Schema`], saying what to do, if the existing tables cannot be
    /// migrated. Return [`BackendError::Unavailable`] if storage fails.
    async fn create_tables(&self) -> BackendResult<()>;

    /// Returns the statements that [`create_tables`](Self::create_tables) would run now, for teams
    /// that apply migrations by hand. The result is empty when storage is up to date.
    ///
    /// # Errors
    ///
    /// The same as `create_tables`. The default returns [`BackendError::Unsupported`].
    async fn pending_migration(&self) -> BackendResult<String> {
        Err(BackendError::Unsupported("printing its migrations"))
    }

    /// Returns the store for rate-limit counters, usually `Some(self)`. With `None`, the default,
    /// the `rate_limit` setting must be off.
    fn rate_limits(&self) -> Option<&dyn RateLimitStore> {
        None
    }

    /// Returns the store for administration, usually `Some(self)`. With `None`, the default, calls
    /// that list users, or that find sessions by anything but their user, fail with
    /// [`BackendError::Unsupported`].
    fn admin(&self) -> Option<&dyn AdminStore> {
        None
    }

    /// Returns the store for plugins' tables. With `None`, the default, an app whose plugin needs
    /// storage fails at startup.
    fn records(&self) -> Option<&dyn RecordStore> {
        None
    }

    /// Returns a handle to the same storage whose writes succeed only while `session` is still
    /// stored and unexpired. This stops an attacker with a stolen session from finishing a change
    /// after that session has been revoked.
    ///
    /// In each write's transaction, read the session by `session.token_hash` and pass it to
    /// [`LiveSession::allows`]. If that returns `false`, change nothing and fail with
    /// [`BackendError::SessionEnded`]. The transaction must not interleave with a deletion of that
    /// session or with [`delete_sessions_by_user`](Self::delete_sessions_by_user).
    ///
    /// Aura also calls this at startup with a placeholder session, to see whether it is supported,
    /// so do not touch storage until a write. With `None`, the default, Aura reads the session just
    /// before the write, and removes a new account or session again if the session has ended by
    /// then. Any other write can still succeed just after a revocation.
    ///
    /// A backend that wraps another should wrap the handle that the inner one returns.
    fn while_live(&self, session: LiveSession) -> Option<Box<dyn Backend>> {
        let _ = session;
        None
    }

    /// Returns a handle to the same storage for one write, which also applies `steps` to the
    /// [record store](Self::records) in the same transaction. A plugin uses it to change its own
    /// rows atomically with a user or a session.
    ///
    /// The write is one of `create_user`, `update_user`, `change_credentials`, `delete_user`,
    /// `create_session` and `delete_sessions_by_user`. Apply the steps before the write, except in
    /// `create_user`, where they come last so that they can refer to the new user.
    ///
    /// If a step's condition does not hold, fail with [`BackendError::RefusedAt`]. If the write
    /// fails, or returns `None` or `false`, roll the steps back too.
    ///
    /// The handle from [`while_live`](Self::while_live) must support this method as well, and Aura
    /// may call it at startup with no steps, to see whether it is supported. A backend that wraps
    /// another should wrap the handle that the inner one returns.
    fn with_steps(&self, steps: Vec<Step>) -> Option<Box<dyn Backend>> {
        let _ = steps;
        None
    }

    // Users

    /// Finds a user by id.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn get_user_by_id(&self, id: UserId) -> BackendResult<Option<User>>;

    /// Finds a user by email address. It is already normalised, so compare it exactly.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn get_user_by_email(&self, email: &Email) -> BackendResult<Option<User>>;

    /// Stores a user and their accounts in one transaction. `accounts` may be empty. Of several
    /// concurrent calls with the same email address, exactly one succeeds.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Duplicate`] with [`Unique::Email`] if the email address is taken,
    /// [`Unique::Account`] if an account's `provider_id` and `account_id` are, or [`Unique::Field`]
    /// if the value of a unique extra field is. Return [`BackendError::Unavailable`] if storage
    /// fails.
    async fn create_user(&self, user: &User, accounts: &[Account]) -> BackendResult<()>;

    /// Changes the fields that `update` sets and no others, and returns the updated user.
    /// [`UserUpdate::apply`] makes the changes to a user in memory.
    ///
    /// Returns `None`, and changes nothing, if the user is missing or [`UserUpdate::allows`]
    /// returns `false`.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Duplicate`] with [`Unique::Email`] or [`Unique::Field`] if another
    /// user has the new value. Return [`BackendError::Unavailable`] if storage fails.
    async fn update_user(&self, id: UserId, update: &UserUpdate) -> BackendResult<Option<User>>;

    /// Changes how a user signs in, as in a password reset, and returns the updated user.
    ///
    /// Returns `None`, and changes nothing, if the user is missing or [`UserUpdate::allows`]
    /// returns `false` for `change.update`. Otherwise it does all of this in one transaction:
    ///
    /// - Applies `change.update` as [`update_user`](Self::update_user) does.
    /// - Adds one to `credential_version`.
    /// - Deletes the user's verifications.
    /// - Deletes the accounts that `remove_accounts` or `remove_account` names, and then stores
    ///   [`password`](CredentialChange::password).
    /// - Deletes the sessions that `end_sessions` names.
    /// - With `revoke_records`, deletes the user's credentials in plugins' tables, if there is a
    ///   [record store](Self::records).
    ///
    /// It must not interleave with [`create_session`](Self::create_session) for the same user, or a
    /// sign-in with the old password could survive the reset.
    ///
    /// # Errors
    ///
    /// The same as [`update_user`](Self::update_user).
    async fn change_credentials(
        &self,
        id: UserId,
        change: &CredentialChange,
    ) -> BackendResult<Option<User>>;

    /// Deletes a user with their accounts, sessions and verifications. Returns whether the user
    /// existed.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Referenced`], and delete nothing, if a foreign key of the app's or a
    /// plugin's forbids the deletion. Return [`BackendError::Unavailable`] if storage fails.
    async fn delete_user(&self, id: UserId) -> BackendResult<bool>;

    // Accounts

    /// Finds an account by its unique pair of `provider_id` and `account_id`.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn get_account(
        &self,
        provider_id: &str,
        account_id: &str,
    ) -> BackendResult<Option<Account>>;

    /// Returns a user's accounts, oldest first.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn get_accounts_by_user(&self, user_id: UserId) -> BackendResult<Vec<Account>>;

    /// Stores an account, only if its user exists and their `credential_version` equals the one
    /// given. Returns whether it was stored.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Duplicate`] with [`Unique::Account`] if another account has the same
    /// `provider_id` and `account_id`, or with [`Unique::Field`] for a unique extra field. Return
    /// [`BackendError::Unavailable`] if storage fails.
    async fn create_account(
        &self,
        account: &Account,
        credential_version: i64,
    ) -> BackendResult<bool>;

    /// Overwrites the three provider tokens, their expiry times, `scope`, `updated_at` and the
    /// extra fields of the account with this id. Returns whether the account exists, even if no
    /// value changed.
    ///
    /// Do not write `password` or `data`: a stale copy of the account would restore an old password
    /// or a used recovery code.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Duplicate`] if a unique extra field would be repeated. Return
    /// [`BackendError::Unavailable`] if storage fails.
    async fn update_account(&self, account: &Account) -> BackendResult<bool>;

    /// Sets an account's `password` to `new`, only if it is still `old` (compare-and-swap). Returns
    /// whether it was replaced.
    ///
    /// Aura calls this to upgrade the hash of an unchanged password, so `credential_version` stays
    /// as it is.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn replace_password_hash(
        &self,
        id: AccountId,
        old: &PasswordHash,
        new: &PasswordHash,
    ) -> BackendResult<bool>;

    /// Sets an account's `data` to `new`, only if it is still `old` (compare-and-swap). Returns
    /// whether it was replaced. The two values always differ.
    ///
    /// This makes TOTP and recovery codes single-use: of several concurrent calls with the same
    /// `old`, at most one may return `true`.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn replace_account_data(
        &self,
        id: AccountId,
        old: &Secret,
        new: &Secret,
    ) -> BackendResult<bool>;

    /// Sets an account's `data`, only if it has none. Returns whether it was set.
    ///
    /// Aura calls this to record the issuer of an OAuth account that was imported or stored without
    /// one. The default returns `false`, which leaves such accounts without an issuer.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn fill_account_data(&self, id: AccountId, data: &Secret) -> BackendResult<bool> {
        let _ = (id, data);
        Ok(false)
    }

    /// Deletes an account. Returns whether it existed.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn delete_account(&self, id: AccountId) -> BackendResult<bool>;

    // Sessions

    /// Stores a session, only if its user exists, is not disabled, and still has
    /// `terms.credential_version`. Returns whether it was stored; on `false`, nothing changes.
    ///
    /// In the same transaction, delete the sessions in [`SessionTerms::replaces`] and then enforce
    /// [`SessionTerms::max_sessions`]. The trait's documentation has an example.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Duplicate`] with [`Unique::Other`] if the `id` or `token_hash` is
    /// already stored. Return [`BackendError::Unavailable`] if storage fails.
    async fn create_session(&self, session: &Session, terms: &SessionTerms) -> BackendResult<bool>;

    /// Finds the session whose `token_hash` is `token`, together with its user. Return it even if
    /// it has expired or the user is disabled; Aura checks both.
    ///
    /// Every authenticated request calls this, so it should be one indexed query.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn resolve_session(&self, token: &TokenDigest) -> BackendResult<Option<(Session, User)>>;

    /// Finds a session by its `token_hash`, even if it has expired.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn get_session_by_token(&self, token: &TokenDigest) -> BackendResult<Option<Session>> {
        Ok(self.resolve_session(token).await?.map(|(session, _)| session))
    }

    /// Returns a user's unexpired sessions, newest first: by `created_at` descending, then by `id`
    /// descending.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn list_sessions_by_user(
        &self,
        user_id: UserId,
        now: Timestamp,
    ) -> BackendResult<Vec<Session>>;

    /// Returns up to `limit` sessions in the order of
    /// [`list_sessions_by_user`](Self::list_sessions_by_user), starting just after the cursor if
    /// there is one. The default reads the whole list and takes the page from it.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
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

    /// Sets a session's `updated_at` to `now` and its `expires_at` to the given time, only if the
    /// stored row still has `session.updated_at`. Returns whether it was updated.
    ///
    /// Never insert here: that would restore a session that has just been revoked.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn renew_session(
        &self,
        session: &Session,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> BackendResult<bool>;

    /// Deletes a session, only if it belongs to this user. Returns whether it was deleted.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn delete_session(&self, user_id: UserId, id: SessionId) -> BackendResult<bool>;

    /// Deletes the session whose `token_hash` is `token`. Returns whether it existed.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn delete_session_by_token(&self, token: &TokenDigest) -> BackendResult<bool>;

    /// Deletes all of a user's sessions except `keep`, and returns how many were deleted.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn delete_sessions_by_user(
        &self,
        user_id: UserId,
        keep: Option<SessionId>,
    ) -> BackendResult<u64>;

    /// Deletes the expired sessions and returns how many were deleted. This need not be atomic, so
    /// it can work in batches.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn delete_expired_sessions(&self, now: Timestamp) -> BackendResult<u64>;

    // Verifications

    /// Stores a verification, replacing any that has the same `purpose` and `identifier`, so that
    /// only the latest link or code works. Returns `false`, and stores nothing, if its `user_id`
    /// names a user who does not exist.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Duplicate`] if another verification has the same `id` or `value`.
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn create_verification(&self, verification: &Verification) -> BackendResult<bool>;

    /// Finds a verification by its `value`, even if it has expired.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn get_verification(&self, value: &TokenDigest) -> BackendResult<Option<Verification>>;

    /// Adds one to a verification's `attempts` and returns the updated row, even if it has expired.
    /// Returns `None` if it is missing or `attempts` has already reached `max_attempts`.
    ///
    /// This stops brute force of short codes, so the limit must hold under concurrent calls.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn attempt_verification(
        &self,
        purpose: &str,
        identifier: &str,
        max_attempts: u32,
    ) -> BackendResult<Option<Verification>>;

    /// Deletes a verification and returns whether it existed. This makes links and codes
    /// single-use: of several concurrent calls, exactly one may return `true`.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn delete_verification(&self, id: VerificationId) -> BackendResult<bool>;

    /// Deletes the expired verifications and returns how many were deleted. This need not be
    /// atomic, so it can work in batches.
    ///
    /// # Errors
    ///
    /// Return [`BackendError::Unavailable`] if storage fails.
    async fn delete_expired_verifications(&self, now: Timestamp) -> BackendResult<u64>;
}
