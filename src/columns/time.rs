//! Instants as ISO 8601 text, and as microseconds since the start of 1970 in UTC.

use std::fmt;
use std::ops::Range;

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time, datetime};
use jiff::fmt::temporal::Pieces;

/// Times are civil ones in UTC, since jiff's own instants end before 9999-12-31, a common "never".
const EPOCH: DateTime = datetime(1970, 1, 1, 0, 0, 0, 0);
pub(crate) const MICROSECONDS_TO_A_SECOND: i64 = 1_000_000;
/// The years 0 to 9999, which are those that four digits can spell.
pub(crate) const RANGE: Range<i64> =
    -62_167_219_200 * MICROSECONDS_TO_A_SECOND..253_402_300_800 * MICROSECONDS_TO_A_SECOND;
const NANOSECONDS_TO_A_MICROSECOND: i32 = 1000;

/// A date, or a date and a time, in UTC unless it has an offset. `None` if digits would be lost.
pub(crate) fn parse(text: &[u8]) -> Option<i64> {
    // Without its dashes a date would be a number, and a zone in brackets would go unheeded.
    if text.get(4) != Some(&b'-') || text.ends_with(b"]") {
        return None;
    }
    let pieces = Pieces::parse(text).ok()?;
    let time = pieces.time().unwrap_or(Time::midnight());
    if time.subsec_nanosecond() % NANOSECONDS_TO_A_MICROSECOND != 0 {
        return None;
    }
    let local = pieces.date().to_datetime(time).duration_since(EPOCH).as_micros() as i64;
    let offset = pieces.to_numeric_offset().map_or(0, |offset| offset.seconds());
    let instant = local - i64::from(offset) * MICROSECONDS_TO_A_SECOND;
    RANGE.contains(&instant).then_some(instant)
}

/// A count that is beyond the calendar stands as a number.
pub(super) fn write(microseconds: i64, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match EPOCH.checked_add(SignedDuration::from_micros(microseconds)) {
        Ok(instant) => write!(f, "{instant}Z"),
        Err(_) => write!(f, "{microseconds}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Value;

    #[test]
    fn iso_8601_is_read_in_utc_and_written_back() {
        let in_utc = |text: &str| parse(text.as_bytes()).map(|time| Value::Time(time).to_string());
        for (text, expected) in [
            ("2020-01-01", "2020-01-01T00:00:00Z"),
            ("2020-01-01T01:00:00+02:00", "2019-12-31T23:00:00Z"),
            ("2020-01-01 05:06", "2020-01-01T05:06:00Z"),
            ("1604-10-09T12:00:00.250Z", "1604-10-09T12:00:00.25Z"),
            ("0000-01-01", "0000-01-01T00:00:00Z"),
            ("9999-12-31T23:59:59.999999", "9999-12-31T23:59:59.999999Z"),
        ] {
            assert_eq!(in_utc(text).as_deref(), Some(expected));
        }
        for text in [
            "2020",
            "2020-01",
            "20200101",
            "2020-02-30",
            "2020-01-01/2020-01-02",
            "2020-01-01T00:00:00.0000001",
            "2020-01-01T00:00[Europe/Paris]",
        ] {
            assert_eq!(in_utc(text), None, "{text}");
        }
    }
}
