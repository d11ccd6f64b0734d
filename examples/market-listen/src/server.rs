//! The HTTP server that runs the library's `NotificationService`.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::{TcpListener, TcpSocket};
use tokio::time::{sleep, timeout};
use tower_service::Service;

use crate::endpoint::Endpoint;
use crate::log;

const TIME_FOR_HEADERS: Duration = Duration::from_secs(5);
const TIME_FOR_LAST_REPLIES: Duration = Duration::from_secs(1);
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

pub fn listen(address: SocketAddr, endpoint: &Endpoint) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    // Set `SO_REUSEADDR` only on Unix. On Windows, it would let us bind a port that another program
    // is using.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    // Use a long connection queue. If the queue is full, the sender retries after a second. That is
    // too late for a `PING` notification, which must be answered within one second.
    let listener = socket.listen(1024)?;
    log::note(format!(
        "listening on http://{}{endpoint}",
        listener.local_addr()?
    ));
    Ok(listener)
}

/// Serves requests until the future `stop` resolves, and gives that future's output.
pub async fn serve<S, T>(
    listener: TcpListener,
    endpoint: Endpoint,
    service: S,
    stop: impl Future<Output = T>,
) -> T
where
    S: Service<Request<Incoming>, Response = Response<String>, Error = Infallible, Future: Send>,
    S: Clone + Send + 'static,
{
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(TIME_FOR_HEADERS)
        .max_buf_size(64 * 1024)
        .half_close(true);
    let connections = GracefulShutdown::new();
    let mut stop = pin!(stop);
    let reason = loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            reason = &mut stop => break reason,
        };
        match accepted {
            Ok((stream, peer)) => {
                let (service, endpoint) = (service.clone(), endpoint.clone());
                let route = service_fn(move |request| {
                    answer(service.clone(), endpoint.clone(), peer, request)
                });
                tokio::spawn(connections.watch(http.serve_connection(TokioIo::new(stream), route)));
            }
            // The process has probably run out of file descriptors. Wait, because stalled
            // connections will time out and free some.
            Err(error) => {
                log::note(format!("could not accept a connection: {error}"));
                sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
            }
        }
    };
    drop(listener);
    let _ = timeout(TIME_FOR_LAST_REPLIES, connections.shutdown()).await;
    reason
}

async fn answer<S>(
    mut service: S,
    endpoint: Endpoint,
    peer: SocketAddr,
    mut request: Request<Incoming>,
) -> Result<Response<String>, Infallible>
where
    S: Service<Request<Incoming>, Response = Response<String>, Error = Infallible>,
{
    let path = request.uri().path();
    if !endpoint.accepts(path) {
        log::note(format!(
            "404 Not Found for {peer}: it asked for {path:.200}, but notifications go to {endpoint} \
             (see --path)"
        ));
        // The reply does not reveal the correct path, because that path may contain a secret.
        let mut response = Response::new("no notifications are accepted at this path".into());
        *response.status_mut() = StatusCode::NOT_FOUND;
        return Ok(response);
    }
    request.extensions_mut().insert(peer);
    std::future::poll_fn(|context| service.poll_ready(context)).await?;
    let response = service.call(request).await?;
    if response.status() != StatusCode::OK {
        log::note(format!(
            "{} for {peer}: {}",
            response.status(),
            response.body()
        ));
    }
    Ok(response)
}
