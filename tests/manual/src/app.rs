//! Starts a page's set-up on loopback, with a clock and a mailer that the replay controls.

use std::cell::OnceCell;
use std::fmt::Debug;
use std::net::SocketAddr;

use aura_axum::{AuraAuth, AuraAuthBuilder, AuraAuthExt, Config, Result};
use aura_testkit::{CapturingMailer, TestClock};
use aura_tests::Client;
use axum::Router;

/// What a set-up gets for a second parameter.
pub(crate) const CLIENT_SECRET: &str = "a-client-secret-for-tests-which-protects-nothing";

tokio::task_local! {
    /// A set-up returns only its router, so the rest is handed over here.
    static PARTS: (TestClock, CapturingMailer, OnceCell<AuraAuth>);
}

pub(crate) struct App {
    pub(crate) auth: AuraAuth,
    pub(crate) clock: TestClock,
    pub(crate) mailer: CapturingMailer,
    pub(crate) client: Client,
}

impl App {
    pub(crate) async fn start(set_up: impl Future<Output = Result<Router, impl Debug>>) -> Self {
        let (clock, mailer) = (TestClock::new(), CapturingMailer::new());
        let built = async { (set_up.await.unwrap(), PARTS.with(|parts| parts.2.get().cloned())) };
        let (router, auth) =
            PARTS.scope((clock.clone(), mailer.clone(), OnceCell::new()), built).await;
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let client = Client { port: listener.local_addr().unwrap().port() };
        let service = router.into_make_service_with_connect_info::<SocketAddr>();
        tokio::spawn(axum::serve(listener, service).into_future());
        Self { auth: auth.expect("a set-up calls the builder's `build`"), clock, mailer, client }
    }
}

/// Stands in for a set-up's `ConsoleMailer`.
pub(crate) fn mailer() -> CapturingMailer {
    PARTS.with(|parts| parts.1.clone())
}

/// Stands in for a set-up's `build`.
pub(crate) trait BuildForReplay {
    async fn build_for_replay(self) -> Result<AuraAuth>;
}

impl BuildForReplay for AuraAuthBuilder {
    async fn build_for_replay(self) -> Result<AuraAuth> {
        let auth = self.clock(PARTS.with(|parts| parts.0.clone())).build().await?;
        Ok(PARTS.with(|parts| parts.2.get_or_init(|| auth).clone()))
    }
}

/// For requests that follow no set-up: the default settings, and no routes but Aura's.
pub(crate) async fn default(config: Config) -> Result<Router> {
    let auth = AuraAuth::builder(config).build_for_replay().await?;
    auth.create_tables().await?;
    Ok(auth.init_app(Router::new()))
}
