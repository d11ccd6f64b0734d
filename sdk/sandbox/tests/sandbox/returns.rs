use yandex_market::ids::ReturnId;
use yandex_market::jiff::civil::date;
use yandex_market::models::{RefundStatus, ReturnShipmentStatus, ReturnType};
use yandex_market::returns::{GetReturn, GetReturns};

use crate::notifications::kinds;
use crate::orders::{DAY, assert_refused, delivered, kettles, order, send, shop};

#[test]
fn a_buyer_can_return_only_what_was_delivered_and_kept() {
    let seller = shop();
    let id = delivered(&seller, seller.fbs());
    let first = seller.return_item(id, "kettle", 1).unwrap();
    assert!(seller.return_item(id, "kettle", 2).is_err());
    assert!(seller.return_item(id, "lamp", 1).is_err());
    seller
        .set_return_status(first, Some(RefundStatus::Rejected), None)
        .unwrap();
    let second = seller.return_item(id, "kettle", 2).unwrap();
    assert_eq!(
        kinds(&seller),
        "ORDER_RETURN_CREATED ORDER_RETURN_STATUS_UPDATED ORDER_RETURN_CREATED"
    );

    let shown = send(&seller, &GetReturn::new(seller.fbs(), id, second)).unwrap();
    assert_eq!(shown.amount.unwrap().value, 4000.into());
    assert_refused(
        &seller,
        &GetReturn::new(seller.dbs(), id, second),
        404,
        "is not found",
    );
    assert!(
        seller
            .return_item(order(&seller, seller.fbs()), "mug", 1)
            .is_err()
    );
}

#[test]
fn the_list_has_returns_and_orders_that_were_cancelled_in_delivery() {
    let seller = shop();
    let store = seller.fby();
    let returned = seller
        .return_item(delivered(&seller, store), "mug", 1)
        .unwrap();
    seller
        .return_item(delivered(&seller, seller.fbs()), "mug", 1)
        .unwrap();
    seller.sandbox().advance(DAY * 2);
    let uncollected = order(&seller, store);
    seller.ship_order(uncollected).unwrap();
    seller.cancel_order(uncollected).unwrap();
    assert_eq!(kettles(&seller, store), (8, 0));

    let all = || GetReturns::new(store).limit(1);
    let listed = |request: GetReturns| -> Vec<ReturnId> {
        seller
            .client()
            .items(request)
            .map(|item| item.unwrap().id)
            .collect()
    };
    let unredeemed = listed(all().r#type(ReturnType::Unredeemed))[0];
    seller
        .set_return_status(unredeemed, None, Some(ReturnShipmentStatus::InTransit))
        .unwrap();
    assert_eq!(listed(all()), [returned, unredeemed]);
    assert_eq!(listed(all().order_ids([uncollected])), [unredeemed]);
    assert_eq!(
        listed(all().statuses([RefundStatus::StartedByUser])),
        [returned]
    );
    assert_eq!(
        listed(all().shipment_statuses([ReturnShipmentStatus::InTransit])),
        [unredeemed]
    );
    assert_eq!(listed(all().from_date(date(2026, 12, 3))), [unredeemed]);
    assert_eq!(listed(all().to_date(date(2026, 12, 2))), [returned]);
}

#[test]
fn each_model_has_its_own_statuses_for_the_sellers_decision() {
    let seller = shop();
    let for_dbs = RefundStatus::WaitingForDecision;
    let for_fbs = RefundStatus::PremoderationDecisionWaiting;
    for (store, own, foreign) in [
        (seller.dbs(), &for_dbs, &for_fbs),
        (seller.fbs(), &for_fbs, &for_dbs),
    ] {
        let id = seller
            .return_item(delivered(&seller, store), "mug", 1)
            .unwrap();
        let set = |status: &RefundStatus| seller.set_return_status(id, Some(status.clone()), None);
        assert!(set(foreign).unwrap_err().message().contains("never has"));
        set(own).unwrap();
    }
}
