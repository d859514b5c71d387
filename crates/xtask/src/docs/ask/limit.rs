//! The rate limit on questions. The server listens on loopback, so all readers share one.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const DAY: Duration = Duration::from_secs(86_400);
const LIMITS: [(usize, Duration); 2] = [(10, Duration::from_secs(60)), (200, DAY)];

/// When the last day's questions were asked, oldest first.
#[derive(Default)]
pub(super) struct RateLimit(Mutex<Vec<Instant>>);

impl RateLimit {
    /// Counts a question, or says how long it must wait.
    pub(super) fn admit(&self, now: Instant) -> Result<(), Duration> {
        let mut asked = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        asked.retain(|at| now - *at < DAY);
        let waits = LIMITS.iter().filter_map(|(count, window)| {
            let oldest = asked.iter().nth_back(count - 1)?;
            window.checked_sub(now - *oldest).filter(|wait| !wait.is_zero())
        });
        if let Some(wait) = waits.max() {
            return Err(wait);
        }
        asked.push(now);
        Ok(())
    }
}

#[test]
fn ten_questions_pass_in_a_minute_and_two_hundred_in_a_day() {
    let (limit, start, minute) = (RateLimit::default(), Instant::now(), Duration::from_secs(60));
    for minutes in 0..20 {
        assert!((0..10).all(|_| limit.admit(start + minute * minutes).is_ok()));
        let wait = if minutes < 19 { minute } else { DAY - minute * 19 };
        assert_eq!(limit.admit(start + minute * minutes), Err(wait));
    }
    assert_eq!(limit.admit(start + DAY), Ok(()));
}
