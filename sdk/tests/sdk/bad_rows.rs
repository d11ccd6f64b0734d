//! A batch that keeps going sends every good row once, and gives up when nothing is accepted.

use std::collections::BTreeSet;
use std::iter;
use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use serde_json::{Value, json};
use yandex_market::ids::{CampaignId, OrderId, WarehouseId};
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::*;
use yandex_market::offers::UpdateOfferMappings;
use yandex_market::policy::ItemStatus::{Applied, NotSent, Rejected, Unknown};
use yandex_market::policy::{Batch, BatchOutcome, Batched};
use yandex_market::prices::{UpdateBusinessPrices, UpdatePrices};
use yandex_market::promotion::{DeletePromoOffers, UpdatePromoOffers};
use yandex_market::raw::Raw;
use yandex_market::shipments::TransferOrdersFromShipment;
use yandex_market::stocks::{UpdateStocks, UpdateStocksOnPartnerWarehouses};
use yandex_market::{ErrorKind, Repeatable};

use crate::batches::{accepting, account, list, statuses, stocks};
use crate::simulation::{Network, latencies};
use crate::{BUSINESS, CAMPAIGN, Fault, faults, in_turn, ok, protocol, seeded, spent_quota};

const MOST_REFUSALS: usize = 32;

fn refusal(message: &str) -> MockReply {
    MockReply::error(400, "BAD_REQUEST", message)
}

fn success() -> MockReply {
    MockReply::json(200, r#"{"status":"OK"}"#)
}

fn keep_going<O: Batched>(mock: &Mock, write: O) -> BatchOutcome<O> {
    mock.client().keep_going().batch(write).unwrap()
}

/// Each row's SKU is its index.
fn business_prices(count: usize) -> UpdateBusinessPrices {
    let row = |n: usize| BusinessOfferPrice::new(n.to_string(), yandex_market::mock::sample());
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
    /// If it `names` a bad row, it names only the first of the call.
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
            // When a reply is lost, the server has done its work all the same.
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
    // The last row of a part lies deepest, so one in each of five parts is the worst case.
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
fn a_refusal_that_is_not_about_the_items_stops_the_batch_at_once() {
    for reply in [
        refusal("Campaign type is not allowed. Allowed campaign types: FBS"),
        MockReply::error(403, "FORBIDDEN", "Access denied"),
        MockReply::error(404, "NOT_FOUND", "Campaign not found 21"),
        spent_quota(),
    ] {
        let mock = accepting::<UpdateStocks>();
        mock.script::<UpdateStocks>(reply);
        let outcome = keep_going(&mock, stocks(2001));
        assert_eq!(mock.requests().len(), 1);
        assert_eq!(outcome.resend().unwrap().skus, stocks(2001).skus);
    }
}

#[test]
fn a_call_that_is_turned_away_as_deprecated_counts_as_not_sent() {
    let message = "The method is deprecated and is occasionally forbidden. Please stop using it";
    let mock = Mock::new();
    mock.handle::<UpdateStocks>(move |_| MockReply::error(403, "FORBIDDEN", message));
    let outcome = keep_going(&mock, stocks(2001));
    assert_eq!((outcome.count(NotSent), outcome.calls().len()), (2001, 1));
}

#[test]
fn invalid_and_repeated_rows_are_rejected_with_their_reasons_and_never_sent() {
    let mut update = stocks(6);
    update.skus[1].items[0].count = -1;
    update.skus[2].sku = " sku-0".into();
    update.skus[3].sku = "".into();
    // The earlier row with this SKU is invalid, so this one is the first to be sent.
    update.skus[5].sku = "sku-1".into();
    let mock = accepting::<UpdateStocks>();
    let outcome = keep_going(&mock, Raw(update));
    let sent = list(&mock.requests()[0], "skus");
    let sent: Vec<&Value> = sent.iter().map(|row| &row["sku"]).collect();
    assert_eq!(sent, ["sku-0", "sku-4", "sku-1"]);
    for (index, reason) in [
        (1, "skus[1].items[0].count must be at least 0, and is -1"),
        (2, "skus[2] has the same id as skus[0]"),
        (3, "skus[3].sku must"),
    ] {
        let entry = outcome.items().nth(index).unwrap();
        assert_eq!((entry.status, entry.named), (Rejected, false));
        assert!(entry.note.unwrap().contains(reason), "{entry:?}");
    }
    assert_eq!(outcome.count(Applied), 3);
    assert!(outcome.resend().is_none());
}

#[test]
fn a_fault_outside_the_list_is_still_an_error() {
    let mut update = stocks(3);
    update.campaign_id = CampaignId(0);
    let error = Batch::keep_going(&protocol(), update).unwrap_err();
    assert_eq!(error.path(), Some("campaignId"));
    let error = Batch::keep_going(&protocol().read_only(), stocks(3)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ReadOnly);
}

#[test]
fn the_other_offers_of_a_call_that_a_200_refused_are_sent_again() {
    let offers = ["a", "b", "c"].map(|id| OfferMappingUpdate::new(OfferUpdate::new(id)));
    let results = json!([
        { "offerId": "a", "warnings": [{ "type": "UNKNOWN_PARAMETER", "message": "odd" }] },
        { "offerId": "b", "errors": [{ "type": "INVALID_UNIT_ID", "message": "no" }] },
    ]);
    let body = json!({ "status": "ERROR", "results": results }).to_string();
    let mock = accepting::<UpdateOfferMappings>();
    mock.script::<UpdateOfferMappings>(MockReply::json(200, body));
    let outcome = keep_going(&mock, UpdateOfferMappings::new(BUSINESS, offers));
    let rejected = (Rejected, Some("INVALID_UNIT_ID: no"));
    assert_eq!(
        account(&outcome),
        [(Applied, None), rejected, (Applied, None)]
    );
    assert_eq!(mock.requests().len(), 2);
}

#[test]
fn a_refusal_that_may_hide_a_success_is_not_halved() {
    let mock = accepting::<UpdateStocks>();
    mock.script::<UpdateStocks>(MockReply::dropped());
    mock.script::<UpdateStocks>(refusal("no"));
    assert_eq!(keep_going(&mock, Repeatable(stocks(4))).count(Unknown), 4);
    assert_eq!(mock.requests().len(), 2);

    let orders = json!([{ "id": 0, "updateStatus": "OK" }, { "id": 1, "updateStatus": "ERROR" }]);
    let body = json!({ "status": "ERROR", "result": { "orders": orders } }).to_string();
    let mock = Mock::new();
    mock.script::<yandex_market::orders::UpdateOrderStatuses>(MockReply::json(200, body));
    assert_eq!(keep_going(&mock, statuses(2)).count(Unknown), 2);
    assert_eq!(mock.requests().len(), 1);
}

#[test]
fn a_404_that_names_an_order_rejects_only_that_order() {
    let mock = accepting::<TransferOrdersFromShipment>();
    let missing = |message| MockReply::error(404, "NOT_FOUND", message);
    mock.script::<TransferOrdersFromShipment>(missing("Failed to find [ORDER] with id [2]"));
    let mut transfer: TransferOrdersFromShipment = yandex_market::mock::sample();
    transfer.order_ids = [1, 2, 3].map(OrderId).into();
    let outcome = keep_going(&mock, transfer.clone());
    let reason = Some("NOT_FOUND: Failed to find [ORDER] with id [2]");
    let expected = [(Applied, None), (Rejected, reason), (Applied, None)];
    assert_eq!(account(&outcome), expected);

    mock.script::<TransferOrdersFromShipment>(missing("Failed to find [SHIPMENT] with id [2]"));
    assert_eq!(
        keep_going(&mock, transfer)
            .resend()
            .unwrap()
            .order_ids
            .len(),
        3
    );
}

#[test]
fn a_named_sku_is_rejected_only_in_the_warehouse_where_it_is_bad() {
    let mock = Mock::new();
    mock.handle::<UpdateStocksOnPartnerWarehouses>(|request| {
        match (list(request, "skuItems").iter()).any(|row| row["partnerWarehouseId"] == 2) {
            true => refusal("Stock for a should not be older than a day"),
            false => success(),
        }
    });
    let rows = [1, 2].map(|id| WarehouseStockUpdate::new("a", WarehouseId(id), 5));
    let outcome = keep_going(&mock, UpdateStocksOnPartnerWarehouses::new(BUSINESS, rows));
    let statuses: Vec<_> = outcome.items().map(|entry| entry.status).collect();
    assert_eq!(statuses, [Applied, Rejected]);
}

fn promo(count: usize) -> UpdatePromoOffers {
    let offers = (0..count).map(|n| PromoOfferUpdate::new(n.to_string()));
    UpdatePromoOffers::new(BUSINESS, "sale", offers)
}

fn sizes<O: Batched>(batch: Result<Batch<O>, yandex_market::Error>) -> Vec<usize> {
    let mut batch = batch.unwrap();
    iter::from_fn(|| Some(batch.next_call()?.items_mut()?.len())).collect()
}

#[test]
fn a_promo_batch_does_not_end_on_a_single_offer() {
    assert_eq!(sizes(Batch::new(&protocol(), promo(1001))), [500, 499, 2]);
    assert_eq!(sizes(Batch::new(&protocol(), promo(1))), [1]);
    let removal =
        DeletePromoOffers::new(BUSINESS, "sale").offer_ids((0..501).map(|n| n.to_string()));
    assert_eq!(sizes(Batch::new(&protocol(), Raw(removal))), [499, 2]);

    let mut with_invalid_row = promo(502);
    with_invalid_row.offers[7].offer_id = "".into();
    assert_eq!(
        sizes(Batch::keep_going(&protocol(), with_invalid_row)),
        [499, 2]
    );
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

#[test]
fn a_rejection_that_matches_no_item_leaves_the_unlisted_items_unknown() {
    let mock = Mock::new();
    mock.script::<UpdatePromoOffers>(ok(json!({
        "rejectedOffers": [{ "offerId": "0", "reason": "A" }, { "offerId": "01", "reason": "B" }],
        "warningOffers": [{ "offerId": "2", "warnings": [{ "code": "CHEAP" }] }],
    })));
    let outcome = keep_going(&mock, promo(3));
    let entries: Vec<_> = outcome.items().map(|e| (e.status, e.named)).collect();
    assert_eq!(
        entries,
        [(Rejected, true), (Unknown, false), (Applied, false)]
    );
    assert!(account(&outcome)[1].1.unwrap().contains("matches no item"));
    assert_eq!((mock.requests().len(), outcome.resend()), (1, None));
}

/// Rows that lie anywhere, or close together.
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
        use yandex_market::Clock;

        let market = Market::new::<UpdateBusinessPrices>(1100, &bad, names, faults);
        let network = Network::new(&market.mock, &latencies);
        let client = network.async_client(is_parallel).keep_going();
        let mut batch = client.plan_batch(business_prices(1100)).unwrap();
        let timer = network.sleep(std::time::Duration::from_millis(patience));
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
