use futures_lite::future::block_on;
use serde_json::{Value, json};
use yandex_market_sandbox::Seller;

use crate::orders::{DAY, HOUR, MINUTE, make_ready, order, send, set_status, shop, stocked};

/// Answers each notification that is due with `status`, and gives their bodies.
fn answer(seller: &Seller, status: Option<u16>) -> Vec<Value> {
    let mut bodies: Vec<Value> = Vec::new();
    seller.sandbox().deliver_notifications(|body| {
        bodies.push(serde_json::from_slice(body).unwrap());
        status
    });
    bodies
}

/// The types of the notifications that are due, with spaces between them.
pub fn kinds(seller: &Seller) -> String {
    let bodies = answer(seller, Some(200));
    Vec::from_iter(
        bodies
            .iter()
            .map(|body| body["notificationType"].as_str().unwrap()),
    )
    .join(" ")
}

#[test]
fn each_change_of_an_order_sends_its_event() {
    let seller = shop();
    let id = order(&seller, seller.fbs());
    let created = json!({
        "notificationType": "ORDER_CREATED",
        "orderId": id,
        "campaignId": seller.fbs(),
        "items": [{ "offerId": "kettle", "count": 2 }, { "offerId": "mug", "count": 1 }],
        "createdAt": "2026-12-01T09:00:00.000Z",
    });
    assert_eq!(answer(&seller, Some(200)), [created]);
    make_ready(&seller, id);
    assert_eq!(answer(&seller, Some(200))[0]["substatus"], "READY_TO_SHIP");
    seller.cancel_order(id).unwrap();
    assert_eq!(kinds(&seller), "ORDER_STATUS_UPDATED ORDER_CANCELLED");

    let id = order(&seller, seller.dbs());
    send(&seller, &set_status(&seller, id, "DELIVERY"));
    seller.cancel_order(id).unwrap();
    assert_eq!(
        kinds(&seller),
        "ORDER_CREATED ORDER_STATUS_UPDATED ORDER_CANCELLATION_REQUEST"
    );
}

#[test]
fn a_failed_event_holds_back_only_its_own_business() {
    let seller = shop();
    let other = stocked(seller.sandbox().seller());
    let [first, second] = [(); 2].map(|()| order(&seller, seller.fbs()));
    assert_eq!(answer(&seller, Some(204)).len(), 1);
    order(&other, other.fbs());
    assert_eq!(kinds(&seller), "ORDER_CREATED");
    seller.sandbox().advance(MINUTE);
    let ids = Vec::from_iter(
        answer(&seller, Some(200))
            .iter()
            .map(|body| body["orderId"].clone()),
    );
    assert_eq!(ids, [json!(first), json!(second)]);
}

#[test]
fn an_event_is_repeated_on_the_schedule_for_14_days() {
    let seller = shop();
    order(&seller, seller.fbs());
    let mut attempts: Vec<u32> = Vec::new();
    for minute in 0..15 * 24 * 60 {
        if !answer(&seller, None).is_empty() {
            attempts.push(minute);
        }
        seller.sandbox().advance(MINUTE);
    }
    let expected = (0..60)
        .chain((60..1440).step_by(15))
        .chain((1440..=14 * 1440).step_by(60));
    assert_eq!(attempts, Vec::from_iter(expected));

    order(&seller, seller.fbs());
    assert_eq!(kinds(&seller), "");
    seller.connect_notifications();
    order(&seller, seller.fbs());
    assert_eq!(kinds(&seller), "PING ORDER_CREATED");
}

#[test]
fn a_400_drops_an_event_and_a_failed_ping_switches_events_off() {
    let seller = shop();
    order(&seller, seller.fbs());
    order(&seller, seller.fbs());
    assert_eq!(answer(&seller, Some(400)).len(), 2);
    seller.sandbox().advance(DAY);
    assert_eq!(kinds(&seller), "");

    seller.connect_notifications();
    assert_eq!(answer(&seller, Some(400)).len(), 1);
    order(&seller, seller.fbs());
    seller.sandbox().advance(HOUR);
    assert_eq!(kinds(&seller), "");
}

#[test]
fn events_can_come_twice_or_newest_first() {
    let seller = shop();
    seller.sandbox().send_notifications_twice(true);
    order(&seller, seller.fbs());
    assert_eq!(kinds(&seller), "ORDER_CREATED ORDER_CREATED");
    seller.sandbox().send_notifications_twice(false);
    seller.sandbox().send_notifications_newest_first(true);
    seller.cancel_order(order(&seller, seller.fbs())).unwrap();
    assert_eq!(
        kinds(&seller),
        "ORDER_CANCELLED ORDER_STATUS_UPDATED ORDER_CREATED"
    );
}

#[test]
fn an_async_receiver_can_call_the_api_and_hears_of_its_own_change() {
    let seller = shop();
    let id = order(&seller, seller.dbs());
    let (client, request) = (&seller.async_client(), &set_status(&seller, id, "DELIVERY"));
    let receive = |body: Vec<u8>| async move {
        if String::from_utf8(body).unwrap().contains("ORDER_CREATED") {
            client.send(request).await.unwrap();
        }
        Some(200)
    };
    assert_eq!(
        block_on(seller.sandbox().deliver_notifications_async(receive)),
        2
    );
}
