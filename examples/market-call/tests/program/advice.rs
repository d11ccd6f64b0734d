use std::fs;
use std::path::Path;

use serde_json::Value;
use yandex_market::mock::MockReply;

use crate::{PRICES, Scene};

const PRICE: &str = r#"{"offers":[{"offerId":"a","price":{"value":5}}]}"#;
const ORDER: &str = "getOrder --param campaignId=21 --param orderId=1";
const REGION: &str = "searchRegionsById --param regionId=2";
const MAPPINGS: &str = "updateOfferMappings --param businessId=7 --body -";

/// Stdout and stderr of a call that gets this reply.
fn answered(line: &str, body: &str, reply: MockReply, code: i32) -> (String, String) {
    let scene = Scene::new();
    let (request, _) = scene.run(&format!("{line} --dry-run"), body, 0);
    let url = request.split([' ', '?', '\n']).nth(1).unwrap();
    scene.mock.host(
        url.strip_prefix(scene.server.base_url().as_str()).unwrap(),
        reply,
    );
    scene.run(line, body, code)
}

#[test]
fn a_failure_gets_advice_that_fits_and_the_api_is_not_taken_for_a_wrong_host() {
    let error = MockReply::error;
    for (line, body, reply, words) in [
        (
            ORDER,
            "",
            error(
                403,
                "API_DISABLED",
                "API for campaign 21 disabled due to inactivity.",
            ),
            "this one campaign",
        ),
        (
            ORDER,
            "",
            error(403, "API_DISABLED", "API for business 7 disabled."),
            "whole account",
        ),
        (
            ORDER,
            "",
            error(403, "FORBIDDEN", "Access denied"),
            "the ids exist",
        ),
        (
            ORDER,
            "",
            error(404, "NOT_FOUND", "No such order"),
            "the ids",
        ),
        (
            ORDER,
            "",
            error(405, "METHOD_NOT_ALLOWED", "no"),
            "changed this operation",
        ),
        (
            ORDER,
            "",
            error(
                420,
                "METHOD_FAILURE",
                "Hit rate limit of 1 points per 2 minutes",
            ),
            "in 120 s",
        ),
        (
            PRICES,
            PRICE,
            error(423, "LOCKED", "Partner use only default price"),
            "updateBusinessPrices",
        ),
        (
            PRICES,
            PRICE,
            error(423, "LOCKED", "Business is in migration"),
            "being moved",
        ),
        (
            REGION,
            "",
            MockReply::json(200, r#"{"regions":[]}"#),
            "--raw",
        ),
        (
            REGION,
            "",
            MockReply::json(200, r#"{"region":{"id":"two"}}"#),
            "--raw",
        ),
        (
            REGION,
            "",
            MockReply::json(200, r#"{"region":{"id"#),
            "cut off",
        ),
    ] {
        let (_, err) = answered(line, body, reply, 1);
        assert!(
            err.contains(words) && !err.contains("BASE_URL"),
            "{words}: {err}"
        );
    }
}

#[test]
fn a_web_page_does_point_to_the_base_url() {
    for flag in ["", " --raw"] {
        let (out, err) = answered(
            &format!("{REGION}{flag}"),
            "",
            MockReply::file("text/html", "<p>Log in"),
            1,
        );
        assert!(
            out.is_empty() && err.contains("BASE_URL") && !err.contains("--raw"),
            "{err}"
        );
    }
}

#[test]
fn a_write_that_saved_some_items_says_so() {
    let body = r#"{"documents":[{"number":"A","type":"CONFORMITY_DECLARATION"}]}"#;
    let reply = r#"{"status":"ERROR","result":{"errors":[{"number":"A","code":"DOCUMENT_ALREADY_EXISTS"}]}}"#;
    let (out, err) = answered(
        "createDocuments --param businessId=7 --body -",
        body,
        MockReply::json(200, reply),
        1,
    );
    assert!(out.contains("DOCUMENT_ALREADY_EXISTS"), "{out}");
    assert!(
        err.contains("the rest were saved") && err.contains("only those"),
        "{err}"
    );
}

#[test]
fn input_in_the_wrong_place_is_shown_the_right_one() {
    let scene = Scene::new();
    for (line, body, words) in [
        ("getChats businessId=7", "", "--param businessId=7"),
        ("getChats --businessId 7", "", "--param businessId=VALUE"),
        (
            r#"getChats --param businessId=7 --body {"a":1}"#,
            "",
            "--body -",
        ),
        (r#"getChats --param businessId=7 {"a":1}"#, "", "--body -"),
        (
            MAPPINGS,
            r#"{"offerMappings":[{"offer":{"offerId":"a","tags":[]}}]}"#,
            "TAGS in deleteParameters",
        ),
        (PRICES, r#"{"offers":[]}"#, "--unchecked"),
        (PRICES, r#"{"offers":[],"mode":1}"#, "--unchecked"),
    ] {
        let (_, err) = scene.run(line, body, 2);
        assert!(
            err.contains(words) && !err.contains("API_KEY"),
            "{line}: {err}"
        );
    }
    let (_, err) = scene.run("getChats key=secret", "", 2);
    assert!(!err.contains("secret"), "{err}");
}

/// The bodies are not ours to ship, so this runs only on request.
#[test]
#[ignore = "needs the folder that PUBLISHED_REPLIES names, and `requests` beside it"]
fn published_cases_get_the_advice_that_they_expect() {
    let replies = std::env::var("PUBLISHED_REPLIES").unwrap();
    let case = |name: &str| -> Value {
        serde_json::from_slice(&fs::read(Path::new(&replies).join(format!("{name}.json"))).unwrap())
            .unwrap()
    };
    let reply = |name: &str| {
        let case = case(name);
        MockReply::json(
            case["status"].as_u64().unwrap() as u16,
            case["body"].to_string(),
        )
    };
    for (name, line, body, words) in [
        (
            "403-campaign-inactive",
            ORDER,
            "",
            "one campaign, switched off for inactivity, while the others work",
        ),
        (
            "auth-token-403-api-disabled",
            "getAuthTokenInfo",
            "",
            "not at fault: the API is off for the whole account",
        ),
        (
            "423-only-default-price",
            PRICES,
            PRICE,
            "updateBusinessPrices",
        ),
        ("region-2025-list-only", REGION, "", "at region: "),
    ] {
        let (_, err) = answered(line, body, reply(name), 1);
        assert!(
            err.contains(words) && !err.contains("BASE_URL"),
            "{name}: {err}"
        );
    }
    let listing = "getOfferMappings --param businessId=7";
    for (name, line) in [
        ("region-2025-list-only", REGION),
        ("order-2026-digital", ORDER),
        ("offer-mappings-2026", listing),
    ] {
        let (out, _) = answered(&format!("{line} --raw"), "", reply(name), 0);
        assert_eq!(
            serde_json::from_str::<Value>(&out).unwrap(),
            case(name)["body"]
        );
    }

    let (scene, body) = (Scene::new(), |name: &str| {
        case(&format!("../requests/{name}"))["body"].to_string()
    });
    assert!(
        scene
            .run(MAPPINGS, body("empty-videos"), 2)
            .1
            .contains("deleteParameters")
    );
    let limit = &case("../requests/limit-200")["query"]["limit"];
    let (out, _) = scene.run(&format!("{listing} --param limit={limit} --dry-run"), "", 0);
    assert!(out.contains("?limit=200"), "{out}");
    let (stocks, retired) = (
        "updateStocks --param campaignId=21 --body -",
        body("stocks-retired-fields"),
    );
    let (_, err) = scene.run(stocks, retired.clone(), 2);
    assert!(
        [
            "skus[0].warehouseId",
            "skus[0].items[0].type",
            "--unchecked"
        ]
        .iter()
        .all(|part| err.contains(part)),
        "{err}"
    );
    assert!(
        scene
            .run(
                &format!("{stocks} --unchecked --dry-run"),
                retired.clone(),
                0
            )
            .0
            .contains(&retired)
    );
}
