//! Whether a user is blocked or deleted, and whether their email address is verified.

use aura_core::{Email, Timestamp};

use super::{Converter, Note};
use crate::failure::Result;
use crate::import::columns::{Meaning, Standing, family};
use crate::import::row::{Entry, Row, flag, items};

impl Converter {
    /// `None` if the source does not say. A statement about this exact email address takes
    /// precedence.
    pub(super) fn is_verified(&self, row: &Row, email: &Email) -> Option<bool> {
        // A flag takes precedence over a timestamp. One false flag means no, and any timestamp
        // means yes.
        let by = |meaning| {
            let flags = row.of(meaning).filter_map(|entry| flag(&entry.text)).min();
            flags.or(row.of(meaning).map(|entry| entry.is_set() == Some(true)).max())
        };
        let lists = |meaning| {
            let is_it = |address: &str| {
                Email::parse(address).and_then(|it| it.without_invisible()).as_ref() == Ok(email)
            };
            row.of(meaning).map(|entry| items(&entry.text).any(is_it)).max()
        };
        let doubts = [
            row.has_standing(Standing::Unverified),
            lists(Meaning::UnverifiedAddresses) == Some(true),
        ];
        let hints = [
            row.of(Meaning::Unverified).any(Entry::is_filled),
            by(Meaning::ClaimsVerified) == Some(false),
        ];
        let said = by(Meaning::Verified)
            .or(lists(Meaning::VerifiedAddresses))
            .or(by(Meaning::VaguelyVerified));
        if doubts.contains(&true) {
            Some(false)
        } else {
            said.or(hints.contains(&true).then_some(false))
        }
    }

    pub(super) fn is_deleted(&self, row: &Row) -> bool {
        row.any_set(Meaning::Deleted) | row.has_standing(Standing::Deleted)
    }

    /// Whether to import the user as disabled. A temporary ban that is still running becomes
    /// permanent.
    pub(super) fn is_disabled(&self, row: &Row, notes: &mut Vec<Note>) -> Result<bool> {
        let ends = |meaning| -> Result<Vec<(&str, Timestamp)>> {
            let given = row.of(meaning).filter(|entry| entry.is_filled());
            given.map(|entry| Ok((family(&entry.key), entry.time(self.dates)?))).collect()
        };
        let (bar_ends, ban_ends, access_ends) =
            (ends(Meaning::DisabledUntil)?, ends(Meaning::BanEnd)?, ends(Meaning::EnabledUntil)?);
        let has_own_column = |kin: &str| {
            row.of(Meaning::Disabled)
                .chain(row.of(Meaning::Deleted))
                .any(|entry| family(&entry.key) == kin)
        };
        let is_running = |&(_, end): &(&str, Timestamp)| end > self.now;

        // An end date in the past lifts a ban that began before it. It does not lift a flag with no
        // date, which may have been set since, unless it is that flag's own end date. Some programs
        // write 1970 for "never".
        let is_lifted = |entry: &Entry| {
            let has_ended = |&(kin, end): &(&str, Timestamp)| {
                kin == family(&entry.key) && end <= self.now && end.timestamp() > 86_400
            };
            let is_flag = flag(&entry.text).is_some();
            let began_before =
                |end: Timestamp| !is_flag && entry.time(self.dates).is_ok_and(|start| start <= end);
            ban_ends.iter().any(|end| has_ended(end) && (is_flag || began_before(end.1)))
                || bar_ends.iter().any(|end| has_ended(end) && began_before(end.1))
        };
        // A reason with no flag and no end date, as crates.io stores it, is a permanent ban.
        let stands_alone = |entry: &Entry| {
            let kin = family(&entry.key);
            entry.is_filled()
                && !has_own_column(kin)
                && !row.has_standing(Standing::Active)
                && bar_ends.iter().chain(&ban_ends).all(|(other, _)| *other != kin)
        };
        let bars = [
            row.of(Meaning::Disabled)
                .any(|entry| entry.is_set() == Some(true) && !is_lifted(entry)),
            row.of(Meaning::DisabledReason).any(stands_alone),
            row.of(Meaning::Enabled)
                .any(|entry| !entry.is_blank() && entry.is_set() == Some(false)),
            row.of(Meaning::EnabledAt).any(|entry| entry.is_set() == Some(false)),
            row.has_standing(Standing::Disabled),
            bar_ends.iter().any(is_running),
            ban_ends.iter().any(|end| is_running(end) && !has_own_column(end.0)),
            !access_ends.iter().all(is_running),
        ];
        let is_disabled = bars.contains(&true);
        notes.extend(is_disabled.then_some(Note::Disabled));
        notes.extend((!is_disabled && !access_ends.is_empty()).then_some(Note::EndOfAccessDropped));
        notes.extend(row.has_standing(Standing::OwesAnAction).then_some(Note::ActionDropped));
        Ok(is_disabled)
    }
}
