//! A batch that keeps going sends every good row once, and gives up when nothing is accepted.

mod search;

use std::iter;

use serde_json::{Value, json};
use yandex_market::ids::{CampaignId, OrderId, WarehouseId};
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::*;
use yandex_market::offers::UpdateOfferMappings;
use yandex_market::policy::ItemStatus::{Applied, NotSent, Rejected, Unknown};
use yandex_market::policy::{Batch, BatchOutcome, Batched};
use yandex_market::promotion::{DeletePromoOffers, UpdatePromoOffers};
use yandex_market::raw::Raw;
use yandex_market::shipments::TransferOrdersFromShipment;
use yandex_market::stocks::{UpdateStocks, UpdateStocksOnPartnerWarehouses};
use yandex_market::{ErrorKind, Repeatable};

use crate::batches::{accepting, account, list, statuses, stocks};
use crate::{BUSINESS, ok, protocol, spent_quota};

fn refusal(message: &str) -> MockReply {
    MockReply::error(400, "BAD_REQUEST", message)
}

fn success() -> MockReply {
    MockReply::json(200, r#"{"status":"OK"}"#)
}

fn keep_going<O: Batched>(mock: &Mock, write: O) -> BatchOutcome<O> {
    mock.client().keep_going().batch(write).unwrap()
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
