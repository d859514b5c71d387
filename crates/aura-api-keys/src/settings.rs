use aura_app::{RateLimit, Scope};

/// The API keys plugin and its settings. To manage keys from code, use
/// [`ApiKeyManager`](crate::ApiKeyManager).
///
/// ```
/// use aura_api_keys::ApiKeys;
/// use aura_app::{AuraAuth, Config, RateLimit};
///
/// let keys = ApiKeys::new()
///     .scope("notes:read", "Read your notes")
///     .prefix("acme_")
///     .rate_limit(RateLimit::per_minute(600));
/// let builder = AuraAuth::builder(Config::default()).plugin(keys);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ApiKeys {
    pub(crate) scopes: Vec<(Scope, String)>,
    pub(crate) prefix: String,
    pub(crate) max_per_user: u32,
    pub(crate) rate_limit: Option<RateLimit>,
}

impl Default for ApiKeys {
    fn default() -> Self {
        Self { scopes: Vec::new(), prefix: "aura_".into(), max_per_user: 50, rate_limit: None }
    }
}

impl ApiKeys {
    /// The default settings: the prefix `aura_`, up to 50 keys per user, and no rate limit. Declare
    /// at least one [`scope`](Self::scope), or the app fails at startup.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a scope that keys can have, with the description that users see. An app can declare
    /// up to 200.
    pub fn scope(mut self, scope: impl Into<Scope>, description: &str) -> Self {
        self.scopes.push((scope.into(), description.to_owned()));
        self
    }

    /// Sets what keys start with: 2 to 32 ASCII letters, digits and underscores. Keys that were
    /// made with another prefix stop working.
    pub fn prefix(self, prefix: &str) -> Self {
        Self { prefix: prefix.to_owned(), ..self }
    }

    /// Sets how many unexpired keys a user can have, from 1 to 1,000.
    /// `AURA_API_KEYS_MAX_PER_USER` overrides it.
    pub fn max_per_user(self, max_per_user: u32) -> Self {
        Self { max_per_user, ..self }
    }

    /// Sets a rate limit for each key. Every request then writes to a counter in the database.
    pub fn rate_limit(self, limit: RateLimit) -> Self {
        Self { rate_limit: Some(limit), ..self }
    }
}
