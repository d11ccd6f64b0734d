//! Converts to and from Moscow time, which is UTC+3 all year. The API uses Moscow time for every
//! date, and for every time that has no offset. Needs the feature of any API domain, such as
//! `orders`.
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

/// The date and time in Moscow at that instant.
pub fn time(instant: Timestamp) -> DateTime {
    OFFSET.to_datetime(instant)
}

/// Converts a Moscow time to an instant. For a date, it gives the start of that day. It fails only
/// for times at the limits of the range that `jiff` supports.
pub fn instant(time: impl Into<DateTime>) -> Result<Timestamp, jiff::Error> {
    OFFSET.to_timestamp(time.into())
}
