//! How a batch searches for bad rows, against a server that counts what it has applied.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use proptest::prelude::*;
use yandex_market::Clock;
use yandex_market::mock::{Mock, sample};
use yandex_market::models::{BusinessOfferPrice, OfferPrice};
use yandex_market::policy::ItemStatus::{Applied, NotSent, Rejected, Unknown};
use yandex_market::policy::{BatchOutcome, Batched};
use yandex_market::prices::{UpdateBusinessPrices, UpdatePrices};
use yandex_market::promotion::UpdatePromoOffers;

use super::{keep_going, promo, refusal, success};
use crate::batches::list;
use crate::simulation::{Network, latencies};
use crate::{BUSINESS, CAMPAIGN, Fault, faults, in_turn, seeded};

const MOST_REFUSALS: usize = 32;

/// Each row's SKU is its index.
fn business_prices(count: usize) -> UpdateBusinessPrices {
    let row = |n: usize| BusinessOfferPrice::new(n.to_string(), sample());
    UpdateBusinessPrices::new(BUSINESS, (0..count).map(row))
}

fn store_prices(count: usize) -> UpdatePrices {
    let row = |n: usize| OfferPrice::new().offer_id(n.to_string());
    UpdatePrices::new(CAMPAIGN, (0..count).map(row))
}

/// A server that refuses every call with a bad row, and counts how often it applied each row.
struct Market {
    mock: Mock,
    applied: Arc<Mutex<Vec<usize>>>,
}

impl Market {
    /// If `names` is set, an error names the first bad row of its call, and no other.
    fn new<O: Batched>(
        rows: usize,
        bad: &BTreeSet<usize>,
        names: bool,
        faults: Vec<Fault>,
    ) -> Self {
        let (mock, applied) = (Mock::new(), Arc::new(Mutex::new(vec![0; rows])));
        let (bad, counts, next_fault) = (bad.clone(), applied.clone(), in_turn(faults));
        mock.handle::<O>(move |request| {
            let text = request.text();
            let ids = text.split(r#""offerId":""#).skip(1);
            let ids: Vec<usize> = ids
                .map(|rest| rest.split('"').next().unwrap().parse().unwrap())
                .collect();
            let (fault, culprit) = (next_fault(), ids.iter().position(|id| bad.contains(id)));
            // The server applies the call even if its reply is then lost.
            if culprit.is_none() && (fault == Fault::None || fault.may_be_applied()) {
                let mut counts = counts.lock().unwrap();
                ids.iter().for_each(|id| counts[*id] += 1);
            }
            match (fault.reply(), culprit) {
                (Some(reply), _) => reply,
                (None, None) => success(),
                (None, Some(index)) if names => refusal(&format!(
                    "Offer at index {index} should not have price with too many digits"
                )),
                (None, Some(_)) => refusal("Unable to find mapping for marketSku: 5"),
            }
        });
        Self { mock, applied }
    }

    /// Checks that exactly the good rows were applied, once each, and gives the number of calls.
    fn calls_to_finish<O: Batched>(
        &self,
        outcome: &BatchOutcome<O>,
        bad: &BTreeSet<usize>,
    ) -> usize {
        let applied = self.applied.lock().unwrap();
        for (index, entry) in outcome.items().enumerate() {
            let expected = match bad.contains(&index) {
                true => (Rejected, 0, true),
                false => (Applied, 1, false),
            };
            let actual = (entry.status, applied[index], entry.error.is_some());
            assert_eq!(actual, expected, "row {index}, with the bad rows {bad:?}");
        }
        assert!(outcome.resend().is_none());
        outcome.calls().len()
    }
}

fn check_five_bad_rows<O: Batched>(prices: O, bad: &BTreeSet<usize>, is_parallel: bool) {
    let market = Market::new::<O>(10_000, bad, false, Vec::new());
    let network = Network::new(&market.mock, &[40, 290, 7, 130, 60]);
    let client = network.async_client(is_parallel).keep_going();
    let outcome = network.run(client.batch(prices)).unwrap();
    assert_eq!(outcome.count(Applied), 9995);
    assert!(outcome.items().all(|entry| !entry.named));
    assert!(market.calls_to_finish(&outcome, bad) <= 120);
    assert_eq!(market.mock.requests().len(), outcome.calls().len());
}

#[test]
fn five_unnamed_bad_rows_in_10_000_prices_take_at_most_120_calls() {
    // The last row of a part takes the most splits to find. So the worst case has one such row in
    // each of five parts.
    for bad in [[1999, 3999, 5999, 7999, 9999], [0, 1, 2, 3, 4]] {
        for is_parallel in [false, true] {
            check_five_bad_rows(business_prices(10_000), &bad.into(), is_parallel);
            check_five_bad_rows(store_prices(10_000), &bad.into(), is_parallel);
        }
    }
}

#[test]
fn many_bad_rows_are_found_whether_or_not_the_server_names_them() {
    let every_tenth: BTreeSet<usize> = (0..2000).step_by(10).collect();
    let every_hundredth: BTreeSet<usize> = (0..2000).step_by(100).collect();
    for (bad, names) in [(every_tenth, true), (every_hundredth, false)] {
        let market = Market::new::<UpdatePrices>(2000, &bad, names, Vec::new());
        let outcome = keep_going(&market.mock, store_prices(2000));
        market.calls_to_finish(&outcome, &bad);
        let named = outcome.items().filter(|entry| entry.named).count();
        assert_eq!(named, if names { bad.len() } else { 0 });
    }
}

#[test]
fn a_run_of_bad_rows_at_the_start_does_not_hold_back_the_rest() {
    let market = Market::new::<UpdateBusinessPrices>(5000, &(0..3000).collect(), false, Vec::new());
    let outcome = keep_going(&market.mock, business_prices(5000));
    assert_eq!(outcome.count(Applied), 2000);
    assert!(outcome.calls().len() <= 16 + MOST_REFUSALS);
}

#[test]
fn a_server_that_refuses_everything_gets_32_calls_and_those_in_flight() {
    for (names, is_parallel) in [(false, false), (true, false), (false, true), (true, true)] {
        let all = (0..10_000).collect();
        let market = Market::new::<UpdateBusinessPrices>(10_000, &all, names, Vec::new());
        let network = Network::new(&market.mock, &[50, 20, 90]);
        let client = network.async_client(is_parallel).keep_going();
        let outcome = network.run(client.batch(business_prices(10_000))).unwrap();
        let most = MOST_REFUSALS + if is_parallel { 3 } else { 0 };
        assert!((MOST_REFUSALS..=most).contains(&market.mock.requests().len()));
        assert_eq!(outcome.count(Rejected) + outcome.count(NotSent), 10_000);
    }
}

#[test]
fn halving_a_promo_call_never_sends_a_single_offer() {
    for (count, names) in (2..20).flat_map(|count| [(count, false), (count, true)]) {
        let market = Market::new::<UpdatePromoOffers>(count, &[1].into(), names, Vec::new());
        let outcome = keep_going(&market.mock, promo(count));
        let requests = market.mock.requests();
        assert!(requests.iter().all(|call| list(call, "offers").len() > 1));
        assert!((1..=3).contains(&outcome.count(Rejected)));
        assert_eq!(outcome.count(Applied) + outcome.count(Rejected), count);
    }
}

/// Random bad rows, either spread over the list or close together.
fn bad_rows(rows: usize, most: usize) -> impl Strategy<Value = BTreeSet<usize>> {
    let spans = prop_oneof![Just(rows), Just(8), 8..rows];
    let offsets = move |span| prop::collection::btree_set(0..span, 0..=most);
    (0..rows, spans.prop_flat_map(offsets))
        .prop_map(move |(start, offsets)| offsets.iter().map(|n| (start + n) % rows).collect())
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 100, ..seeded(60) })]

    #[test]
    fn five_bad_rows_never_make_a_batch_give_up(
        bad in bad_rows(1100, 5),
        names in any::<bool>(),
        latencies in latencies(),
        is_parallel in any::<bool>(),
    ) {
        let market = Market::new::<UpdateBusinessPrices>(1100, &bad, names, Vec::new());
        let network = Network::new(&market.mock, &latencies);
        let client = network.async_client(is_parallel).keep_going();
        let outcome = network.run(client.batch(business_prices(1100))).unwrap();
        // Three parts, and at most nine halvings of 500 rows for each bad row.
        prop_assert!(market.calls_to_finish(&outcome, &bad) <= 3 + bad.len() * 2 * 9);
    }

    #[test]
    fn bad_rows_with_lost_replies_420s_and_cancelling_repeat_no_write(
        bad in bad_rows(1100, 12),
        names in any::<bool>(),
        faults in faults(),
        latencies in latencies(),
        is_parallel in any::<bool>(),
        patience in 0..3000_u64,
    ) {
        let market = Market::new::<UpdateBusinessPrices>(1100, &bad, names, faults);
        let network = Network::new(&market.mock, &latencies);
        let client = network.async_client(is_parallel).keep_going();
        let mut batch = client.plan_batch(business_prices(1100)).unwrap();
        let timer = network.sleep(Duration::from_millis(patience));
        network.run(futures_lite::future::or(client.run_batch(&mut batch), timer));
        network.run(client.run_batch(&mut batch));
        let (outcome, applied) = (batch.finish(), market.applied.lock().unwrap());
        for (index, entry) in outcome.items().enumerate() {
            let is_true = match entry.status {
                Applied => applied[index] == 1 && !entry.resend,
                Unknown => applied[index] <= 1 && !entry.resend,
                Rejected | NotSent => applied[index] == 0,
            };
            prop_assert!(is_true, "row {index} was applied {} times: {entry:?}", applied[index]);
            prop_assert!(!entry.named || bad.contains(&index));
        }
        for status in [Applied, Rejected, Unknown, NotSent] {
            let entries = outcome.items().filter(|entry| entry.status == status);
            prop_assert_eq!(outcome.count(status), entries.count());
        }
    }
}
