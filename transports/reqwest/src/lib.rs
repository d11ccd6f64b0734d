#![doc = include_str!("../README.md")]
#![warn(missing_docs, missing_debug_implementations)]

mod clients;
mod proxy;

use std::fmt;
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use futures_lite::stream;
/// The version of reqwest that [`ReqwestTransport::with_builder`] takes.
pub use reqwest;
use reqwest::{Client, ClientBuilder, redirect, retry};
use yandex_market_core::{
    AsyncTransport, Download, Request, Response, SendTransport, TransportError, forward_transport,
};

use crate::clients::Clients;

/// The most memory to reserve for a reply in advance, since its `Content-Length` may be wrong.
const MOST_RESERVED: usize = 1024 * 1024;

/// Sends requests with reqwest. Clones of the transport share the same reqwest clients.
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

impl ReqwestTransport {
    /// Uses reqwest's default settings, and the proxy from the environment variables.
    pub fn new() -> Self {
        Self::with_builder(Client::builder)
    }

    /// Uses your own settings, such as a proxy, root certificates or a TLS provider. Pass a
    /// function that makes a `ClientBuilder`. A finished `Client` would not work, because the
    /// transport overrides the settings for redirects, retries, the connect time-out and connection
    /// reuse. Don't set an overall time-out on the builder, because that would interrupt long
    /// downloads.
    pub fn with_builder(builder: impl Fn() -> ClientBuilder + Send + Sync + 'static) -> Self {
        Self {
            builder: Arc::new(builder),
            clients: Arc::default(),
            timeout: Duration::from_secs(15),
            reply_limit: 32 * 1024 * 1024,
        }
    }

    /// Sets the time limit for a request and its reply. A download may take longer, but fails if no
    /// data arrives for this long. The default is 15 s.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self.clients = Arc::default();
        self
    }

    /// Sets the maximum size of a reply after decompression. The default is 32 MiB.
    #[must_use]
    pub fn with_reply_limit(mut self, bytes: usize) -> Self {
        self.reply_limit = bytes;
        self
    }

    /// Converts the request, and chooses the client for it.
    fn prepare(&self, request: Request) -> Result<(&Client, reqwest::Request), TransportError> {
        let is_loopback = request.is_loopback();
        let request = http::Request::try_from(request)?;
        let builder = || self.configured();
        let client = match is_loopback {
            true => self.clients.direct(&builder)?,
            false => self.clients.remote(request.uri(), &builder)?,
        };
        Ok((client, request.try_into().map_err(classify)?))
    }

    fn configured(&self) -> ClientBuilder {
        (self.builder)()
            .redirect(redirect::Policy::none())
            .retry(retry::never())
            // The connect time-out is shorter than the overall time-out. So a failure to connect in
            // time is reported as "not sent", and the client may retry the request.
            .connect_timeout(self.timeout / 10 * 9)
            // Never reuse a connection. The API has no keep-alive, so an old connection may be
            // closed. If a request failed on that connection, we could not know whether the server
            // applied it.
            .pool_max_idle_per_host(0)
    }

    async fn start(
        client: &Client,
        request: reqwest::Request,
    ) -> Result<(Response, reqwest::Response), TransportError> {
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
    // Remove the URL from the error, because a download link may contain a secret signature.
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
        let (client, request) = self.prepare(request)?;
        in_time(self.timeout, async {
            let (head, mut body) = Self::start(client, request).await?;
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
        let (client, request) = self.prepare(request)?;
        let timeout = self.timeout;
        let (head, body) = in_time(timeout, Self::start(client, request)).await?;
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
