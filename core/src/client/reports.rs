//! Starts a report, polls it and downloads its file.

use core::time::Duration;
use std::io::Write;

use futures_lite::AsyncWrite;

use super::sink::{AsyncFile, BlockingFile, Sink};
use super::{AsyncClient, Progress};
use crate::policy::{FileDownload, PollsReport, Report, ReportPoll, ReportStep, StartsReport};
use crate::{AsyncTransport, Error, SendTransport};

impl<T> AsyncClient<T> {
    /// Starts a report, waits until it is ready, and streams its file to `file`.
    ///
    /// `patience` limits the total wait: for the quota, for other reports to finish, and for this
    /// report. The client's deadline does not shorten these waits. The file is fetched like any
    /// other [`download`](Self::download).
    ///
    /// Once the report has started, every error has the [report's id](Error::report_id), which you
    /// can pass to [`resume_report`](Self::resume_report). After an error, `file` may hold a part
    /// of the report.
    ///
    /// Writes to `file` block the task. So pass a local file or a buffer, or use
    /// [`report_to_async`](Self::report_to_async).
    pub async fn report<O: StartsReport>(
        &self,
        operation: &O,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error>
    where
        T: AsyncTransport,
    {
        self.start(operation, patience, BlockingFile(file)).await
    }

    /// Like [`report`](Self::report), for a report that was started earlier.
    pub async fn resume_report<P: PollsReport>(
        &self,
        poll: P,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error>
    where
        T: AsyncTransport,
    {
        self.resume(poll, patience, BlockingFile(file)).await
    }

    /// Like [`report`](Self::report), but writes to an `AsyncWrite` of the `futures` crates. The
    /// writer is flushed but not closed. To pass a tokio writer, adapt it with
    /// `tokio_util::compat`.
    pub async fn report_to_async<O: StartsReport>(
        &self,
        operation: &O,
        patience: Duration,
        file: impl AsyncWrite + Unpin,
    ) -> Result<Report, Error>
    where
        T: AsyncTransport + SendTransport,
    {
        self.start(operation, patience, AsyncFile(file)).await
    }

    /// Like [`report_to_async`](Self::report_to_async), for a report that was started earlier.
    pub async fn resume_report_to_async<P: PollsReport>(
        &self,
        poll: P,
        patience: Duration,
        file: impl AsyncWrite + Unpin,
    ) -> Result<Report, Error>
    where
        T: AsyncTransport + SendTransport,
    {
        self.resume(poll, patience, AsyncFile(file)).await
    }
}

impl<T: AsyncTransport> AsyncClient<T> {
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
                    let bytes = self.fetch(FileDownload::of(request), file).await;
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
}
