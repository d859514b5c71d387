//! Converts a user's second factor. If it cannot be imported, the user is left out, rather than
//! imported with only a password to protect them.

use aura_core::{Account, User};

use super::{Converter, Note};
use crate::failure::{Failure, Result};
use crate::import::columns::Meaning;
use crate::import::row::{Entry, Row, flag};
use crate::import::seeds;

impl Converter {
    pub(super) fn second_factor(
        &self,
        row: &Row,
        user: &User,
        notes: &mut Vec<Note>,
    ) -> Result<Option<Account>> {
        let is_off = |meaning| {
            row.of(meaning).any(|entry| !entry.is_blank() && entry.is_set() == Some(false))
        };
        let [any_on, totp_on, is_confirmed] =
            [Meaning::SecondFactor, Meaning::TotpEnabled, Meaning::FactorConfirmed]
                .map(|meaning| row.any_set(meaning));
        let (all_off, totp_off) =
            (!any_on && is_off(Meaning::SecondFactor), !totp_on && is_off(Meaning::TotpEnabled));
        // A method's name may be just the column's default, on a user who has 2FA turned off.
        let shows_factor = |entry: &Entry| {
            flag(&entry.text).unwrap_or(!all_off && entry.is_filled() && !is_none(&entry.text))
        };
        let is_on = any_on | totp_on | row.of(Meaning::OtherFactor).any(shows_factor);
        let is_switched_off = !is_on && (all_off || totp_off);
        let is_unfinished =
            !is_on && !is_confirmed && row.of(Meaning::FactorConfirmed).next().is_some();

        let given: Vec<_> = row.of(Meaning::TotpSeed).filter(|entry| entry.is_filled()).collect();
        if is_switched_off || is_unfinished {
            notes.extend((!given.is_empty()).then_some(Note::SecondFactorUnfinished));
            return Ok(None);
        }
        if let Some(seed) =
            given.iter().filter(|_| !totp_off).find_map(|entry| seeds::read(&entry.text))
        {
            return Ok(Some(self.manager.adopt_totp(user, &seed)?));
        }
        if is_on || is_confirmed || !given.is_empty() {
            if !self.drop_two_factor {
                let shown = row.0.iter().find(|entry| {
                    entry.meaning.is_about_a_factor()
                        && entry.is_filled()
                        && entry.name != seeds::OTHER_FACTOR
                });
                let column =
                    shown.map(|entry| format!(", in `{}`,", entry.name)).unwrap_or_default();
                let why = format!(
                    "a second factor{column} that cannot be carried over; --drop-two-factor imports the user without it"
                );
                return Err(Failure::new("second_factor", why));
            }
            notes.push(Note::SecondFactorDropped);
        }
        Ok(None)
    }
}

fn is_none(method: &str) -> bool {
    ["none", "disabled", "inactive"].iter().any(|word| method.eq_ignore_ascii_case(word))
}
