//! Limits how fast an attacker can grow the audit log. The counters are in memory, so a dropped
//! event needs no database write of its own.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash, RandomState};
use std::net::IpAddr;
use std::sync::{Mutex, PoisonError};

use aura_app::Event;

/// How many events of one kind are recorded for each user in an hour.
const PER_USER: u32 = 300;
const MAX_COUNTS: usize = 500_000;

/// The hourly limit that an event counts against.
#[derive(Clone, Copy, Hash)]
pub(super) enum Budget {
    /// A failed sign-in for an email address. These have their own limit, so that an attacker
    /// cannot hide a brute-force attack behind a flood of cheaper events.
    Guesses,
    /// Any other event that can be caused without signing in.
    Strangers,
    /// An event that a user caused on their own account.
    User,
    /// An administrator or the app caused it.
    Unlimited,
}

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Record,
    Drop,
    /// Drop the event, and log how many were dropped. This happens at the 1st, 10th, 100th and so
    /// on in each hour.
    DropAndSay(u64),
}

#[derive(Debug)]
pub(super) struct Throttle {
    for_strangers: u32,
    hasher: RandomState,
    hour: Mutex<Hour>,
}

#[derive(Debug, Default)]
struct Hour {
    number: i64,
    counts: HashMap<u64, u32>,
    dropped: u64,
}

impl Throttle {
    pub(super) fn new(for_strangers: u32) -> Self {
        Self { for_strangers, hasher: RandomState::new(), hour: Mutex::default() }
    }

    pub(super) fn admit(&self, budget: Budget, name: &str, event: &Event) -> Verdict {
        let half = self.for_strangers / 2;
        let limits = match budget {
            Budget::Unlimited => return Verdict::Record,
            Budget::User => [Some((self.key((budget, name, event.user_id)), PER_USER)), None, None],
            // Each IP address and each email address gets only a share of the total, so that one
            // attacker or one targeted account cannot crowd out the other events.
            Budget::Guesses | Budget::Strangers => [
                Some((self.key(budget), half)),
                event.ip_address.map(|it| (self.key((budget, network(it))), half.div_ceil(5))),
                event
                    .email
                    .as_ref()
                    .map(|it| (self.key((budget, name, it.as_str())), half.div_ceil(10))),
            ],
        };
        let mut hour = self.hour.lock().unwrap_or_else(PoisonError::into_inner);
        let number = event.at.timestamp().div_euclid(3600);
        if number > hour.number {
            *hour = Hour { number, ..Hour::default() };
        }
        let is_spent =
            |(key, limit): &(u64, u32)| hour.counts.get(key).is_some_and(|count| count >= limit);
        if limits.iter().flatten().any(is_spent) {
            hour.dropped += 1;
            let is_round = 10u64.pow(hour.dropped.ilog10()) == hour.dropped;
            return if is_round { Verdict::DropAndSay(hour.dropped) } else { Verdict::Drop };
        }
        for (key, _) in limits.into_iter().flatten() {
            // Only per-user counters need a cap: the total limit already bounds the others.
            let has_room = !matches!(budget, Budget::User) || hour.counts.len() < MAX_COUNTS;
            if has_room || hour.counts.contains_key(&key) {
                *hour.counts.entry(key).or_default() += 1;
            }
        }
        Verdict::Record
    }

    fn key(&self, subject: impl Hash) -> u64 {
        self.hasher.hash_one(subject)
    }
}

/// Groups IPv6 addresses by /64, because one client usually controls a whole /64.
fn network(address: IpAddr) -> (bool, u128) {
    match address {
        IpAddr::V4(address) => (false, address.to_bits().into()),
        IpAddr::V6(address) => (true, address.to_bits() >> 64),
    }
}

#[cfg(test)]
mod tests {
    use aura_app::{Client, Email, EventKind, Timestamp, UserId};

    use super::*;

    fn failure(hour: i64, address: &str, email: &str) -> Event {
        let at = Timestamp::from_timestamp(hour * 3600, 0).unwrap();
        let mut event =
            Event::new(EventKind::TokenRejected, at, &Client::new(address.parse().ok(), None));
        event.email = Email::parse(email).ok();
        event
    }

    fn recorded(throttle: &Throttle, budget: Budget, event: impl Fn(u32) -> Event) -> usize {
        (0..2000).filter(|n| throttle.admit(budget, "name", &event(*n)) == Verdict::Record).count()
    }

    #[test]
    fn one_network_or_one_account_uses_only_its_share_of_an_hour() {
        let (throttle, budget) = (Throttle::new(500), Budget::Strangers);
        assert_eq!(
            recorded(&throttle, budget, |n| failure(1, &format!("2001:db8::{n:x}"), "")),
            50
        );
        assert_eq!(
            recorded(&throttle, budget, |n| failure(
                1,
                &format!("2001:db9:{n:x}::1"),
                "a@example.com"
            )),
            25
        );
        assert_eq!(recorded(&throttle, budget, |_| failure(1, "", "")), 175);
        assert_eq!(recorded(&throttle, budget, |_| failure(2, "", "")), 250);
        assert_eq!(
            recorded(&throttle, budget, |_| failure(1, "", "")),
            0,
            "a clock that is set back"
        );
    }

    #[test]
    fn a_flood_of_junk_hides_no_guess_and_nothing_that_users_and_admins_do() {
        let (throttle, user) = (Throttle::new(10), UserId::generate());
        recorded(&throttle, Budget::Strangers, |_| failure(1, "", ""));
        let own = |_| {
            let mut event = failure(1, "", "");
            event.user_id = Some(user);
            event
        };
        assert_eq!(recorded(&throttle, Budget::Guesses, own), 5);
        assert_eq!(recorded(&throttle, Budget::User, own), 300);
        assert_eq!(recorded(&throttle, Budget::Unlimited, own), 2000);
    }
}
