//! The mock gives a request back as the operation that was sent.

use std::fmt::Debug;

use serde::de::DeserializeOwned;
use yandex_market::chats::SendFileToChat;
use yandex_market::ids::{ChatId, OrderId};
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, sample};
use yandex_market::models::*;
use yandex_market::offers::GetHiddenOffers;
use yandex_market::orders::GetOrders;
use yandex_market::prices::UpdateBusinessPrices;
use yandex_market::raw::Extended;
use yandex_market::reports::GetReportInfo;
use yandex_market::{Operation, Upload};

use crate::{BUSINESS, CAMPAIGN};

fn check_round_trip<O: Operation + DeserializeOwned + PartialEq + Debug>(operation: O) {
    let mock = Mock::new();
    let _ = mock.client().send(&operation);
    assert_eq!(mock.sent::<O>().unwrap(), [operation]);
}

#[test]
fn the_path_the_query_and_the_body_all_come_back() {
    let mut row: BusinessOfferPrice = sample();
    row.price.value = "1234.5678901".parse().unwrap();
    check_round_trip(UpdateBusinessPrices::new(BUSINESS, [row]));
    check_round_trip(GetReportInfo::new("a/b, 12"));
    check_round_trip(
        GetOrders::new(CAMPAIGN)
            .order_ids([OrderId(1), OrderId(2)])
            .status([OrderStatus::Delivery, OrderStatus::from("NEW_ONE")])
            .from_date(date(2026, 3, 1))
            .updated_at_from("2026-03-01T10:00:00Z".parse().unwrap())
            .fake(true)
            .page_token("123")
            .limit(5),
    );
    check_round_trip(GetHiddenOffers::new(CAMPAIGN).offer_id(["a,b", "7", "ёж + 1&2"]));
    let file = Upload::new(r#"a \"b".png"#, *b"\r\n\r\n\xff");
    check_round_trip(SendFileToChat::new(BUSINESS, ChatId(3), file));
}

#[test]
fn a_request_that_is_not_the_operation_is_an_error_that_says_why() {
    let mock = Mock::new();
    let _ = (mock.client()).send(&Extended::new(GetOrders::new(CAMPAIGN)).query("limit", "many"));
    let error = mock.sent::<GetOrders>().unwrap_err().to_string();
    assert!(
        error.contains("as getOrders: limit: invalid digit"),
        "{error}"
    );
    let error = mock.requests()[0].typed::<GetReportInfo>().unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with("its route is GET /v2/reports/info/{reportId}")
    );
}
