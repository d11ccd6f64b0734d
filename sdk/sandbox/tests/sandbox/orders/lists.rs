use serde_json::Value;
use yandex_market::export::{By, Export};
use yandex_market::ids::OrderId;
use yandex_market::jiff::civil::{Date, date};
use yandex_market::models::{
    OrderBuyerType, OrderDatesFilter, OrderDeliveryDispatchType, OrderItemInstanceType,
    OrderSourcePlatform, OrderStatus, OrderSubstatus, SellingProgram,
};
use yandex_market::moscow;
use yandex_market::orders::{GetBusinessOrders, GetOrder, GetOrders, UpdateExternalOrderId};

use super::*;

fn all(seller: &Seller) -> GetBusinessOrders {
    GetBusinessOrders::new(seller.business_id())
}

fn listed(seller: &Seller, request: GetBusinessOrders) -> Vec<OrderId> {
    seller
        .client()
        .items(request)
        .map(|order| order.unwrap().order_id)
        .collect()
}

fn listed_in_store(seller: &Seller, request: GetOrders) -> Vec<OrderId> {
    seller
        .client()
        .items(request)
        .map(|order| order.unwrap().id)
        .collect()
}

fn created(from: Date, to: Date) -> OrderDatesFilter {
    OrderDatesFilter::new()
        .creation_date_from(from)
        .creation_date_to(to)
}

fn placed_at(seller: &Seller, time: &str) -> OrderId {
    let purchase = Purchase::new(seller.fbs()).item("mug", 1);
    seller
        .place_order(purchase.placed_at(time.parse().unwrap()))
        .unwrap()
}

#[test]
fn with_no_dates_the_list_has_the_last_30_days_and_today() {
    let seller = shop();
    placed_at(&seller, "2026-10-31T23:59:59+03:00");
    let oldest = placed_at(&seller, "2026-11-01T00:00:00+03:00");
    let today = order(&seller, seller.fbs());
    assert_eq!(listed(&seller, all(&seller)), [oldest, today]);
    assert_eq!(
        listed_in_store(&seller, GetOrders::new(seller.fbs())),
        [oldest, today]
    );
}

#[test]
fn a_range_of_days_is_moscows_and_leaves_out_its_end() {
    let seller = shop();
    placed_at(&seller, "2026-06-09T23:59:59.999+03:00");
    let first = placed_at(&seller, "2026-06-10T00:00:00+03:00");
    let last = placed_at(&seller, "2026-06-11T23:59:59.999+03:00");
    placed_at(&seller, "2026-06-12T00:00:00+03:00");
    let (from, to) = (date(2026, 6, 10), date(2026, 6, 12));
    assert_eq!(
        listed(&seller, all(&seller).dates(created(from, to))),
        [first, last]
    );
    assert_eq!(
        listed(&seller, all(&seller).dates(created(from, from))),
        [first]
    );
    let in_store = GetOrders::new(seller.fbs()).from_date(from).to_date(to);
    assert_eq!(listed_in_store(&seller, in_store), [first, last]);
}

#[test]
fn a_range_that_is_too_long_or_backwards_is_refused() {
    let seller = shop();
    let (from, now) = (date(2026, 6, 1), seller.sandbox().now());
    send(
        &seller,
        &all(&seller).dates(created(from, date(2026, 7, 1))),
    );
    let dates = OrderDatesFilter::new;
    for (dates, text) in [
        (created(from, date(2026, 7, 2)), "more than 30 days"),
        (
            created(from, date(2026, 5, 31)),
            "creation start date is required to be less",
        ),
        (dates().creation_date_from(from), "more than 30 days"),
        (
            dates()
                .shipment_date_from(from)
                .shipment_date_to(date(2026, 7, 2)),
            "more than 30 days",
        ),
        (
            dates()
                .update_date_from(now - DAY * 30 - MINUTE)
                .update_date_to(now),
            "more than 30 days",
        ),
        (
            dates().update_date_from(now).update_date_to(now),
            "update start is required to be less",
        ),
    ] {
        assert_refused(&seller, &all(&seller).dates(dates), 400, text);
    }
}

#[test]
fn a_change_to_an_old_order_is_listed_under_only_one_reading() {
    let seller = shop();
    let old = placed_at(&seller, "2026-10-05T12:00:00+03:00");
    seller.cancel_order(old).unwrap();
    let now = seller.sandbox().now();
    let changed = OrderDatesFilter::new()
        .update_date_from(now)
        .update_date_to(now + MINUTE);
    assert_eq!(listed(&seller, all(&seller).dates(changed.clone())), []);
    assert_eq!(listed(&seller, all(&seller).order_ids([old])), []);
    let both = changed
        .clone()
        .creation_date_from(date(2026, 10, 1))
        .creation_date_to(date(2026, 10, 31));
    assert_eq!(listed(&seller, all(&seller).dates(both)), [old]);

    seller.sandbox().keep_default_creation_range(false);
    assert_eq!(listed(&seller, all(&seller).dates(changed)), [old]);
    assert_eq!(listed(&seller, all(&seller).order_ids([old])), [old]);
    assert_eq!(listed(&seller, all(&seller)), []);
    let before = OrderDatesFilter::new()
        .update_date_from(now - DAY)
        .update_date_to(now);
    assert_eq!(listed(&seller, all(&seller).dates(before)), []);
}

#[test]
fn each_filter_of_the_business_list_narrows_it() {
    let seller = shop();
    let yesterday = placed_at(&seller, "2026-11-30T12:00:00+03:00");
    let [fbs, dbs, fby] =
        [seller.fbs(), seller.dbs(), seller.fby()].map(|store| order(&seller, store));
    let other = stocked(seller.sandbox().seller());
    let foreign = order(&other, other.fbs());
    send(
        &seller,
        &UpdateExternalOrderId::new(seller.fbs(), fbs, "erp-1"),
    );
    send(&seller, &set_status(&seller, dbs, "DELIVERY"));
    seller.cancel_order(dbs).unwrap();
    seller.cancel_order(fby).unwrap();
    let ships_today = OrderDatesFilter::new()
        .shipment_date_from(date(2026, 12, 1))
        .shipment_date_to(date(2026, 12, 2));
    for (request, expected) in [
        (all(&seller), vec![yesterday, fbs, dbs, fby]),
        (all(&seller).order_ids([fby, foreign, fbs]), vec![fbs, fby]),
        (all(&seller).external_order_ids(["erp-1"]), vec![fbs]),
        (all(&seller).campaign_ids([seller.dbs()]), vec![dbs]),
        (all(&seller).program_types([SellingProgram::Fby]), vec![fby]),
        (all(&seller).statuses([OrderStatus::Delivery]), vec![dbs]),
        (
            all(&seller).substatuses([OrderSubstatus::UserChangedMind]),
            vec![fby],
        ),
        (
            all(&seller).waiting_for_cancellation_approve(true),
            vec![dbs],
        ),
        (
            all(&seller).source_platforms([OrderSourcePlatform::Ozon]),
            vec![],
        ),
        (all(&seller).dates(ships_today), vec![yesterday]),
    ] {
        assert_eq!(
            listed(&seller, request.clone().limit(1)),
            expected,
            "{request:?}"
        );
    }
    assert_refused(&seller, &all(&seller).campaign_ids([other.fbs()]), 403, "");
    assert_refused(
        &seller,
        &all(&seller).statuses(["NEW".into()]),
        400,
        "Illegal input",
    );
    assert_refused(
        &seller,
        &GetOrder::new(seller.dbs(), fbs),
        404,
        "Order not found",
    );
}

#[test]
fn each_filter_of_the_store_list_narrows_it() {
    let seller = shop();
    let store = || GetOrders::new(seller.fbs());
    let plain = order(&seller, seller.fbs());
    let marked = Purchase::new(seller.fbs()).marked_item("mug", 1, [OrderItemInstanceType::Cis]);
    let marked = seller.place_order(marked).unwrap();
    order(&seller, seller.dbs());
    seller.sandbox().advance(HOUR);
    send(
        &seller,
        &packing::pack_with_codes(&seller, marked, &[packing::CIS]),
    );
    seller.sandbox().advance(HOUR);
    seller.cancel_order(plain).unwrap();
    for (request, expected) in [
        (store(), vec![plain, marked]),
        (store().order_ids([marked]), vec![marked]),
        (store().status([OrderStatus::Cancelled]), vec![plain]),
        (store().substatus([OrderSubstatus::Started]), vec![marked]),
        (store().has_cis(true), vec![marked]),
        (store().buyer_type(OrderBuyerType::Person), vec![plain]),
        (store().updated_at_from(seller.sandbox().now()), vec![plain]),
        (
            store().supplier_shipment_date_from(date(2026, 12, 3)),
            vec![],
        ),
        (
            store().dispatch_type(OrderDeliveryDispatchType::ShopOutlet),
            vec![],
        ),
        (store().only_estimated_delivery(true), vec![]),
        (store().only_waiting_for_cancellation_approve(true), vec![]),
    ] {
        assert_eq!(
            listed_in_store(&seller, request.clone()),
            expected,
            "{request:?}"
        );
    }
    assert_refused(
        &seller,
        &store().status([OrderStatus::Pending]),
        400,
        "PENDING",
    );
    assert_refused(&seller, &store().page(2), 400, "NOT_SIMULATED");
    assert_refused(
        &seller,
        &store().order_ids([plain]).has_cis(true),
        400,
        "NOT_SIMULATED",
    );

    seller.sandbox().advance(DAY * 31);
    assert_eq!(
        listed_in_store(&seller, store().order_ids([plain, marked])),
        [marked]
    );
    assert_eq!(
        send(&seller, &GetOrder::new(seller.fbs(), plain))
            .order
            .unwrap()
            .id,
        plain
    );
}

#[test]
fn test_orders_come_only_with_fake_and_for_ten_days() {
    let seller = shop();
    let real = order(&seller, seller.fbs());
    let test = seller.place_order(basket(seller.fbs()).fake()).unwrap();
    assert_eq!(
        listed(&seller, all(&seller).order_ids([real, test])),
        [real]
    );
    assert_eq!(listed(&seller, all(&seller).fake(true)), [test]);
    assert_eq!(
        listed_in_store(&seller, GetOrders::new(seller.fbs()).fake(true)),
        [test]
    );
    seller.sandbox().advance(DAY * 11);
    assert_eq!(listed(&seller, all(&seller).fake(true)), []);
}

#[test]
fn an_export_of_a_year_has_each_order_once() {
    let seller = shop();
    let now = seller.sandbox().now();
    // Several orders share each time, so that a page ends between orders of the same time.
    let place = |number: u32| {
        basket(seller.fbs())
            .already_delivered()
            .placed_at(now - DAY * 3 * (100 - number / 7))
    };
    let placed: Vec<OrderId> = (0..700)
        .map(|number| seller.place_order(place(number)).unwrap())
        .collect();
    let year = date(2026, 1, 1)..=moscow::time(now).date();
    let export = Export::new(all(&seller), By::Creation, year).unwrap();
    let mut exported: Vec<OrderId> = Vec::new();
    for page in seller.client().export(export) {
        exported.extend(
            page.unwrap()
                .items
                .iter()
                .map(|item| item.typed().unwrap().order_id),
        );
    }
    assert_eq!(exported, placed);
    assert_eq!(kettles(&seller, seller.fbs()), (10, 0));
    assert_eq!(seller.sandbox().take_notifications(), []);
}

#[test]
fn a_page_token_works_only_with_its_filter() {
    let seller = shop();
    order(&seller, seller.fbs());
    order(&seller, seller.fbs());
    let token = send(&seller, &all(&seller).limit(1))
        .paging
        .unwrap()
        .next_page_token
        .unwrap();
    assert_refused(
        &seller,
        &all(&seller).fake(true).page_token(token),
        400,
        "Bad page token",
    );
}

#[test]
fn each_list_writes_times_and_prices_in_its_own_way() {
    let seller = shop();
    order(&seller, seller.fbs());
    let first_order =
        |body: Vec<u8>| serde_json::from_slice::<Value>(&body).unwrap()["orders"][0].take();
    let new = first_order(exchange(&seller, &all(&seller)).1);
    assert_eq!(new["creationDate"], "2026-12-01T12:00:00+03:00");
    assert_eq!(new["items"][0]["prices"]["payment"]["value"], 4000);
    assert_eq!(new["prices"]["payment"]["value"], 4300);
    let old = first_order(exchange(&seller, &GetOrders::new(seller.fbs())).1);
    assert_eq!(old["creationDate"], "01-12-2026 12:00:00");
    assert_eq!(old["items"][0]["price"], 2000);
}

#[test]
fn a_company_pays_by_invoice() {
    let seller = shop();
    let purchase = Purchase::new(seller.fbs());
    let marked = purchase
        .clone()
        .marked_item("mug", 1, [OrderItemInstanceType::Cis]);
    for (purchase, method) in [
        (marked, "B2B_ACCOUNT_PREPAYMENT"),
        (purchase.item("mug", 1), "YANDEX"),
    ] {
        let id = seller.place_order(purchase).unwrap();
        assert_eq!(seller.order(id).unwrap().payment_method.as_str(), method);
        let in_store = send(&seller, &GetOrder::new(seller.fbs(), id)).order;
        assert_eq!(in_store.unwrap().payment_method.as_str(), method);
    }
}
