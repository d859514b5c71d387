//! The backend under test, and rows to try it with. Checks share the backend, so rows are unique.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use aura_core::chrono::TimeDelta;
use aura_core::uuid::Uuid;
use aura_core::*;
use futures_util::future::BoxFuture;
use tokio::sync::Barrier;

pub(super) const RACERS: usize = 20;
/// How often a race is repeated, since on a busy machine one task can finish before another begins.
const ROUNDS: usize = 4;

#[derive(Clone)]
pub(super) struct Rig {
    backend: Arc<dyn Backend>,
    schema: Schema,
    raced: Arc<AtomicBool>,
}

impl Deref for Rig {
    type Target = dyn Backend;

    fn deref(&self) -> &Self::Target {
        &*self.backend
    }
}

/// A moment in 2040, past 32-bit time and with every digit of its microseconds in use.
pub(super) fn at(seconds: i64) -> Timestamp {
    Timestamp::from_timestamp_micros(2_222_222_222_123_456).unwrap() + TimeDelta::seconds(seconds)
}

pub(super) fn unique() -> String {
    Uuid::now_v7().simple().to_string()
}

pub(super) fn digest() -> TokenDigest {
    TokenDigest::from_bytes(random_bytes().unwrap())
}

pub(super) fn count<T: PartialEq>(outcomes: &[T], wanted: &T) -> usize {
    outcomes.iter().filter(|outcome| *outcome == wanted).count()
}

impl Rig {
    pub(super) fn new(backend: impl Backend, schema: Schema) -> Self {
        Self { backend: Arc::new(backend), schema, raced: Arc::default() }
    }

    /// Runs a check, and runs it several times if it holds a race.
    pub(super) async fn try_out(self, check: fn(Self) -> BoxFuture<'static, ()>) {
        for _ in 0..ROUNDS {
            let raced = Arc::<AtomicBool>::default();
            check(Self { raced: Arc::clone(&raced), ..self.clone() }).await;
            if !raced.load(Ordering::Relaxed) {
                break;
            }
        }
    }

    pub(super) fn draft_user(&self) -> User {
        let email = Email::parse(&format!("{}@example.com", unique())).unwrap();
        let mut user = User::new(Name::default(), email, at(0));
        user.extra = self.schema.defaults(Table::User);
        user
    }

    pub(super) fn draft_account(&self, user: &User, provider: &str, id: &str) -> Account {
        let mut account = Account::new(user.id, provider, id, at(0));
        account.extra = self.schema.defaults(Table::Account);
        account
    }

    pub(super) fn draft_password(&self, user: &User, hash: &str) -> Account {
        let mut account = self.draft_account(user, Account::CREDENTIAL, &user.id.to_string());
        account.password = Some(PasswordHash::new(hash));
        account
    }

    pub(super) fn draft_session(&self, user: &User, from: i64, until: i64) -> Session {
        let mut session = Session::new(user.id, digest(), at(from), at(until));
        session.extra = self.schema.defaults(Table::Session);
        session
    }

    pub(super) fn draft_verification(&self, user: Option<&User>) -> Verification {
        let mut verification = Verification::new("test", unique(), digest(), at(0), at(600));
        verification.user_id = user.map(|user| user.id);
        verification.extra = self.schema.defaults(Table::Verification);
        verification
    }

    pub(super) async fn user(&self) -> User {
        let user = self.draft_user();
        self.create_user(&user, &[]).await.unwrap();
        user
    }

    pub(super) async fn account(&self, account: Account) -> Account {
        assert!(self.create_account(&account, 0).await.unwrap());
        account
    }

    pub(super) async fn session(&self, user: &User, from: i64, until: i64) -> Session {
        let session = self.draft_session(user, from, until);
        assert!(
            self.create_session(&session, &SessionTerms::new(user.credential_version))
                .await
                .unwrap()
        );
        session
    }

    pub(super) async fn verification(&self, verification: Verification) -> Verification {
        assert!(self.create_verification(&verification).await.unwrap());
        verification
    }

    pub(super) async fn has_session(&self, session: &Session) -> bool {
        self.resolve_session(&session.token_hash).await.unwrap().is_some()
    }

    pub(super) async fn has_verification(&self, verification: &Verification) -> bool {
        self.get_verification(&verification.value).await.unwrap().is_some()
    }

    /// Starts [`RACERS`] calls at the same instant, each with its number.
    pub(super) async fn race<T, F>(&self, call: impl Fn(Self, usize) -> F) -> Vec<T>
    where
        T: Send + 'static,
        F: Future<Output = T> + Send + 'static,
    {
        self.raced.store(true, Ordering::Relaxed);
        let line = Arc::new(Barrier::new(RACERS));
        let racers = (0..RACERS).map(|number| {
            let (line, call) = (Arc::clone(&line), call(self.clone(), number));
            tokio::spawn(async move {
                line.wait().await;
                call.await
            })
        });
        futures_util::future::try_join_all(racers).await.unwrap()
    }
}
