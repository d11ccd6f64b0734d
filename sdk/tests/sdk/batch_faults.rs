//! A batch's outcome matches what the server did, whichever failures occur.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_lite::future;
use proptest::prelude::*;
use serde_json::json;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::{StockCount, StockUpdate};
use yandex_market::orders::UpdateOrderStatuses;
use yandex_market::policy::Batch;
use yandex_market::policy::ItemStatus::{Applied, NotSent, Rejected, Unknown};
use yandex_market::stocks::UpdateStocks;
use yandex_market::{Clock, ErrorKind, Operation};

use crate::batches::{accepting, answered, list, statuses, stocks};
use crate::simulation::{Mode, Network, latencies, modes};
use crate::{CAMPAIGN, Fault, faults, in_turn, ok, protocol, seeded, spent_quota};

/// What the server did with one order in one attempt.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Saved,
    TurnedAway,
    Refused,
    NotAtFault,
    MayBeApplied,
}

type History = Arc<Mutex<Vec<Vec<Fate>>>>;

/// A server that refuses any call which has the `bad` order. Its quota allows `quota` calls.
fn server(count: i64, faults: Vec<Fault>, bad: u64, quota: usize) -> (Mock, History) {
    let history: History = Arc::new(Mutex::new(vec![Vec::new(); count as usize]));
    let (mock, next_fault, record, left) = (
        Mock::new(),
        in_turn(faults),
        history.clone(),
        Mutex::new(0..quota),
    );
    mock.handle::<UpdateOrderStatuses>(move |request| {
        let (fault, mut orders) = (next_fault(), list(request, "orders"));
        let culprit = orders.iter().position(|order| order["id"] == bad);
        orders
            .iter_mut()
            .for_each(|order| order["updateStatus"] = "OK".into());
        let (fate, reply) = match (fault.reply(), culprit) {
            (Some(reply), _) if fault.may_be_applied() => (Fate::MayBeApplied, reply),
            (Some(reply), _) if matches!(fault, Fault::NotSent | Fault::Parallel) => {
                (Fate::TurnedAway, reply)
            }
            (Some(reply), _) if fault == Fault::Forbidden => (Fate::NotAtFault, reply),
            (Some(reply), _) => (Fate::Refused, reply),
            _ if left.lock().unwrap().next().is_none() => (Fate::TurnedAway, spent_quota()),
            (_, Some(index)) => {
                let message = format!("orders[{index}].status must not be null");
                (
                    Fate::NotAtFault,
                    MockReply::error(400, "BAD_REQUEST", &message),
                )
            }
            _ => (Fate::Saved, ok(json!({ "orders": orders }))),
        };
        for id in orders.iter().map(|order| order["id"].as_u64().unwrap()) {
            let is_culprit = fate == Fate::NotAtFault && fault == Fault::None && id == bad;
            record.lock().unwrap()[(id - FIRST_ID as u64) as usize].push(if is_culprit {
                Fate::Refused
            } else {
                fate
            });
        }
        reply
    });
    (mock, history)
}

/// Order ids start here, so that an id in a message can't be mistaken for an index.
const FIRST_ID: i64 = 1000;

fn orders(count: i64) -> UpdateOrderStatuses {
    let mut update = statuses(count);
    update
        .orders
        .iter_mut()
        .for_each(|order| order.id.0 += FIRST_ID);
    update
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 100, ..seeded(200) })]

    #[test]
    fn no_write_is_repeated_and_the_account_is_true(
        count in 0..300_i64,
        faults in faults(),
        bad in 1000..1400_u64,
        quota in 0..20_usize,
        latencies in latencies(),
        mode in modes(),
    ) {
        let (mock, history) = server(count, faults, bad, quota);
        let network = Network::new(&mock, &latencies);
        let outcome = network.batch(mode, orders(count));
        prop_assert!(outcome.items().map(|entry| entry.item).eq(&orders(count).orders));

        let mut worth_resending = Vec::new();
        for (entry, attempts) in outcome.items().zip(history.lock().unwrap().iter()) {
            let (last, earlier) = attempts.split_last().unwrap_or((&Fate::TurnedAway, &[]));
            prop_assert!(earlier.iter().all(|fate| *fate == Fate::TurnedAway), "{attempts:?}");
            prop_assert_eq!(entry.status, match last {
                Fate::Saved => Applied,
                Fate::TurnedAway => NotSent,
                Fate::Refused | Fate::NotAtFault => Rejected,
                Fate::MayBeApplied => Unknown,
            });
            if !attempts.is_empty() {
                prop_assert_eq!(entry.error.is_none(), *last == Fate::Saved);
            }
            if matches!(last, Fate::TurnedAway | Fate::NotAtFault) {
                worth_resending.push(entry.item.clone());
            }
        }
        let expected = Some(worth_resending).filter(|orders| !orders.is_empty());
        prop_assert_eq!(outcome.resend().map(|update| update.orders), expected);
        let limit = if mode.is_parallel { UpdateOrderStatuses::INFO.parallel_limit } else { 1 };
        prop_assert!(network.peak() <= limit as usize);
    }

    #[test]
    fn a_cancelled_run_keeps_its_account_and_the_next_repeats_nothing(
        count in 0..300_i64,
        faults in faults(),
        latencies in latencies(),
        is_parallel in any::<bool>(),
        patience in 0..900_u64,
    ) {
        let (mock, history) = server(count, faults, 0, usize::MAX);
        let network = Network::new(&mock, &latencies);
        let client = network.async_client(is_parallel);
        let mut batch = client.plan_batch(orders(count)).unwrap();
        network.run(future::or(client.run_batch(&mut batch), network.sleep(Duration::from_millis(patience))));
        for _ in 0..2 {
            for (entry, attempts) in batch.outcome().items().zip(history.lock().unwrap().iter()) {
                let effects = attempts.iter().filter(|fate| matches!(fate, Fate::Saved | Fate::MayBeApplied)).count();
                prop_assert!(effects <= 1);
                prop_assert!(effects == 0 || (matches!(entry.status, Applied | Unknown) && !entry.resend));
                prop_assert!(entry.status != Applied || attempts.contains(&Fate::Saved));
            }
            network.run(client.run_batch(&mut batch));
        }
    }
}

#[test]
fn a_cancelled_run_leaves_only_the_part_in_flight_unknown() {
    let (mock, _) = server(100, Vec::new(), 0, usize::MAX);
    let network = Network::new(&mock, &[100]);
    let client = network.async_client(false);
    let mut batch = client.plan_batch(orders(100)).unwrap();
    network.run(future::or(
        client.run_batch(&mut batch),
        network.sleep(Duration::from_millis(150)),
    ));
    assert_eq!(
        batch.outcome().to_string(),
        "30 applied, 0 rejected, 30 unknown, 40 not sent"
    );
    network.run(client.run_batch(&mut batch));
    assert_eq!(
        batch.finish().to_string(),
        "70 applied, 0 rejected, 30 unknown, 0 not sent"
    );
}

#[test]
fn a_parallel_batch_keeps_every_slot_busy() {
    let (mock, _) = server(30 * 8, Vec::new(), 0, usize::MAX);
    let network = Network::new(&mock, &[300]);
    assert!(
        network
            .batch(
                Mode {
                    is_async: true,
                    is_parallel: true
                },
                orders(30 * 8)
            )
            .all_applied()
    );
    assert_eq!(
        (network.peak(), network.now()),
        (4, Duration::from_millis(600))
    );
}

#[test]
fn items_that_a_spent_quota_turned_away_can_be_sent_again() {
    let mock = accepting::<UpdateStocks>();
    mock.script::<UpdateStocks>(MockReply::output::<UpdateStocks>(&()));
    mock.script::<UpdateStocks>(spent_quota());
    let outcome = mock.client().batch(stocks(4001)).unwrap();
    assert_eq!(
        outcome.to_string(),
        "2000 applied, 0 rejected, 0 unknown, 2001 not sent"
    );
    assert_eq!(outcome.resend().unwrap().skus, stocks(4001).skus[2000..]);
}

fn refusal(messages: &[&str]) -> MockReply {
    let error = |message| json!({ "code": "BAD_REQUEST", "message": message });
    let errors: Vec<_> = messages.iter().map(error).collect();
    let body = json!({ "status": "ERROR", "errors": errors });
    MockReply::json(400, body.to_string())
}

#[test]
fn the_other_items_are_worth_resending_only_if_every_complaint_names_an_item() {
    let resent = |messages: &[&str]| Some(answered(stocks(13), refusal(messages)).resend()?.skus);
    let stale = "Stock for sku-12 should not be older than a day";
    assert_eq!(resent(&[stale]).unwrap(), stocks(12).skus);
    let empty = "skus[11].items must not be empty (rejected value: [])";
    assert_eq!(resent(&[stale, empty]).unwrap(), stocks(11).skus);
    assert_eq!(resent(&[stale, "The warehouse is closed"]), None);
    assert_eq!(resent(&[]), None);
}

#[test]
fn only_a_known_message_form_names_an_offer() {
    let odd = ["TS", "TS/M", "a, b", "'q'", "v1."].map(String::from);
    let skus = (1..=120).map(|n| n.to_string()).chain(odd);
    let rows = skus.map(|sku| StockUpdate::new(sku, [StockCount::new(1)]));
    let update = UpdateStocks::new(CAMPAIGN, rows);
    let discount = "should have valid discount value. \
        Discount percentage must be between 5 and 99, actual 3";
    let repeating = "Offers should have different ids. Following offers ids are repeating:";
    let cases: [(&str, &[&str]); 25] = [
        (&format!("Offer at index 41 {discount}"), &["42"]),
        (&format!("Offer at index '41' {discount}"), &["42"]),
        (&format!("Offer at index 125 {discount}"), &[]),
        (&format!("offerId = TS/M {discount}"), &["TS/M"]),
        (
            "discountBase is less than value: offerId = 'TS/M'",
            &["TS/M"],
        ),
        ("discountBase is less than value: offerId = TS/L", &[]),
        ("Missing price value: offerId = 'q'", &["'q'"]),
        ("Duplicate offer in request: offerId = v1.", &["v1."]),
        ("Unrecognized vat: 3: offerId = 7", &["7"]),
        (
            "Vat setting of VAT_18 (1) not supported since year 2019: 7",
            &["7"],
        ),
        (
            "Vat setting of VAT_20 (7) not supported for current USN (2) taxSystem: 8",
            &["8"],
        ),
        ("Duplicate offerId=9 at positions [1, 2]", &["9"]),
        ("Duplicate shop-sku 10 for warehouse 11", &["10"]),
        ("Stock for 'TS' should not be in the future", &["TS"]),
        (&format!("{repeating} [3, TS]."), &["3", "TS"]),
        (&format!("{repeating} '3, TS'."), &["3", "TS"]),
        (&format!("{repeating} a, b."), &["a, b"]),
        (
            "skus[4].items[0].count must be greater than 0 (rejected value: 7)",
            &["5"],
        ),
        ("Illegal input at 'skus[4].sku'", &["5"]),
        (
            "skus size must be between 1 and 100 (rejected size: 120)",
            &[],
        ),
        ("Unable to find mapping for marketSku: 12", &[]),
        ("Unknown offer TS", &[]),
        ("Order not found: 12", &[]),
        ("Stock for 12", &[]),
        ("", &[]),
    ];
    for (message, expected) in cases {
        let outcome = answered(update.clone(), refusal(&[message]));
        let named = outcome.items().filter(|entry| entry.named);
        let named: Vec<String> = named.map(|entry| entry.item.sku.to_string()).collect();
        assert_eq!(named, expected, "{message}");
    }
}

#[test]
fn an_error_that_names_an_order_does_not_stop_the_other_parts() {
    for (status, message) in [
        (404, "Order not found: 7"),
        (404, "Order not found: partnerId = 21, orderId = 7"),
        (404, "Failed to find order with id '7'"),
        (404, "Campaign 21 has no order id 7"),
        (
            400,
            "Order 7 with status CANCELLED is not allowed for status PROCESSING",
        ),
        (
            400,
            "No permission to set status DELIVERY for order 7 with status UNPAID",
        ),
    ] {
        let mock = Mock::new();
        mock.script::<UpdateOrderStatuses>(MockReply::error(status, "ERROR", message));
        mock.script::<UpdateOrderStatuses>(ok(
            json!({ "orders": [{ "id": 30, "updateStatus": "OK" }] }),
        ));
        let outcome = mock.client().batch(statuses(31)).unwrap();
        let named = outcome.items().filter(|entry| entry.named);
        assert!(named.map(|entry| entry.item.id.0).eq([7]), "{message}");
        assert_eq!(outcome.resend().unwrap().orders.len(), 29);
        assert_eq!(outcome.count(Applied), 1);
    }
}

#[test]
fn a_batch_run_as_an_export_does_not_hide_an_unknown_part_behind_a_rejected_one() {
    let mock = Mock::new();
    mock.script::<UpdateStocks>(MockReply::error(200, "BAD_REQUEST", "no"));
    mock.script::<UpdateStocks>(MockReply::dropped());
    let batch = Batch::new(&protocol(), stocks(4000)).unwrap();
    let error = mock.client().export(batch).next().unwrap().unwrap_err();
    let counts = "0 applied, 2000 rejected, 2000 unknown";
    assert!(error.to_string().contains(counts), "{error}");
    assert_eq!(error.kind(), ErrorKind::Connection);
    assert!(error.is_outcome_unknown());
}
