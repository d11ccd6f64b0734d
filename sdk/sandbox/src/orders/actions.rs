//! The actions that a test can take on an order as the buyer or as the Market, and the sandbox's
//! settings for orders.

use std::time::Duration;

use serde_json::{Value, json};
use yandex_market::ids::{OfferId, OrderId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::{
    BusinessOrder, OrderCancellationRequestNotification, OrderSubstatus, SellingProgram,
};

use super::record::{OrderRecord, Stage};
use super::{boxes, cancel_later, marking, move_to, save, views};
use crate::calendar::in_milliseconds;
use crate::control::Body;
use crate::refusal::Result;
use crate::route::Routes;
use crate::state::State;
use crate::{Sandbox, Seller};

const TIME_TO_ANSWER_CANCELLATION: Duration = Duration::from_secs(48 * 3600);

type Action = fn(&mut State, OrderRecord) -> Result<()>;

fn pay(state: &mut State, order: OrderRecord) -> Result<()> {
    require!(
        order.stage == Stage::Unpaid,
        "Order {} is {}, so it cannot be paid",
        order.id,
        order.stage
    );
    move_to(state, order, Stage::Started);
    Ok(())
}

pub(super) fn cancel(state: &mut State, mut order: OrderRecord) -> Result<()> {
    let (id, reason) = (order.id, OrderSubstatus::UserChangedMind);
    require!(
        !order.stage.is_final(),
        "Order {id} is {}, so it cannot be cancelled",
        order.stage
    );
    require!(
        !order.is_cancel_requested(),
        "The buyer has already asked to cancel order {id}"
    );
    if order.is_dbs() && order.is_shipped {
        cancel_later(state, &mut order, TIME_TO_ANSWER_CANCELLATION, reason);
        let now = in_milliseconds(state.now);
        let event = OrderCancellationRequestNotification::new(id, order.campaign, now);
        state.outbox.send(order.business, event);
        save(state, order);
    } else {
        move_to(state, order, Stage::Cancelled(reason));
    }
    Ok(())
}

fn ship(state: &mut State, order: OrderRecord) -> Result<()> {
    let (id, stage) = (order.id, &order.stage);
    require!(
        !order.is_dbs(),
        "Order {id} is {stage}. It is a DBS order, which only the seller can move to DELIVERY"
    );
    let is_packed_by_market = order.model == SellingProgram::Fby && *stage == Stage::Started;
    require!(
        is_packed_by_market || matches!(stage, Stage::ReadyToShip | Stage::Shipped),
        "Order {id} is {stage}, so the Market cannot take it for delivery"
    );
    if *stage != Stage::Shipped {
        move_to(state, order, Stage::Shipped);
    }
    move_to(state, state.orders.get(id)?.clone(), Stage::Delivery);
    Ok(())
}

fn deliver(state: &mut State, order: OrderRecord) -> Result<()> {
    let id = order.id;
    if !matches!(order.stage, Stage::Delivery | Stage::Pickup) {
        ship(state, order)?;
    }
    move_to(state, state.orders.get(id)?.clone(), Stage::Delivered);
    Ok(())
}

fn remove_item(state: &mut State, mut order: OrderRecord, offer: &OfferId) -> Result<()> {
    require!(
        order.units().iter().any(|unit| unit.0 == *offer),
        "Order {} has no offer {offer}",
        order.id
    );
    boxes::check_is_open(&order)?;
    let counts: Vec<i64> = order
        .lines
        .iter()
        .map(|line| if line.offer == *offer { 0 } else { line.count })
        .collect();
    boxes::check_removal(&order, &counts)?;
    boxes::remove_units(state, &mut order, &counts);
    save(state, order);
    Ok(())
}

fn control(state: &mut State, body: &Body, action: Action) -> Result<Value> {
    body.allow_only(&["orderId"])?;
    let order = state.orders.get(body.required("orderId")?)?.clone();
    action(state, order).map(|()| json!({}))
}

pub(super) fn routes(routes: &mut Routes) {
    routes.control("orders/pay", |state, body| control(state, body, pay));
    routes.control("orders/cancel", |state, body| control(state, body, cancel));
    routes.control("orders/ship", |state, body| control(state, body, ship));
    routes.control("orders/deliver", |state, body| {
        control(state, body, deliver)
    });
    routes.control("orders/remove-item", |state, body| {
        body.allow_only(&["orderId", "offerId"])?;
        let order = state.orders.get(body.required("orderId")?)?.clone();
        remove_item(state, order, &body.required("offerId")?).map(|()| json!({}))
    });
    routes.control("orders/refuse-code", |state, body| {
        body.allow_only(&["businessId", "code"])?;
        let business = state.accounts.business(body.required("businessId")?)?.id;
        marking::refuse(state, business, &body.required::<String>("code")?);
        Ok(json!({}))
    });
    routes.control("orders/settings", |state, body| {
        body.allow_only(&["keepDefaultCreationRange", "codeCheckSeconds"])?;
        let orders = &mut state.orders;
        (orders.keeps_default_creation_range, orders.code_check_time) = (
            body.optional("keepDefaultCreationRange")?
                .unwrap_or(orders.keeps_default_creation_range),
            body.optional("codeCheckSeconds")?
                .map_or(orders.code_check_time, Duration::from_secs),
        );
        Ok(json!({}))
    });
}

/// Reading orders, and acting on them as the buyer or as the Market.
impl Seller {
    /// The order as `getBusinessOrders` would give it, whatever its age.
    pub fn order(&self, id: OrderId) -> Option<BusinessOrder> {
        let business = self.business_id();
        self.with(|state| {
            state
                .orders
                .of_business(business, id)
                .ok()
                .map(views::business_order)
        })
    }

    /// All the seller's orders, including test orders. The oldest comes first.
    pub fn orders(&self) -> Vec<BusinessOrder> {
        let business = self.business_id();
        self.with(|state| {
            state
                .orders
                .created_since(business, Timestamp::MIN)
                .map(views::business_order)
                .collect()
        })
    }

    /// The buyer pays for an unpaid order, which moves it to `PROCESSING`, `STARTED`.
    pub fn pay_order(&self, id: OrderId) -> Result<()> {
        self.with_order(id, pay)
    }

    /// The buyer cancels an order. For a DBS order in delivery this is only a request, which the
    /// seller answers with `acceptOrderCancellation`. If the seller does not answer in 48 hours,
    /// the Market cancels the order.
    pub fn cancel_order(&self, id: OrderId) -> Result<()> {
        self.with_order(id, cancel)
    }

    /// The Market moves an order to `DELIVERY`. This works for an FBY order, and for an FBS order
    /// that is ready to ship.
    pub fn ship_order(&self, id: OrderId) -> Result<()> {
        self.with_order(id, ship)
    }

    /// The buyer receives an order. If it is not in delivery yet, it is shipped first, as by
    /// [`ship_order`](Self::ship_order).
    pub fn deliver_order(&self, id: OrderId) -> Result<()> {
        self.with_order(id, deliver)
    }

    /// Removes an offer from an order, as the seller can in the dashboard. The offer's line stays
    /// in the order with a count of 0, and the order has to be packed again.
    pub fn remove_order_item(&self, id: OrderId, offer: impl Into<OfferId>) -> Result<()> {
        let offer: OfferId = offer.into();
        self.with_order(id, |state, order| remove_item(state, order, &offer))
    }

    /// Makes this marking code fail its check in any of the seller's orders. It may be a code of
    /// Chestny ZNAK (Russia's product marking system) or a UIN (the id of a piece of jewellery).
    pub fn refuse_marking_code(&self, code: &str) {
        let business = self.business_id();
        self.with(|state| marking::refuse(state, business, code));
    }

    /// Runs an action on a copy of one of this seller's orders.
    pub(crate) fn with_order<T>(
        &self,
        id: OrderId,
        action: impl FnOnce(&mut State, OrderRecord) -> Result<T>,
    ) -> Result<T> {
        let business = self.business_id();
        self.with(|state| {
            let order = state.orders.of_business(business, id)?.clone();
            action(state, order)
        })
    }
}

/// Settings for orders.
impl Sandbox {
    /// Chooses what a list of orders holds when the request has no creation dates, but filters by
    /// update time, by shipment date or by ids. Yandex does not document this case.
    ///
    /// If `keep` is true, which is the default, the list has only orders created in the last 30
    /// days. If `keep` is false, the list has older orders too.
    pub fn keep_default_creation_range(&self, keep: bool) {
        self.with(|state| state.orders.keeps_default_creation_range = keep);
    }

    /// Sets how long a marking code stays `IN_PROGRESS` after it is sent. The default is 10 seconds.
    pub fn set_code_check_time(&self, time: Duration) {
        self.with(|state| state.orders.code_check_time = time);
    }
}
