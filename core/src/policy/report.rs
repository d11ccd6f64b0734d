use alloc::format;
use alloc::string::String;
use core::fmt;
use core::time::Duration;

use super::download;
use crate::reply::judge;
use crate::{Error, ErrorKind, Operation, Repeatable, Reply, Request, Response};

/// We wait at least this long between polls, even if the server's estimate is shorter. Polling has
/// its own quota, and faster polling would spend it.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
/// We wait at most this long between polls, because a report is often ready much earlier than the
/// server estimates.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_PAUSE_WITHOUT_ESTIMATE: Duration = Duration::from_secs(30);

/// An operation that starts a report.
pub trait StartsReport: Operation {
    /// The operation that asks for the report's status.
    type Poll: PollsReport;

    /// Reads the reply that started a report. Returns the operation that polls this report, and the
    /// server's estimate of how long it will take.
    fn started(&self, output: &Self::Output) -> Option<(Self::Poll, Duration)>;
}

impl<O: StartsReport> StartsReport for Repeatable<O> {
    type Poll = O::Poll;

    fn started(&self, output: &O::Output) -> Option<(O::Poll, Duration)> {
        self.0.started(output)
    }
}

/// An operation that asks for a report's status.
pub trait PollsReport: Operation {
    /// The report's id.
    fn report_id(&self) -> &str;

    /// Reads the report's state from a reply.
    fn state(output: &Self::Output) -> ReportState<'_>;
}

/// The state of a report. `Debug` does not show the link.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum ReportState<'a> {
    /// The report is not ready. The value is the server's estimate of the remaining time, if it
    /// gave one.
    Pending(Option<Duration>),
    /// The report is ready at this signed link. The link works without the key, so keep it secret.
    Ready(&'a str),
    /// The report is ready at this signed link, but it lacks some of the requested data.
    Incomplete(&'a str),
    /// There is nothing to report.
    NoData,
    /// The report would be too large.
    TooLarge,
    /// The report failed. The value is the reason, which may be empty.
    Failed(&'a str),
}

impl fmt::Debug for ReportState<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pending(estimate) => write!(f, "Pending({estimate:?})"),
            Self::Ready(_) => f.write_str("Ready(..)"),
            Self::Incomplete(_) => f.write_str("Incomplete(..)"),
            Self::NoData => f.write_str("NoData"),
            Self::TooLarge => f.write_str("TooLarge"),
            Self::Failed(reason) => write!(f, "Failed({reason:?})"),
        }
    }
}

/// What to do next for a report.
#[derive(Debug)]
#[allow(clippy::exhaustive_enums, reason = "a driver must handle every case")]
pub enum ReportStep {
    /// Wait this long, then poll.
    Wait(Duration),
    /// Download the file with this request, which has no credentials. To follow redirects and check
    /// that the reply is a file, pass the request's URL to a [`FileDownload`](super::FileDownload).
    Download(Request),
}

/// A report that was downloaded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The report's id.
    pub id: String,
    /// The size of the file.
    pub bytes: u64,
    /// Whether the server left out data that it could not find, such as some of the orders.
    pub incomplete: bool,
}

/// Polls one report until its file is ready or the deadline has passed.
///
/// ```text
/// start --> wait --> poll --> download
///             ^------/  \---> failed, no data, too large, or past the deadline
/// ```
///
/// The wait between polls is the server's estimate, but no less than a second and no more than a
/// minute. Every error from a poll or from the download has the [report's id](Error::report_id).
///
/// `deadline` is a **point in time**, on the same clock as `now`, and not a length of time. To wait
/// for ten minutes, pass `now + Duration::from_secs(600)`.
#[derive(Clone, Debug)]
pub struct ReportPoll<P> {
    poll: P,
    deadline: Duration,
    pause_without_estimate: Duration,
    incomplete: bool,
    hops: u32,
}

impl<P: PollsReport> ReportPoll<P> {
    /// Polls a report that was started earlier, until the point in time `deadline`. You can send
    /// the first poll at once.
    pub fn resume(poll: P, deadline: Duration) -> Self {
        Self {
            poll,
            deadline,
            pause_without_estimate: SHORTEST_PAUSE,
            incomplete: false,
            hops: 0,
        }
    }

    /// Polls the report that `operation` has just started, until the point in time `deadline`. It
    /// also returns how long to wait before the first poll.
    pub fn start<O: StartsReport<Poll = P>>(
        operation: &O,
        output: &O::Output,
        now: Duration,
        deadline: Duration,
    ) -> Result<(Self, Duration), Error> {
        let (poll, estimate) = operation.started(output).ok_or_else(|| {
            Error::answered(ErrorKind::MalformedReply, "it has no report id")
                .in_operation(operation.runtime_info())
        })?;
        let wait = estimate
            .min(LONGEST_PAUSE)
            .min(deadline.saturating_sub(now));
        Ok((Self::resume(poll, deadline), wait))
    }

    /// The operation to poll with.
    pub fn next_call(&self) -> &P {
        &self.poll
    }

    /// Takes the result of a poll, and returns the next step. The last wait is shortened, so that
    /// the last poll happens exactly at the deadline.
    pub fn accept(
        &mut self,
        result: Result<Reply<P::Output>, Error>,
        now: Duration,
    ) -> Result<ReportStep, Error> {
        let reply = result.map_err(|error| self.with_id(error))?;
        let state = P::state(&reply);
        self.incomplete = matches!(state, ReportState::Incomplete(_));
        let (kind, message): (ErrorKind, String) = match state {
            ReportState::Pending(estimate) if now < self.deadline => {
                return Ok(ReportStep::Wait(
                    self.pause(estimate).min(self.deadline - now),
                ));
            }
            ReportState::Ready(link) | ReportState::Incomplete(link) => {
                match download::request(link, download::DOWNLOAD_REPORT) {
                    Ok(request) => return Ok(ReportStep::Download(request)),
                    Err(why) => (ErrorKind::MalformedReply, format!("the file's link {why}")),
                }
            }
            ReportState::Pending(_) => (ErrorKind::ReportDeadline, String::new()),
            ReportState::NoData => (ErrorKind::ReportNoData, String::new()),
            ReportState::TooLarge => (ErrorKind::ReportTooLarge, String::new()),
            ReportState::Failed(reason) => (ErrorKind::ReportFailed, reason.into()),
        };
        Err(self.with_id(Error::answered(kind, message).in_operation(P::INFO)))
    }

    /// If `response` redirects the download, returns the next request, which also has no
    /// credentials. A sixth redirect is an error. A redirect from a remote host to plain HTTP, or
    /// to this machine, is an error too.
    pub fn redirect(
        &mut self,
        request: &Request,
        response: &Response,
    ) -> Result<Option<Request>, Error> {
        download::redirect(request, response, &mut self.hops).map_err(|error| self.with_id(error))
    }

    /// Takes the result of the download: the number of bytes, or an error. A download of zero bytes
    /// is also an error.
    pub fn finish(self, download: Result<u64, Error>) -> Result<Report, Error> {
        let download = download.and_then(|bytes| match bytes {
            0 => Err(judge::not_a_file(judge::EMPTY_BODY).in_operation(download::DOWNLOAD_REPORT)),
            _ => Ok(bytes),
        });
        Ok(Report {
            bytes: download.map_err(|error| self.with_id(error))?,
            id: self.poll.report_id().into(),
            incomplete: self.incomplete,
        })
    }

    fn pause(&mut self, estimate: Option<Duration>) -> Duration {
        if let Some(estimate) = estimate {
            return estimate.clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        }
        let pause = self.pause_without_estimate;
        self.pause_without_estimate = LONGEST_PAUSE_WITHOUT_ESTIMATE.min(pause * 2);
        pause
    }

    fn with_id(&self, error: Error) -> Error {
        error.in_report(self.poll.report_id())
    }
}
