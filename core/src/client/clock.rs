use alloc::boxed::Box;
use core::pin::Pin;
use core::time::Duration;
use std::sync::OnceLock;
use std::time::{Instant, SystemTime};

/// Where a client gets the time, and how it waits. Replace it to run tests in simulated time, or
/// to wait on your runtime's timer. Needs the feature `std`.
pub trait Clock: Send + Sync {
    /// The time since the Unix epoch. It must never go back.
    fn now(&self) -> Duration;

    /// Ends once `wait` has passed. The blocking client drives it with no runtime.
    fn sleep(&self, wait: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>>;
}

/// The calendar is read once and a steady clock after that, so that no reset of the system's
/// time can stretch a wait.
pub(super) struct SystemClock {
    start: OnceLock<(Duration, Instant)>,
    blocks_thread: bool,
}

impl SystemClock {
    pub(super) fn new(blocks_thread: bool) -> Self {
        Self {
            start: OnceLock::new(),
            blocks_thread,
        }
    }
}

impl Clock for SystemClock {
    fn now(&self) -> Duration {
        let (calendar, instant) = self.start.get_or_init(|| {
            (
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
                Instant::now(),
            )
        });
        *calendar + instant.elapsed()
    }

    fn sleep(&self, wait: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        // The timer would overflow on a wait that the server made up.
        const YEAR: Duration = Duration::from_secs(365 * 24 * 60 * 60);
        if self.blocks_thread {
            Box::pin(async move { std::thread::sleep(wait) })
        } else {
            Box::pin(futures_timer::Delay::new(wait.min(YEAR)))
        }
    }
}
