mod downloads;

use std::time::Duration;

use proptest::prelude::*;
use serde_json::{Value, json};
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, MockClock, MockReply};
use yandex_market::models::SourceType;
use yandex_market::policy::Report;
use yandex_market::reports::{GenerateBoostConsolidatedReport as Generate, GetReportInfo};
use yandex_market::{Client, Error, ErrorKind};

use crate::{BUSINESS, faults, in_turn, ok, seeded};

pub const LINK: &str = "https://files.example/report.xlsx?signature=fake-signature-0123456789";
const PATIENCE: Duration = Duration::from_secs(60);

pub fn info(status: &str, mut more: Value) -> MockReply {
    more["status"] = status.into();
    more["generationRequestedAt"] = "2026-01-01T00:00:00Z".into();
    ok(more)
}

pub fn done() -> MockReply {
    info("DONE", json!({ "file": LINK }))
}

pub fn started() -> MockReply {
    ok(json!({ "reportId": "r-1", "estimatedGenerationTime": 5000 }))
}

pub struct Scene(pub Mock, pub MockClock);

impl Scene {
    pub fn new(polls: impl IntoIterator<Item = MockReply>) -> Self {
        let mock = Mock::new();
        mock.handle::<Generate>(|_| started());
        polls
            .into_iter()
            .for_each(|poll| mock.script::<GetReportInfo>(poll));
        mock.handle::<GetReportInfo>(|_| info("PROCESSING", json!({})));
        mock.host(
            "/report.xlsx",
            MockReply::file("application/zip", *b"PK-report"),
        );
        Self(mock, MockClock::new())
    }

    pub fn run(&self, file: impl std::io::Write) -> Result<Report, Error> {
        self.client().report(&january(), PATIENCE, file)
    }

    pub fn client(&self) -> Client<Mock> {
        self.0.client().with_clock(self.1.clone())
    }
}

pub fn january() -> Generate {
    Generate::new(BUSINESS, date(2026, 1, 1), date(2026, 1, 31)).source_type(SourceType::Advertiser)
}

#[test]
fn a_report_is_polled_at_the_estimate_and_fetched_without_the_key() {
    let scene = Scene::new([
        info("PENDING", json!({ "estimatedGenerationTime": 7000 })),
        done(),
    ]);
    let mut file = Vec::new();
    let report = scene.run(&mut file).unwrap();
    assert_eq!(
        (&*report.id, report.bytes, report.incomplete, &file[..]),
        ("r-1", 9, false, &b"PK-report"[..])
    );
    assert_eq!(scene.1.waits(), [5, 7].map(Duration::from_secs));

    let sent = scene.0.requests();
    assert_eq!(
        sent[1].path_and_query(),
        "/v2/reports/info/r-1?sourceType=ADVERTISER"
    );
    assert!(LINK.ends_with(sent[3].path_and_query()));
    assert_eq!(
        (
            sent[2].header("Api-Key").is_some(),
            sent[3].header("Api-Key")
        ),
        (true, None)
    );
}

#[test]
fn each_ending_has_its_own_kind() {
    for (status, more, kind) in [
        ("FAILED", json!({}), ErrorKind::ReportFailed),
        ("FAILED", json!({ "file": LINK }), ErrorKind::ReportFailed),
        ("DONE", json!({}), ErrorKind::ReportNoData),
        ("DONE", json!({ "file": "" }), ErrorKind::ReportNoData),
        ("NODATA", json!({}), ErrorKind::ReportNoData),
        (
            "DONE",
            json!({ "subStatus": "NEW_FAULT" }),
            ErrorKind::ReportFailed,
        ),
        (
            "DONE",
            json!({ "subStatus": "NO_DATA" }),
            ErrorKind::ReportNoData,
        ),
        (
            "FAILED",
            json!({ "subStatus": "TOO_LARGE" }),
            ErrorKind::ReportTooLarge,
        ),
        (
            "DONE",
            json!({ "file": "http://files.example/a" }),
            ErrorKind::MalformedReply,
        ),
    ] {
        let error = Scene::new([info(status, more)])
            .run(Vec::new())
            .unwrap_err();
        assert_eq!(
            (error.kind(), error.report_id()),
            (kind, Some("r-1")),
            "{error}"
        );
    }
    let partial = info(
        "DONE",
        json!({ "subStatus": "RESOURCE_NOT_FOUND", "file": LINK }),
    );
    assert!(Scene::new([partial]).run(Vec::new()).unwrap().incomplete);
}

#[test]
fn the_id_survives_the_deadline() {
    let scene = Scene::new([]);
    let error = scene.run(Vec::new()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ReportDeadline);
    assert_eq!(scene.1.waits().iter().sum::<Duration>(), PATIENCE);

    scene.0.script::<GetReportInfo>(done());
    let poll = GetReportInfo::new(error.report_id().unwrap());
    assert_eq!(
        scene
            .0
            .client()
            .resume_report(poll, PATIENCE, Vec::new())
            .unwrap()
            .bytes,
        9
    );
    assert_eq!(scene.0.requests_for::<Generate>().len(), 1);
}

#[test]
fn the_link_stays_out_of_errors() {
    let scene = Scene::new([done()]);
    scene
        .0
        .host("/report.xlsx", MockReply::error(403, "AccessDenied", LINK));
    let error = scene.run(Vec::new()).unwrap_err();
    assert_eq!(
        (error.status(), error.report_id()),
        (Some(403), Some("r-1"))
    );
    assert!(!format!("{error} {error:?} {:?}", error.api_errors()).contains("fake-signature"));
    assert!(error.body().is_empty());
}

#[test]
fn a_link_in_a_bad_reply_stays_out_of_the_errors_text() {
    let link = "https://files.example/fake-folder/my report.xlsx?signature=fake-signature";
    let body = json!({ "file": link }).to_string();
    for reply in [
        MockReply::json(200, format!("{body}x")),
        MockReply::json(200, format!("{body}x").replace('/', "\\/")),
        MockReply::json(502, body),
        MockReply::json(200, format!("Found {link}")),
        info("DONE", json!({ "estimatedGenerationTime": link })),
    ] {
        let error = Scene::new(vec![reply; 4]).run(Vec::new()).unwrap_err();
        let text = format!("{error} {error:?}");
        assert!(
            text.contains("files.example") && text.contains("report id r-1"),
            "{text}"
        );
        assert!(!text.contains("fake-"), "{text}");
    }
    let refusal = MockReply::error(400, "BAD_REQUEST", &format!("Link {link} has expired"));
    let text = Scene::new([refusal])
        .run(Vec::new())
        .unwrap_err()
        .to_string();
    assert!(
        text.contains("my report.xlsx?[redacted] has expired"),
        "{text}"
    );
}

#[test]
fn a_report_is_polled_once_a_minute_whatever_the_estimate() {
    let slow = json!({ "reportId": "r-1", "estimatedGenerationTime": 3_600_000 });
    let scene = Scene::new([info("PENDING", slow.clone()), done()]);
    scene.0.script::<Generate>(ok(slow));
    scene
        .client()
        .report(&january(), PATIENCE * 30, Vec::new())
        .unwrap();
    assert_eq!(scene.1.waits(), [60, 60].map(Duration::from_secs));
}

#[test]
fn a_full_disk_is_told_apart_from_the_network() {
    let error = Scene::new([done()]).run(&mut [0_u8; 4][..]).unwrap_err();
    assert_eq!((error.kind(), error.attempts()), (ErrorKind::Write, 1));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn under_any_faults_one_report_is_started_and_the_run_ends(
        at_start in faults(),
        at_polls in faults(),
        pending in 0..12_usize,
    ) {
        let polls = at_polls.iter().map(|fault| fault.reply().unwrap_or(info("PROCESSING", json!({}))));
        let scene = Scene::new(polls.take(pending).chain([done()]));
        let next_fault = in_turn(at_start.clone());
        scene.0.handle::<Generate>(move |_| next_fault().reply().unwrap_or_else(started));

        let mut file = Vec::new();
        let result = scene.run(&mut file);
        let starts = scene.0.requests_for::<Generate>().len();
        prop_assert!(!at_start.iter().take(starts - 1).any(|fault| fault.may_be_applied()));
        prop_assert_eq!(&file[..], if result.is_ok() { &b"PK-report"[..] } else { &[] });
        if let Err(error) = result {
            let was_polled = !scene.0.requests_for::<GetReportInfo>().is_empty();
            prop_assert_eq!(error.report_id().is_some(), was_polled);
        }
    }
}
