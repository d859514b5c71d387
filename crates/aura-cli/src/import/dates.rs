//! Parses timestamps in the formats that databases and spreadsheets write. No time zone means UTC.

use aura_core::Timestamp;
use aura_core::chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveTime};

use crate::args::DateOrder;

#[derive(Debug, PartialEq)]
pub(super) enum Fault {
    Unreadable,
    /// It reads as two dates, by whether the day or the month comes first.
    Ambiguous,
}

const PLAIN: [&str; 9] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d, %Y",
    "%B %d %Y",
    "%A, %B %d, %Y",
];

/// A spreadsheet counts days, and this is its 1 January 1970.
const SERIAL_EPOCH: f64 = 25_569.0;
/// A spreadsheet's 31 December 9999, which is also used for PostgreSQL's `infinity`.
const LAST_SERIAL: f64 = 2_958_465.0;

/// Whether a date means "none": MySQL's zero date, the zero time of Go and .NET, or PostgreSQL's
/// `-infinity`.
pub(super) fn is_none(text: &str) -> bool {
    text.starts_with("0000-00-00") || text.starts_with("0001-01-01") || text == "-infinity"
}

pub(super) fn parse(text: &str, order: Option<DateOrder>) -> Result<Timestamp, Fault> {
    let zoned = DateTime::parse_from_rfc3339(text).or_else(|_| DateTime::parse_from_rfc2822(text));
    let time = match (zoned, text.replacen(',', ".", 1).parse::<f64>()) {
        (Ok(time), _) => Some(time.to_utc()),
        _ if text == "infinity" => from_number(LAST_SERIAL),
        (_, Ok(_)) if text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit()) => {
            NaiveDate::parse_from_str(text, "%Y%m%d").ok().and_then(|date| at(date, ""))
        }
        (_, Ok(number)) if !text.contains(['-', '/']) => from_number(number),
        _ => date(text, order).map(|(date, rest)| at(date, rest))?,
    };
    // Databases keep microseconds, and have no leap second.
    let stored = time.and_then(|time| Timestamp::from_timestamp_micros(time.timestamp_micros()));
    stored.filter(|time| has_century(time.year())).ok_or(Fault::Unreadable)
}

/// The size of a number shows its unit: days in a spreadsheet, or else Unix time in seconds or
/// finer.
fn from_number(number: f64) -> Option<Timestamp> {
    let micros = match number {
        _ if (SERIAL_EPOCH..100_000.0).contains(&number) || number.trunc() == LAST_SERIAL => {
            ((number - SERIAL_EPOCH) * 86_400.0).round().min(253_402_300_799.0) * 1e6
        }
        // The end of 9999, in seconds, is how some say "for ever".
        1e8..1e10 | 253_402_214_400.0..=253_402_300_799.0 => number * 1e6,
        1e11..1e13 => number * 1e3,
        1e15..1e16 => number,
        1e18..1e19 => number / 1e3,
        _ => return None,
    };
    Timestamp::from_timestamp_micros(micros.round() as i64)
}

fn has_century(year: i32) -> bool {
    (1000..=9999).contains(&year)
}

/// The date that a text starts with, and the rest.
fn date(text: &str, order: Option<DateOrder>) -> Result<(NaiveDate, &str), Fault> {
    let first_of = |formats: &[&str]| {
        let mut readings =
            formats.iter().filter_map(|f| NaiveDate::parse_and_remainder(text, f).ok());
        readings.find(|(date, _)| has_century(date.year()))
    };
    if let Some(plain) = first_of(&PLAIN) {
        return Ok(plain);
    }
    let (day_first, month_first) =
        (first_of(&["%d/%m/%Y", "%d-%m-%Y"]), first_of(&["%m/%d/%Y", "%m-%d-%Y"]));
    match (order, day_first, month_first) {
        (Some(DateOrder::DayFirst), reading, _) | (Some(DateOrder::MonthFirst), _, reading) => {
            reading
        }
        (None, Some(one), Some(other)) if one != other => return Err(Fault::Ambiguous),
        (None, one, other) => one.or(other),
    }
    .ok_or(Fault::Unreadable)
}

/// A date at the time and zone that follow it, if any do.
fn at(date: NaiveDate, rest: &str) -> Option<Timestamp> {
    let rest = rest.trim_start_matches(['T', ',', ' ']);
    let formats = ["%I:%M:%S %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];
    let (time, zone) = match rest {
        "" => (NaiveTime::MIN, ""),
        _ => formats.iter().find_map(|format| NaiveTime::parse_and_remainder(rest, format).ok())?,
    };
    let offset = match zone.trim().trim_end_matches("UTC").trim() {
        "" | "Z" | "GMT" => "+00:00".to_owned(),
        hours if hours.len() == 3 => format!("{hours}:00"),
        whole if whole.len() <= 6 => whole.to_owned(),
        _ => return None,
    };
    Some(
        date.and_time(time)
            .and_local_timezone(offset.parse::<FixedOffset>().ok()?)
            .single()?
            .to_utc(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, order: Option<DateOrder>) -> Result<String, Fault> {
        parse(text, order).map(|time| time.naive_utc().to_string())
    }

    #[test]
    fn each_spelling_is_the_same_moment() {
        for text in [
            "2024-03-25T14:05:00.000Z",
            "2024-03-25 14:05",
            "2024-03-25 23:05:00+09",
            "2024-03-25 09:05:00 -0500",
            "2024-03-25 14:05:00 +0000 UTC",
            "2024/03/25 14:05:00",
            "25.03.2024 14:05",
            "25/03/2024 14:05",
            "3/25/2024 2:05 PM",
            "3/25/2024, 2:05:00 PM",
            "25-Mar-2024 14:05",
            "March 25, 2024 14:05",
            "Mon, 25 Mar 2024 14:05:00 GMT",
            "1711375500",
            "1711375500000",
            "1711375500000000",
            "1711375500.0",
            "1.7113755E+12",
            "45376.586805556",
            "45376,586805556",
        ] {
            assert_eq!(read(text, None).as_deref(), Ok("2024-03-25 14:05:00"), "{text}");
        }
        assert_eq!(read("20240325", None).as_deref(), Ok("2024-03-25 00:00:00"));
    }

    #[test]
    fn the_order_of_day_and_month_is_never_guessed() {
        assert_eq!(read("01/02/2024", None), Err(Fault::Ambiguous));
        assert_eq!(read("01/02/2024", Some(DateOrder::DayFirst)).unwrap(), "2024-02-01 00:00:00");
        assert_eq!(read("01/02/2024", Some(DateOrder::MonthFirst)).unwrap(), "2024-01-02 00:00:00");
        assert_eq!(read("02/02/2024", None).unwrap(), "2024-02-02 00:00:00");
        assert_eq!(read("25/03/2024", Some(DateOrder::MonthFirst)), Err(Fault::Unreadable));
    }

    #[test]
    fn what_would_need_a_guess_is_unreadable() {
        for text in [
            "25/03/24",
            "17",
            "inf",
            "2024-03-25 14:05 CET",
            "2024-02-30",
            "2024-03-25 noon",
            "2024-03-25 14:05 +09 or so",
        ] {
            assert_eq!(read(text, None), Err(Fault::Unreadable), "{text}");
        }
    }

    #[test]
    fn whatever_is_read_can_be_stored() {
        let pieces = [
            "2024",
            "99999",
            "-",
            "/",
            "03",
            "60",
            ":",
            " ",
            "T",
            "+",
            "é",
            "Z",
            ".",
            "9999-12-31 23:59",
        ];
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..20_000 {
            let text: String = (0..rng.usize(..9)).filter_map(|_| rng.choice(pieces)).collect();
            assert!(parse(&text, None).ok().is_none_or(|time| has_century(time.year())), "{text}");
        }
    }
}
