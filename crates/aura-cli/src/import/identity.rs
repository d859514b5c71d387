//! Ids for users whose old ones are not UUIDs.
//!
//! The first half keeps rows in the source's order, since SQLite and MySQL store them by id. The
//! second half is a keyed digest of the old id, or else of the row. By it another run knows its own
//! work from someone else who has the same address, even if rows have been deleted from the file.

use aura_core::uuid::Uuid;
use aura_core::{Secret, Timestamp, TokenDigest, UserId};

use crate::args::Kind;

/// What a source says of who a row is.
pub(super) struct Origin<'a> {
    pub(super) kind: &'a str,
    pub(super) old_id: Option<&'a str>,
    /// The address as it was written, the name and the hash.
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
        // 60 bits. Those of a time sort among version 7's ids by their milliseconds.
        let order = match (since_1970, self.old_id.map(str::parse::<u32>)) {
            (Some(micros), _) => ((micros / 1000) << 12) | (micros % 1000),
            // With the address in it, two sources that both count from 1 do not collide.
            (None, Some(Ok(number))) => (u64::from(number) << 28) | (digest(&self.row[..1]) >> 36),
            (None, Some(Err(_))) => digest(&self.row[..1]) >> 4,
            (None, None) => self.ordinal,
        };
        let mark = self.old_id.map_or_else(|| digest(&self.row), |id| digest(&["id", id]));
        let version_8 = ((order >> 12) << 16) | 0x8000 | (order & 0xfff);
        Uuid::from_u64_pair(version_8, (mark >> 2) | (1 << 63)).into()
    }
}

/// What stays the same in the id of a row that has moved within its file.
pub(super) fn mark(id: UserId) -> u64 {
    if id.uuid().get_version_num() == 8 { id.uuid().as_u64_pair().1 } else { folded(id) }
}

fn folded(id: UserId) -> u64 {
    let (first, second) = id.uuid().as_u64_pair();
    first.rotate_left(32) ^ second
}

/// Finds the rows that repeat an earlier one, which a database cannot tell from another run's work.
#[derive(Default)]
pub(super) struct Repeats(Vec<(u64, u64)>);

impl Repeats {
    /// An export can hold users of several earlier imports, who had the same old id and so one mark.
    pub(super) fn note(&mut self, id: UserId, kind: Kind, ordinal: u64) {
        self.0.push((if kind == Kind::Aura { folded(id) } else { mark(id) }, ordinal));
    }

    /// Their numbers, in order.
    pub(super) fn ordinals(mut self) -> Vec<u64> {
        self.0.sort_unstable();
        let repeats = self.0.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        let mut ordinals: Vec<_> = repeats.map(|pair| pair[1].1).collect();
        ordinals.sort_unstable();
        ordinals
    }
}
