use aura_core::chrono::TimeDelta;
use aura_core::{Config, Session, Timestamp};

/// When sessions end. The idle timeout and sliding renewal are one mechanism: a session lasts for
/// `window` after its last renewal, and never past `cap` after it was opened.
pub(crate) struct Lifetime {
    window: TimeDelta,
    cap: TimeDelta,
    /// `None` when sessions are never renewed, so that checking one writes nothing.
    interval: Option<TimeDelta>,
    /// Whether an idle timeout or a cap is set.
    is_limited: bool,
    /// `provider_session_lifetime_seconds`, and the providers whose sessions it ends.
    provider_cap: Option<(TimeDelta, Vec<String>)>,
}

/// The `auth_method` of a session that replaced an OAuth provider's session by re-authenticating
/// with only a TOTP code. It keeps the old session's expiry, and is never renewed.
pub(crate) const CODE_AFTER_PROVIDER: &str = "totp:provider";

/// Settings are bounded at a century, so this cannot overflow.
pub(crate) fn seconds(count: u64) -> TimeDelta {
    TimeDelta::seconds(count as i64)
}

impl Lifetime {
    pub(crate) fn new(config: &Config, providers: impl Iterator<Item = String>) -> Self {
        let lifetime = config.session_lifetime_seconds;
        let window = seconds(config.session_idle_seconds.unwrap_or(lifetime));
        let cap = seconds(config.session_max_lifetime_seconds.unwrap_or(lifetime));
        let interval = seconds(config.session_renew_interval_seconds).min(window / 2);
        let is_limited =
            config.session_idle_seconds.or(config.session_max_lifetime_seconds).is_some();
        let provider_cap =
            config.provider_session_lifetime_seconds.map(|cap| (seconds(cap), providers.collect()));
        Self { window, cap, interval: (window < cap).then_some(interval), is_limited, provider_cap }
    }

    pub(crate) fn expiry(&self, created_at: Timestamp, renewed_at: Timestamp) -> Timestamp {
        let after = |start: Timestamp, span| start.checked_add_signed(span).unwrap_or(start);
        after(renewed_at, self.window).min(after(created_at, self.cap))
    }

    /// When a session must end so that the user signs in at their OAuth provider again. `None` if
    /// that limit does not apply to it.
    pub(crate) fn provider_end(&self, session: &Session) -> Option<Timestamp> {
        let (cap, providers) = self.provider_cap.as_ref()?;
        if session.auth_method == CODE_AFTER_PROVIDER {
            return Some(session.expires_at);
        }
        session
            .created_at
            .checked_add_signed(*cap)
            .filter(|_| providers.contains(&session.auth_method))
    }

    /// Shortens a stored session's expiry to fit limits that were configured after it was opened.
    pub(crate) fn enforce(&self, session: &mut Session) {
        if self.is_limited {
            let limit = self.expiry(session.created_at, session.updated_at);
            session.expires_at = session.expires_at.min(limit);
        }
        if let Some(end) = self.provider_end(session) {
            session.expires_at = session.expires_at.min(end);
        }
    }

    /// The new expiry, if the session is due for renewal and renewing would extend it.
    pub(crate) fn renewal(&self, session: &Session, now: Timestamp) -> Option<Timestamp> {
        let due = self.interval? <= now - session.updated_at && session.impersonated_by().is_none();
        let expiry = self.expiry(session.created_at, now);
        let expiry = self.provider_end(session).map_or(expiry, |end| end.min(expiry));
        (due && expiry > session.expires_at).then_some(expiry)
    }
}
