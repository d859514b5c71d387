use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use aura_axum::{AuraAuth, AuraAuthBuilder, Config, Event, Hooks, SqlxBackend, User, async_trait};
use aura_testkit::{CapturedMail, CapturingMailer, TestClock};
use serde_json::{Value, json};
use tokio::sync::watch;

use crate::{Adapter, Client, Engine, Probe, Server, Tampered, TestDb};

/// Which adapter and database a test is running on.
#[derive(Clone, Copy)]
pub struct Env {
    pub adapter: Adapter,
    pub engine: Engine,
}

/// A running app with a capturing mailer, and everything a test needs to look inside it.
pub struct App {
    pub auth: AuraAuth,
    pub db: TestDb,
    pub clock: TestClock,
    pub probe: Probe,
    pub events: Events,
    mailer: CapturingMailer,
    server: Server,
}

impl Env {
    pub async fn app(self) -> App {
        self.with(|config| config).await
    }

    pub async fn with(self, settings: impl FnOnce(Config) -> Config) -> App {
        self.build(settings, |builder| builder).await
    }

    pub async fn build(
        self,
        settings: impl FnOnce(Config) -> Config,
        parts: impl FnOnce(AuraAuthBuilder) -> AuraAuthBuilder,
    ) -> App {
        self.reopen(TestDb::new(self.engine).await, settings, parts).await
    }

    /// Starts an app on the database at a URL.
    pub async fn at(self, url: String) -> App {
        self.reopen(TestDb::at(url), |config| config, |parts| parts).await
    }

    /// Starts an app on a database that may already be in use.
    pub async fn reopen(
        self,
        db: TestDb,
        settings: impl FnOnce(Config) -> Config,
        parts: impl FnOnce(AuraAuthBuilder) -> AuraAuthBuilder,
    ) -> App {
        let config = settings(db.config());
        let (clock, probe, mailer) = (TestClock::new(), Probe::default(), CapturingMailer::new());
        let events = Events::default();
        let backend = Tampered::new(SqlxBackend::connect(&config).await.unwrap(), probe.clone());
        let builder = AuraAuth::builder(config).backend(backend).clock(clock.clone());
        let auth =
            parts(builder.mailer(mailer.clone()).hooks(events.clone())).build().await.unwrap();
        auth.create_tables().await.unwrap();
        let server = Server::start(self.adapter, &auth, true);
        App { auth, db, clock, probe, events, mailer, server }
    }
}

impl Deref for App {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.server
    }
}

impl App {
    pub fn wait(&self, seconds: u64) {
        self.clock.advance(Duration::from_secs(seconds));
    }

    pub async fn mails(&self) -> Vec<CapturedMail> {
        self.mailer.take(&self.auth).await
    }

    /// The one mail that has been sent since the last look.
    pub async fn mail(&self) -> CapturedMail {
        let mut mails = self.mails().await;
        assert_eq!(mails.len(), 1, "{mails:?}");
        mails.remove(0)
    }

    /// Asks a route that takes only an address for its mail.
    pub async fn request_mail(&self, route: &str, email: &str) -> CapturedMail {
        self.mails().await;
        self.post(route, json!({"email": email})).await.expect(202);
        self.mail().await
    }

    pub async fn mailed_token(&self, route: &str, email: &str) -> String {
        self.request_mail(route, email).await.token().unwrap().to_owned()
    }

    /// Registers, follows the mailed link, and returns the session's token.
    pub async fn sign_up_verified(&self, email: &str) -> String {
        self.mails().await;
        let token = self.sign_up(email).await;
        self.spend("email/verify", self.mail().await.token().unwrap()).await.expect(200);
        token
    }

    pub async fn user(&self, email: &str) -> User {
        self.auth.manager().find_user(&email.parse().unwrap()).await.unwrap().unwrap()
    }
}

/// The audit log, as JSON.
#[derive(Clone, Default)]
pub struct Events(Arc<watch::Sender<Vec<Value>>>);

impl Events {
    /// The events since the last look.
    pub fn take(&self) -> Vec<Value> {
        self.0.send_replace(Vec::new())
    }

    pub fn names(&self) -> Vec<String> {
        self.take().iter().map(|event| event["event"].as_str().unwrap().to_owned()).collect()
    }

    pub async fn wait_for(&self, name: &str) -> Value {
        let find =
            |events: &Vec<Value>| events.iter().find(|event| event["event"] == name).cloned();
        let mut watching = self.0.subscribe();
        let seen =
            tokio::time::timeout(Duration::from_secs(30), watching.wait_for(|e| find(e).is_some()));
        find(&seen.await.expect("the event never came").unwrap()).unwrap()
    }
}

#[async_trait]
impl Hooks for Events {
    async fn on_event(&self, event: &Event) {
        self.0.send_modify(|events| events.push(json!(event)));
    }
}
