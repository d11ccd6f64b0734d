//! Dates in Moscow time. The arithmetic saturates, so no date can cause a panic.

use yandex_market::jiff::civil::Date;
use yandex_market::jiff::{SignedDuration, Span, Timestamp};
use yandex_market::moscow;

pub(crate) const DAY: SignedDuration = SignedDuration::from_hours(24);

pub(crate) fn day_of(time: Timestamp) -> Date {
    moscow::time(time).date()
}

pub(crate) fn start_of(day: Date) -> Timestamp {
    let nearest_end = if day.year() < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    moscow::instant(day).unwrap_or(nearest_end)
}

pub(crate) fn days_after(day: Date, days: i32) -> Date {
    day.saturating_add(DAY * days)
}

pub(crate) fn months_after(day: Date, months: i8) -> Date {
    day.saturating_add(Span::new().months(months))
}

pub(crate) fn after(time: Timestamp, duration: SignedDuration) -> Timestamp {
    let nearest_end = if duration.is_negative() {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    time.checked_add(duration).unwrap_or(nearest_end)
}

/// Rounds down to the API's precision, so that a filter sees the same time as the reply shows.
pub(crate) fn in_milliseconds(time: Timestamp) -> Timestamp {
    Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time)
}
