//! How each operation takes a range of dates. The spec says this only in prose, so the table is not
//! generated. Times are seconds since the Unix epoch, and a span does not include its end.

use alloc::format;
use alloc::string::{String, ToString};
use core::ops::Range;

use jiff::Timestamp;

use super::period::{By, DAY, Period, SANE_TIMES};
use crate::raw::{Extended, RawItem};
use crate::support::time::{day_first_with_time, instant};
use crate::{Error, OperationInfo, moscow};

pub(super) struct Filter {
    pub(super) operation: &'static str,
    pub(super) by: By,
    /// The fields of the start and the end: paths in the body, or with `in_query` query parameters.
    pub(super) from: &'static str,
    pub(super) to: &'static str,
    pub(super) in_query: bool,
    /// What the fields count in: a day or a second.
    unit: i64,
    /// The longest range that the server is sure to accept.
    longest: i64,
    /// Whether the start is documented as included and the end as left out. If not, a window asks
    /// for one unit more before it, and each item's own time decides.
    is_half_open: bool,
    /// The field in which an item has that time. A shipment has none, since it has only a day.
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

/// 180 days are within six months, however the server counts those.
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
    // 27 days are within a month, even in February and with both ends counted.
    Filter {
        operation: "getGoodsQuestions",
        from: "dateFrom",
        to: "dateTo",
        unit: DAY,
        longest: 27 * DAY,
        ..REVIEWS
    },
];

/// Where an item lies, for a window that asked for more than its span.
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
        let problem = if !SANE_TIMES.contains(&span.start) || !SANE_TIMES.contains(&span.end) {
            "must lie between the years 1971 and 7000"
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

    /// The range to ask for, which holds all of `span` whichever ends the server includes.
    pub(super) fn covering(&self, span: &Range<i64>) -> Range<i64> {
        self.round_down(span.start) - self.padding()..self.round_up(span.end)
    }

    /// The next windows of `uncut`, one for each of `width` slots. Windows are as long as the API
    /// allows, which takes the fewest calls. Only the last ones are shorter, so that all slots work.
    pub(super) fn cut(
        &self,
        uncut: Range<i64>,
        width: usize,
    ) -> impl Iterator<Item = Range<i64>> + use<> {
        let first = self.round_down(uncut.start);
        let units = (self.round_up(uncut.end) - first) / self.unit;
        let slots = i64::try_from(width).unwrap_or(1).clamp(1, 64);
        let share = (units + slots - 1) / slots * self.unit;
        // A window under a day would gain little, and the API widens some such ranges.
        let length = share.clamp(DAY, self.longest - self.padding());
        let window = move |slot: i64| {
            let start = first + slot * length;
            start.max(uncut.start)..(start + length).min(uncut.end)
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

    /// An item counts as outside only if its time lies in the padding. If the server lists an item
    /// far from its window, it filters by a time that we don't see, and no other window will list it.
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

/// Reads any of the API's forms of a day or a time.
pub(super) fn parse_time(text: &str) -> Option<Timestamp> {
    let in_moscow =
        || moscow::instant(day_first_with_time(text).or_else(|| text.parse().ok())?).ok();
    instant(text).or_else(in_moscow)
}
