//! Holds the orders and their indexes. Every change of an order's status goes through `move_to`.

mod actions;
mod boxes;
mod code_forms;
mod demo;
mod labels;
mod lists;
mod marking;
mod pdf;
mod purchase;
mod ranges;
mod record;
mod statuses;
mod views;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use yandex_market::ids::{BusinessId, CampaignId, OrderId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::{
    OrderCancelledNotification, OrderStatusUpdatedNotification, OrderSubstatus, ReturnType,
};

pub(crate) use demo::add_demo_orders;
pub(crate) use labels::print_labels;
pub use purchase::Purchase;
pub(crate) use purchase::read_items;
pub(crate) use record::{Line, OrderRecord, Stage};
pub(crate) use views::rubles;

use crate::Refusal;
use crate::calendar::{day_of, in_milliseconds};
use crate::refusal::Result;
use crate::route::Routes;
use crate::state::State;

type Index = BTreeSet<(BusinessId, Timestamp, OrderId)>;

#[derive(Debug)]
pub(crate) struct Orders {
    records: BTreeMap<OrderId, OrderRecord>,
    by_creation: Index,
    by_update: Index,
    last_order_id: i64,
    /// The last id that was given to an order line or a box. These ids never equal an order's id,
    /// so a caller that confuses them is refused.
    last_part_id: i64,
    refused_codes: BTreeSet<(BusinessId, String)>,
    code_check_time: Duration,
    keeps_default_creation_range: bool,
}

impl Default for Orders {
    fn default() -> Self {
        Self {
            records: BTreeMap::new(),
            by_creation: Index::new(),
            by_update: Index::new(),
            last_order_id: 60_000_000_000,
            last_part_id: 1_100_000_000,
            refused_codes: BTreeSet::new(),
            code_check_time: Duration::from_secs(10),
            keeps_default_creation_range: true,
        }
    }
}

pub(crate) fn routes(routes: &mut Routes) {
    lists::routes(routes);
    statuses::routes(routes);
    boxes::routes(routes);
    marking::routes(routes);
    labels::routes(routes);
    purchase::routes(routes);
    actions::routes(routes);
}

impl Orders {
    pub(crate) fn get(&self, id: OrderId) -> Result<&OrderRecord> {
        self.records.get(&id).ok_or_else(|| not_found(id))
    }

    pub(crate) fn of_business(&self, business: BusinessId, id: OrderId) -> Result<&OrderRecord> {
        let order = self
            .records
            .get(&id)
            .filter(|order| order.business == business);
        order.ok_or_else(|| not_found(id))
    }

    fn of_store(&self, campaign: CampaignId, id: OrderId) -> Result<&OrderRecord> {
        let order = self
            .records
            .get(&id)
            .filter(|order| order.campaign == campaign);
        order.ok_or_else(|| {
            Refusal::not_found(format!(
                "Order not found: partnerId = {campaign}, orderId = {id}"
            ))
        })
    }

    /// The business's orders that were created at `start` or later, the oldest first.
    pub(crate) fn created_since(
        &self,
        business: BusinessId,
        start: Timestamp,
    ) -> impl Iterator<Item = &OrderRecord> {
        let keys = self
            .by_creation
            .range((business, start, OrderId(i64::MIN))..);
        keys.take_while(move |key| key.0 == business)
            .filter_map(|key| self.records.get(&key.2))
    }

    /// Stores a new order, or a changed copy of an existing order.
    fn insert(&mut self, order: OrderRecord) {
        if let Some(old) = self.records.get(&order.id) {
            self.by_update.remove(&(old.business, old.updated, old.id));
        }
        self.by_creation
            .insert((order.business, order.created, order.id));
        self.by_update
            .insert((order.business, order.updated, order.id));
        self.records.insert(order.id, order);
    }

    fn next_part_id(&mut self) -> i64 {
        self.last_part_id += 1;
        self.last_part_id
    }
}

fn not_found(id: OrderId) -> Refusal {
    Refusal::not_found(format!("Order not found: {id}"))
}

/// A handler changes a copy of the order. It saves the copy only after all its checks have passed.
fn save(state: &mut State, mut order: OrderRecord) {
    order.updated = in_milliseconds(state.now);
    state.orders.insert(order);
}

/// Saves the order in a new stage, moves its stock and sends its events.
fn move_to(state: &mut State, mut order: OrderRecord, stage: Stage) {
    let (id, business, campaign, now) = (
        order.id,
        order.business,
        order.campaign,
        in_milliseconds(state.now),
    );
    let is_cancelled = matches!(stage, Stage::Cancelled(_));
    let event =
        OrderStatusUpdatedNotification::new(id, campaign, stage.status(), stage.substatus(), now);
    state.outbox.send(business, event);
    if is_cancelled {
        let event = OrderCancelledNotification::new(id, campaign, views::event_items(&order), now);
        state.outbox.send(business, event);
    }

    if is_cancelled && !order.is_shipped {
        for (offer, count) in order.units() {
            state.release_stock(campaign, &offer, count);
        }
    } else if is_cancelled && !order.is_dbs() {
        crate::returns::open(state, &order, ReturnType::Unredeemed, order.units());
    } else if !order.is_shipped && matches!(stage, Stage::Shipped | Stage::Delivery) {
        order.is_shipped = true;
        for (offer, count) in order.units() {
            state.ship_stock(campaign, &offer, count);
        }
    }

    if stage.is_final() || order.stage == Stage::Unpaid {
        order.cancels_at = None;
    }
    if stage == Stage::Delivered {
        order.delivered_on.get_or_insert(day_of(now));
    }
    order.stage = stage;
    save(state, order);
}

/// Makes the Market cancel the order after `wait`, unless `cancels_at` is cleared before then.
fn cancel_later(
    state: &mut State,
    order: &mut OrderRecord,
    wait: Duration,
    reason: OrderSubstatus,
) {
    let (id, due) = (order.id, Some(state.after(wait)));
    order.cancels_at = due;
    state.schedule(wait, move |state| {
        let order = state.orders.records.get(&id);
        if let Some(order) = order.filter(|order| order.cancels_at == due).cloned() {
            move_to(state, order, Stage::Cancelled(reason));
        }
    });
}
