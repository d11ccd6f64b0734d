use core::time::Duration;

use super::http_date;
use crate::Response;

/// What a reply said of its operation's quota. A header that is absent or unreadable is `None`.
///
/// ```
/// use std::time::Duration;
/// use yandex_market_core::{Quota, Response};
///
/// let response = Response::new(420, "")
///     .with_header("Date", "Mon, 21 Dec 2026 10:00:00 GMT")
///     .with_header("X-RateLimit-Resource-Until", "Mon, 21 Dec 2026 10:00:45 GMT");
/// let wait = Quota::from_response(&response).resets_in(Duration::ZERO);
/// assert_eq!(wait, Some(Duration::from_secs(45)));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quota {
    /// How many calls or items the period allows.
    pub limit: Option<u64>,
    /// How many are left.
    pub remaining: Option<u64>,
    /// When the quota resets, in seconds since the Unix epoch on the server's clock.
    pub resets_at: Option<u64>,
    server_time: Option<u64>,
}

impl Quota {
    /// Reads the `X-RateLimit-Resource-*` and `Date` headers.
    pub fn from_response(response: &Response) -> Self {
        let number = |name: &str| response.header(name).and_then(http_date::number);
        let date = |name: &str| response.header(name).and_then(http_date::parse);
        Self {
            limit: number("x-ratelimit-resource-limit"),
            remaining: number("x-ratelimit-resource-remaining"),
            resets_at: date("x-ratelimit-resource-until"),
            server_time: date("date"),
        }
    }

    /// How long after the reply the quota resets. Clocks drift, so `received_at`, the time since
    /// the Unix epoch on your clock, counts only if the reply had no `Date`.
    pub fn resets_in(&self, received_at: Duration) -> Option<Duration> {
        let now = self.server_time.map_or(received_at, Duration::from_secs);
        Some(Duration::from_secs(self.resets_at?).saturating_sub(now))
    }
}
