//! The forms of dates and replies, which our own tolerant client would not notice.

use std::time::Duration;

use yandex_market::models::OrderItemModification;
use yandex_market::orders::UpdateOrderItems;

use super::{basket, exchange, order, shop};
use crate::calling::{accepted, assert_refused};

#[test]
fn a_day_first_time_has_no_fraction_of_a_second() {
    let seller = shop();
    seller.sandbox().advance(Duration::from_millis(1750));
    let id = seller.place_order(basket(seller.fbs()).unpaid()).unwrap();
    let reply = accepted(&seller, &format!("GET /v2/campaigns/11/orders/{id}"), "");
    assert_eq!(reply["order"]["creationDate"], "01-12-2026 12:00:01");
    assert_eq!(reply["order"]["updatedAt"], "01-12-2026 12:00:01");
    assert_eq!(reply["order"]["expiryDate"], "01-12-2026 12:30:01");
}

#[test]
fn the_dates_of_get_orders_may_have_the_day_or_the_year_first() {
    let seller = shop();
    order(&seller, seller.fbs());
    for (query, count) in [
        ("fromDate=01-12-2026&toDate=02-12-2026", 1),
        ("fromDate=2026-12-01&toDate=2026-12-02", 1),
        ("fromDate=30-11-2026&toDate=01-12-2026", 0),
        ("supplierShipmentDateFrom=02-12-2026", 1),
        ("supplierShipmentDateTo=02-12-2026", 0),
    ] {
        let page = accepted(&seller, &format!("GET /v2/campaigns/11/orders?{query}"), "");
        assert_eq!(page["orders"].as_array().unwrap().len(), count, "{query}");
    }
    for route in ["orders?fromDate=31-11-2026", "returns?fromDate=01-12-2026"] {
        let route = format!("GET /v2/campaigns/11/{route}");
        assert_refused(&seller, &route, "", "Type mismatch");
    }
}

#[test]
fn the_reply_to_a_change_of_items_has_no_body() {
    let seller = shop();
    let id = order(&seller, seller.dbs());
    let lines = seller.order(id).unwrap().items;
    let items = lines
        .iter()
        .map(|line| OrderItemModification::new(line.id, 1));
    let change = UpdateOrderItems::new(seller.dbs(), id, items);
    assert_eq!(exchange(&seller, &change), (200, Vec::new()));
    assert_eq!(seller.order(id).unwrap().items[0].count, 1);
}
