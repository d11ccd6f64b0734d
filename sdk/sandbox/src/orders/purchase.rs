//! The buyer places an order.

use std::time::Duration;

use serde_json::{Value, json};
use yandex_market::ids::{BoxId, CampaignId, OfferId, OrderId, OrderItemId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::{
    OrderBoxLayoutItem, OrderCreatedNotification, OrderItemInstanceType, OrderSubstatus,
    SellingProgram,
};

use super::record::{Line, OrderRecord, Parcel, Stage};
use super::{cancel_later, views};
use crate::calendar::{day_of, in_milliseconds};
use crate::control::Body;
use crate::refusal::Result;
use crate::route::Routes;
use crate::state::State;
use crate::{Refusal, Seller};

const TIME_FORM: &str = "expected a time with an offset, such as 2026-12-01T12:00:00+03:00";
const TIME_TO_PAY: Duration = Duration::from_secs(30 * 60);

/// What a buyer orders from one store. Give it to [`Seller::place_order`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Purchase {
    campaign: CampaignId,
    items: Vec<Item>,
    is_test: bool,
    is_unpaid: bool,
    is_delivered: bool,
    placed_at: Option<Timestamp>,
}

#[derive(Clone, Debug)]
struct Item {
    offer: OfferId,
    count: u32,
    marking: Vec<OrderItemInstanceType>,
}

impl Purchase {
    /// A real, paid order that is placed now. It has no items yet.
    pub fn new(campaign: CampaignId) -> Self {
        Self {
            campaign,
            items: Vec::new(),
            is_test: false,
            is_unpaid: false,
            is_delivered: false,
            placed_at: None,
        }
    }

    /// Adds a line with `count` units of an offer.
    pub fn item(self, offer: impl Into<OfferId>, count: u32) -> Self {
        self.marked_item(offer, count, [])
    }

    /// Adds a line whose units need these kinds of marking code. A `CIS_OPTIONAL` code may be left out.
    pub fn marked_item(
        mut self,
        offer: impl Into<OfferId>,
        count: u32,
        kinds: impl IntoIterator<Item = OrderItemInstanceType>,
    ) -> Self {
        let (offer, mut marking) = (offer.into(), Vec::from_iter(kinds));
        marking.sort();
        marking.dedup();
        self.items.push(Item {
            offer,
            count,
            marking,
        });
        self
    }

    /// Makes this a test order. A list shows test orders only if its request sets `fake` to true.
    pub fn fake(mut self) -> Self {
        self.is_test = true;
        self
    }

    /// Leaves the order in `UNPAID`. The Market cancels it unless the buyer pays in 30 minutes.
    pub fn unpaid(mut self) -> Self {
        self.is_unpaid = true;
        self
    }

    /// Gives the order an earlier time of creation, which is also its time of update.
    pub fn placed_at(mut self, time: Timestamp) -> Self {
        self.placed_at = Some(time);
        self
    }

    /// Adds the order as history: it is `DELIVERED`, takes no stock and sends no notification.
    pub fn already_delivered(mut self) -> Self {
        self.is_delivered = true;
        self
    }

    fn check(&self, now: Timestamp) -> Result<()> {
        require!(!self.items.is_empty(), "An order needs at least one item");
        require!(
            self.placed_at
                .is_none_or(|time| (Timestamp::UNIX_EPOCH..=now).contains(&time)),
            "An order must be placed between 1970 and the sandbox's present time"
        );
        require!(
            !(self.is_unpaid && self.is_delivered),
            "A delivered order cannot be unpaid"
        );
        for (
            index,
            Item {
                offer,
                count,
                marking,
            },
        ) in self.items.iter().enumerate()
        {
            require!(
                (1..=1_000_000).contains(count),
                "The count of {offer} must be between 1 and 1000000"
            );
            require!(
                self.items[..index]
                    .iter()
                    .all(|earlier| earlier.offer != *offer),
                "The offer {offer} is in the order twice"
            );
            known_values!(marking.iter() => "requiredInstanceTypes");
        }
        Ok(())
    }
}

pub(super) fn place(state: &mut State, purchase: Purchase) -> Result<OrderId> {
    purchase.check(state.now)?;
    let store = state.accounts.store(purchase.campaign)?;
    let created = in_milliseconds(purchase.placed_at.unwrap_or(state.now));
    let mut order = OrderRecord {
        id: OrderId(state.orders.last_order_id + 1),
        business: store.business,
        campaign: store.id,
        warehouse: store.warehouse,
        model: store.model.as_str().into(),
        is_test: purchase.is_test,
        stage: Stage::Started,
        created,
        updated: created,
        delivered_on: None,
        external_id: None,
        cancels_at: None,
        is_shipped: false,
        lines: Vec::new(),
        boxes: Vec::new(),
    };
    for (number, item) in (state.orders.last_part_id + 1..).zip(purchase.items) {
        order.lines.push(Line {
            id: OrderItemId(number),
            name: state.offer_name(order.business, &item.offer),
            price: state.selling_price(order.campaign, &item.offer)?,
            offer: item.offer,
            count: item.count.into(),
            removed: 0,
            marking: item.marking,
            codes: Vec::new(),
            checked_at: created,
        });
    }
    if !purchase.is_delivered {
        state.freeze_stock(order.campaign, &order.units())?;
    }

    let id = order.id;
    state.orders.last_order_id = id.0;
    state.orders.last_part_id += order.lines.len() as i64;
    if purchase.is_unpaid {
        order.stage = Stage::Unpaid;
        cancel_later(state, &mut order, TIME_TO_PAY, OrderSubstatus::UserNotPaid);
    }
    if purchase.is_delivered {
        turn_into_history(state, &mut order);
    } else {
        let event =
            OrderCreatedNotification::new(id, order.campaign, views::event_items(&order), created);
        state.outbox.send(order.business, event);
    }
    state.orders.insert(order);
    Ok(id)
}

fn turn_into_history(state: &mut State, order: &mut OrderRecord) {
    order.stage = Stage::Delivered;
    order.is_shipped = true;
    order.delivered_on = Some(day_of(order.created));
    if order.model == SellingProgram::Fbs {
        let pack = |line: &Line| OrderBoxLayoutItem::new(line.id).full_count(line.count as i32);
        let items = order.lines.iter().map(pack).collect();
        order.boxes = vec![Parcel {
            id: BoxId(state.orders.next_part_id()),
            items,
        }];
    }
}

/// Reads the list `items` of a control request. Each item may have only the given `fields`.
pub(crate) fn read_items(body: &Body, fields: &[&str]) -> Result<Vec<Body>> {
    let read = |item: &Value| {
        let item = Body::parse(item.to_string().as_bytes(), &body.base_url)?;
        item.allow_only(fields).map(|()| item)
    };
    body.required::<Vec<Value>>("items")?
        .iter()
        .map(read)
        .collect()
}

fn read_purchase(body: &Body) -> Result<Purchase> {
    body.allow_only(&[
        "campaignId",
        "items",
        "fake",
        "unpaid",
        "placedAt",
        "alreadyDelivered",
    ])?;
    let placed_at = body
        .optional::<String>("placedAt")?
        .map(|text| text.parse::<Timestamp>())
        .transpose();
    let mut purchase = Purchase {
        is_test: body.optional("fake")?.unwrap_or(false),
        is_unpaid: body.optional("unpaid")?.unwrap_or(false),
        is_delivered: body.optional("alreadyDelivered")?.unwrap_or(false),
        placed_at: placed_at.map_err(|_| Refusal::illegal_input("placedAt", TIME_FORM))?,
        ..Purchase::new(body.required("campaignId")?)
    };
    for item in read_items(body, &["offerId", "count", "requiredInstanceTypes"])? {
        let kinds: Vec<OrderItemInstanceType> =
            item.optional("requiredInstanceTypes")?.unwrap_or_default();
        purchase = purchase.marked_item(
            item.required::<OfferId>("offerId")?,
            item.required("count")?,
            kinds,
        );
    }
    Ok(purchase)
}

pub(super) fn routes(routes: &mut Routes) {
    routes.control("orders", |state, body| {
        Ok(json!({ "orderId": place(state, read_purchase(body)?)? }))
    });
}

/// Placing orders.
impl Seller {
    /// Places an order as a buyer. It starts in `PROCESSING`, `STARTED`, and its units move from
    /// `AVAILABLE` to `FREEZE`. It is refused if an offer has no price or too little stock.
    pub fn place_order(&self, purchase: Purchase) -> Result<OrderId> {
        let business = self.business_id();
        self.with(|state| {
            state.accounts.own_store(business, purchase.campaign)?;
            place(state, purchase)
        })
    }
}
