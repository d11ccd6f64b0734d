use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::pin::Pin;
use std::io::Write;

use futures_lite::{Stream, StreamExt, stream};

use crate::{Request, Response, TransportError};

/// An async transport whose futures are `Send`. It follows the rules of
/// [`Transport`](crate::Transport), and closures implement it too. A
/// [`BoxedTransport`](crate::BoxedTransport) can hold any such transport. Needs the feature `std`.
///
/// A client needs `AsyncTransport` to make calls. If your transport is only known to implement
/// `SendTransport`, call [`client.boxed()`](crate::AsyncClient::boxed) first. The methods have
/// different names from those of [`AsyncTransport`](crate::AsyncTransport), so that one type can
/// implement both traits.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not known to be a transport whose futures are `Send`",
    note = "in generic code, add the bound `{Self}: SendTransport + 'static`, or take an `AsyncClient<BoxedTransport>`",
    note = "a closure must be `Send + Sync`, take a `Request`, and return a `Send` future of `Result<Response, TransportError>`"
)]
pub trait SendTransport: Send + Sync {
    /// Sends the request once, and returns its response.
    fn exchange(
        &self,
        request: Request,
    ) -> impl Future<Output = Result<Response, TransportError>> + Send;

    /// Starts a download. The default implementation holds the whole body in memory, so override it
    /// to stream.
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

/// A response whose body arrives later, as a stream of chunks. Needs the feature `std`.
pub struct Download {
    pub(crate) head: Response,
    chunks: Pin<Box<dyn Stream<Item = Result<Vec<u8>, TransportError>> + Send>>,
}

impl Download {
    /// `head` has the status and the headers. `chunks` must yield an error if the body stops
    /// arriving or ends early.
    pub fn new(
        head: Response,
        chunks: impl Stream<Item = Result<Vec<u8>, TransportError>> + Send + 'static,
    ) -> Self {
        let chunks = Box::pin(chunks);
        Self { head, chunks }
    }

    /// Writes the body of a 2xx response to `file`. Use it to implement
    /// [`AsyncTransport::download`](crate::AsyncTransport::download).
    pub async fn write_to(mut self, file: &mut impl Write) -> Result<Response, TransportError> {
        while let Some(chunk) = self.next_chunk().await? {
            file.write_all(&chunk)?;
        }
        Ok(self.head)
    }

    /// Returns the next chunk. The body of a failed response is not read, because a download has no
    /// deadline and a slow body might never end.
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
