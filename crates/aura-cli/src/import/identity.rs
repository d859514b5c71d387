//! Derives ids for users whose old ids are not UUIDs.
//!
//! The first half keeps rows in the source's order, because SQLite and MySQL store rows by id. The
//! second half, called the mark, is a keyed digest of the old id, or else of the row. It lets a
//! later run distinguish a user that it already imported from a different user with the same email
//! address, even if rows have been deleted from the file.

use aura_core::uuid::Uuid;
use aura_core::{Secret, Timestamp, TokenDigest, UserId};

use crate::args::Kind;

/// The values that identify a row in its source.
pub(super) struct Origin<'a> {
    pub(super) kind: &'a str,
    pub(super) old_id: Option<&'a str>,
    /// The email address as written, the name and the password hash.
    pub(super) row: [&'a str; 3],
    pub(super) signed_up: Option<Timestamp>,
    pub(super) ordinal: u64,
}

impl Origin<'_> {
    pub(super) fn id(&self, secret: &Secret) -> UserId {
        let digest = |parts: &[&str]| {
            let digest = TokenDigest::keyed(secret, &[&["import", self.kind], parts].concat());
            digest.as_bytes().first_chunk().copied().map_or(0, u64::from_be_bytes)
        };
        let since_1970 =
            self.signed_up.and_then(|time| u64::try_from(time.timestamp_micros()).ok());
        // 60 bits. A value from a timestamp has UUIDv7's layout, so it sorts among those ids by
        // millisecond.
        let order = match (since_1970, self.old_id.map(str::parse::<u32>)) {
            (Some(micros), _) => ((micros / 1000) << 12) | (micros % 1000),
            // Mixing in the email address keeps two sources that both count from 1 from colliding.
            (None, Some(Ok(number))) => (u64::from(number) << 28) | (digest(&self.row[..1]) >> 36),
            (None, Some(Err(_))) => digest(&self.row[..1]) >> 4,
            (None, None) => self.ordinal,
        };
        let mark = self.old_id.map_or_else(|| digest(&self.row), |id| digest(&["id", id]));
        let version_8 = ((order >> 12) << 16) | 0x8000 | (order & 0xfff);
        Uuid::from_u64_pair(version_8, (mark >> 2) | (1 << 63)).into()
    }
}

/// The part of an id that stays the same when its row moves within the file.
pub(super) fn mark(id: UserId) -> u64 {
    if id.uuid().get_version_num() == 8 { id.uuid().as_u64_pair().1 } else { folded(id) }
}

fn folded(id: UserId) -> u64 {
    let (first, second) = id.uuid().as_u64_pair();
    first.rotate_left(32) ^ second
}

/// Finds duplicate rows within a source. In the database they would look like rows from an earlier
/// import.
#[derive(Default)]
pub(super) struct Repeats(Vec<(u64, u64)>);

impl Repeats {
    /// Records a row. For an Aura export the whole id is compared, because users from different
    /// earlier imports can share an old id, and so a mark.
    pub(super) fn note(&mut self, id: UserId, kind: Kind, ordinal: u64) {
        self.0.push((if kind == Kind::Aura { folded(id) } else { mark(id) }, ordinal));
    }

    /// The sorted positions of the duplicate rows.
    pub(super) fn ordinals(mut self) -> Vec<u64> {
        self.0.sort_unstable();
        let repeats = self.0.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        let mut ordinals: Vec<_> = repeats.map(|pair| pair[1].1).collect();
        ordinals.sort_unstable();
        ordinals
    }
}
