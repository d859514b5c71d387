//! The real backend, with a way to watch, delay or spoil any of its operations.

use std::sync::{Arc, Mutex};

use aura_axum::*;
use tokio::sync::oneshot;

pub struct Tampered<T>(Box<dyn Backend>, T);

impl<T> Tampered<T> {
    pub fn new(real: impl Backend, tamper: T) -> Self {
        Self(Box::new(real), tamper)
    }
}

macro_rules! operations {
    ($($name:ident($($arg:ident: $type:ty),*) -> $output:ty;)*) => {
        /// Each operation is the real one unless it is overridden.
        #[async_trait]
        pub trait Tamper: Send + Sync + 'static {
            async fn before(&self, _operation: &'static str) -> BackendResult<()> {
                Ok(())
            }

            fn rate_limits<'a>(&'a self, real: &'a dyn Backend) -> Option<&'a dyn RateLimitStore> {
                real.rate_limits()
            }

            /// Without them, the backend is like one written for 0.1.0.
            fn has_records(&self) -> bool {
                false
            }

            /// What goes on tampering with writes that depend on a session. With none, the backend
            /// is like one written for 0.1.0.
            fn for_conditional_writes(&self) -> Option<Probe> {
                None
            }

            $(async fn $name(&self, real: &dyn Backend, $($arg: $type),*) -> BackendResult<$output> {
                real.$name($($arg),*).await
            })*
        }

        #[async_trait]
        impl<T: Tamper> Backend for Tampered<T> {
            fn use_schema(&mut self, schema: &Schema) -> BackendResult<()> {
                self.0.use_schema(schema)
            }

            fn rate_limits(&self) -> Option<&dyn RateLimitStore> {
                self.1.rate_limits(&*self.0)
            }

            fn while_live(&self, session: LiveSession) -> Option<Box<dyn Backend>> {
                Some(Box::new(Tampered(self.0.while_live(session)?, self.1.for_conditional_writes()?)))
            }

            fn with_steps(&self, steps: Vec<records::Step>) -> Option<Box<dyn Backend>> {
                Some(Box::new(Tampered(self.0.with_steps(steps)?, self.1.for_conditional_writes()?)))
            }

            fn records(&self) -> Option<&dyn records::RecordStore> {
                self.0.records().filter(|_| self.1.has_records())
            }

            fn admin(&self) -> Option<&dyn AdminStore> {
                self.0.admin()
            }

            $(async fn $name(&self, $($arg: $type),*) -> BackendResult<$output> {
                self.1.before(stringify!($name)).await?;
                self.1.$name(&*self.0, $($arg),*).await
            })*
        }
    };
}

operations! {
    create_tables() -> ();
    get_user_by_id(id: UserId) -> Option<User>;
    get_user_by_email(email: &Email) -> Option<User>;
    create_user(user: &User, accounts: &[Account]) -> ();
    update_user(id: UserId, update: &UserUpdate) -> Option<User>;
    change_credentials(id: UserId, change: &CredentialChange) -> Option<User>;
    delete_user(id: UserId) -> bool;
    get_account(provider: &str, id: &str) -> Option<Account>;
    get_accounts_by_user(id: UserId) -> Vec<Account>;
    create_account(account: &Account, version: i64) -> bool;
    replace_account_data(id: AccountId, old: &Secret, new: &Secret) -> bool;
    fill_account_data(id: AccountId, data: &Secret) -> bool;
    update_account(account: &Account) -> bool;
    replace_password_hash(id: AccountId, old: &PasswordHash, new: &PasswordHash) -> bool;
    delete_account(id: AccountId) -> bool;
    create_session(session: &Session, terms: &SessionTerms) -> bool;
    resolve_session(token: &TokenDigest) -> Option<(Session, User)>;
    list_sessions_by_user(id: UserId, now: Timestamp) -> Vec<Session>;
    page_sessions_by_user(id: UserId, now: Timestamp, after: Option<SessionCursor>, limit: u32) -> Vec<Session>;
    renew_session(session: &Session, now: Timestamp, until: Timestamp) -> bool;
    delete_session(user: UserId, id: SessionId) -> bool;
    delete_session_by_token(token: &TokenDigest) -> bool;
    delete_sessions_by_user(id: UserId, keep: Option<SessionId>) -> u64;
    delete_expired_sessions(now: Timestamp) -> u64;
    create_verification(verification: &Verification) -> bool;
    get_verification(value: &TokenDigest) -> Option<Verification>;
    attempt_verification(purpose: &str, identifier: &str, max: u32) -> Option<Verification>;
    delete_verification(id: VerificationId) -> bool;
    delete_expired_verifications(now: Timestamp) -> u64;
}

/// Records operations, and fails or pauses them when told to.
#[derive(Clone, Default)]
pub struct Probe(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    calls: Vec<&'static str>,
    failing: bool,
    lacks_conditional_writes: bool,
    fails_once: Option<&'static str>,
    pause: Option<(&'static str, oneshot::Sender<oneshot::Sender<()>>)>,
}

impl Probe {
    /// The operations since this was last called.
    pub fn calls(&self) -> Vec<&'static str> {
        std::mem::take(&mut self.0.lock().unwrap().calls)
    }

    pub fn fail(&self, failing: bool) {
        self.0.lock().unwrap().failing = failing;
    }

    /// Makes the backend like one written for 0.1.0, which has no `while_live`.
    pub fn drop_conditional_writes(&self) {
        self.0.lock().unwrap().lacks_conditional_writes = true;
    }

    /// Fails the next call of an operation.
    pub fn fail_once(&self, operation: &'static str) {
        self.0.lock().unwrap().fails_once = Some(operation);
    }

    /// Holds the next call of an operation. Once it is held, the receiver yields a sender, and
    /// dropping that lets the call go on.
    pub fn pause(&self, operation: &'static str) -> oneshot::Receiver<oneshot::Sender<()>> {
        let (reached, has_reached) = oneshot::channel();
        self.0.lock().unwrap().pause = Some((operation, reached));
        has_reached
    }
}

#[async_trait]
impl Tamper for Probe {
    fn has_records(&self) -> bool {
        true
    }

    fn for_conditional_writes(&self) -> Option<Probe> {
        (!self.0.lock().unwrap().lacks_conditional_writes).then(|| self.clone())
    }

    async fn before(&self, operation: &'static str) -> BackendResult<()> {
        let pause = {
            let mut state = self.0.lock().unwrap();
            state.calls.push(operation);
            if state.failing || state.fails_once.take_if(|name| *name == operation).is_some() {
                return Err(BackendError::unavailable("SELECT failed on purpose"));
            }
            state.pause.take_if(|(name, _)| *name == operation)
        };
        if let Some((_, reached)) = pause {
            let (resume, resumed) = oneshot::channel();
            let _ = reached.send(resume);
            let _ = resumed.await;
        }
        Ok(())
    }
}
