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

/// The blocking client. It retries what is safe to retry, and stays within the API's limits. Needs
/// the feature `std`.
///
/// Create one client for each key, and clone it or share it between threads. Clones are cheap, and
/// they share the transport and the API's limits. Each clone has its own settings, so
/// `client.clone().with_deadline(..)` sets a deadline for just one call.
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
    /// Creates a client. The first argument is a key, or a [`Protocol`] if you need more settings.
    pub fn new(protocol: impl Into<Protocol>, transport: T) -> Self {
        Self(AsyncClient::new(protocol, Blocking::new(transport)))
    }

    /// Sets the retry policy. [`RetryPolicy::none`] turns retries off.
    #[must_use]
    pub fn with_retry(self, policy: RetryPolicy) -> Self {
        Self(self.0.with_retry(policy))
    }

    /// Replaces the system's clock and timer. Call this before you clone the client, because clones
    /// share their quota records and must agree on the time.
    #[must_use]
    pub fn with_clock(self, clock: impl Clock + 'static) -> Self {
        Self(self.0.with_clock(clock))
    }

    /// Calls `listener` before each wait, and after each call of a batch.
    #[must_use]
    pub fn with_progress(self, listener: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        Self(self.0.with_progress(listener))
    }

    /// Calls `observer` after each attempt, including the attempts of a download.
    #[must_use]
    pub fn with_observer(self, observer: impl Fn(&Attempt<'_>) + Send + Sync + 'static) -> Self {
        Self(self.0.with_observer(observer))
    }

    /// Ends each call within `limit`. The limit covers the call's time in the queue, all its
    /// attempts and the waits between them. After a time-out, [`Error::is_outcome_unknown`] tells
    /// whether a write may have been applied.
    ///
    /// The limit applies separately to each page, each call of a batch and each poll of a report.
    /// It does not apply to downloads. A report's calls may wait longer for a rate limit, up to the
    /// `patience` that you pass to `report`. After each such wait, `limit` starts again.
    ///
    /// If you write your own transport, it must respect
    /// [`Request::time_limit`](crate::Request::time_limit).
    #[must_use]
    pub fn with_deadline(self, limit: Duration) -> Self {
        Self(self.0.with_deadline(limit))
    }

    /// Removes the deadline. Use it on a clone, for a batch or an export that must wait for its
    /// quota: `client.clone().without_deadline().batch(..)`.
    #[must_use]
    pub fn without_deadline(self) -> Self {
        Self(self.0.without_deadline())
    }

    /// Adds a header to each call. See [`Protocol::with_header`] for the rules.
    pub fn with_header(self, name: &str, value: &str) -> Result<Self, Error> {
        self.0.with_header(name, value).map(Self)
    }

    /// Refuses every [write](Protocol::read_only) before it is sent.
    #[must_use]
    pub fn read_only(self) -> Self {
        Self(self.0.read_only())
    }

    /// Lets a [`batch`](Self::batch) or an [`export`](Self::export) make several calls at once, up
    /// to the operation's parallel limit. Each request is sent on its own thread. The client makes
    /// fewer calls at once while another program uses a part of the parallel limit.
    #[must_use]
    pub fn in_parallel(mut self) -> Self
    where
        T: Send + Sync + 'static,
    {
        self.0.transport = Arc::new(self.0.transport.with_threads());
        self.0.sends_on_threads = true;
        Self(self.0.in_parallel())
    }

    /// Makes each [`batch`](Self::batch) reject its invalid items and still send all the others.
    /// See [`Batch::keep_going`](crate::policy::Batch::keep_going) for the rules.
    #[must_use]
    pub fn keep_going(self) -> Self {
        Self(self.0.keep_going())
    }

    /// Erases the transport's type. The new client keeps all the settings, and still shares the
    /// API's limits with the clones of this client.
    pub fn boxed(self) -> Client<Box<dyn Transport + Send + Sync>>
    where
        T: Send + Sync + 'static,
    {
        Client(self.0.map_transport(|transport| transport.boxed()))
    }

    /// Makes one call, and retries it where that is safe. A write is retried only if the server
    /// certainly did not apply it. To allow more retries, wrap the write in
    /// [`Repeatable`](crate::Repeatable).
    pub fn send<O: Operation>(&self, operation: &O) -> Result<Reply<O::Output>, Error> {
        block_on(self.0.send(operation))
    }

    /// Fetches the next page each time that you ask for one. The iterator ends after an error, and
    /// the error has the [token to resume from](Error::page_token).
    pub fn pages<O: Paged>(
        &self,
        operation: O,
    ) -> impl Iterator<Item = Result<Reply<O::Output>, Error>> + use<T, O> {
        stream::block_on(self.0.pages(operation))
    }

    /// Yields the items of all [`pages`](Self::pages), in order.
    pub fn items<O: Paged>(
        &self,
        operation: O,
    ) -> impl Iterator<Item = Result<O::Item, Error>> + use<T, O> {
        stream::block_on(self.0.items(operation))
    }

    /// Sends a bulk write of any length, split into as many calls as the API's limits require. The
    /// calls go one at a time, unless the client runs [`in_parallel`](Self::in_parallel).
    ///
    /// An error means that a check failed and nothing was sent. `Ok` does not mean that every item
    /// was applied: the outcome has the status of each item.
    pub fn batch<O: Batched>(&self, operation: O) -> Result<BatchOutcome<O>, Error> {
        block_on(self.0.batch(operation))
    }

    /// Runs an export, such as `yandex_market::export::Export`, and yields its pages. It ends after
    /// an error, and the error has the [token to resume from](Error::page_token).
    ///
    /// No call is in flight while your code handles a page. Your code can therefore take a long
    /// time, and can make its own calls.
    ///
    /// Use [`batch`](Self::batch) for a bulk write, because it reports the status of each item.
    /// This method also accepts a [`Batch`](crate::policy::Batch) and sends it. But if any item is
    /// not applied, you get only one error at the end.
    pub fn export<J: Job>(
        &self,
        job: J,
    ) -> impl Iterator<Item = Result<J::Step, Error>> + use<T, J> {
        stream::block_on(self.0.export(job))
    }

    /// Starts a report, waits until it is ready, and streams its file to `file`.
    ///
    /// `patience` limits the total wait: for the quota, for other reports to finish, and for this
    /// report. The download has no deadline, but it fails if data stops arriving.
    ///
    /// Once the report has started, every error has the [report's id](Error::report_id), which you
    /// can pass to [`resume_report`](Self::resume_report). After an error, `file` may hold a part
    /// of the report.
    pub fn report<O: StartsReport>(
        &self,
        operation: &O,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        block_on(self.0.report(operation, patience, file))
    }

    /// Like [`report`](Self::report), for a report that was started earlier.
    pub fn resume_report<P: PollsReport>(
        &self,
        poll: P,
        patience: Duration,
        file: impl Write,
    ) -> Result<Report, Error> {
        block_on(self.0.resume_report(poll, patience, file))
    }

    /// Downloads a link that the API has returned. It writes the body to `file`, and returns the
    /// number of bytes. It sends no credentials. See [`AsyncClient::download`] for the rules.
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
