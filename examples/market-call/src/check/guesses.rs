//! Tests our library's guesses about the API. The library has to guess where Yandex's documents are
//! incomplete or contradict each other.
//!
//! Each test sends a request with a filter. A guess is confirmed only if the reply shows that the
//! filter was applied, because a server may ignore a filter that it can't parse. A guess is
//! disproved only if an alternative form of the request works on the same data.

use std::collections::BTreeSet;

use serde::Serialize;
use serde_json::{Value, json};
use yandex_market::jiff::civil::Date;
use yandex_market::jiff::{SignedDuration, Timestamp, ToSpan};
use yandex_market::moscow;
use yandex_market::raw::Route;

use super::compare::{day_of, instant};
use super::inputs::PAGE_SIZE;
use super::json_path::{first, select};
use super::session::Session;
use super::skip::Skip;
use super::stores::Store;

pub const DOES_NOT_HOLD: &str = "does not hold";

#[derive(Serialize)]
pub struct Guess {
    pub id: &'static str,
    pub guess: &'static str,
    pub answer: &'static str,
    pub evidence: String,
}

/// The result of testing one guess. The text in each variant describes the evidence.
enum Answer {
    Holds(&'static str),
    DoesNotHold(&'static str),
    NoData(&'static str),
}

type Test = fn(&mut Session, &[Store]) -> Result<Answer, Skip>;

pub fn test_all(session: &mut Session, stores: &[Store]) -> Vec<Guess> {
    let tests: [(&str, &str, Test); 3] = [
        (
            "updateRangeCoversOldOrders",
            "A range by update lists a recent change to an order that was created over 30 days ago",
            update_range_covers_old_orders,
        ),
        (
            "queryListsTakeCommas",
            "A list in a query takes commas",
            query_lists_take_commas,
        ),
        (
            "getOrdersTakesIsoDates",
            "getOrders takes dates as YYYY-MM-DD",
            get_orders_takes_iso_dates,
        ),
    ];
    let mut guesses = Vec::new();
    for (id, guess, test) in tests {
        let (answer, evidence) = match test(session, stores) {
            Ok(Answer::Holds(evidence)) => ("holds", evidence.into()),
            Ok(Answer::DoesNotHold(evidence)) => (DOES_NOT_HOLD, evidence.into()),
            Ok(Answer::NoData(evidence)) => ("no data to tell", evidence.into()),
            Err(skip) => {
                let reason = skip.describe(&session.filter);
                (
                    "no data to tell",
                    format!("A call of this test was skipped: {reason}."),
                )
            }
        };
        guesses.push(Guess {
            id,
            guess,
            answer,
            evidence,
        });
    }
    guesses
}

/// An order that was created over 30 days ago, so the server's default date range excludes it.
struct OldOrder {
    business: i64,
    id: i64,
    created: Date,
    updated: Timestamp,
}

fn update_range_covers_old_orders(session: &mut Session, stores: &[Store]) -> Result<Answer, Skip> {
    let recently = session.now - SignedDuration::from_hours(29 * 24);
    let Some(order) = find_old_order(session, stores, recently)? else {
        return Ok(Answer::NoData(
            "The check found no order that was created over 30 days ago.",
        ));
    };
    let around = |time: Timestamp| {
        let minute = SignedDuration::from_mins(1);
        json!({
            "updateDateFrom": (time - minute).to_string(),
            "updateDateTo": (time + minute).to_string(),
        })
    };
    let has_order = |page: &Value| ids_at(page, "orders.orderId").contains(&order.id);
    let mut dates = around(order.updated);
    let by_update = business_orders(session, order.business, &dates)?;
    if has_order(&by_update) {
        let earlier = around(order.updated - SignedDuration::from_hours(3 * 24));
        return Ok(
            match has_order(&business_orders(session, order.business, &earlier)?) {
                true => Answer::NoData("The server seems to ignore the range by update."),
                false => Answer::Holds(
                    "A range by update alone listed an order that is over 30 days old.",
                ),
            },
        );
    }
    let next_page = first(&by_update, "paging.nextPageToken");
    if !by_update["orders"].is_array() || next_page.is_some_and(|token| token != "") {
        return Ok(Answer::NoData(
            "The reply did not have all the orders of the range by update.",
        ));
    }
    // Repeat the request with the order's creation dates added. If the order is listed now, its
    // update time is still in the range, so only its age excluded it from the first reply.
    dates["creationDateFrom"] = order.created.to_string().into();
    dates["creationDateTo"] = days_after(order.created, 1).to_string().into();
    Ok(
        if !has_order(&business_orders(session, order.business, &dates)?) {
            Answer::NoData(
                "The old order was not listed even with its creation dates. It may have changed.",
            )
        } else if order.updated >= recently {
            Answer::DoesNotHold(
                "An order that is over 30 days old was listed only when the request also had its \
             creation dates. An export by update lacks such orders, so export by creation too.",
            )
        } else {
            // This result proves nothing. The change itself is old, and the server may also have a
            // default limit on the age of a change.
            Answer::NoData(
                "No order that is over 30 days old has changed in the last 29 days. An earlier change \
             was listed only when the request also had the order's creation dates, so do not rely \
             on an export by update for old orders.",
            )
        },
    )
}

/// Prefers an order that has changed since `recently`.
fn find_old_order(
    session: &mut Session,
    stores: &[Store],
    recently: Timestamp,
) -> Result<Option<OldOrder>, Skip> {
    let businesses: BTreeSet<i64> = stores.iter().filter_map(|store| store.business).collect();
    let default_start = days_after(session.today(), -30);
    for only_recent in [true, false] {
        // A range spans at most 30 days, so three ranges cover the period from 30 to 120 days ago.
        for end in [0, -30, -60].map(|days| days_after(default_start, days)) {
            let mut dates = json!({
                "creationDateFrom": days_after(end, -30).to_string(),
                "creationDateTo": end.to_string(),
            });
            if only_recent {
                dates["updateDateFrom"] = recently.to_string().into();
                dates["updateDateTo"] = (session.now + SignedDuration::from_mins(1))
                    .to_string()
                    .into();
            }
            for &business in &businesses {
                let page = business_orders(session, business, &dates)?;
                let orders = select(&page, "orders").into_iter();
                let oldest = orders
                    .filter_map(|order| read_order(business, order))
                    .filter(|order| order.created < default_start)
                    .min_by_key(|order| order.created);
                if oldest.is_some() {
                    return Ok(oldest);
                }
            }
        }
    }
    Ok(None)
}

fn read_order(business: i64, order: &Value) -> Option<OldOrder> {
    // The limit on the year keeps arithmetic on these times from overflowing.
    let time = |key: &str| {
        instant(order[key].as_str()?)
            .filter(|time| (2000..3000).contains(&moscow::time(*time).year()))
    };
    Some(OldOrder {
        business,
        id: order["orderId"].as_i64()?,
        created: moscow::time(time("creationDate")?).date(),
        updated: time("updateDate")?,
    })
}

fn business_orders(session: &mut Session, business: i64, dates: &Value) -> Result<Value, Skip> {
    let input = json!({ "businessId": business, "dates": dates, "limit": PAGE_SIZE });
    session.send(&session.route("getBusinessOrders", &input)?)
}

fn query_lists_take_commas(session: &mut Session, stores: &[Store]) -> Result<Answer, Skip> {
    let mut answer = Ok(Answer::NoData(
        "The test needs three orders from getOrders or getReturns in one store.",
    ));
    for (operation, path) in [
        ("getOrders", "orders.id"),
        ("getReturns", "result.returns.orderId"),
    ] {
        // Find a store with at least three orders, and filter by two of them. If the reply still
        // has a third order, the server ignored the filter.
        let found = stores.iter().find_map(|store| {
            let ids = ids_at(store.replies.get(operation)?, path);
            (ids.len() >= 3).then(|| (store.id, ids.into_iter().take(2).collect::<Vec<i64>>()))
        });
        if let Some((store, ids)) = found {
            answer = filter_by_orders(session, operation, path, store, &ids);
            if matches!(answer, Ok(Answer::Holds(_) | Answer::DoesNotHold(_))) {
                break;
            }
        }
    }
    answer
}

fn filter_by_orders(
    session: &mut Session,
    operation: &str,
    path: &str,
    store: Option<i64>,
    ids: &[i64],
) -> Result<Answer, Skip> {
    let with_commas = session.route(operation, &json!({ "campaignId": store, "orderIds": ids }))?;
    let unfiltered = session.route(operation, &json!({ "campaignId": store }))?;
    let repeated = ids
        .iter()
        .fold(unfiltered, |route, id| route.query("orderIds", id));
    let mut works = |route: &Route| -> Result<bool, Skip> {
        let listed = listed_ids(session, route, path)?;
        Ok(listed.is_some_and(|listed| listed.iter().eq(ids)))
    };
    Ok(if works(&with_commas)? {
        Answer::Holds("`orderIds=A,B` listed exactly those two orders, out of three or more.")
    } else if works(&repeated)? {
        Answer::DoesNotHold(
            "`orderIds=A&orderIds=B` listed those two orders, and `orderIds=A,B` did not.",
        )
    } else {
        Answer::NoData(
            "Neither commas nor a repeated key listed exactly the two orders that were asked for.",
        )
    })
}

#[derive(Clone, Copy)]
enum DateForm {
    /// The form that our library writes.
    Iso,
    DayFirst,
}

#[derive(PartialEq)]
enum DateFilter {
    Works,
    Refused,
    /// The server accepted the dates, but its replies do not show that it understood them.
    Unproven,
}

fn get_orders_takes_iso_dates(session: &mut Session, stores: &[Store]) -> Result<Answer, Skip> {
    let with_order = stores.iter().find_map(|store| {
        let times = store.select("getOrders", "orders.creationDate");
        let day = times
            .iter()
            .filter_map(|time| day_of(time.as_str()?))
            .max()?;
        Some((store.id?, day))
    });
    let any_store = || Some((stores.first()?.id?, days_after(session.today(), -1)));
    let (store, day) = with_order
        .or_else(any_store)
        .ok_or(Skip::Needs("a store"))?;
    let iso = try_dates(session, store, day, DateForm::Iso)?;
    if iso == DateFilter::Works {
        return Ok(Answer::Holds(
            "A range of one day listed that day's orders, and an earlier range listed none of them.",
        ));
    }
    Ok(
        match (iso, try_dates(session, store, day, DateForm::DayFirst)?) {
            (_, DateFilter::Works) => Answer::DoesNotHold(
                "Dates as DD-MM-YYYY selected the right orders, and dates as YYYY-MM-DD did not.",
            ),
            (DateFilter::Refused, DateFilter::Unproven) => Answer::DoesNotHold(
                "The server refused dates as YYYY-MM-DD, and took the same dates as DD-MM-YYYY.",
            ),
            _ if with_order.is_none() => Answer::NoData("The test needs an order from getOrders."),
            _ => Answer::NoData("Neither form of date selected the right orders."),
        },
    )
}

fn try_dates(
    session: &mut Session,
    store: i64,
    day: Date,
    form: DateForm,
) -> Result<DateFilter, Skip> {
    let mut orders_of = |from: Date| {
        let to = days_after(from, 1);
        let mut input = json!({ "campaignId": store, "limit": PAGE_SIZE });
        let route = match form {
            DateForm::Iso => {
                input["fromDate"] = from.to_string().into();
                input["toDate"] = to.to_string().into();
                session.route("getOrders", &input)?
            }
            DateForm::DayFirst => session
                .route("getOrders", &input)?
                .query("fromDate", from.strftime("%d-%m-%Y"))
                .query("toDate", to.strftime("%d-%m-%Y")),
        };
        listed_ids(session, &route, "orders.id")
    };
    Ok(match orders_of(day)? {
        None => DateFilter::Refused,
        Some(of_day) if of_day.is_empty() => DateFilter::Unproven,
        Some(of_day) => match orders_of(days_after(day, -3))? {
            Some(earlier) if earlier.is_disjoint(&of_day) => DateFilter::Works,
            _ => DateFilter::Unproven,
        },
    })
}

/// Returns `None` for HTTP 400, which means that the server refused a parameter.
fn listed_ids(
    session: &mut Session,
    route: &Route,
    path: &str,
) -> Result<Option<BTreeSet<i64>>, Skip> {
    match session.send(route) {
        Ok(page) if page.is_object() => Ok(Some(ids_at(&page, path))),
        Ok(_) => Err(Skip::NoReply("the reply is not a JSON object")),
        Err(Skip::Refused { status: 400, .. }) => Ok(None),
        Err(skip) => Err(skip),
    }
}

fn ids_at(page: &Value, path: &str) -> BTreeSet<i64> {
    select(page, path)
        .into_iter()
        .filter_map(Value::as_i64)
        .collect()
}

fn days_after(day: Date, count: i32) -> Date {
    day.saturating_add(count.days())
}
