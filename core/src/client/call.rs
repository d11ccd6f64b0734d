//! The attempts of one call. Nothing here depends on the operation's type, so it is compiled
//! once for each transport.

use alloc::string::{String, ToString};
use core::time::Duration;

use futures_lite::future;

use super::trace::Span;
use super::{AsyncClient, Attempt, Progress};
use crate::policy::Retry;
use crate::{AsyncTransport, Error, ErrorKind, Quota, Reply, Request, Response, TransportError};

pub(super) struct Call<'a, T> {
    client: &'a AsyncClient<T>,
    pub(super) request: Request,
    pub(super) retry: Retry,
    deadline: Option<Duration>,
    pub(super) span: Span,
}

impl<'a, T: AsyncTransport> Call<'a, T> {
    pub(super) fn new(client: &'a AsyncClient<T>, request: Request) -> Self {
        Self {
            client,
            retry: Retry::new(client.retry, &request),
            deadline: None,
            span: Span::new(request.operation.id),
            request,
        }
    }

    /// Ends the call after `limit`, if there is one.
    pub(super) fn within(mut self, limit: Option<Duration>) -> Self {
        if let Some(limit) = limit {
            let deadline = self.client.clock.now().saturating_add(limit);
            self.deadline = Some(deadline);
            self.retry = self.retry.with_deadline(deadline);
        }
        self
    }

    /// Goes on until the server answers, with any status, or the call is given up.
    pub(super) async fn response(&mut self) -> Result<Response, Error> {
        let AsyncClient { gate, clock, .. } = self.client;
        if !self.client.has_clock {
            let problem = "WebAssembly has no clock: turn on the feature `js`, or use `with_clock`";
            return Err(self.given_up(Error::new(ErrorKind::InvalidInput, problem)));
        }
        loop {
            let slot = self.in_time(gate.enter(&self.request)).await;
            let now = clock.now();
            if slot.is_none() || !self.retry.is_in_time(now) {
                let problem = "the deadline passed before it could be sent";
                return Err(self.given_up(Error::new(ErrorKind::Timeout, problem)));
            }
            // Asked once the slot is ours, to heed the replies that came while we queued.
            if let Some((wait, quota)) = gate.hold(&self.request, now) {
                drop(slot);
                self.wait_for_quota(wait, quota, now).await?;
                continue;
            }
            let result = self.exchange(now).await;
            if let Ok(response) = &result {
                gate.observe(&self.request, Quota::from_response(response), clock.now());
            }
            // First, since the observer may make calls of its own.
            drop(slot);
            self.show(result.as_ref(), now);
            match result {
                Ok(response) => return Ok(response),
                Err(error) => self.failed(error).await?,
            }
        }
    }

    async fn exchange(&self, now: Duration) -> Result<Response, Error> {
        let mut request = self.request.clone();
        request.time_limit = self.deadline.map(|deadline| deadline.saturating_sub(now));
        let exchange = self.span.around(self.client.transport.send(request));
        let late = || Err(TransportError::maybe_sent("the deadline passed").timed_out());
        let result = self.in_time(exchange).await.unwrap_or_else(late);
        result.map_err(|failure| Error::from(failure).redacted_with_source(self.secret()))
    }

    /// `None` if the deadline comes first. No timer is set for work that is done at once.
    async fn in_time<F: Future>(&self, work: F) -> Option<F::Output> {
        let Some(deadline) = self.deadline else {
            return Some(work.await);
        };
        let clock = &self.client.clock;
        let timer = async {
            clock.sleep(deadline.saturating_sub(clock.now())).await;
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
        if !self.retry.is_in_time(now.saturating_add(wait)) {
            return Err(self.given_up(Error::held_back(spent)));
        }
        self.retry
            .before_wait(wait, spent)
            .map_err(|error| self.ended(error))?;
        self.client
            .wait(wait, Progress::WaitingForQuota { wait })
            .await;
        Ok(())
    }

    /// Tells the observer of the attempt that began at `start`.
    pub(super) fn show(&self, result: Result<&Response, &Error>, start: Duration) {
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

    /// Waits for the next attempt, or gives the final error.
    pub(super) async fn failed(&mut self, error: Error) -> Result<(), Error> {
        let (attempt, kind, status) = (self.retry.attempt(), error.kind(), error.status());
        let reason: String = match self.client.on_progress {
            Some(_) => error.to_string(),
            None => String::new(),
        };
        let wait = self
            .retry
            .after_failure(error, self.client.clock.now(), fastrand::u32(..))
            .map_err(|error| self.ended(error))?;
        self.span.retrying(attempt, kind, status, wait);
        let reason = &reason;
        self.client
            .wait(wait, Progress::Retrying { reason, wait })
            .await;
        Ok(())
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
