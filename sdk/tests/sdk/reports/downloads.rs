//! A download counts only if it is the file. No link here is opened: the host is in memory.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use futures_lite::future::block_on;
use futures_lite::stream;
use yandex_market::mock::{MockClock, MockReply};
use yandex_market::policy::FileDownload;
use yandex_market::{
    AsyncClient, BoxedTransport, Download, Error, ErrorKind, Request, Response, SendTransport,
    TransportError,
};

use crate::protocol;
use crate::reports::{LINK, Scene, done};

/// A download host that returns its replies in order, each in small chunks.
struct Host(Mutex<VecDeque<Response>>);

impl SendTransport for Host {
    async fn exchange(&self, request: Request) -> Result<Response, TransportError> {
        let names: Vec<&str> = request.headers().map(|(name, _)| name).collect();
        assert_eq!(names, ["User-Agent"]);
        Ok(self.0.lock().unwrap().pop_front().expect("a reply is left"))
    }

    async fn open(&self, request: Request) -> Result<Download, TransportError> {
        let reply = self.exchange(request).await?;
        let chunks: Vec<_> = reply
            .body()
            .chunks(1000)
            .map(|chunk| Ok(chunk.to_vec()))
            .collect();
        Ok(Download::new(reply.with_body([]), stream::iter(chunks)))
    }
}

/// Downloads twice: into a blocking writer, and into an async one. Returns the result and the
/// written bytes of each.
fn download(replies: &[Response]) -> [(Result<u64, Error>, Vec<u8>); 2] {
    [false, true].map(|is_async| {
        let host = Arc::new(Host(Mutex::new(replies.iter().cloned().collect())));
        let client =
            AsyncClient::new(protocol(), BoxedTransport::new(host)).with_clock(MockClock::new());
        let mut file = Vec::new();
        let result = match is_async {
            true => block_on(client.download_to_async(LINK, &mut file)),
            false => block_on(client.download(LINK, &mut file)),
        };
        (result, file)
    })
}

fn part(bytes: impl Into<Vec<u8>>) -> Response {
    Response::new(206, bytes).with_header("Content-Range", "bytes 0-3/900000")
}

fn not_files() -> [Response; 13] {
    [
        Response::new(204, ""),
        Response::new(200, ""),
        part("PK.."),
        Response::new(
            200,
            format!("\u{feff}\n<!-- a -->\n<HTML><a href=\"{LINK}\">"),
        ),
        Response::new(200, format!("<!DOCTYPE html>{}", "x".repeat(200_000))),
        Response::new(200, "Try later").with_header("Content-Type", "Text/HTML; charset=utf-8"),
        Response::new(206, "PK.."),
        Response::new(202, "Accepted, try later"),
        Response::new(200, "PK..").with_header("Content-Range", "bytes 0-3/900"),
        Response::new(206, "PK..").with_header("Content-Range", "bytes 0-899/900"),
        Response::new(200, r#"<meta http-equiv="refresh" content="0">"#),
        Response::new(200, r#"<head lang="en"><title>Sign in"#),
        Response::new(200, "<!-- a > b --><html></html>"),
    ]
}

#[test]
fn a_reply_that_is_not_the_file_is_never_written_and_is_tried_again() {
    for wrong in not_files() {
        for (result, file) in download(&[wrong.clone(), Response::new(200, "report")]) {
            assert_eq!((result.unwrap(), &file[..]), (6, &b"report"[..]));
        }
    }
}

#[test]
fn a_report_whose_link_never_gives_the_file_fails_with_its_id() {
    for wrong in not_files() {
        let (scene, mut file) = (Scene::new([done()]), Vec::new());
        scene.0.host("/report.xlsx", MockReply::from(wrong));
        let error = scene.run(&mut file).unwrap_err();
        assert_eq!(
            (
                error.kind(),
                error.report_id(),
                error.attempts(),
                file.len()
            ),
            (ErrorKind::MalformedReply, Some("r-1"), 4, 0)
        );
        assert!(!format!("{error:?}").contains("fake-signature"), "{error}");
    }
}

#[test]
fn a_long_part_is_tried_again_only_if_none_of_it_was_written() {
    let replies = [part(vec![b'x'; 100_000]), Response::new(200, "report")];
    let [(blocking, _), (asynchronous, file)] = download(&replies);
    let error = blocking.unwrap_err();
    assert_eq!((error.status(), error.attempts()), (Some(206), 1));
    assert_eq!((asynchronous.unwrap(), &file[..]), (6, &b"report"[..]));
}

#[test]
fn a_long_body_that_is_shorter_than_its_range_is_an_error() {
    let short =
        Response::new(206, vec![b'x'; 70_000]).with_header("Content-Range", "bytes 0-70000/70001");
    for (result, _) in download(&[short]) {
        assert_eq!(result.unwrap_err().kind(), ErrorKind::MalformedReply);
    }
}

#[test]
fn any_other_bytes_are_the_file() {
    let counted = |length: usize| (0..length).map(|at| (at % 251) as u8).collect::<Vec<u8>>();
    for reply in [
        Response::new(200, "any text"),
        Response::new(200, "<header>1</header>"),
        Response::new(200, "<!-- <html> --><metadata/>"),
        Response::new(200, counted(70_000)).with_header("Content-Range", "bytes 0-69999/70000"),
        Response::new(200, r#"{"rows":[]}"#),
        Response::new(200, r#"<?xml version="1.0"?><invoice/>"#),
        Response::new(200, "PK..").with_header("Content-Type", "text/html"),
        Response::new(206, "PK..").with_header("Content-Range", "bytes 0-3/4"),
        Response::new(200, counted(65_536)),
        Response::new(200, counted(65_537)),
        Response::new(200, counted(200_000)),
    ] {
        for (result, file) in download(std::slice::from_ref(&reply)) {
            assert_eq!(result.unwrap(), file.len() as u64);
            assert!(file == reply.body());
        }
    }
}

#[test]
fn the_blocking_client_downloads_a_link_and_refuses_a_bad_one() {
    let (scene, mut file) = (Scene::new([]), Vec::new());
    assert_eq!(scene.client().download(LINK, &mut file).unwrap(), 9);
    let error = scene
        .client()
        .download("ftp://files.example/secret", &mut file)
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "downloadFile: the link must start with https://"
    );
    assert_eq!(
        (&file[..], scene.0.requests().len()),
        (&b"PK-report"[..], 1)
    );
}

#[test]
fn without_a_client_the_rules_are_the_same() {
    let mut download = FileDownload::new(LINK).unwrap();
    for wrong in not_files().into_iter().chain([Response::new(403, LINK)]) {
        let error = download.accept(wrong).unwrap_err();
        assert!(error.body().is_empty() && !format!("{download:?}").contains("fake-signature"));
    }
    let moved = Response::new(302, "").with_header("Location", "/b?s=2");
    assert_eq!(download.accept(moved).unwrap(), None);
    assert_eq!(download.request().url(), "https://files.example/b?s=2");
    let file = download.accept(Response::new(200, "act")).unwrap();
    assert_eq!(file.unwrap().bytes, b"act");
}
