//! Describes the date filters of each operation. The table here is not generated, because the
//! OpenAPI spec describes these filters only in prose.
//!
//! An export divides its time span into short ranges, called windows, and requests each window
//! separately. Times are seconds since the Unix epoch, and a span does not include its end.

use alloc::format;
use alloc::string::{String, ToString};
use core::ops::Range;

use jiff::Timestamp;

use super::period::{By, DAY, Period, VALID_TIMES};
use crate::raw::{Extended, RawItem};
use crate::support::time::{day_first_with_time, instant};
use crate::{Error, OperationInfo, moscow};

pub(super) struct Filter {
    pub(super) operation: &'static str,
    pub(super) by: By,
    /// The names of the fields for the start and the end. They are query parameters if `in_query`
    /// is true, and otherwise paths in the JSON body.
    pub(super) from: &'static str,
    pub(super) to: &'static str,
    pub(super) in_query: bool,
    /// The precision of `from` and `to`, in seconds: one day or one second.
    unit: i64,
    /// The longest range that the server is sure to accept, in seconds.
    longest: i64,
    /// Whether Yandex documents that the range includes its start and excludes its end. If not,
    /// each request starts one `unit` early, and we drop the extra items by their time.
    is_half_open: bool,
    /// The field of an item that has the time by which the server filters. It is `None` for
    /// shipment dates, because they have no time of day.
    time_field: Option<&'static str>,
}

const BUSINESS_ORDERS: Filter = Filter {
    operation: "getBusinessOrders",
    by: By::Creation,
    from: "dates.creationDateFrom",
    to: "dates.creationDateTo",
    in_query: false,
    unit: DAY,
    longest: 30 * DAY,
    is_half_open: true,
    time_field: Some("creationDate"),
};

const STORE_ORDERS: Filter = Filter {
    operation: "getOrders",
    from: "fromDate",
    to: "toDate",
    in_query: true,
    ..BUSINESS_ORDERS
};

/// The API allows a range of six months. We use 180 days, because any six months are longer.
const REVIEWS: Filter = Filter {
    operation: "getGoodsFeedbacks",
    by: By::Creation,
    from: "dateTimeFrom",
    to: "dateTimeTo",
    in_query: false,
    unit: 1,
    longest: 180 * DAY,
    is_half_open: false,
    time_field: Some("createdAt"),
};

static FILTERS: [Filter; 9] = [
    BUSINESS_ORDERS,
    Filter {
        by: By::Shipment,
        from: "dates.shipmentDateFrom",
        to: "dates.shipmentDateTo",
        time_field: None,
        ..BUSINESS_ORDERS
    },
    Filter {
        by: By::Update,
        from: "dates.updateDateFrom",
        to: "dates.updateDateTo",
        unit: 1,
        is_half_open: false,
        time_field: Some("updateDate"),
        ..BUSINESS_ORDERS
    },
    STORE_ORDERS,
    Filter {
        by: By::Shipment,
        from: "supplierShipmentDateFrom",
        to: "supplierShipmentDateTo",
        time_field: None,
        ..STORE_ORDERS
    },
    Filter {
        by: By::Update,
        from: "updatedAtFrom",
        to: "updatedAtTo",
        unit: 1,
        time_field: Some("updatedAt"),
        ..STORE_ORDERS
    },
    REVIEWS,
    Filter {
        operation: "getGoodsFeedbacksUrbanads",
        ..REVIEWS
    },
    // The API allows a range of one month. We use 27 days, which fit even in February, and even if
    // the server includes both ends.
    Filter {
        operation: "getGoodsQuestions",
        from: "dateFrom",
        to: "dateTo",
        unit: DAY,
        longest: 27 * DAY,
        ..REVIEWS
    },
];

/// Where an item's time lies relative to its window. A request may cover a little more than the
/// window, so an item can be just outside it.
pub(super) enum Place {
    Inside,
    JustBefore,
    JustAfter,
    Unknown,
}

impl Filter {
    pub(super) fn all(operation_id: &str) -> impl Iterator<Item = &'static Self> {
        FILTERS
            .iter()
            .filter(move |filter| filter.operation == operation_id)
    }

    pub(super) fn find(operation: &OperationInfo, by: By) -> Result<&'static Self, Error> {
        let found = Self::all(operation.id).find(|filter| filter.by == by);
        found.ok_or_else(|| {
            Error::invalid_field(operation.id, format!("can't be exported by {by:?}"))
        })
    }

    pub(super) fn checked(&self, Period(span): Period) -> Result<Range<i64>, Error> {
        let problem = if !VALID_TIMES.contains(&span.start) || !VALID_TIMES.contains(&span.end) {
            "must lie between the years 1971 and 7990"
        } else if span.end < span.start {
            "ends before it starts"
        } else if self.time_field.is_none() && self.covering(&span) != span {
            "must be of whole days in Moscow, since a shipment has no time"
        } else {
            return Ok(span);
        };
        Err(Error::invalid_field("the period", problem))
    }

    fn round_down(&self, time: i64) -> i64 {
        time - (time + i64::from(moscow::OFFSET.seconds())).rem_euclid(self.unit)
    }

    pub(super) fn round_up(&self, time: i64) -> i64 {
        self.round_down(time + self.unit - 1)
    }

    fn padding(&self) -> i64 {
        if self.is_half_open { 0 } else { self.unit }
    }

    /// The range to request. It covers all of `span`, whether or not the server includes the ends.
    pub(super) fn covering(&self, span: &Range<i64>) -> Range<i64> {
        self.round_down(span.start) - self.padding()..self.round_up(span.end)
    }

    /// Splits up to `width` windows off the start of `remaining`, one for each parallel call.
    ///
    /// Windows are as long as the API allows, because that takes the fewest calls. Near the end of
    /// the span they are shorter, so that every parallel call still gets a window.
    pub(super) fn cut(
        &self,
        remaining: Range<i64>,
        width: usize,
    ) -> impl Iterator<Item = Range<i64>> + use<> {
        let first = self.round_down(remaining.start);
        let units = (self.round_up(remaining.end) - first) / self.unit;
        let slots = i64::try_from(width).unwrap_or(1).clamp(1, 64);
        let share = (units + slots - 1) / slots * self.unit;
        // A window is at least one day long. Shorter windows would save little time, and the API
        // extends some ranges that are shorter than a day.
        let length = share.clamp(DAY, self.longest - self.padding());
        let window = move |slot: i64| {
            let start = first + slot * length;
            start.max(remaining.start)..(start + length).min(remaining.end)
        };
        (0..slots).map(window).filter(|window| !window.is_empty())
    }

    pub(super) fn set<O>(&self, call: Extended<O>, name: &str, time: i64) -> Extended<O> {
        let instant = Timestamp::from_second(time).unwrap_or_default();
        let text = match self.unit {
            DAY => moscow::time(instant).date().to_string(),
            _ => moscow::show(instant).to_string(),
        };
        if self.in_query {
            call.query(name, text)
        } else {
            call.field(name, &text)
        }
    }

    /// Finds where the item lies relative to the window `span`.
    ///
    /// An item counts as outside only if its time is in the small margin that the request adds to
    /// the window. An item far from the window counts as inside, so that it is not lost. The server
    /// must have selected that item by a time that the reply does not show, so no other window will
    /// list it.
    pub(super) fn place<T>(&self, item: &RawItem<T>, span: &Range<i64>) -> Place {
        let asked = self.covering(span);
        let Some(time_field) = self.time_field.filter(|_| asked != *span) else {
            return Place::Inside;
        };
        let text: Option<String> = item.field(time_field).ok().flatten();
        match text
            .as_deref()
            .and_then(parse_time)
            .map(Timestamp::as_second)
        {
            Some(time) if (asked.start..span.start).contains(&time) => Place::JustBefore,
            Some(time) if (span.end..asked.end + self.padding()).contains(&time) => {
                Place::JustAfter
            }
            Some(_) => Place::Inside,
            None => Place::Unknown,
        }
    }
}

/// Parses a day or a time in any format that the API uses.
pub(super) fn parse_time(text: &str) -> Option<Timestamp> {
    let in_moscow =
        || moscow::instant(day_first_with_time(text).or_else(|| text.parse().ok())?).ok();
    instant(text).or_else(in_moscow)
}
