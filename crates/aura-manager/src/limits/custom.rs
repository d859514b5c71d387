//! Rate limits that a plugin or an app declares.

use std::time::Duration;

use aura_core::chrono::TimeDelta;
use aura_core::{Result, UserId};

use super::Bucket;
use crate::UserManager;

/// A fixed-window rate limit for [`UserManager::rate_limit`]. The count resets when its window
/// ends, and all instances share it.
///
/// ```
/// use aura_manager::{RateLimit, UserManager};
///
/// const EXPORTS: RateLimit = RateLimit::per_hour(5);
///
/// async fn export(manager: &UserManager, user: aura_core::UserId) -> aura_core::Result<()> {
///     manager.rate_limit("exports", &user.to_string(), EXPORTS, Some(user)).await
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RateLimit {
    count: u32,
    window: Duration,
}

impl RateLimit {
    /// Allows `count` uses in each `window`. A count of 0 is treated as 1, and the window is
    /// clamped to between a second and a year.
    pub const fn new(count: u32, window: Duration) -> Self {
        Self { count, window }
    }

    /// Allows `count` in a minute.
    pub const fn per_minute(count: u32) -> Self {
        Self::new(count, Duration::from_secs(60))
    }

    /// Allows `count` in an hour.
    pub const fn per_hour(count: u32) -> Self {
        Self::new(count, Duration::from_secs(3600))
    }
}

impl UserManager {
    /// Counts one use of the limit called `name` by `subject`, such as a user id. It does nothing
    /// if the `rate_limit` setting is off. If the limit is exceeded, the event that reports it
    /// names `user`.
    ///
    /// [`RateLimit`] has an example.
    ///
    /// # Errors
    ///
    /// `AuraError::RateLimited` if the limit is exceeded. Over HTTP that is a 429 with
    /// `Retry-After`.
    pub async fn rate_limit(
        &self,
        name: &'static str,
        subject: &str,
        limit: RateLimit,
        user: Option<UserId>,
    ) -> Result<()> {
        let window = TimeDelta::seconds(limit.window.as_secs().clamp(1, 366 * 86_400) as i64);
        let key = self.key("custom", &[name, subject]);
        self.take(&[Bucket { name, key, limit: limit.count.max(1), window }], user, None).await
    }

    /// Like `rate_limit`, with this client's IP address as the subject. Clients with no known IP
    /// address share one count.
    #[doc(hidden)]
    pub async fn rate_limit_address(&self, route: &str, limit: RateLimit) -> Result<()> {
        let subject = format!("{route} {}", self.network().unwrap_or_default());
        self.rate_limit("route", &subject, limit, None).await
    }
}
