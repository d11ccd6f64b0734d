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

    /// Rounded up to JavaScript's milliseconds, so that it does not end before its time.
    pub(super) fn delay(wait: core::time::Duration) -> impl Future<Output = ()> + Send {
        let millisecond = core::time::Duration::from_millis(1);
        send_wrapper::SendWrapper::new(gloo_timers::future::sleep(wait + millisecond))
    }
}

/// Bare WebAssembly can get the time only from its host. The standard library panics there.
pub(super) const HAS_SYSTEM_CLOCK: bool =
    !cfg!(all(target_family = "wasm", target_os = "unknown")) || cfg!(feature = "js");

/// Where a client gets the time, and how it waits. Replace it to run tests in simulated time, or
/// to wait on your runtime's timer. Needs the feature `std`.
pub trait Clock: Send + Sync {
    /// The time since the Unix epoch. It must never go back.
    fn now(&self) -> Duration;

    /// Ends once `wait` has passed. The blocking client drives it with no runtime. With a deadline
    /// or parallel calls it runs beside other work, and must then not block the thread.
    fn sleep(&self, wait: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>>;

    /// Whether [`sleep`](Self::sleep) ends at once and only moves the clock on, as in a test.
    /// A client then measures a deadline in real time while it waits for a reply. Otherwise the
    /// deadline would pass as soon as the transport yields.
    fn skips_waits(&self) -> bool {
        false
    }
}

/// The timer that runs beside a call's work, and ends at the call's deadline.
pub(super) async fn sleep_until_deadline(clock: &dyn Clock, deadline: Duration) {
    if clock.skips_waits() {
        sleep_in_real_time(deadline.saturating_sub(clock.now())).await;
    }
    clock.sleep(deadline.saturating_sub(clock.now())).await;
}

/// A wait during which other work is sure to have had time to run.
pub(super) async fn sleep_beside_work(clock: &dyn Clock, wait: Duration) {
    if !clock.skips_waits() {
        let mut sleep = clock.sleep(wait);
        // A user's clock may skip waits without saying so.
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

/// Reads the calendar once, and a steady clock after that. So a change of the system's time can't
/// make a wait longer.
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
        // A server can name any wait, and a timer overflows on a long one: JavaScript's at 24 days.
        const LONGEST: Duration = Duration::from_secs(20 * 24 * 60 * 60);
        Box::pin(delay(wait.min(LONGEST)))
    }
}
