use serde_json::{Value, json};
use yandex_market::{Response, registry};

use super::full_replies::{self, KEY, for_each_value};
use super::{Summary, run, server};

fn remove(object: &mut Value, key: &str) {
    object.as_object_mut().unwrap().remove(key).unwrap();
}

/// This fails when a new safe operation needs an input that `inputs.rs` does not build.
#[test]
fn every_safe_operation_is_called_and_its_decoder_agrees_with_the_table() {
    let summary = Summary::of(&full_replies::serve(|_, _| {}), KEY, 0);
    let safe = registry::all().filter(|info| info.safe_to_repeat);
    assert_eq!(summary.operations().len(), safe.count());
    assert_eq!(
        summary.with_result("skipped"),
        ["getOperations", "getReportInfo"]
    );
    for id in summary.with_result("passed") {
        let operation = summary.operation(id);
        assert_eq!(operation["differences"], json!([]), "{id}");
        assert_eq!(operation["fieldsSeen"], operation["fieldsKnown"], "{id}");
    }
    assert_eq!(summary.0["counts"]["empty"], 0);
    // This server ignores every filter, which must not count as evidence.
    assert_eq!(summary.answers(), ["no data to tell"; 3]);
}

#[test]
fn each_added_dropped_and_retyped_field_is_named() {
    let url = full_replies::serve(|id, reply| match id {
        "getBusinessOrders" => {
            reply["requestCost"] = 1.into();
            for order in reply["orders"].as_array_mut().unwrap() {
                order["loyalty"] = json!({ "tier": "gold" });
                remove(order, "paymentType");
                remove(order, "notes");
                order["fake"] = Value::Null;
                order["items"][0]["count"] = "2".into();
                order["creationDate"] = "15.01.2026".into();
                order["prices"] = json!([]);
                order["substatus"] = "SENT_BY_DRONE".into();
            }
        }
        "getHiddenOffers" => reply["result"]["hiddenOffers"] = json!({}),
        "getChats" => remove(reply, "status"),
        "getAuthTokenInfo" => reply["result"]["apiKey"]["authScopes"] = json!(["DRONES"]),
        _ => {}
    });
    let summary = Summary::of(&url, KEY, 1);
    assert_eq!(
        summary.with_result("failed"),
        ["getBusinessOrders", "getChats", "getHiddenOffers"]
    );
    assert_eq!(
        summary.differences("getBusinessOrders"),
        [
            "orders[].creationDate: wrong type",
            "orders[].fake: missing required field",
            "orders[].items[].count: wrong type",
            "orders[].loyalty: unknown field",
            "orders[].paymentType: missing required field",
            "orders[].prices: wrong type",
            "orders[].substatus: unknown enum value: SENT_BY_DRONE",
            "requestCost: unknown field",
        ]
    );
    assert_eq!(
        summary.differences("getChats"),
        ["status: missing required field"]
    );
    assert_eq!(
        summary.differences("getHiddenOffers"),
        ["result.hiddenOffers: wrong type"]
    );
    assert_eq!(
        summary.differences("getAuthTokenInfo"),
        ["result.apiKey.authScopes[]: unknown enum value: DRONES"]
    );
    // The ids of a reply that our types refuse are still used.
    assert_eq!(summary.operation("getOrder")["result"], "passed");

    let (text, _) = run(&url, KEY, &[], 1);
    let line = "orders[].items[].count: wrong type: expected a 64-bit integer, found text (";
    assert!(text.contains(line), "{text}");
}

#[test]
fn new_fields_are_listed_and_do_not_fail_the_check() {
    let url = full_replies::serve(|_, reply| {
        for_each_value(reply, &|value| {
            if value.is_object() {
                value["addedLater"] = true.into();
            }
        });
    });
    let summary = Summary::of(&url, KEY, 0);
    let differences = summary.differences("getHiddenOffers");
    let objects = ["", "result.", "result.hiddenOffers[].", "result.paging."];
    assert_eq!(
        differences,
        objects.map(|path| format!("{path}addedLater: unknown field"))
    );
}

#[test]
fn a_reply_that_only_the_decoder_refuses_fails_the_check() {
    let url = server::serve(|request| {
        let body = match request.operation.id {
            "getHiddenOffers" => {
                r#"{"status":"OK","result":{"hiddenOffers":[{"offerId":"a","offerId":"b"}]}}"#
            }
            "getOutlets" => "{}",
            "getPromos" | "generateOrderLabels" => "<html>Please log in</html>",
            id => return Some(full_replies::response(id, &|_, _| {})),
        };
        Some(Response::new(200, body))
    });
    let summary = Summary::of(&url, KEY, 1);
    let failed = summary.with_result("failed");
    assert_eq!(
        failed,
        [
            "generateOrderLabels",
            "getHiddenOffers",
            "getOutlets",
            "getPromos"
        ]
    );
    assert_eq!(summary.differences("getPromos"), [".: unreadable"]);
    let repeated_key = &summary.differences("getHiddenOffers")[0];
    assert!(
        repeated_key.starts_with("result.hiddenOffers[]"),
        "{repeated_key}"
    );
}

#[test]
fn a_check_that_reads_nothing_of_the_account_fails() {
    let failing_after = |working: &'static [&str], status: Option<u16>| {
        server::serve(move |request| match request.operation.id {
            id if working.contains(&id) => Some(full_replies::response(id, &|_, _| {})),
            _ => Some(Response::new(status?, "")),
        })
    };
    for status in [Some(401), Some(420), Some(500), None] {
        for working in [&[][..], &["getAuthTokenInfo", "getCampaigns"]] {
            let summary = Summary::of(&failing_after(working, status), KEY, 1);
            assert_eq!(summary.with_result("passed"), working);
            assert_eq!(summary.answers(), ["no data to tell"; 3]);
        }
    }
    // The network fails after the first reply about the account.
    let url = failing_after(
        &["getAuthTokenInfo", "getCampaigns", "getBusinessOrders"],
        None,
    );
    let (_, stderr) = run(&url, KEY, &[], 1);
    assert!(
        stderr.contains("several calls in a row got no reply"),
        "{stderr}"
    );

    let url = full_replies::serve(|id, reply| {
        if id == "getCampaigns" {
            for store in reply["campaigns"].as_array_mut().unwrap() {
                store["apiAvailability"] = "DISABLED_BY_INACTIVITY".into();
            }
        }
    });
    let (_, stderr) = run(&url, KEY, &[], 1);
    assert!(stderr.contains("no store with API access"), "{stderr}");
}

#[test]
fn options_that_the_check_would_ignore_are_refused() {
    let url = server::serve(|_| None);
    for flag in ["--dry-run", "--raw", "--all-pages", "--wait=5", "getOrders"] {
        let (_, stderr) = run(&url, KEY, &[flag], 2);
        assert!(stderr.contains("--check takes no"), "{stderr}");
    }
}
