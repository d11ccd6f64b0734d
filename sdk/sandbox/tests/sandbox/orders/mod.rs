//! Orders, and what the tests of the areas that start from an order have in common.

mod actions;
mod forms;
mod lists;
mod packing;
mod statuses;

use std::time::Duration;

use serde_json::Value;
use yandex_market::ids::{CampaignId, OrderId};
use yandex_market::models::{
    BusinessOrderItem, OrderBoxLayout, OrderBoxLayoutItem, OrderStatusChange,
};
use yandex_market::orders::{SetOrderBoxLayout, UpdateOrderStatus};
use yandex_market::{Operation, Protocol};
use yandex_market_sandbox::{Purchase, Sandbox, Seller};

pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = Duration::from_secs(3600);
pub const DAY: Duration = Duration::from_secs(86_400);

/// A seller with 10 kettles at 2000 and 10 mugs at 300 in each store.
pub fn shop() -> Seller {
    stocked(Sandbox::new().seller())
}

pub fn stocked(seller: Seller) -> Seller {
    seller.add_offer("kettle", 2000, 10);
    seller.add_offer("mug", 300, 10);
    seller
}

pub fn basket(store: CampaignId) -> Purchase {
    Purchase::new(store).item("kettle", 2).item("mug", 1)
}

pub fn order(seller: &Seller, store: CampaignId) -> OrderId {
    seller.place_order(basket(store)).unwrap()
}

pub fn delivered(seller: &Seller, store: CampaignId) -> OrderId {
    seller
        .place_order(basket(store).already_delivered())
        .unwrap()
}

/// The order's status and substatus, as `PROCESSING STARTED`.
pub fn stage(seller: &Seller, id: OrderId) -> String {
    let order = seller.order(id).unwrap();
    format!("{} {}", order.status, order.substatus)
}

/// The available and the reserved kettles.
pub fn kettles(seller: &Seller, store: CampaignId) -> (i64, i64) {
    let level = seller.stock(store, "kettle").unwrap();
    (level.available, level.frozen)
}

/// `stage` is a status, and perhaps a space and a substatus.
pub fn set_status(seller: &Seller, id: OrderId, stage: &str) -> UpdateOrderStatus {
    let mut words = stage.split(' ');
    let mut change = OrderStatusChange::new(words.next().unwrap().into());
    change.substatus = words.next().map(Into::into);
    UpdateOrderStatus::new(seller.order(id).unwrap().campaign_id, id, change)
}

/// Puts all the order's units in one box.
pub fn pack(seller: &Seller, id: OrderId) -> SetOrderBoxLayout {
    let order = seller.order(id).unwrap();
    let whole =
        |item: &BusinessOrderItem| OrderBoxLayoutItem::new(item.id).full_count(item.count as i32);
    let items = order.items.iter().filter(|item| item.count > 0).map(whole);
    SetOrderBoxLayout::new(order.campaign_id, id, [OrderBoxLayout::new(items)])
}

pub fn make_ready(seller: &Seller, id: OrderId) {
    send(seller, &pack(seller, id));
    send(seller, &set_status(seller, id, "PROCESSING READY_TO_SHIP"));
}

#[track_caller]
pub fn send<O: Operation>(seller: &Seller, operation: &O) -> O::Output {
    seller.client().send(operation).unwrap().into_inner()
}

/// Sends the operation once, with no checks of the client's, and gives the status and the body.
pub fn exchange(seller: &Seller, operation: &impl Operation) -> (u16, Vec<u8>) {
    let request = Protocol::new(seller.api_key())
        .without_limit_checks()
        .encode(operation)
        .unwrap();
    let headers: Vec<(&str, &str)> = request.headers().collect();
    let response = (seller.sandbox())
        .respond(
            request.method().as_str(),
            request.path_and_query(),
            &headers,
            request.body(),
        )
        .unwrap();
    (response.status(), response.body().to_vec())
}

/// Asserts that the call gets this status and an error with this text, and changes nothing.
#[track_caller]
pub fn assert_refused(seller: &Seller, operation: &impl Operation, status: u16, text: &str) {
    let before = seller.sandbox().dump_state();
    let (got, body) = exchange(seller, operation);
    let body = String::from_utf8_lossy(&body);
    assert!(got == status && body.contains(text), "{got} {body}");
    assert!(seller.sandbox().dump_state() == before, "the state changed");
}

/// Posts to `/sandbox/{name}`, and gives the status and the reply.
pub fn control(seller: &Seller, name: &str, body: &Value) -> (u16, Value) {
    let target = format!("/sandbox/{name}");
    let response = seller
        .sandbox()
        .respond("POST", &target, &[], body.to_string().as_bytes())
        .unwrap();
    (
        response.status(),
        serde_json::from_slice(response.body()).unwrap(),
    )
}
