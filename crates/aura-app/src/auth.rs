use std::fmt;
use std::sync::{Arc, Once, OnceLock};

use aura_core::{Config, Result, TokenDigest, TokenHelper, Transport, User};
use aura_manager::UserManager;
use aura_transport::{CrossSitePolicy, TrustedProxies};
use serde::Serialize;

use crate::AuraAuthBuilder;
use crate::pipeline::Route;
use crate::request::{CredentialKind, ErrorEnvelope, Scope};
use crate::wire::answers::UserView;

/// Authentication for one app. Clones are cheap and share everything.
///
/// Each adapter's `AuraAuthExt` adds `init_app`, `router`, `raw_router` and the guards.
///
/// ```no_run
/// # async fn start() -> aura_app::Result<()> {
/// use aura_app::{AuraAuth, Config};
///
/// let auth = AuraAuth::new(Config::from_env()?).await?;
/// auth.create_tables().await?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct AuraAuth(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub(crate) manager: UserManager,
    pub(crate) token_helper: TokenHelper,
    pub(crate) transport: Box<dyn Transport>,
    pub(crate) cross_site: CrossSitePolicy,
    pub(crate) proxies: TrustedProxies,
    pub(crate) address_warning: Once,
    pub(crate) openapi: OnceLock<serde_json::Value>,
    pub(crate) routes: Vec<Arc<Route>>,
    pub(crate) envelope: Option<ErrorEnvelope>,
    pub(crate) credentials: Vec<Box<dyn CredentialKind>>,
    pub(crate) scopes: Vec<Scope>,
    #[cfg(feature = "plugins")]
    pub(crate) event_titles: Vec<(&'static str, &'static str)>,
    #[cfg(all(feature = "pages", feature = "plugins"))]
    pub(crate) sections: Vec<crate::pipeline::Section>,
    #[cfg(feature = "pages")]
    pub(crate) site: Option<aura_pages::Site>,
}

impl AuraAuth {
    /// Checks the settings and opens `database_url`.
    pub async fn new(config: Config) -> Result<Self> {
        Self::builder(config).build().await
    }

    /// Like [`new`](Self::new), with every setting from its `AURA_*` variable.
    pub async fn from_env() -> Result<Self> {
        Self::new(Config::from_env()?).await
    }

    /// For an app with parts of its own: a pool, extra fields, hooks, a mailer and so on.
    pub fn builder(config: Config) -> AuraAuthBuilder {
        AuraAuthBuilder::new(config)
    }

    /// Creates the tables or brings them up to date. Safe to call at every start, from any number
    /// of instances at once.
    pub async fn create_tables(&self) -> Result<()> {
        self.manager().backend().create_tables().await?;
        self.manager().start_plugins(true).await;
        Ok(())
    }

    /// The SQL that [`create_tables`](Self::create_tables) would run now. Empty when the database
    /// is up to date.
    pub async fn pending_migration(&self) -> Result<String> {
        Ok(self.manager().backend().pending_migration().await?)
    }

    /// Checks that a session can be looked up now. On SQL that means that the database answers in
    /// time, is the primary, and has the tables. It writes nothing, and checks that wait together
    /// share one query. Each adapter's `readiness` serves this.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`](aura_core::AuraError::Storage), with the cause.
    pub async fn check_ready(&self) -> Result<()> {
        self.manager().backend().resolve_session(&TokenDigest::from_bytes([0; 32])).await?;
        Ok(())
    }

    /// Every flow, for the app's own code to call.
    pub fn manager(&self) -> &UserManager {
        &self.0.manager
    }

    /// The settings.
    pub fn config(&self) -> &Config {
        self.manager().config()
    }

    /// Signs and checks JWTs with the app's secret and clock.
    pub fn token_helper(&self) -> &TokenHelper {
        &self.0.token_helper
    }

    /// A user as `GET me` shows them, public extra fields included.
    pub fn public_user<'a>(&'a self, user: &'a User) -> impl Serialize + 'a {
        UserView::new(user, self.manager().schema())
    }

    /// The OpenAPI 3.1 document of the routes that are switched on, as `GET openapi.json` serves
    /// it. It is there to merge into the app's own even when that route is off.
    pub fn openapi(&self) -> &serde_json::Value {
        self.0.openapi.get_or_init(|| crate::openapi::document(self))
    }

    /// Sends the mail that is still queued, for 30 seconds at most. Call it after the server has
    /// stopped.
    pub async fn shutdown(&self) {
        self.manager().shutdown().await;
    }
}

impl AsRef<UserManager> for AuraAuth {
    fn as_ref(&self) -> &UserManager {
        self.manager()
    }
}

impl fmt::Debug for AuraAuth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AuraAuth").finish_non_exhaustive()
    }
}
