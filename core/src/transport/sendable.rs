use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::pin::Pin;
use std::io::Write;

use futures_lite::{Stream, StreamExt, stream};

use crate::{Request, Response, TransportError};

/// An async transport whose futures are `Send`, under the rules of [`Transport`](crate::Transport).
/// It is what a [`BoxedTransport`](crate::BoxedTransport) is made from. A closure can be one.
/// Needs the feature `std`.
///
/// This bound alone does not let a client make calls: call
/// [`client.boxed()`](crate::AsyncClient::boxed) first. Its methods have names of their own, so that a type can be an
/// [`AsyncTransport`](crate::AsyncTransport) too.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not known to be a transport whose futures are `Send`",
    note = "in generic code, add the bound `{Self}: SendTransport + 'static`, or take an `AsyncClient<BoxedTransport>`",
    note = "a closure must be `Send + Sync`, take a `Request`, and return a `Send` future of `Result<Response, TransportError>`"
)]
pub trait SendTransport: Send + Sync {
    /// Makes one exchange.
    fn exchange(
        &self,
        request: Request,
    ) -> impl Future<Output = Result<Response, TransportError>> + Send;

    /// Starts a download. Override it to stream: as provided, it holds the whole body in memory.
    fn open(
        &self,
        request: Request,
    ) -> impl Future<Output = Result<Download, TransportError>> + Send {
        async {
            let mut head = self.exchange(request).await?;
            let body = core::mem::take(&mut head.body);
            Ok(Download::new(head, stream::once(Ok(body))))
        }
    }
}

#[diagnostic::do_not_recommend]
impl<F, R> SendTransport for F
where
    F: Fn(Request) -> R + Send + Sync,
    R: Future<Output = Result<Response, TransportError>> + Send,
{
    fn exchange(
        &self,
        request: Request,
    ) -> impl Future<Output = Result<Response, TransportError>> + Send {
        self(request)
    }
}

impl<T: SendTransport> SendTransport for Arc<T> {
    async fn exchange(&self, request: Request) -> Result<Response, TransportError> {
        T::exchange(self, request).await
    }

    async fn open(&self, request: Request) -> Result<Download, TransportError> {
        T::open(self, request).await
    }
}

/// A response whose body is still to come, chunk by chunk. Needs the feature `std`.
pub struct Download {
    pub(crate) head: Response,
    chunks: Pin<Box<dyn Stream<Item = Result<Vec<u8>, TransportError>> + Send>>,
}

impl Download {
    /// `head` has the status and the headers. `chunks` must fail if the body stalls or ends early.
    pub fn new(
        head: Response,
        chunks: impl Stream<Item = Result<Vec<u8>, TransportError>> + Send + 'static,
    ) -> Self {
        let chunks = Box::pin(chunks);
        Self { head, chunks }
    }

    /// Writes the body of a 2xx response to `file`, which is all that
    /// [`AsyncTransport::download`](crate::AsyncTransport::download) has to do.
    pub async fn write_to(mut self, file: &mut impl Write) -> Result<Response, TransportError> {
        while let Some(chunk) = self.next_chunk().await? {
            file.write_all(&chunk)?;
        }
        Ok(self.head)
    }

    /// The body of a failure is not read. A download has no deadline, so that could take for ever.
    pub(crate) async fn next_chunk(&mut self) -> Result<Option<Vec<u8>>, TransportError> {
        if !self.head.is_success() {
            return Ok(None);
        }
        self.chunks.try_next().await
    }
}

impl fmt::Debug for Download {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Download({})", self.head.status())
    }
}
