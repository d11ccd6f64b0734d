//! Decides how many calls one job (a batch or an export) keeps in flight. That number is the job's
//! *width*.
//!
//! Other programs may use the same account, so the server can refuse a call with HTTP 420 because
//! of too many parallel calls. The job then lowers its width. Later it sends a *probe*, which is
//! one extra call, to find out whether it can raise the width again. A call is *admitted* if it
//! gets a status other than 420 or 5xx.
//!
//! ```text
//! a call is refused                    --> the width drops by one
//! several calls in a row are admitted  --> a probe is sent
//!     the probe is admitted            --> the width grows by one, and the next probe follows at once
//!     any call is refused              --> the width stays, and the pause between probes doubles
//! ```

use alloc::vec::Vec;
use core::future::poll_fn;
use core::task::{Poll, Waker};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The longest pause between two probes, in rounds. A round is `width` admitted calls. The pause
/// grows because each refused probe uses quota.
const MOST_ROUNDS_BETWEEN_PROBES: usize = 8;

/// Limits the calls of one job. A call first gets a [`Turn`] here. It then waits in `Gate`, which
/// limits all the calls of the client.
pub(super) struct Throttle(Mutex<State>);

#[derive(Default)]
struct State {
    widest: usize,
    width: usize,
    in_flight: usize,
    is_probing: bool,
    /// Increases each time that we react to a 420. Other calls that were in flight at that moment
    /// may be refused for the same reason. They have an older generation, so their 420s are
    /// ignored.
    generation: u64,
    /// How many calls were admitted. A call that got an error such as HTTP 400 counts too.
    admitted: usize,
    admitted_at_last_refusal: usize,
    rounds_before_probe: usize,
    waiting: Vec<Waker>,
}

impl State {
    /// How many calls may be in flight: the width, plus one if a probe is due. Once the probe has
    /// started, the capacity returns to the width. One call more than the capacity is then in
    /// flight, so the first call that ends is not replaced. This is deliberate: the server may
    /// still be counting a refused probe as in flight, and would refuse a replacement too.
    fn capacity(&self) -> usize {
        let admitted_since_refusal = self.admitted - self.admitted_at_last_refusal;
        let is_probe_due = self.width < self.widest
            && !self.is_probing
            && admitted_since_refusal >= self.rounds_before_probe * self.width;
        self.width + usize::from(is_probe_due)
    }
}

/// Permission for one attempt to be in flight. Dropping it lets another call of the job start.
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

    /// How many parallel calls the server is believed to allow this job.
    pub(super) fn width(&self) -> usize {
        self.lock().width
    }

    /// How many calls may be in flight now, a probe included.
    pub(super) fn capacity(&self) -> usize {
        self.lock().capacity()
    }

    /// How many of the job's calls have been admitted so far.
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
    /// Records that the server admitted the attempt.
    pub(super) fn admitted(self) {
        let mut state = self.throttle.lock();
        state.admitted += 1;
        if self.is_current_probe(&state) {
            state.width += 1;
            state.rounds_before_probe = 0;
        }
    }

    /// Records that the server refused the attempt because of too many parallel calls. Returns
    /// whether other calls of the job are in flight.
    pub(super) fn refused(self) -> bool {
        let mut state = self.throttle.lock();
        state.admitted_at_last_refusal = state.admitted;
        if self.generation == state.generation {
            state.generation += 1;
            // During a probe, any 420 counts as the probe's failure. Calls reach the server in any
            // order, so the server may admit the probe and refuse another call instead.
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
