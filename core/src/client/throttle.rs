//! How many calls one job keeps in flight, on an account that other programs use too.
//!
//! ```text
//! a parallel 420                     --> one call fewer
//! some rounds of calls without one   --> a probe: one extra call
//!     the probe is admitted          --> one call more, and the next probe follows at once
//!     any call gets a parallel 420   --> no change, and the next probe comes twice as late
//! ```

use alloc::vec::Vec;
use core::future::poll_fn;
use core::task::{Poll, Waker};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A refused probe uses quota, so probes become this rare. A round is `width` admitted calls.
const MOST_ROUNDS_BETWEEN_PROBES: usize = 8;

/// The calls of one job take turns here, before they queue for a slot of the client.
pub(super) struct Throttle(Mutex<State>);

#[derive(Default)]
struct State {
    widest: usize,
    width: usize,
    in_flight: usize,
    is_probing: bool,
    /// Grows each time that we react to a 420. The calls that were in flight at that moment may
    /// be refused for the same cause, so their 420s change nothing more.
    generation: u64,
    /// The calls that the server has let in, whatever it then said of their content.
    admitted: usize,
    admitted_at_last_refusal: usize,
    rounds_before_probe: usize,
    waiting: Vec<Waker>,
}

impl State {
    /// A probe in flight takes the place of the next call that ends. So a wrong guess costs one
    /// refusal, even where a refused call holds a slot of the server for a while.
    fn capacity(&self) -> usize {
        let calm = self.admitted - self.admitted_at_last_refusal;
        let is_probe_due = self.width < self.widest
            && !self.is_probing
            && calm >= self.rounds_before_probe * self.width;
        self.width + usize::from(is_probe_due)
    }
}

/// The right to have one attempt in flight.
pub(super) struct Turn<'a> {
    throttle: &'a Throttle,
    generation: u64,
    is_probe: bool,
}

impl Throttle {
    pub(super) fn new(widest: usize) -> Self {
        Self(Mutex::new(State {
            widest,
            width: widest,
            ..State::default()
        }))
    }

    /// How many slots of the server the job can count on.
    pub(super) fn width(&self) -> usize {
        self.lock().width
    }

    /// How many calls may be in flight now, a probe included.
    pub(super) fn capacity(&self) -> usize {
        self.lock().capacity()
    }

    /// How many of the job's calls the server has let in so far.
    pub(super) fn admitted(&self) -> usize {
        self.lock().admitted
    }

    pub(super) async fn turn(&self) -> Turn<'_> {
        poll_fn(|context| {
            let mut state = self.lock();
            if state.in_flight >= state.capacity() {
                let waker = context.waker();
                if !state.waiting.iter().any(|known| known.will_wake(waker)) {
                    state.waiting.push(waker.clone());
                }
                return Poll::Pending;
            }
            let is_probe = state.in_flight >= state.width;
            state.is_probing |= is_probe;
            state.in_flight += 1;
            Poll::Ready(Turn {
                throttle: self,
                generation: state.generation,
                is_probe,
            })
        })
        .await
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Turn<'_> {
    /// The server had a slot for the attempt.
    pub(super) fn admitted(self) {
        let mut state = self.throttle.lock();
        state.admitted += 1;
        if self.is_current_probe(&state) {
            state.width += 1;
            state.rounds_before_probe = 0;
        }
    }

    /// The attempt got a parallel 420. Returns whether other calls of the job are in flight.
    pub(super) fn refused(self) -> bool {
        let mut state = self.throttle.lock();
        state.admitted_at_last_refusal = state.admitted;
        if self.generation == state.generation {
            state.generation += 1;
            // Calls reach the server in any order, so a probe can cause another call's 420.
            if core::mem::take(&mut state.is_probing) {
                state.rounds_before_probe *= 2;
            } else {
                state.width = (state.width - 1).max(1);
            }
            state.rounds_before_probe =
                (state.rounds_before_probe).clamp(1, MOST_ROUNDS_BETWEEN_PROBES);
        }
        state.in_flight > 1
    }

    fn is_current_probe(&self, state: &State) -> bool {
        self.is_probe && self.generation == state.generation
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut state = self.throttle.lock();
        state.in_flight -= 1;
        if self.is_current_probe(&state) {
            state.is_probing = false;
        }
        let waiting = core::mem::take(&mut state.waiting);
        drop(state);
        waiting.into_iter().for_each(Waker::wake);
    }
}
