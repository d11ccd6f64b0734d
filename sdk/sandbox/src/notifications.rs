//! The events that wait to be sent to each business, and the schedule of retries.

use std::collections::{BTreeMap, VecDeque};

use serde_json::{Map, Value, json};
use yandex_market::ids::BusinessId;
use yandex_market::jiff::{SignedDuration, Timestamp};
use yandex_market::models::{Notification, PingNotification};

use crate::calendar::{DAY, after};
use crate::route::Routes;
use crate::state::State;
use crate::{Sandbox, Seller, reply};

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    queues: BTreeMap<BusinessId, Queue>,
    last_number: u64,
    sends_twice: bool,
    sends_newest_first: bool,
}

#[derive(Debug, Default)]
struct Queue {
    waiting: VecDeque<QueuedEvent>,
    /// Set while the first event in the queue is being retried.
    retry: Option<Retry>,
    is_switched_off: bool,
}

#[derive(Clone, Debug)]
struct QueuedEvent {
    number: u64,
    business: BusinessId,
    event: Notification,
}

#[derive(Debug)]
struct Retry {
    first_attempt: Timestamp,
    next_attempt: Timestamp,
}

/// The pause after a failed attempt. After 14 days it is `None`, and the Market stops trying.
fn pause(failing_for: SignedDuration) -> Option<SignedDuration> {
    let schedule = [
        (SignedDuration::from_hours(1), 1),
        (DAY, 15),
        (DAY * 14, 60),
    ];
    let (_, minutes) = schedule
        .into_iter()
        .find(|(until, _)| failing_for < *until)?;
    Some(SignedDuration::from_mins(minutes))
}

impl QueuedEvent {
    fn is_ping(&self) -> bool {
        matches!(self.event, Notification::Ping(_))
    }

    /// The event's JSON. Times are converted to UTC with milliseconds, as in Yandex's examples. The
    /// API's types would write Moscow time.
    fn body(&self) -> Vec<u8> {
        let json = reply::to_json(&self.event).unwrap_or_default();
        let mut fields: Map<String, Value> = serde_json::from_slice(&json).unwrap_or_default();
        for value in fields.values_mut() {
            if let Some(Ok(time)) = value.as_str().map(str::parse::<Timestamp>) {
                *value = format!("{time:.3}").into();
            }
        }
        Value::Object(fields).to_string().into()
    }
}

impl Outbox {
    pub(crate) fn send(&mut self, business: BusinessId, event: impl Into<Notification>) {
        let event: Notification = event.into();
        if self.sends_twice {
            self.push(business, event.clone());
        }
        self.push(business, event);
    }

    fn push(&mut self, business: BusinessId, event: Notification) {
        let queue = self.queues.entry(business).or_default();
        if queue.is_switched_off {
            return;
        }
        self.last_number += 1;
        let place = if self.sends_newest_first {
            usize::from(
                queue.retry.is_some() || queue.waiting.front().is_some_and(QueuedEvent::is_ping),
            )
        } else {
            queue.waiting.len()
        };
        let number = self.last_number;
        queue.waiting.insert(
            place,
            QueuedEvent {
                number,
                business,
                event,
            },
        );
    }

    pub(crate) fn clear(&mut self, business: BusinessId) {
        self.queues.remove(&business);
    }

    fn next_due(&self, now: Timestamp) -> Option<QueuedEvent> {
        let is_due = |queue: &&Queue| {
            queue
                .retry
                .as_ref()
                .is_none_or(|retry| retry.next_attempt <= now)
        };
        let heads = self
            .queues
            .values()
            .filter(is_due)
            .filter_map(|queue| queue.waiting.front());
        heads.min_by_key(|queued| queued.number).cloned()
    }

    fn record_answer(&mut self, queued: &QueuedEvent, status: Option<u16>, now: Timestamp) {
        let queue = self.queues.entry(queued.business).or_default();
        // Find the event by its number, because it may not be first in the queue. The receiver may
        // have called the sandbox and created new events. With `sends_newest_first`, those events
        // are queued before this one.
        let place = queue
            .waiting
            .iter()
            .position(|other| other.number == queued.number);
        let Some(queued) = place.and_then(|place| queue.waiting.remove(place)) else {
            return;
        };
        let first_attempt = queue.retry.take().map_or(now, |retry| retry.first_attempt);
        if status == Some(200) || (status == Some(400) && !queued.is_ping()) {
            return;
        }
        match pause(now.duration_since(first_attempt)).filter(|_| !queued.is_ping()) {
            Some(pause) => {
                queue.waiting.push_front(queued);
                queue.retry = Some(Retry {
                    first_attempt,
                    next_attempt: after(now, pause),
                });
            }
            None => {
                queue.waiting.clear();
                queue.is_switched_off = true;
            }
        }
    }
}

fn connect(state: &mut State, business: BusinessId) {
    let ping = PingNotification::new().time(state.now);
    state.outbox.clear(business);
    state.outbox.push(business, ping.into());
}

pub(crate) fn routes(routes: &mut Routes) {
    routes.control("notifications/settings", |state, body| {
        body.allow_only(&["twice", "newestFirst"])?;
        let outbox = &mut state.outbox;
        (outbox.sends_twice, outbox.sends_newest_first) = (
            body.optional("twice")?.unwrap_or(outbox.sends_twice),
            body.optional("newestFirst")?
                .unwrap_or(outbox.sends_newest_first),
        );
        Ok(json!({}))
    });
    routes.control("notifications/connect", |state, body| {
        body.allow_only(&["businessId"])?;
        let business = state.accounts.business(body.required("businessId")?)?.id;
        connect(state, business);
        Ok(json!({}))
    });
}

/// Notifications.
impl Sandbox {
    /// Calls `send` with the JSON body of each notification that is due. Returns the number of calls.
    ///
    /// `send` returns the HTTP status of your receiver, or `None` if there was no answer. It may
    /// call the sandbox. After a 400 the event is lost. After a 200 it is delivered. After any
    /// other result, it is retried on the Market's schedule, and the later events of the same
    /// business wait for it.
    pub fn deliver_notifications(&self, mut send: impl FnMut(&[u8]) -> Option<u16>) -> usize {
        let mut sent = 0;
        while let Some(queued) = self.next_due() {
            self.record_answer(&queued, send(&queued.body()));
            sent += 1;
        }
        sent
    }

    /// The same as [`deliver_notifications`](Self::deliver_notifications), for an async receiver.
    pub async fn deliver_notifications_async<F: Future<Output = Option<u16>>>(
        &self,
        mut send: impl FnMut(Vec<u8>) -> F,
    ) -> usize {
        let mut sent = 0;
        while let Some(queued) = self.next_due() {
            self.record_answer(&queued, send(queued.body()).await);
            sent += 1;
        }
        sent
    }

    /// Returns the notifications that are due, and counts them as delivered.
    pub fn take_notifications(&self) -> Vec<Notification> {
        let mut events: Vec<Notification> = Vec::new();
        while let Some(queued) = self.next_due() {
            self.record_answer(&queued, Some(200));
            events.push(queued.event);
        }
        events
    }

    /// If true, each new event is sent twice.
    pub fn send_notifications_twice(&self, twice: bool) {
        self.with(|state| state.outbox.sends_twice = twice);
    }

    /// If true, each new event is sent before the older events that are still waiting.
    pub fn send_notifications_newest_first(&self, newest_first: bool) {
        self.with(|state| state.outbox.sends_newest_first = newest_first);
    }

    fn next_due(&self) -> Option<QueuedEvent> {
        self.with(|state| state.outbox.next_due(state.now))
    }

    fn record_answer(&self, queued: &QueuedEvent, status: Option<u16>) {
        self.with(|state| state.outbox.record_answer(queued, status, state.now));
    }
}

/// Notifications.
impl Seller {
    /// Connects notifications again, as the seller does in the dashboard. The waiting events are
    /// dropped, and a `PING` is sent. If your receiver does not answer the `PING` with a 200,
    /// notifications are switched off.
    ///
    /// A new seller is already connected.
    pub fn connect_notifications(&self) {
        let business = self.business_id();
        self.with(|state| connect(state, business));
    }
}
