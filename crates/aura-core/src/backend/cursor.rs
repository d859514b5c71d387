use std::fmt;
use std::str::FromStr;

use crate::{InvalidValue, Session, SessionId, Timestamp};

/// A pagination cursor for a list of sessions, newest first. It stays valid after its session has
/// ended, and its text form is safe in a URL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SessionCursor {
    /// The `created_at` of the last session on the previous page.
    pub created_at: Timestamp,
    /// Its id.
    pub id: SessionId,
}

impl SessionCursor {
    /// The cursor that continues after this session.
    pub fn at(session: &Session) -> Self {
        Self { created_at: session.created_at, id: session.id }
    }

    /// Whether `session` comes after this cursor in the list, which means that it is older.
    pub fn precedes(&self, session: &Session) -> bool {
        (session.created_at, session.id.uuid()) < (self.created_at, self.id.uuid())
    }
}

impl fmt::Display for SessionCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.created_at.timestamp_micros(), self.id)
    }
}

impl FromStr for SessionCursor {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        // The years 1000 to 9999, which every database can compare.
        const MICROS: std::ops::Range<i64> = -30_610_224_000_000_000..253_402_300_800_000_000;
        let read = || {
            let (micros, id) = text.split_once('.')?;
            let micros = micros.parse().ok().filter(|micros| MICROS.contains(micros))?;
            Some(Self {
                created_at: Timestamp::from_timestamp_micros(micros)?,
                id: id.parse().ok()?,
            })
        };
        read().ok_or_else(|| InvalidValue::new("value_error", "Must be what the last page gave"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_reads_back_and_no_damage_to_it_panics() {
        let mut random = fastrand::Rng::with_seed(14);
        for _ in 0..2000 {
            let created_at = Timestamp::from_timestamp_micros(random.i64(0..1 << 57)).unwrap();
            let cursor = SessionCursor { created_at, id: SessionId::generate() };
            let mut text = cursor.to_string();
            assert_eq!(text.parse().ok(), Some(cursor));
            text.insert(
                random.usize(..text.len()),
                random.choice("09-.é\0 ".chars().collect::<Vec<_>>()).unwrap(),
            );
            if let Ok(other) = text.parse::<SessionCursor>() {
                assert_eq!(other.to_string().parse().ok(), Some(other));
            }
        }
    }
}
