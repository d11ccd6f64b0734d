use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::task::{Poll, ready};
use core::time::Duration;

use futures_lite::{Stream, StreamExt, stream};

use super::call::Call;
use super::clock::{HAS_SYSTEM_CLOCK, SystemClock};
use super::gate::Gate;
use super::throttle::Throttle;
use super::{Attempt, Clock, Progress};
use crate::policy::{Paged, Pager, RetryPolicy};
use crate::{AsyncTransport, BoxedTransport, Error, Operation, Protocol, Reply, SendTransport};

type OnProgress = dyn Fn(Progress<'_>) + Send + Sync;
type Observer = dyn Fn(&Attempt<'_>) + Send + Sync;

/// The async client. It works on any runtime, retries what is safe to retry, and stays within the
/// API's limits. Needs the feature `std`.
///
/// Create one client for each key, and clone it. Clones are cheap, and they share the transport and
/// the API's limits. Each clone has its own settings, so `client.clone().with_deadline(..)` sets a
/// deadline for just one call.
///
/// If you drop a write's future before it ends, the write may still be applied.
///
/// ```
/// use yandex_market_core::{ApiKey, AsyncClient, GetAuthTokenInfo, Response};
///
/// # futures_lite::future::block_on(async {
/// let body = r#"{"status":"OK","result":{"apiKey":{"name":"shop","authScopes":[]}}}"#;
/// let transport = |_| async { Ok(Response::new(200, body)) };
/// let client = AsyncClient::new(ApiKey::new("ACMA:fake-key")?, transport);
/// assert_eq!(client.send(&GetAuthTokenInfo::new()).await?.api_key.name, "shop");
/// # Ok::<(), yandex_market_core::Error>(()) }).unwrap();
/// ```
pub struct AsyncClient<T> {
    pub(super) protocol: Arc<Protocol>,
    pub(super) transport: Arc<T>,
    pub(super) gate: Arc<Gate>,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) retry: RetryPolicy,
    pub(super) on_progress: Option<Arc<OnProgress>>,
    pub(super) observer: Option<Arc<Observer>>,
    pub(super) has_clock: bool,
    pub(super) is_parallel: bool,
    pub(super) keeps_going: bool,
    /// `true` if the transport is blocking and sends each request on a new thread.
    pub(super) sends_on_threads: bool,
    deadline: Option<Duration>,
}

impl<T: AsyncTransport> AsyncClient<T> {
    /// Creates a client. The first argument is a key, or a [`Protocol`] if you need more settings.
    pub fn new(protocol: impl Into<Protocol>, transport: T) -> Self {
        Self {
            protocol: Arc::new(protocol.into()),
            transport: Arc::new(transport),
            gate: Arc::default(),
            clock: Arc::new(SystemClock::default()),
            retry: RetryPolicy::new(),
            on_progress: None,
            observer: None,
            has_clock: HAS_SYSTEM_CLOCK,
            is_parallel: false,
            keeps_going: false,
            sends_on_threads: false,
            deadline: None,
        }
    }
}

// The bound `T: AsyncTransport` is on each method, and not on this impl. If it were on the impl,
// the compiler would not print the trait's `on_unimplemented` advice when a transport lacks the
// trait.
impl<T> AsyncClient<T> {
    /// Sets the retry policy. [`RetryPolicy::none`] turns retries off.
    #[must_use]
    pub fn with_retry(mut self, policy: RetryPolicy) -> Self {
        self.retry = policy;
        self
    }

    /// Replaces the system's clock and timer. Call this before you clone the client, because clones
    /// share their quota records and must agree on the time.
    #[must_use]
    pub fn with_clock(mut self, clock: impl Clock + 'static) -> Self {
        self.clock = Arc::new(clock);
        self.has_clock = true;
        self
    }

    /// Calls `listener` before each wait, and after each call of a batch.
    #[must_use]
    pub fn with_progress(
        mut self,
        listener: impl Fn(Progress<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.on_progress = Some(Arc::new(listener));
        self
    }

    /// Calls `observer` after each attempt, including the attempts of a download.
    #[must_use]
    pub fn with_observer(
        mut self,
        observer: impl Fn(&Attempt<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Ends each call within `limit`. The limit covers the call's time in the queue, all its
    /// attempts and the waits between them. After a time-out, [`Error::is_outcome_unknown`] tells
    /// whether a write may have been applied.
    ///
    /// The limit applies separately to each page, each call of a batch and each poll of a report.
    /// It does not apply to downloads. A report's calls may wait longer for a rate limit, up to the
    /// `patience` that you pass to `report`. After each such wait, `limit` starts again.
    #[must_use]
    pub fn with_deadline(mut self, limit: Duration) -> Self {
        self.deadline = Some(limit);
        self
    }

    /// Removes the deadline. Use it on a clone, for a batch or an export that must wait for its
    /// quota: `client.clone().without_deadline().batch(..)`.
    #[must_use]
    pub fn without_deadline(mut self) -> Self {
        self.deadline = None;
        self
    }

    /// Adds a header to each call. See [`Protocol::with_header`] for the rules.
    pub fn with_header(mut self, name: &str, value: &str) -> Result<Self, Error> {
        self.protocol = Arc::new(Arc::unwrap_or_clone(self.protocol).with_header(name, value)?);
        Ok(self)
    }

    /// Refuses every [write](Protocol::read_only) before it is sent.
    #[must_use]
    pub fn read_only(mut self) -> Self {
        self.protocol = Arc::new(Arc::unwrap_or_clone(self.protocol).read_only());
        self
    }

    /// Lets a [`batch`](Self::batch) or an [`export`](Self::export) make several calls at once, up
    /// to the operation's parallel limit. The client makes fewer calls at once while another
    /// program uses a part of that limit.
    #[must_use]
    pub fn in_parallel(mut self) -> Self {
        self.is_parallel = true;
        self
    }

    /// Makes each [`batch`](Self::batch) reject its invalid items and still send all the others.
    /// See [`Batch::keep_going`](crate::policy::Batch::keep_going) for the rules.
    #[must_use]
    pub fn keep_going(mut self) -> Self {
        self.keeps_going = true;
        self
    }

    /// Makes one call, and retries it where that is safe. A write is retried only if the server
    /// certainly did not apply it. To allow more retries, wrap the write in
    /// [`Repeatable`](crate::Repeatable).
    pub async fn send<O: Operation>(&self, operation: &O) -> Result<Reply<O::Output>, Error>
    where
        T: AsyncTransport,
    {
        self.send_call(operation, None, None).await
    }

    /// Fetches the next page each time that you poll for one. The stream ends after an error, and
    /// the error has the [token to resume from](Error::page_token).
    pub fn pages<O: Paged>(
        &self,
        operation: O,
    ) -> impl Stream<Item = Result<Reply<O::Output>, Error>> + Unpin + use<T, O>
    where
        T: AsyncTransport,
    {
        let start = (self.clone(), Pager::new(operation));
        let pages = stream::unfold(start, |(client, mut pager)| async move {
            let result = client.send(pager.next_call()?).await;
            Some((pager.accept(result), (client, pager)))
        });
        Box::pin(pages.fuse())
    }

    /// Yields the items of all [`pages`](Self::pages), in order.
    pub fn items<O: Paged>(
        &self,
        operation: O,
    ) -> impl Stream<Item = Result<O::Item, Error>> + Unpin + use<T, O>
    where
        T: AsyncTransport,
    {
        let mut pages = self.pages(operation);
        let mut page = Vec::new().into_iter();
        stream::poll_fn(move |context| {
            loop {
                if let Some(item) = page.next() {
                    return Poll::Ready(Some(Ok(item)));
                }
                match ready!(pages.poll_next(context)) {
                    Some(Ok(reply)) => page = O::into_items(reply.into_inner()).into_iter(),
                    Some(Err(error)) => return Poll::Ready(Some(Err(error))),
                    None => return Poll::Ready(None),
                }
            }
        })
    }

    /// Erases the transport's type. The new client keeps all the settings, and still shares the
    /// API's limits with the clones of this client.
    ///
    /// Code that is generic over the transport can't spawn a call, because the compiler can't
    /// tell that the call's future is `Send`. In such code, require `T: SendTransport + 'static`
    /// and call this method first, or accept an `AsyncClient<BoxedTransport>`.
    pub fn boxed(self) -> AsyncClient<BoxedTransport>
    where
        T: SendTransport + 'static,
    {
        self.map_transport(BoxedTransport::new)
    }

    pub(super) fn map_transport<U>(self, map: impl FnOnce(Arc<T>) -> U) -> AsyncClient<U> {
        AsyncClient {
            protocol: self.protocol,
            transport: Arc::new(map(self.transport)),
            gate: self.gate,
            clock: self.clock,
            retry: self.retry,
            on_progress: self.on_progress,
            observer: self.observer,
            has_clock: self.has_clock,
            is_parallel: self.is_parallel,
            keeps_going: self.keeps_going,
            sends_on_threads: self.sends_on_threads,
            deadline: self.deadline,
        }
    }

    pub(super) fn notify(&self, progress: Progress<'_>) {
        if let Some(listener) = &self.on_progress {
            listener(progress);
        }
    }
}

impl<T: AsyncTransport> AsyncClient<T> {
    /// Like `send`, but the call may wait `until` the given time for a spent quota, or for other
    /// reports to finish.
    pub(super) async fn send_patiently<O: Operation>(
        &self,
        until: Option<Duration>,
        operation: &O,
    ) -> Result<Reply<O::Output>, Error> {
        self.send_call(operation, until, None).await
    }

    /// The retry loop that every API call goes through. If the call belongs to a batch or an
    /// export, `throttle` limits how many calls of that batch or export are in flight.
    pub(super) async fn send_call<O: Operation>(
        &self,
        operation: &O,
        patient_until: Option<Duration>,
        throttle: Option<&Throttle>,
    ) -> Result<Reply<O::Output>, Error> {
        let mut call = Call::new(self, self.protocol.encode(operation)?)
            .within(self.deadline)
            .in_job(throttle);
        if let Some(time) = patient_until {
            call.retry = call.retry.patient_until(time, self.clock.now());
        }
        loop {
            let response = call.response().await?;
            let error = match self.protocol.decode_for(operation, response) {
                Ok(reply) => return Ok(call.succeeded(reply)),
                Err(error) => error,
            };
            call.failed(error).await?;
        }
    }

    pub(super) async fn wait(&self, wait: Duration, reason: Progress<'_>) {
        self.notify(reason);
        self.clock.sleep(wait).await;
    }
}

impl<T> Clone for AsyncClient<T> {
    fn clone(&self) -> Self {
        Self {
            protocol: self.protocol.clone(),
            transport: self.transport.clone(),
            gate: self.gate.clone(),
            clock: self.clock.clone(),
            on_progress: self.on_progress.clone(),
            observer: self.observer.clone(),
            ..*self
        }
    }
}

impl<T> fmt::Debug for AsyncClient<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("protocol", &self.protocol)
            .field("retry", &self.retry)
            .finish_non_exhaustive()
    }
}
