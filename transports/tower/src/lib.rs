#![doc = include_str!("../README.md")]
#![warn(missing_docs, missing_debug_implementations)]

mod service;

use std::error::Error;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, iter};

use bytes::Bytes;
use futures_lite::{future, stream};
use futures_timer::Delay;
use http::header::{CONNECTION, HeaderValue};
use http_body::Body;
use http_body_util::BodyExt;
use tower_service::Service;
use yandex_market_core::{
    AsyncTransport, Download, Request, Response, SendTransport, TransportError, forward_transport,
};

use crate::service::{BoxError, GetReady, ReplyBody};

type IsNotSent = dyn Fn(&(dyn Error + 'static)) -> bool + Send + Sync;

/// Sends requests through a tower service, which **must not retry or follow redirects**. Clones
/// share the service.
///
/// ```
/// use std::convert::Infallible;
/// use yandex_market_core::{ApiKey, AsyncClient, GetAuthTokenInfo};
/// use yandex_market_tower::TowerTransport;
///
/// let service = tower::service_fn(|_: http::Request<Vec<u8>>| async {
///     let body = r#"{"status":"OK","result":{"apiKey":{"name":"shop","authScopes":[]}}}"#;
///     Ok::<_, Infallible>(http::Response::new(body.to_string()))
/// });
/// let client = AsyncClient::new(ApiKey::new("ACMA:fake-key")?, TowerTransport::new(service));
/// let token = futures_lite::future::block_on(client.send(&GetAuthTokenInfo::new()))?;
/// assert_eq!(token.api_key.name, "shop");
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
#[derive(Clone)]
pub struct TowerTransport {
    get_ready: Arc<GetReady>,
    is_not_sent: Arc<IsNotSent>,
    timeout: Duration,
    reply_limit: usize,
}

impl TowerTransport {
    /// Wraps `service`. Each request goes to a clone of the service. If your service can't be
    /// cloned, put it in a `tower::buffer::Buffer`. If the service accepts several body types, name
    /// the type like this: `new::<_, Full<Bytes>, _>(service)`.
    pub fn new<S, In, Out>(service: S) -> Self
    where
        S: Service<http::Request<In>, Response = http::Response<Out>> + Clone + Send + 'static,
        S::Future: Send + 'static,
        S::Error: Into<Box<dyn Error + Send + Sync>>,
        In: From<Vec<u8>> + 'static,
        Out: Body<Data: Send, Error: Into<Box<dyn Error + Send + Sync>> + Send> + Send + 'static,
    {
        Self {
            get_ready: service::erase(service).into(),
            is_not_sent: Arc::new(|_| false),
            timeout: Duration::from_secs(15),
            reply_limit: 32 * 1024 * 1024,
        }
    }

    /// Sets a function that returns true if an error proves that no byte of the request was sent.
    /// After that error, the client may retry even a request that changes data. `is_not_sent` is
    /// called for the error and for each of its sources, and one `true` is enough.
    #[must_use]
    pub fn with_not_sent(
        mut self,
        is_not_sent: impl Fn(&(dyn Error + 'static)) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.is_not_sent = Arc::new(is_not_sent);
        self
    }

    /// Sets the time limit for a request and its reply. A download may take longer, but fails if no
    /// data arrives for this long. The default is 15 s.
    ///
    /// Set a shorter connect time-out in your HTTP client. A failure to connect in time then gives
    /// that client's own error, which [`with_not_sent`](Self::with_not_sent) can recognise.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        // A longer time-out could overflow an `Instant`.
        self.timeout = timeout.min(Duration::from_secs(u32::MAX.into()));
        self
    }

    /// Sets the maximum size of a reply after decompression. The default is 32 MiB.
    #[must_use]
    pub fn with_reply_limit(mut self, bytes: usize) -> Self {
        self.reply_limit = bytes;
        self
    }

    async fn start(
        &self,
        request: Request,
        timer: &mut Timer,
    ) -> Result<(Response, ReplyBody), TransportError> {
        let mut request = http::Request::try_from(request)?;
        // Never reuse a connection. The API has no keep-alive, so an old connection may be closed.
        // If a request failed on that connection, we could not know whether the server applied it.
        let close = HeaderValue::from_static("close");
        request.headers_mut().insert(CONNECTION, close);
        let ready = timer.limit((self.get_ready)()).await;
        let call = ready.map_err(|error| failure(error, TransportError::not_sent))?;
        let reply = timer.limit(call(request)).await.map_err(|error| {
            // After our own time-out, the request may have been sent. We don't call `is_not_sent`
            // in that case. Our time-out is an `io::Error`, and the user's function might return
            // true for every `io::Error`.
            if !timer.has_run_out && causes(&error).any(&*self.is_not_sent) {
                failure(error, TransportError::not_sent)
            } else {
                failure(error, TransportError::maybe_sent)
            }
        })?;
        let (head, body) = reply.into_parts();
        Ok((http::Response::from_parts(head, []).into(), body))
    }
}

/// One time limit that several steps of a request share.
struct Timer {
    delay: Delay,
    timeout: Duration,
    has_run_out: bool,
}

impl Timer {
    fn start(timeout: Duration) -> Result<Self, TransportError> {
        if cfg!(all(target_family = "wasm", target_os = "unknown")) {
            let problem = "the tower transport has no timer on WebAssembly";
            return Err(TransportError::setup(problem));
        }
        Ok(Self {
            delay: Delay::new(timeout),
            timeout,
            has_run_out: false,
        })
    }

    async fn limit<T>(
        &mut self,
        work: impl Future<Output = Result<T, BoxError>>,
    ) -> Result<T, BoxError> {
        let late = async {
            (&mut self.delay).await;
            self.has_run_out = true;
            let problem = format!("gave up after {:?}", self.timeout);
            Err(io::Error::new(io::ErrorKind::TimedOut, problem).into())
        };
        future::or(work, late).await
    }
}

async fn next_chunk(
    body: &mut ReplyBody,
    timer: &mut Timer,
) -> Result<Option<Bytes>, TransportError> {
    let data = async {
        while let Some(frame) = body.frame().await {
            if let Ok(chunk) = frame?.into_data() {
                return Ok(Some(chunk));
            }
        }
        Ok(None)
    };
    let chunk = timer.limit(data).await;
    chunk.map_err(|error| failure(error, TransportError::maybe_sent))
}

fn causes(error: &BoxError) -> impl Iterator<Item = &(dyn Error + 'static)> {
    iter::successors(Some(&**error as &dyn Error), |&error| error.source())
}

fn failure(error: BoxError, how_far: fn(BoxError) -> TransportError) -> TransportError {
    let timed_out = causes(&error)
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::TimedOut);
    if timed_out {
        how_far(error).timed_out()
    } else {
        how_far(error)
    }
}

impl SendTransport for TowerTransport {
    async fn exchange(&self, request: Request) -> Result<Response, TransportError> {
        let mut timer = Timer::start(self.timeout)?;
        let (head, mut body) = self.start(request, &mut timer).await?;
        let mut bytes = Vec::new();
        while let Some(chunk) = next_chunk(&mut body, &mut timer).await? {
            if chunk.len() > self.reply_limit - bytes.len() {
                return Err(TransportError::too_large(self.reply_limit));
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok(head.with_body(bytes))
    }

    async fn open(&self, request: Request) -> Result<Download, TransportError> {
        let timeout = self.timeout;
        let (head, body) = self.start(request, &mut Timer::start(timeout)?).await?;
        let chunks = stream::try_unfold(body, move |mut body| async move {
            let chunk = next_chunk(&mut body, &mut Timer::start(timeout)?).await?;
            Ok(chunk.map(|chunk| (chunk.into(), body)))
        });
        Ok(Download::new(head, chunks))
    }
}

impl AsyncTransport for TowerTransport {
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

forward_transport!(AsyncTransport, SendTransport for TowerTransport);

impl fmt::Debug for TowerTransport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TowerTransport")
            .field("timeout", &self.timeout)
            .field("reply_limit", &self.reply_limit)
            .finish_non_exhaustive()
    }
}
