//! Serves one connection, which carries a single request.

use std::future::{pending, poll_fn};
use std::io;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::body::Body;
use hyper::header::HOST;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{HeaderMap, body};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use yandex_market::{Error, ErrorKind, Response};

use crate::market::{Incoming, MAX_UPLOAD_BYTES, too_big};
use crate::refusal::Result;
use crate::transport::Exchange;
use crate::{Refusal, Sandbox};

/// A caller has this long to send its headers, and this long again to send its body.
const TIME_TO_SEND: Duration = Duration::from_secs(5);
/// No connection stays open for longer, even if the caller never reads its reply.
const LONGEST_CONNECTION: Duration = Duration::from_secs(120);

pub(super) async fn serve(mut stream: TcpStream, sandbox: Sandbox) {
    let _ = timeout(LONGEST_CONNECTION, exchange(&mut stream, &sandbox)).await;
}

async fn exchange(stream: &mut TcpStream, sandbox: &Sandbox) -> io::Result<()> {
    let own_address = &stream.local_addr()?.to_string();
    let has_request = &AtomicBool::new(false);
    let service = service_fn(|request| {
        has_request.store(true, Ordering::Relaxed);
        answer(sandbox, request, own_address)
    });
    let served = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(TIME_TO_SEND)
        .max_buf_size(64 * 1024)
        .keep_alive(false)
        .half_close(true)
        .serve_connection(
            TokioIo::new(MutedUntilRequest {
                stream,
                has_request,
            }),
            service,
        )
        .await;
    if let (Err(error), false) = (served, has_request.load(Ordering::Relaxed)) {
        let refusal = match error {
            _ if error.is_timeout() => stalled(),
            _ if error.is_incomplete_message() => cut_short(),
            _ => Refusal::bad_request(format!("Malformed HTTP request: {error}")),
        };
        let response = sandbox.lock().market.stamp(refusal.to_response());
        stream.write_all(&as_bad_request(&response)).await?;
    }
    stream.shutdown().await?;
    // Read the remaining input first. Closing with unread input would reset the connection, and the
    // caller could lose the reply.
    let _ = timeout(
        TIME_TO_SEND,
        tokio::io::copy(stream, &mut tokio::io::sink()),
    )
    .await;
    Ok(())
}

async fn answer(
    sandbox: &Sandbox,
    request: hyper::Request<body::Incoming>,
    own_address: &str,
) -> io::Result<hyper::Response<Whole>> {
    let (head, body) = request.into_parts();
    let body = timeout(TIME_TO_SEND, read_body(body)).await;
    let outcome = match body.unwrap_or_else(|_| Err(stalled())) {
        Err(refusal) => Ok(sandbox.lock().market.stamp(refusal.to_response())),
        Ok(body) => {
            let host = head.headers.get(HOST).and_then(|host| host.to_str().ok());
            let exchange = sandbox.begin(Incoming {
                method: head.method.to_string(),
                base_url: format!("http://{}", host.unwrap_or(own_address)),
                target: head
                    .uri
                    .path_and_query()
                    .map_or("/", |it| it.as_str())
                    .into(),
                headers: as_text(&head.headers),
                body,
            });
            let latency = sandbox.lock().market.http_latency;
            if matches!(exchange, Exchange::InFlight(_)) && !latency.is_zero() {
                sleep(latency).await;
            }
            exchange.finish()
        }
    };
    let response = match outcome.map_err(Error::from) {
        Ok(response) => response,
        Err(failure) if failure.kind() == ErrorKind::Timeout => pending().await,
        // An error makes hyper close the connection with no reply.
        Err(failure) => return Err(io::Error::other(failure.to_string())),
    };
    let mut head = hyper::Response::builder().status(response.status());
    for (name, value) in response.headers() {
        head = head.header(name, value);
    }
    head.body(Whole(Some(response.into_body().into())))
        .map_err(io::Error::other)
}

async fn read_body(mut body: body::Incoming) -> Result<Vec<u8>> {
    let mut bytes: Vec<u8> = Vec::new();
    loop {
        if body.size_hint().lower().saturating_add(bytes.len() as u64) > MAX_UPLOAD_BYTES as u64 {
            return Err(too_big());
        }
        match poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await {
            Some(Ok(frame)) => bytes.extend_from_slice(&frame.into_data().unwrap_or_default()),
            Some(Err(_)) => return Err(cut_short()),
            None => return Ok(bytes),
        }
    }
}

fn cut_short() -> Refusal {
    Refusal::bad_request("Unexpected end of content")
}

fn stalled() -> Refusal {
    let seconds = TIME_TO_SEND.as_secs();
    Refusal::bad_request(format!(
        "Unexpected end of content: the rest of the request did not arrive in {seconds} seconds"
    ))
}

fn as_text(headers: &HeaderMap) -> Vec<(String, String)> {
    let text = |value: &[u8]| String::from_utf8_lossy(value).into_owned();
    let headers = headers.iter();
    headers
        .map(|(name, value)| (name.to_string(), text(value.as_bytes())))
        .collect()
}

fn as_bad_request(response: &Response) -> Vec<u8> {
    let mut head = String::from("HTTP/1.1 400 Bad Request\r\nConnection: close\r\n");
    for (name, value) in response.headers() {
        head.extend([name, ": ", value, "\r\n"]);
    }
    let head = format!("{head}Content-Length: {}\r\n\r\n", response.body().len());
    [head.as_bytes(), response.body()].concat()
}

/// A body that is sent in one piece.
struct Whole(Option<body::Bytes>);

impl Body for Whole {
    type Data = body::Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<body::Frame<body::Bytes>>>> {
        Poll::Ready(self.0.take().map(|bytes| Ok(body::Frame::data(bytes))))
    }

    fn size_hint(&self) -> body::SizeHint {
        body::SizeHint::with_exact(self.0.as_ref().map_or(0, |bytes| bytes.len() as u64))
    }
}

/// If hyper cannot parse a request, it answers with an empty body. This stream discards that answer
/// and stays open, so that an error in the Market's form can be sent instead.
struct MutedUntilRequest<'a> {
    stream: &'a mut TcpStream,
    has_request: &'a AtomicBool,
}

impl AsyncRead for MutedUntilRequest<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for MutedUntilRequest<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if !self.has_request.load(Ordering::Relaxed) {
            return Poll::Ready(Ok(bytes.len()));
        }
        Pin::new(&mut *self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
