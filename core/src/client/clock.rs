use alloc::boxed::Box;
use core::pin::Pin;
use core::time::Duration;
use std::sync::OnceLock;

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

/// Bare WebAssembly has no time but its host's, and the standard library panics when asked.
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
}

/// The calendar is read once and a steady clock after that, so that no reset of the system's
/// time can stretch a wait.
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
        // The timer would overflow on a wait that the server made up. JavaScript's does at 24 days.
        const LONGEST: Duration = Duration::from_secs(20 * 24 * 60 * 60);
        Box::pin(delay(wait.min(LONGEST)))
    }
}
