//! Writes replies in the API's forms.

use serde::Serialize;
use serde_json::Value;
use yandex_market::{File, OperationInfo, Response};

use crate::Refusal;
use crate::refusal::Result;

/// The spec allows these lists to be absent, but forbids them to be empty. The API's types write
/// even an empty list, so the sandbox removes such a list from the JSON.
#[rustfmt::skip]
const NEVER_EMPTY: &[&str] = &[
    "barcodes", "boxes", "boxesLayout", "campaigns", "certificates", "cis", "cisList",
    "commodityCodes", "decisionReasonTypes", "decisions", "details", "errors", "images",
    "initialItems", "instances", "itemStatuses", "manuals", "manufacturerCountries",
    "notArchivedOffers", "notDeletedOfferIds", "notUnarchivedOfferIds", "orderLineServices",
    "params", "payload",
    "photos", "pictures", "prices", "promos", "requiredInstanceTypes", "results",
    "sellingPrograms", "shipments", "showcaseUrls", "subsidies", "tags", "tracks", "traits", "uin",
    "verdicts", "videos", "warnings",
];

/// A successful reply. The output is wrapped in the outer fields that the spec gives the operation,
/// such as `status` and `result`.
pub(crate) fn output(operation: &OperationInfo, output: &impl Serialize) -> Result<Response> {
    Ok(in_envelope(operation, to_json(output)?))
}

fn in_envelope(operation: &OperationInfo, json: Vec<u8>) -> Response {
    let body = match &json[..] {
        b"null" => br#"{"status":"OK"}"#.into(),
        _ if operation.result_envelope => [br#"{"status":"OK","result":"#, &*json, b"}"].concat(),
        _ => json,
    };
    json_bytes(200, body)
}

/// The JSON of one of the API's types, as the Market writes it.
pub(crate) fn to_json(value: &impl Serialize) -> Result<Vec<u8>> {
    without_empty_lists(serde_json::to_vec(value))
}

fn without_empty_lists(json: serde_json::Result<Vec<u8>>) -> Result<Vec<u8>> {
    let json = json.map_err(|error| Refusal::not_simulated(format!("this reply: {error}")))?;
    let mut kept: Vec<u8> = Vec::with_capacity(json.len());
    let mut rest = &*String::from_utf8_lossy(&json);
    // This search cannot match inside a string value, because a quote there is escaped.
    while let Some((before, after)) = rest.split_once("\":[]") {
        rest = after;
        match before.rsplit_once('"') {
            Some((head, name)) if NEVER_EMPTY.contains(&name) => {
                kept.extend(head.as_bytes());
                if kept.last() == Some(&b',') {
                    kept.pop();
                } else {
                    rest = after.strip_prefix(',').unwrap_or(after);
                }
            }
            _ => kept.extend([before, "\":[]"].concat().as_bytes()),
        }
    }
    kept.extend(rest.as_bytes());
    Ok(kept)
}

pub(crate) fn json(status: u16, body: &Value) -> Response {
    json_bytes(status, body.to_string().into())
}

fn json_bytes(status: u16, body: Vec<u8>) -> Response {
    Response::new(status, body).with_header("Content-Type", "application/json;charset=utf-8")
}

pub(crate) fn file(file: File) -> Response {
    let content_type = file
        .content_type
        .as_deref()
        .unwrap_or("application/octet-stream");
    Response::new(200, file.bytes).with_header("Content-Type", content_type)
}
