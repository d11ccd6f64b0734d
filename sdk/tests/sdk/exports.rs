use std::time::Duration;

use futures_lite::StreamExt;
use serde_json::json;
use yandex_market::export::{By, Export};
use yandex_market::feedback::{GetGoodsFeedbacks, GetGoodsQuestions};
use yandex_market::ids::BusinessId;
use yandex_market::jiff::civil::date;
use yandex_market::jiff::{Timestamp, ToSpan};
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::{BusinessOrder, OrderDatesFilter, OrderStatus};
use yandex_market::orders::{GetBusinessOrders, GetOrders, UpdateOrderStatuses};
use yandex_market::policy::{Batch, Batched, Job, Paged};
use yandex_market::raw::{Extended, Raw, RawItem};
use yandex_market::stocks::UpdateStocks;
use yandex_market::{Clock, Error, ErrorKind, Operation};

use crate::batches::{accepting, statuses, stocks};
use crate::dated_server::{DAY, Listing, Oddity, Rules, midnight};
use crate::simulation::{Mode, Network};
use crate::{BUSINESS, CAMPAIGN, Fault, encode, json_of, ok, protocol};

pub const CREATED: Rules = Rules {
    listing: Listing::BusinessOrders,
    by: By::Creation,
    guess: (true, false),
};
pub const PARALLEL: Mode = Mode {
    is_async: true,
    is_parallel: true,
};
const LIMIT: usize = GetBusinessOrders::INFO.parallel_limit as usize;

/// As a user's database has it. Every later release must go on from it, so never change it.
const STORED_TOKEN: &str = "ym1:c:00:e62f285cb14b92aa:1735678800:1767214800:1740862800::1738270800.1740862800.706167652032,:539736d2fd9a98ea";

pub fn orders() -> GetBusinessOrders {
    GetBusinessOrders::new(BUSINESS)
        .statuses([OrderStatus::Delivered])
        .fake(false)
}

pub fn year() -> Export<GetBusinessOrders> {
    Export::new(
        orders(),
        By::Creation,
        date(2025, 1, 1)..=date(2025, 12, 31),
    )
    .unwrap()
}

/// One order at noon on each day of 2025.
pub fn daily_orders() -> Mock {
    let noon = midnight(date(2025, 1, 1)) + DAY / 2;
    let items: Vec<_> = (0..365).map(|n| (noon + n * DAY, Oddity::None)).collect();
    CREATED.serve::<GetBusinessOrders>(&items, Vec::new()).0
}

fn no_orders() -> Mock {
    CREATED.serve::<GetBusinessOrders>(&[], Vec::new()).0
}

#[test]
fn a_year_takes_the_fewest_windows_and_each_keeps_the_other_filters() {
    let mock = no_orders();
    let export = Export::new(
        Extended::new(orders()).field("dates.zone", "MSK"),
        By::Creation,
        date(2025, 1, 1)..=date(2025, 12, 31),
    );
    assert_eq!(
        mock.client()
            .export(export.unwrap())
            .map(Result::unwrap)
            .count(),
        13
    );
    let dates =
        json!({ "zone": "MSK", "creationDateFrom": "2025-12-27", "creationDateTo": "2026-01-01" });
    assert_eq!(
        json_of(&mock.requests()[12]),
        json!({ "statuses": ["DELIVERED"], "fake": false, "dates": dates })
    );
}

#[test]
fn a_stored_token_goes_on_in_the_middle_of_a_window() {
    let mock = no_orders();
    mock.script::<GetBusinessOrders>(MockReply::json(200, r#"{"orders":[]}"#));
    let export = Export::resume(orders(), STORED_TOKEN).unwrap();
    assert_eq!(mock.client().export(export).map(Result::unwrap).count(), 12);
    let sent = mock.requests();
    assert_eq!(sent[0].query("pageToken").as_deref(), Some("page 2"));
    assert_eq!(
        CREATED.range(&sent[0]),
        (midnight(date(2025, 1, 31)), midnight(date(2025, 3, 2)))
    );
    assert_eq!(
        (sent[1].query("pageToken"), CREATED.range(&sent[1]).0),
        (None, midnight(date(2025, 3, 2)))
    );
    assert_eq!(CREATED.range(&sent[11]).1, midnight(date(2026, 1, 1)));
}

#[test]
fn a_token_that_is_damaged_or_of_other_filters_is_refused() {
    let refusal = |orders, token: &str| Export::resume(orders, token).unwrap_err().to_string();
    for end in 0..STORED_TOKEN.len() {
        refusal(orders(), &STORED_TOKEN[..end]);
    }
    assert!(refusal(orders(), &STORED_TOKEN.replace(":c:", ":u:")).contains("damaged"));
    assert!(refusal(orders(), &STORED_TOKEN.replace("ym1", "ym2")).contains("later release"));
    let mut of_another = orders();
    of_another.business_id = BusinessId(8);
    for other in [orders().fake(true), of_another] {
        assert!(refusal(other, STORED_TOKEN).contains("other filters"));
    }
}

#[test]
fn what_cannot_be_exported_is_refused_with_its_cause() {
    let (first, last) = (date(2025, 1, 1), date(2025, 2, 1));
    let noon: Timestamp = "2025-01-01T12:00:00+03:00".parse().unwrap();
    let dated = orders().dates(OrderDatesFilter::new().creation_date_to(last));
    for (error, words) in [
        (
            Export::new(orders(), By::Creation, last..first).unwrap_err(),
            "ends before it starts",
        ),
        (
            Export::new(orders(), By::Update, Timestamp::MIN..Timestamp::MAX).unwrap_err(),
            "between the years",
        ),
        (
            Export::new(orders(), By::Shipment, noon..noon + 24.hours()).unwrap_err(),
            "whole days",
        ),
        (
            Export::new(dated, By::Creation, first..last).unwrap_err(),
            "sets that range itself",
        ),
        (
            Export::new(orders().page_token("2"), By::Creation, first..last).unwrap_err(),
            "pageToken",
        ),
        (
            Export::new(GetGoodsQuestions::new(BUSINESS), By::Update, first..last).unwrap_err(),
            "by Update",
        ),
    ] {
        assert_eq!(error.kind(), ErrorKind::InvalidRequest);
        assert!(error.to_string().contains(words), "{error}");
    }
}

/// It is 1 July in Moscow.
fn late_on_30_june() -> Timestamp {
    "2025-06-30T22:00:00Z".parse().unwrap()
}

#[test]
fn an_own_range_with_no_end_runs_through_today() {
    let (now, today) = (late_on_30_june(), date(2025, 7, 1));
    let since = |day| orders().dates(OrderDatesFilter::new().creation_date_from(day));
    for plain in [
        orders(),
        since(today + 1.day()),
        since(date(2025, 1, 1)).page_token("2"),
    ] {
        assert!(Export::of_own_range(plain, now).unwrap().is_none());
    }
    let mock = daily_orders();
    for days_back in [0, 1, 10, 28, 29, 30, 31, 61] {
        let export = Export::of_own_range(since(today - days_back.days()), now);
        let pages = mock.client().export(export.unwrap().unwrap());
        let items: usize = pages.map(|page| page.unwrap().items.len()).sum();
        assert_eq!(items, days_back as usize + 1);
    }
}

#[test]
fn every_range_with_only_a_start_gets_an_end_after_now() {
    fn first_call<O: Paged + Clone>(operation: O) -> String {
        let export = Export::of_own_range(operation, late_on_30_june());
        let request = encode(&export.unwrap().unwrap().next_part(1).unwrap().1);
        format!(
            "{} {}",
            request.url(),
            String::from_utf8_lossy(request.body())
        )
    }
    let (day, time) = (date(2025, 6, 25), late_on_30_june() - 1.hour());
    for (call, end) in [
        (
            first_call(GetOrders::new(CAMPAIGN).from_date(day)),
            "toDate=2025-07-02",
        ),
        (
            first_call(GetOrders::new(CAMPAIGN).updated_at_from(time)),
            "updatedAtTo=2025-07-01T01%3A00%3A01",
        ),
        (
            first_call(GetGoodsQuestions::new(BUSINESS).date_from(day)),
            r#""dateTo":"2025-07-02""#,
        ),
        (
            first_call(GetGoodsFeedbacks::new(BUSINESS).date_time_from(time)),
            r#""dateTimeTo":"2025-07-01T01:00:01"#,
        ),
    ] {
        assert!(call.contains(end), "{call}");
    }
}

#[test]
fn a_start_of_creation_beside_a_longer_range_includes_today_also_when_resumed() {
    let now = late_on_30_june();
    let dates = OrderDatesFilter::new()
        .creation_date_from(date(2025, 6, 25))
        .update_date_from(now - (40 * 24).hours());
    let orders = orders().dates(dates);
    let export = Export::of_own_range(orders.clone(), now).unwrap().unwrap();
    let resumed = Export::resume(orders, &export.resume_token()).unwrap();
    let mock = no_orders();
    for export in [export, resumed] {
        assert_eq!(mock.client().export(export).map(Result::unwrap).count(), 2);
    }
    for request in mock.requests() {
        assert_eq!(json_of(&request)["dates"]["creationDateTo"], "2025-07-02");
    }
}

#[test]
fn the_items_of_a_raw_operation_can_be_typed() {
    let export = Export::new(
        Raw(orders()),
        By::Creation,
        date(2025, 1, 1)..date(2025, 1, 3),
    );
    let page = daily_orders().client().export(export.unwrap()).next();
    let items = page.unwrap().unwrap().items;
    let orders: Vec<BusinessOrder> = items
        .iter()
        .map(RawItem::typed)
        .map(Result::unwrap)
        .collect();
    assert_eq!(orders.len(), 2);
}

#[test]
fn a_batch_that_is_run_as_an_export_fails_unless_every_item_is_applied() {
    fn steps<O: Batched>(mock: &Mock, write: O) -> Vec<Result<(), Error>> {
        let batch = Batch::new(&protocol(), write).unwrap();
        mock.client().export(batch).collect()
    }
    let mock = accepting::<UpdateStocks>();
    assert!(matches!(
        steps(&mock, stocks(4001))[..],
        [Ok(()), Ok(()), Ok(())]
    ));

    for (fault, kind, account) in [
        (
            Fault::BadRequest,
            ErrorKind::PartlyApplied,
            "2001 applied, 2000 rejected",
        ),
        (
            Fault::Forbidden,
            ErrorKind::Rejected,
            "0 applied, 2000 rejected",
        ),
        (Fault::Dropped, ErrorKind::PartlyApplied, "2000 unknown"),
    ] {
        mock.script::<UpdateStocks>(fault.reply().unwrap());
        let [Err(error)] = &steps(&mock, stocks(4001))[..] else {
            panic!("{fault:?} did not give one error");
        };
        assert_eq!(
            (error.kind(), error.is_outcome_unknown()),
            (kind, fault != Fault::Forbidden)
        );
        assert!(error.to_string().contains(account), "{error}");
    }

    let rejected = json!({ "orders": [{ "id": 0, "updateStatus": "ERROR" }] });
    mock.script::<UpdateOrderStatuses>(ok(rejected));
    let [Err(error)] = &steps(&mock, statuses(1))[..] else {
        panic!("a rejection inside a success was lost");
    };
    assert_eq!(error.kind(), ErrorKind::Rejected);
}

#[test]
fn a_fraction_of_a_second_does_not_make_the_last_window_too_long() {
    let now: Timestamp = "2025-06-30T22:00:00.5Z".parse().unwrap();
    let orders = GetOrders::new(CAMPAIGN)
        .updated_at_from(now - (60 * 24).hours())
        .updated_at_to(now);
    let rules = Rules {
        listing: Listing::StoreOrders,
        by: By::Update,
        ..CREATED
    };
    let (mock, _) = rules.serve::<GetOrders>(&[(now.as_second() * 1000, Oddity::None)], Vec::new());
    let pages = mock
        .client()
        .export(Export::of_own_range(orders, now).unwrap().unwrap());
    assert_eq!(
        pages.map(|page| page.unwrap().items.len()).sum::<usize>(),
        1
    );
}

#[test]
fn a_parallel_export_fills_its_slots_and_fetches_only_so_far_ahead() {
    let mock = daily_orders();
    let network = Network::new(&mock, &[300]);
    let mut pages = network.export(PARALLEL, year());
    let first = pages.next().unwrap().unwrap().items.len();
    assert!(mock.requests().len() <= 8 * LIMIT);
    assert_eq!(
        first + pages.map(|page| page.unwrap().items.len()).sum::<usize>(),
        365
    );
    assert_eq!(network.peak(), LIMIT);
    // 122 pages of 3 are the fewest.
    let floor = Duration::from_millis(300) * 122 / LIMIT as u32;
    assert!(
        network.now() <= floor.mul_f64(1.25),
        "{:?} of {floor:?}",
        network.now()
    );
}

#[test]
fn a_call_can_be_made_while_a_page_of_a_parallel_export_is_held() {
    let mock = daily_orders();
    let network = Network::new(&mock, &[100, 300, 200]);
    let one_day = OrderDatesFilter::new()
        .creation_date_from(date(2025, 1, 1))
        .creation_date_to(date(2025, 1, 2));
    let call = orders().dates(one_day);

    let client = network.async_client(true);
    network.run(async {
        let mut pages = client.export(year()).take(10);
        while pages.next().await.transpose().unwrap().is_some() {
            assert_eq!(client.send(&call).await.unwrap().orders.len(), 1);
        }
    });

    let client = network.client(true);
    for page in client.export(year()).take(10) {
        page.unwrap();
        assert_eq!(client.send(&call).unwrap().orders.len(), 1);
    }
    assert_eq!(network.peak(), LIMIT);
}

#[test]
fn a_run_that_is_resumed_at_once_after_an_error_stays_within_the_limit() {
    let mock = no_orders();
    mock.script::<GetBusinessOrders>(MockReply::error(403, "FORBIDDEN", "no"));
    let network = Network::new(&mock, &[1, 900, 900, 900, 900, 900, 900]);
    let error = network
        .export(PARALLEL, year())
        .next()
        .unwrap()
        .unwrap_err();
    let rest = Export::resume(orders(), error.page_token().unwrap()).unwrap();
    assert!(
        network
            .export(PARALLEL, rest)
            .last()
            .unwrap()
            .unwrap()
            .is_last
    );
    assert_eq!(network.peak(), LIMIT);
}
