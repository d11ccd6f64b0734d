use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use yandex_market::jiff::Timestamp;

use crate::Call;
use crate::clock::Sleepers;
use crate::market::Market;
use crate::state::{self, State};

/// 2026-12-01T09:00:00Z, which is noon in Moscow.
const DEFAULT_START: Timestamp = Timestamp::constant(1_796_115_600, 0);

/// A simulated Market. It is a blocking and an async transport, and a [`Clock`](yandex_market::Clock).
/// Clones share all state.
///
/// [`seller`](Self::seller) adds a business, and gives a client for it.
#[derive(Clone)]
pub struct Sandbox(Arc<Mutex<Shared>>);

pub(crate) struct Shared {
    pub(crate) market: Market,
    pub(crate) calls: Vec<Call>,
    pub(crate) sleepers: Sleepers,
    /// If the clock follows real time, this is the moment when it was last brought up to date.
    real_time: Option<Instant>,
}

impl Sandbox {
    /// A Market with no sellers. Its clock starts at 2026-12-01T09:00:00Z, and moves only when a
    /// client waits or the test calls [`advance`](Self::advance).
    pub fn new() -> Self {
        Self::starting_at(DEFAULT_START)
    }

    /// Like [`new`](Self::new), with a clock that starts at `time`. The clock covers the years from
    /// 1970 to 9000. A time outside that range is clamped to it.
    pub fn starting_at(time: Timestamp) -> Self {
        let mut state = State::default();
        state.advance_to(state::add(time, Duration::ZERO));
        Self(Arc::new(Mutex::new(Shared {
            market: Market::new(state),
            calls: Vec::new(),
            sleepers: Sleepers::default(),
            real_time: None,
        })))
    }

    /// A Market whose clock starts now and follows real time. Use it when the code under test reads
    /// the system's clock. A client's wait and [`advance`](Self::advance) still move the sandbox's
    /// clock forward.
    pub fn in_real_time() -> Self {
        let sandbox = Self::starting_at(system_time());
        sandbox.follow_real_time();
        sandbox
    }

    pub(crate) fn follow_real_time(&self) {
        self.lock().real_time = Some(Instant::now());
    }

    /// The time on the Market's clock.
    pub fn now(&self) -> Timestamp {
        self.with(|state| state.now)
    }

    /// Moves the clock forward, and runs what is scheduled for that period. For example, an unpaid
    /// order is cancelled.
    pub fn advance(&self, time: Duration) {
        self.with(|state| state.advance_to(state.after(time)));
    }

    /// The whole state as text, for this crate's own tests. Its form is not stable.
    #[doc(hidden)]
    pub fn dump_state(&self) -> String {
        self.with(|state| format!("{state:?}"))
    }

    pub(crate) fn with<R>(&self, action: impl FnOnce(&mut State) -> R) -> R {
        action(&mut self.lock().market.state)
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Shared> {
        // Ignore a poisoned lock, so that a second panic does not hide a test's original panic.
        let mut shared = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(last) = shared.real_time {
            let passed = last.elapsed();
            shared.real_time = Some(last + passed);
            let state = &mut shared.market.state;
            state.advance_to(state.after(passed));
        }
        shared
    }
}

pub(crate) fn system_time() -> Timestamp {
    let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    state::add(Timestamp::UNIX_EPOCH, since_epoch)
}

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Sandbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sandbox").finish_non_exhaustive()
    }
}
