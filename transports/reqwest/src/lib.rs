#![doc = include_str!("../README.md")]
#![warn(missing_docs, missing_debug_implementations)]

mod proxy;
mod stack;

use std::fmt;
use std::io::Write;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_lite::stream;
/// The version of reqwest that [`ReqwestTransport::with_builder`] takes.
pub use reqwest;
use reqwest::{Client, ClientBuilder, redirect, retry};
use yandex_market_core::{
    AsyncTransport, Download, Request, Response, SendTransport, TransportError, forward_transport,
};

use crate::stack::Stack;

/// `Content-Length` is only the server's word, so it reserves no more than this.
const MOST_RESERVED: usize = 1024 * 1024;

/// Sends requests with reqwest. Clones share the clients.
///
/// ```
/// use yandex_market_reqwest::ReqwestTransport;
/// use yandex_market_reqwest::reqwest::{Client, Proxy};
///
/// let proxy = Proxy::all("http://proxy.example:3128")?;
/// let transport = ReqwestTransport::with_builder(move || Client::builder().proxy(proxy.clone()));
/// # Ok::<(), yandex_market_reqwest::reqwest::Error>(())
/// ```
#[derive(Clone)]
pub struct ReqwestTransport {
    builder: Arc<dyn Fn() -> ClientBuilder + Send + Sync>,
    clients: Arc<Clients>,
    timeout: Duration,
    reply_limit: usize,
}

/// Built when first needed. reqwest sets proxies for a whole client, so loopback has its own.
#[derive(Default)]
struct Clients {
    remote: OnceLock<Stack>,
    loopback: OnceLock<Stack>,
}

impl ReqwestTransport {
    /// Uses reqwest's defaults, with the proxy that the environment names.
    pub fn new() -> Self {
        Self::with_builder(Client::builder)
    }

    /// Uses your proxy, root certificates or TLS provider. Settings for redirects, retries, the
    /// time to connect and connection reuse are overridden, which a finished `Client` would not
    /// allow. Set no overall time-out on the builder: it would cut long downloads short.
    pub fn with_builder(builder: impl Fn() -> ClientBuilder + Send + Sync + 'static) -> Self {
        Self {
            builder: Arc::new(builder),
            clients: Arc::default(),
            timeout: Duration::from_secs(15),
            reply_limit: 32 * 1024 * 1024,
        }
    }

    /// Sets the time for a whole exchange, and the longest stall of a download. 15 s by default.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self.clients = Arc::default();
        self
    }

    /// Sets the most bytes that a reply may have after gzip. 32 MiB by default.
    #[must_use]
    pub fn with_reply_limit(mut self, bytes: usize) -> Self {
        self.reply_limit = bytes;
        self
    }

    fn stack(&self, loopback: bool) -> Result<&Stack, TransportError> {
        let cell = if loopback {
            &self.clients.loopback
        } else {
            &self.clients.remote
        };
        if let Some(stack) = cell.get() {
            return Ok(stack);
        }
        let stack = Stack::build(|| self.configured(loopback))?;
        Ok(cell.get_or_init(|| stack))
    }

    fn configured(&self, loopback: bool) -> ClientBuilder {
        let builder = (self.builder)()
            .redirect(redirect::Policy::none())
            .retry(retry::never())
            // Runs out before the whole exchange does, so that it is known to be "not sent".
            .connect_timeout(self.timeout / 10 * 9)
            // The API has no keep-alive, and a stale connection would leave a write in doubt.
            .pool_max_idle_per_host(0);
        if loopback {
            builder.no_proxy()
        } else {
            builder
        }
    }

    async fn start(
        stack: &Stack,
        request: Request,
    ) -> Result<(Response, reqwest::Response), TransportError> {
        let request = http::Request::try_from(request)?;
        let client = stack.client_for(request.uri())?;
        let request = request.try_into().map_err(classify)?;
        let mut body = client.execute(request).await.map_err(classify)?;
        let mut head = http::Response::new([]);
        *head.status_mut() = body.status();
        *head.headers_mut() = std::mem::take(body.headers_mut());
        Ok((head.into(), body))
    }
}

async fn in_time<T>(
    timeout: Duration,
    work: impl Future<Output = Result<T, TransportError>>,
) -> Result<T, TransportError> {
    let late = |_| TransportError::maybe_sent(format!("gave up after {timeout:?}")).timed_out();
    tokio::time::timeout(timeout, work).await.map_err(late)?
}

fn classify(error: reqwest::Error) -> TransportError {
    // The URL may be a signed link.
    let error = error.without_url();
    let timed_out = error.is_timeout();
    let failure = if error.is_builder() {
        TransportError::setup(error)
    } else if error.is_connect() {
        TransportError::not_sent(error)
    } else {
        TransportError::maybe_sent(error)
    };
    if timed_out {
        failure.timed_out()
    } else {
        failure
    }
}

impl SendTransport for ReqwestTransport {
    async fn exchange(&self, request: Request) -> Result<Response, TransportError> {
        let stack = self.stack(request.is_loopback())?;
        in_time(self.timeout, async {
            let (head, mut body) = Self::start(stack, request).await?;
            let announced = body.content_length().and_then(|n| usize::try_from(n).ok());
            let mut bytes = Vec::with_capacity(announced.unwrap_or(0).min(MOST_RESERVED));
            while let Some(chunk) = body.chunk().await.map_err(classify)? {
                if chunk.len() > self.reply_limit - bytes.len() {
                    return Err(TransportError::too_large(self.reply_limit));
                }
                bytes.extend_from_slice(&chunk);
            }
            Ok(head.with_body(bytes))
        })
        .await
    }

    async fn open(&self, request: Request) -> Result<Download, TransportError> {
        let (stack, timeout) = (self.stack(request.is_loopback())?, self.timeout);
        let (head, body) = in_time(timeout, Self::start(stack, request)).await?;
        let chunks = stream::try_unfold(body, move |mut body| async move {
            let chunk = in_time(timeout, async { body.chunk().await.map_err(classify) }).await?;
            Ok(chunk.map(|chunk| (chunk.into(), body)))
        });
        Ok(Download::new(head, chunks))
    }
}

impl AsyncTransport for ReqwestTransport {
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

forward_transport!(AsyncTransport, SendTransport for ReqwestTransport);

impl Default for ReqwestTransport {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ReqwestTransport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReqwestTransport")
            .field("timeout", &self.timeout)
            .field("reply_limit", &self.reply_limit)
            .finish_non_exhaustive()
    }
}
