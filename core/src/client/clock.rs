use alloc::boxed::Box;
use core::pin::Pin;
use core::time::Duration;
use std::sync::OnceLock;

use futures_lite::future;
use host::{Instant, SystemTime, delay};

#[cfg(not(all(feature = "js", target_family = "wasm", target_os = "unknown")))]
mod host {
    pub(super) use std::time::{Instant, SystemTime};

    pub(super) fn delay(wait: core::time::Duration) -> impl Future<Output = ()> + Send {
        futures_timer::Delay::new(wait)
    }
}

#[cfg(all(feature = "js", target_family = "wasm", target_os = "unknown"))]
mod host {
    pub(super) use web_time::{Instant, SystemTime};

    /// JavaScript's timers count whole milliseconds. We add one millisecond so that the wait never
    /// ends early.
    pub(super) fn delay(wait: core::time::Duration) -> impl Future<Output = ()> + Send {
        let millisecond = core::time::Duration::from_millis(1);
        send_wrapper::SendWrapper::new(gloo_timers::future::sleep(wait + millisecond))
    }
}

/// On `wasm32-unknown-unknown`, the standard library panics when asked for the time. On that
/// target, the system clock is available only with the feature `js`.
pub(super) const HAS_SYSTEM_CLOCK: bool =
    !cfg!(all(target_family = "wasm", target_os = "unknown")) || cfg!(feature = "js");

/// Where a client gets the time, and how it waits. Replace it to run tests in simulated time, or
/// to wait on your runtime's timer. Needs the feature `std`.
pub trait Clock: Send + Sync {
    /// The time since the Unix epoch. It must never go back.
    fn now(&self) -> Duration;

    /// Returns a future that ends once `wait` has passed.
    ///
    /// The blocking client polls this future without an async runtime. If the client has a deadline
    /// or makes parallel calls, other work runs on the same thread as this future. So the future
    /// must not block the thread.
    fn sleep(&self, wait: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>>;

    /// Return `true` if [`sleep`](Self::sleep) ends at once and only advances the clock, as in a
    /// test. A client then measures a deadline in real time while it waits for a reply. Otherwise
    /// the deadline would pass as soon as the transport's future returns `Pending`.
    fn skips_waits(&self) -> bool {
        false
    }
}

/// Ends at `deadline`. A call runs this timer together with its work, and stops when either of them
/// ends.
pub(super) async fn sleep_until_deadline(clock: &dyn Clock, deadline: Duration) {
    if clock.skips_waits() {
        sleep_in_real_time(deadline.saturating_sub(clock.now())).await;
    }
    clock.sleep(deadline.saturating_sub(clock.now())).await;
}

/// Waits for `wait`, and makes sure that other tasks get time to run. If the clock skips waits,
/// other tasks would get no time, so this function then waits in real time.
pub(super) async fn sleep_beside_work(clock: &dyn Clock, wait: Duration) {
    if !clock.skips_waits() {
        let mut sleep = clock.sleep(wait);
        // A user's clock may skip waits without setting `skips_waits`.
        if future::poll_once(&mut sleep).await.is_none() {
            return sleep.await;
        }
    }
    sleep_in_real_time(wait).await;
}

async fn sleep_in_real_time(wait: Duration) {
    if !HAS_SYSTEM_CLOCK {
        return future::pending().await;
    }
    SystemClock::default().sleep(wait).await;
}

/// Reads the system time once, and after that measures the elapsed time with a monotonic clock. So
/// a change of the system time can't make a wait longer.
#[derive(Default)]
pub(super) struct SystemClock {
    start: OnceLock<(Duration, Instant)>,
}

impl Clock for SystemClock {
    fn now(&self) -> Duration {
        if !HAS_SYSTEM_CLOCK {
            return Duration::ZERO;
        }
        let (calendar, instant) = self.start.get_or_init(|| {
            (
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
                Instant::now(),
            )
        });
        *calendar + instant.elapsed()
    }

    fn sleep(&self, wait: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        // The wait is capped, because the server can ask for any length and a timer can overflow.
        // JavaScript's timer overflows at 24 days.
        const LONGEST: Duration = Duration::from_secs(20 * 24 * 60 * 60);
        Box::pin(delay(wait.min(LONGEST)))
    }
}
