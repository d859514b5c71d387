//! Ids for users whose old ones are not UUIDs.
//!
//! The first half is the time of sign-up or else the row's number, so that rows are stored in
//! order. The second half is a keyed digest of the row, by which another run knows its own work
//! from someone else who has the same address, even if rows have been deleted from the file.

use aura_core::uuid::Uuid;
use aura_core::{Secret, Timestamp, TokenDigest, UserId};

pub(super) fn derive(
    secret: &Secret,
    row: &[&str],
    signed_up: Option<Timestamp>,
    ordinal: u64,
) -> UserId {
    let micros =
        signed_up.and_then(|time| u64::try_from(time.timestamp_micros()).ok()).unwrap_or(ordinal);
    let digest = TokenDigest::keyed(secret, &[&["import"], row].concat());
    let mark = digest.as_bytes().first_chunk().copied().map_or(0, u64::from_be_bytes);
    // A UUID of version 8, which sorts among those of version 7 by its milliseconds.
    Uuid::from_u64_pair(((micros / 1000) << 16) | 0x8000 | (micros % 1000), (mark >> 2) | (1 << 63))
        .into()
}

/// What stays the same in the id of a row that has moved within its file.
pub(super) fn mark(id: UserId) -> u64 {
    let (first, second) = id.uuid().as_u64_pair();
    if id.uuid().get_version_num() == 8 { second } else { first.rotate_left(32) ^ second }
}
