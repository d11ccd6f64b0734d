//! Running a report to its end.

use alloc::string::ToString;
use core::time::Duration;
use std::io::{self, Write};

use super::call::Call;
use super::{AsyncClient, Progress};
use crate::policy::{PollsReport, Report, ReportPoll, ReportStep, StartsReport};
use crate::reply::failure;
use crate::{AsyncTransport, Error, ErrorKind, Operation, Reply, Request, Response};

impl<T: AsyncTransport> AsyncClient<T> {
    /// Starts a report, waits up to `patience` for it to be ready, and streams its file to
    /// `file`. The download itself has no deadline, though a stall ends it.
    ///
    /// Once the report is started, every error has its [id](Error::report_id) for
    /// [`resume_report`](Self::resume_report). After an error `file` may hold a part of it.
    /// Writes to `file` block the task, so give it a local file or a buffer.
    pub async fn report<O: StartsReport>(
        &self,
        operation: &O,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        let deadline = self.clock.now().saturating_add(patience);
        let started = self.send_by(deadline, operation).await?;
        let (poll, wait) = ReportPoll::start(operation, &started, self.clock.now(), deadline)?;
        self.wait_for_report(&poll, wait).await;
        self.follow(poll, deadline, file).await
    }

    /// Like [`report`](Self::report), for one that was started earlier.
    pub async fn resume_report<P: PollsReport>(
        &self,
        poll: P,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        let deadline = self.clock.now().saturating_add(patience);
        self.follow(ReportPoll::resume(poll, deadline), deadline, file)
            .await
    }

    async fn follow<P: PollsReport>(
        &self,
        mut poll: ReportPoll<P>,
        deadline: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        loop {
            let result = self.send_by(deadline, poll.next_call()).await;
            match poll.accept(result, self.clock.now())? {
                ReportStep::Wait(wait) => self.wait_for_report(&poll, wait).await,
                ReportStep::Download(request) => {
                    return poll.finish(self.download(request, file).await);
                }
            }
        }
    }

    /// Sends a call that waits for no quota past the deadline.
    async fn send_by<O: Operation>(
        &self,
        deadline: Duration,
        operation: &O,
    ) -> Result<Reply<O::Output>, Error> {
        let left = deadline.saturating_sub(self.clock.now());
        let policy = self.retry.longest_wait(self.retry.longest_wait.min(left));
        self.send_under(policy, operation).await
    }

    async fn wait_for_report<P: PollsReport>(&self, poll: &ReportPoll<P>, wait: Duration) {
        let report_id = poll.next_call().report_id();
        self.wait(wait, Progress::WaitingForReport { report_id, wait })
            .await;
    }

    /// The file is on another host, so the API's limits don't apply.
    async fn download(&self, request: Request, file: impl Write) -> Result<u64, Error> {
        let mut call = Call::new(self, request, self.retry);
        let mut file = Counted {
            file,
            bytes: 0,
            failure: None,
        };
        loop {
            let exchange = self.transport.download(call.request.clone(), &mut file);
            let mut result = call.span.around(exchange).await;
            if result.as_ref().is_ok_and(|response| response.is_success()) {
                result = file.flush().map_err(Into::into).and(result);
            }
            let mut error = match (result, file.failure.take()) {
                (_, Some(cause)) => write_error(cause),
                (Ok(response), None) if response.is_success() => {
                    call.span
                        .finished(call.attempt(), Some(response.status()), None);
                    return Ok(file.bytes);
                }
                // Storage hosts quote the signed request in their failures: keep none of it.
                (Ok(response), None) => {
                    let mut error =
                        failure::to_error(Response::new(response.status(), []), None, "");
                    error.0.message = "the download host refused the link".into();
                    error
                }
                (Err(failure), None) => without_link(failure.into(), &call.request),
            };
            if file.bytes > 0 {
                // What was written can't be taken back, so another attempt would garble it.
                error.0.attempts = call.attempt();
                return Err(call.ended(error.in_operation(call.request.operation)));
            }
            call.failed(error).await?;
        }
    }
}

fn write_error(cause: io::Error) -> Error {
    let mut error = Error::answered(ErrorKind::Write, cause.to_string());
    error.0.source = Some(cause.into());
    error
}

fn without_link(error: Error, request: &Request) -> Error {
    let signed = request.path_and_query();
    let parts = [signed].into_iter().chain(signed.split(['?', '&']));
    parts.fold(error, Error::redacted_with_source)
}

/// Counts what reaches the file, and keeps the file's own failure apart from the network's.
struct Counted<W> {
    file: W,
    bytes: u64,
    failure: Option<io::Error>,
}

impl<W> Counted<W> {
    fn keep(&mut self, failure: io::Error) -> io::Error {
        let kind = failure.kind();
        self.failure = Some(failure);
        kind.into()
    }
}

impl<W: Write> Write for Counted<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write_all(bytes)
            .map_err(|failure| self.keep(failure))?;
        self.bytes += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(|failure| self.keep(failure))
    }
}
