use alloc::format;
use core::time::Duration;

use crate::{Delivery, Error, ErrorKind, OperationInfo, Quota, RateLimit, Request};

/// The first and the longest wait of a patient call (see [`Retry::patient_until`]), when the server
/// does not say how long to wait.
const PATIENT_PAUSES: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(30));

/// How a client retries. By default it makes up to 4 attempts. The wait between attempts (the
/// backoff) starts at 0.5 s and doubles up to 30 s. The client waits up to 60 s for a spent quota
/// to reset.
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
    /// The maximum number of attempts for one call, including the first.
    pub attempts: u32,
    /// The backoff after the first failure. Each backoff is shortened by a random amount of up to
    /// half.
    pub first_backoff: Duration,
    /// The longest backoff.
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

    /// Sets the maximum number of attempts.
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

/// Decides whether a failed call is retried, and how long to wait first. Create one for each call.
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
    /// An attempt that failed may still have been applied.
    may_be_applied: bool,
    /// How long the next attempt has waited for a quota so far.
    quota_waits: Duration,
    deadline: Option<Duration>,
    /// The time from the call's start to its deadline. After each wait that `patient_until` allows,
    /// the call gets this much time again.
    time_limit: Option<Duration>,
    patient_until: Option<Duration>,
    /// How many of the `failures` do not count against the policy's attempts.
    uncounted: u32,
}

impl Retry {
    /// Creates the state for a request that has not been sent yet.
    pub fn new(policy: RetryPolicy, request: &Request) -> Self {
        Self {
            policy,
            operation: request.operation,
            repeatable: request.repeatable,
            failures: 0,
            may_be_applied: false,
            quota_waits: Duration::ZERO,
            deadline: None,
            time_limit: None,
            patient_until: None,
            uncounted: 0,
        }
    }

    /// Makes the call fail if the wait for its next attempt would not end before `deadline`. The
    /// deadline is a point in time, on the same clock as `now`.
    #[must_use]
    pub fn with_deadline(mut self, deadline: Duration) -> Self {
        self.deadline = Some(deadline);
        self
    }

    /// Makes the call patient: it may wait until `time` for a spent quota to reset, or for other
    /// reports to finish. The policy's limits on attempts and on waiting don't apply to those
    /// waits. The clients use this for the calls of a report.
    #[must_use]
    pub fn patient_until(mut self, time: Duration, now: Duration) -> Self {
        self.patient_until = Some(time);
        self.policy.longest_wait = time.saturating_sub(now);
        self
    }

    /// Takes the error of an attempt. Returns how long to wait before the next attempt, or the
    /// final error. `random` is any random number, and sets the jitter.
    pub fn after_failure(
        &mut self,
        error: Error,
        now: Duration,
        random: u32,
    ) -> Result<Duration, Error> {
        self.failures = self.failures.saturating_add(1);
        self.quota_waits = Duration::ZERO;
        let resets_in = match error.rate_limit() {
            Some(RateLimit::Quota) => error.quota().resets_in(now),
            _ => None,
        };
        let wait = match (self.patient_until, error.rate_limit()) {
            (Some(time), Some(RateLimit::Quota | RateLimit::ActiveReports)) => {
                let wait = self.patient_wait(resets_in, time.saturating_sub(now));
                wait.inspect(|wait| self.restart_deadline(now.saturating_add(*wait)))
            }
            _ => self.usual_wait(&error, resets_in.unwrap_or_default(), random),
        };
        match wait {
            Some(wait) if !self.is_in_time(now.saturating_add(wait)) => {
                Err(self.give_up_for_deadline(error, wait))
            }
            Some(wait) => {
                self.may_be_applied |= error.may_be_applied();
                Ok(wait)
            }
            None => Err(self.give_up(error)),
        }
    }

    /// Call this when a [`QuotaTracker`](super::QuotaTracker) says that the attempt must wait. If
    /// the result is `Ok`, sleep for `wait` and ask the tracker again. If the result is an error,
    /// the call has failed.
    pub fn before_wait(&mut self, wait: Duration, spent: Quota) -> Result<(), Error> {
        // The limit applies to the sum of the waits. Otherwise we could wait for ever, if other
        // programs spent the quota first after each reset.
        self.quota_waits = self.quota_waits.saturating_add(wait);
        if self.quota_waits <= self.policy.longest_wait {
            return Ok(());
        }
        Err(self.give_up(Error::quota_known_spent(spent)))
    }

    /// The number of the next attempt, starting from 1.
    pub fn attempt(&self) -> u32 {
        self.failures.saturating_add(1)
    }

    pub(crate) fn is_in_time(&self, time: Duration) -> bool {
        self.deadline.is_none_or(|deadline| time < deadline)
    }

    fn restart_deadline(&mut self, time: Duration) {
        if let Some(limit) = self.time_limit {
            self.deadline = Some(time.saturating_add(limit));
        }
    }

    fn give_up_for_deadline(&self, error: Error, wait: Duration) -> Error {
        let note = format!("a wait of {wait:.1?} for the next attempt would pass the deadline");
        self.give_up(error.noted(&note))
    }

    fn usual_wait(&self, error: &Error, quota_wait: Duration, random: u32) -> Option<Duration> {
        let is_retried = self.failures - self.uncounted < self.policy.attempts
            && quota_wait <= self.policy.longest_wait
            && self.may_repeat(error);
        is_retried.then(|| quota_wait.max(self.backoff(random)))
    }

    fn patient_wait(&mut self, resets_in: Option<Duration>, left: Duration) -> Option<Duration> {
        let (first, longest) = PATIENT_PAUSES;
        let pause = first.saturating_mul(2_u32.saturating_pow(self.uncounted));
        self.uncounted += 1;
        // If the server names no reset time, the wait is capped at `left`, so the last attempt
        // happens exactly at `patient_until`.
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
            ErrorKind::MalformedReply => self.repeatable && error.may_be_transient(),
            _ => false,
        }
    }

    fn backoff(&self, random: u32) -> Duration {
        let factor = 2_u32.saturating_pow(self.failures - self.uncounted - 1);
        let full = self.policy.first_backoff.saturating_mul(factor);
        let full = full.min(self.policy.longest_backoff);
        full - full / 2048 * (random % 1025)
    }

    pub(crate) fn give_up(&self, error: Error) -> Error {
        error
            .after_attempts(self.failures, self.may_be_applied)
            .in_operation(self.operation)
    }
}

/// These methods are used only by the clients.
#[cfg(feature = "std")]
impl Retry {
    /// Sets the deadline to `limit` from `now`. With `patient_until`, the call gets a new deadline
    /// after each wait for a rate limit.
    pub(crate) fn with_time_limit(mut self, limit: Duration, now: Duration) -> Self {
        self.time_limit = Some(limit);
        self.restart_deadline(now);
        self
    }

    pub(crate) fn deadline(&self) -> Option<Duration> {
        self.deadline
    }

    /// Like [`before_wait`](Self::before_wait), but also fails if the wait would pass the deadline.
    pub(crate) fn before_quota_wait(
        &mut self,
        wait: Duration,
        spent: Quota,
        now: Duration,
    ) -> Result<(), Error> {
        self.before_wait(wait, spent)?;
        let end = now.saturating_add(wait);
        if self.patient_until.is_some() {
            self.restart_deadline(end);
        }
        if self.is_in_time(end) {
            return Ok(());
        }
        Err(self.give_up_for_deadline(Error::quota_known_spent(spent), wait))
    }

    /// Records a refused attempt that does not count against the policy's limit on attempts.
    /// Returns `false`, and records nothing, if the policy allows no retries at all.
    pub(crate) fn record_uncounted_failure(&mut self) -> bool {
        if self.policy.attempts <= 1 {
            return false;
        }
        self.failures = self.failures.saturating_add(1);
        self.uncounted = self.uncounted.saturating_add(1);
        self.quota_waits = Duration::ZERO;
        true
    }
}
