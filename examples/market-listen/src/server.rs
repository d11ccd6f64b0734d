//! The HTTP server around the library's service.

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

use crate::log;

const PATH: &str = "/notification";
const TIME_FOR_HEADERS: Duration = Duration::from_secs(5);
const TIME_FOR_LAST_REPLIES: Duration = Duration::from_secs(1);
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    // On Windows this would let it take a port that is in use.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    // A caller that finds the queue full tries again only after a second: too late for a `PING`.
    let listener = socket.listen(1024)?;
    log::note(format!(
        "listening on http://{}{PATH}",
        listener.local_addr()?
    ));
    Ok(listener)
}

/// Serves until `stop` is ready, and gives its result.
pub async fn serve<S, T>(listener: TcpListener, service: S, stop: impl Future<Output = T>) -> T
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
                let service = service.clone();
                let route = service_fn(move |request| answer(service.clone(), peer, request));
                tokio::spawn(connections.watch(http.serve_connection(TokioIo::new(stream), route)));
            }
            // Out of file descriptors, most likely, until stalled callers time out.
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
    peer: SocketAddr,
    mut request: Request<Incoming>,
) -> Result<Response<String>, Infallible>
where
    S: Service<Request<Incoming>, Response = Response<String>, Error = Infallible>,
{
    let response = if request.uri().path() == PATH {
        request.extensions_mut().insert(peer);
        std::future::poll_fn(|context| service.poll_ready(context)).await?;
        service.call(request).await?
    } else {
        let mut response = Response::new(format!("notifications go to {PATH}"));
        *response.status_mut() = StatusCode::NOT_FOUND;
        response
    };
    if response.status() != StatusCode::OK {
        log::note(format!(
            "{} for {peer}: {}",
            response.status(),
            response.body()
        ));
    }
    Ok(response)
}
