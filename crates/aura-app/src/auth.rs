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

/// The entry point: an app's settings, storage and auth routes. Clones are cheap and share
/// everything.
///
/// Build one at startup. The `AuraAuthExt` trait of `aura-axum` or `aura-actix` then adds
/// `init_app`, `router`, `raw_router` and the guards.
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
    /// Checks the settings and connects to `database_url`.
    ///
    /// # Errors
    ///
    /// The same as [`AuraAuthBuilder::build`]: `AuraError::Config` for an invalid setting, and
    /// `AuraError::Storage` if the database cannot be used.
    pub async fn new(config: Config) -> Result<Self> {
        Self::builder(config).build().await
    }

    /// Like [`new`](Self::new), but reads every setting from its `AURA_*` environment variable.
    ///
    /// # Errors
    ///
    /// `AuraError::Config` if a variable has an invalid value, and any error of [`new`](Self::new).
    pub async fn from_env() -> Result<Self> {
        Self::new(Config::from_env()?).await
    }

    /// Starts a builder, for an app that brings its own pool, extra fields, hooks, mailer or
    /// plugins.
    pub fn builder(config: Config) -> AuraAuthBuilder {
        AuraAuthBuilder::new(config)
    }

    /// Creates the tables, or migrates them to the current schema. It is safe to call at every
    /// startup, from any number of instances at once.
    ///
    /// # Errors
    ///
    /// `AuraError::Storage` if the database is unavailable or the migration fails.
    pub async fn create_tables(&self) -> Result<()> {
        self.manager().backend().create_tables().await?;
        self.manager().start_plugins(true).await;
        Ok(())
    }

    /// The SQL that [`create_tables`](Self::create_tables) would run now. Empty when the database
    /// is up to date.
    ///
    /// # Errors
    ///
    /// `AuraError::Storage` if the database is unavailable or its tables cannot be migrated.
    pub async fn pending_migration(&self) -> Result<String> {
        Ok(self.manager().backend().pending_migration().await?)
    }

    /// A readiness check: tests that a session can be looked up now. On SQL that means that the
    /// database responds in time, is the primary, and has the tables. It writes nothing, and checks
    /// that wait at the same time share one query. Each adapter's `readiness` route calls this.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`](aura_core::AuraError::Storage), with the cause.
    pub async fn check_ready(&self) -> Result<()> {
        self.manager().backend().resolve_session(&TokenDigest::from_bytes([0; 32])).await?;
        Ok(())
    }

    /// The [`UserManager`], through which the app's own code runs any flow, such as sign-up,
    /// sign-in or a password reset.
    ///
    /// ```
    /// use aura_app::{AuraAuth, Email, Result};
    ///
    /// async fn is_registered(auth: &AuraAuth, email: &Email) -> Result<bool> {
    ///     Ok(auth.manager().find_user(email).await?.is_some())
    /// }
    /// ```
    pub fn manager(&self) -> &UserManager {
        &self.0.manager
    }

    /// The settings.
    pub fn config(&self) -> &Config {
        self.manager().config()
    }

    /// Signs and verifies JWTs with the app's secret and clock.
    pub fn token_helper(&self) -> &TokenHelper {
        &self.0.token_helper
    }

    /// A serialisable view of a user, as `GET me` returns it. It includes the public extra fields.
    pub fn public_user<'a>(&'a self, user: &'a User) -> impl Serialize + 'a {
        UserView::new(user, self.manager().schema())
    }

    /// The OpenAPI 3.1 document of the enabled routes, as `GET openapi.json` serves it. It is
    /// available even when that route is off, so that the app can merge it into its own document.
    pub fn openapi(&self) -> &serde_json::Value {
        self.0.openapi.get_or_init(|| crate::openapi::document(self))
    }

    /// Sends the mail that is still queued, and waits at most 30 seconds for that. Call it after
    /// the server has stopped, as part of a graceful shutdown.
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
