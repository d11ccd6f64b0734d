//! Replies in which every field is set, built from the table of replies. Each text has the word
//! `marked`, and each number has the digits `7654`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde_json::{Value, json};
use yandex_market::Response;

use super::server;

pub const KEY: &str = "ACMA:FAKE_KEY_OF_THE_TEST:fakesecretpart";

static SHAPES: LazyLock<BTreeMap<&str, Value>> = LazyLock::new(|| {
    let lines = include_str!("../../../src/check/generated.tsv").lines();
    lines
        .filter_map(|line| line.split_once('\t'))
        .map(|(name, json)| (name, serde_json::from_str(json).unwrap()))
        .collect()
});

/// Serves full replies, each after `change` has seen its operation's id and its JSON.
pub fn serve(change: impl Fn(&str, &mut Value) + Send + 'static) -> String {
    server::serve(move |request| {
        assert!(request.operation.safe_to_repeat);
        Some(response(request.operation.id, &change))
    })
}

pub fn response(id: &str, change: &dyn Fn(&str, &mut Value)) -> Response {
    let mut reply = match id {
        "getAuthTokenInfo" => json!({
            "status": "OK",
            "result": { "apiKey": { "name": "marked key", "authScopes": ["ALL_METHODS"] } },
        }),
        _ if SHAPES.contains_key(id) => value_of(id, &mut Vec::new()),
        _ => return Response::new(200, "%PDF marked"),
    };
    if id == "getCampaigns" {
        let store = reply["campaigns"][0].clone();
        let stores = ["FBS", "FBY", "DBS", "LAAS"].into_iter().zip(76541..);
        reply["campaigns"] = stores
            .map(|(placement, id)| {
                let mut store = store.clone();
                (store["placementType"], store["id"]) = (placement.into(), id.into());
                store
            })
            .collect();
    }
    if id == "getBusinessOrders" {
        let order = reply["orders"][0].clone();
        reply["orders"] = ["PERSON", "BUSINESS"]
            .into_iter()
            .map(|buyer| {
                let mut order = order.clone();
                (order["buyerType"], order["status"]) = (buyer.into(), "PROCESSING".into());
                order
            })
            .collect();
    }
    change(id, &mut reply);
    Response::new(200, reply.to_string())
}

/// `outer` has the types around this value, so that a recursive type ends after one repeat.
fn value_of(kind: &str, outer: &mut Vec<String>) -> Value {
    let Some(shape) = SHAPES.get(kind) else {
        return scalar_of(kind);
    };
    if let Some(values) = shape["values"].as_array() {
        return values[0].clone();
    }
    outer.push(kind.into());
    let mut object = json!({});
    for field in shape["fields"].as_array().unwrap() {
        let kind = field["kind"].as_str().unwrap();
        if outer.iter().filter(|name| *name == kind).count() < 2 {
            let value = value_of(kind, outer);
            let value = if field["list"] == true {
                json!([value])
            } else {
                value
            };
            object[field["key"].as_str().unwrap()] = value;
        }
    }
    outer.pop();
    object
}

fn scalar_of(kind: &str) -> Value {
    match kind {
        "boolean" => true.into(),
        "int32" => 76543.into(),
        "int64" => 76_543_210.into(),
        "number" => 7654.5.into(),
        "text" => "marked".into(),
        "date" => "2026-01-15".into(),
        "time" => "12:30".into(),
        "instant" => "2026-01-15T12:30:00.76543210001+03:00".into(),
        "dayFirstDate" => "15-01-2026".into(),
        "dayFirstDateTime" => "15-01-2026 12:30:00".into(),
        _ => panic!("the table has the unknown kind {kind}"),
    }
}

/// Calls `change` for each value inside `value`, and then for `value` itself.
pub fn for_each_value(value: &mut Value, change: &dyn Fn(&mut Value)) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|it| for_each_value(it, change)),
        Value::Object(fields) => fields
            .values_mut()
            .for_each(|it| for_each_value(it, change)),
        _ => {}
    }
    change(value);
}
