//! `--batch --keep-going`.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use yandex_market::mock::MockReply;
use yandex_market::prices::UpdatePrices;

use crate::{PRICES, Scene};

const KEEP_GOING: &str = "updatePrices --param campaignId=21 --body - --batch --keep-going";

/// One row of each kind of fault, between three good rows. The second column is in the reason.
const ROWS: [(&str, &str); 10] = [
    (r#"{"offerId":"a","price":{"value":5}}"#, ""),
    (
        r#"{"offerId":"b","price":{"value":"five"}}"#,
        "offers[1].price.value can't be read",
    ),
    (
        r#"{"offerId":"c","price":{"value":-5}}"#,
        "offers[2].price.value must be",
    ),
    (
        r#"{"offerId":"a","price":{"value":6}}"#,
        "offers[3] has the same id as offers[0]",
    ),
    (r#"{"offerId":"d","price":{"value":5}}"#, ""),
    ("null", "offers[5] can't be read"),
    (
        r#"{"offerId":"e","price":{"value":5,"discountbase":9}}"#,
        "offers[6].price.discountbase is not a field",
    ),
    (
        r#"{"offerId":"f","price":{"value":5.00000000000000000001}}"#,
        "offers[7] has the number",
    ),
    (
        r#"{"offerId":"g","offerId":"h"}"#,
        "duplicate field `offerId`",
    ),
    (r#"{"offerId":"b","price":{"value":5}}"#, ""),
];

fn dirty_body() -> String {
    format!(
        "{{\"offers\":[\n{}\n]}}",
        ROWS.map(|(row, _)| row).join(",\n")
    )
}

/// A server that refuses any call with one of the `bad` offers, and does not name it. The list has
/// the ids of the offers that it applied.
fn shop(bad: &'static [&str]) -> (Scene, Arc<Mutex<Vec<String>>>) {
    let (scene, applied) = (Scene::new(), Arc::new(Mutex::new(Vec::new())));
    let log = applied.clone();
    scene.mock.handle::<UpdatePrices>(move |request| {
        let body: Value = serde_json::from_slice(request.body()).unwrap();
        let offers = body["offers"].as_array().unwrap().iter();
        let ids: Vec<&str> = offers
            .map(|offer| offer["offerId"].as_str().unwrap())
            .collect();
        if ids.iter().any(|id| bad.contains(id)) {
            return MockReply::error(400, "BAD_REQUEST", "The request is not valid");
        }
        log.lock()
            .unwrap()
            .extend(ids.into_iter().map(String::from));
        MockReply::output::<UpdatePrices>(&())
    });
    (scene, applied)
}

#[test]
fn five_bad_rows_that_the_server_does_not_name_cost_at_most_120_calls() {
    const BAD: [&str; 5] = ["s0017", "s2500", "s4999", "s7003", "s9999"];
    let ids: Vec<String> = (0..10_000).map(|n| format!("s{n:04}")).collect();
    let offers: Vec<Value> = ids
        .iter()
        .map(|id| json!({ "offerId": id, "price": { "value": 5 } }))
        .collect();
    let (scene, applied) = shop(&BAD);
    let (out, err) = scene.run(KEEP_GOING, json!({ "offers": offers }).to_string(), 1);

    let mut applied = applied.lock().unwrap().clone();
    applied.sort();
    assert!(
        applied
            .iter()
            .eq(ids.iter().filter(|id| !BAD.contains(&id.as_str())))
    );
    assert!(scene.mock.requests().len() <= 120);
    assert!(
        err.contains("9995 applied, 5 rejected") && err.contains("item 17: "),
        "{err}"
    );
    let account: Value = serde_json::from_str(&out).unwrap();
    for (n, id) in ids.iter().enumerate() {
        let (line, is_bad) = (&account["items"][n], BAD.contains(&id.as_str()));
        assert_eq!(line["item"], offers[n]);
        assert_eq!(line["status"], if is_bad { "rejected" } else { "applied" });
        assert_eq!(line["error"].is_string(), is_bad, "{line}");
    }
}

#[test]
fn each_invalid_row_is_rejected_with_its_reason_in_the_callers_order() {
    let (scene, applied) = shop(&[]);
    let (out, _) = scene.run(KEEP_GOING, dirty_body(), 1);
    assert_eq!(*applied.lock().unwrap(), ["a", "d", "b"]);
    let account: Value = serde_json::from_str(&out).unwrap();
    for (n, (row, reason)) in ROWS.into_iter().enumerate() {
        let line = &account["items"][n];
        assert_eq!(
            line["status"],
            if reason.is_empty() {
                "applied"
            } else {
                "rejected"
            }
        );
        assert!(
            line["note"].as_str().unwrap_or("").contains(reason),
            "{line}"
        );
        assert!(
            out.contains(&format!("\"item\":{row}")),
            "{row} is not in {out}"
        );
    }
}

#[test]
fn without_the_flag_a_bad_row_stops_the_batch_and_has_its_line() {
    let (scene, _) = shop(&[]);
    let body = format!("{{\"offers\":[\n{},\n{}]}}", ROWS[0].0, ROWS[1].0);
    let (_, err) = scene.run(&format!("{PRICES} --batch"), body, 2);
    assert!(
        err.contains("offers[1].price.value") && err.contains("line 3"),
        "{err}"
    );
    assert!(scene.mock.requests().is_empty());
}

#[test]
fn a_fault_outside_the_rows_still_stops_everything() {
    let (scene, _) = shop(&[]);
    let offers = format!("\"offers\":[{}]", ROWS[0].0);
    let promo = "deletePromoOffers --param businessId=7 --body - --batch --keep-going";
    for (line, body, words) in [
        (KEEP_GOING, format!("{{{offers},\"mode\":1}}"), "`mode`"),
        (
            KEEP_GOING,
            format!("{{{offers},{offers}}}"),
            "duplicate field",
        ),
        (KEEP_GOING, r#"{"offers":{}}"#.into(), "expected a list"),
        (&KEEP_GOING.replace("=21", "=0"), dirty_body(), "campaignId"),
        (
            &KEEP_GOING.replace(" --batch", ""),
            dirty_body(),
            "goes with --batch",
        ),
        (
            promo,
            "{\"offerIds\":[7,\n\"b\"],\n\"promoId\":7}".into(),
            "line 3",
        ),
    ] {
        let (out, err) = scene.run(line, body, 2);
        assert!(out.is_empty() && err.contains(words), "{err}");
    }
    assert!(scene.mock.requests().is_empty());
}

#[test]
fn a_dry_run_shows_the_good_rows_and_names_the_bad_ones() {
    let (scene, _) = shop(&[]);
    let (out, err) = scene.run(&format!("{KEEP_GOING} --dry-run"), dirty_body(), 2);
    assert_eq!(out.matches("offerId").count(), 3);
    assert!(ROWS.iter().all(|(_, reason)| err.contains(reason)), "{err}");
    assert!(scene.mock.requests().is_empty());
}

#[test]
fn a_batch_keeps_to_a_limit_on_more_than_the_number_of_items() {
    let row = json!({ "values": vec![json!({ "sizeChartId": 1, "sizeValue": "M" }); 20] });
    let table = |n: u32| json!({ "sizeParameterId": 1, "sizeTableName": n.to_string(), "rows": vec![&row; 40] });
    // Ten tables fit in a call, but 5,000 cells are only six of these.
    let body = json!({ "sizeTables": (0..7).map(table).collect::<Vec<Value>>() });
    let line = "createContentSizeTables --param businessId=7 --body - --batch --dry-run";
    let (out, _) = Scene::new().run(line, body.to_string(), 0);
    let tables = out
        .lines()
        .map(|line| line.matches("sizeTableName").count());
    assert_eq!(
        tables.filter(|count| *count > 0).collect::<Vec<usize>>(),
        [6, 1]
    );
}

#[test]
fn a_row_that_stops_the_parser_does_not_hide_the_faults_of_later_rows() {
    for unreadable in [
        r#"{"offerId":"x","price":{"value":1e400}}"#,
        r#"{"offerId":"x\ud800","price":{"value":5}}"#,
        r#"{"\ud800":1,"offerId":"x","price":{"value":5}}"#,
    ] {
        let (scene, applied) = shop(&[]);
        let offers = format!("\"offers\":[{unreadable},{},{}]", ROWS[6].0, ROWS[0].0);
        let (_, err) = scene.run(KEEP_GOING, format!("{{{offers}}}"), 1);
        assert!(err.contains("offers[0] can't be read"), "{err}");
        assert!(err.contains("offers[1].price.discountbase"), "{err}");
        let (_, err) = scene.run(KEEP_GOING, format!("{{{offers},\"mode\":1}}"), 2);
        assert!(err.contains("`mode`"), "{err}");
        assert_eq!(*applied.lock().unwrap(), ["a"]);
    }
}

#[test]
fn a_batch_that_gives_up_says_why() {
    for (count, gives_up) in [(1000, true), (2, false)] {
        let scene = Scene::new();
        scene
            .mock
            .handle::<UpdatePrices>(|_| MockReply::error(400, "BAD_REQUEST", "Bad"));
        let offer = |n: u32| json!({ "offerId": n.to_string(), "price": { "value": 5 } });
        let body = json!({ "offers": (0..count).map(offer).collect::<Vec<Value>>() });
        let (_, err) = scene.run(KEEP_GOING, body.to_string(), 1);
        let words = format!("refused {} calls in a row", scene.mock.requests().len());
        assert_eq!(err.contains(&words), gives_up, "{err}");
    }
}
