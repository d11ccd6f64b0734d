use serde_json::{Value, json};
use yandex_market::Response;

use super::full_replies::{self, KEY, for_each_value};
use super::{run, server};

/// Returns all that the check printed, in both forms.
#[track_caller]
fn assert_nothing_leaks(url: &str, code: i32) -> String {
    let mut printed = String::new();
    for flags in [&[][..], &["--json"]] {
        let (stdout, stderr) = run(url, KEY, flags, code);
        printed.extend([stdout, stderr]);
    }
    let lower_case = printed.to_lowercase();
    for mark in [
        "marked",
        "7654",
        "иван",
        "fake_key",
        "fakesecret",
        "127.0.0.1",
    ] {
        assert!(!lower_case.contains(mark), "`{mark}` is in:\n{printed}");
    }
    printed
}

#[test]
fn values_and_keys_that_are_data_are_not_printed() {
    let url = full_replies::serve(|_, reply| {
        for_each_value(reply, &|value| {
            if value.is_object() {
                value["byBuyer"] = json!({ "markedName": { "markedStreet": "marked" } });
                // `marked` looks like a field's name, but it is also an offer's id.
                for key in [
                    "marked",
                    "Marked",
                    "order7654",
                    "7654",
                    "Иван",
                    "marked@example.com",
                    "fakesecretpart",
                ] {
                    value[key] = "marked".into();
                }
            }
        });
    });
    let printed = assert_nothing_leaks(&url, 0);
    assert!(
        printed.contains("orders[].byBuyer: unknown field: an object"),
        "{printed}"
    );
    assert!(
        printed.contains("orders[].*: unknown field: text"),
        "{printed}"
    );
}

#[test]
fn a_struct_that_became_a_map_does_not_show_its_keys() {
    let url = full_replies::serve(|id, reply| match id {
        "getChats" => reply["result"] = json!({ "markedBuyer": { "unread": 1 } }),
        "getPromos" => reply["result"] = json!({ "markedOne": 1, "markedTwo": 2 }),
        _ => {}
    });
    assert_nothing_leaks(&url, 1);
}

#[test]
fn private_text_in_the_place_of_an_enum_value_is_not_printed() {
    for text in [
        "Marked Street 5",
        "MARKED",
        "ORDER_7654",
        "ИВАН",
        "FAKE_KEY_OF_THE_TEST",
        KEY,
    ] {
        let url = full_replies::serve(move |id, reply| {
            if id == "getOrder" {
                reply["order"]["status"] = text.into();
            }
        });
        let printed = assert_nothing_leaks(&url, 0);
        assert!(
            printed.contains("order.status: unknown enum value: * ("),
            "{printed}"
        );
    }
}

#[test]
fn values_of_the_wrong_type_are_not_printed() {
    let url = full_replies::serve(|id, reply| {
        let retype = |value: &mut Value| match value {
            Value::Number(_) | Value::Bool(_) => *value = "marked 7654".into(),
            Value::String(text) if text != "OK" => *value = json!({ "marked": 7654 }),
            _ => {}
        };
        if id != "getCampaigns" {
            for_each_value(reply, &retype);
        }
    });
    assert_nothing_leaks(&url, 1);
}

#[test]
fn errors_and_broken_replies_are_not_quoted() {
    let error = |code: &str| {
        let message = format!("Иван has no access to marked store 7654 with {KEY}");
        json!({ "status": "ERROR", "errors": [{ "code": code, "message": message }] }).to_string()
    };
    let replies = [
        Some((400, error("marked 7654"))),
        Some((403, error("STORE_7654"))),
        Some((420, error("MARKED"))),
        Some((500, error("FAKE_KEY_OF_THE_TEST"))),
        Some((200, error("Иван"))),
        Some((302, "marked".into())),
        Some((200, "<html>marked</html>".into())),
        Some((200, r#"{"marked":{"7654":"Иван"#.into())),
        None,
    ];
    for reply in replies {
        let url = server::serve(move |request| match request.operation.id {
            id @ "getCampaigns" => Some(full_replies::response(id, &|_, _| {})),
            _ => reply.clone().map(|(status, body)| {
                Response::new(status, body)
                    .with_header("Location", "/marked")
                    .with_header("traceparent", "marked")
            }),
        });
        assert_nothing_leaks(&url, 1);
    }
}
