use std::error::Error as _;
use std::io::Write;
use std::net::TcpListener;
use std::thread::sleep;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use transport_contract::{NOWHERE, RawServer, reply, stall};
use yandex_market_core::Delivery::{Answered, MaybeSent, NotSent};
use yandex_market_core::policy::RetryPolicy;
use yandex_market_core::*;

use crate::{Make, Settings};

const KEY: &str = "ACMA:fake-contract-key";
pub const TOKEN: &[u8] =
    br#"{"status":"OK","result":{"apiKey":{"name":"shop","authScopes":["PRICING"]}}}"#;

pub fn protocol(url: &str) -> Protocol {
    Protocol::new(ApiKey::new(KEY).unwrap()).with_base_url(url.parse().unwrap())
}

fn call(make: Make, settings: Settings, url: &str) -> Result<Reply<TokenInfo>, Error> {
    let client = Client::new(protocol(url), make(settings)).with_retry(RetryPolicy::none());
    client.send(&GetAuthTokenInfo::new())
}

fn failure(make: Make, settings: Settings, url: &str) -> (ErrorKind, Delivery) {
    let error = call(make, settings, url).unwrap_err();
    assert!(!format!("{error} {error:?} {:?}", error.source()).contains(KEY));
    assert_eq!(
        error.source().is_some(),
        error.delivery() != Answered,
        "{error}"
    );
    (error.kind(), error.delivery())
}

fn impatient() -> Settings {
    Settings {
        timeout: Some(Duration::from_secs(1)),
        ..Settings::default()
    }
}

pub fn token_server() -> RawServer {
    RawServer::plain(|socket| reply(socket, 200, "", TOKEN))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn gzip_server(bytes: &[u8]) -> RawServer {
    let body = gzip(bytes);
    RawServer::plain(move |socket| reply(socket, 200, "Content-Encoding: gzip\r\n", &body))
}

/// A GET, or a PUT with a body.
pub struct Probe<const PUT: bool>;

impl<const PUT: bool> Operation for Probe<PUT> {
    type Output = ();
    const INFO: &'static OperationInfo = &OperationInfo::new(
        "probe",
        if PUT { Method::Put } else { Method::Get },
        "/p/{id}",
    );

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        request.path("id", "a/../б")?;
        request.query("q", "x&y z'");
        if PUT {
            request.json(&["цена"])
        } else {
            Ok(())
        }
    }

    fn read(reply: ReplyReader<'_>) -> Result<(), Error> {
        reply.status()
    }
}

pub fn a_post_without_a_body_has_length_zero(make: Make) {
    let server = token_server();
    let token = call(
        make,
        Settings::default(),
        &format!("{}/prefix/", server.url),
    )
    .unwrap();
    assert_eq!(token.api_key, ApiKeyInfo::new("shop", [Scope::Pricing]));
    let request = server.received()[0].to_lowercase();
    assert!(
        request.starts_with("post /prefix/v2/auth/token http/1.1\n"),
        "{request}"
    );
    assert_eq!(
        request.matches("\ncontent-length: 0\n").count(),
        1,
        "{request}"
    );
    assert!(request.contains("\napi-key: acma:fake-contract-key\n"));
    assert_eq!(request.matches("\nuser-agent: ").count(), 1);
    assert!(request.contains("\nuser-agent: yandex-market-rs/"));
    assert!(!request.contains("transfer-encoding") && !request.contains("authorization"));
}

pub fn a_get_has_no_body_and_a_put_has_its_own(make: Make) {
    let server = token_server();
    let client = Client::new(protocol(&server.url), make(Settings::default()));
    client.send(&Probe::<false>).unwrap();
    client.send(&Probe::<true>).unwrap();
    let [get, put] = &server.received()[..] else {
        panic!()
    };
    assert!(
        get.starts_with("GET /p/a%2F..%2F%D0%B1?q=x%26y%20z%27 "),
        "{get}"
    );
    assert!(!get.contains("content-length") && !get.contains("transfer-encoding"));
    assert!(
        put.starts_with("PUT ") && put.ends_with("\n[\"цена\"]"),
        "{put}"
    );
    assert!(put.contains("content-type: application/json\n"));
}

pub fn every_status_keeps_its_body_and_headers(make: Make) {
    use ErrorKind::*;
    for (status, kind) in [
        (200, Rejected),
        (300, Redirect),
        (400, BadRequest),
        (401, Unauthorized),
        (403, Forbidden),
        (404, NotFound),
        (405, UnexpectedStatus),
        (415, UnexpectedStatus),
        (420, RateLimited),
        (423, Locked),
        (499, UnexpectedStatus),
        (500, Server),
        (503, Server),
    ] {
        let server = RawServer::plain(move |socket| {
            let headers =
                "traceparent: 00-a-b-01\r\nX-RateLimit-Resource-Remaining: 7\r\nX-Odd: я\r\n";
            reply(
                socket,
                status,
                headers,
                br#"{"status":"ERROR","errors":[{"code":"C"}]}"#,
            )
        });
        let error = call(make, Settings::default(), &server.url).unwrap_err();
        assert_eq!(
            (error.status(), error.kind()),
            (Some(status), kind),
            "{error}"
        );
        assert_eq!(error.api_errors()[0].code(), "C");
        assert_eq!(
            (error.trace_id(), error.quota().remaining),
            (Some("00-a-b-01"), Some(7))
        );
        assert_eq!(server.received().len(), 1);
    }
}

pub fn gzip_is_decoded(make: Make) {
    let server = gzip_server(TOKEN);
    assert_eq!(
        call(make, Settings::default(), &server.url)
            .unwrap()
            .api_key
            .name,
        "shop"
    );
    assert!(server.received()[0].contains("accept-encoding: gzip"));
}

pub fn a_gzip_bomb_stops_at_the_default_limit(make: Make) {
    let server = gzip_server(&vec![b' '; 33 << 20]);
    let error = call(make, Settings::default(), &server.url).unwrap_err();
    assert_eq!(
        (error.kind(), error.delivery()),
        (ErrorKind::ReplyTooLarge, MaybeSent)
    );
    assert!(error.to_string().contains("33554432 bytes"), "{error}");
}

pub fn the_limit_is_exact(make: Make) {
    let limit = |bytes| Settings {
        reply_limit: Some(bytes),
        ..Settings::default()
    };
    for server in [token_server(), gzip_server(TOKEN)] {
        assert!(call(make, limit(TOKEN.len()), &server.url).is_ok());
        assert_eq!(
            failure(make, limit(TOKEN.len() - 1), &server.url).0,
            ErrorKind::ReplyTooLarge
        );
    }
}

pub fn a_cut_off_body_is_maybe_sent(make: Make) {
    let half_gzip = [
        b"HTTP/1.1 200 X\r\nContent-Encoding: gzip\r\n\r\n",
        &gzip(TOKEN)[..30],
    ]
    .concat();
    for bytes in [
        Vec::new(),
        b"HTTP/1.1 200 X\r\nContent-Le".to_vec(),
        [b"HTTP/1.1 200 X\r\nContent-Length: 999\r\n\r\n", TOKEN].concat(),
        b"HTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n{}\r\n".to_vec(),
        b"not HTTP at all\r\n\r\n".to_vec(),
        half_gzip,
    ] {
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let server = RawServer::plain(move |socket| socket.write_all(&bytes));
        let failure = failure(make, Settings::default(), &server.url);
        assert_eq!(failure, (ErrorKind::Connection, MaybeSent), "{shown}");
        assert_eq!(server.received().len(), 1, "the stack repeated the request");
    }
}

pub fn a_stall_times_out(make: Make) {
    let server = RawServer::plain(stall);
    assert_eq!(
        failure(make, impatient(), &server.url),
        (ErrorKind::Timeout, MaybeSent)
    );
}

/// Each byte arrives well within the time-out, but the whole reply takes much longer than it.
fn dripping_server() -> RawServer {
    RawServer::plain(|socket| {
        write!(
            socket,
            "HTTP/1.1 200 X\r\nContent-Length: {}\r\n\r\n",
            TOKEN.len()
        )?;
        TOKEN.iter().try_for_each(|byte| {
            sleep(Duration::from_millis(25));
            socket.write_all(&[*byte])
        })
    })
}

pub fn a_dripping_body_times_out(make: Make) {
    assert_eq!(
        failure(make, impatient(), &dripping_server().url),
        (ErrorKind::Timeout, MaybeSent)
    );
}

pub fn a_refused_connection_is_not_sent(make: Make) {
    let closed = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let url = format!("http://{closed}");
    assert_eq!(
        failure(make, Settings::default(), &url),
        (ErrorKind::Connection, NotSent)
    );
}

pub fn a_silent_handshake_is_not_sent(make: Make) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let settings = Settings {
        timeout: Some(Duration::from_secs(2)),
        ..Settings::default()
    };
    assert_eq!(failure(make, settings, &url), (ErrorKind::Timeout, NotSent));
}

pub fn a_redirect_target_receives_nothing(make: Make) {
    let target = token_server();
    for status in [301, 302, 303, 307, 308] {
        let location = format!("Location: {}/v2/auth/token\r\n", target.url);
        let server = RawServer::plain(move |socket| reply(socket, status, &location, b""));
        assert_eq!(
            failure(make, Settings::default(), &server.url),
            (ErrorKind::Redirect, Answered)
        );
    }
    assert_eq!(target.received(), [""; 0]);
}

pub fn a_trusted_certificate_works(make: Make) {
    let server = RawServer::tls(|socket| reply(socket, 200, "", TOKEN));
    let settings = Settings {
        root: Some(server.certificate.clone()),
        ..Settings::default()
    };
    assert_eq!(
        call(make, settings, &server.url).unwrap().api_key.name,
        "shop"
    );
}

pub fn an_untrusted_certificate_is_not_sent(make: Make) {
    let server = RawServer::tls(|socket| reply(socket, 200, "", TOKEN));
    let error = call(make, Settings::default(), &server.url).unwrap_err();
    assert_eq!(
        (error.kind(), error.delivery()),
        (ErrorKind::Connection, NotSent)
    );
    assert!(error.to_string().contains("certificate"), "{error}");
    assert_eq!(server.received(), [""; 0]);
}

fn refusing_proxy() -> (RawServer, Settings) {
    let proxy = RawServer::plain(|socket| reply(socket, 502, "", b""));
    let settings = Settings {
        proxy: Some(proxy.url.clone()),
        ..Settings::default()
    };
    (proxy, settings)
}

pub fn loopback_skips_the_proxy(make: Make) {
    let (proxy, settings) = refusing_proxy();
    let server = token_server();
    for url in [
        server.url.clone(),
        server.url.replace("127.0.0.1", "localhost"),
    ] {
        call(make, settings.clone(), &url).unwrap();
    }
    assert_eq!(proxy.received(), [""; 0]);
}

/// The host name is sent to our own proxy, which refuses it. So no DNS look-up happens.
pub fn a_refused_tunnel_is_not_sent(make: Make) {
    let (proxy, settings) = refusing_proxy();
    assert_eq!(
        failure(make, settings, &format!("https://{NOWHERE}")),
        (ErrorKind::Connection, NotSent)
    );
    let [request] = &proxy.received()[..] else {
        panic!()
    };
    assert!(request.starts_with(&format!("CONNECT {NOWHERE}:443")) && !request.contains(KEY));
}

pub fn a_connection_is_never_reused(make: Make) {
    let server = RawServer::plain(|socket| {
        reply(socket, 200, "", TOKEN)?;
        // If the client reused this connection, its second request would get no answer.
        socket.read(&mut [0]).map(drop)
    });
    let client = Client::new(protocol(&server.url), make(Settings::default()));
    for _ in 0..3 {
        client.send(&Probe::<true>).unwrap();
    }
    assert_eq!(server.received().len(), 3);
}

fn download(make: Make, server: &RawServer) -> (Result<Response, Error>, Vec<u8>) {
    let settings = Settings {
        reply_limit: Some(10),
        ..impatient()
    };
    let request = protocol(&server.url).encode(&Probe::<false>).unwrap();
    let mut file = Vec::new();
    (
        make(settings)
            .download(request, &mut file)
            .map_err(Error::from),
        file,
    )
}

pub fn a_download_outlasts_the_time_out_and_the_limit(make: Make) {
    let (result, file) = download(make, &dripping_server());
    assert_eq!((result.unwrap().status(), &*file), (200, TOKEN));
}

pub fn a_stalled_or_cut_download_fails(make: Make) {
    const START: &[u8] = b"HTTP/1.1 200 X\r\nContent-Length: 99\r\n\r\nabc";
    for (server, kind) in [
        (RawServer::plain(stall), ErrorKind::Timeout),
        (
            RawServer::plain(|socket| socket.write_all(START).and(stall(socket))),
            ErrorKind::Timeout,
        ),
        (
            RawServer::plain(|socket| socket.write_all(START)),
            ErrorKind::Connection,
        ),
    ] {
        assert_eq!(download(make, &server).0.unwrap_err().kind(), kind);
    }
}

pub fn a_failed_download_writes_nothing(make: Make) {
    let (result, file) = download(
        make,
        &RawServer::plain(|socket| reply(socket, 403, "", b"no")),
    );
    assert_eq!((result.unwrap().status(), file.len()), (403, 0));
}
