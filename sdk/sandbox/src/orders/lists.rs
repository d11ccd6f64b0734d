//! The lists of orders, and single orders. A page is read from an index, so its cost does not
//! depend on the number of earlier orders.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Bound;
use std::str::FromStr;

use yandex_market::ids::OrderId;
use yandex_market::jiff::Timestamp;
use yandex_market::models::{
    BusinessOrdersPage, OrderDatesFilter, OrderDeliveryDispatchType, OrderResult,
    OrderSourcePlatform, OrderStatus, OrdersPage, Paging,
};
use yandex_market::orders::{GetBusinessOrders, GetOrder, GetOrders};

use super::ranges::Ranges;
use super::record::OrderRecord;
use super::views;
use crate::Refusal;
use crate::calendar::DAY;
use crate::filter::{allows, allows_one};
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

pub(super) fn routes(routes: &mut Routes) {
    routes.add(list_business_orders).needs_body();
    routes.add(list_store_orders);
    routes.add(get_order);
}

/// An order's position in an index. A page token holds this position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position(Timestamp, OrderId);

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.1)
    }
}

impl FromStr for Position {
    type Err = Box<dyn std::error::Error>;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (time, id) = text.split_once(' ').unwrap_or_default();
        Ok(Self(time.parse()?, id.parse()?))
    }
}

/// The filters that `getBusinessOrders` and `getOrders` have in common.
struct Query<'a> {
    ranges: Ranges,
    ids: &'a Option<Vec<OrderId>>,
    fake: Option<bool>,
    page_token: &'a Option<String>,
    limit: Option<i32>,
}

fn find<'a>(
    state: &'a State,
    context: &Context<'_>,
    query: &Query<'_>,
    matches: &dyn Fn(&OrderRecord) -> bool,
) -> Result<(Vec<&'a OrderRecord>, Paging)> {
    let (orders, business) = (&state.orders, context.business);
    let start: Bound<Position> = context.page_start(query.page_token)?;
    let size = page_size(query.limit, 50, 50);
    let is_wanted = |(_, order): &(Position, &OrderRecord)| {
        let has_expired = order.is_test && state.now.duration_since(order.created) > DAY * 10;
        order.is_test == query.fake.unwrap_or(false)
            && !has_expired
            && query.ranges.contain(order)
            && matches(order)
    };
    if let Some(ids) = query.ids {
        let found = ids
            .iter()
            .filter_map(|id| orders.of_business(business, *id).ok());
        let sorted: BTreeMap<Position, &OrderRecord> = found
            .map(|order| (Position(order.created, order.id), order))
            .collect();
        let rest = sorted
            .range((start, Bound::Unbounded))
            .map(|(position, order)| (*position, *order));
        return Ok(context.page(size, rest.filter(is_wanted)));
    }
    let (index, range) = match &query.ranges.update {
        Some(range) => (&orders.by_update, range),
        None => (&orders.by_creation, &query.ranges.creation),
    };
    let start = match start {
        Bound::Excluded(Position(time, id)) => (business, time, id),
        _ => (business, range.start, OrderId(i64::MIN)),
    };
    let rest = index
        .range((Bound::Excluded(start), Bound::Unbounded))
        .take_while(|(owner, time, _)| *owner == business && *time < range.end)
        .filter_map(|(_, time, id)| Some((Position(*time, *id), orders.records.get(id)?)));
    Ok(context.page(size, rest.filter(is_wanted)))
}

fn list_business_orders(
    state: &mut State,
    context: &Context<'_>,
    request: GetBusinessOrders,
) -> Result<BusinessOrdersPage> {
    known_values!(
        request.statuses.iter().flatten() => "statuses",
        request.substatuses.iter().flatten() => "substatuses",
        request.program_types.iter().flatten() => "programTypes",
        request.source_platforms.iter().flatten() => "sourcePlatforms",
    );
    for campaign in request.campaign_ids.iter().flatten() {
        state.accounts.own_store(context.business, *campaign)?;
    }
    let has_ids = request.order_ids.is_some() || request.external_order_ids.is_some();
    let query = Query {
        ranges: Ranges::new(state, &request.dates.clone().unwrap_or_default(), has_ids)?,
        ids: &request.order_ids,
        fake: request.fake,
        page_token: &request.page_token,
        limit: request.limit,
    };
    let (orders, paging) = find(state, context, &query, &|order| {
        allows(&request.campaign_ids, &order.campaign)
            && allows(&request.program_types, &order.model)
            && allows(&request.statuses, &order.stage.status())
            && allows(&request.substatuses, &order.stage.substatus())
            && allows(&request.source_platforms, &OrderSourcePlatform::Market)
            && allows(&request.external_order_ids, &order.shown_external_id())
            && (request.waiting_for_cancellation_approve != Some(true)
                || order.is_cancel_requested())
    })?;
    Ok(BusinessOrdersPage::new(orders.into_iter().map(views::business_order)).paging(paging))
}

fn store_ranges(state: &State, request: &GetOrders) -> Result<Ranges> {
    if let Some(ids) = &request.order_ids {
        let mut ids_alone = GetOrders::new(request.campaign_id).order_ids(ids.clone());
        (ids_alone.fake, ids_alone.limit) = (request.fake, request.limit);
        ids_alone.page_token.clone_from(&request.page_token);
        // A flag that is `false` does not count as a filter, because some clients always send it.
        ids_alone.has_cis = request.has_cis.filter(|flag| !flag);
        ids_alone.only_estimated_delivery = request.only_estimated_delivery.filter(|flag| !flag);
        ids_alone.only_waiting_for_cancellation_approve = request
            .only_waiting_for_cancellation_approve
            .filter(|flag| !flag);
        if ids_alone != *request {
            return Err(Refusal::not_simulated(
                "orderIds together with other filters, which Yandex says not to send",
            ));
        }
        return Ok(Ranges::ANY);
    }
    let mut dates = OrderDatesFilter::new();
    dates.creation_date_from = request.from_date;
    dates.creation_date_to = request.to_date;
    dates.shipment_date_from = request.supplier_shipment_date_from;
    dates.shipment_date_to = request.supplier_shipment_date_to;
    dates.update_date_from = request.updated_at_from;
    dates.update_date_to = request.updated_at_to;
    Ranges::new(state, &dates, false)
}

fn list_store_orders(
    state: &mut State,
    context: &Context<'_>,
    request: GetOrders,
) -> Result<OrdersPage> {
    use OrderStatus::{PartiallyReturned, Pending, Placing, Reserved, Unknown};
    not_simulated!(request.page => "page", request.page_size => "pageSize");
    known_values!(
        request.status.iter().flatten() => "status",
        request.substatus.iter().flatten() => "substatus",
        request.dispatch_type.iter() => "dispatchType",
        request.buyer_type.iter() => "buyerType",
    );
    for status in request.status.iter().flatten() {
        require!(
            !matches!(
                status,
                Placing | Reserved | Pending | PartiallyReturned | Unknown
            ),
            "Status not allowed: {status}"
        );
    }
    let query = Query {
        ranges: store_ranges(state, &request)?,
        ids: &request.order_ids,
        fake: request.fake,
        page_token: &request.page_token,
        limit: request.limit,
    };
    let (orders, paging) = find(state, context, &query, &|order| {
        let ended_long_ago =
            order.stage.is_final() && state.now.duration_since(order.updated) > DAY * 30;
        let mut codes = order.lines.iter().flat_map(|line| &line.codes);
        order.campaign == request.campaign_id
            && !ended_long_ago
            && allows(&request.status, &order.stage.status())
            && allows(&request.substatus, &order.stage.substatus())
            && allows_one(&request.dispatch_type, &OrderDeliveryDispatchType::Buyer)
            && allows_one(&request.buyer_type, &views::buyer_type(order))
            && (request.has_cis != Some(true) || codes.any(|unit| unit.cis.is_some()))
            && (request.only_waiting_for_cancellation_approve != Some(true) || order.is_cancel_requested())
            // No order matches this filter, because the sandbox's delivery dates are all confirmed.
            && request.only_estimated_delivery != Some(true)
    })?;
    Ok(OrdersPage::new(orders.into_iter().map(views::store_order)).paging(paging))
}

fn get_order(state: &mut State, _: &Context<'_>, request: GetOrder) -> Result<OrderResult> {
    let order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?;
    Ok(OrderResult::new().order(views::store_order(order)))
}
