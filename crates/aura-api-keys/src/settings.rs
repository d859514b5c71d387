use aura_app::{RateLimit, Scope};

/// The plugin, and its settings. [`ApiKeyManager`](crate::ApiKeyManager) works with keys from code.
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
    /// Keys that start with `aura_`, up to 50 for each user, with no rate limit. It needs at least one
    /// [`scope`](Self::scope).
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares something that a key can be allowed to do, with the words that users see for it. There
    /// can be up to 200.
    pub fn scope(mut self, scope: impl Into<Scope>, description: &str) -> Self {
        self.scopes.push((scope.into(), description.to_owned()));
        self
    }

    /// Sets what keys start with: 2 to 32 ASCII letters, digits and underscores. Keys that were made
    /// with another prefix stop working.
    pub fn prefix(self, prefix: &str) -> Self {
        Self { prefix: prefix.to_owned(), ..self }
    }

    /// Sets how many unexpired keys a user can have, from 1 to 1,000.
    /// `AURA_API_KEYS_MAX_PER_USER` overrides it.
    pub fn max_per_user(self, max_per_user: u32) -> Self {
        Self { max_per_user, ..self }
    }

    /// Limits the requests of each key. Every request then writes to a counter in the database.
    pub fn rate_limit(self, limit: RateLimit) -> Self {
        Self { rate_limit: Some(limit), ..self }
    }
}
