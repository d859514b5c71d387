use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Once};

use aura_core::{
    Backend, Clock, Config, ConfigError, Field, FieldType, Hooks, MailTemplates, Mailer, Model,
    OAuthProvider, Result, Strategy, TokenHelper, Transport,
};
use aura_manager::{ManagerHooks, Parts, PlainHooks, UserManager};
use aura_transport::{
    BearerOrCookie, BearerTransport, CookieTransport, CrossSitePolicy, TrustedProxies,
};

use crate::AuraAuth;
use crate::auth::Inner;
use crate::pipeline::Access;
#[cfg(feature = "plugins")]
use crate::plugin::{Plugin, Plugins};
use crate::request::ErrorEnvelope;
use crate::storage::Storage;

/// Builds an [`AuraAuth`] with the app's own pool, extra fields, hooks, mailer or plugins. Start
/// with [`AuraAuth::builder`].
///
/// ```no_run
/// # async fn start() -> aura_app::Result<()> {
/// use aura_app::{AuraAuth, Config, ConsoleMailer, Field, User};
///
/// const ROLE: Field<User, String> = Field::new("role", || "member".to_owned());
///
/// let config = Config::from_env()?.base_url("http://localhost:3000");
/// let auth = AuraAuth::builder(config).field(ROLE).mailer(ConsoleMailer).build().await?;
/// auth.create_tables().await?;
/// # Ok(()) }
/// ```
#[must_use]
pub struct AuraAuthBuilder {
    config: Config,
    parts: Parts,
    storage: Storage,
    transport: Option<Box<dyn Transport>>,
    envelope: Option<ErrorEnvelope>,
    development_secret_file: Option<PathBuf>,
    #[cfg(feature = "plugins")]
    plugins: Vec<Box<dyn Plugin>>,
    #[cfg(feature = "languages")]
    languages: aura_languages::Languages,
    #[cfg(feature = "pages")]
    theme: aura_pages::Theme,
    #[cfg(feature = "password")]
    password_checks: Vec<Arc<dyn aura_core::PasswordCheck>>,
}

impl AuraAuthBuilder {
    pub(crate) fn new(config: Config) -> Self {
        Self {
            config,
            parts: Parts::default(),
            storage: Storage::Url,
            transport: None,
            envelope: None,
            development_secret_file: None,
            #[cfg(feature = "plugins")]
            plugins: Vec::new(),
            #[cfg(feature = "languages")]
            languages: aura_languages::Languages::default(),
            #[cfg(feature = "pages")]
            theme: aura_pages::Theme::default(),
            #[cfg(feature = "password")]
            password_checks: Vec::new(),
        }
    }

    /// Uses the app's own sqlx pool in place of `database_url`.
    #[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
    pub fn pool(self, pool: impl Into<aura_backend_sqlx::Database>) -> Self {
        Self { storage: Storage::Pool(pool.into()), ..self }
    }

    /// Uses a custom storage backend instead of `database_url`.
    pub fn backend(self, backend: impl Backend) -> Self {
        Self { storage: Storage::Custom(Box::new(backend)), ..self }
    }

    /// Uses a custom transport for the session token, instead of the Bearer header and the cookie.
    pub fn transport(self, transport: impl Transport) -> Self {
        Self { transport: Some(Box::new(transport)), ..self }
    }

    /// Adds a column to the user, account, session or verification table.
    pub fn field<M: Model, T: FieldType>(mut self, field: Field<M, T>) -> Self {
        self.parts.schema = self.parts.schema.with(field);
        self
    }

    /// Adds a custom sign-in method, served at `POST login/<name>`.
    pub fn strategy(mut self, strategy: impl Strategy) -> Self {
        self.parts.strategies.push(Arc::new(strategy));
        self
    }

    /// Adds an OAuth or OpenID Connect provider, served at `GET oauth/<name>`. Needs `base_url`.
    pub fn provider(mut self, provider: impl OAuthProvider) -> Self {
        self.parts.providers.push(Arc::new(provider));
        self
    }

    /// Adds hooks. Several run in the order they were added.
    pub fn hooks(self, hooks: impl Hooks) -> Self {
        self.manager_hooks(PlainHooks(hooks))
    }

    /// Like [`hooks`](Self::hooks), for hooks that need to call the [`UserManager`].
    pub fn manager_hooks(mut self, hooks: impl ManagerHooks) -> Self {
        self.parts.hooks.push(Arc::new(hooks));
        self
    }

    /// Adds a plugin. Plugins' hooks run, and their sections appear on the account page, in the
    /// order in which the plugins were added.
    #[cfg(feature = "plugins")]
    pub fn plugin(mut self, plugin: impl Plugin) -> Self {
        self.plugins.push(Box::new(plugin));
        self
    }

    /// Gives JSON error responses the app's own format.
    pub fn error_envelope(self, envelope: ErrorEnvelope) -> Self {
        Self { envelope: Some(envelope), ..self }
    }

    /// Adds a rule for new passwords.
    #[cfg(feature = "password")]
    pub fn password_check(mut self, check: impl aura_core::PasswordCheck) -> Self {
        self.password_checks.push(Arc::new(check));
        self
    }

    /// Sends mail through this mailer instead of `smtp_url`. Needs `base_url`.
    pub fn mailer(mut self, mailer: impl Mailer) -> Self {
        self.parts.mailer = Some(Arc::new(mailer));
        self
    }

    /// Replaces the wording of some or all mails.
    pub fn mail_templates(mut self, templates: impl MailTemplates) -> Self {
        self.parts.templates = Some(Arc::new(templates));
        self
    }

    /// Adds languages, overrides translations, or sets how the language of pages and mails is
    /// chosen.
    #[cfg(feature = "languages")]
    pub fn languages(self, languages: aura_languages::Languages) -> Self {
        Self { languages, ..self }
    }

    /// Replaces text, templates or styles of the ready-made pages.
    #[cfg(feature = "pages")]
    pub fn theme(self, theme: aura_pages::Theme) -> Self {
        Self { theme, ..self }
    }

    /// Replaces the system clock, so that a test can move time.
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.parts.clock = Some(Arc::new(clock));
        self
    }

    /// Lets the app run on a developer's machine with no set-up. While the host of `base_url` is
    /// `localhost` or a loopback IP address:
    ///
    /// - with no `secret`, one is generated and kept in `secret_file`;
    /// - with no mailer and no `smtp_url`, mail is printed to the terminal;
    /// - over plain HTTP, the cookie is not `Secure`.
    ///
    /// With any other `base_url`, with none, or with `trusted_proxies` set, this does nothing. Default
    /// to localhost in debug builds only, as below, so that a release build cannot start this way
    /// by mistake. Keep the file out of source control.
    ///
    /// ```no_run
    /// # async fn start() -> aura_app::Result<()> {
    /// use aura_app::{AuraAuth, Config};
    ///
    /// let config = Config::default()
    ///     .database_url("sqlite://app.db")
    ///     .base_url(cfg!(debug_assertions).then(|| "http://localhost:3000".to_owned()))
    ///     .with_env()?;
    /// let auth = AuraAuth::builder(config).local_development("aura.secret").build().await?;
    /// # Ok(()) }
    /// ```
    pub fn local_development(self, secret_file: impl Into<PathBuf>) -> Self {
        Self { development_secret_file: Some(secret_file.into()), ..self }
    }

    /// Checks the settings and plugins, and connects to the database. It creates no tables: call
    /// [`AuraAuth::create_tables`] for that.
    ///
    /// # Errors
    ///
    /// - `AuraError::Config` if a setting is missing or invalid or needs a Cargo feature that is
    ///   off, if a plugin, template or translation is invalid, or if the secret file of
    ///   [`local_development`](Self::local_development) cannot be used. The message names the
    ///   culprit.
    /// - `AuraError::Storage` if the database cannot be used.
    pub async fn build(self) -> Result<AuraAuth> {
        let Self { mut config, mut parts, .. } = self;
        if let Some(secret_file) = &self.development_secret_file {
            crate::local_development::apply(&mut config, &mut parts, secret_file)?;
        }
        config.validate()?;
        let transport = self.transport.map_or_else(|| built_in_transport(&config), Ok)?;
        let (cross_site, proxies) = (CrossSitePolicy::new(&config)?, TrustedProxies::new(&config)?);
        if parts.mailer.is_none() && config.smtp_url.is_some() {
            parts.mailer = Some(smtp_mailer(&config)?);
        }
        #[cfg(feature = "password")]
        {
            use aura_strategy_password::PasswordStrategy;
            let checks = self.password_checks.into_iter();
            let strategy =
                checks.fold(PasswordStrategy::new(&config)?, PasswordStrategy::with_check);
            parts.passwords = Some(Arc::new(strategy));
        }

        #[cfg(feature = "totp")]
        if config.totp {
            parts.totp = Some(Arc::new(aura_strategy_totp::TotpStrategy::new(&config)));
        }
        #[cfg(feature = "passkeys")]
        if config.passkeys {
            parts.passkeys = Some(Arc::new(aura_strategy_passkey::PasskeyStrategy::new(&config)?));
        }

        #[cfg(feature = "plugins")]
        let mut plugins = Plugins::build(&self.plugins, &config, &mut parts)?;
        #[cfg(feature = "plugins")]
        let config = plugins.adjust(config);
        #[cfg(feature = "languages")]
        let translator = {
            #[cfg(feature = "plugins")]
            let messages = &plugins.messages;
            #[cfg(not(feature = "plugins"))]
            let messages = &[];
            #[cfg(feature = "pages")]
            let only = self.theme.language();
            #[cfg(not(feature = "pages"))]
            let only = None;
            crate::translator::translator(&config, messages, self.languages, only)?
        };
        #[cfg(feature = "pages")]
        let site = {
            #[cfg(feature = "plugins")]
            let added = plugins.page_additions();
            #[cfg(not(feature = "plugins"))]
            let added = aura_pages::Additions::default();
            let site =
                || aura_pages::Site::new(&config, &self.theme, added, Arc::clone(&translator));
            config.pages.then(site).transpose()?
        };
        #[cfg(feature = "languages")]
        parts.translator.replace(translator);
        if !config.languages.is_empty() && !cfg!(feature = "languages") {
            let problem = "is set, but the `languages` feature is off";
            return Err(ConfigError::setting("languages", problem).into());
        }
        if config.pages && !cfg!(feature = "pages") {
            return Err(
                ConfigError::setting("pages", "is on, but the `pages` feature is off").into()
            );
        }

        #[cfg(feature = "metrics")]
        parts.hooks.push(Arc::new(PlainHooks(crate::metrics::CountEvents)));

        let token_helper = TokenHelper::new(config.required_secret()?.clone())?;
        let backend = self.storage.open(&config).await?;
        #[cfg(feature = "plugins")]
        plugins.check_backend(&*backend)?;
        let manager = UserManager::start(config, backend, parts)?;
        let routes = crate::routes::routes(&manager);
        #[cfg(feature = "plugins")]
        let routes = plugins.add_routes(routes, &manager.config().route_prefix)?;
        #[cfg(feature = "plugins")]
        let (credentials, scopes) = (plugins.credentials, plugins.scopes);
        #[cfg(not(feature = "plugins"))]
        let (credentials, scopes) = Default::default();
        let token_helper = token_helper.with_clock(Arc::clone(manager.clock()));
        let address_warning = Once::new();
        let auth = AuraAuth(Arc::new(Inner {
            manager,
            token_helper,
            transport,
            cross_site,
            proxies,
            address_warning,
            openapi: Default::default(),
            routes: routes.into_iter().map(Arc::new).collect(),
            envelope: self.envelope,
            credentials,
            scopes,
            #[cfg(feature = "plugins")]
            event_titles: plugins.event_titles,
            #[cfg(all(feature = "pages", feature = "plugins"))]
            sections: plugins.sections,
            #[cfg(feature = "pages")]
            site,
        }));
        for route in &auth.0.routes {
            if let Access::Guarded(requirement, _) = &route.access {
                requirement.check_setup(&auth)?;
            }
        }
        auth.manager().start_plugins(false).await;
        Ok(auth)
    }
}

impl fmt::Debug for AuraAuthBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AuraAuthBuilder").field("config", &self.config).finish_non_exhaustive()
    }
}

fn built_in_transport(config: &Config) -> Result<Box<dyn Transport>, ConfigError> {
    let bearer = config.bearer_transport.unwrap_or(!config.cookie_transport);
    if bearer && !config.token_in_body {
        return Err(ConfigError::setting(
            "token_in_body",
            "is off, so a Bearer client could never learn its token",
        ));
    }
    Ok(match (bearer, config.cookie_transport) {
        (true, false) => Box::new(BearerTransport),
        (false, true) => Box::new(CookieTransport::new(config)),
        (true, true) => Box::new(BearerOrCookie::new(config)),
        (false, false) => {
            return Err(ConfigError::setting(
                "bearer_transport",
                "is off, and so is `cookie_transport`",
            ));
        }
    })
}

#[cfg(feature = "smtp")]
fn smtp_mailer(config: &Config) -> Result<Arc<dyn Mailer>, ConfigError> {
    Ok(Arc::new(aura_mailer_smtp::SmtpMailer::new(config)?))
}

#[cfg(not(feature = "smtp"))]
fn smtp_mailer(_: &Config) -> Result<Arc<dyn Mailer>, ConfigError> {
    Err(ConfigError::setting("smtp_url", "is set, but the `smtp` feature is off"))
}
