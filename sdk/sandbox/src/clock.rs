//! Simulated time. A wait takes no real time. The clock jumps to the end of the earliest wait as
//! soon as no call is in flight.

use std::collections::BTreeSet;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use yandex_market::Clock;
use yandex_market::jiff::Timestamp;

use crate::Sandbox;

/// A wait is polled this many times before the clock jumps. This lets other tasks run first, since
/// they may be about to make a call.
const POLLS_BEFORE_A_JUMP: u32 = 8;
/// After this many polls the clock jumps even if a call or an earlier wait is pending. Otherwise an
/// abandoned call or wait, which nobody polls, would stop the clock for ever.
const POLLS_BEFORE_A_FORCED_JUMP: u32 = 100_000;

#[derive(Default)]
pub(crate) struct Sleepers {
    waits: BTreeSet<(Timestamp, u64)>,
    /// Counts the starts and the ends of calls and waits.
    events: u64,
}

impl Sleepers {
    pub(crate) fn note_event(&mut self) {
        self.events += 1;
    }
}

impl Clock for Sandbox {
    fn now(&self) -> Duration {
        Self::now(self).as_duration().unsigned_abs()
    }

    fn sleep(&self, wait: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        let shared = &mut *self.lock();
        shared.sleepers.note_event();
        let key = (shared.market.state.after(wait), shared.sleepers.events);
        shared.sleepers.waits.insert(key);
        Box::pin(Sleep {
            sandbox: self,
            key,
            events_seen: 0,
            quiet_polls: 0,
        })
    }
}

struct Sleep<'a> {
    sandbox: &'a Sandbox,
    /// When the wait ends, and a serial number that separates waits with the same end.
    key: (Timestamp, u64),
    events_seen: u64,
    quiet_polls: u32,
}

impl Sleep<'_> {
    fn is_over(&mut self) -> bool {
        let shared = &mut *self.sandbox.lock();
        if self.events_seen != shared.sleepers.events {
            (self.events_seen, self.quiet_polls) = (shared.sleepers.events, 0);
        }
        self.quiet_polls += 1;
        let is_next = shared.sleepers.waits.first() == Some(&self.key)
            && !shared.market.slots.any_in_flight();
        let patience = if is_next {
            POLLS_BEFORE_A_JUMP
        } else {
            POLLS_BEFORE_A_FORCED_JUMP
        };
        if self.quiet_polls > patience {
            shared.market.state.advance_to(self.key.0);
        }
        shared.market.state.now >= self.key.0
    }
}

impl Future for Sleep<'_> {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        if self.is_over() {
            return Poll::Ready(());
        }
        std::thread::yield_now();
        context.waker().wake_by_ref();
        Poll::Pending
    }
}

impl Drop for Sleep<'_> {
    fn drop(&mut self) {
        let sleepers = &mut self.sandbox.lock().sleepers;
        sleepers.waits.remove(&self.key);
        sleepers.note_event();
    }
}
