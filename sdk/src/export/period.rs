use core::ops::{Range, RangeInclusive};

use jiff::Timestamp;
use jiff::civil::Date;

use crate::moscow;

pub(super) const DAY: i64 = 24 * 60 * 60;

/// From 1971 to about 8000, which leaves room to pad and round.
pub(super) const SANE_TIMES: Range<i64> = 365 * DAY..190_000_000_000;

/// Which of an item's dates an export goes by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum By {
    /// When the order was placed, or the review or the question was written.
    Creation,
    /// The day on which the order is handed to the carrier. The span must be of whole days.
    Shipment,
    /// The order's last change. One that changes during the export moves to a later time, so it
    /// can come again, or leave the span.
    Update,
}

/// A span of time, made from a range: `first..=last` or `start..end` of Moscow's days, or
/// `start..end` of instants. Instants are rounded down to whole seconds, so two spans that meet
/// share no item and miss none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Period(pub(super) Range<i64>);

/// In seconds since the Unix epoch. A day out of range gives a time outside `SANE_TIMES`.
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
