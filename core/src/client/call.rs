//! The attempts of one call. Nothing here depends on the operation's type, so it is compiled
//! once for each transport.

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
    job: Option<JobShare<'a>>,
}

/// What a call that is part of a job knows of that job.
struct JobShare<'a> {
    throttle: &'a Throttle,
    /// Held from the start of an attempt until we know whether it got a parallel 420.
    turn: Option<Turn<'a>>,
    /// The job's count of admitted calls when this call began, or last got a parallel 420.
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

    /// Ends the call after `limit`, if there is one.
    pub(super) fn within(mut self, limit: Option<Duration>) -> Self {
        if let Some(limit) = limit {
            self.retry = self.retry.with_time_limit(limit, self.client.clock.now());
        }
        self
    }

    /// Makes the call take turns with the other calls of a job.
    pub(super) fn in_job(mut self, throttle: Option<&'a Throttle>) -> Self {
        self.job = throttle.map(|throttle| JobShare {
            throttle,
            turn: None,
            admitted: throttle.admitted(),
        });
        self
    }

    /// Makes attempts until the server answers, with any status, or the call is given up.
    pub(super) async fn response(&mut self) -> Result<Response, Error> {
        let AsyncClient { gate, clock, .. } = self.client;
        if !self.client.has_clock {
            let problem = "WebAssembly has no clock: turn on the feature `js`, or use `with_clock`";
            return Err(self.given_up(Error::new(ErrorKind::InvalidInput, problem)));
        }
        loop {
            let admission = self.before_deadline(self.admission()).await;
            let now = clock.now();
            let Some((turn, slot)) = admission.filter(|_| self.retry.is_in_time(now)) else {
                let problem = "the deadline passed before it could be sent";
                return Err(self.given_up(Error::new(ErrorKind::Timeout, problem)));
            };
            // The quota is checked after the queue, since a reply may have spent it meanwhile.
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

    /// Waits for a turn among the calls of the job, and then for a slot of the client.
    async fn admission(&self) -> (Option<Turn<'a>>, Slot<'a>) {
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

    /// Returns `None` if the deadline comes first. Work that is done at once needs no timer.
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

    /// Tells the observer of the attempt that began at `start`.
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

    /// Waits for the next attempt, or returns the final error.
    pub(super) async fn failed(&mut self, error: Error) -> Result<(), Error> {
        let (attempt, kind, status) = (self.retry.attempt(), error.kind(), error.status());
        let reason: String = match self.client.on_progress {
            Some(_) => error.to_string(),
            None => String::new(),
        };
        let reason = &reason;
        if self.is_crowded_out(&error) && self.retry.excuse_failure() {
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

    /// Ends the attempt's turn, and narrows the job after a parallel 420. Returns whether that 420
    /// came while other calls of the job were getting through, so that the attempt need not count.
    fn is_crowded_out(&mut self, error: &Error) -> bool {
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

    pub(super) fn ended(&self, error: Error) -> Error {
        self.span
            .finished(error.attempts(), error.status(), error.trace_id());
        error
    }

    /// The final error of a call that ends between two attempts.
    fn given_up(&self, error: Error) -> Error {
        self.ended(self.retry.give_up(error))
    }

    fn secret(&self) -> &str {
        self.client.protocol.credentials.secret()
    }
}
