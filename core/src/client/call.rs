//! Makes the attempts of one call. If the call belongs to a *job* (a batch or an export), each
//! attempt first waits for a *turn* among the job's calls (see `throttle`). The attempt then waits
//! for a *slot* within the API's parallel limit (see `gate`). Finally the quota is checked, and the
//! request goes to the transport.
//!
//! Nothing here depends on the operation's type, so this code is compiled only once for each
//! transport.

use alloc::string::{String, ToString};
use core::time::Duration;

use futures_lite::future;

use super::clock::sleep_until_deadline;
use super::gate::Slot;
use super::throttle::{Throttle, Turn};
use super::trace::Span;
use super::{AsyncClient, Attempt, Progress};
use crate::policy::Retry;
use crate::{
    AsyncTransport, Error, ErrorKind, Quota, RateLimit, Reply, Request, Response, TransportError,
};

pub(super) struct Call<'a, T> {
    client: &'a AsyncClient<T>,
    pub(super) request: Request,
    /// Counts the attempts, and holds the deadline.
    pub(super) retry: Retry,
    pub(super) span: Span,
    job: Option<JobState<'a>>,
}

/// The state of a call that belongs to a batch or an export.
struct JobState<'a> {
    throttle: &'a Throttle,
    /// The attempt's turn. It is kept until we know whether the server refused the attempt because
    /// of too many parallel calls.
    turn: Option<Turn<'a>>,
    /// How many of the job's calls the server had admitted (see `throttle`) when this call began.
    /// It is updated each time the server refuses this call because of too many parallel calls.
    admitted: usize,
}

impl<'a, T: AsyncTransport> Call<'a, T> {
    pub(super) fn new(client: &'a AsyncClient<T>, request: Request) -> Self {
        Self {
            client,
            retry: Retry::new(client.retry, &request),
            span: Span::new(request.operation.id),
            request,
            job: None,
        }
    }

    /// Gives the call a deadline of `limit` from now. `None` sets no deadline.
    pub(super) fn within(mut self, limit: Option<Duration>) -> Self {
        if let Some(limit) = limit {
            self.retry = self.retry.with_time_limit(limit, self.client.clock.now());
        }
        self
    }

    /// Makes the call take turns with the other calls of a job.
    pub(super) fn in_job(mut self, throttle: Option<&'a Throttle>) -> Self {
        self.job = throttle.map(|throttle| JobState {
            throttle,
            turn: None,
            admitted: throttle.admitted(),
        });
        self
    }

    /// Makes attempts until the server answers with any status, or until the retry policy gives up.
    pub(super) async fn response(&mut self) -> Result<Response, Error> {
        let AsyncClient { gate, clock, .. } = self.client;
        self.require_clock()?;
        loop {
            let turn_and_slot = self.before_deadline(self.turn_and_slot()).await;
            let now = clock.now();
            let Some((turn, slot)) = turn_and_slot.filter(|_| self.retry.is_in_time(now)) else {
                let problem = "the deadline passed before it could be sent";
                return Err(self.give_up(Error::new(ErrorKind::Timeout, problem)));
            };
            // The quota is checked after the wait in the queue, because other calls may have spent
            // it during that wait.
            if let Some((wait, quota)) = gate.quota_wait(&self.request, now) {
                drop((slot, turn));
                self.wait_for_quota(wait, quota, now).await?;
                continue;
            }
            let result = self.exchange(&slot, now).await;
            if let Ok(response) = &result {
                gate.observe(&self.request, Quota::from_response(response), clock.now());
            }
            // The slot is freed before the observer runs, since the observer may make calls.
            drop(slot);
            if let (Some(job), Some(turn), Ok(response)) = (&mut self.job, turn, &result) {
                match response.status() {
                    420 | 500.. => job.turn = Some(turn),
                    _ => turn.admitted(),
                }
            }
            self.notify_observer(result.as_ref(), now);
            match result {
                Ok(response) => return Ok(response),
                Err(error) => self.failed(error).await?,
            }
        }
    }

    /// Fails if this platform has no system clock and the user has not set a clock. Without this
    /// check, the first wait would panic.
    pub(super) fn require_clock(&self) -> Result<(), Error> {
        if self.client.has_clock {
            return Ok(());
        }
        let problem = "WebAssembly has no clock: turn on the feature `js`, or use `with_clock`";
        Err(self.give_up(Error::new(ErrorKind::InvalidInput, problem)))
    }

    /// Waits for a turn among the calls of the job, and then for a slot of the client.
    async fn turn_and_slot(&self) -> (Option<Turn<'a>>, Slot<'a>) {
        let AsyncClient { gate, clock, .. } = self.client;
        let turn = match &self.job {
            Some(job) => Some(job.throttle.turn().await),
            None => None,
        };
        (turn, gate.enter(&self.request, &**clock).await)
    }

    async fn exchange(&self, slot: &Slot<'_>, now: Duration) -> Result<Response, Error> {
        let mut request = self.request.clone();
        request.time_limit = self.retry.deadline().map(|end| end.saturating_sub(now));
        let exchange = self.span.around(self.client.transport.send(request));
        let exchange = slot.run(exchange, self.client.sends_on_threads);
        let late = || Err(TransportError::maybe_sent("the deadline passed").timed_out());
        let result = self.before_deadline(exchange).await.unwrap_or_else(late);
        result.map_err(|failure| Error::from(failure).redacted_with_source(self.secret()))
    }

    /// Runs `work`, and returns `None` if the deadline comes first. The timer starts only if `work`
    /// is not ready at once.
    async fn before_deadline<F: Future>(&self, work: F) -> Option<F::Output> {
        let Some(deadline) = self.retry.deadline() else {
            return Some(work.await);
        };
        let timer = async {
            sleep_until_deadline(&*self.client.clock, deadline).await;
            None
        };
        future::or(async { Some(work.await) }, timer).await
    }

    async fn wait_for_quota(
        &mut self,
        wait: Duration,
        spent: Quota,
        now: Duration,
    ) -> Result<(), Error> {
        self.retry
            .before_quota_wait(wait, spent, now)
            .map_err(|error| self.ended(error))?;
        self.client
            .wait(wait, Progress::WaitingForQuota { wait })
            .await;
        Ok(())
    }

    /// Reports the attempt that began at `start` to the client's observer.
    pub(super) fn notify_observer(&self, result: Result<&Response, &Error>, start: Duration) {
        if let Some(observer) = &self.client.observer {
            observer(&Attempt {
                request: &self.request,
                result,
                number: self.retry.attempt(),
                duration: self.client.clock.now().saturating_sub(start),
                secret: self.secret(),
            });
        }
    }

    /// Handles a failed attempt. It either waits until the next attempt is due, or returns the
    /// final error.
    pub(super) async fn failed(&mut self, error: Error) -> Result<(), Error> {
        let (attempt, kind, status) = (self.retry.attempt(), error.kind(), error.status());
        let reason: String = match self.client.on_progress {
            Some(_) => error.to_string(),
            None => String::new(),
        };
        let reason = &reason;
        let job_is_progressing = self.end_turn_after_failure(&error);
        if job_is_progressing && self.retry.record_uncounted_failure() {
            // The call needs no backoff, because it now waits for its turn in the job.
            let wait = Duration::ZERO;
            self.span.retrying(attempt, kind, status, wait);
            self.client.notify(Progress::Retrying { reason, wait });
            return Ok(());
        }
        let wait = self
            .retry
            .after_failure(error, self.client.clock.now(), fastrand::u32(..))
            .map_err(|error| self.ended(error))?;
        self.span.retrying(attempt, kind, status, wait);
        self.client
            .wait(wait, Progress::Retrying { reason, wait })
            .await;
        Ok(())
    }

    /// Ends the attempt's turn. If the server refused the attempt because of too many parallel
    /// calls, this method also tells the throttle.
    ///
    /// Returns `true` for such a refusal if other calls of the job are in flight or have just been
    /// admitted. The job is then still making progress, so the attempt does not count against the
    /// retry policy's limit on attempts.
    fn end_turn_after_failure(&mut self, error: &Error) -> bool {
        let Some(job) = &mut self.job else {
            return false;
        };
        let is_parallel = error.rate_limit() == Some(RateLimit::Parallel);
        let Some(turn) = job.turn.take().filter(|_| is_parallel) else {
            return false;
        };
        let others_in_flight = turn.refused();
        let admitted_before = core::mem::replace(&mut job.admitted, job.throttle.admitted());
        others_in_flight || job.admitted > admitted_before
    }

    pub(super) fn succeeded<R>(&self, reply: Reply<R>) -> Reply<R> {
        self.span
            .finished(self.retry.attempt(), Some(reply.status()), reply.trace_id());
        reply
    }

    /// Records the call's final error in its tracing span.
    pub(super) fn ended(&self, error: Error) -> Error {
        self.span
            .finished(error.attempts(), error.status(), error.trace_id());
        error
    }

    /// Builds the final error for a call that ends between two attempts.
    fn give_up(&self, error: Error) -> Error {
        self.ended(self.retry.give_up(error))
    }

    fn secret(&self) -> &str {
        self.client.protocol.credentials.secret()
    }
}
