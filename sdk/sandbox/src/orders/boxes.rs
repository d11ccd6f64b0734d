//! Packing an order into boxes, and removing units from it.

use std::collections::BTreeMap;

use yandex_market::ids::{BoxId, OrderItemId};
use yandex_market::models::{
    BriefOrderItemInstance, EnrichedOrderBoxLayout, OrderBoxLayout, OrderBoxLayoutItem,
    OrderBoxesLayout,
};
use yandex_market::orders::{SetOrderBoxLayout, UpdateOrderItems};
use yandex_market::rust_decimal::Decimal;
use yandex_market::{Operation, Response};

use super::record::{OrderRecord, Parcel, Stage};
use super::{marking, save};
use crate::Refusal;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

const BAD_LAYOUT: &str = "Invalid order boxes layout request. Violations:";

pub(super) fn routes(routes: &mut Routes) {
    routes.add(set_layout);
    routes.add_untyped(UpdateOrderItems::INFO, |state, context| {
        update_items(state, context.read()?)?;
        // The spec gives this reply no body.
        Ok(Response::new(200, Vec::new()))
    });
}

/// Some units of one order line, with the marking codes that the request gave for them.
#[derive(Default)]
struct Units {
    count: i64,
    codes: Vec<BriefOrderItemInstance>,
}

impl Units {
    fn add(&mut self, item: &OrderBoxLayoutItem, count: i32) -> Result<()> {
        let codes = item.instances.as_deref().unwrap_or_default();
        marking::check_count(item.id, codes, count.into())?;
        self.count += i64::from(count);
        self.codes.extend_from_slice(codes);
        Ok(())
    }

    fn is_same_as(&self, other: &Self) -> bool {
        (self.count, self.codes.len()) == (other.count, other.codes.len())
            && self.codes.iter().all(|code| other.codes.contains(code))
    }
}

/// Items and codes can change only until the order is ready to ship.
pub(super) fn check_is_open(order: &OrderRecord) -> Result<()> {
    let stage = &order.stage;
    require!(
        *stage != Stage::ReadyToShip,
        "Attempt to change order items or instances after READY_TO_SHIP"
    );
    require!(
        *stage == Stage::Started,
        "Action is not allowed for order {} with status {} and substatus {}",
        order.id,
        stage.status(),
        stage.substatus()
    );
    Ok(())
}

pub(super) fn check_has_line(order: &OrderRecord, id: OrderItemId) -> Result<()> {
    require!(
        order.lines.iter().any(|line| line.id == id),
        "Order {} has no item {id}",
        order.id
    );
    Ok(())
}

fn check_box(order: &OrderRecord, items: &[OrderBoxLayoutItem]) -> Result<()> {
    for (index, item) in items.iter().enumerate() {
        let id = item.id;
        require!(
            order.lines.iter().any(|line| line.id == id),
            "{BAD_LAYOUT} the order has no item {id}"
        );
        require!(
            items[..index].iter().all(|earlier| earlier.id != id),
            "{BAD_LAYOUT} item {id} is in one box twice"
        );
        require!(
            item.full_count.is_some() != item.partial_count.is_some(),
            "{BAD_LAYOUT} item {id} needs either fullCount or partialCount"
        );
        require!(
            item.partial_count.is_none() || items.len() == 1,
            "{BAD_LAYOUT} a box with a part of item {id} can hold nothing else"
        );
    }
    Ok(())
}

/// Counts the units of one line in all the boxes. A unit that is packed in several parts counts
/// once, and all its parts must be present.
fn packed_units(boxes: &[OrderBoxLayout], id: OrderItemId) -> Result<Units> {
    let mut whole = Units::default();
    let mut parts_by_total: BTreeMap<i32, BTreeMap<i32, Units>> = BTreeMap::new();
    for item in boxes
        .iter()
        .flat_map(|parcel| &parcel.items)
        .filter(|item| item.id == id)
    {
        match &item.partial_count {
            Some(part) => parts_by_total
                .entry(part.total)
                .or_default()
                .entry(part.current)
                .or_default()
                .add(item, 1)?,
            None => whole.add(item, item.full_count.unwrap_or(0))?,
        }
    }
    for (total, mut parts) in parts_by_total {
        require!(
            parts.keys().copied().eq(1..=total),
            "{BAD_LAYOUT} item {id} needs each of its parts from 1 to {total}"
        );
        let first = parts.remove(&1).unwrap_or_default();
        require!(
            parts.values().all(|part| part.is_same_as(&first)),
            "{BAD_LAYOUT} the parts of item {id} differ in their number or their codes"
        );
        whole.count += first.count;
        whole.codes.extend(first.codes);
    }
    Ok(whole)
}

/// `counts` has the new count of each line.
pub(super) fn check_removal(order: &OrderRecord, counts: &[i64]) -> Result<()> {
    let nearly_all = order.total().saturating_mul(Decimal::new(99, 2));
    for (line, count) in order
        .lines
        .iter()
        .zip(counts)
        .filter(|(line, count)| **count != line.count)
    {
        let id = line.id;
        require!(
            *count < line.count,
            "Item {id} cannot be increased from {} to {count}",
            line.count
        );
        require!(
            order.units().len() > 1,
            "Item {id} cannot be removed or reduced: it is the only item of the order"
        );
        require!(
            line.total() < nearly_all,
            "Item {id} cannot be removed or reduced: it is 99% of the order's cost"
        );
    }
    require!(
        counts.iter().any(|count| *count > 0),
        "An order cannot be left with no items"
    );
    Ok(())
}

/// The removed units go back on sale. The old boxes and marking codes are dropped, because they
/// don't match the new counts.
pub(super) fn remove_units(state: &mut State, order: &mut OrderRecord, counts: &[i64]) {
    for (line, count) in order
        .lines
        .iter_mut()
        .zip(counts)
        .filter(|(line, count)| **count < line.count)
    {
        state.release_stock(order.campaign, &line.offer, line.count - count);
        line.removed += line.count - count;
        line.count = *count;
        line.codes.clear();
        order.boxes.clear();
    }
}

/// Gives each line its new count and codes.
fn replace_units(state: &mut State, order: &mut OrderRecord, units: Vec<Units>) -> Result<()> {
    let counts: Vec<i64> = units.iter().map(|units| units.count).collect();
    let codes: Vec<Vec<BriefOrderItemInstance>> =
        units.into_iter().map(|units| units.codes).collect();
    check_removal(order, &counts)?;
    marking::check_codes(order, &codes)?;
    remove_units(state, order, &counts);
    marking::set_codes(state, order, codes);
    Ok(())
}

fn set_layout(
    state: &mut State,
    _: &Context<'_>,
    request: SetOrderBoxLayout,
) -> Result<OrderBoxesLayout> {
    let not_found =
        |_| Refusal::not_found(format!("Failed to find order with id {}", request.order_id));
    let mut order = state
        .orders
        .of_store(request.campaign_id, request.order_id)
        .map_err(not_found)?
        .clone();
    check_is_open(&order)?;
    for parcel in &request.boxes {
        check_box(&order, &parcel.items)?;
    }
    let mut all_units: Vec<Units> = Vec::new();
    for line in &order.lines {
        let units = packed_units(&request.boxes, line.id)?;
        let is_removal = units.count < line.count && request.allow_remove == Some(true);
        require!(
            units.count == line.count || is_removal,
            "{BAD_LAYOUT} the boxes hold {} of item {}, but the order has {}",
            units.count,
            line.id,
            line.count
        );
        all_units.push(units);
    }
    replace_units(state, &mut order, all_units)?;

    let number = |parcel: OrderBoxLayout| Parcel {
        id: BoxId(state.orders.next_part_id()),
        items: parcel.items,
    };
    order.boxes = request.boxes.into_iter().map(number).collect();
    let show =
        |parcel: &Parcel| EnrichedOrderBoxLayout::new(parcel.items.clone()).box_id(parcel.id);
    let layout = OrderBoxesLayout::new(order.boxes.iter().map(show));
    save(state, order);
    Ok(layout)
}

/// A line that the request leaves out is removed.
fn update_items(state: &mut State, request: UpdateOrderItems) -> Result<()> {
    known_values!(request.reason.iter() => "reason");
    let mut order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?
        .clone();
    check_is_open(&order)?;
    let mut by_line: BTreeMap<OrderItemId, Units> = BTreeMap::new();
    for item in request.items {
        let units = Units {
            count: item.count.into(),
            codes: item.instances.unwrap_or_default(),
        };
        check_has_line(&order, item.id)?;
        marking::check_count(item.id, &units.codes, units.count)?;
        require!(
            by_line.insert(item.id, units).is_none(),
            "Item {} is in the request twice",
            item.id
        );
    }
    let units = order
        .lines
        .iter()
        .map(|line| by_line.remove(&line.id).unwrap_or_default())
        .collect();
    replace_units(state, &mut order, units)?;
    save(state, order);
    Ok(())
}
