//! The operations by which a seller changes an order's status, answers a buyer's request to cancel,
//! and sets an order's external id.

use yandex_market::ids::OrderId;
use yandex_market::jiff::civil::Date;
use yandex_market::models::{
    OrderState, OrderStatus, OrderStatusOutcome, OrderStatusResult, OrderStatusUpdates,
    OrderSubstatus, OrderUpdateStatus,
};
use yandex_market::orders::{
    AcceptOrderCancellation, UpdateExternalOrderId, UpdateOrderStatus, UpdateOrderStatuses,
};

use super::record::{OrderRecord, Stage};
use super::{marking, move_to, save, views};
use crate::Refusal;
use crate::calendar::day_of;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

pub(super) fn routes(routes: &mut Routes) {
    routes.add(update_one);
    routes.add(update_many);
    routes.add(answer_cancellation);
    routes.add(set_external_id);
}

/// The stage (a status with its substatus) that a request names. The request may omit the substatus
/// if the status has only one substatus.
fn requested_stage(
    order: &OrderRecord,
    status: &OrderStatus,
    substatus: Option<&OrderSubstatus>,
) -> Result<Stage> {
    use OrderStatus::{Cancelled, Delivered, Delivery, Pickup, Processing};
    require!(
        matches!(
            status,
            Processing | Cancelled | Delivery | Pickup | Delivered
        ),
        "Status not allowed: {status}"
    );
    let stage = match (status, substatus) {
        (Processing, Some(OrderSubstatus::ReadyToShip)) => Some(Stage::ReadyToShip),
        (Processing, Some(OrderSubstatus::Shipped)) => Some(Stage::Shipped),
        (Cancelled, Some(reason)) => Some(Stage::Cancelled(reason.clone())),
        (Delivery, _) => Some(Stage::Delivery),
        (Pickup, _) => Some(Stage::Pickup),
        (Delivered, _) => Some(Stage::Delivered),
        _ => None,
    };
    let stage = stage.filter(|stage| substatus.is_none_or(|given| *given == stage.substatus()));
    stage.ok_or_else(|| {
        let substatus = substatus.map_or("no substatus", OrderSubstatus::as_str);
        Refusal::bad_request(format!(
            "No transition found: {} -> {status} ({substatus})",
            order.stage
        ))
    })
}

fn check_transition(order: &OrderRecord, to: &Stage) -> Result<()> {
    use Stage::{Cancelled, Delivered, Delivery, Pickup, ReadyToShip, Shipped, Started};
    let (id, from) = (order.id, &order.stage);
    let is_sellers_step = match to {
        Delivery | Pickup | Delivered => order.is_dbs(),
        // A test order has no courier, so Yandex's guide tells the seller to set this status.
        Shipped => order.is_test && !order.is_dbs(),
        Cancelled(_) => order.is_dbs() || !order.is_shipped,
        _ => true,
    };
    require!(
        is_sellers_step,
        "No permission to set status {to} for order {id} with status {from}"
    );
    let is_next = matches!(
        (from, to),
        (Started, ReadyToShip)
            | (ReadyToShip, Shipped)
            | (Started | ReadyToShip, Delivery)
            | (Delivery, Pickup)
            | (Delivery | Pickup, Delivered)
            | (Started | ReadyToShip | Delivery | Pickup, Cancelled(_))
    );
    require!(is_next, "No transition found: {from} -> {to}");
    if let Cancelled(reason) = to {
        require!(
            may_cancel_for(order, reason),
            "Cancellation request substatus {reason} is not available for status {} and role SHOP for order {id}",
            from.status()
        );
    }
    Ok(())
}

fn may_cancel_for(order: &OrderRecord, reason: &OrderSubstatus) -> bool {
    match reason {
        OrderSubstatus::ShopFailed => true,
        OrderSubstatus::UserChangedMind | OrderSubstatus::UserUnreachable => order.is_dbs(),
        OrderSubstatus::IncorrectPersonalData => order.is_dbs() && !order.is_shipped,
        OrderSubstatus::PickupExpired => order.stage == Stage::Pickup,
        _ => false,
    }
}

fn change(
    state: &mut State,
    mut order: OrderRecord,
    status: &OrderStatus,
    substatus: Option<&OrderSubstatus>,
    delivered_on: Option<Date>,
) -> Result<()> {
    let to = requested_stage(&order, status, substatus)?;
    check_transition(&order, &to)?;
    if order.stage == Stage::Started && !to.is_final() {
        require!(
            order.is_dbs() || !order.boxes.is_empty(),
            "status update is not allowed if there are items unassigned to boxes"
        );
        if let Some(reason) = marking::obstacle(state, &order) {
            let message = format!(
                "Transition {} -> {to} is not allowed. Reason: {reason}",
                order.stage
            );
            return Err(Refusal::bad_request(message));
        }
    }
    if let Some(day) = delivered_on {
        require!(
            matches!(to, Stage::Pickup | Stage::Delivered),
            "realDeliveryDate is only for the statuses PICKUP and DELIVERED"
        );
        require!(
            day <= day_of(state.now),
            "Delivery date {day} can't be in the future"
        );
        require!(
            day >= day_of(order.created),
            "Real delivery date should be from order creation date to current date inclusively"
        );
        order.delivered_on = Some(day);
    }
    move_to(state, order, to);
    Ok(())
}

fn update_one(
    state: &mut State,
    _: &Context<'_>,
    request: UpdateOrderStatus,
) -> Result<OrderStatusResult> {
    let wanted = request.order;
    known_values!([&wanted.status] => "order.status", wanted.substatus.iter() => "order.substatus");
    let order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?
        .clone();
    let delivered_on = wanted
        .delivery
        .and_then(|delivery| delivery.dates?.real_delivery_date);
    change(
        state,
        order,
        &wanted.status,
        wanted.substatus.as_ref(),
        delivered_on,
    )?;
    Ok(OrderStatusResult::new().order(views::store_order(state.orders.get(request.order_id)?)))
}

/// The call succeeds even if it changes no order. Each order has its own outcome in the reply.
fn update_many(
    state: &mut State,
    context: &Context<'_>,
    request: UpdateOrderStatuses,
) -> Result<OrderStatusUpdates> {
    known_values!(
        request.orders.iter().map(|wanted| &wanted.status) => "orders.status",
        request.orders.iter().flat_map(|wanted| &wanted.substatus) => "orders.substatus",
    );
    let find = |state: &State, id: OrderId| state.orders.of_store(request.campaign_id, id).cloned();
    let update = |wanted: &OrderState| {
        let result = find(state, wanted.id).and_then(|order| {
            change(
                state,
                order,
                &wanted.status,
                wanted.substatus.as_ref(),
                None,
            )
        });
        let mut outcome = OrderStatusOutcome::new().id(wanted.id);
        if let Ok(order) = find(state, wanted.id) {
            outcome = outcome
                .status(order.stage.status())
                .substatus(order.stage.substatus());
        }
        match result {
            Ok(()) => outcome.update_status(OrderUpdateStatus::Ok),
            Err(refusal) => outcome
                .update_status(OrderUpdateStatus::Error)
                .error_details(refusal.message()),
        }
    };
    context.items_returned.set(request.orders.len());
    Ok(OrderStatusUpdates::new(request.orders.iter().map(update)))
}

fn answer_cancellation(
    state: &mut State,
    _: &Context<'_>,
    request: AcceptOrderCancellation,
) -> Result<()> {
    known_values!(request.reason.iter() => "reason");
    let mut order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?
        .clone();
    require!(
        request.accepted || request.reason.is_some(),
        "reason must not be null (rejected value: null)"
    );
    require!(
        order.is_cancel_requested(),
        "Order {} has no cancellation request",
        order.id
    );
    if request.accepted {
        move_to(
            state,
            order,
            Stage::Cancelled(OrderSubstatus::UserChangedMind),
        );
    } else {
        order.cancels_at = None;
        save(state, order);
    }
    Ok(())
}

fn set_external_id(
    state: &mut State,
    _: &Context<'_>,
    request: UpdateExternalOrderId,
) -> Result<()> {
    let mut order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?
        .clone();
    let ids = format!("partnerId = {}, orderId = {}", order.campaign, order.id);
    require!(
        order.stage == Stage::Started,
        "Cannot do operation for order with status {}, and substatus {} ({ids})",
        order.stage.status(),
        order.stage.substatus()
    );
    require!(
        order.external_id.is_none(),
        "Cannot do operation, external ID already set for order ({ids}, externalId = {})",
        order.shown_external_id()
    );
    order.external_id = Some(request.external_order_id);
    save(state, order);
    Ok(())
}
