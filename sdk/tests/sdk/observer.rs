use std::sync::{Arc, Mutex};
use std::time::Duration;

use yandex_market::mock::{Mock, MockClock, MockReply, sample};
use yandex_market::reports::GenerateBoostConsolidatedReport as Generate;
use yandex_market::{
    Attempt, Client, GetAuthTokenInfo, OAuthToken, Protocol, Request, Response, Transport,
    TransportError,
};

use crate::reports::{LINK, Scene, done, january};
use crate::simulation::Network;
use crate::{KEY, protocol};

#[test]
fn it_sees_each_attempt() {
    let mock = Mock::new();
    mock.script::<GetAuthTokenInfo>(MockReply::dropped());
    mock.script::<GetAuthTokenInfo>(MockReply::error(503, "BUSY", "later"));
    let success = MockReply::output::<GetAuthTokenInfo>(&sample());
    mock.script::<GetAuthTokenInfo>(
        success
            .with_header("traceparent", "00-ab")
            .with_header("X-RateLimit-Resource-Remaining", "7"),
    );
    let (network, seen) = (
        Network::new(&mock, &[10, 20, 30]),
        Arc::new(Mutex::new(Vec::new())),
    );
    let log = seen.clone();
    let client = network.async_client(false).with_observer(move |attempt| {
        assert_eq!(
            (attempt.operation().id, attempt.error().is_some()),
            ("getAuthTokenInfo", attempt.status().is_none())
        );
        let (millis, left) = (attempt.duration().as_millis(), attempt.quota().remaining);
        log.lock().unwrap().push((
            attempt.number(),
            millis,
            attempt.status(),
            left,
            attempt.trace_id(),
        ));
    });
    network.run(client.send(&GetAuthTokenInfo::new())).unwrap();
    let expected = [
        (1, 10, None, None, None),
        (2, 20, Some(503), None, None),
        (3, 30, Some(200), Some(7), Some("00-ab".into())),
    ];
    assert_eq!(*seen.lock().unwrap(), expected);
}

fn everything(attempt: &Attempt<'_>) -> String {
    let (request, response) = (
        attempt.request(),
        attempt.response().unwrap_or(Response::new(0, "")),
    );
    let headers: Vec<_> = request.headers().chain(response.headers()).collect();
    let bodies = [request.body(), response.body()].map(String::from_utf8_lossy);
    let causes: Vec<_> = std::iter::successors(
        attempt
            .error()
            .map(|error| error as &(dyn std::error::Error + 'static)),
        |error| (*error).source(),
    )
    .collect();
    format!(
        "{attempt:?} {} {headers:?} {bodies:?} {causes:?} {:?}\n",
        request.url(),
        attempt.trace_id()
    )
}

#[test]
fn it_sees_no_key_and_no_signed_link_even_where_others_quote_them() {
    const TOKEN: &str = "fake-oauth-token-for-tests";
    for (protocol, key) in [
        (protocol(), KEY),
        (Protocol::new(OAuthToken::new(TOKEN).unwrap()), TOKEN),
    ] {
        let scene = Scene::new([done()]);
        let echo = MockReply::error(420, "LIMIT", &format!("parallel calls of {key}"));
        scene.0.script::<Generate>(
            echo.with_header("traceparent", key)
                .with_header("X-Echo", key),
        );
        let moved = Response::new(307, LINK)
            .with_header("Location", "/moved?signature=fake-signature-9876543210");
        scene.0.host("/report.xlsx", moved.into());
        let transport = |request: Request| {
            if request.url().contains("/moved") {
                return Err(TransportError::not_sent(format!(
                    "no route to {}",
                    request.url()
                )));
            }
            scene.0.send(request)
        };
        let seen = Arc::new(Mutex::new(String::new()));
        let log = seen.clone();
        let client = Client::new(
            protocol
                .with_header("X-Gateway-Token", "fake-gateway")
                .unwrap(),
            transport,
        )
        .with_clock(MockClock::new())
        .with_observer(move |attempt| log.lock().unwrap().push_str(&everything(attempt)));
        client
            .report(&january(), Duration::from_secs(60), Vec::new())
            .unwrap_err();

        let seen = seen.lock().unwrap();
        for useful in [
            "parallel calls of",
            "r-1",
            "downloadReport",
            "https://files.example/",
            "no route",
        ] {
            assert!(seen.contains(useful), "{useful} is not in {seen}");
        }
        for secret in [key, "fake-signature", "fake-gateway"] {
            assert!(!seen.contains(secret), "{secret} is in {seen}");
        }
    }
}
