//! Running a report to its end.

use alloc::string::ToString;
use core::time::Duration;
use std::io::Write;

use futures_lite::AsyncWrite;

use super::call::Call;
use super::sink::{AsyncFile, BlockingFile, Sink, Tally};
use super::{AsyncClient, Progress};
use crate::policy::{PollsReport, Report, ReportPoll, ReportStep, StartsReport};
use crate::reply::failure;
use crate::{AsyncTransport, Error, ErrorKind, Request, Response, SendTransport};

impl<T: AsyncTransport> AsyncClient<T> {
    /// Starts a report, and streams its file to `file`. It waits up to `patience` in all: for its
    /// quota, for other reports in progress, and for this one to be ready. The download itself
    /// has no deadline, though a stall ends it.
    ///
    /// Once the report is started, every error has its [id](Error::report_id) for
    /// [`resume_report`](Self::resume_report). After an error `file` may hold a part of it.
    /// Writes to `file` block the task, so give it a local file or a buffer, or take
    /// [`report_to_async`](Self::report_to_async).
    pub async fn report<O: StartsReport>(
        &self,
        operation: &O,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        self.start(operation, patience, BlockingFile(file)).await
    }

    /// Like [`report`](Self::report), for one that was started earlier.
    pub async fn resume_report<P: PollsReport>(
        &self,
        poll: P,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        self.resume(poll, patience, BlockingFile(file)).await
    }

    /// Like [`report`](Self::report), into an `AsyncWrite` of the `futures` crates, which is
    /// flushed but not closed. `tokio_util::compat` makes one of a tokio writer.
    pub async fn report_to_async<O: StartsReport>(
        &self,
        operation: &O,
        patience: Duration,
        file: impl AsyncWrite + Unpin,
    ) -> Result<Report, Error>
    where
        T: SendTransport,
    {
        self.start(operation, patience, AsyncFile(file)).await
    }

    /// Like [`report_to_async`](Self::report_to_async), for one that was started earlier.
    pub async fn resume_report_to_async<P: PollsReport>(
        &self,
        poll: P,
        patience: Duration,
        file: impl AsyncWrite + Unpin,
    ) -> Result<Report, Error>
    where
        T: SendTransport,
    {
        self.resume(poll, patience, AsyncFile(file)).await
    }

    async fn start<O: StartsReport>(
        &self,
        operation: &O,
        patience: Duration,
        file: impl Sink<T>,
    ) -> Result<Report, Error> {
        let deadline = self.clock.now().saturating_add(patience);
        let started = self.send_patiently(Some(deadline), operation).await?;
        let (poll, wait) = ReportPoll::start(operation, &started, self.clock.now(), deadline)?;
        self.wait_for_report(&poll, wait).await;
        self.follow(poll, deadline, file).await
    }

    async fn resume<P: PollsReport>(
        &self,
        poll: P,
        patience: Duration,
        file: impl Sink<T>,
    ) -> Result<Report, Error> {
        let deadline = self.clock.now().saturating_add(patience);
        self.follow(ReportPoll::resume(poll, deadline), deadline, file)
            .await
    }

    async fn follow<P: PollsReport>(
        &self,
        mut poll: ReportPoll<P>,
        deadline: Duration,
        file: impl Sink<T>,
    ) -> Result<Report, Error> {
        loop {
            let result = self.send_patiently(Some(deadline), poll.next_call()).await;
            match poll.accept(result, self.clock.now())? {
                ReportStep::Wait(wait) => self.wait_for_report(&poll, wait).await,
                ReportStep::Download(request) => {
                    let bytes = self.download(&mut poll, request, file).await;
                    return poll.finish(bytes);
                }
            }
        }
    }

    async fn wait_for_report<P: PollsReport>(&self, poll: &ReportPoll<P>, wait: Duration) {
        let report_id = poll.next_call().report_id();
        self.wait(wait, Progress::WaitingForReport { report_id, wait })
            .await;
    }

    /// The file is on another host, so the API's limits don't apply.
    async fn download<P: PollsReport>(
        &self,
        poll: &mut ReportPoll<P>,
        request: Request,
        mut file: impl Sink<T>,
    ) -> Result<u64, Error> {
        let mut call = Call::new(self, request);
        let mut tally = Tally::default();
        loop {
            let start = self.clock.now();
            let exchange = file.fill(&self.transport, call.request.clone(), &mut tally);
            let result =
                match (call.span.around(exchange).await, tally.failure.take()) {
                    (_, Some(cause)) => Err(Error::answered(ErrorKind::Write, cause.to_string())
                        .caused_by(cause.into())),
                    // Storage hosts quote the signed request in their failures: keep none of it.
                    (Ok(response), None) => Ok(response.with_body([])),
                    (Err(failure), None) => Err(without_link(failure.into(), &call.request)),
                };
            call.show(result.as_ref(), start);
            let error = match result {
                Ok(response) if response.is_success() => {
                    call.span
                        .finished(call.retry.attempt(), Some(response.status()), None);
                    return Ok(tally.bytes);
                }
                Ok(response) => match poll
                    .redirect(&call.request, &response)
                    .map_err(|e| call.ended(e))?
                {
                    Some(next) => {
                        call.request = next;
                        continue;
                    }
                    None => refusal(&call.request, response.status()),
                },
                Err(error) => error,
            };
            if tally.bytes > 0 {
                // What was written can't be taken back, so another attempt would garble it.
                let error = error.after_attempts(call.retry.attempt(), false);
                return Err(call.ended(error.in_operation(call.request.operation)));
            }
            call.failed(error).await?;
        }
    }
}

fn refusal(request: &Request, status: u16) -> Error {
    failure::to_error(request.operation, Response::new(status, []), None, "")
        .prefaced("the download host refused the link")
}

fn without_link(error: Error, request: &Request) -> Error {
    let signed = request.path_and_query();
    let parts = [signed].into_iter().chain(signed.split(['?', '&']));
    parts.fold(error, Error::redacted_with_source)
}
