use alloc::boxed::Box;
use alloc::sync::Arc;
use core::fmt;
use core::pin::Pin;
use std::io::Write;

use crate::{AsyncTransport, Download, Request, Response, SendTransport, TransportError};

type Pending<'a, T> = Pin<Box<dyn Future<Output = Result<T, TransportError>> + Send + 'a>>;

/// Holds any [`SendTransport`], and erases its type. `AsyncClient<BoxedTransport>` is `Send`,
/// `Sync` and `Clone`. Its calls can be spawned as tasks, and its downloads still stream. Needs the
/// feature `std`.
///
/// ```
/// use yandex_market_core::{ApiKey, AsyncClient, BoxedTransport, Response, SendTransport};
///
/// struct Shop(AsyncClient<BoxedTransport>);
///
/// fn connect(key: ApiKey, stack: impl SendTransport + 'static) -> Shop {
///     Shop(AsyncClient::new(key, BoxedTransport::new(stack)))
/// }
///
/// let shop = connect(ApiKey::new("ACMA:fake-key")?, |_| async { Ok(Response::new(200, "{}")) });
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
#[derive(Clone)]
pub struct BoxedTransport(Arc<dyn Erased>);

impl BoxedTransport {
    /// Wraps `transport`. Clones of the result share it.
    pub fn new(transport: impl SendTransport + 'static) -> Self {
        Self(Arc::new(transport))
    }
}

trait Erased: Send + Sync {
    fn exchange_boxed(&self, request: Request) -> Pending<'_, Response>;

    fn open_boxed(&self, request: Request) -> Pending<'_, Download>;
}

impl<T: SendTransport> Erased for T {
    fn exchange_boxed(&self, request: Request) -> Pending<'_, Response> {
        Box::pin(self.exchange(request))
    }

    fn open_boxed(&self, request: Request) -> Pending<'_, Download> {
        Box::pin(self.open(request))
    }
}

impl SendTransport for BoxedTransport {
    async fn exchange(&self, request: Request) -> Result<Response, TransportError> {
        (*self.0).exchange_boxed(request).await
    }

    async fn open(&self, request: Request) -> Result<Download, TransportError> {
        (*self.0).open_boxed(request).await
    }
}

impl AsyncTransport for BoxedTransport {
    async fn send(&self, request: Request) -> Result<Response, TransportError> {
        self.exchange(request).await
    }

    async fn download<W: Write>(
        &self,
        request: Request,
        file: &mut W,
    ) -> Result<Response, TransportError> {
        self.open(request).await?.write_to(file).await
    }
}

crate::forward_transport!(AsyncTransport, SendTransport for BoxedTransport);

impl fmt::Debug for BoxedTransport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("BoxedTransport")
    }
}
