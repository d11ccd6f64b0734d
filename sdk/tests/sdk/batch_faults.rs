//! A batch's account is true, whatever happens on the way.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_lite::future;
use proptest::prelude::*;
use serde_json::json;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::orders::UpdateOrderStatuses;
use yandex_market::policy::ItemStatus::{Applied, NotSent, Rejected, Unknown};
use yandex_market::stocks::UpdateStocks;
use yandex_market::{Clock, Operation};

use crate::batches::{accepting, answered, list, statuses, stocks};
use crate::simulation::{Mode, Network, latencies, modes};
use crate::{Fault, faults, in_turn, ok, seeded, spent_quota};

/// What the server did with one order in one attempt.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Saved,
    TurnedAway,
    Refused,
    Blameless,
    InDoubt,
}

type History = Arc<Mutex<Vec<Vec<Fate>>>>;

/// It refuses any call that has the `bad` order, and has `quota` for so many calls.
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
            (Some(reply), _) if fault.leaves_doubt() => (Fate::InDoubt, reply),
            (Some(reply), _) if matches!(fault, Fault::NotSent | Fault::Parallel) => {
                (Fate::TurnedAway, reply)
            }
            (Some(reply), _) if fault == Fault::Forbidden => (Fate::Blameless, reply),
            (Some(reply), _) => (Fate::Refused, reply),
            _ if left.lock().unwrap().next().is_none() => (Fate::TurnedAway, spent_quota()),
            (_, Some(index)) => {
                let message = format!("orders[{index}].status is wrong");
                (
                    Fate::Blameless,
                    MockReply::error(400, "BAD_REQUEST", &message),
                )
            }
            _ => (Fate::Saved, ok(json!({ "orders": orders }))),
        };
        for id in orders.iter().map(|order| order["id"].as_u64().unwrap()) {
            let is_culprit = fate == Fate::Blameless && fault == Fault::None && id == bad;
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

/// Too large to be taken for an index in a message.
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
                Fate::Refused | Fate::Blameless => Rejected,
                Fate::InDoubt => Unknown,
            });
            if !attempts.is_empty() {
                prop_assert_eq!(entry.error.is_none(), *last == Fate::Saved);
            }
            if matches!(last, Fate::TurnedAway | Fate::Blameless) {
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
                let effects = attempts.iter().filter(|fate| matches!(fate, Fate::Saved | Fate::InDoubt)).count();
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
fn a_parallel_batch_keeps_every_lane_busy() {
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

#[test]
fn the_blameless_are_sent_again_only_if_every_complaint_names_an_item() {
    let resent = |messages: &[&str]| {
        let errors: Vec<_> = messages
            .iter()
            .map(|message| json!({ "code": "BAD_REQUEST", "message": message }))
            .collect();
        let reply = MockReply::json(
            400,
            json!({ "status": "ERROR", "errors": errors }).to_string(),
        );
        answered(stocks(13), reply)
            .resend()
            .map(|update| update.skus)
    };
    assert_eq!(resent(&["Unknown offer sku-12"]).unwrap(), stocks(12).skus);
    assert_eq!(
        resent(&["Unknown offer 'sku-12'", "skus[11].items is wrong"]).unwrap(),
        stocks(11).skus
    );
    assert_eq!(
        resent(&["Unknown offer sku-12", "The warehouse is closed"]),
        None
    );
    assert_eq!(resent(&[]), None);
}
