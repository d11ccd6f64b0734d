#![doc = include_str!("../README.md")]
#![warn(missing_docs, missing_debug_implementations)]

mod connect;
mod proxy;
#[cfg(feature = "rustls")]
mod tls;

use std::io::{self, Read, Write};
use std::time::Duration;

/// The version of ureq that [`UreqTransport::with_config`] takes.
pub use ureq;
use ureq::config::Config;
use ureq::{Agent, AsSendBody, Body, Proxy, http};
use yandex_market_core::{Request, Response, Transport, TransportError, forward_transport};

use crate::proxy::ProxySource;

/// Sends requests with ureq. Clones of the transport share one ureq `Agent`.
///
/// ```
/// use std::time::Duration;
/// use yandex_market_ureq::UreqTransport;
/// use yandex_market_ureq::ureq::{Agent, Proxy};
///
/// let config = Agent::config_builder().proxy(Some(Proxy::new("http://proxy.example:3128")?));
/// let transport = UreqTransport::with_config(config.build()).with_timeout(Duration::from_secs(30));
/// # Ok::<(), yandex_market_ureq::ureq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct UreqTransport {
    agent: Agent,
    proxy_source: ProxySource,
    #[cfg(feature = "rustls")]
    tls: tls::Tls,
    timeout: Duration,
    reply_limit: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum TimeoutScope {
    WholeExchange,
    EachStep,
}

impl UreqTransport {
    /// Uses ureq's default settings, and the proxy from the environment variables.
    pub fn new() -> Self {
        Self {
            proxy_source: ProxySource::environment(),
            ..Self::with_config(Config::default())
        }
    }

    /// Uses your own settings, such as a proxy, root certificates or a TLS provider. The transport
    /// overrides the settings for redirects, error statuses, the overall time-out and connection
    /// reuse.
    ///
    /// With the feature `rustls`, the system's root certificates are added to ureq's default ones
    /// (`RootCerts::WebPki`). If you set other roots, only those are trusted.
    pub fn with_config(config: Config) -> Self {
        Self {
            proxy_source: ProxySource::of(&config),
            #[cfg(feature = "rustls")]
            tls: tls::Tls::default(),
            agent: connect::agent(config),
            timeout: Duration::from_secs(15),
            reply_limit: 32 * 1024 * 1024,
        }
    }

    /// Sets the time limit for a request and its reply. A download may take longer, but fails if no
    /// data arrives for this long. The default is 15 s.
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

    fn start(
        &self,
        request: Request,
        scope: TimeoutScope,
    ) -> Result<(Response, Body), TransportError> {
        let is_loopback = request.is_loopback();
        let timeout = request
            .time_limit()
            .map_or(self.timeout, |left| left.min(self.timeout));
        let has_body = request.header("content-length").is_some();
        let request = http::Request::try_from(request)?;
        let proxy = match is_loopback {
            true => None,
            false => (self.proxy_source).proxy_for(request.uri(), self.agent.config())?,
        };
        let response = if has_body {
            self.run(request, proxy, scope, timeout)
        } else {
            self.run(request.map(drop), proxy, scope, timeout)
        };
        let (head, body) = response.map_err(connect::classify)?.into_parts();
        Ok((http::Response::from_parts(head, []).into(), body))
    }

    fn run(
        &self,
        request: http::Request<impl AsSendBody>,
        proxy: Option<Proxy>,
        scope: TimeoutScope,
        timeout: Duration,
    ) -> Result<http::Response<Body>, ureq::Error> {
        let timeout = Some(timeout);
        #[cfg(feature = "rustls")]
        let tls = self.tls.settings(request.uri(), self.agent.config())?;
        let mut config = self
            .agent
            .configure_request(request)
            .proxy(proxy)
            .max_redirects(0)
            .http_status_as_error(false)
            // Never reuse a connection. The API has no keep-alive, so an old connection may be
            // closed. If a request failed on that connection, we could not know whether the server
            // applied it.
            .max_idle_age(Duration::ZERO);
        #[cfg(feature = "rustls")]
        if let Some(tls) = tls {
            config = config.tls_config(tls);
        }
        config = match scope {
            TimeoutScope::WholeExchange => config.timeout_global(timeout),
            TimeoutScope::EachStep => config
                .timeout_global(None)
                .timeout_per_call(None)
                .timeout_recv_body(None)
                .timeout_resolve(timeout)
                .timeout_connect(timeout)
                .timeout_recv_response(timeout)
                .timeout_per_write(timeout)
                .timeout_per_read(timeout),
        };
        self.agent.run(config.build())
    }

    fn read_whole(&self, head: Response, body: Body) -> Result<Response, TransportError> {
        let announced = body.content_length().and_then(|n| usize::try_from(n).ok());
        let mut bytes = Vec::with_capacity(announced.unwrap_or(0).min(MOST_RESERVED));
        let mut reader = body
            .into_reader()
            .take((self.reply_limit as u64).saturating_add(1));
        reader.read_to_end(&mut bytes).map_err(read_failure)?;
        if bytes.len() > self.reply_limit {
            return Err(TransportError::too_large(self.reply_limit));
        }
        Ok(head.with_body(bytes))
    }
}

/// The most memory to reserve for a reply in advance, since its `Content-Length` may be wrong.
const MOST_RESERVED: usize = 1024 * 1024;

fn read_failure(failure: io::Error) -> TransportError {
    connect::classify(failure.into())
}

impl Default for UreqTransport {
    fn default() -> Self {
        Self::new()
    }
}

impl Transport for UreqTransport {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        let (head, body) = self.start(request, TimeoutScope::WholeExchange)?;
        self.read_whole(head, body)
    }

    fn download(&self, request: Request, file: &mut dyn Write) -> Result<Response, TransportError> {
        let (head, body) = self.start(request, TimeoutScope::EachStep)?;
        // Don't read the body of an error reply. A download has no overall time limit, so a body
        // that arrives slowly could block the call forever.
        if head.is_success() {
            io::copy(&mut body.into_reader(), file).map_err(read_failure)?;
        }
        Ok(head)
    }
}

forward_transport!(Transport for UreqTransport);
