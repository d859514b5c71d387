use std::fmt;
use std::sync::Arc;

use aura_core::records::{Applied, Filter, Joined, Paging, Record, RecordStore, Step};
use aura_core::{
    Account, AccountId, AdminStore, Backend, BackendError, BackendResult, Config, CredentialChange,
    Email, FieldValue, LiveSession, PasswordHash, RateLimitStore, Result, Schema, Secret, Session,
    SessionCursor, SessionId, SessionTerms, Timestamp, TokenDigest, User, UserId, UserUpdate,
    Verification, VerificationId, async_trait,
};

use crate::catalog::Recorded;
use crate::connect::Source;
use crate::driver::Boxed;
use crate::lookup::{Follow, Lookups, RecordLookups, Sessions};
use crate::store::{JointSteps, Store};
use crate::{Database, migrate, start};

/// The [`Backend`] for SQL databases. Clones share their connections.
///
/// ```
/// # #[cfg(feature = "sqlite")]
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> aura_core::Result<()> {
/// use aura_backend_sqlx::SqlxBackend;
/// use aura_core::{Backend, Config, Secret};
///
/// let config = Config::new("sqlite::memory:", Secret::generate()?);
/// let backend = SqlxBackend::connect(&config).await?;
/// backend.create_tables().await?;
/// # Ok(()) }
/// # #[cfg(not(feature = "sqlite"))] fn main() {}
/// ```
#[derive(Clone)]
pub struct SqlxBackend {
    pub(crate) store: Store,
    sessions: Arc<Lookups<Sessions>>,
    records: Arc<RecordLookups>,
    /// The rows of the `aura_plugins` table at startup.
    ledger: Arc<[Recorded]>,
}

impl SqlxBackend {
    /// Opens `database_url`. A SQLite file is created if it is missing, and put in WAL mode.
    ///
    /// # Errors
    ///
    /// - `AuraError::Config` if a setting is invalid, `database_url` is missing or malformed, its
    ///   driver's feature is off, or the PostgreSQL schema is missing or ambiguous.
    /// - `AuraError::Storage` if the database is unreachable or read-only, or its tables are from a
    ///   newer release of Aura.
    pub async fn connect(config: &Config) -> Result<Self> {
        let source: Boxed<'_, _> = Box::pin(Source::open(config));
        Self::start(source.await?, config).await
    }

    /// Uses the app's own sqlx pool, without changing its options.
    ///
    /// ```
    /// use aura_backend_sqlx::{Database, SqlxBackend};
    /// use aura_core::{Backend, Config, Result};
    ///
    /// /// `pool` is the app's `PgPool`, `MySqlPool` or `SqlitePool`.
    /// async fn backend(pool: impl Into<Database>, config: &Config) -> Result<SqlxBackend> {
    ///     let backend = SqlxBackend::new(pool, config).await?;
    ///     backend.create_tables().await?;
    ///     Ok(backend)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - `AuraError::Config` if a setting is invalid, the PostgreSQL schema is missing or
    ///   ambiguous, or a MySQL pool names no database.
    /// - `AuraError::Storage` if the database is unreachable or read-only, or its tables are from a
    ///   newer release of Aura.
    pub async fn new(database: impl Into<Database>, config: &Config) -> Result<Self> {
        config.validate()?;
        Self::start(Source::shared(database.into()), config).await
    }

    pub(crate) fn start(source: Source, config: &Config) -> Boxed<'_, Result<Self>> {
        Box::pin(async move {
            let mut store = start::inspect(source, config).await?;
            let ledger = migrate::recorded(&store).await?;
            if !ledger.is_empty() {
                store.tables.recorded = migrate::present(&store).await?.into();
            }
            Ok(Self::on(store, ledger.into()))
        })
    }

    fn on(store: Store, ledger: Arc<[Recorded]>) -> Self {
        let sessions = Lookups::new(store.clone(), Sessions);
        Self { sessions, records: RecordLookups::new(store.clone()), store, ledger }
    }
}

impl fmt::Debug for SqlxBackend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SqlxBackend").field(&self.store.dialect()).finish()
    }
}

/// Writes the `impl`, with each listed operation handed to the `Store` method of the same name.
macro_rules! backend {
    ({ $($own:tt)* } $($name:ident($($arg:ident: $type:ty),*) -> $output:ty;)*) => {
        #[async_trait]
        impl Backend for SqlxBackend {
            $($own)*
            $(async fn $name(&self, $($arg: $type),*) -> BackendResult<$output> {
                self.store.$name($($arg),*).await
            })*
        }
    };
}

backend! {
    {
        fn use_schema(&mut self, schema: &Schema) -> BackendResult<()> {
            schema.validate().map_err(|error| BackendError::Schema(error.to_string()))?;
            for Recorded { declaration: stored, .. } in self.ledger.iter().filter(|it| it.finished) {
                let declared = schema.plugins().iter().find(|it| it.plugin == stored.plugin);
                // Any other difference is judged by the migration, against the catalog.
                if let Some(declared) = declared.filter(|it| it.version < stored.version) {
                    migrate::plugins::check_upgrade(declared, stored)?;
                }
            }
            self.store.tables.schema = schema.clone();
            *self = Self::on(self.store.clone(), Arc::clone(&self.ledger));
            Ok(())
        }

        async fn create_tables(&self) -> BackendResult<()> {
            migrate::run(&self.store).await
        }

        async fn pending_migration(&self) -> BackendResult<String> {
            migrate::pending(&self.store).await
        }

        fn rate_limits(&self) -> Option<&dyn RateLimitStore> {
            Some(&self.store)
        }

        fn admin(&self) -> Option<&dyn AdminStore> {
            Some(&self.store)
        }

        fn records(&self) -> Option<&dyn RecordStore> {
            Some(self)
        }

        fn while_live(&self, session: LiveSession) -> Option<Box<dyn Backend>> {
            let mut dependent = self.clone();
            dependent.store.session = Some(session);
            Some(Box::new(dependent))
        }

        fn with_steps(&self, steps: Vec<Step>) -> Option<Box<dyn Backend>> {
            let mut joint = self.clone();
            joint.store.joint = Some(Arc::new(JointSteps::new(steps)));
            Some(Box::new(joint))
        }

        async fn resolve_session(&self, token: &TokenDigest) -> BackendResult<Option<(Session, User)>> {
            self.sessions.resolve(*token).await
        }
    }

    get_user_by_id(id: UserId) -> Option<User>;
    get_user_by_email(email: &Email) -> Option<User>;
    create_user(user: &User, accounts: &[Account]) -> ();
    update_user(id: UserId, update: &UserUpdate) -> Option<User>;
    change_credentials(id: UserId, change: &CredentialChange) -> Option<User>;
    delete_user(id: UserId) -> bool;

    get_account(provider_id: &str, account_id: &str) -> Option<Account>;
    get_accounts_by_user(user_id: UserId) -> Vec<Account>;
    create_account(account: &Account, credential_version: i64) -> bool;
    replace_account_data(id: AccountId, old: &Secret, new: &Secret) -> bool;
    fill_account_data(id: AccountId, data: &Secret) -> bool;
    update_account(account: &Account) -> bool;
    replace_password_hash(id: AccountId, old: &PasswordHash, new: &PasswordHash) -> bool;
    delete_account(id: AccountId) -> bool;

    create_session(session: &Session, terms: &SessionTerms) -> bool;
    list_sessions_by_user(user_id: UserId, now: Timestamp) -> Vec<Session>;
    page_sessions_by_user(user_id: UserId, now: Timestamp, after: Option<SessionCursor>, limit: u32) -> Vec<Session>;
    renew_session(session: &Session, now: Timestamp, expires_at: Timestamp) -> bool;
    delete_session(user_id: UserId, id: SessionId) -> bool;
    delete_session_by_token(token: &TokenDigest) -> bool;
    delete_sessions_by_user(user_id: UserId, keep: Option<SessionId>) -> u64;
    delete_expired_sessions(now: Timestamp) -> u64;

    create_verification(verification: &Verification) -> bool;
    get_verification(value: &TokenDigest) -> Option<Verification>;
    attempt_verification(purpose: &str, identifier: &str, max_attempts: u32) -> Option<Verification>;
    delete_verification(id: VerificationId) -> bool;
    delete_expired_verifications(now: Timestamp) -> u64;
}

#[async_trait]
impl RecordStore for SqlxBackend {
    async fn get(&self, key: &Filter) -> BackendResult<Option<Record>> {
        Ok(self.records.find(key, Follow::None).await?.map(|found| found.record))
    }

    async fn get_joined(&self, key: &Filter) -> BackendResult<Option<Joined>> {
        self.records.find(key, Follow::All).await
    }

    async fn get_with(&self, key: &Filter, column: &'static str) -> BackendResult<Option<Joined>> {
        self.records.find(key, Follow::Column(column)).await
    }

    async fn list(&self, rows: &Filter, paging: Paging) -> BackendResult<Vec<Record>> {
        self.store.list_records(rows, paging).await
    }

    async fn count(&self, rows: &Filter) -> BackendResult<u64> {
        self.store.count_records(rows).await
    }

    async fn apply(&self, steps: &[Step]) -> BackendResult<Applied> {
        self.store.apply(steps).await
    }

    async fn delete_expired_records(&self, now: Timestamp) -> BackendResult<u64> {
        self.store.delete_expired_records(now).await
    }

    async fn get_user_by_field(
        &self,
        field: &'static str,
        value: &FieldValue,
    ) -> BackendResult<Option<User>> {
        self.store.get_user_by_field(field, value).await
    }
}
