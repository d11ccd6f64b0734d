//! The attempts of one call. Nothing here depends on the operation's type, so it is compiled
//! once for each transport.

use alloc::string::{String, ToString};

use super::trace::Span;
use super::{AsyncClient, Progress};
use crate::policy::{Retry, RetryPolicy};
use crate::{AsyncTransport, Error, Quota, Reply, Request, Response};

pub(super) struct Call<'a, T> {
    client: &'a AsyncClient<T>,
    pub(super) request: Request,
    retry: Retry,
    pub(super) span: Span,
}

impl<'a, T: AsyncTransport> Call<'a, T> {
    pub(super) fn new(client: &'a AsyncClient<T>, request: Request, policy: RetryPolicy) -> Self {
        Self {
            client,
            retry: Retry::new(policy, &request),
            span: Span::new(request.operation.id),
            request,
        }
    }

    /// Goes on until the server answers, with any status, or the call is given up.
    pub(super) async fn response(&mut self) -> Result<Response, Error> {
        let AsyncClient { gate, clock, .. } = self.client;
        loop {
            let slot = gate.enter(&self.request).await;
            // Asked once the slot is ours, to heed the replies that came while we queued.
            if let Some((wait, quota)) = gate.hold(&self.request, clock.now()) {
                drop(slot);
                self.retry
                    .before_wait(wait, quota)
                    .map_err(|error| self.ended(error))?;
                self.client
                    .wait(wait, Progress::WaitingForQuota { wait })
                    .await;
                continue;
            }
            let exchange = self.client.transport.send(self.request.clone());
            match self.span.around(exchange).await {
                Ok(response) => {
                    gate.observe(&self.request, Quota::from_response(&response), clock.now());
                    return Ok(response);
                }
                Err(failure) => {
                    drop(slot);
                    let secret = self.client.protocol.credentials.secret();
                    self.failed(Error::from(failure).redacted_with_source(secret))
                        .await?;
                }
            }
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
            .finished(self.attempt(), Some(reply.status()), reply.trace_id());
        reply
    }

    pub(super) fn attempt(&self) -> u32 {
        self.retry.attempt()
    }

    pub(super) fn ended(&self, error: Error) -> Error {
        self.span
            .finished(error.attempts(), error.status(), error.trace_id());
        error
    }
}
