use std::time::Duration;

use yandex_market::Response;
use yandex_market::mock::MockReply;
use yandex_market::orders::GetBusinessOrders;
use yandex_market_sandbox::{Purchase, Sandbox};

use super::sandbox::check;
use super::{Summary, server};
use crate::Scene;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

#[test]
fn the_two_readings_of_a_range_by_update_are_told_apart() {
    for age_in_days in [31, 45, 100] {
        let seller = Sandbox::new().seller();
        seller.add_offer("kettle", 2490, 10);
        let order = seller.place_order(Purchase::new(seller.fbs()).item("kettle", 1));
        seller.sandbox().advance(DAY * age_in_days);
        seller.cancel_order(order.unwrap()).unwrap();

        seller.sandbox().keep_default_creation_range(true);
        assert_eq!(check(&seller, 1).answers()[0], "does not hold");
        seller.sandbox().keep_default_creation_range(false);
        assert_eq!(check(&seller, 0).answers()[0], "holds");
    }
}

#[test]
fn an_old_change_can_confirm_the_guess_about_updates() {
    let seller = Sandbox::demo().unwrap();
    seller.sandbox().keep_default_creation_range(false);
    assert_eq!(check(&seller, 0).answers(), ["holds"; 3]);
}

#[test]
fn an_export_by_update_alone_points_to_the_check() {
    let scene = Scene::new();
    let no_orders = |_: &_| MockReply::json(200, r#"{"orders":[],"paging":{}}"#);
    scene.mock.handle::<GetBusinessOrders>(no_orders);
    let body = r#"{"dates":{"updateDateFrom":"2026-01-01T00:00:00Z","updateDateTo":"2026-01-02T00:00:00Z"}}"#;
    let line = "getBusinessOrders --param businessId=7 --all-pages --body -";
    let (_, stderr) = scene.run(line, body, 0);
    assert!(
        stderr.contains("without dates.creationDateFrom"),
        "{stderr}"
    );
    assert!(stderr.contains("market-call --check"), "{stderr}");
}

#[test]
fn an_account_without_orders_settles_no_guess() {
    let summary = check(&Sandbox::new().seller(), 0);
    assert_eq!(summary.answers(), ["no data to tell"; 3]);
}

/// Checks the demo through a server that rewrites each query parameter of `getOrders`. If
/// `rewrite` gives `None`, the server answers 400.
#[track_caller]
fn check_with_parameters(rewrite: fn(&str, &str) -> Option<String>, code: i32) -> Summary {
    let seller = Sandbox::demo().unwrap();
    let key = seller.api_key_text().to_owned();
    let url = server::serve(move |request| {
        let mut target = request.target.replace("%2C", ",");
        if let ("getOrders", Some((path, query))) = (request.operation.id, target.split_once('?')) {
            let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
            let rewritten = pairs.map(|(name, value)| rewrite(name, value));
            let Some(mut pairs) = rewritten.collect::<Option<Vec<String>>>() else {
                return Some(Response::new(400, r#"{"status":"ERROR"}"#));
            };
            pairs.retain(|pair| !pair.is_empty());
            target = format!("{path}?{}", pairs.join("&"));
        }
        let headers = [
            ("Api-Key", seller.api_key_text()),
            ("Content-Type", "application/json"),
        ];
        let method = request.operation.method.as_str();
        seller
            .sandbox()
            .respond(method, &target, &headers, &request.body)
    });
    Summary::of(&url, &key, code)
}

#[test]
fn a_server_that_refuses_commas_or_reads_only_the_first_id_is_found_out() {
    let refuse =
        |name: &str, value: &str| (!value.contains(',')).then(|| format!("{name}={value}"));
    let cut = |name: &str, value: &str| Some(format!("{name}={}", value.split(',').next()?));
    assert_eq!(
        check_with_parameters(refuse, 1).answers()[1..],
        ["does not hold", "holds"]
    );
    assert_eq!(
        check_with_parameters(cut, 1).answers()[1..],
        ["does not hold", "holds"]
    );
}

/// Passes on a day-first date in the form that the sandbox takes. An ISO date gives `None`.
fn day_first_only(name: &str, value: &str) -> Option<String> {
    if !name.ends_with("Date") {
        return Some(format!("{name}={value}"));
    }
    let parts: Vec<&str> = value.rsplit('-').collect();
    (parts[0].len() == 4).then(|| format!("{name}={}", parts.join("-")))
}

#[test]
fn a_server_that_refuses_or_ignores_iso_dates_is_found_out() {
    let ignore = |name: &str, value: &str| Some(day_first_only(name, value).unwrap_or_default());
    assert_eq!(
        check_with_parameters(day_first_only, 1).answers()[1..],
        ["holds", "does not hold"]
    );
    assert_eq!(
        check_with_parameters(ignore, 1).answers()[1..],
        ["holds", "does not hold"]
    );
}

#[test]
fn a_filter_that_is_ignored_in_every_form_proves_nothing() {
    let summary = check_with_parameters(|_, _| Some(String::new()), 0);
    assert_eq!(summary.answers(), ["no data to tell"; 3]);
}
