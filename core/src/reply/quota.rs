use core::time::Duration;

use super::http_date;
use crate::Response;
use crate::auth::secret::find;

/// An operation's quota, as one reply reports it. A field is `None` if its header is absent or
/// invalid.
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
    /// How many calls or items are left in this period.
    pub remaining: Option<u64>,
    /// When the quota resets, in seconds since the Unix epoch on the server's clock.
    pub resets_at: Option<u64>,
    server_time: Option<u64>,
    /// The length of the quota's period in seconds, from the message of an HTTP 420 reply.
    period: Option<u32>,
}

impl Quota {
    /// Reads the `X-RateLimit-Resource-*` and `Date` headers. For HTTP 420, it also reads the
    /// quota's period from the error message.
    pub fn from_response(response: &Response) -> Self {
        let number = |name: &str| response.header(name).and_then(http_date::number);
        let date = |name: &str| response.header(name).and_then(http_date::parse);
        Self {
            limit: number("x-ratelimit-resource-limit"),
            remaining: number("x-ratelimit-resource-remaining"),
            resets_at: date("x-ratelimit-resource-until"),
            server_time: date("date"),
            period: match response.status() {
                420 => named_period(response.body()),
                _ => None,
            },
        }
    }

    /// Returns the time from the reply until the quota resets.
    ///
    /// `received_at` is when the reply arrived, as the time since the Unix epoch on your clock.
    /// Your clock may differ from the server's, so `received_at` is used only if the reply has no
    /// `Date` header.
    ///
    /// If an HTTP 420 reply has no header with the reset time, the result is the whole period that
    /// its message names.
    pub fn resets_in(&self, received_at: Duration) -> Option<Duration> {
        let Some(resets_at) = self.resets_at else {
            return self.period.map(|period| Duration::from_secs(period.into()));
        };
        let now = self.server_time.map_or(received_at, Duration::from_secs);
        Some(Duration::from_secs(resets_at).saturating_sub(now))
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.remaining
            .map_or(self.period.is_some(), |left| left == 0)
    }
}

/// Returns the period, in seconds, from a message such as
/// `Hit rate limit of 1 points per 2 minutes` or `... per hour`.
fn named_period(body: &[u8]) -> Option<u32> {
    const LEAD: &[u8] = b" per ";
    let mut count: Option<u32> = None;
    let mut rest = body.get(find(body, LEAD)? + LEAD.len()..)?;
    // Three letters of the unit are compared. With only one letter, `per store` would be read as
    // `per second`, and `per domain` as `per day`.
    let unit: u32 = loop {
        rest = match rest {
            [b' ' | b'\'', rest @ ..] => rest,
            [digit @ b'0'..=b'9', rest @ ..] => {
                let tens = count.unwrap_or(0).saturating_mul(10);
                count = Some(tens.saturating_add((digit - b'0').into()));
                rest
            }
            _ => match rest.first_chunk::<3>()?.map(|byte| byte | 0x20) {
                [b's', b'e', b'c'] => break 1,
                [b'm', b'i', b'n'] => break 60,
                [b'h', b'o', b'u'] => break 60 * 60,
                [b'd', b'a', b'y'] => break 24 * 60 * 60,
                _ => return None,
            },
        };
    };
    Some(count.unwrap_or(1).saturating_mul(unit))
}
