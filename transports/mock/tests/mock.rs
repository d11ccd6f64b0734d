use std::io::{Read, Write};
use std::net::TcpStream;

use yandex_market_core::policy::RetryPolicy;
use yandex_market_core::{ApiKeyInfo, Delivery, ErrorKind, GetAuthTokenInfo, TokenInfo};
use yandex_market_mock::{Mock, MockReply};

fn token(name: &str) -> TokenInfo {
    TokenInfo::new(ApiKeyInfo::new(name, []))
}

#[test]
fn the_script_comes_first_in_order_and_then_the_handler() {
    let mock = Mock::new();
    mock.handle::<GetAuthTokenInfo>(|_| MockReply::output::<GetAuthTokenInfo>(&token("later")));
    mock.succeed::<GetAuthTokenInfo>(&token("first"));
    mock.succeed::<GetAuthTokenInfo>(&token("second"));
    let name = |_| {
        mock.client()
            .send(&GetAuthTokenInfo::new())
            .unwrap()
            .api_key
            .name
            .clone()
    };
    assert_eq!([(); 4].map(name), ["first", "second", "later", "later"]);
    assert_eq!(mock.requests_for::<GetAuthTokenInfo>().len(), 4);
    assert!(!format!("{mock:?}").contains("fake-key"));
}

#[test]
fn an_unscripted_call_fails_once_and_names_the_route() {
    let error = Mock::new()
        .client()
        .send(&GetAuthTokenInfo::new())
        .unwrap_err();
    assert_eq!(error.api_errors()[0].code(), "NOT_SCRIPTED");
    assert!(error.to_string().contains("POST /v2/auth/token"));
    assert_eq!(error.attempts(), 1);
}

#[test]
fn verify_lists_the_unscripted_calls_and_the_unused_replies() {
    let (mock, call) = (Mock::new(), GetAuthTokenInfo::new());
    mock.succeed::<GetAuthTokenInfo>(&token("used"));
    let unused = "1 reply for getAuthTokenInfo was never used";
    assert_eq!(mock.verify().unwrap_err().to_string(), unused);
    mock.client().send(&call).unwrap();
    mock.verify().unwrap();

    // The code under test may ignore the error, but the mock remembers the call.
    let _ = mock.client().send(&call);
    mock.succeed::<GetAuthTokenInfo>(&token("too late"));
    assert_eq!(
        mock.verify().unwrap_err().to_string(),
        format!("no reply is left for POST /v2/auth/token; {unused}")
    );
}

#[test]
fn failures_say_how_far_the_request_got() {
    for (reply, kind, delivery) in [
        (
            MockReply::not_sent(),
            ErrorKind::Connection,
            Delivery::NotSent,
        ),
        (
            MockReply::dropped(),
            ErrorKind::Connection,
            Delivery::MaybeSent,
        ),
        (
            MockReply::timed_out(),
            ErrorKind::Timeout,
            Delivery::MaybeSent,
        ),
    ] {
        let mock = Mock::new();
        mock.script::<GetAuthTokenInfo>(reply);
        let client = mock.client().with_retry(RetryPolicy::none());
        let error = client.send(&GetAuthTokenInfo::new()).unwrap_err();
        assert_eq!((error.kind(), error.delivery()), (kind, delivery));
    }
}

#[test]
fn the_server_routes_and_records_and_stops_when_dropped() {
    let mock = Mock::new();
    mock.script::<GetAuthTokenInfo>(MockReply::json(418, "tea").with_header("X-Pot", "1"));
    let server = mock.serve().unwrap();
    let address = server.base_url().as_str().replace("http://", "");
    let mut stream = TcpStream::connect(&address).unwrap();
    stream
        .write_all(b"POST /v2/auth/token?q=%D1%8F HTTP/1.1\r\nContent-Length: 2\r\n\r\n{}")
        .unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    assert!(
        reply.starts_with("HTTP/1.1 418") && reply.ends_with("X-Pot: 1\r\n\r\ntea"),
        "{reply}"
    );

    let sent = &mock.requests_for::<GetAuthTokenInfo>()[0];
    assert_eq!(
        (sent.query("q").unwrap(), sent.text()),
        ("я".into(), "{}".into())
    );
    drop(server);
    assert!(TcpStream::connect(address).is_err());
}
