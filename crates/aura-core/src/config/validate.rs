use std::ops::RangeInclusive;

use url::Url;

use crate::identifier::{identifier_rule, is_identifier};
use crate::origin::{android_origin, is_android, web_origin};
use crate::{Config, ConfigError, SameSite, Secret};

pub(super) const MIN_SECRET_CHARS: usize = 32;
const MAX_TABLE_NAME: usize = 30;
const CENTURY: u64 = 100 * 366 * 86_400;
const MANY: u64 = 1_000_000_000;

type Checked = Result<(), ConfigError>;

impl Config {
    /// Checks each setting and how they combine. The builder calls this at startup.
    ///
    /// # Errors
    ///
    /// A [`ConfigError`] naming the first setting that is missing, out of range, malformed or in
    /// conflict with another.
    pub fn validate(&self) -> Checked {
        self.required_secret()?;
        self.check_numbers()?;
        self.check_urls()?;
        self.check_cookie()?;
        self.check_tables()?;
        let may_trust =
            self.trusted_browser_lifetime_seconds.is_none() || self.totp && self.cookie_transport;
        ensure(
            may_trust,
            "trusted_browser_lifetime_seconds",
            "needs `totp` and `cookie_transport`",
        )?;
        let passwordless = self.magic_link || self.email_code;
        let rule = "needs `magic_link` or `email_code`";
        ensure(passwordless || !self.passwordless_sign_up, "passwordless_sign_up", rule)
    }

    /// The secret, or an error when it is missing or short.
    #[doc(hidden)]
    pub fn required_secret(&self) -> Result<&Secret, ConfigError> {
        let secret = self.secret.as_ref().ok_or_else(|| {
            ConfigError::setting(
                "secret",
                "is not set; `aura secret` or `openssl rand -base64 32` makes one",
            )
        })?;
        check_secret(secret).map(|()| secret)
    }

    fn check_numbers(&self) -> Checked {
        macro_rules! ranges {
            ($($name:ident: $range:expr,)*) => {
                $(within(stringify!($name), self.$name, $range)?;)*
            };
        }
        ranges! {
            session_lifetime_seconds: 1..=CENTURY,
            session_idle_seconds: 1..=CENTURY,
            session_max_lifetime_seconds: 1..=CENTURY,
            session_renew_interval_seconds: 1..=CENTURY,
            max_sessions_per_user: 1..=MANY as u32,
            provider_session_lifetime_seconds: 1..=CENTURY,
            session_watch_seconds: 1..=3600,
            body_timeout_seconds: 1..=3600,
            password_min_length: 1..=256,
            bcrypt_cost: 4..=16,
            argon2_memory_kib: 8..=262_144,
            argon2_iterations: 1..=16,
            hashing_threads: 1..=1024,
            hashing_queue: 1..=MANY as u32,
            breach_check_timeout_seconds: 1..=60,
            recovery_code_length: 16..=32,
            trusted_browser_lifetime_seconds: 1..=90 * 86_400,
            verify_token_lifetime_seconds: 1..=CENTURY,
            undo_token_lifetime_seconds: 1..=CENTURY,
            reset_token_lifetime_seconds: 1..=CENTURY,
            mail_queue: 1..=MANY as u32,
            mail_retry_seconds: 0..=3600,
            rate_limit_per_account: 1..=MANY as u32,
            rate_limit_per_address: 1..=MANY as u32,
            rate_limit_sign_ups: 1..=MANY as u32,
            rate_limit_mails: 1..=MANY as u32,
            rate_limit_changes: 1..=MANY as u32,
            database_max_connections: 1..=10_000,
            database_timeout_seconds: 1..=3600,
            migration_lock_timeout_seconds: 1..=86_400,
            migration_timeout_seconds: 1..=86_400,
            sweep_interval_seconds: 0..=CENTURY,
        }
        let lifetime = self.session_lifetime_seconds;
        let rule =
            |side| format!("must be at {side} `session_lifetime_seconds`, which is {lifetime}");
        let fits = self.session_idle_seconds.is_none_or(|idle| idle <= lifetime);
        ensure(fits, "session_idle_seconds", &rule("most"))?;
        let fits = self.session_max_lifetime_seconds.is_none_or(|cap| cap >= lifetime);
        ensure(fits, "session_max_lifetime_seconds", &rule("least"))
    }

    fn check_urls(&self) -> Checked {
        let prefix = self.route_prefix.strip_suffix('/').unwrap_or(&self.route_prefix);
        let rule = "must be a path such as /auth, in letters, digits and `-._~`";
        ensure(prefix.is_empty() || is_plain_path(prefix), "route_prefix", rule)?;

        if let Some(base_url) = &self.base_url {
            let plain = |url: Url| {
                matches!(url.scheme(), "http" | "https")
                    && url.username().is_empty()
                    && [url.password(), url.query(), url.fragment()] == [None; 3]
            };
            let rule = "must be an http or https URL with no query, such as https://example.com";
            ensure(Url::parse(base_url).is_ok_and(plain), "base_url", rule)?;
        }
        let mut apps = self.trusted_origins.iter().filter(|origin| is_android(origin));
        let rule = "must give an Android app as `android:apk-key-hash:` and the SHA-256 of its \
                    signing certificate in base64url, which is 43 characters and not hexadecimal";
        ensure(apps.all(|origin| android_origin(origin).is_some()), "trusted_origins", rule)?;
        let exact = self.passkey_top_origins.iter().all(|origin| web_origin(origin).is_some());
        let rule = "must list exact origins such as https://shop.example.com, with no path or *";
        ensure(exact, "passkey_top_origins", rule)?;
        let absolute = self.oauth_return_urls.iter().all(|url| Url::parse(url).is_ok());
        ensure(absolute, "oauth_return_urls", "must list whole URLs")?;
        for (name, path) in [
            ("verify_email_path", &self.verify_email_path),
            ("reset_password_path", &self.reset_password_path),
            ("magic_link_path", &self.magic_link_path),
            ("undo_email_change_path", &self.undo_email_change_path),
        ] {
            let fits = path
                .as_ref()
                .is_none_or(|p| p.starts_with('/') && p.bytes().all(|b| b.is_ascii_graphic()));
            ensure(fits, name, "must be a path under `base_url`, starting with /")?;
        }
        Ok(())
    }

    fn check_cookie(&self) -> Checked {
        let name = self.cookie_name.to_ascii_lowercase();
        let rule = "must be letters, digits and `-._`";
        ensure(is_made_of(&name, "-._"), "cookie_name", rule)?;
        let domain = self.cookie_domain.as_deref();
        let rule = "must be a host name in ASCII, with no scheme or port";
        ensure(domain.is_none_or(|domain| is_made_of(domain, "-.")), "cookie_domain", rule)?;
        let path = self.cookie_path.as_str();
        let fits = path.starts_with('/') && is_made_of(path, "/-._~");
        ensure(fits, "cookie_path", "must be a path such as / or /app")?;

        // Browsers silently drop cookies with these combinations of attributes.
        let cross_site = self.cookie_samesite == SameSite::None;
        ensure(self.cookie_secure || !cross_site, "cookie_samesite", "none needs `cookie_secure`")?;
        let (host, secure) = (name.starts_with("__host-"), name.starts_with("__secure-"));
        let rule = "starts with __Host- or __Secure-, which needs `cookie_secure`";
        ensure(self.cookie_secure || !(host || secure), "cookie_name", rule)?;
        let rule = "starts with __Host-, which forbids `cookie_domain` and any `cookie_path` but /";
        ensure(!host || (domain.is_none() && path == "/"), "cookie_name", rule)
    }

    /// Checks the tables' names alone.
    #[doc(hidden)]
    pub fn check_tables(&self) -> Checked {
        let is_name =
            |name: &str| (1..=63).contains(&name.len()) && !name.contains(char::is_control);
        let fits = self.database_schema.as_deref().is_none_or(is_name);
        ensure(fits, "database_schema", "must be 1 to 63 bytes, with no control characters")?;
        let room = MAX_TABLE_NAME - "aura_rate_limits".len();
        let prefix = &self.table_prefix;
        let fits = prefix.is_empty() || is_identifier(prefix, room);
        ensure(fits, "table_prefix", &identifier_rule(room))?;
        let room = MAX_TABLE_NAME - prefix.len();
        let mut taken = vec!["aura_migrations", "aura_rate_limits"];
        for (name, table) in [
            ("user_table", &self.user_table),
            ("account_table", &self.account_table),
            ("session_table", &self.session_table),
            ("verification_table", &self.verification_table),
        ] {
            ensure(is_identifier(table, room), name, &identifier_rule(room))?;
            ensure(!taken.contains(&table.as_str()), name, "repeats the name of another table")?;
            taken.push(table);
        }
        Ok(())
    }
}

pub(crate) fn check_secret(secret: &Secret) -> Checked {
    let long_enough = secret.expose().chars().count() >= MIN_SECRET_CHARS;
    ensure(long_enough, "secret", &format!("must be at least {MIN_SECRET_CHARS} characters"))
}

fn within<T>(name: &str, value: impl Into<Option<T>>, range: RangeInclusive<T>) -> Checked
where
    T: PartialOrd + std::fmt::Display,
{
    let fits = value.into().is_none_or(|value| range.contains(&value));
    ensure(fits, name, &format!("must be from {} to {}", range.start(), range.end()))
}

fn is_plain_path(path: &str) -> bool {
    let segment = |segment: &str| is_made_of(segment, "-._~") && !matches!(segment, "." | "..");
    path.strip_prefix('/').is_some_and(|rest| rest.split('/').all(segment))
}

fn is_made_of(text: &str, marks: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c))
}

fn ensure(holds: bool, name: &str, problem: &str) -> Checked {
    if holds { Ok(()) } else { Err(ConfigError::setting(name, problem)) }
}
