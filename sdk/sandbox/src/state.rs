//! Everything that the Market knows, with one field for each area of the API.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use yandex_market::jiff::Timestamp;

use crate::route::Routes;
use crate::{
    accounts, catalogue, chats, notifications, orders, prices, questions, reports, returns,
    reviews, stock,
};

/// The state of every area. A handler checks all its rules before it changes anything here, so
/// that a refused call changes nothing.
#[derive(Debug, Default)]
pub(crate) struct State {
    pub(crate) now: Timestamp,
    /// The delay before the API shows an accepted change of an offer, a price or a stock count.
    pub(crate) lag: Duration,
    timers: Timers,
    pub(crate) accounts: accounts::Accounts,
    pub(crate) catalogue: catalogue::Catalogue,
    pub(crate) prices: prices::Prices,
    pub(crate) stock: stock::Stock,
    pub(crate) orders: orders::Orders,
    pub(crate) returns: returns::Returns,
    pub(crate) chats: chats::Chats,
    pub(crate) reviews: reviews::Reviews,
    pub(crate) questions: questions::Questions,
    pub(crate) reports: reports::Reports,
    pub(crate) outbox: notifications::Outbox,
}

/// Collects the operations and the control requests of every area.
pub(crate) fn routes() -> Routes {
    let mut routes = Routes::default();
    accounts::routes(&mut routes);
    catalogue::routes(&mut routes);
    prices::routes(&mut routes);
    stock::routes(&mut routes);
    orders::routes(&mut routes);
    returns::routes(&mut routes);
    chats::routes(&mut routes);
    reviews::routes(&mut routes);
    questions::routes(&mut routes);
    reports::routes(&mut routes);
    notifications::routes(&mut routes);
    routes
}

impl State {
    /// The time at which `wait` will have passed.
    pub(crate) fn after(&self, wait: Duration) -> Timestamp {
        add(self.now, wait)
    }

    /// Runs `action` once `wait` has passed. While the action runs, `now` is its scheduled time.
    pub(crate) fn schedule(
        &mut self,
        wait: Duration,
        action: impl FnOnce(&mut Self) + Send + 'static,
    ) {
        self.schedule_boxed(wait, Box::new(action));
    }

    /// Applies an accepted change, at once or after the lag that the test has set.
    pub(crate) fn apply_after_lag(&mut self, change: impl FnOnce(&mut Self) + Send + 'static) {
        self.schedule(self.lag, change);
    }

    fn schedule_boxed(&mut self, wait: Duration, action: Action) {
        if wait.is_zero() {
            return action(self);
        }
        self.timers.scheduled += 1;
        let key = (self.after(wait), self.timers.scheduled);
        self.timers.due.insert(key, action);
    }

    /// Moves the time forward, and runs the actions that are scheduled up to `time`.
    pub(crate) fn advance_to(&mut self, time: Timestamp) {
        while let Some(next) = self.timers.due.first_entry() {
            if next.key().0 > time {
                break;
            }
            let ((due, _), action) = next.remove_entry();
            self.now = self.now.max(due);
            action(self);
        }
        self.now = self.now.max(time);
    }
}

/// The start of the year 9000. The clock stops there, so that date arithmetic cannot overflow.
const END_OF_TIME: Timestamp = Timestamp::constant(221_845_392_000, 0);

pub(crate) fn add(time: Timestamp, wait: Duration) -> Timestamp {
    time.checked_add(wait)
        .map_or(END_OF_TIME, |sum| sum.min(END_OF_TIME))
}

type Action = Box<dyn FnOnce(&mut State) + Send>;

#[derive(Default)]
struct Timers {
    /// Actions that are due at the same time run in the order in which they were scheduled.
    due: BTreeMap<(Timestamp, u64), Action>,
    scheduled: u64,
}

impl fmt::Debug for Timers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.due.keys()).finish()
    }
}
