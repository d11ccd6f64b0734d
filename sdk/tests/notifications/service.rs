//! The service mounted in axum, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use serde_json::Value;
use tokio::runtime::Runtime;
use yandex_market::mock::sample;
use yandex_market::notifications::{Event, Integration, NotificationService, Senders};

const PING: &str = r#"{"notificationType":"PING"}"#;
const POST: &str = "POST /notification HTTP/1.1\r\nHost: test\r\nConnection: close\r\n";

struct Server {
    address: SocketAddr,
    handled: Receiver<Event>,
    _runtime: Runtime,
}

impl Server {
    fn open() -> Self {
        Self::start(Senders::market().allow("127.0.0.1").unwrap(), true)
    }

    /// Starts a server whose handler fails for the notification type `FAIL`.
    fn start(senders: Senders, tells_peer: bool) -> Self {
        let (record, handled) = channel();
        let handler = move |event: Event| {
            let record = record.clone();
            async move {
                if event.kind() == Some("FAIL") {
                    return Err("a secret");
                }
                record.send(event).map_err(|_| "the test is over")
            }
        };
        let service = NotificationService::new(Integration::new("test", "1").unwrap(), handler)
            .senders(senders)
            .peer_from(|request| {
                request
                    .get::<ConnectInfo<SocketAddr>>()
                    .map(|peer| peer.ip())
            });
        let app = Router::new().route_service("/notification", service);
        let runtime = Runtime::new().unwrap();
        let listener = runtime
            .block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))
            .unwrap();
        let address = listener.local_addr().unwrap();
        runtime.spawn(async move {
            if tells_peer {
                axum::serve(
                    listener,
                    app.into_make_service_with_connect_info::<SocketAddr>(),
                )
                .await
            } else {
                axum::serve(listener, app).await
            }
        });
        Self {
            address,
            handled,
            _runtime: runtime,
        }
    }

    fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    }

    fn post(&self, headers: &str, body: &str) -> (u16, Value) {
        let length = body.len();
        reply(self.send(&format!(
            "{POST}{headers}Content-Length: {length}\r\n\r\n{body}"
        )))
    }
}

fn reply(stream: TcpStream) -> (u16, Value) {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map(Result::unwrap);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    assert!(
        head.contains(&"content-type: application/json".into()),
        "{head:?}"
    );
    let body = serde_json::Deserializer::from_reader(reader)
        .into_iter()
        .next();
    (head[0][9..12].parse().unwrap(), body.unwrap().unwrap())
}

#[test]
fn every_event_but_a_ping_reaches_the_handler_and_gets_a_200() {
    let server = Server::open();
    let typed: Event = sample();
    let events = [
        typed.json(),
        r#"{"notificationType":"ORDER_CREATED"}"#,
        "{}",
    ];
    for json in [PING].iter().chain(&events) {
        let (status, body) = server.post("", json);
        assert_eq!((status, &body["name"]), (200, &"test".into()));
    }
    let handled: Vec<Event> = server.handled.try_iter().collect();
    assert_eq!(handled.iter().map(Event::json).collect::<Vec<_>>(), events);
    assert_eq!(handled[0], typed);
}

#[test]
fn a_failed_handler_gives_a_500_without_its_error() {
    let (status, body) = Server::open().post("", r#"{"notificationType":"FAIL"}"#);
    assert_eq!(status, 500);
    assert_eq!(body["error"]["message"], "the handler failed");
}

#[test]
fn what_is_no_notification_is_refused() {
    let server = Server::open();
    assert_eq!(server.post("", "[]").0, 400);
    assert_eq!(
        reply(server.send("GET /notification HTTP/1.1\r\nHost: test\r\n\r\n")).0,
        405
    );
    assert_eq!(server.handled.try_iter().count(), 0);
}

#[test]
fn the_sender_is_checked_through_a_trusted_proxy() {
    let forwarded = "X-Forwarded-For: 5.45.207.1\r\n";
    let server = Server::start(Senders::market(), true);
    let (status, body) = server.post(forwarded, "{}");
    assert_eq!(status, 403);
    assert_eq!(
        body["error"]["message"],
        "127.0.0.1 is not an allowed sender"
    );
    assert_eq!(server.handled.try_iter().count(), 0);

    let server = Server::start(Senders::market().trust_proxy("127.0.0.1").unwrap(), true);
    assert_eq!(server.post(forwarded, "{}").0, 200);
    let claimed = format!("{forwarded}X-Forwarded-For: 203.0.113.1\r\n");
    assert_eq!(server.post(&claimed, PING).0, 403);
}

#[test]
fn without_the_peers_address_nobody_is_allowed() {
    let anyone = Senders::market().allow("0.0.0.0/0").unwrap();
    let (status, body) = Server::start(anyone, false).post("", PING);
    assert_eq!(status, 403);
    assert!(body.to_string().contains("peer_from"), "{body}");
}

#[test]
fn a_body_over_a_megabyte_is_refused_whether_or_not_it_is_announced() {
    let server = Server::open();
    let largest = format!("{{}}{}", " ".repeat((1 << 20) - 2));
    assert_eq!(server.post("", &largest).0, 200);
    assert_eq!(
        reply(server.send(&format!("{POST}Content-Length: 1048577\r\n\r\n"))).0,
        413
    );
    let chunked = format!("{POST}Transfer-Encoding: chunked\r\n\r\n100001\r\n{largest} ");
    assert_eq!(reply(server.send(&chunked)).0, 413);
    assert_eq!(server.handled.try_iter().count(), 1);
}

#[test]
fn a_body_that_stalls_or_breaks_off_is_neither_handled_nor_dropped_for_good() {
    let server = Server::open();
    let partial = format!("{POST}Content-Length: 9\r\n\r\n{{}}");
    let (stalled, cut) = (server.send(&partial), server.send(&partial));
    cut.shutdown(Shutdown::Write).unwrap();
    assert_eq!(server.post("", PING).0, 200);
    assert_eq!((reply(cut).0, reply(stalled).0), (408, 408));
    assert_eq!(server.handled.try_iter().count(), 0);
}
