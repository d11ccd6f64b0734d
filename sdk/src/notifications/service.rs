use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::convert::Infallible;
use core::fmt;
use core::future::poll_fn;
use core::net::{IpAddr, SocketAddr};
use core::pin::{Pin, pin};
use core::task::{Context, Poll};
use core::time::Duration;

use bytes::{Buf, BufMut};
use futures_timer::Delay;
use http::header::{ALLOW, CONTENT_TYPE};
use http::request::Parts;
use http::{Extensions, HeaderValue, Method, StatusCode};
use http_body::Body;
use jiff::Timestamp;

use super::replies::refusal;
use super::{Event, Integration, Senders};
use crate::Response;

const LARGEST_BODY: usize = 1 << 20;
/// The longest wait for a request's body. It is half of the time that the Market waits for a reply.
const TIME_FOR_BODY: Duration = Duration::from_secs(5);

/// A tower service that passes each notification except `PING` to your handler. It answers 200
/// after the handler has succeeded. Needs the features `notifications` and `tower`.
///
/// | Status | When |
/// | --- | --- |
/// | 400 | The body is not a JSON object |
/// | 403 | The sender is not allowed, or its address is not known |
/// | 405 | The method is not `POST` |
/// | 408 | The body was cut short, or did not arrive within 5 seconds |
/// | 413 | The body is over 1 MB (2<sup>20</sup> bytes) |
/// | 500 | The handler failed. Log its error yourself. It is not sent, as it may hold secrets |
///
/// The service does not check the request's path, and has no timeout for reading the headers. Check
/// the path in your router, and set that timeout in your server.
///
/// ```no_run
/// use std::net::SocketAddr;
///
/// use axum::extract::ConnectInfo;
/// use yandex_market::notifications::{Event, Integration, NotificationService};
///
/// async fn store(event: Event) -> std::io::Result<()> {
///     println!("{:?}", event.typed());
///     Ok(())
/// }
///
/// # async fn serve() -> Result<(), Box<dyn std::error::Error>> {
/// let service = NotificationService::new(Integration::new("my shop", "1.0")?, store)
///     .peer_from(|request| request.get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip()));
/// let app = axum::Router::new().route_service("/notification", service);
/// let listener = tokio::net::TcpListener::bind("127.0.0.1:8080").await?;
/// axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?;
/// # Ok(())
/// # }
/// ```
pub struct NotificationService<H> {
    handler: Arc<H>,
    settings: Arc<Settings>,
}

#[derive(Clone, Debug)]
struct Settings {
    integration: Integration,
    senders: Senders,
    peer: fn(&Extensions) -> Option<IpAddr>,
}

impl<H> NotificationService<H> {
    /// Accepts events from [`Senders::market`]. The handler may run for several events at once. If
    /// the server drops a request, the handler's future is dropped too.
    pub fn new<F, E>(integration: Integration, handler: H) -> Self
    where
        H: Fn(Event) -> F,
        F: Future<Output = Result<(), E>>,
    {
        Self {
            handler: Arc::new(handler),
            settings: Arc::new(Settings {
                integration,
                senders: Senders::market(),
                peer: |extensions| extensions.get().map(SocketAddr::ip),
            }),
        }
    }

    /// Sets the allowed senders and the trusted proxies.
    #[must_use]
    pub fn senders(mut self, senders: Senders) -> Self {
        Arc::make_mut(&mut self.settings).senders = senders;
        self
    }

    /// Sets how to find the caller's address in a request's extensions. By default the service
    /// looks for a `SocketAddr`. It refuses a request in which it finds no address.
    #[must_use]
    pub fn peer_from(mut self, find: fn(&Extensions) -> Option<IpAddr>) -> Self {
        Arc::make_mut(&mut self.settings).peer = find;
        self
    }
}

impl<H, F, E, B> tower_service::Service<http::Request<B>> for NotificationService<H>
where
    H: Fn(Event) -> F + Send + Sync + 'static,
    F: Future<Output = Result<(), E>> + Send,
    B: Body + Send + 'static,
{
    type Response = http::Response<String>;
    type Error = Infallible;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Response, Infallible>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<B>) -> Self::Future {
        let Self { handler, settings } = self.clone();
        Box::pin(async move {
            let began = Timestamp::now();
            let event = match settings.receive(request).await {
                Ok(event) => event,
                Err(refusal) => return Ok(to_http(&refusal)),
            };
            let is_done = event.is_ping() || handler(event).await.is_ok();
            Ok(to_http(&match is_done {
                true => settings.integration.success(began),
                false => settings.integration.failure("the handler failed"),
            }))
        })
    }
}

impl Settings {
    async fn receive(&self, request: http::Request<impl Body>) -> Result<Event, Response> {
        let (head, body) = request.into_parts();
        self.check_sender(&head)
            .map_err(|problem| refusal(403, &problem))?;
        if head.method != Method::POST {
            return Err(refusal(405, "a notification comes by POST"));
        }
        let stalled = async {
            Delay::new(TIME_FOR_BODY).await;
            Err(refusal(408, "the body did not arrive in time"))
        };
        let body = futures_lite::future::or(collect(body), stalled).await?;
        Event::read(&body).map_err(|problem| problem.reply())
    }

    fn check_sender(&self, head: &Parts) -> Result<(), String> {
        let peer = (self.peer)(&head.extensions)
            .ok_or("the server did not tell the caller's address: see `peer_from`")?;
        match self
            .senders
            .sender(peer, head.headers.get_all("x-forwarded-for"))
        {
            Some(sender) if self.senders.is_allowed(sender) => Ok(()),
            Some(sender) => Err(format!("{sender} is not an allowed sender")),
            None => Err("the proxy's entry in X-Forwarded-For is not an address".into()),
        }
    }
}

async fn collect(body: impl Body) -> Result<Vec<u8>, Response> {
    let too_large = || refusal(413, "the body is over 1 MB");
    if body.size_hint().lower() > LARGEST_BODY as u64 {
        return Err(too_large());
    }
    let mut body = pin!(body);
    let mut bytes: Vec<u8> = Vec::new();
    while let Some(frame) = poll_fn(|context| body.as_mut().poll_frame(context)).await {
        // Answer 408 and not 400. After a 400, the Market would not repeat the event.
        let frame = frame.map_err(|_| refusal(408, "the body broke off"))?;
        if let Ok(data) = frame.into_data() {
            if data.remaining() > LARGEST_BODY - bytes.len() {
                return Err(too_large());
            }
            bytes.put(data);
        }
    }
    Ok(bytes)
}

fn to_http(reply: &Response) -> http::Response<String> {
    let status = StatusCode::from_u16(reply.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let mut response = http::Response::new(String::from_utf8_lossy(reply.body()).into_owned());
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    if status == StatusCode::METHOD_NOT_ALLOWED {
        headers.insert(ALLOW, HeaderValue::from_static("POST"));
    }
    response
}

impl<H> Clone for NotificationService<H> {
    fn clone(&self) -> Self {
        Self {
            handler: Arc::clone(&self.handler),
            settings: Arc::clone(&self.settings),
        }
    }
}

impl<H> fmt::Debug for NotificationService<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NotificationService")
            .field("integration", &self.settings.integration)
            .field("senders", &self.settings.senders)
            .finish_non_exhaustive()
    }
}
