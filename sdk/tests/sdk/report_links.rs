//! Redirects of a report's link. The mock is in memory, so no link here is ever opened.

use std::sync::Mutex;
use std::time::Duration;

use serde_json::json;
use yandex_market::mock::{MockClock, MockReply};
use yandex_market::{Client, Error, ErrorKind, Request, Response, Transport};

use crate::protocol;
use crate::reports::{LINK, Scene, info, january};

/// Redirects each download request to the next link in `hops`. Returns the result, and the links
/// that were requested.
fn follow(link: &str, hops: &[&str]) -> (Result<Vec<u8>, Error>, Vec<String>) {
    let (scene, fetched) = (
        Scene::new([info("DONE", json!({ "file": link }))]),
        Mutex::new(Vec::new()),
    );
    let transport = |request: Request| {
        if request.operation().id != "downloadReport" {
            return scene.0.send(request);
        }
        assert_eq!(
            request.headers().map(|(name, _)| name).collect::<Vec<_>>(),
            ["User-Agent"]
        );
        let mut fetched = fetched.lock().unwrap();
        fetched.push(request.url().to_string());
        Ok(match hops.get(fetched.len() - 1) {
            Some(hop) => Response::new(302, "moved").with_header("Location", hop),
            None => Response::new(200, "report"),
        })
    };
    let client = Client::new(protocol(), transport).with_clock(MockClock::new());
    let mut file = Vec::new();
    let result = client.with_header("X-Tenant", "1").unwrap().report(
        &january(),
        Duration::from_secs(60),
        &mut file,
    );
    (result.map(|_| file), fetched.into_inner().unwrap())
}

#[test]
fn five_hops_are_followed_with_no_credentials() {
    let (file, fetched) = follow(
        LINK,
        &[
            "https://a.example/x/1?s=1",
            "2",
            "?s=3",
            "/4",
            "//b.example/5",
        ],
    );
    assert_eq!(file.unwrap(), b"report");
    let expected = [
        "a.example/x/1?s=1",
        "a.example/x/2",
        "a.example/x/2?s=3",
        "a.example/4",
        "b.example/5",
    ];
    assert_eq!(fetched[1..], expected.map(|rest| format!("https://{rest}")));
}

#[test]
fn a_sixth_hop_plain_http_and_this_machine_are_refused() {
    for hops in [
        &["/secret"; 6][..],
        &["http://a.example/secret"],
        &["http://127.0.0.1/secret"],
        &["https://localhost/secret"],
        &["ftp://a.example/secret"],
    ] {
        let (result, fetched) = follow(LINK, hops);
        let error = result.unwrap_err();
        assert_eq!(
            (error.kind(), error.report_id(), fetched.len()),
            (ErrorKind::Redirect, Some("r-1"), hops.len())
        );
        assert!(!format!("{error:?}").contains("secret"), "{error}");
    }
}

#[test]
fn a_link_on_loopback_may_stay_there_in_plain_http() {
    assert!(
        follow("http://127.0.0.1:1/a", &["http://127.0.0.1:2/b"])
            .0
            .is_ok()
    );
    assert!(
        follow("http://127.0.0.1:1/a", &["http://a.example/b"])
            .0
            .is_err()
    );
}

#[test]
fn a_redirect_to_nowhere_is_an_error() {
    let scene = Scene::new([crate::reports::done()]);
    scene
        .0
        .host("/report.xlsx", MockReply::from(Response::new(302, "")));
    assert_eq!(scene.run(Vec::new()).unwrap_err().status(), Some(302));
}
