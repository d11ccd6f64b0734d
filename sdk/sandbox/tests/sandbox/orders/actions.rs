use serde_json::json;
use yandex_market::models::OrderStatus;

use super::*;

#[test]
fn a_purchase_that_cannot_be_filled_changes_nothing() {
    let seller = shop();
    let other = stocked(seller.sandbox().seller());
    let before = seller.sandbox().dump_state();
    let kettle = || Purchase::new(seller.fbs()).item("kettle", 1);
    for purchase in [
        kettle().item("mug", 11),
        kettle().item("mug", 0),
        kettle().item("unknown", 1),
        kettle().item("kettle", 1),
        kettle().placed_at(seller.sandbox().now() + HOUR),
        Purchase::new(seller.fbs()),
        basket(other.fbs()),
    ] {
        assert!(
            seller.place_order(purchase.clone()).is_err(),
            "{purchase:?}"
        );
    }
    assert!(seller.sandbox().dump_state() == before);
}

#[test]
fn an_unpaid_order_waits_half_an_hour_for_its_money() {
    let seller = shop();
    let [paid, forgotten] =
        [(); 2].map(|()| seller.place_order(basket(seller.fbs()).unpaid()).unwrap());
    assert_refused(&seller, &pack(&seller, paid), 400, "Action is not allowed");
    seller.sandbox().advance(MINUTE * 29);
    seller.pay_order(paid).unwrap();
    seller.sandbox().advance(MINUTE);
    assert_eq!(stage(&seller, paid), "PROCESSING STARTED");
    assert_eq!(stage(&seller, forgotten), "CANCELLED USER_NOT_PAID");
    assert_eq!(kettles(&seller, seller.fbs()), (8, 2));
    assert!(seller.pay_order(forgotten).is_err());
}

#[test]
fn control_requests_act_as_the_buyer_and_the_market() {
    let seller = shop();
    let post = |name: &str, body: Value| {
        let (status, reply) = control(&seller, name, &body);
        assert_eq!(status, 200, "{name}: {reply}");
        reply
    };
    let items = json!([{ "offerId": "kettle", "count": 2 }, { "offerId": "mug", "count": 1, "requiredInstanceTypes": ["CIS"] }]);
    let placed = post(
        "orders",
        json!({ "campaignId": seller.fby(), "items": items, "unpaid": true }),
    );
    let (id, business) = (&placed["orderId"], seller.business_id());
    post("orders/pay", placed.clone());
    post(
        "orders/remove-item",
        json!({ "orderId": id, "offerId": "mug" }),
    );
    post("orders/ship", placed.clone());
    post("orders/deliver", placed.clone());
    assert_eq!(seller.orders()[0].status, OrderStatus::Delivered);
    assert_eq!(control(&seller, "orders/cancel", &placed).0, 400);

    let returned = post(
        "returns",
        json!({ "orderId": id, "items": [{ "offerId": "kettle", "count": 1 }] }),
    );
    post(
        "returns/status",
        json!({ "returnId": returned["returnId"], "refundStatus": "REFUNDED" }),
    );
    let chat = post(
        "chats",
        json!({ "businessId": business, "orderId": id, "message": "Hello" }),
    );
    post(
        "chats/message",
        json!({ "businessId": business, "chatId": chat["chatId"], "message": "Hello?" }),
    );
    let review = post(
        "reviews",
        json!({ "orderId": id, "offerId": "kettle", "rating": 5, "text": "Good" }),
    );
    post(
        "reviews/comment",
        json!({ "businessId": business, "feedbackId": review["feedbackId"], "text": "Yes" }),
    );
    post(
        "questions",
        json!({ "businessId": business, "offerId": "mug", "text": "Is it blue?" }),
    );
    assert_eq!(seller.sandbox().take_notifications().len(), 13);

    for item in [
        json!({ "offerId": "kettle", "count": 99 }),
        json!({ "offerId": "kettle", "quantity": 1 }),
        json!(7),
    ] {
        assert_eq!(
            control(
                &seller,
                "orders",
                &json!({ "campaignId": seller.fbs(), "items": [item] })
            )
            .0,
            400
        );
    }
}

#[test]
fn the_demo_business_has_weeks_of_orders_and_some_to_process() {
    let seller = Sandbox::demo().unwrap();
    let orders = seller.orders();
    assert!(orders[0].creation_date < seller.sandbox().now() - DAY * 31);
    for store in [seller.fbs(), seller.dbs(), seller.fby()] {
        for status in [
            OrderStatus::Processing,
            OrderStatus::Delivered,
            OrderStatus::Cancelled,
        ] {
            assert!(
                orders
                    .iter()
                    .any(|order| order.campaign_id == store && order.status == status)
            );
        }
    }
    assert_eq!(seller.sandbox().take_notifications(), []);
}
