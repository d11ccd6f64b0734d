use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use serde_json::{Value, json};
use yandex_market::feedback::GetGoodsQuestions;
use yandex_market::jiff::civil::{Date, date};
use yandex_market::jiff::{Timestamp, ToSpan};
use yandex_market::mock::{MockReply, SentRequest};
use yandex_market::moscow;
use yandex_market::orders::GetBusinessOrders;

use crate::{Scene, ok};

pub const ORDERS: &str = "getBusinessOrders --param businessId=7 --body - --all-pages --raw";
pub const YEAR: &str =
    r#"{"dates":{"creationDateFrom":"2025-01-01","creationDateTo":"2026-01-01"}}"#;

fn day(value: &Value) -> Date {
    value.as_str().unwrap().parse().unwrap()
}

/// Has an order for every day, 20 to a page, and drops the connection of the call `failing`.
pub fn shop(failing: usize) -> Scene {
    let (scene, calls) = (Scene::new(), AtomicUsize::new(0));
    scene.mock.handle::<GetBusinessOrders>(move |request| {
        if calls.fetch_add(1, Ordering::SeqCst) == failing {
            return MockReply::dropped();
        }
        page_of_orders(request, 20)
    });
    scene
}

pub fn page_of_orders(request: &SentRequest, page_size: i32) -> MockReply {
    let dates = &serde_json::from_slice::<Value>(request.body()).unwrap()["dates"];
    let (from, to) = (
        day(&dates["creationDateFrom"]),
        day(&dates["creationDateTo"]),
    );
    if to > from + 30.days() {
        return MockReply::error(400, "BAD_REQUEST", "more than 30 days");
    }
    let start = request
        .query("pageToken")
        .map_or(from, |token| token.parse().unwrap());
    let end = to.min(start + page_size.days());
    let orders: Vec<_> = start
        .series(1.day())
        .take_while(|day| *day < end)
        .map(|day| json!({ "day": day.to_string() }))
        .collect();
    let next = (end < to).then(|| end.to_string());
    MockReply::json(
        200,
        json!({ "orders": orders, "paging": { "nextPageToken": next } }).to_string(),
    )
}

pub fn days(out: &str) -> Vec<Date> {
    let mut days: Vec<_> = out
        .lines()
        .map(|line| day(&serde_json::from_str::<Value>(line).unwrap()["day"]))
        .collect();
    days.sort();
    days
}

pub fn whole_year() -> Vec<Date> {
    date(2025, 1, 1).series(1.day()).take(365).collect()
}

#[test]
fn a_year_comes_whole_and_its_end_is_left_out_as_in_the_api() {
    for flags in ["", " --parallel", " --unchecked"] {
        let (out, err) = shop(usize::MAX).run(&format!("{ORDERS}{flags}"), YEAR, 0);
        assert_eq!((days(&out), &*err), (whole_year(), ""));
    }
}

#[test]
fn a_failed_export_goes_on_from_the_token_on_stderr() {
    for (failing, flags) in [(0, ""), (7, ""), (9, " --parallel")] {
        let scene = shop(failing);
        let (first, err) = scene.run(&format!("{ORDERS}{flags}"), YEAR, 1);
        let resume = err.trim_end().rsplit_once("add ").unwrap().1;
        let (rest, _) = scene.run(&format!("{ORDERS} {resume}"), YEAR, 0);
        assert_eq!(days(&(first + &rest)), whole_year());

        let (_, err) = scene.run(&format!("{} {resume}", ORDERS.replace("=7", "=8")), YEAR, 2);
        assert!(err.contains("another operation"), "{err}");
    }
}

#[test]
fn a_checkpoint_lets_the_same_command_go_on_and_is_gone_at_the_end() {
    let (scene, line) = (shop(7), format!("{ORDERS} --checkpoint place"));
    let (first, _) = scene.run(&line, YEAR, 1);
    assert_eq!(scene.files(), ["place"]);
    let (rest, _) = scene.run(&line, YEAR, 0);
    assert_eq!(
        (days(&(first + &rest)), scene.files().len()),
        (whole_year(), 0)
    );
}

#[test]
fn the_outer_ends_of_a_range_mean_what_the_server_takes_them_for() {
    for (skipped, count) in [(0, 91), (1, 89)] {
        let scene = Scene::new();
        scene.mock.handle::<GetGoodsQuestions>(move |request| {
            let body: Value = serde_json::from_slice(request.body()).unwrap();
            let (from, to) = (day(&body["dateFrom"]) + skipped.days(), day(&body["dateTo"]) - skipped.days());
            let question = |day: Date| json!({ "day": day.to_string(), "createdAt": format!("{day}T00:00:00+03:00") });
            ok(json!({ "questions": from.series(1.day()).take_while(|day| *day <= to).map(question).collect::<Vec<_>>() }))
        });
        let line = "getGoodsQuestions --param businessId=7 --body - --all-pages --raw";
        let (out, _) = scene.run(
            line,
            r#"{"dateFrom":"2025-01-01","dateTo":"2025-04-01"}"#,
            0,
        );
        let first = date(2025, 1, 1) + skipped.days();
        assert_eq!(
            days(&out),
            first.series(1.day()).take(count).collect::<Vec<_>>()
        );
    }
}

#[test]
fn with_no_dates_it_says_which_window_the_server_uses() {
    let scene = Scene::new();
    scene
        .mock
        .script::<GetBusinessOrders>(MockReply::json(200, r#"{"orders":[]}"#));
    let (_, err) = scene.run(ORDERS, "{}", 0);
    assert!(
        err.contains("last 30 days") && err.contains("dates.creationDateFrom"),
        "{err}"
    );
}

#[test]
fn a_recent_start_with_no_end_includes_today() {
    let (scene, now) = (shop(usize::MAX), Timestamp::try_from(SystemTime::now()));
    let today = moscow::time(now.unwrap()).date();
    let body = json!({ "dates": { "creationDateFrom": (today - 29.days()).to_string() } });
    let (out, _) = scene.run(ORDERS, body.to_string(), 0);
    assert!(days(&out).contains(&today), "{out}");
}
