//! A Market with a clock of its own, whose orders change. It filters by ids or by dates.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};
use yandex_market::ids::OrderId;
use yandex_market::jiff::{SignedDuration, Timestamp};
use yandex_market::mock::{Mock, MockReply, SentRequest, sample};
use yandex_market::models::{BusinessOrder, OrderDatesFilter, OrderStatusUpdatedNotification};
use yandex_market::moscow;
use yandex_market::notifications::Event;
use yandex_market::orders::GetBusinessOrders;

const PAGE_SIZE: usize = 2;
const HOUR: SignedDuration = SignedDuration::from_hours(1);

/// It is listed without a field that its type requires.
pub const ODD_ORDER: OrderId = OrderId(5);

#[derive(Clone)]
pub struct Market(Arc<Mutex<State>>);

struct State {
    now: Timestamp,
    orders: BTreeMap<OrderId, BusinessOrder>,
}

impl Market {
    /// Orders 1 to 9, with more of them lately.
    pub fn with_a_year_of_orders() -> Self {
        let now = sample::<BusinessOrder>().creation_date;
        let mut state = State {
            now,
            orders: BTreeMap::new(),
        };
        for (id, days_ago) in (1..).zip([365, 335, 200, 4, 3, 2, 2, 1, 0]) {
            state.now = now - HOUR * 24 * days_ago;
            state.change(OrderId(id));
        }
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn now(&self) -> Timestamp {
        self.state().now
    }

    /// Changes an order, or places it if it is new, and lets an hour pass.
    pub fn change(&self, id: OrderId) {
        self.state().change(id);
        self.wait(HOUR);
    }

    /// The notification that tells of an order's change.
    pub fn announce(id: OrderId) -> Event {
        let mut updated: OrderStatusUpdatedNotification = sample();
        updated.order_id = id;
        Event::new(updated)
    }

    pub fn wait(&self, time: SignedDuration) {
        self.state().now += time;
    }

    pub fn mock(&self) -> Mock {
        let (mock, market) = (Mock::new(), self.clone());
        mock.handle::<GetBusinessOrders>(move |request| market.answer(request));
        mock
    }

    pub fn answer(&self, request: &SentRequest) -> MockReply {
        let body: Value = serde_json::from_slice(request.body()).expect("the body is JSON");
        let after: Option<OrderId> = request.query("pageToken").and_then(|id| id.parse().ok());
        let mut orders = self.list(|order| Some(order.order_id) > after && matches(order, &body));
        let next = (orders.len() > PAGE_SIZE).then(|| orders[PAGE_SIZE - 1]["orderId"].to_string());
        orders.truncate(PAGE_SIZE);
        let page = json!({ "orders": orders, "paging": { "nextPageToken": next } });
        MockReply::json(200, page.to_string())
    }

    pub fn list(&self, is_wanted: impl Fn(&BusinessOrder) -> bool) -> Vec<Value> {
        let state = self.state();
        let orders = state.orders.values().filter(|order| is_wanted(order));
        orders.map(as_listed).collect()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().expect("no holder panics")
    }
}

impl State {
    fn change(&mut self, id: OrderId) {
        let order = self.orders.entry(id).or_insert_with(|| {
            let mut order: BusinessOrder = sample();
            (order.order_id, order.creation_date) = (id, self.now);
            order
        });
        order.update_date = Some(self.now);
    }
}

fn as_listed(order: &BusinessOrder) -> Value {
    let mut listed = json!(order);
    if order.order_id == ODD_ORDER {
        listed["delivery"] = Value::Null;
    }
    listed
}

fn matches(order: &BusinessOrder, body: &Value) -> bool {
    if let Some(ids) = body["orderIds"].as_array() {
        return ids.contains(&json!(order.order_id));
    }
    let dates: OrderDatesFilter =
        serde_json::from_value(body["dates"].clone()).expect("the mirror gives dates");
    let (created, updated) = (moscow::time(order.creation_date).date(), order.update_date);
    is_within(created, dates.creation_date_from..dates.creation_date_to)
        && updated.is_some_and(|at| is_within(at, dates.update_date_from..dates.update_date_to))
}

fn is_within<T: Ord>(value: T, range: Range<Option<T>>) -> bool {
    range.start.is_none_or(|start| start <= value) && range.end.is_none_or(|end| value < end)
}
