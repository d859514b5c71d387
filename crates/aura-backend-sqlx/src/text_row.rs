//! A row that a server sent as text.

use aura_core::chrono::NaiveDate;
use aura_core::serde_json::Value as Json;
use aura_core::uuid::Uuid;
use aura_core::{Timestamp, TokenDigest};

use crate::driver::{Cells, Row};

/// Parses timestamps by hand, because sqlx's format-string parser costs more than decoding the rest
/// of a session's row.
pub(crate) struct TextRow(pub(crate) Row);

macro_rules! as_any_row {
    ($($name:ident: $type:ty,)*) => {$(
        fn $name(&self, index: usize) -> sqlx::Result<Option<$type>> {
            self.0.$name(index)
        }
    )*};
}

impl Cells for TextRow {
    as_any_row! {
        text: &str,
        digest: TokenDigest,
        integer: i64,
        boolean: bool,
        uuid: Uuid,
        json: Json,
    }

    fn time(&self, index: usize) -> sqlx::Result<Option<Timestamp>> {
        let Some(text) = self.text(index)? else { return Ok(None) };
        utc_time(text).map_or_else(|| self.0.time(index), |time| Ok(Some(time)))
    }
}

/// Reads `2040-01-02 03:04:05`, with up to six decimals and perhaps `+00`.
fn utc_time(text: &str) -> Option<Timestamp> {
    let (whole, rest) = text.strip_suffix("+00").unwrap_or(text).as_bytes().split_at_checked(19)?;
    let number = |digits: &[u8]| {
        let add = |sum: u32, digit: &u8| Some(sum * 10 + char::from(*digit).to_digit(10)?);
        digits.iter().try_fold(0, add)
    };
    let micros = match rest {
        [] => 0,
        [b'.', digits @ ..] if (1..=6).contains(&digits.len()) => {
            number(digits)? * 10_u32.pow(6 - digits.len() as u32)
        }
        _ => return None,
    };
    if [whole[4], whole[7], whole[10], whole[13], whole[16]] != *b"-- ::" {
        return None;
    }
    let pair = |at: usize| number(&whole[at..at + 2]);
    let date = NaiveDate::from_ymd_opt(number(&whole[..4])? as i32, pair(5)?, pair(8)?)?;
    Some(date.and_hms_micro_opt(pair(11)?, pair(14)?, pair(17)?, micros)?.and_utc())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_reads_back_as_each_server_prints_it() {
        let mut rng = fastrand::Rng::with_seed(14);
        for _ in 0..5000 {
            let micros = rng.i64(-30_610_224_000_000_000..253_402_300_800_000_000);
            let time = Timestamp::from_timestamp_micros(micros - micros % 10_i64.pow(rng.u32(..7)));
            let mysql = time.unwrap().format("%F %T%.6f").to_string();
            let postgres = format!("{}+00", mysql.trim_end_matches('0').trim_end_matches('.'));
            assert_eq!((utc_time(&mysql), utc_time(&postgres)), (time, time), "{mysql}");
        }
    }

    #[test]
    fn any_other_form_is_left_to_sqlx() {
        for text in [
            "",
            "infinity",
            "2040-01-02 03:04:05+09",
            "2040-01-02 03:04:05+00:30",
            "2040-01-02 03:04:05.1234567",
            "2040-01-02 03:04:05.",
            "2040-13-02 03:04:05",
            "12040-01-02 03:04:05+00",
            "0044-03-15 12:00:00+00 BC",
            "2040-01-02 03:04:é",
        ] {
            assert_eq!(utc_time(text), None, "{text}");
        }
    }
}
