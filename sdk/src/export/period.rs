use core::ops::{Range, RangeInclusive};

use jiff::Timestamp;
use jiff::civil::Date;

use crate::moscow;

pub(super) const DAY: i64 = 24 * 60 * 60;

/// The times that an export accepts: from the year 1971 to about 8000. These times stay within the
/// range of `jiff` even after we round them or add a margin.
pub(super) const VALID_TIMES: Range<i64> = 365 * DAY..190_000_000_000;

/// The date by which an export selects items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum By {
    /// When the order was placed, or when the review or question was written.
    Creation,
    /// The day on which the order is handed to the carrier. The span must consist of whole days.
    Shipment,
    /// When the order last changed. If an order changes during the export, this time moves forward.
    /// The order may then appear a second time, or move out of the span.
    Update,
}

/// The time span of an export. Create it from a range of dates in Moscow time (`first..=last` or
/// `start..end`), or from a range of timestamps (`start..end`).
///
/// Timestamps are rounded down to whole seconds. If one span starts where another ends, no item is
/// lost between the two spans, and no item is in both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Period(pub(super) Range<i64>);

/// The start of the day in Moscow, in seconds since the Unix epoch. If `jiff` can't represent that
/// instant, the result is outside `VALID_TIMES`, so the period is refused later.
fn start_of(day: Date) -> i64 {
    moscow::instant(day).map_or(i64::MIN / 2, Timestamp::as_second)
}

impl From<Range<Date>> for Period {
    fn from(days: Range<Date>) -> Self {
        Self(start_of(days.start)..start_of(days.end))
    }
}

impl From<RangeInclusive<Date>> for Period {
    fn from(days: RangeInclusive<Date>) -> Self {
        Self(start_of(*days.start())..start_of(*days.end()) + DAY)
    }
}

impl From<Range<Timestamp>> for Period {
    fn from(instants: Range<Timestamp>) -> Self {
        Self(instants.start.as_second()..instants.end.as_second())
    }
}
