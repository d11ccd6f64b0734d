//! The API's days and its times without an offset are Moscow's, which is UTC+3 all year. Needs any
//! domain feature.
//!
//! ```
//! use yandex_market::jiff::civil::date;
//! use yandex_market::moscow;
//!
//! let instant = "2026-12-31T22:30:00Z".parse()?;
//! assert_eq!(moscow::show(instant).to_string(), "2027-01-01T01:30:00+03:00");
//! assert_eq!(moscow::time(instant).date(), date(2027, 1, 1));
//! assert_eq!(moscow::instant(date(2027, 1, 1).at(1, 30, 0, 0))?, instant);
//! # Ok::<(), yandex_market::jiff::Error>(())
//! ```

use core::fmt::Display;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

pub(crate) const OFFSET: Offset = Offset::constant(3);

/// The instant as the API writes it: `2027-01-01T01:30:00+03:00`.
pub fn show(instant: Timestamp) -> impl Display {
    instant.display_with_offset(OFFSET)
}

/// What a calendar and a clock in Moscow show at that instant.
pub fn time(instant: Timestamp) -> DateTime {
    OFFSET.to_datetime(instant)
}

/// The instant of a time in Moscow, or of the start of a day there. Only the ends of `jiff`'s range
/// fail.
pub fn instant(time: impl Into<DateTime>) -> Result<Timestamp, jiff::Error> {
    OFFSET.to_timestamp(time.into())
}
