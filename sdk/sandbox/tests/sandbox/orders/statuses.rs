use yandex_market::jiff::civil::{Date, date};
use yandex_market::models::{
    OrderCancellationReason, OrderState, OrderStatus, OrderStatusChangeDelivery,
    OrderStatusChangeDeliveryDates, OrderSubstatus, OrderUpdateStatus,
};
use yandex_market::orders::{AcceptOrderCancellation, UpdateExternalOrderId, UpdateOrderStatuses};

use super::*;

#[test]
fn an_fbs_order_moves_its_stock_on_its_way_to_the_buyer() {
    let seller = shop();
    let id = order(&seller, seller.fbs());
    assert_eq!(kettles(&seller, seller.fbs()), (8, 2));
    assert!(seller.deliver_order(id).is_err());
    make_ready(&seller, id);
    assert_eq!(kettles(&seller, seller.fbs()), (8, 2));
    seller.ship_order(id).unwrap();
    assert_eq!(stage(&seller, id), "DELIVERY DELIVERY_SERVICE_RECEIVED");
    assert_eq!(kettles(&seller, seller.fbs()), (8, 0));
    assert_refused(
        &seller,
        &set_status(&seller, id, "CANCELLED SHOP_FAILED"),
        400,
        "No permission",
    );
    seller.deliver_order(id).unwrap();
    assert_eq!(stage(&seller, id), "DELIVERED DELIVERY_SERVICE_DELIVERED");
    assert_eq!(kettles(&seller, seller.fbs()), (8, 0));
}

#[test]
fn an_fbs_seller_may_only_make_an_order_ready_or_fail_it() {
    let seller = shop();
    let id = order(&seller, seller.fbs());
    for (stage, text) in [
        ("PROCESSING READY_TO_SHIP", "unassigned to boxes"),
        ("PROCESSING", "No transition found"),
        ("PROCESSING PACKAGING", "No transition found"),
        ("PROCESSING READY", "Illegal input"),
        ("PROCESSING SHIPPED", "No permission"),
        ("DELIVERY", "No permission"),
        ("UNPAID", "Status not allowed"),
        ("CANCELLED", "No transition found"),
        ("CANCELLED USER_CHANGED_MIND", "is not available"),
    ] {
        assert_refused(&seller, &set_status(&seller, id, stage), 400, text);
    }
    make_ready(&seller, id);
    assert_refused(
        &seller,
        &set_status(&seller, id, "PROCESSING READY_TO_SHIP"),
        400,
        "No transition found",
    );
    let cancel = set_status(&seller, id, "CANCELLED SHOP_FAILED");
    assert_eq!(
        send(&seller, &cancel).order.unwrap().status,
        OrderStatus::Cancelled
    );
    assert_eq!(kettles(&seller, seller.fbs()), (10, 0));
    assert_refused(&seller, &cancel, 400, "No transition found");
}

#[test]
fn the_seller_marks_a_test_order_as_shipped() {
    let seller = shop();
    let id = seller.place_order(basket(seller.fbs()).fake()).unwrap();
    make_ready(&seller, id);
    send(&seller, &set_status(&seller, id, "PROCESSING SHIPPED"));
    seller.deliver_order(id).unwrap();
    assert_eq!(kettles(&seller, seller.fbs()), (8, 0));
}

#[test]
fn a_dbs_seller_delivers_in_the_documented_order() {
    let seller = shop();
    let id = order(&seller, seller.dbs());
    assert_refused(
        &seller,
        &set_status(&seller, id, "DELIVERED"),
        400,
        "No transition found",
    );
    assert_refused(
        &seller,
        &set_status(&seller, id, "DELIVERY STARTED"),
        400,
        "No transition found",
    );
    send(&seller, &set_status(&seller, id, "DELIVERY"));
    assert_refused(
        &seller,
        &set_status(&seller, id, "CANCELLED PICKUP_EXPIRED"),
        400,
        "is not available",
    );
    send(
        &seller,
        &set_status(&seller, id, "PICKUP PICKUP_SERVICE_RECEIVED"),
    );
    seller.sandbox().advance(DAY * 2);
    let delivered_on = |day: Date| {
        let mut request = set_status(&seller, id, "DELIVERED");
        let dates = OrderStatusChangeDeliveryDates::new().real_delivery_date(day);
        request.order.delivery = Some(OrderStatusChangeDelivery::new().dates(dates));
        request
    };
    assert_refused(
        &seller,
        &delivered_on(date(2026, 12, 4)),
        400,
        "in the future",
    );
    assert_refused(
        &seller,
        &delivered_on(date(2026, 11, 30)),
        400,
        "from order creation date",
    );
    let done = send(&seller, &delivered_on(date(2026, 12, 2)))
        .order
        .unwrap();
    assert_eq!(
        done.delivery.dates.real_delivery_date,
        Some(date(2026, 12, 2))
    );
}

#[test]
fn a_bulk_change_succeeds_and_reports_each_order() {
    let seller = shop();
    let [packed, unpacked] = [(); 2].map(|()| order(&seller, seller.fbs()));
    send(&seller, &pack(&seller, packed));
    let ready = |id: OrderId| {
        OrderState::new(id, OrderStatus::Processing).substatus(OrderSubstatus::ReadyToShip)
    };
    let request = UpdateOrderStatuses::new(seller.fbs(), [unpacked, OrderId(5), packed].map(ready));
    let outcomes = send(&seller, &request).orders;
    let results = Vec::from_iter(
        outcomes
            .iter()
            .map(|outcome| outcome.update_status.clone().unwrap()),
    );
    assert_eq!(
        results,
        [
            OrderUpdateStatus::Error,
            OrderUpdateStatus::Error,
            OrderUpdateStatus::Ok
        ]
    );
    assert_eq!(outcomes[0].substatus, Some(OrderSubstatus::Started));
    assert!(
        outcomes[1]
            .error_details
            .as_ref()
            .unwrap()
            .contains("not found")
    );
    assert_eq!(stage(&seller, packed), "PROCESSING READY_TO_SHIP");
}

#[test]
fn a_request_to_cancel_is_accepted_rejected_or_times_out() {
    let seller = shop();
    let [accepted, rejected, ignored] = [(); 3].map(|()| order(&seller, seller.dbs()));
    let answer = |id: OrderId, accept: bool| AcceptOrderCancellation::new(seller.dbs(), id, accept);
    for id in [accepted, rejected, ignored] {
        send(&seller, &set_status(&seller, id, "DELIVERY"));
        assert_refused(&seller, &answer(id, true), 400, "no cancellation request");
        seller.cancel_order(id).unwrap();
        assert_eq!(seller.order(id).unwrap().cancel_requested, Some(true));
    }
    send(&seller, &answer(accepted, true));
    assert_eq!(stage(&seller, accepted), "CANCELLED USER_CHANGED_MIND");
    assert_refused(&seller, &answer(rejected, false), 400, "reason");
    send(
        &seller,
        &answer(rejected, false).reason(OrderCancellationReason::OrderDelivered),
    );
    seller.sandbox().advance(HOUR * 47);
    assert!(stage(&seller, ignored).starts_with("DELIVERY"));
    seller.sandbox().advance(HOUR);
    assert!(stage(&seller, ignored).starts_with("CANCELLED"));
    assert!(stage(&seller, rejected).starts_with("DELIVERY"));
    assert_eq!(kettles(&seller, seller.dbs()), (4, 0));
}

#[test]
fn an_external_id_is_set_once_and_before_the_order_is_ready() {
    let seller = shop();
    let [first, late] = [(); 2].map(|()| order(&seller, seller.fbs()));
    let name = |id: OrderId| UpdateExternalOrderId::new(seller.fbs(), id, "erp-1");
    send(&seller, &name(first));
    assert_refused(&seller, &name(first), 400, "already set");
    make_ready(&seller, late);
    assert_refused(&seller, &name(late), 400, "READY_TO_SHIP");
}
