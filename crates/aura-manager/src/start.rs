use std::any::Any;
use std::fmt;
use std::sync::Arc;

use aura_core::{
    Backend, Clock, Config, ConfigError, MailTemplates, Mailer, OAuthProvider, Passkeys, Passwords,
    Result, Schema, Strategy, SystemClock, Totp, Translator,
};

use crate::lifetime::Lifetime;
use crate::mail::Outbox;
use crate::manager::Shared;
use crate::{
    ImpersonationCheck, Lifecycle, LoginName, ManagerHooks, MemberRows, Tenants, UserManager,
};

/// Names reserved for a built-in sign-in method, kind of account or route.
const TAKEN_NAMES: [&str; 8] =
    ["password", "credential", "magic_link", "email_code", "totp", "passkey", "exchange", "link"];

/// What a [`UserManager`] works with, besides its settings and its backend.
#[derive(Default)]
#[non_exhaustive]
pub struct Parts {
    /// The app's extra fields.
    pub schema: Schema,
    /// The source of time. The system's, if none.
    pub clock: Option<Arc<dyn Clock>>,
    /// The password strategy.
    pub passwords: Option<Arc<dyn Passwords>>,
    /// The app's custom sign-in strategies.
    pub strategies: Vec<Arc<dyn Strategy>>,
    /// The OAuth providers.
    pub providers: Vec<Arc<dyn OAuthProvider>>,
    /// The TOTP strategy, which the `totp` setting needs.
    pub totp: Option<Arc<dyn Totp>>,
    /// The passkey strategy, which the `passkeys` setting needs.
    pub passkeys: Option<Arc<dyn Passkeys>>,
    /// The app's hooks, called in this order.
    pub hooks: Vec<Arc<dyn ManagerHooks>>,
    /// A sign-in identifier other than the email address, such as a username.
    pub login_name: Option<Arc<dyn LoginName>>,
    /// The plugins' hooks for their tables.
    pub lifecycles: Vec<Arc<dyn Lifecycle>>,
    /// Decides whether an impersonation may continue.
    pub impersonation: Option<Arc<dyn ImpersonationCheck>>,
    /// The groups that users are members of.
    pub tenants: Option<Arc<dyn Tenants>>,
    /// The plugins' rows that are deleted when a membership ends.
    pub member_rows: Vec<MemberRows>,
    /// The plugins' state, which they look up by type.
    pub plugin_states: Vec<Arc<dyn Any + Send + Sync>>,
    /// What delivers mail.
    pub mailer: Option<Arc<dyn Mailer>>,
    /// The app's own wording of mails.
    pub templates: Option<Arc<dyn MailTemplates>>,
    /// What translates pages and mails.
    pub translator: Option<Arc<dyn Translator>>,
}

impl fmt::Debug for Parts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parts").field("schema", &self.schema).finish_non_exhaustive()
    }
}

impl UserManager {
    /// Checks that the settings and parts fit together, and starts the sweeper. Mail and sweeping
    /// run on the Tokio runtime that this is called on.
    #[doc(hidden)]
    pub fn start(config: Config, mut backend: Box<dyn Backend>, parts: Parts) -> Result<Self> {
        config.validate()?;
        parts.schema.validate()?;
        check_mail(&config, &parts)?;
        check_strategies(&config, &parts)?;
        backend.use_schema(&parts.schema)?;
        if config.rate_limit && backend.rate_limits().is_none() {
            let problem =
                "is on, but the backend has no `RateLimitStore`; add one or turn this off";
            return Err(ConfigError::setting("rate_limit", problem).into());
        }
        let runtime = tokio::runtime::Handle::try_current()
            .map_err(|_| ConfigError::new("Aura", "must be started inside a Tokio runtime"))?;

        let shared = Shared {
            secret: config.required_secret()?.clone(),
            schema: parts.schema,
            backend,
            clock: parts.clock.unwrap_or_else(|| Arc::new(SystemClock)),
            lifetime: Lifetime::new(&config, parts.providers.iter().map(|p| p.name().to_owned())),
            passwords: parts.passwords,
            strategies: parts.strategies,
            providers: parts.providers,
            totp: parts.totp.filter(|_| config.totp),
            passkeys: parts.passkeys.filter(|_| config.passkeys),
            leases: Default::default(),
            hash_shares: Default::default(),
            hooks: parts.hooks,
            login_name: parts.login_name,
            lifecycles: parts.lifecycles,
            impersonation: parts.impersonation,
            tenants: parts.tenants,
            member_rows: parts.member_rows,
            plugin_states: parts.plugin_states,
            watchers: Default::default(),
            outbox: parts.mailer.map(|mailer| Outbox::new(mailer, parts.templates, runtime)),
            translator: parts.translator,
            config,
        };
        let manager = Self::on(Arc::new(shared));
        manager.start_sweeper();
        Ok(manager)
    }
}

fn check_mail(config: &Config, parts: &Parts) -> Result<(), ConfigError> {
    if parts.mailer.is_some() {
        let unset =
            || ConfigError::setting("base_url", "is not set, and mailed links are built from it");
        return config.base_url.as_ref().map(drop).ok_or_else(unset);
    }
    let needy = [
        ("require_verified_email", config.require_verified_email),
        ("magic_link", config.magic_link),
        ("email_code", config.email_code),
    ];
    match needy.iter().find(|(_, on)| *on) {
        Some((name, _)) => Err(ConfigError::setting(name, crate::mail::NEEDS_MAILER)),
        None => Ok(()),
    }
}

fn check_strategies(config: &Config, parts: &Parts) -> Result<(), ConfigError> {
    let missing = [
        ("totp", config.totp && parts.totp.is_none()),
        ("passkeys", config.passkeys && parts.passkeys.is_none()),
    ];
    if let Some((name, _)) = missing.iter().find(|(_, missing)| *missing) {
        return Err(ConfigError::setting(name, format!("is on, but the `{name}` feature is off")));
    }
    if !parts.providers.is_empty() && config.base_url.is_none() {
        return Err(ConfigError::setting("base_url", "is not set, and providers redirect to it"));
    }
    parts.providers.iter().try_for_each(|provider| provider.check_setup())?;
    let mut taken = TAKEN_NAMES.to_vec();
    let providers = parts.providers.iter().map(|provider| provider.name());
    for name in parts.strategies.iter().map(|strategy| strategy.name()).chain(providers) {
        let allowed = |b: u8| b.is_ascii_lowercase() || b.is_ascii_digit() || b"_-".contains(&b);
        if !(1..=64).contains(&name.len()) || !name.bytes().all(allowed) || taken.contains(&name) {
            let problem = "needs a name of its own, of 1 to 64 lower-case letters, digits, _ or -";
            return Err(ConfigError::new(format!("strategy `{name}`"), problem));
        }
        taken.push(name);
    }
    Ok(())
}
