//! The traits that connect a client to an HTTP library.

#[cfg(feature = "std")]
mod boxed;
mod error;
mod pointers;
#[cfg(feature = "std")]
mod sendable;

#[cfg(feature = "std")]
use std::io::Write;

#[cfg(feature = "std")]
pub use boxed::BoxedTransport;
pub use error::TransportError;
#[cfg(feature = "std")]
pub use sendable::{Download, SendTransport};

use crate::{Request, Response};

/// Sends a request and returns its response, blocking the thread. Closures implement this trait
/// too.
///
/// A transport must not follow redirects, retry a request, or send a
/// [loopback](Request::is_loopback) request through a proxy. It returns `Ok` for every HTTP status.
/// It should give up within the request's [time limit](Request::time_limit).
///
/// ```
/// use yandex_market_core::{Request, Response, Transport, TransportError};
///
/// fn offline() -> impl Transport {
///     |_: Request| Err::<Response, _>(TransportError::not_sent("the cable is out"))
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a blocking transport",
    note = "an async transport goes with `AsyncClient`, and not with `Client`",
    note = "a closure must take a `Request`, and return `Result<Response, TransportError>`"
)]
pub trait Transport {
    /// Sends the request once, and returns its response.
    fn send(&self, request: Request) -> Result<Response, TransportError>;

    /// Like [`send`](Self::send), but writes the body of a 2xx response to `file`. The default
    /// implementation holds the whole body in memory, so override it to stream. Needs the feature
    /// `std`.
    #[cfg(feature = "std")]
    fn download(&self, request: Request, file: &mut dyn Write) -> Result<Response, TransportError> {
        write_body(self.send(request)?, file)
    }
}

/// The async form of [`Transport`], with the same rules. Closures that return a future implement it
/// too. It does not require `Send`. A client's futures are `Send` if the transport's futures are
/// `Send`.
///
/// Code that is generic over this trait can't spawn a call, because the compiler can't tell that
/// the future is `Send`. Such code should take an `AsyncClient<BoxedTransport>`, which
/// `client.boxed()` returns. It can also require `T: SendTransport + 'static`, and call `boxed`
/// itself.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an async transport",
    note = "with only `SendTransport`, box it first: call `client.boxed()`, or `BoxedTransport::new(transport)`",
    note = "a blocking transport goes with `Client`, and not with `AsyncClient`",
    note = "a closure must take a `Request`, and return a future of `Result<Response, TransportError>`"
)]
pub trait AsyncTransport {
    /// Sends the request once, and returns its response.
    fn send(&self, request: Request) -> impl Future<Output = Result<Response, TransportError>>;

    /// See [`Transport::download`]. Needs the feature `std`.
    #[cfg(feature = "std")]
    fn download<W: Write>(
        &self,
        request: Request,
        file: &mut W,
    ) -> impl Future<Output = Result<Response, TransportError>> {
        async { write_body(self.send(request).await?, file) }
    }
}

#[cfg(feature = "std")]
fn write_body(response: Response, file: &mut dyn Write) -> Result<Response, TransportError> {
    if !response.is_success() {
        return Ok(response);
    }
    file.write_all(response.body())?;
    Ok(response.with_body([]))
}

#[diagnostic::do_not_recommend]
impl<F: Fn(Request) -> Result<Response, TransportError>> Transport for F {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        self(request)
    }
}

#[diagnostic::do_not_recommend]
impl<F, R> AsyncTransport for F
where
    F: Fn(Request) -> R,
    R: Future<Output = Result<Response, TransportError>>,
{
    fn send(&self, request: Request) -> impl Future<Output = Result<Response, TransportError>> {
        self(request)
    }
}
