use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use yandex_market_core::Clock;

use crate::lock;

/// A simulated clock. A wait ends at once, and moves the clock forward by the duration of the wait.
/// The clock starts at the Unix epoch, and clones share it. While a call waits for the transport to
/// reply, the call's deadline is measured in real time.
///
/// ```
/// use yandex_market_core::GetAuthTokenInfo;
/// use yandex_market_mock::{Mock, MockClock, MockReply};
///
/// let (mock, clock) = (Mock::new(), MockClock::new());
/// mock.handle::<GetAuthTokenInfo>(|_| MockReply::dropped());
/// assert!(mock.client().with_clock(clock.clone()).send(&GetAuthTokenInfo::new()).is_err());
/// assert_eq!(clock.waits().len(), 3);
/// ```
#[derive(Clone, Debug, Default)]
pub struct MockClock(Arc<Mutex<(Duration, Vec<Duration>)>>);

impl MockClock {
    /// A clock on which no time has passed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every wait so far, in order.
    pub fn waits(&self) -> Vec<Duration> {
        lock(&self.0).1.clone()
    }
}

impl Clock for MockClock {
    fn now(&self) -> Duration {
        lock(&self.0).0
    }

    fn sleep(&self, wait: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        let (now, waits) = &mut *lock(&self.0);
        *now = now.saturating_add(wait);
        waits.push(wait);
        Box::pin(std::future::ready(()))
    }

    fn skips_waits(&self) -> bool {
        true
    }
}
