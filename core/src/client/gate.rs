//! The limits that all clones of a client share: the slots for parallel calls, and the quotas.
//!
//! A call frees its slot when it is polled to its end, or dropped. Some calls are neither: a stream
//! keeps its calls after a time-out around `next()`, and a job can't poll its calls while its
//! observer runs. So a call that waits for a slot wakes the calls that hold one, and takes the
//! slots away from those that nobody polls in response.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::task::Wake;
use alloc::vec::Vec;
use core::future::poll_fn;
use core::pin::pin;
use core::task::{Context, Poll, Waker};
use core::time::Duration;
use std::sync::{Mutex, MutexGuard, PoisonError};

use futures_lite::future;

use super::clock::{Clock, sleep_beside_work};
use crate::policy::{Limiter, QuotaTracker, Ticket};
use crate::{Quota, Request};

/// A call that was woken has twice this time to be polled, before it loses its slot.
const HALF_OF_GRACE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct Gate(Mutex<State>);

#[derive(Default)]
struct State {
    limiter: Limiter,
    quotas: QuotaTracker,
    /// One for each ticket in the limiter, running or waiting.
    callers: BTreeMap<Ticket, Caller>,
}

#[derive(Default)]
struct Caller {
    waker: Option<Waker>,
    polls: u64,
    /// A blocking transport makes its whole exchange inside one poll.
    is_inside_poll: bool,
}

/// A place in the limiter. Dropping it frees the place, so a cancelled future or a panic does too.
pub(super) struct Slot<'a> {
    gate: &'a Arc<Gate>,
    ticket: Ticket,
}

impl Gate {
    /// Waits until `request` may be sent.
    pub(super) async fn enter<'a>(
        self: &'a Arc<Self>,
        request: &Request,
        clock: &dyn Clock,
    ) -> Slot<'a> {
        let mut slot = self.join_queue(request);
        let admission = poll_fn(|context| {
            while !slot.note_poll(context.waker(), false) {
                // The slot was taken away while nobody polled this call.
                slot = self.join_queue(request);
            }
            if self.lock().limiter.is_running(slot.ticket) {
                return Poll::Ready(());
            }
            Poll::Pending
        });
        future::or(admission, self.free_unpolled_slots(request, clock)).await;
        slot
    }

    /// If `request` is sure to meet a spent quota: the time until the reset, and that quota.
    pub(super) fn quota_wait(&self, request: &Request, now: Duration) -> Option<(Duration, Quota)> {
        self.lock().quotas.hold(request, now)
    }

    pub(super) fn observe(&self, request: &Request, quota: Quota, now: Duration) {
        self.lock().quotas.observe(request, quota, now);
    }

    fn join_queue<'a>(self: &'a Arc<Self>, request: &Request) -> Slot<'a> {
        let mut state = self.lock();
        let ticket = state.limiter.enter(request);
        state.callers.insert(ticket, Caller::default());
        Slot { gate: self, ticket }
    }

    /// Never ends. It runs for as long as `request` waits in the queue.
    async fn free_unpolled_slots(&self, request: &Request, clock: &dyn Clock) {
        loop {
            let woken = self.wake_running_calls(request);
            // Two timers, because one could run out while the whole process is suspended.
            sleep_beside_work(clock, HALF_OF_GRACE).await;
            sleep_beside_work(clock, HALF_OF_GRACE).await;
            for (ticket, polls) in woken {
                self.free_if(ticket, |caller| {
                    caller.polls == polls && !caller.is_inside_poll
                });
            }
        }
    }

    /// Wakes the calls that `request` may be waiting for. Returns how often each was polled so far.
    fn wake_running_calls(&self, request: &Request) -> Vec<(Ticket, u64)> {
        let state = self.lock();
        let (mut woken, mut wakers) = (Vec::new(), Vec::new());
        for ticket in state.limiter.running_before(request) {
            if let Some(caller) = state.callers.get(&ticket) {
                woken.push((ticket, caller.polls));
                wakers.extend(caller.waker.clone());
            }
        }
        drop(state);
        wakers.into_iter().for_each(Waker::wake);
        woken
    }

    fn free_if(&self, ticket: Ticket, condition: impl FnOnce(&Caller) -> bool) {
        let mut state = self.lock();
        if !state.callers.get(&ticket).is_some_and(condition) {
            return;
        }
        let caller = state.callers.remove(&ticket);
        let started = state.limiter.leave(ticket);
        let wakers: Vec<Waker> = started
            .iter()
            .filter_map(|ticket| state.callers.get(ticket)?.waker.clone())
            .collect();
        // A waker may run any code when woken or dropped, so neither happens under the lock.
        drop(state);
        drop(caller);
        wakers.into_iter().for_each(Waker::wake);
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Slot<'_> {
    /// Runs the exchange that this slot is for, and lets the gate see that it is being polled.
    ///
    /// An exchange `on_thread` wakes its task only when it has ended. That thread then frees the
    /// slot at once, since the task may be busy with a call that its observer has made.
    pub(super) async fn run<F: Future>(&self, exchange: F, on_thread: bool) -> F::Output {
        let mut exchange = pin!(exchange);
        poll_fn(|context| {
            self.note_poll(context.waker(), true);
            let freeing = on_thread.then(|| self.freeing_waker(context.waker()));
            let poll = match &freeing {
                Some(waker) => exchange.as_mut().poll(&mut Context::from_waker(waker)),
                None => exchange.as_mut().poll(context),
            };
            self.note_poll(context.waker(), false);
            poll
        })
        .await
    }

    /// Returns `false` if the slot has been taken away.
    fn note_poll(&self, waker: &Waker, is_inside_poll: bool) -> bool {
        // Declared before the lock, so that the old waker is dropped after the lock is released.
        let mut waker = Some(waker.clone());
        let mut state = self.gate.lock();
        let Some(caller) = state.callers.get_mut(&self.ticket) else {
            return false;
        };
        core::mem::swap(&mut caller.waker, &mut waker);
        caller.polls += 1;
        caller.is_inside_poll = is_inside_poll;
        true
    }

    fn freeing_waker(&self, task: &Waker) -> Waker {
        Waker::from(Arc::new(FreeOnWake {
            gate: self.gate.clone(),
            ticket: self.ticket,
            task: task.clone(),
        }))
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.gate.free_if(self.ticket, |_| true);
    }
}

struct FreeOnWake {
    gate: Arc<Gate>,
    ticket: Ticket,
    task: Waker,
}

impl Wake for FreeOnWake {
    fn wake(self: Arc<Self>) {
        self.gate.free_if(self.ticket, |_| true);
        self.task.wake_by_ref();
    }
}
