use std::time::Duration;

use yandex_market::mock::MockReply;
use yandex_market::policy::{Report, RetryPolicy};
use yandex_market::reports::{GenerateBoostConsolidatedReport as Generate, GetReportInfo};
use yandex_market::{Clock, Error, Quota, RateLimit, Response};

use crate::reports::{Scene, done, january, started};
use crate::spent_quota;

fn busy() -> MockReply {
    MockReply::error(420, "LIMIT", "Active reports limit exceeded, wait")
}

fn run(scene: &Scene, patience: u64) -> Result<Report, Error> {
    scene
        .client()
        .report(&january(), Duration::from_secs(patience), Vec::new())
}

fn starts(scene: &Scene) -> usize {
    scene.0.requests_for::<Generate>().len()
}

#[test]
fn a_420_with_no_header_takes_its_period_from_the_message() {
    for (words, seconds) in [
        ("1 points per 2 minutes", Some(120)),
        ("'5' requests per '30' seconds", Some(30)),
        ("100 requests per hour", Some(3600)),
        ("9 points per 1 Day", Some(86_400)),
        ("4 parallel requests for campaignId 1", None),
        ("1 report per store", None),
        ("1 report per domain", None),
        ("1 report per month", None),
    ] {
        let quota = Quota::from_response(&Response::new(420, format!("Hit rate limit of {words}")));
        assert_eq!(
            quota.resets_in(Duration::ZERO),
            seconds.map(Duration::from_secs),
            "{words}"
        );
    }
}

#[test]
fn a_report_waits_out_that_period_with_no_call_inside_it() {
    let scene = Scene::new([spent_quota(), done()]);
    scene.0.script::<Generate>(spent_quota());
    run(&scene, 1800).unwrap();
    assert_eq!(scene.1.waits(), [120, 5, 120].map(Duration::from_secs));
    assert_eq!(
        (
            starts(&scene),
            scene.0.requests_for::<GetReportInfo>().len()
        ),
        (2, 2)
    );
}

#[test]
fn a_quota_that_outlasts_the_patience_fails_at_once() {
    let scene = Scene::new([done()]);
    scene.0.script::<Generate>(spent_quota());
    let error = run(&scene, 119).unwrap_err();
    assert_eq!(
        (error.rate_limit(), error.is_outcome_unknown()),
        (Some(RateLimit::Quota), false)
    );
    assert_eq!((starts(&scene), scene.1.now()), (1, Duration::ZERO));
}

#[test]
fn a_plain_call_keeps_to_its_longest_wait() {
    let scene = Scene::new([]);
    scene.0.script::<Generate>(spent_quota());
    let client = scene.client();
    assert_eq!(client.send(&january()).unwrap_err().attempts(), 1);
    assert_eq!(client.send(&january()).unwrap_err().attempts(), 0);
    let patient = RetryPolicy::new().longest_wait(Duration::from_secs(120));
    client.with_retry(patient).send(&january()).unwrap();
    assert_eq!(
        (starts(&scene), scene.1.now()),
        (2, Duration::from_secs(120))
    );
}

#[test]
fn a_second_report_waits_for_the_quota_that_the_first_spent() {
    let scene = Scene::new([done(), done()]);
    let last = started()
        .with_header("X-RateLimit-Resource-Remaining", "0")
        .with_header(
            "X-RateLimit-Resource-Until",
            "Thu, 01 Jan 1970 00:02:00 GMT",
        );
    scene.0.script::<Generate>(last);
    let client = scene.client();
    for _ in 0..2 {
        client
            .report(&january(), Duration::from_secs(1800), Vec::new())
            .unwrap();
    }
    assert_eq!(scene.1.waits(), [5, 115, 5].map(Duration::from_secs));
}

#[test]
fn reports_in_progress_are_waited_for_up_to_the_patience() {
    let scene = Scene::new([done()]);
    (0..10).for_each(|_| scene.0.script::<Generate>(busy()));
    run(&scene, 1800).unwrap();
    assert_eq!(starts(&scene), 11);

    let scene = Scene::new([]);
    scene.0.handle::<Generate>(|_| busy());
    assert_eq!(
        run(&scene, 100).unwrap_err().rate_limit(),
        Some(RateLimit::ActiveReports)
    );
    assert_eq!(scene.1.now(), Duration::from_secs(100));
}

#[test]
fn patience_does_not_repeat_a_start_that_may_have_worked() {
    let scene = Scene::new([done()]);
    scene.0.script::<Generate>(busy());
    scene.0.script::<Generate>(MockReply::dropped());
    assert!(run(&scene, 1800).unwrap_err().is_outcome_unknown());
    assert_eq!(starts(&scene), 2);
}
