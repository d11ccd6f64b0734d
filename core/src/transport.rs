use alloc::format;
use alloc::string::ToString;
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc;
use core::error::Error as StdError;
#[cfg(feature = "std")]
use std::io::{self, Write};

use crate::error::Source;
use crate::{Delivery, Error, ErrorKind, Request, Response};

/// Moves a request to the server and its response back, blocking. A closure can be one.
///
/// It must not follow redirects, repeat a request, or send a
/// [loopback](Request::is_loopback) request to a proxy. Every HTTP status is an `Ok`.
///
/// ```
/// use yandex_market_core::{Request, Response, Transport, TransportError};
///
/// fn offline() -> impl Transport {
///     |_: Request| Err::<Response, _>(TransportError::not_sent("the cable is out"))
/// }
/// ```
pub trait Transport {
    /// Makes one exchange.
    fn send(&self, request: Request) -> Result<Response, TransportError>;

    /// Like [`send`](Self::send), but the body of a 2xx response goes to `file`. Override it to
    /// stream: as provided, it holds the whole body in memory. Needs the feature `std`.
    #[cfg(feature = "std")]
    fn download(&self, request: Request, file: &mut dyn Write) -> Result<Response, TransportError> {
        spill(self.send(request)?, file)
    }
}

/// The async twin of [`Transport`], under the same rules. A closure that returns a future can
/// be one. Nothing here needs `Send`: a client's futures have it when the transport's do.
pub trait AsyncTransport {
    /// Makes one exchange.
    fn send(&self, request: Request) -> impl Future<Output = Result<Response, TransportError>>;

    /// See [`Transport::download`]. Needs the feature `std`.
    #[cfg(feature = "std")]
    fn download<W: Write>(
        &self,
        request: Request,
        file: &mut W,
    ) -> impl Future<Output = Result<Response, TransportError>> {
        async { spill(self.send(request).await?, file) }
    }
}

#[cfg(feature = "std")]
fn spill(response: Response, file: &mut dyn Write) -> Result<Response, TransportError> {
    if !response.is_success() {
        return Ok(response);
    }
    file.write_all(response.body())?;
    Ok(response.with_body([]))
}

impl<F: Fn(Request) -> Result<Response, TransportError>> Transport for F {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        self(request)
    }
}

impl<F, R> AsyncTransport for F
where
    F: Fn(Request) -> R,
    R: Future<Output = Result<Response, TransportError>>,
{
    fn send(&self, request: Request) -> impl Future<Output = Result<Response, TransportError>> {
        self(request)
    }
}

/// `Arc<dyn Transport>` lets a program choose its transport at run time.
#[cfg(target_has_atomic = "ptr")]
impl<T: Transport + ?Sized> Transport for Arc<T> {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        T::send(self, request)
    }

    #[cfg(feature = "std")]
    fn download(&self, request: Request, file: &mut dyn Write) -> Result<Response, TransportError> {
        T::download(self, request, file)
    }
}

/// Why a transport has no response. Its constructor says how far the request got, and a client
/// repeats a write on that word alone: when in doubt, say [`maybe_sent`](Self::maybe_sent).
///
/// ```
/// use yandex_market_core::{Delivery, Error, ErrorKind, TransportError};
///
/// let error = Error::from(TransportError::maybe_sent("no answer in 15 s").timed_out());
/// assert_eq!((error.kind(), error.delivery()), (ErrorKind::Timeout, Delivery::MaybeSent));
/// ```
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct TransportError {
    kind: ErrorKind,
    delivery: Delivery,
    #[source]
    cause: Source,
}

impl TransportError {
    /// No byte of the request left: the name, the connection or the TLS handshake failed.
    pub fn not_sent(cause: impl Into<Source>) -> Self {
        Self::new(ErrorKind::Connection, Delivery::NotSent, cause.into())
    }

    /// The server may have seen the request.
    pub fn maybe_sent(cause: impl Into<Source>) -> Self {
        Self::new(ErrorKind::Connection, Delivery::MaybeSent, cause.into())
    }

    /// The transport can't send this as it is set up, so another attempt is pointless.
    pub fn setup(cause: impl Into<Source>) -> Self {
        Self::new(ErrorKind::InvalidInput, Delivery::NotSent, cause.into())
    }

    /// The reply, once decompressed, is over `limit` bytes.
    pub fn too_large(limit: usize) -> Self {
        let cause = format!("the limit is {limit} bytes");
        Self::new(ErrorKind::ReplyTooLarge, Delivery::MaybeSent, cause.into())
    }

    /// Marks the failure as a time-out.
    #[must_use]
    pub fn timed_out(mut self) -> Self {
        self.kind = ErrorKind::Timeout;
        self
    }

    fn new(kind: ErrorKind, delivery: Delivery, cause: Source) -> Self {
        Self {
            kind,
            delivery,
            cause,
        }
    }
}

/// Counts as maybe sent. Needs the feature `std`.
#[cfg(feature = "std")]
impl From<io::Error> for TransportError {
    fn from(cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock => {
                Self::maybe_sent(cause).timed_out()
            }
            _ => Self::maybe_sent(cause),
        }
    }
}

impl From<TransportError> for Error {
    fn from(failure: TransportError) -> Self {
        // HTTP stacks keep the useful words at the bottom of the chain.
        let mut root: &dyn StdError = &*failure.cause;
        while let Some(deeper) = root.source() {
            root = deeper;
        }
        let mut error = Self::new(failure.kind, root.to_string());
        error.0.delivery = failure.delivery;
        error.0.attempts = 1;
        error.0.source = Some(failure.cause);
        error
    }
}
