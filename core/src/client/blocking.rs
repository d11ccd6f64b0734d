use alloc::boxed::Box;
use alloc::sync::Arc;
use core::fmt;
use core::time::Duration;
use std::io::Write;

use futures_lite::future::block_on;
use futures_lite::stream;

use super::on_thread::Blocking;
use super::{AsyncClient, Attempt, Clock, Progress};
use crate::policy::{
    BatchOutcome, Batched, Job, Paged, PollsReport, Report, RetryPolicy, StartsReport,
};
use crate::{Error, Operation, Protocol, Reply, Transport};

/// The blocking client. It retries what is safe to retry, and keeps to the API's limits. Needs
/// the feature `std`.
///
/// Clones share the transport and the limits, so make one for a key and clone it or lend it
/// to your threads. A clone is cheap, and has settings of its own:
/// `client.clone().with_deadline(..)` serves one call.
///
/// ```
/// use yandex_market_core::{ApiKey, Client, GetAuthTokenInfo, Response};
///
/// let body = r#"{"status":"OK","result":{"apiKey":{"name":"shop","authScopes":[]}}}"#;
/// let client = Client::new(ApiKey::new("ACMA:fake-key")?, |_| Ok(Response::new(200, body)));
/// assert_eq!(client.send(&GetAuthTokenInfo::new())?.api_key.name, "shop");
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
pub struct Client<T>(AsyncClient<Blocking<T>>);

impl<T: Transport> Client<T> {
    /// Takes a key, or a [`Protocol`] for more settings.
    pub fn new(protocol: impl Into<Protocol>, transport: T) -> Self {
        Self(AsyncClient::new(protocol, Blocking::new(transport)))
    }

    /// Sets how hard to try. [`RetryPolicy::none`] turns retries off.
    #[must_use]
    pub fn with_retry(self, policy: RetryPolicy) -> Self {
        Self(self.0.with_retry(policy))
    }

    /// Replaces the system's clock and timer. Do it before you clone the client.
    #[must_use]
    pub fn with_clock(self, clock: impl Clock + 'static) -> Self {
        Self(self.0.with_clock(clock))
    }

    /// Calls `listener` before each wait, and after each part of a batch.
    #[must_use]
    pub fn with_progress(self, listener: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        Self(self.0.with_progress(listener))
    }

    /// Calls `observer` after each attempt, those of a report's download included.
    #[must_use]
    pub fn with_observer(self, observer: impl Fn(&Attempt<'_>) + Send + Sync + 'static) -> Self {
        Self(self.0.with_observer(observer))
    }

    /// Ends each call within `limit`, which covers its time in the queue, its attempts and its
    /// waits. The error [tells](Error::is_outcome_unknown) whether a write may have been applied.
    ///
    /// Each page, each part of a batch and each poll of a report is a call. A download is not. A
    /// report waits for a limit as long as its patience lasts, and `limit` then starts again.
    /// A transport of your own must heed [`Request::time_limit`](crate::Request::time_limit).
    #[must_use]
    pub fn with_deadline(self, limit: Duration) -> Self {
        Self(self.0.with_deadline(limit))
    }

    /// Removes the deadline. Use it on a clone, for a job that must wait for its quota:
    /// `client.clone().without_deadline().batch(..)`.
    #[must_use]
    pub fn without_deadline(self) -> Self {
        Self(self.0.without_deadline())
    }

    /// Adds a header to each call, under the rules of [`Protocol::with_header`].
    pub fn with_header(self, name: &str, value: &str) -> Result<Self, Error> {
        self.0.with_header(name, value).map(Self)
    }

    /// Refuses every [write](Protocol::read_only) before it is sent.
    #[must_use]
    pub fn read_only(self) -> Self {
        Self(self.0.read_only())
    }

    /// Runs the parts of a [`batch`](Self::batch) and the windows of an [`export`](Self::export)
    /// side by side, up to the operation's limit. A job makes fewer calls at once while another
    /// program holds some of the slots. Each exchange then has a thread.
    #[must_use]
    pub fn in_parallel(mut self) -> Self
    where
        T: Send + Sync + 'static,
    {
        self.0.transport = Arc::new(self.0.transport.with_threads());
        self.0.sends_on_threads = true;
        Self(self.0.in_parallel())
    }

    /// Makes each [`batch`](Self::batch) reject its bad items and send all the others. See
    /// [`Batch::keep_going`](crate::policy::Batch::keep_going) for the rules.
    #[must_use]
    pub fn keep_going(self) -> Self {
        Self(self.0.keep_going())
    }

    /// Hides the transport's type. The result keeps all the settings, and shares the limits with
    /// the clones of this client.
    pub fn boxed(self) -> Client<Box<dyn Transport + Send + Sync>>
    where
        T: Send + Sync + 'static,
    {
        Client(self.0.map_transport(|transport| transport.boxed()))
    }

    /// Makes one call. A write is sent again only if the server can't have applied it, unless
    /// you wrap it in [`Repeatable`](crate::Repeatable).
    pub fn send<O: Operation>(&self, operation: &O) -> Result<Reply<O::Output>, Error> {
        block_on(self.0.send(operation))
    }

    /// Fetches one page at a time, as you ask for them. The iterator ends after an error, which
    /// has the [token to resume from](Error::page_token).
    pub fn pages<O: Paged>(
        &self,
        operation: O,
    ) -> impl Iterator<Item = Result<Reply<O::Output>, Error>> + use<T, O> {
        stream::block_on(self.0.pages(operation))
    }

    /// The items of all [`pages`](Self::pages), in order.
    pub fn items<O: Paged>(
        &self,
        operation: O,
    ) -> impl Iterator<Item = Result<O::Item, Error>> + use<T, O> {
        stream::block_on(self.0.items(operation))
    }

    /// Sends a bulk write of any length, in as many calls as its limits need: one at a time,
    /// unless the client runs [`in_parallel`](Self::in_parallel).
    ///
    /// An error means that a check failed and nothing was sent. Otherwise the outcome tells
    /// what became of each item, and must be looked at.
    pub fn batch<O: Batched>(&self, operation: O) -> Result<BatchOutcome<O>, Error> {
        block_on(self.0.batch(operation))
    }

    /// Runs an export, such as `yandex_market::export::Export`, and gives its pages as you ask for
    /// them. It ends after an error, which has the [token to resume from](Error::page_token).
    ///
    /// No call is in flight while you hold a page, so you may take your time, and make calls.
    ///
    /// A bulk write belongs in [`batch`](Self::batch), which tells what became of each item. Here
    /// it is sent too, but you get only one error at the end if some item was not applied.
    pub fn export<J: Job>(
        &self,
        job: J,
    ) -> impl Iterator<Item = Result<J::Step, Error>> + use<T, J> {
        stream::block_on(self.0.export(job))
    }

    /// Starts a report, and streams its file to `file`. It waits up to `patience` in all: for its
    /// quota, for other reports in progress, and for this one to be ready.
    /// The download itself has no deadline, though a stall ends it.
    ///
    /// Once the report is started, every error has its [id](Error::report_id) for
    /// [`resume_report`](Self::resume_report). After an error `file` may hold a part of it.
    pub fn report<O: StartsReport>(
        &self,
        operation: &O,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        block_on(self.0.report(operation, patience, file))
    }

    /// Like [`report`](Self::report), for one that was started earlier.
    pub fn resume_report<P: PollsReport>(
        &self,
        poll: P,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        block_on(self.0.resume_report(poll, patience, file))
    }

    /// Streams the file behind a link from the API to `file`, and returns its size. It sends no
    /// credentials. See [`AsyncClient::download`] for its rules.
    pub fn download(&self, link: &str, file: impl Write) -> Result<u64, Error> {
        block_on(self.0.download(link, file))
    }
}

impl<T> Clone for Client<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for Client<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
