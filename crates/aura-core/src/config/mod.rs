mod hardened;
mod setting;
mod validate;

use std::ffi::OsString;

use setting::FromEnv;
pub use setting::{IntoSetting, PasswordScheme, SameSite};
pub(crate) use validate::check_secret;

use crate::Secret;

/// Declares each setting once: its field, default, setter and environment variable.
macro_rules! settings {
    ($($(#[$doc:meta])* $name:ident: $type:ty = $default:expr;)*) => {
        /// Aura's settings. Each has a field, a chainable setter of the same name, and an
        /// environment variable `AURA_<NAME>`. They are validated at startup.
        ///
        /// ```
        /// use aura_core::Config;
        ///
        /// let config = Config::new("sqlite://app.db", "at least 32 characters, kept out of git")
        ///     .cookie_transport(true)
        ///     .session_lifetime_seconds(3600)
        ///     .with_env()?;
        /// # Ok::<(), aura_core::ConfigError>(())
        /// ```
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        pub struct Config {
            $($(#[$doc])* pub $name: $type,)*
            /// Whether `with_env` was called, so that plugins' variables are read too.
            reads_env: bool,
        }

        impl Default for Config {
            fn default() -> Self {
                Self { $($name: $default,)* reads_env: false }
            }
        }

        impl Config {
            /// The name of every setting.
            #[doc(hidden)]
            pub const NAMES: &[&str] = &[$(stringify!($name)),*];

            $(
                $(#[$doc])*
                #[must_use]
                pub fn $name(mut self, value: impl IntoSetting<$type>) -> Self {
                    self.$name = value.into_setting();
                    self
                }
            )*

            /// Like [`with_env`](Self::with_env), with variables from any source. It reads no
            /// plugin's variables; set those with the plugin's own methods.
            ///
            /// # Errors
            ///
            /// [`ConfigError`] if a variable is not valid UTF-8 or cannot be parsed as its
            /// setting's type.
            pub fn with_vars(
                self,
                lookup: impl Fn(&str) -> Option<OsString>,
            ) -> Result<Self, ConfigError> {
                let mut hardened = None;
                read(&mut hardened, "hardened", &lookup)?;
                let config = self.read_settings(&lookup)?;
                // The preset depends on other settings, so it is applied after them. The variables
                // are then read again so that they override it.
                if hardened == Some(true) { config.hardened().read_settings(&lookup) } else { Ok(config) }
            }

            fn read_settings(
                mut self,
                lookup: impl Fn(&str) -> Option<OsString>,
            ) -> Result<Self, ConfigError> {
                $(read(&mut self.$name, stringify!($name), &lookup)?;)*
                Ok(self)
            }
        }
    };
}

settings! {
    /// The database to open, unless the builder is given a pool or a backend.
    database_url: Option<Secret> = None;
    /// The key for hashing short codes and rate-limit keys, signing JWTs, and encrypting TOTP seeds
    /// and provider tokens. Required; at least 32 characters. Changing it signs nobody out.
    secret: Option<Secret> = None;
    /// Earlier values of `secret`, for key rotation. They still decrypt what they encrypted.
    previous_secrets: Vec<Secret> = Vec::new();
    /// Where `router` puts the routes.
    route_prefix: String = "/auth".into();
    /// Serves `GET openapi.json`.
    openapi: bool = true;
    /// The app's public URL. Mailed links are built from it alone, and its origin is trusted.
    base_url: Option<String> = None;
    /// What mails, pages and authenticators call the app.
    app_name: String = "Aura".into();

    /// How long a session lasts.
    session_lifetime_seconds: u64 = 604_800;
    /// Ends a session that goes unused for this long.
    session_idle_seconds: Option<u64> = None;
    /// Turns on sliding renewal: use extends a session, up to this long after sign-in.
    session_max_lifetime_seconds: Option<u64> = None;
    /// The minimum time between two renewals of a session. It is capped at half the idle timeout or
    /// lifetime.
    session_renew_interval_seconds: u64 = 300;
    /// A sign-in beyond this many live sessions ends the user's oldest.
    max_sessions_per_user: Option<u32> = None;
    /// Ends a session from an OAuth sign-in after this long, so that the provider authenticates the
    /// user again.
    provider_session_lifetime_seconds: Option<u64> = None;
    /// Requires a fresh session (a sign-in in the last ten minutes) to revoke one's other sessions.
    fresh_to_revoke_sessions: bool = false;
    /// How often `until_session_ends` polls the database, and so how soon it notices that another
    /// instance revoked the session.
    session_watch_seconds: u64 = 5;

    /// Carries the token in a cookie.
    cookie_transport: bool = false;
    /// Reads the token from `Authorization: Bearer`. Unset, it is on unless `cookie_transport` is.
    bearer_transport: Option<bool> = None;
    /// Whether a sign-in's response body contains the token. Turning it off needs the cookie or a
    /// custom transport.
    token_in_body: bool = true;
    /// The cookie's name.
    cookie_name: String = "aura_token".into();
    /// The cookie's `Secure` flag.
    cookie_secure: bool = true;
    /// The cookie's `HttpOnly` flag.
    cookie_httponly: bool = true;
    /// The cookie's `SameSite` attribute.
    cookie_samesite: SameSite = SameSite::Lax;
    /// The cookie's `Domain` attribute. Unset, only the app's own host gets the cookie.
    cookie_domain: Option<String> = None;
    /// The cookie's `Path` attribute.
    cookie_path: String = "/".into();
    /// Other origins that the CSRF check lets send state-changing requests with the cookie, such as
    /// `https://app.example.com`. They may use passkeys too. An Android app's
    /// `android:apk-key-hash:…` counts for passkeys only.
    trusted_origins: Vec<String> = Vec::new();
    /// The IP addresses or CIDR ranges of the reverse proxies whose `forwarded_header` is trusted.
    trusted_proxies: Vec<String> = Vec::new();
    /// The header in which trusted proxies send the client's IP address.
    forwarded_header: String = "x-forwarded-for".into();
    /// How long a client may take to send a request's body.
    body_timeout_seconds: u64 = 10;

    /// The minimum length of a new password, in characters.
    password_min_length: u32 = 8;
    /// How new passwords are hashed. Other hashes are replaced at sign-in.
    password_scheme: PasswordScheme = PasswordScheme::Bcrypt;
    /// bcrypt's cost, from 4 to 16. Each step doubles the work.
    bcrypt_cost: u32 = 12;
    /// Argon2id's memory per hash, in KiB.
    argon2_memory_kib: u32 = 19_456;
    /// Argon2id's passes over that memory.
    argon2_iterations: u32 = 2;
    /// The secret key of imported Argon2 hashes. New hashes do not use it. Needs the
    /// `legacy-hashes` feature.
    legacy_pepper: Option<Secret> = None;
    /// The threads that hash passwords. Unset, half the cores, from 1 to 8.
    hashing_threads: Option<u32> = None;
    /// How many hashes may wait for a thread. Further requests get a 503.
    hashing_queue: u32 = 64;
    /// Refuses a new password that is known from a data breach. Needs the `breach-check` feature.
    breach_check: bool = false;
    /// The Pwned Passwords range service. The first five digits of a password's SHA-1 are appended.
    breach_check_url: String = "https://api.pwnedpasswords.com/range/".into();
    /// How long that service may take.
    breach_check_timeout_seconds: u64 = 3;
    /// When that service fails, refuses the password with a 503. Otherwise it is accepted.
    breach_check_required: bool = false;

    /// Refuses sign-in until the email address is verified. Sign-up then hides whether an email
    /// address is taken, which prevents account enumeration.
    require_verified_email: bool = false;
    /// How long an email verification link is valid.
    verify_token_lifetime_seconds: u64 = 86_400;
    /// How long a password reset link is valid.
    reset_token_lifetime_seconds: u64 = 3600;
    /// How long the link that undoes a change of email address is valid.
    undo_token_lifetime_seconds: u64 = 604_800;
    /// Allows sign-in by a mailed link.
    magic_link: bool = false;
    /// Allows sign-in by a mailed six-digit code.
    email_code: bool = false;
    /// Lets a magic link or an email code create a user.
    passwordless_sign_up: bool = false;
    /// The page under `base_url` that an email verification link opens. Unset, the
    /// ready-made one if `pages` is on, and otherwise `/verify-email`.
    verify_email_path: Option<String> = None;
    /// The page under `base_url` that a link to reset a password opens. Unset, the
    /// ready-made one if `pages` is on, and otherwise `/reset-password`.
    reset_password_path: Option<String> = None;
    /// The page under `base_url` that a magic link opens. Unset, the
    /// ready-made one if `pages` is on, and otherwise `/magic-link`.
    magic_link_path: Option<String> = None;
    /// The page under `base_url` that a link to undo a change of email address opens. Unset, the
    /// ready-made one if `pages` is on, and otherwise that of `verify_email_path`.
    undo_email_change_path: Option<String> = None;
    /// The SMTP server to send through. Needs the `smtp` feature and `mail_from`.
    smtp_url: Option<Secret> = None;
    /// The sender of mail over SMTP: an email address, or `Name <address>`.
    mail_from: Option<String> = None;
    /// The host name with which the mailer greets the SMTP server. Unset, the host of `base_url`,
    /// or the domain of `mail_from` if that host is a local one.
    smtp_helo_name: Option<String> = None;
    /// How many mails may be queued or being sent at once.
    mail_queue: u32 = 1024;
    /// The wait before a failed mail's first retry. The two further waits are 4 and 16 times this.
    mail_retry_seconds: u64 = 5;

    /// The exact URLs to which a provider's sign-in may return a one-time code, for clients that
    /// hold their own token.
    oauth_return_urls: Vec<String> = Vec::new();
    /// Lets users turn on TOTP as a second factor. Needs the `totp` feature.
    totp: bool = false;
    /// Also accepts the TOTP codes of the 30 seconds before and after now.
    totp_drift: bool = true;
    /// The characters in a new recovery code, from 16 to 32. Each has five random bits.
    recovery_code_length: u32 = 16;
    /// Lets users skip the second factor in a browser that they trust, for this long: 90 days at
    /// most. Needs `totp` and `cookie_transport`.
    trusted_browser_lifetime_seconds: Option<u64> = None;
    /// Lets users register passkeys and sign in with them. Needs the `passkeys` feature and
    /// `base_url`.
    passkeys: bool = false;
    /// Makes a passkey protect sensitive account changes as TOTP does. A user who loses their only
    /// passkey then needs the app's help.
    passkeys_guard_changes: bool = false;
    /// The WebAuthn relying party id: the host of `base_url`, which is the default, or a parent
    /// domain of it. Changing it invalidates every existing passkey.
    passkey_domain: Option<String> = None;
    /// The origins of other sites that may embed the app's pages in an iframe and use passkeys
    /// there, in addition to `trusted_origins`.
    passkey_top_origins: Vec<String> = Vec::new();

    /// Serves the ready-made pages under `<route_prefix>/ui/`. Needs the `pages` feature,
    /// `base_url` and `cookie_transport`.
    pages: bool = false;
    /// The colour of the main buttons of pages and mails.
    accent_color: String = "#1d4ed8".into();
    /// The logo of pages and mails: a path of this app, or a `data:` image.
    logo_url: Option<String> = None;
    /// The languages of pages and mails, of which the first is the fallback. Empty, all that there
    /// are, with English first. Needs the `languages` or `pages` feature.
    languages: Vec<String> = Vec::new();

    /// Turns on the rate limits against brute force, credential stuffing, mass sign-ups and mail
    /// flooding.
    rate_limit: bool = true;
    /// Failed attempts allowed per account: passwords per 15 minutes, and codes per hour.
    rate_limit_per_account: u32 = 10;
    /// Failed attempts allowed per IP address in 15 minutes, and mail requests per hour.
    rate_limit_per_address: u32 = 50;
    /// Sign-ups from one IP address per hour.
    rate_limit_sign_ups: u32 = 20;
    /// Requested mails of one kind to one recipient per hour.
    rate_limit_mails: u32 = 5;
    /// A signed-in user's changes to how they sign in, per day. Removals are not counted.
    rate_limit_changes: u32 = 30;

    /// A prefix for the name of every SQL table.
    table_prefix: String = String::new();
    /// The SQL table of users.
    user_table: String = "users".into();
    /// The SQL table of accounts.
    account_table: String = "accounts".into();
    /// The SQL table of sessions.
    session_table: String = "sessions".into();
    /// The SQL table of verifications.
    verification_table: String = "verifications".into();
    /// The PostgreSQL schema of the tables. Unset, the one that `database_url` names, or else the
    /// first on the search path.
    database_schema: Option<String> = None;
    /// The size of the pool opened from `database_url`.
    database_max_connections: u32 = 10;
    /// How long one SQL operation may take, waiting for a connection included, before it is a 503.
    database_timeout_seconds: u64 = 4;
    /// How long a migration may wait for another instance's, or for a table that is locked.
    migration_lock_timeout_seconds: u64 = 15;
    /// How long one statement of a migration may run, such as the build of an index.
    migration_timeout_seconds: u64 = 600;
    /// How often expired rows are deleted; 0 for never.
    sweep_interval_seconds: u64 = 3600;
}

impl Config {
    /// The defaults, with a database and a secret.
    pub fn new(
        database_url: impl IntoSetting<Option<Secret>>,
        secret: impl IntoSetting<Option<Secret>>,
    ) -> Self {
        Self::default().database_url(database_url).secret(secret)
    }

    /// The defaults, overridden by the `AURA_*` environment variables.
    ///
    /// # Errors
    ///
    /// [`ConfigError`] if a variable is not valid UTF-8 or cannot be parsed as its setting's type.
    /// Ranges are checked later, by [`validate`](Self::validate).
    pub fn from_env() -> Result<Self, ConfigError> {
        Self::default().with_env()
    }

    /// Overrides each setting whose `AURA_<NAME>` variable is set. Lists are separated by commas,
    /// and an empty value unsets an optional setting. `AURA_HARDENED=true` applies
    /// [`hardened`](Self::hardened).
    ///
    /// # Errors
    ///
    /// [`ConfigError`] if a variable is not valid UTF-8 or cannot be parsed as its setting's type.
    /// Ranges are checked later, by [`validate`](Self::validate).
    pub fn with_env(self) -> Result<Self, ConfigError> {
        Self { reads_env: true, ..self }.with_vars(|name| std::env::var_os(name))
    }

    /// The value of a plugin's variable, if these settings came from the environment.
    #[doc(hidden)]
    pub fn plugin_variable(&self, setting: &str) -> Option<OsString> {
        std::env::var_os(variable(setting)).filter(|_| self.reads_env)
    }
}

fn read<T: FromEnv>(
    setting: &mut T,
    name: &str,
    lookup: impl Fn(&str) -> Option<OsString>,
) -> Result<(), ConfigError> {
    if let Some(value) = lookup(&variable(name)) {
        let text = value.to_str().ok_or("is not valid UTF-8");
        *setting = text.and_then(T::from_env).map_err(|why| ConfigError::setting(name, why))?;
    }
    Ok(())
}

fn variable(name: &str) -> String {
    format!("AURA_{}", name.to_ascii_uppercase())
}

/// A mistake in how the app is set up. It names what is wrong and never repeats a secret.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{subject} {problem}")]
pub struct ConfigError {
    subject: String,
    problem: String,
}

/// Prints the same message as `Display`, because `main` uses `Debug` for the error it returns.
impl std::fmt::Debug for ConfigError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

impl ConfigError {
    /// An error that reads as `subject` followed by `problem`.
    pub fn new(subject: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { subject: subject.into(), problem: problem.into() }
    }

    /// An error that names a setting and its variable.
    pub fn setting(name: &str, problem: impl Into<String>) -> Self {
        Self::new(format!("`{name}` ({})", variable(name)), problem)
    }

    /// What is wrong, without the subject.
    #[doc(hidden)]
    pub fn problem(&self) -> &str {
        &self.problem
    }
}
