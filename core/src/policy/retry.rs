use core::time::Duration;

use crate::{Delivery, Error, ErrorKind, OperationInfo, Quota, RateLimit, Request};

/// The first and the longest pause of a patient call, where the server names no time.
const PATIENT_PAUSES: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(30));

/// How hard a client tries. The default is 4 attempts, a backoff from 0.5 s that doubles up to
/// 30 s, and a wait of up to 60 s for a quota.
///
/// ```
/// use std::time::Duration;
/// use yandex_market_core::policy::RetryPolicy;
///
/// let patient = RetryPolicy::new().attempts(8).longest_wait(Duration::from_secs(600));
/// assert_eq!(RetryPolicy::none().attempts, 1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RetryPolicy {
    /// The most attempts of one call, the first included.
    pub attempts: u32,
    /// The backoff after the first failure. Jitter takes off up to half of each backoff.
    pub first_backoff: Duration,
    /// Where the doubling stops.
    pub longest_backoff: Duration,
    /// The longest wait for a quota to reset. A call that would wait longer fails at once.
    pub longest_wait: Duration,
}

impl RetryPolicy {
    /// The default policy.
    pub const fn new() -> Self {
        Self {
            attempts: 4,
            first_backoff: Duration::from_millis(500),
            longest_backoff: Duration::from_secs(30),
            longest_wait: Duration::from_secs(60),
        }
    }

    /// One attempt, and no wait for a quota.
    pub const fn none() -> Self {
        Self::new().attempts(1).longest_wait(Duration::ZERO)
    }

    /// Sets the most attempts.
    #[must_use]
    pub const fn attempts(mut self, attempts: u32) -> Self {
        self.attempts = attempts;
        self
    }

    /// Sets the first and the longest backoff.
    #[must_use]
    pub const fn backoff(mut self, first: Duration, longest: Duration) -> Self {
        self.first_backoff = first;
        self.longest_backoff = longest;
        self
    }

    /// Sets the longest wait for a quota.
    #[must_use]
    pub const fn longest_wait(mut self, wait: Duration) -> Self {
        self.longest_wait = wait;
        self
    }
}

impl Default for RetryPolicy {
    fn default() -> Self {
        Self::new()
    }
}

/// The attempts of one call.
///
/// ```
/// # use core::time::Duration;
/// # use yandex_market_core::*;
/// use yandex_market_core::policy::{Retry, RetryPolicy};
///
/// # let protocol = Protocol::new(ApiKey::new("ACMA:fake-key")?);
/// # let (send, sleep, now, random) = (|_| Response::new(503, ""), |_| (), || Duration::ZERO, || 7);
/// let request = protocol.encode(&GetAuthTokenInfo::new())?;
/// let mut retry = Retry::new(RetryPolicy::new(), &request);
/// let result = loop {
///     match protocol.decode::<GetAuthTokenInfo>(send(request.clone())) {
///         Ok(reply) => break Ok(reply),
///         Err(error) => match retry.after_failure(error, now(), random()) {
///             Ok(wait) => sleep(wait),
///             Err(error) => break Err(error),
///         },
///     }
/// };
/// assert_eq!(result.unwrap_err().attempts(), 4);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Retry {
    policy: RetryPolicy,
    operation: &'static OperationInfo,
    repeatable: bool,
    failures: u32,
    /// A failed attempt may have been applied.
    doubt: bool,
    /// The time that the coming attempt has been held back for a quota.
    held: Duration,
    deadline: Option<Duration>,
    patient_until: Option<Duration>,
    /// The failures that were waited out, and so do not count against the policy.
    waited_out: u32,
}

impl Retry {
    /// Starts counting for a request.
    pub fn new(policy: RetryPolicy, request: &Request) -> Self {
        Self {
            policy,
            operation: request.operation,
            repeatable: request.repeatable,
            failures: 0,
            doubt: false,
            held: Duration::ZERO,
            deadline: None,
            patient_until: None,
            waited_out: 0,
        }
    }

    /// Starts no wait that would last until `deadline`, a time like `now`.
    #[must_use]
    pub fn with_deadline(mut self, deadline: Duration) -> Self {
        self.deadline = Some(deadline);
        self
    }

    /// Waits out a spent quota and reports in progress until `time`, however many attempts that
    /// takes and whatever the policy's longest wait. The calls of a report are made so.
    #[must_use]
    pub fn patient_until(mut self, time: Duration, now: Duration) -> Self {
        self.patient_until = Some(time);
        self.policy.longest_wait = time.saturating_sub(now);
        self
    }

    /// After a failed attempt: how long to wait before the next, or the final error.
    /// Any `random` number will do for the jitter.
    pub fn after_failure(
        &mut self,
        error: Error,
        now: Duration,
        random: u32,
    ) -> Result<Duration, Error> {
        self.failures = self.failures.saturating_add(1);
        self.held = Duration::ZERO;
        let resets_in = match error.rate_limit() {
            Some(RateLimit::Quota) => error.quota().resets_in(now),
            _ => None,
        };
        let wait = match (self.patient_until, error.rate_limit()) {
            (Some(time), Some(RateLimit::Quota | RateLimit::ActiveReports)) => {
                self.patient_wait(resets_in, time.saturating_sub(now))
            }
            _ => self.usual_wait(&error, resets_in.unwrap_or_default(), random),
        };
        match wait.filter(|wait| self.is_in_time(now.saturating_add(*wait))) {
            Some(wait) => {
                self.doubt |= error.may_be_applied();
                Ok(wait)
            }
            None => Err(self.give_up(error)),
        }
    }

    /// Before an attempt that a [`QuotaTracker`](super::QuotaTracker) holds back for `wait`:
    /// `Ok` to wait that long and ask it again, or the final error.
    pub fn before_wait(&mut self, wait: Duration, spent: Quota) -> Result<(), Error> {
        // Summed, or other callers could take each new period's quota and keep us for ever.
        self.held = self.held.saturating_add(wait);
        if self.held <= self.policy.longest_wait {
            return Ok(());
        }
        Err(self.give_up(Error::held_back(spent)))
    }

    /// The number of the coming attempt, from 1.
    pub fn attempt(&self) -> u32 {
        self.failures.saturating_add(1)
    }

    pub(crate) fn is_in_time(&self, time: Duration) -> bool {
        self.deadline.is_none_or(|deadline| time < deadline)
    }

    fn usual_wait(&self, error: &Error, quota_wait: Duration, random: u32) -> Option<Duration> {
        let goes_on = self.failures - self.waited_out < self.policy.attempts
            && quota_wait <= self.policy.longest_wait
            && self.may_repeat(error);
        goes_on.then(|| quota_wait.max(self.backoff(random)))
    }

    fn patient_wait(&mut self, resets_in: Option<Duration>, left: Duration) -> Option<Duration> {
        let (first, longest) = PATIENT_PAUSES;
        let pause = first.saturating_mul(2_u32.saturating_pow(self.waited_out));
        self.waited_out += 1;
        // The last attempt falls on the end of the patience itself.
        let wait = resets_in
            .filter(|wait| !wait.is_zero())
            .unwrap_or(pause.min(longest).min(left));
        self.policy.longest_wait = left.saturating_sub(wait);
        (!wait.is_zero() && wait <= left).then_some(wait)
    }

    fn may_repeat(&self, error: &Error) -> bool {
        match error.kind() {
            ErrorKind::RateLimited | ErrorKind::Deprecated => true,
            ErrorKind::Connection | ErrorKind::Timeout => {
                self.repeatable || error.delivery() == Delivery::NotSent
            }
            ErrorKind::Server => self.repeatable,
            ErrorKind::MalformedReply => self.repeatable && error.is_cut_off(),
            _ => false,
        }
    }

    fn backoff(&self, random: u32) -> Duration {
        let factor = 2_u32.saturating_pow(self.failures - self.waited_out - 1);
        let full = self.policy.first_backoff.saturating_mul(factor);
        let full = full.min(self.policy.longest_backoff);
        full - full / 2048 * (random % 1025)
    }

    pub(crate) fn give_up(&self, error: Error) -> Error {
        error
            .after_attempts(self.failures, self.doubt)
            .in_operation(self.operation)
    }
}
