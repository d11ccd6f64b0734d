//! The ranges of time by which orders are listed: their defaults and their limits.

use std::ops::Range;

use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::Date;
use yandex_market::models::OrderDatesFilter;

use super::record::OrderRecord;
use crate::calendar::{DAY, after, day_of, days_after, start_of};
use crate::refusal::Result;
use crate::state::State;

const LONGEST_DAYS: i32 = 30;
const ALL_TIME: Range<Timestamp> = Timestamp::MIN..Timestamp::MAX;

/// Each range includes its start and leaves out its end.
pub(super) struct Ranges {
    pub(super) creation: Range<Timestamp>,
    pub(super) update: Option<Range<Timestamp>>,
}

impl Ranges {
    pub(super) const ANY: Self = Self {
        creation: ALL_TIME,
        update: None,
    };

    pub(super) fn new(state: &State, dates: &OrderDatesFilter, has_ids: bool) -> Result<Self> {
        let update = by_update(state.now, dates.update_date_from, dates.update_date_to)?;
        let shipment = by_shipment(dates.shipment_date_from, dates.shipment_date_to)?;
        let (from, to) = (dates.creation_date_from, dates.creation_date_to);
        let has_other_filter = update.is_some() || shipment.is_some() || has_ids;
        let is_unlimited =
            from.or(to).is_none() && has_other_filter && !state.orders.keeps_default_creation_range;
        let mut creation = if is_unlimited {
            ALL_TIME
        } else {
            by_creation(day_of(state.now), from, to)?
        };
        if let Some(shipment) = shipment {
            // Convert the range of shipment dates to a range of creation times. This works because
            // each order ships on the day after it was created.
            creation.start = creation.start.max(after(shipment.start, -DAY));
            creation.end = creation.end.min(after(shipment.end, -DAY));
        }
        Ok(Self { creation, update })
    }

    pub(super) fn contain(&self, order: &OrderRecord) -> bool {
        self.creation.contains(&order.created)
            && self
                .update
                .as_ref()
                .is_none_or(|range| range.contains(&order.updated))
    }
}

fn check_length(from: Timestamp, to: Timestamp) -> Result<()> {
    require!(
        to.duration_since(from) <= DAY * LONGEST_DAYS,
        "Invalid filters: interval between {from} and {to} is more than {LONGEST_DAYS} days."
    );
    Ok(())
}

/// If `from` and `to` are the same day, the range covers that whole day.
fn days(from: Date, to: Date, name: &str) -> Result<Range<Timestamp>> {
    require!(
        from <= to,
        "Order {name} start date is required to be less than end date"
    );
    require!(
        to <= days_after(from, LONGEST_DAYS),
        "Invalid filters: interval between {from} and {to} is more than {LONGEST_DAYS} days."
    );
    Ok(start_of(from)..start_of(to.max(days_after(from, 1))))
}

/// If `to` is not set, the range reaches the present and includes today's orders.
fn by_creation(today: Date, from: Option<Date>, to: Option<Date>) -> Result<Range<Timestamp>> {
    let from = from.unwrap_or(days_after(today, -LONGEST_DAYS));
    let range = days(from, to.unwrap_or(today), "creation")?;
    Ok(if to.is_some() {
        range
    } else {
        range.start..Timestamp::MAX
    })
}

fn by_shipment(from: Option<Date>, to: Option<Date>) -> Result<Option<Range<Timestamp>>> {
    let Some(from) = from.or(to.map(|to| days_after(to, -LONGEST_DAYS))) else {
        return Ok(None);
    };
    days(
        from,
        to.unwrap_or(days_after(from, LONGEST_DAYS)),
        "shipment",
    )
    .map(Some)
}

fn by_update(
    now: Timestamp,
    from: Option<Timestamp>,
    to: Option<Timestamp>,
) -> Result<Option<Range<Timestamp>>> {
    let Some(from) = from.or(to.map(|to| after(to, DAY * -LONGEST_DAYS))) else {
        return Ok(None);
    };
    require!(
        to.is_none_or(|to| from < to),
        "Order update start is required to be less than end date"
    );
    check_length(from, to.unwrap_or(now))?;
    Ok(Some(from..to.unwrap_or(Timestamp::MAX)))
}
