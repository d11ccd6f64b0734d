use serde_json::{Value, json};
use yandex_market::Repeatable;
use yandex_market::ids::{OrderId, WarehouseId};
use yandex_market::mock::{Mock, MockReply, SentRequest};
use yandex_market::models::*;
use yandex_market::offers::{DeleteOffers, UpdateOfferMappings};
use yandex_market::orders::UpdateOrderStatuses;
use yandex_market::policy::ItemStatus::{self, Applied, Rejected, Unknown};
use yandex_market::policy::{BatchOutcome, Batched};
use yandex_market::promotion::UpdatePromoOffers;
use yandex_market::stocks::{UpdateStocks, UpdateStocksOnPartnerWarehouses};

use crate::{BUSINESS, CAMPAIGN, Fault, ok};

pub fn stocks(count: i64) -> UpdateStocks {
    UpdateStocks::new(
        CAMPAIGN,
        (0..count).map(|n| StockUpdate::new(format!("sku-{n}"), [StockCount::new(n)])),
    )
}

pub fn statuses(count: i64) -> UpdateOrderStatuses {
    UpdateOrderStatuses::new(
        CAMPAIGN,
        (0..count).map(|n| OrderState::new(OrderId(n), OrderStatus::Delivery)),
    )
}

pub fn list(request: &SentRequest, name: &str) -> Vec<Value> {
    serde_json::from_slice::<Value>(request.body()).unwrap()[name]
        .as_array()
        .unwrap()
        .clone()
}

pub fn accepting<O: Batched>() -> Mock {
    let mock = Mock::new();
    mock.handle::<O>(|_| MockReply::json(200, r#"{"status":"OK"}"#));
    mock
}

pub fn account<O: Batched>(outcome: &BatchOutcome<O>) -> Vec<(ItemStatus, Option<&str>)> {
    outcome
        .items()
        .map(|entry| (entry.status, entry.note))
        .collect()
}

pub fn answered<O: Batched>(operation: O, reply: MockReply) -> BatchOutcome<O> {
    let mock = Mock::new();
    mock.script::<O>(reply);
    mock.client().batch(operation).unwrap()
}

#[test]
fn a_list_is_split_by_the_item_limit() {
    let mock = accepting::<UpdateStocks>();
    assert!(mock.client().batch(stocks(4001)).unwrap().all_applied());
    let sizes: Vec<_> = mock
        .requests()
        .iter()
        .map(|request| list(request, "skus").len())
        .collect();
    assert_eq!(sizes, [2000, 2000, 1]);

    assert!(mock.client().batch(stocks(0)).unwrap().all_applied());
    assert_eq!(mock.requests().len(), 3);
}

#[test]
fn a_list_is_split_by_size_and_each_part_has_the_other_fields() {
    let offer = |n: i32| {
        OfferMappingUpdate::new(OfferUpdate::new(n.to_string()).description("я".repeat(6000)))
    };
    let update =
        UpdateOfferMappings::new(BUSINESS, (0..100).map(offer)).only_partner_media_content(true);
    let mock = accepting::<UpdateOfferMappings>();
    assert_eq!(mock.client().batch(update).unwrap().count(Applied), 100);
    assert_eq!(mock.requests().len(), 3);
    for request in mock.requests() {
        assert!(request.body().len() <= 512_000);
        assert!(
            request
                .text()
                .ends_with(r#""onlyPartnerMediaContent":true}"#)
        );
    }
}

#[test]
fn a_bad_or_repeated_item_anywhere_stops_all_before_the_first_request() {
    let mock = accepting::<UpdateStocks>();
    let mut negative = stocks(5000);
    negative.skus[4321].items[0].count = -1;
    assert_eq!(
        mock.client().batch(negative).unwrap_err().path(),
        Some("skus[4321].items[0].count")
    );

    let mut repeated = stocks(5000);
    repeated.skus[4999].sku = " sku-3 ".into();
    let error = mock.client().batch(repeated).unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with("skus[4999] has the same id as skus[3]"),
        "{error}"
    );
    assert_eq!(mock.requests().len(), 0);
}

#[test]
fn one_offer_may_be_in_two_warehouses() {
    let counts = [1, 2].map(|id| WarehouseStockUpdate::new("a", WarehouseId(id), 5));
    let client = accepting::<UpdateStocksOnPartnerWarehouses>().client();
    assert!(
        client
            .batch(UpdateStocksOnPartnerWarehouses::new(BUSINESS, counts))
            .unwrap()
            .all_applied()
    );
}

#[test]
fn a_bad_part_does_not_stop_the_rest_and_a_bad_key_does() {
    let mock = Mock::new();
    for fault in [
        Fault::BadRequest,
        Fault::Dropped,
        Fault::None,
        Fault::Forbidden,
    ] {
        mock.script::<UpdateStocks>(
            fault
                .reply()
                .unwrap_or(MockReply::output::<UpdateStocks>(&())),
        );
    }
    let outcome = mock.client().batch(stocks(8005)).unwrap();
    assert_eq!(
        outcome.to_string(),
        "2000 applied, 4000 rejected, 2000 unknown, 5 not sent"
    );
    assert_eq!(
        outcome.items().next().unwrap().error.unwrap().status(),
        Some(400)
    );
}

#[test]
fn a_part_is_sent_again_only_if_the_caller_opts_in() {
    let mock = accepting::<UpdateStocks>();
    mock.script::<UpdateStocks>(MockReply::dropped());
    assert!(
        mock.client()
            .batch(Repeatable(stocks(1)))
            .unwrap()
            .all_applied()
    );
    assert_eq!(mock.requests().len(), 2);
}

#[test]
fn verdicts_inside_a_reply_reach_their_items() {
    let orders = json!([{ "id": 1, "updateStatus": "ERROR", "errorDetails": "late" }, { "id": 0, "updateStatus": "OK" }]);
    let outcome = answered(statuses(3), ok(json!({ "orders": orders })));
    assert_eq!(
        account(&outcome),
        [(Applied, None), (Rejected, Some("late")), (Unknown, None)]
    );

    let outcome = answered(
        DeleteOffers::new(BUSINESS, ["a", "b "]),
        ok(json!({ "notDeletedOfferIds": ["b"] })),
    );
    assert_eq!(account(&outcome), [(Applied, None), (Rejected, None)]);

    let outcome = answered(
        UpdatePromoOffers::new(BUSINESS, "sale", ["a", "b"].map(PromoOfferUpdate::new)),
        ok(json!({
            "rejectedOffers": [{ "offerId": "a", "reason": "TOO_DEAR" }],
            "warningOffers": [{ "offerId": "b", "warnings": [{ "code": "CHEAP" }] }],
        })),
    );
    assert_eq!(
        account(&outcome),
        [(Rejected, Some("TOO_DEAR")), (Applied, Some("CHEAP"))]
    );
}

#[test]
fn one_bad_offer_rejects_its_whole_call() {
    let offers = ["a", "b"].map(|id| OfferMappingUpdate::new(OfferUpdate::new(id)));
    let results =
        json!([{ "offerId": "b", "errors": [{ "type": "INVALID_UNIT_ID", "message": "no" }] }]);
    let reply = MockReply::json(
        200,
        json!({ "status": "ERROR", "results": results }).to_string(),
    );
    let outcome = answered(UpdateOfferMappings::new(BUSINESS, offers), reply);
    assert_eq!(
        account(&outcome),
        [(Rejected, None), (Rejected, Some("INVALID_UNIT_ID: no"))]
    );
}
