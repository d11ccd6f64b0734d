//! An order in the forms of the API's replies.

use yandex_market::ids::{DeliveryServiceId, ShipmentId};
use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::DateTime;
use yandex_market::models::{
    BriefOrderItemInstance, BusinessOrder, BusinessOrderBoxLayout, BusinessOrderBoxLayoutItem,
    BusinessOrderBoxLayoutPartialCount, BusinessOrderDelivery, BusinessOrderDeliveryDates,
    BusinessOrderItem, BusinessOrderShipment, Currency, CurrencyValue, ItemPrice,
    NotificationOrderItem, Order, OrderBoxLayoutItem, OrderBuyer, OrderBuyerType, OrderDelivery,
    OrderDeliveryDates, OrderDeliveryDispatchType, OrderDeliveryPartnerType, OrderDeliveryType,
    OrderItem, OrderItemInstance, OrderItemInstanceType, OrderItemUnitStatus, OrderItemUnits,
    OrderParcelBox, OrderPaymentMethod, OrderPaymentType, OrderPrice, OrderShipment,
    OrderSourcePlatform, OrderTaxSystem,
};
use yandex_market::moscow;
use yandex_market::rust_decimal::Decimal;

use super::code_forms::short_cis;
use super::record::{Line, OrderRecord, Parcel, Stage};

pub(crate) fn rubles(amount: Decimal) -> CurrencyValue {
    CurrencyValue::new(amount, Currency::Rur)
}

pub(super) fn delivery_service(
    order: &OrderRecord,
) -> (DeliveryServiceId, &'static str, OrderDeliveryPartnerType) {
    if order.is_dbs() {
        (
            DeliveryServiceId(99),
            "The store's own delivery",
            OrderDeliveryPartnerType::Shop,
        )
    } else {
        (
            DeliveryServiceId(500_001),
            "Sandbox delivery",
            OrderDeliveryPartnerType::YandexMarket,
        )
    }
}

/// A store has one shipment a day.
pub(super) fn shipment_id(order: &OrderRecord) -> ShipmentId {
    let day = crate::calendar::start_of(order.shipment_date()).as_second() / 86_400;
    ShipmentId(order.campaign.0 * 10_000_000 + day)
}

fn payment_method(order: &OrderRecord) -> OrderPaymentMethod {
    match buyer_type(order) {
        OrderBuyerType::Business => OrderPaymentMethod::B2bAccountPrepayment,
        _ => OrderPaymentMethod::Yandex,
    }
}

/// The buyer is a company if the order requires Chestny ZNAK marking codes. The Market requires
/// those codes only in orders from companies.
pub(super) fn buyer_type(order: &OrderRecord) -> OrderBuyerType {
    let needs_cis = |line: &Line| line.marking.contains(&OrderItemInstanceType::Cis);
    if order.lines.iter().any(needs_cis) {
        OrderBuyerType::Business
    } else {
        OrderBuyerType::Person
    }
}

pub(super) fn event_items(order: &OrderRecord) -> impl Iterator<Item = NotificationOrderItem> {
    order
        .units()
        .into_iter()
        .map(|(offer, count)| NotificationOrderItem::new(offer, count))
}

pub(super) fn instances(line: &Line) -> impl Iterator<Item = OrderItemInstance> {
    line.codes
        .iter()
        .cloned()
        .map(|sent: BriefOrderItemInstance| {
            let mut unit = OrderItemInstance::new();
            unit.cis = sent.cis.as_deref().map(|cis| short_cis(cis).into());
            unit.cis_full = sent.cis;
            unit.uin = sent.uin;
            unit.rnpt = sent.rnpt;
            unit.gtd = sent.gtd;
            unit.country_code = sent.country_code;
            unit
        })
}

fn unit_statuses(order: &OrderRecord, line: &Line) -> impl Iterator<Item = OrderItemUnits> {
    use OrderItemUnitStatus::{Cancelled, Created, DeliveredToBuyer, Rejected, Shipped};
    let (status, count, cancelled) = match (&order.stage, order.is_shipped) {
        (Stage::Cancelled(_), false) => (Created, 0, line.removed + line.count),
        (Stage::Cancelled(_), true) => (Rejected, line.count, line.removed),
        (Stage::Delivered, _) => (DeliveredToBuyer, line.count, line.removed),
        (_, true) => (Shipped, line.count, line.removed),
        (_, false) => (Created, line.count, line.removed),
    };
    let all = [
        OrderItemUnits::new(status, count),
        OrderItemUnits::new(Cancelled, cancelled),
    ];
    all.into_iter().filter(|units| units.count > 0)
}

fn packed_item(sent: &OrderBoxLayoutItem) -> BusinessOrderBoxLayoutItem {
    let mut item = BusinessOrderBoxLayoutItem::new(sent.id)
        .instances(sent.instances.iter().flatten().cloned());
    item.full_count = sent.full_count;
    item.partial_count = sent
        .partial_count
        .as_ref()
        .map(|part| BusinessOrderBoxLayoutPartialCount::new(part.current, part.total));
    item
}

/// The order in the form of `getBusinessOrders`.
pub(super) fn business_order(order: &OrderRecord) -> BusinessOrder {
    let item = |line: &Line| {
        BusinessOrderItem::new(line.id, &line.offer, &line.name, line.count)
            .prices(ItemPrice::new().payment(rubles(line.total())))
            .required_instance_types(line.marking.iter().cloned())
            .instances(instances(line))
            .item_statuses(unit_statuses(order, line))
    };
    let parcel = |(index, parcel): (usize, &Parcel)| {
        BusinessOrderBoxLayout::new(
            parcel.items.iter().map(packed_item),
            parcel.id,
            order.barcode(index),
        )
    };
    let mut dates =
        BusinessOrderDeliveryDates::new(order.promised_date()).to_date(order.promised_date());
    dates.real_delivery_date = order.delivered_on;
    let (service_id, service_name, partner) = delivery_service(order);
    let delivery = BusinessOrderDelivery::new(
        OrderDeliveryType::Delivery,
        service_name,
        service_id,
        partner,
        dates,
    )
    .warehouse_id(order.warehouse.to_string())
    .dispatch_type(OrderDeliveryDispatchType::Buyer)
    .shipment(BusinessOrderShipment::new(order.shipment_date()).id(shipment_id(order)))
    .boxes_layout(order.boxes.iter().enumerate().map(parcel));
    BusinessOrder::new(
        order.id,
        order.campaign,
        order.stage.status(),
        order.stage.substatus(),
        order.created,
        OrderPaymentType::Prepaid,
        payment_method(order),
        order.is_test,
        order.lines.iter().map(item),
        delivery,
    )
    .program_type(order.model.clone())
    .external_order_id(order.shown_external_id())
    .update_date(order.updated)
    .prices(OrderPrice::new().payment(rubles(order.total())))
    .buyer_type(buyer_type(order))
    .cancel_requested(order.is_cancel_requested())
    .source_platform(OrderSourcePlatform::Market)
}

/// Moscow time in whole seconds, because the form DD-MM-YYYY HH:MM:SS has no fraction.
fn to_the_second(time: Timestamp) -> DateTime {
    moscow::time(Timestamp::from_second(time.as_second()).unwrap_or(time))
}

/// The order in the form of `getOrders`, `getOrder` and `updateOrderStatus`.
pub(super) fn store_order(order: &OrderRecord) -> Order {
    let item = |line: &Line| {
        OrderItem::new(
            line.id,
            &line.offer,
            &line.name,
            line.price,
            line.price,
            line.price,
            line.count,
        )
        .required_instance_types(line.marking.iter().cloned())
        .instances(instances(line))
    };
    let parcel =
        |(index, parcel): (usize, &Parcel)| OrderParcelBox::new(parcel.id, order.barcode(index));
    let shipment = OrderShipment::new()
        .id(shipment_id(order))
        .shipment_date(order.shipment_date())
        .boxes(order.boxes.iter().enumerate().map(parcel));
    let mut dates = OrderDeliveryDates::new(order.promised_date()).to_date(order.promised_date());
    dates.real_delivery_date = order.delivered_on;
    let (service_id, service_name, partner) = delivery_service(order);
    let delivery = OrderDelivery::new(
        OrderDeliveryType::Delivery,
        service_name,
        partner,
        dates,
        service_id,
    )
    .dispatch_type(OrderDeliveryDispatchType::Buyer)
    .shipments([shipment]);
    let mut shown = Order::new(
        order.id,
        order.stage.status(),
        order.stage.substatus(),
        to_the_second(order.created),
        Currency::Rur,
        order.total(),
        Decimal::ZERO,
        order.total(),
        OrderPaymentType::Prepaid,
        payment_method(order),
        order.is_test,
        order.lines.iter().map(item),
        delivery,
        OrderBuyer::new(buyer_type(order)),
        OrderTaxSystem::Osn,
    )
    .external_order_id(order.shown_external_id())
    .updated_at(to_the_second(order.updated))
    .cancel_requested(order.is_cancel_requested());
    shown.expiry_date = order
        .cancels_at
        .filter(|_| order.stage == Stage::Unpaid)
        .map(to_the_second);
    shown
}
