//! Returns, and orders that the buyer did not collect. A test creates them, and the seller reads
//! them through the API.

use std::collections::BTreeMap;
use std::ops::Bound;

use serde_json::json;
use yandex_market::ids::{BusinessId, CampaignId, OfferId, OrderId, ReturnId};
use yandex_market::models::{
    NotificationReturnItem, NotificationUpdatedReturnStatuses, OrderReturnCreatedNotification,
    OrderReturnStatusUpdatedNotification, RecipientType, RefundStatus, Return, ReturnItem,
    ReturnShipmentStatus, ReturnType, ReturnsPage,
};
use yandex_market::returns::{GetReturn, GetReturns};
use yandex_market::rust_decimal::Decimal;

use crate::calendar::day_of;
use crate::filter::{allows, allows_one, allows_optional};
use crate::orders::{OrderRecord, Stage, read_items, rubles};
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, Seller};

#[derive(Debug, Default)]
pub(crate) struct Returns {
    records: BTreeMap<ReturnId, ReturnRecord>,
}

#[derive(Debug)]
pub(crate) struct ReturnRecord {
    business: BusinessId,
    campaign: CampaignId,
    pub(crate) shown: Return,
}

impl Returns {
    pub(crate) fn of_business(&self, business: BusinessId, id: ReturnId) -> Result<&ReturnRecord> {
        let record = self
            .records
            .get(&id)
            .filter(|record| record.business == business);
        record.ok_or_else(|| not_found(id))
    }

    /// Counts the units of an offer in all returns of the order. Cancelled and rejected returns are
    /// not counted.
    fn returned_units(&self, order: OrderId, offer: &OfferId) -> i64 {
        let returns = self
            .records
            .values()
            .map(|record| &record.shown)
            .filter(|shown| shown.order_id == order);
        let valid = returns.filter(|shown| {
            !matches!(
                shown.refund_status,
                Some(RefundStatus::Cancelled | RefundStatus::Rejected)
            )
        });
        valid
            .flat_map(|shown| &shown.items)
            .filter(|item| item.shop_sku == *offer)
            .map(|item| item.count)
            .sum()
    }
}

fn not_found(id: ReturnId) -> Refusal {
    Refusal::not_found(format!("Return {id} is not found"))
}

pub(crate) fn routes(routes: &mut Routes) {
    routes.add(list);
    routes.add(get);
    routes.control("returns", |state, body| {
        body.allow_only(&["orderId", "items"])?;
        let order = state.orders.get(body.required("orderId")?)?.clone();
        let mut items: Vec<(OfferId, i64)> = Vec::new();
        for item in read_items(body, &["offerId", "count"])? {
            items.push((item.required("offerId")?, item.required("count")?));
        }
        Ok(json!({ "returnId": return_items(state, &order, items)? }))
    });
    routes.control("returns/status", |state, body| {
        body.allow_only(&["returnId", "refundStatus", "shipmentStatus"])?;
        set_statuses(
            state,
            body.required("returnId")?,
            body.optional("refundStatus")?,
            body.optional("shipmentStatus")?,
        )?;
        Ok(json!({}))
    });
}

fn list(state: &mut State, context: &Context<'_>, request: GetReturns) -> Result<ReturnsPage> {
    known_values!(
        request.statuses.iter().flatten() => "statuses",
        request.shipment_statuses.iter().flatten() => "shipmentStatuses",
        request.r#type.iter() => "type",
    );
    let (from, to) = (
        request.from_date.or(request.legacy_from_date),
        request.to_date.or(request.legacy_to_date),
    );
    let is_wanted = |Return {
                         order_id,
                         return_type,
                         refund_status,
                         shipment_status,
                         update_date,
                         ..
                     }: &Return| {
        let day = update_date.map(day_of);
        allows(&request.order_ids, order_id)
            && allows_one(&request.r#type, return_type)
            && allows_optional(&request.statuses, refund_status)
            && allows_optional(&request.shipment_statuses, shipment_status)
            && from <= day
            && (to.is_none() || day <= to)
    };
    let start: Bound<ReturnId> = context.page_start(&request.page_token)?;
    let found = (state.returns.records.range((start, Bound::Unbounded)))
        .filter(|(_, record)| record.campaign == request.campaign_id && is_wanted(&record.shown))
        .map(|(id, record)| (id, record.shown.clone()));
    let (returns, paging) = context.page(page_size(request.limit, 50, 100), found);
    Ok(ReturnsPage::new(returns).paging(paging))
}

fn get(state: &mut State, _: &Context<'_>, request: GetReturn) -> Result<Option<Return>> {
    let (id, order) = (request.return_id, request.order_id);
    match state.returns.records.get(&id) {
        Some(record)
            if (record.campaign, record.shown.order_id) == (request.campaign_id, order) =>
        {
            Ok(Some(record.shown.clone()))
        }
        _ => Err(Refusal::not_found(format!(
            "Return {id} for order {order} is not found"
        ))),
    }
}

/// Records a return whose items have been checked, and sends its event.
pub(crate) fn open(
    state: &mut State,
    order: &OrderRecord,
    kind: ReturnType,
    items: Vec<(OfferId, i64)>,
) -> ReturnId {
    let id = ReturnId(20_000_001 + state.returns.records.len() as i64);
    let cost = |(offer, count): &(OfferId, i64)| {
        let line = order.lines.iter().find(|line| line.offer == *offer)?;
        Some(line.price.saturating_mul((*count).into()))
    };
    let amount = items
        .iter()
        .filter_map(cost)
        .fold(Decimal::ZERO, Decimal::saturating_add);
    let mut shown = Return::new(
        id,
        order.id,
        items
            .iter()
            .map(|(offer, count)| ReturnItem::new(offer, *count)),
        kind.clone(),
    )
    .creation_date(state.now)
    .update_date(state.now)
    .shipment_recipient_type(RecipientType::Shop)
    .shipment_status(ReturnShipmentStatus::Created)
    .amount(rubles(amount));
    shown.refund_status = (kind == ReturnType::Return).then_some(RefundStatus::StartedByUser);
    let (business, campaign) = (order.business, order.campaign);
    state.returns.records.insert(
        id,
        ReturnRecord {
            business,
            campaign,
            shown,
        },
    );

    let items = items
        .into_iter()
        .map(|(offer, count)| NotificationReturnItem::new(offer, count));
    state.outbox.send(
        business,
        OrderReturnCreatedNotification::new(order.id, id, kind, campaign, items, state.now),
    );
    id
}

fn return_items(
    state: &mut State,
    order: &OrderRecord,
    items: Vec<(OfferId, i64)>,
) -> Result<ReturnId> {
    require!(
        order.stage == Stage::Delivered,
        "Can't create return for order with status: {}",
        order.stage.status()
    );
    require!(!items.is_empty(), "A return needs at least one item");
    let mut bought: BTreeMap<OfferId, i64> = order.units().into_iter().collect();
    for (offer, count) in &items {
        let kept =
            bought.remove(offer).unwrap_or(0) - state.returns.returned_units(order.id, offer);
        require!(
            (1..=kept).contains(count),
            "Wrong count for shop skus: {offer}"
        );
    }
    Ok(open(state, order, ReturnType::Return, items))
}

/// Whether a return of this order can have the status. `WAITING_FOR_DECISION` and `DECISION_MADE`
/// occur only for DBS (delivery by seller) orders. The `PREMODERATION_*` statuses occur only for
/// other orders.
fn occurs_for(order: &OrderRecord, status: &RefundStatus) -> bool {
    match status {
        RefundStatus::WaitingForDecision | RefundStatus::DecisionMade => order.is_dbs(),
        _ => !(order.is_dbs() && status.as_str().starts_with("PREMODERATION_")),
    }
}

fn set_statuses(
    state: &mut State,
    id: ReturnId,
    refund: Option<RefundStatus>,
    shipment: Option<ReturnShipmentStatus>,
) -> Result<()> {
    known_values!(refund.iter() => "refundStatus", shipment.iter() => "shipmentStatus");
    require!(
        refund.is_some() || shipment.is_some(),
        "Give a refundStatus, a shipmentStatus or both"
    );
    let ReturnRecord {
        business,
        campaign,
        shown,
    } = state
        .returns
        .records
        .get_mut(&id)
        .ok_or_else(|| not_found(id))?;
    require!(
        refund.is_none() || shown.return_type == ReturnType::Return,
        "Return {id} is UNREDEEMED, so it has no refund status"
    );
    if let Some(status) = &refund {
        let order = state.orders.get(shown.order_id)?;
        require!(
            occurs_for(order, status),
            "A return of the model {} never has the status {status}",
            order.model
        );
    }
    let mut changes = NotificationUpdatedReturnStatuses::new();
    (changes.refund_status, changes.shipment_status) = (refund.clone(), shipment.clone());
    shown.refund_status = refund.or(shown.refund_status.take());
    shown.shipment_status = shipment.or(shown.shipment_status.take());
    shown.update_date = Some(state.now);
    let event = OrderReturnStatusUpdatedNotification::new(
        shown.order_id,
        id,
        *campaign,
        changes,
        state.now,
    );
    state.outbox.send(*business, event);
    Ok(())
}

/// Returns.
impl Seller {
    /// The buyer returns `count` units of one offer from a delivered order. The return starts in
    /// `STARTED_BY_USER`. The units do not go back into stock.
    pub fn return_item(
        &self,
        order: OrderId,
        offer: impl Into<OfferId>,
        count: u32,
    ) -> Result<ReturnId> {
        let items = vec![(offer.into(), count.into())];
        self.with_order(order, |state, order| return_items(state, &order, items))
    }

    /// The Market changes a return's refund status, its shipment status, or both.
    pub fn set_return_status(
        &self,
        id: ReturnId,
        refund: Option<RefundStatus>,
        shipment: Option<ReturnShipmentStatus>,
    ) -> Result<()> {
        let business = self.business_id();
        self.with(|state| {
            state.returns.of_business(business, id)?;
            set_statuses(state, id, refund, shipment)
        })
    }
}
