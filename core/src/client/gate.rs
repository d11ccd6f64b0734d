//! The limits that all clones of a client share.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::future::poll_fn;
use core::task::{Poll, Waker};
use core::time::Duration;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::policy::{Limiter, QuotaTracker, Ticket};
use crate::{Quota, Request};

#[derive(Default)]
pub(super) struct Gate(Mutex<State>);

#[derive(Default)]
struct State {
    limiter: Limiter,
    quotas: QuotaTracker,
    wakers: BTreeMap<Ticket, Waker>,
}

/// A place in the limiter, given up on drop, so that a cancelled future or a panic frees it.
pub(super) struct Slot<'a> {
    gate: &'a Gate,
    ticket: Ticket,
}

impl Gate {
    pub(super) async fn enter(&self, request: &Request) -> Slot<'_> {
        let ticket = self.lock().limiter.enter(request);
        let slot = Slot { gate: self, ticket };
        poll_fn(|context| {
            let mut state = self.lock();
            if state.limiter.is_running(ticket) {
                return Poll::Ready(());
            }
            state.wakers.insert(ticket, context.waker().clone());
            Poll::Pending
        })
        .await;
        slot
    }

    pub(super) fn hold(&self, request: &Request, now: Duration) -> Option<(Duration, Quota)> {
        self.lock().quotas.hold(request, now)
    }

    pub(super) fn observe(&self, request: &Request, quota: Quota, now: Duration) {
        self.lock().quotas.observe(request, quota, now);
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        let mut state = self.gate.lock();
        let own_waker = state.wakers.remove(&self.ticket);
        let started = state.limiter.leave(self.ticket);
        let wakers: Vec<Waker> = started
            .iter()
            .filter_map(|t| state.wakers.remove(t))
            .collect();
        // A waker may run any code when woken or dropped, so neither happens under the lock.
        drop(state);
        drop(own_waker);
        wakers.into_iter().for_each(Waker::wake);
    }
}
