//! Reads the API's five formats of dates and times.

use alloc::format;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;
use serde::Deserializer;

use super::format::{DayFirst, Plain};
use super::read::{Read, read_text};
use crate::moscow;

macro_rules! text_formats {
    ($($type:ty as $format:ty: $parse:ident, $expected:literal;)*) => {$(
        impl Read<$format> for $type {
            #[inline]
            fn read<'de, D: Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error> {
                *self = read_text(from, $expected, $parse)?;
                Ok(())
            }
        }
    )*};
}

text_formats! {
    Timestamp as Plain: instant, "a time with an offset, as 2026-12-31T23:59:00+03:00";
    Date as Plain: date, "a date, as 2026-12-31";
    Time as Plain: time_of_day, "a time of day, as 23:59 or 23:59:00";
    Date as DayFirst: day_first, "a date, as 31-12-2026";
    DateTime as DayFirst: day_first_with_time, "a date and a time, as 31-12-2026 23:59:00";
}

pub(crate) fn instant(text: &str) -> Option<Timestamp> {
    usual_instant(text.as_bytes())
        .or_else(|| text.parse().ok())
        .or_else(|| to_nanoseconds(text))
}

/// Reads the form that the API nearly always sends: `2026-12-31T23:59:00.123+03:00`, or the same
/// with `Z`. This is several times faster than `jiff`'s general parser. Any other form gives
/// `None`, and the caller then uses `jiff`.
fn usual_instant(text: &[u8]) -> Option<Timestamp> {
    let (date, rest) = text.split_at_checked(10)?;
    let (time, rest) = rest.strip_prefix(b"T")?.split_at_checked(8)?;
    let (fraction, offset) = match rest.strip_suffix(b"+03:00") {
        Some(fraction) => (fraction, moscow::OFFSET),
        None => (rest.strip_suffix(b"Z")?, Offset::UTC),
    };
    let time = clock_time(time, nanoseconds(fraction)?)?;
    offset.to_timestamp(iso_date(date)?.to_datetime(time)).ok()
}

/// Reads a fraction of a second. The input is either empty, or a point and up to nine digits.
fn nanoseconds(fraction: &[u8]) -> Option<i32> {
    let digits = match fraction {
        [] => return Some(0),
        [b'.', digits @ ..] if matches!(digits.len(), 1..=9) => digits,
        _ => return None,
    };
    let number = digits.iter().try_fold(0, |number, digit| {
        digit
            .is_ascii_digit()
            .then(|| number * 10 + i32::from(digit - b'0'))
    })?;
    Some(number * 10_i32.pow(9 - digits.len() as u32))
}

/// Parses a time with more than nine decimal places. The extra digits are dropped, because `jiff`
/// refuses them.
#[cold]
fn to_nanoseconds(text: &str) -> Option<Timestamp> {
    let (whole, rest) = text.split_once('.')?;
    let (fraction, offset) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
    format!("{whole}.{}{offset}", fraction.get(..9)?)
        .parse()
        .ok()
}

fn date(text: &str) -> Option<Date> {
    iso_date(text.as_bytes()).or_else(|| text.parse().ok())
}

/// Reads the usual form, `23:59:00`, without `jiff`. `jiff` is slower, because it first tries to
/// read a whole date and time.
fn time_of_day(text: &str) -> Option<Time> {
    match text.as_bytes() {
        usual @ [_, _, b':', _, _, b':', _, _] => clock_time(usual, 0),
        _ => text.parse().ok(),
    }
}

fn clock_time(text: &[u8], nanoseconds: i32) -> Option<Time> {
    let [h1, h2, b':', m1, m2, b':', s1, s2] = *text else {
        return None;
    };
    let (hour, minute) = (two_digits(h1, h2)?, two_digits(m1, m2)?);
    Time::new(hour, minute, two_digits(s1, s2)?, nanoseconds).ok()
}

fn iso_date(text: &[u8]) -> Option<Date> {
    let [y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = *text else {
        return None;
    };
    let year = i16::from(two_digits(y1, y2)?) * 100 + i16::from(two_digits(y3, y4)?);
    Date::new(year, two_digits(m1, m2)?, two_digits(d1, d2)?).ok()
}

fn day_first(text: &str) -> Option<Date> {
    let [d1, d2, b'-', m1, m2, b'-', y1, y2, y3, y4] = *text.as_bytes() else {
        return None;
    };
    iso_date(&[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2])
}

/// A date with no time is read as midnight, because Yandex documents this meaning for an order's
/// `expiryDate`.
pub(crate) fn day_first_with_time(text: &str) -> Option<DateTime> {
    let (date, time) = text.split_at_checked(10)?;
    let time: Time = match time {
        "" => Time::midnight(),
        _ => time_of_day(time.strip_prefix(' ')?)?,
    };
    Some(day_first(date)?.to_datetime(time))
}

fn two_digits(tens: u8, ones: u8) -> Option<i8> {
    let are_digits = tens.is_ascii_digit() && ones.is_ascii_digit();
    are_digits.then(|| ((tens - b'0') * 10 + (ones - b'0')) as i8)
}
