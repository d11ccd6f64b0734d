use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::task::{Poll, ready};
use core::time::Duration;

use futures_lite::{Stream, StreamExt, stream};

use super::call::Call;
use super::clock::SystemClock;
use super::gate::Gate;
use super::{Clock, Progress};
use crate::policy::{Batch, BatchOutcome, Batched, ItemStatus, Paged, Pager, RetryPolicy};
use crate::{AsyncTransport, Error, Operation, Protocol, Reply};

type OnProgress = dyn Fn(Progress<'_>) + Send + Sync;

/// The async client, for any runtime. It retries what is safe to retry, and keeps to the API's
/// limits. Needs the feature `std`.
///
/// Clones share the transport and the limits, so make one for a key and clone it. If you drop a
/// write's future before it ends, the write may still be applied.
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
}

impl<T: AsyncTransport> AsyncClient<T> {
    /// Takes a key, or a [`Protocol`] for more settings.
    pub fn new(protocol: impl Into<Protocol>, transport: T) -> Self {
        Self {
            protocol: Arc::new(protocol.into()),
            transport: Arc::new(transport),
            gate: Arc::default(),
            clock: Arc::new(SystemClock::new(false)),
            retry: RetryPolicy::new(),
            on_progress: None,
        }
    }

    /// Sets how hard to try. [`RetryPolicy::none`] turns retries off.
    #[must_use]
    pub fn with_retry(mut self, policy: RetryPolicy) -> Self {
        self.retry = policy;
        self
    }

    /// Replaces the system's clock and timer. Do it before you clone the client.
    #[must_use]
    pub fn with_clock(mut self, clock: impl Clock + 'static) -> Self {
        self.clock = Arc::new(clock);
        self
    }

    /// Calls `listener` before each wait, and after each part of a batch.
    #[must_use]
    pub fn with_progress(
        mut self,
        listener: impl Fn(Progress<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.on_progress = Some(Arc::new(listener));
        self
    }

    /// Makes one call. A write is sent again only if the server can't have applied it, unless
    /// you wrap it in [`Repeatable`](crate::Repeatable).
    pub async fn send<O: Operation>(&self, operation: &O) -> Result<Reply<O::Output>, Error> {
        self.send_under(self.retry, operation).await
    }

    /// Fetches one page at a time, as you ask for them. The stream ends after an error, which
    /// has the [token to resume from](Error::page_token).
    pub fn pages<O: Paged>(
        &self,
        operation: O,
    ) -> impl Stream<Item = Result<Reply<O::Output>, Error>> + Unpin + use<T, O> {
        let start = (self.clone(), Pager::new(operation));
        let pages = stream::unfold(start, |(client, mut pager)| async move {
            let result = client.send(pager.next_call()?).await;
            Some((pager.accept(result), (client, pager)))
        });
        Box::pin(pages.fuse())
    }

    /// The items of all [`pages`](Self::pages), in order.
    pub fn items<O: Paged>(
        &self,
        operation: O,
    ) -> impl Stream<Item = Result<O::Item, Error>> + Unpin + use<T, O> {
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

    /// Sends a bulk write of any length, in as many calls as its limits need, one at a time.
    ///
    /// An error means that a check failed and nothing was sent. Otherwise the outcome tells
    /// what became of each item, and must be looked at.
    pub async fn batch<O: Batched>(&self, operation: O) -> Result<BatchOutcome<O>, Error> {
        let mut batch = Batch::new(&self.protocol, operation)?;
        while let Some(part) = batch.next_call() {
            batch.record(self.send(&part).await);
            if let Some(listener) = &self.on_progress {
                let total = batch.outcome().items().len();
                let sent = total - batch.outcome().count(ItemStatus::NotSent);
                listener(Progress::Batch { sent, total });
            }
        }
        Ok(batch.finish())
    }

    pub(super) async fn send_under<O: Operation>(
        &self,
        policy: RetryPolicy,
        operation: &O,
    ) -> Result<Reply<O::Output>, Error> {
        let mut call = Call::new(self, self.protocol.encode(operation)?, policy);
        loop {
            let response = call.response().await?;
            let error = match self.protocol.decode::<O>(response) {
                Ok(reply) => return Ok(call.succeeded(reply)),
                Err(error) => error,
            };
            call.failed(error).await?;
        }
    }

    pub(super) async fn wait(&self, wait: Duration, reason: Progress<'_>) {
        if let Some(listener) = &self.on_progress {
            listener(reason);
        }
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
            retry: self.retry,
            on_progress: self.on_progress.clone(),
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
