use std::any::Any;
use std::fmt;
use std::sync::Arc;

use aura_core::chrono::SubsecRound;
use aura_core::{
    AuraError, Backend, Client, Clock, Config, ConfigError, OAuthProvider, Passkeys, Passwords,
    Result, Schema, Secret, Strategy, StrategyContext, Timestamp, Totp, Translator,
};
use tracing::Instrument;

use crate::acting::Acting;
use crate::actor::Actor;
use crate::joint::Carried;
use crate::lease::Locks;
use crate::lifetime::Lifetime;
use crate::limits::HashShares;
use crate::mail::Outbox;
use crate::watch::Watchers;
use crate::{ImpersonationCheck, Lifecycle, LoginName, ManagerHooks, MemberRows, Tenants};

/// Signs users up and in, and manages their sessions and accounts. Clones are cheap and share the
/// same state.
///
/// Methods that take a [`UserId`](aura_core::UserId) act with the app's authority: they check no
/// session and no permission, so authorize the caller first. Methods that take an
/// [`Authenticated`](crate::Authenticated) act as that user, and change nothing in their account
/// once that session has ended.
///
/// ```
/// use aura_core::{Email, Name, Password, Result};
/// use aura_manager::{NewUser, SignInOptions, UserManager};
///
/// async fn onboard(manager: &UserManager, email: Email, password: Password) -> Result<()> {
///     let new = NewUser::new(Name::parse("Ada")?, email.clone()).verified();
///     let user = manager.create_user(new, Some(&password)).await?;
///
///     let signed_in = manager.login(&email, &password, SignInOptions::default()).await?;
///     manager.revoke_sessions(user.id, None).await?;
///     assert!(manager.resolve(&signed_in.token).await?.is_none());
///     Ok(())
/// }
/// ```
///
/// # Flows
///
/// - Sign-up: [`register`](Self::register), [`create_user`](Self::create_user)
/// - Sign-in (login): [`login`](Self::login), [`send_magic_link`](Self::send_magic_link),
///   [`send_email_code`](Self::send_email_code),
///   [`start_passkey_sign_in`](Self::start_passkey_sign_in), [`start_oauth`](Self::start_oauth)
/// - Sessions: [`resolve`](Self::resolve), [`logout`](Self::logout),
///   [`page_sessions`](Self::page_sessions), [`revoke_sessions`](Self::revoke_sessions),
///   [`reauthenticate`](Self::reauthenticate)
/// - Passwords: [`change_password`](Self::change_password),
///   [`send_password_reset`](Self::send_password_reset), [`set_password`](Self::set_password)
/// - Email addresses: [`send_email_verification`](Self::send_email_verification),
///   [`send_email_change`](Self::send_email_change)
/// - Two-factor authentication (2FA): [`enroll_totp`](Self::enroll_totp),
///   [`verify_two_factor`](Self::verify_two_factor), [`trust_browser`](Self::trust_browser)
/// - Administration: [`list_users`](Self::list_users), [`disable_user`](Self::disable_user),
///   [`delete_user`](Self::delete_user), [`recover_account`](Self::recover_account)
///
/// # Errors
///
/// Each method lists the errors that are particular to it. These are common, and are not repeated:
///
/// - [`AuraError::Storage`] if the backend fails.
/// - [`AuraError::Internal`] if a hook or other app code panics.
/// - [`AuraError::NotAuthenticated`] if a write is made [for a session](Self::for_session) that has
///   ended.
/// - [`AuraError::ImpersonationRestricted`] if credentials are changed for a session that is an
///   impersonation.
/// - The error with which a hook, a plugin or a [batch](Self::with_batch) refuses the change.
#[derive(Clone)]
pub struct UserManager {
    pub(crate) shared: Arc<Shared>,
    pub(crate) client: Client,
    pub(crate) acting: Option<Acting>,
    pub(crate) actor: Actor,
    pub(crate) label: Option<&'static str>,
    pub(crate) carried: Option<Carried>,
    /// How many hooks this call is inside.
    pub(crate) hook_depth: u8,
}

pub(crate) struct Shared {
    pub(crate) config: Config,
    pub(crate) secret: Secret,
    pub(crate) schema: Schema,
    pub(crate) backend: Box<dyn Backend>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) lifetime: Lifetime,
    pub(crate) passwords: Option<Arc<dyn Passwords>>,
    pub(crate) strategies: Vec<Arc<dyn Strategy>>,
    pub(crate) providers: Vec<Arc<dyn OAuthProvider>>,
    pub(crate) totp: Option<Arc<dyn Totp>>,
    pub(crate) passkeys: Option<Arc<dyn Passkeys>>,
    pub(crate) leases: Locks,
    pub(crate) hash_shares: HashShares,
    pub(crate) hooks: Vec<Arc<dyn ManagerHooks>>,
    pub(crate) login_name: Option<Arc<dyn LoginName>>,
    pub(crate) lifecycles: Vec<Arc<dyn Lifecycle>>,
    pub(crate) impersonation: Option<Arc<dyn ImpersonationCheck>>,
    pub(crate) tenants: Option<Arc<dyn Tenants>>,
    pub(crate) member_rows: Vec<MemberRows>,
    pub(crate) plugin_states: Vec<Arc<dyn Any + Send + Sync>>,
    pub(crate) watchers: Watchers,
    pub(crate) outbox: Option<Outbox>,
    pub(crate) translator: Option<Arc<dyn Translator>>,
}

impl UserManager {
    /// A manager that acts for no client and no session.
    pub(crate) fn on(shared: Arc<Shared>) -> Self {
        let (client, acting, actor, label, carried) = Default::default();
        Self { shared, client, acting, actor, label, carried, hook_depth: 0 }
    }

    /// Returns a manager that acts for one client. Its sessions and events record the client's IP
    /// address and user agent, and the rate limits per IP address apply to it.
    ///
    /// ```
    /// # use aura_core::Client;
    /// # use aura_manager::UserManager;
    /// fn for_request(manager: &UserManager, ip: std::net::IpAddr, agent: &str) -> UserManager {
    ///     manager.for_client(Client::new(Some(ip), Some(agent)))
    /// }
    /// ```
    #[must_use]
    pub fn for_client(&self, client: Client) -> Self {
        Self { client, ..self.clone() }
    }

    /// The settings.
    pub fn config(&self) -> &Config {
        &self.shared.config
    }

    /// The extra fields, and the tables of plugins.
    pub fn schema(&self) -> &Schema {
        &self.shared.schema
    }

    /// The storage. Writing to it directly bypasses hooks and events.
    pub fn backend(&self) -> &dyn Backend {
        &*self.shared.backend
    }

    /// The app's clock.
    pub fn clock(&self) -> &Arc<dyn Clock> {
        &self.shared.clock
    }

    /// Whether users can have passwords.
    pub fn has_passwords(&self) -> bool {
        self.shared.passwords.is_some()
    }

    /// Whether there is a mailer.
    pub fn has_mailer(&self) -> bool {
        self.shared.outbox.is_some()
    }

    /// The translator of pages and mails, with the `languages` feature.
    #[doc(hidden)]
    pub fn translator(&self) -> Option<&Arc<dyn Translator>> {
        self.shared.translator.as_ref()
    }

    /// The client that this manager acts for.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// The names of the app's own strategies.
    pub fn strategy_names(&self) -> impl Iterator<Item = &str> {
        self.shared.strategies.iter().map(|strategy| strategy.name())
    }

    /// The names of the OAuth providers.
    pub fn provider_names(&self) -> impl Iterator<Item = &str> {
        self.shared.providers.iter().map(|provider| provider.name())
    }

    /// The current time on the app's [`clock`](Self::clock). It is truncated to microseconds, the
    /// precision that backends store, so that a value in memory equals the one read back.
    pub fn now(&self) -> Timestamp {
        self.shared.clock.now().trunc_subsecs(6)
    }

    pub(crate) fn context(&self) -> StrategyContext<'_> {
        StrategyContext::new(self.backend(), self.now())
    }

    pub(crate) fn passwords(&self) -> Result<&dyn Passwords> {
        let off = || ConfigError::new("passwords", "are off; add the `password` feature").into();
        self.shared.passwords.as_deref().ok_or_else(off)
    }

    /// Runs `steps` in their own task, so that they finish even if the caller's future is dropped.
    ///
    /// Use it for a write together with the events and mail that must follow it. Otherwise an
    /// attacker could disconnect mid-request to keep a change out of the audit log and the user's
    /// inbox.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn freeze(manager: &UserManager, id: UserId) -> Result<()> {
    ///     let steps = |manager: UserManager| async move {
    ///         let user = manager.disable_user(id).await?;
    ///         tracing::info!(%user.id, "frozen after a chargeback");
    ///         Ok(())
    ///     };
    ///     manager.run_uncancellable(steps).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// The error that `steps` return, or [`AuraError::Internal`] if they panic or the runtime shuts
    /// down.
    pub async fn run_uncancellable<T, F>(&self, steps: impl FnOnce(Self) -> F) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let task = tokio::spawn(steps(self.clone()).in_current_span());
        task.await
            .map_err(|_| AuraError::Internal("the operation panicked or was stopped".into()))?
    }
}

impl AsRef<Self> for UserManager {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl fmt::Debug for UserManager {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UserManager").field("client", &self.client).finish_non_exhaustive()
    }
}
