//! How each operation takes a range of dates. Only Yandex's prose tells, so this is not generated.
//! Times are seconds since the Unix epoch, and a span leaves its end out.

use alloc::format;
use alloc::string::{String, ToString};
use core::ops::Range;

use jiff::Timestamp;
use serde_json::Value;

use super::period::{By, DAY, Period, start_of};
use super::progress::fingerprint;
use crate::raw::{Extended, RawItem};
use crate::support::time::{day_first_with_time, instant};
use crate::{ApiKey, Error, Operation, OperationInfo, Protocol, Request, moscow};

/// From 1971 to about 8000, which leaves room to pad and round.
pub(super) const SANE_TIMES: Range<i64> = 365 * DAY..190_000_000_000;

pub(super) struct Filter {
    pub(super) operation: &'static str,
    pub(super) by: By,
    /// Paths in the body, or with `in_query` names there.
    pub(super) from: &'static str,
    pub(super) to: &'static str,
    in_query: bool,
    /// A day or a second.
    unit: i64,
    /// The longest range that is sure to be taken.
    longest: i64,
    /// Whether the start is documented as included and the end as left out. If not, a window asks
    /// for one unit more before it, and each item's own time decides.
    is_half_open: bool,
    /// Where an item has that time. A shipment has only a day.
    stamp: Option<&'static str>,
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
    stamp: Some("creationDate"),
};

const STORE_ORDERS: Filter = Filter {
    operation: "getOrders",
    from: "fromDate",
    to: "toDate",
    in_query: true,
    ..BUSINESS_ORDERS
};

/// Six months, however they are counted.
const REVIEWS: Filter = Filter {
    operation: "getGoodsFeedbacks",
    by: By::Creation,
    from: "dateTimeFrom",
    to: "dateTimeTo",
    in_query: false,
    unit: 1,
    longest: 180 * DAY,
    is_half_open: false,
    stamp: Some("createdAt"),
};

static FILTERS: [Filter; 9] = [
    BUSINESS_ORDERS,
    Filter {
        by: By::Shipment,
        from: "dates.shipmentDateFrom",
        to: "dates.shipmentDateTo",
        stamp: None,
        ..BUSINESS_ORDERS
    },
    Filter {
        by: By::Update,
        from: "dates.updateDateFrom",
        to: "dates.updateDateTo",
        unit: 1,
        is_half_open: false,
        stamp: Some("updateDate"),
        ..BUSINESS_ORDERS
    },
    STORE_ORDERS,
    Filter {
        by: By::Shipment,
        from: "supplierShipmentDateFrom",
        to: "supplierShipmentDateTo",
        stamp: None,
        ..STORE_ORDERS
    },
    Filter {
        by: By::Update,
        from: "updatedAtFrom",
        to: "updatedAtTo",
        unit: 1,
        stamp: Some("updatedAt"),
        ..STORE_ORDERS
    },
    REVIEWS,
    Filter {
        operation: "getGoodsFeedbacksUrbanads",
        ..REVIEWS
    },
    // A month, even February with both its ends counted.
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
    pub(super) fn all(operation: &OperationInfo) -> impl Iterator<Item = &'static Self> {
        FILTERS
            .iter()
            .filter(|filter| filter.operation == operation.id)
    }

    pub(super) fn find(operation: &OperationInfo, by: By) -> Result<&'static Self, Error> {
        let found = Self::all(operation).find(|filter| filter.by == by);
        found.ok_or_else(|| {
            Error::invalid_field(operation.id, format!("can't be exported by {by:?}"))
        })
    }

    pub(super) fn checked(&self, Period(span): Period) -> Result<Range<i64>, Error> {
        let problem = if !SANE_TIMES.contains(&span.start) || !SANE_TIMES.contains(&span.end) {
            "must lie between the years 1971 and 7000"
        } else if span.end < span.start {
            "ends before it starts"
        } else if self.stamp.is_none() && self.covering(&span) != span {
            "must be of whole days in Moscow, since a shipment has no time"
        } else {
            return Ok(span);
        };
        Err(Error::invalid_field("the period", problem))
    }

    fn round_down(&self, time: i64) -> i64 {
        time - (time + i64::from(moscow::OFFSET.seconds())).rem_euclid(self.unit)
    }

    fn round_up(&self, time: i64) -> i64 {
        self.round_down(time + self.unit - 1)
    }

    fn padding(&self) -> i64 {
        if self.is_half_open { 0 } else { self.unit }
    }

    /// The range to ask for, which holds all of `span` whichever ends the server includes.
    pub(super) fn covering(&self, span: &Range<i64>) -> Range<i64> {
        self.round_down(span.start) - self.padding()..self.round_up(span.end)
    }

    /// The next windows of `uncut`, one for each of `width` lanes. They are as long as they may be,
    /// which takes the fewest calls, until what is left has to be shared out.
    pub(super) fn cut(
        &self,
        uncut: Range<i64>,
        width: usize,
    ) -> impl Iterator<Item = Range<i64>> + use<> {
        let first = self.round_down(uncut.start);
        let units = (self.round_up(uncut.end) - first) / self.unit;
        let lanes = i64::try_from(width).unwrap_or(1).clamp(1, 64);
        let share = (units + lanes - 1) / lanes * self.unit;
        // A window under a day would gain little, and the API widens some such ranges.
        let length = share.clamp(DAY, self.longest - self.padding());
        let window = move |lane: i64| {
            let start = first + lane * length;
            start.max(uncut.start)..(start + length).min(uncut.end)
        };
        (0..lanes).map(window).filter(|window| !window.is_empty())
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

    /// Only what may have come for the sake of the padding is outside. If the server lists an item
    /// far from its window, it goes by a time that we don't see, and no other window will have it.
    pub(super) fn place<T>(&self, item: &RawItem<T>, span: &Range<i64>) -> Place {
        let asked = self.covering(span);
        let Some(stamp) = self.stamp.filter(|_| asked != *span) else {
            return Place::Inside;
        };
        let text: Option<String> = item.field(stamp).ok().flatten();
        match text.as_deref().and_then(seconds) {
            Some(time) if (asked.start..span.start).contains(&time) => Place::JustBefore,
            Some(time) if (span.end..asked.end + self.padding()).contains(&time) => {
                Place::JustAfter
            }
            Some(_) => Place::Inside,
            None => Place::Unknown,
        }
    }
}

/// Any of the API's forms of a day or a time.
fn parse(text: &str) -> Option<Timestamp> {
    let in_moscow =
        || moscow::instant(day_first_with_time(text).or_else(|| text.parse().ok())?).ok();
    instant(text).or_else(in_moscow)
}

fn seconds(text: &str) -> Option<i64> {
    parse(text).map(Timestamp::as_second)
}

/// An operation as it would be sent, which is how its filters are seen through any wrapper.
pub(super) struct Written {
    request: Request,
    body: Value,
}

impl Written {
    pub(super) fn of(operation: &impl Operation) -> Result<Self, Error> {
        let nobody = Protocol::new(ApiKey::new("none")?).without_limit_checks();
        let request = nobody.encode(operation)?;
        let body = serde_json::from_slice(request.body()).unwrap_or_default();
        Ok(Self { request, body })
    }

    /// Leaves out the route's version, so that a stored token outlives a new one.
    pub(super) fn fingerprint(&self) -> u64 {
        let target = self
            .request
            .path_and_query()
            .splitn(3, '/')
            .last()
            .unwrap_or("");
        let body = String::from_utf8_lossy(self.request.body());
        fingerprint(&format!("{} {target} {body}", self.request.operation().id))
    }

    pub(super) fn bound(&self, filter: &Filter, name: &str) -> Option<String> {
        if !filter.in_query {
            let value = name
                .split('.')
                .try_fold(&self.body, |value, key| value.get(key))?;
            return value.as_str().map(String::from);
        }
        let mut pairs = self.request.path_and_query().split(['?', '&']).skip(1);
        let value = pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))?;
        Some(value.replace("%3A", ":").replace("%2B", "+"))
    }

    /// The span that the operation's own range is cut as, and whether it gave its end.
    pub(super) fn range(&self, filter: &Filter, now: Timestamp) -> Option<(Range<i64>, bool)> {
        let start = seconds(&self.bound(filter, filter.from)?)?;
        let given_end = self.bound(filter, filter.to);
        let end = match &given_end {
            // Rounded up: it is sent as given, and a fraction would make the last window too long.
            Some(text) => {
                parse(text).map(|end| end.as_second() + i64::from(end.subsec_nanosecond() > 0))?
            }
            // Shipments lie ahead too, and the API names no last day for them.
            None if filter.by == By::Shipment => return None,
            None if filter.unit == DAY => start_of(moscow::time(now).date()) + DAY,
            None => now.as_second() + 1,
        };
        let needs_cutting = given_end.is_some() || end - start > filter.longest;
        let span = filter.checked(Period(start..end)).ok()?;
        (needs_cutting && !span.is_empty()).then_some((span, given_end.is_some()))
    }
}
