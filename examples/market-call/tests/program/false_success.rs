//! A 2xx reply that is not the answer to its call never counts as a success.

use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;
use yandex_market::campaigns::GetCampaign;
use yandex_market::mock::MockReply;
use yandex_market::offers::GetHiddenOffers;
use yandex_market::orders::GetBusinessOrders;
use yandex_market::prices::UpdatePrices;
use yandex_market::reports::GetReportInfo;

use crate::exports::{ORDERS, YEAR, days, page_of_orders, whole_year};
use crate::{HIDDEN, PRICES, REPORT, Scene, hidden, ok};

const NO_ANSWERS: [&str; 3] = ["{}", r#"{"message":"upstream unavailable"}"#, "[]"];

#[test]
fn a_window_with_no_answer_fails_the_export_and_is_fetched_by_the_next_run() {
    for (body, flags) in NO_ANSWERS.into_iter().zip(["", " --parallel", ""]) {
        let (scene, has_failed) = (Scene::new(), AtomicBool::new(false));
        scene.mock.handle::<GetBusinessOrders>(move |request| {
            if request.text().contains("2025-06") && !has_failed.swap(true, Ordering::SeqCst) {
                return MockReply::json(200, body);
            }
            page_of_orders(request, 20)
        });
        let line = format!("{ORDERS}{flags} --checkpoint place --output items");
        let (_, err) = scene.run(&line, YEAR, 1);
        assert!(err.contains("malformed reply"), "{err}");
        scene.run(&line, YEAR, 0);
        assert_eq!(days(&scene.read("items")), whole_year());
    }
}

#[test]
fn raw_is_not_advised_for_a_reply_that_is_no_answer() {
    for (body, flags) in NO_ANSWERS.into_iter().zip(["", " --all-pages", ""]) {
        let scene = Scene::new();
        scene
            .mock
            .script::<GetBusinessOrders>(MockReply::json(200, body));
        let line = format!("getBusinessOrders --param businessId=7{flags}");
        let (out, err) = scene.run(&line, "", 1);
        assert!(out.is_empty() && !err.contains("--raw"), "{out}{err}");
    }
}

#[test]
fn a_raw_price_update_with_no_answer_has_an_unknown_outcome() {
    for body in NO_ANSWERS.into_iter().chain([""]) {
        for flags in ["--raw", "--raw --unchecked", "--raw --batch"] {
            let scene = Scene::new();
            scene
                .mock
                .script::<UpdatePrices>(MockReply::json(200, body));
            let offers = r#"{"offers":[{"offerId":"a","price":{"value":5}}]}"#;
            let (_, err) = scene.run(&format!("{PRICES} {flags} --attempts 3"), offers, 1);
            assert!(
                err.contains("the outcome is unknown"),
                "{body} {flags}: {err}"
            );
            assert_eq!(scene.mock.requests().len(), 1);
        }
    }
}

#[test]
fn a_read_is_tried_again_after_an_empty_200() {
    let orders = "getBusinessOrders --param businessId=7";
    for line in [
        HIDDEN,
        &format!("{HIDDEN} --all-pages"),
        &format!("{orders} --raw"),
        "getCampaign --param campaignId=21 --raw",
    ] {
        let scene = Scene::new();
        let empty = || MockReply::json(200, "");
        scene.mock.script::<GetHiddenOffers>(empty());
        scene.mock.script::<GetHiddenOffers>(hidden("a", ""));
        scene.mock.script::<GetBusinessOrders>(empty());
        scene
            .mock
            .script::<GetBusinessOrders>(MockReply::json(200, r#"{"orders":[]}"#));
        scene.mock.script::<GetCampaign>(empty());
        scene
            .mock
            .script::<GetCampaign>(MockReply::json(200, r#"{"campaign":{"id":21}}"#));
        let (out, _) = scene.run(&format!("{line} --attempts 2"), "", 0);
        assert_eq!(
            (out.lines().count(), scene.mock.requests().len()),
            (1, 2),
            "{line}"
        );
    }
}

#[test]
fn a_download_that_is_not_the_report_never_replaces_the_file() {
    let page = "<!DOCTYPE html><html><body>Sign in</body></html>";
    for reply in [
        MockReply::json(204, ""),
        MockReply::file("application/zip", ""),
        MockReply::json(206, "PK").with_header("Content-Range", "bytes 0-1/900"),
        MockReply::file("text/html; charset=utf-8", page),
    ] {
        let scene = Scene::new();
        scene.write("stock.xlsx", "old");
        scene.report_is_ready();
        scene.mock.host("/file", reply);
        let (out, err) = scene.run(&format!("{REPORT} stock.xlsx"), "", 1);
        assert!(
            out.is_empty() && err.contains("--param reportId=r-1"),
            "{err}"
        );
        assert_eq!(
            (scene.files().len(), &*scene.read("stock.xlsx")),
            (1, "old")
        );
    }
}

#[test]
fn a_report_with_no_data_says_so_at_once() {
    for status in ["DONE", "NODATA"] {
        let scene = Scene::new();
        scene.write("stock.xlsx", "old");
        let info = json!({ "status": status, "generationRequestedAt": "2026-01-01T00:00:00Z" });
        scene.mock.script::<GetReportInfo>(ok(info));
        let (_, err) = scene.run(
            "getReportInfo --param reportId=r-1 --download stock.xlsx",
            "",
            1,
        );
        assert!(
            err.contains("there is no data") && !err.contains("To resume"),
            "{err}"
        );
        assert_eq!(
            (scene.files().len(), &*scene.read("stock.xlsx")),
            (1, "old")
        );
    }
}
