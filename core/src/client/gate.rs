//! Keeps all clones of a client within the API's parallel limits and quotas. A call must hold a
//! *slot* while it is in flight, and the parallel limit is the number of slots.
//!
//! A call frees its slot when it ends or is dropped. But a call can also stay alive while nobody
//! polls it. This happens when the user's time-out cancels `next()` on a stream of pages. It also
//! happens to the other calls of a batch or an export while the user's observer callback runs. Such
//! a call would hold its slot for ever.
//!
//! To prevent that, a call that waits for a slot wakes the calls that hold one. If a woken call is
//! not polled within a second, it loses its slot.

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

/// Half of the time within which a woken call must be polled to keep its slot.
const HALF_OF_GRACE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct Gate(Mutex<State>);

#[derive(Default)]
struct State {
    limiter: Limiter,
    quotas: QuotaTracker,
    /// One entry for each call in the limiter, whether it is running or waiting.
    callers: BTreeMap<Ticket, Caller>,
}

#[derive(Default)]
struct Caller {
    waker: Option<Waker>,
    polls: u64,
    /// The call is being polled right now. This can take long, because a blocking transport sends
    /// the request and reads the response inside one poll.
    is_inside_poll: bool,
}

/// A call's place in the limiter, first in the queue and then as a running call. Dropping the
/// `Slot` frees the place, even after a cancelled future or a panic.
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
        let is_running = poll_fn(|context| {
            while !slot.note_poll(context.waker(), false) {
                // The slot was taken away while nobody polled this call, so the call joins the
                // queue again.
                slot = self.join_queue(request);
            }
            if self.lock().limiter.is_running(slot.ticket) {
                return Poll::Ready(());
            }
            Poll::Pending
        });
        future::or(is_running, self.free_unpolled_slots(request, clock)).await;
        slot
    }

    /// If the quota for `request` is known to be spent, returns the time until it resets, and the
    /// quota.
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

    /// Keeps taking slots away from calls that nobody polls. It never returns: the caller drops it
    /// when `request` gets a slot.
    async fn free_unpolled_slots(&self, request: &Request, clock: &dyn Clock) {
        loop {
            let woken = self.wake_running_calls(request);
            // The wait is split in two. If the whole process is suspended, a single timer could
            // expire before the woken calls have run. The second timer gives them time to run.
            sleep_beside_work(clock, HALF_OF_GRACE).await;
            sleep_beside_work(clock, HALF_OF_GRACE).await;
            for (ticket, polls) in woken {
                self.free_if(ticket, |caller| {
                    caller.polls == polls && !caller.is_inside_poll
                });
            }
        }
    }

    /// Wakes the calls that `request` may be waiting for. Returns how many times each of those
    /// calls has been polled.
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
        // A waker may run any code when woken or dropped, so we release the lock first.
        drop(state);
        drop(caller);
        wakers.into_iter().for_each(Waker::wake);
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Slot<'_> {
    /// Runs `exchange`, which sends the request and reads the response. Each poll is recorded, so
    /// the gate knows that the call is not abandoned.
    ///
    /// `on_thread` means that the exchange runs on its own thread, and wakes its task only when it
    /// has ended. That wake-up frees the slot directly. We can't rely on the task to free the slot,
    /// because the task may be blocked in another call that the user's observer has made.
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

    /// Records a poll and its waker. Returns `false` if the slot has been taken away.
    fn note_poll(&self, waker: &Waker, is_inside_poll: bool) -> bool {
        // This variable is declared before the lock guard, so that the old waker is dropped after
        // the lock is released.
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

/// A waker that frees a slot, and then wakes the call's task.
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
