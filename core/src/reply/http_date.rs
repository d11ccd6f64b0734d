//! Parses the RFC 822 dates in HTTP headers. We don't use the existing crates, because they need
//! `std`. They also refuse a date with the wrong weekday, and the example in the API's
//! documentation has the wrong weekday.

use core::fmt;

const MONTHS: [&[u8; 3]; 12] = [
    b"Jan", b"Feb", b"Mar", b"Apr", b"May", b"Jun", b"Jul", b"Aug", b"Sep", b"Oct", b"Nov", b"Dec",
];
const DAY: u32 = 86_400;

/// Converts `[Thu,] 10 Jul 2018 00:42[:42] GMT` to seconds since the Unix epoch. The parts in
/// brackets are optional.
pub(crate) fn parse(text: &str) -> Option<u64> {
    let mut words = text
        .as_bytes()
        .split(|byte| matches!(byte, b' ' | b','))
        .filter(|word| !word.is_empty());
    let first = words.next()?;
    let day = small(first).or_else(|| small(words.next()?))?;
    let name = words.next()?;
    let month = MONTHS.iter().position(|m| m.eq_ignore_ascii_case(name))?;
    let year = match small(words.next()?)? {
        year @ 0..70 => 2000 + year,
        year @ 1970..=9999 => year,
        _ => return None,
    };
    let mut clock = words.next()?.split(|byte| *byte == b':');
    let (hour, minute) = (small(clock.next()?)?, small(clock.next()?)?);
    let second = clock.next().map_or(Some(0), small)?;
    let offset = zone_offset(words.next()?)?;
    let in_range = hour < 24 && minute < 60 && second <= 60;
    if !in_range || !(1..=days_in_month(year, month)).contains(&day) {
        return None;
    }
    let earlier_months: u32 = (0..month).map(|month| days_in_month(year, month)).sum();
    let days = days_before(year) + earlier_months + day - 1;
    let local = u64::from(days) * u64::from(DAY) + u64::from(hour * 3600 + minute * 60 + second);
    local.checked_add_signed(i64::from(-offset))
}

pub(crate) fn number(text: &str) -> Option<u64> {
    digits(text.as_bytes())
}

fn digits(text: &[u8]) -> Option<u64> {
    let value = text.iter().try_fold(0_u64, |value, byte| {
        let digit = char::from(*byte).to_digit(10)?;
        value.checked_mul(10)?.checked_add(digit.into())
    });
    value.filter(|_| !text.is_empty())
}

fn small(text: &[u8]) -> Option<u32> {
    u16::try_from(digits(text)?).ok().map(u32::from)
}

fn zone_offset(zone: &[u8]) -> Option<i32> {
    match zone {
        b"GMT" | b"UT" | b"UTC" | b"Z" => Some(0),
        b"MSK" => Some(3 * 3600),
        [sign @ (b'+' | b'-'), hhmm @ ..] if hhmm.len() == 4 => {
            let hhmm = i32::try_from(small(hhmm)?).ok()?;
            let seconds = hhmm / 100 * 3600 + hhmm % 100 * 60;
            Some(if *sign == b'+' { seconds } else { -seconds })
        }
        _ => None,
    }
}

fn days_before(year: u32) -> u32 {
    let leap_years_before = |year: u32| (year - 1) / 4 - (year - 1) / 100 + (year - 1) / 400;
    (year - 1970) * 365 + leap_years_before(year) - leap_years_before(1970)
}

fn days_in_month(year: u32, month: usize) -> u32 {
    match month {
        1 => days_before(year + 1) - days_before(year) - 337,
        3 | 5 | 8 | 10 => 30,
        _ => 31,
    }
}

/// Prints seconds since the Unix epoch as `2018-07-10 00:42:42 UTC`.
pub(crate) struct Utc(pub(crate) u64);

impl fmt::Display for Utc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LAST_DAY_OF_9999: u64 = 2_932_896;
        let mut days = (self.0 / u64::from(DAY)).min(LAST_DAY_OF_9999) as u32;
        let time = (self.0 % u64::from(DAY)) as u32;
        let mut year = 1970 + days / 366;
        while days_before(year + 1) <= days {
            year += 1;
        }
        days -= days_before(year);
        let mut month = 0;
        while days >= days_in_month(year, month) {
            days -= days_in_month(year, month);
            month += 1;
        }
        let (month, day) = (month as u32 + 1, days + 1);
        let (hour, minute, second) = (time / 3600, time / 60 % 60, time % 60);
        write!(
            f,
            "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02} UTC"
        )
    }
}
