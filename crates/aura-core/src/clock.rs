use chrono::{DateTime, Utc};

/// A moment in UTC. Backends keep it to the microsecond.
pub type Timestamp = DateTime<Utc>;

/// The one source of time. No expiry depends on the database's clock or on any time zone.
///
/// ```
/// use aura_core::{Clock, Timestamp};
///
/// struct Stopped(Timestamp);
///
/// impl Clock for Stopped {
///     fn now(&self) -> Timestamp {
///         self.0
///     }
/// }
/// ```
pub trait Clock: Send + Sync + 'static {
    /// The present moment.
    fn now(&self) -> Timestamp;
}

/// The operating system's clock.
#[derive(Clone, Copy, Debug, Default)]
pub struct SystemClock;

impl Clock for SystemClock {
    fn now(&self) -> Timestamp {
        Utc::now()
    }
}
