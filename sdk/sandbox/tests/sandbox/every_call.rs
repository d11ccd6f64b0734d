//! The rules that apply to every operation.

use std::time::Duration;

use serde_json::json;
use yandex_market::{Scope, registry};
use yandex_market_sandbox::{Sandbox, SellerOptions};

use crate::calling::{accepted, assert_refused, error_of, json_of, kettle_seller, send, send_with};

const STOCKS: &str = "PUT /v2/campaigns/11/offers/stocks";
const OFFERS: &str = "POST /v2/businesses/1/offer-mappings";

#[test]
fn only_a_key_of_the_sandbox_works_and_no_error_repeats_it() {
    let seller = kettle_seller();
    let revoked = seller.with_scopes([Scope::AllMethods]);
    revoked.revoke_key();
    let with_bearer = format!("Bearer {}", seller.api_key_text());
    for (name, value, expected) in [
        (
            "Accept",
            "*/*",
            "401 UNAUTHORIZED Credentials are not specified",
        ),
        (
            "Api-Key",
            "ACMA:fake-other",
            "401 UNAUTHORIZED Api-Key token is invalid",
        ),
        (
            "Api-Key",
            &with_bearer,
            "401 UNAUTHORIZED Api-Key token prefix invalid",
        ),
        (
            "Api-Key",
            revoked.api_key_text(),
            "401 UNAUTHORIZED Api-Key token is revoked",
        ),
        (
            "Authorization",
            "fake-other",
            "401 UNAUTHORIZED Authorization header has invalid syntax",
        ),
        (
            "Authorization",
            "Bearer ",
            "401 UNAUTHORIZED OAuth token is not specified",
        ),
        (
            "Authorization",
            "Bearer fake-other",
            "403 FORBIDDEN OAuth token is invalid",
        ),
    ] {
        assert_eq!(
            error_of(&send_with(&seller, OFFERS, &[(name, value)], "")),
            expected
        );
    }
    assert_eq!(
        send_with(&seller, OFFERS, &[("authorization", &with_bearer)], "").status(),
        200
    );
}

#[test]
fn a_key_reaches_only_its_scopes_and_its_own_business() {
    let seller = kettle_seller();
    let other = seller.sandbox().seller();
    let pricing = seller.with_scopes([Scope::Pricing]);
    let token = accepted(&pricing, "POST /v2/auth/token", "");
    assert_eq!(token["result"]["apiKey"]["authScopes"], json!(["PRICING"]));
    assert_refused(
        &pricing,
        OFFERS,
        "",
        "403 FORBIDDEN Token does not have any of the scopes",
    );
    assert_refused(&other, OFFERS, "", "403 FORBIDDEN Access denied");
    assert_refused(
        &other,
        STOCKS,
        "",
        "403 FORBIDDEN No access to campaigns: [11]",
    );
    assert_refused(&seller, "POST /v2/businesses/11/offer-mappings", "", "403");
    assert_refused(
        &seller,
        "PUT /v2/campaigns/13/offers/stocks",
        "",
        "400 BAD_REQUEST Campaign type is not allowed. Allowed campaign types: FBS, EXPRESS, DBS",
    );
    let stores = accepted(&other, "GET /v2/campaigns", "");
    let ids: Vec<_> = stores["campaigns"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| &it["id"])
        .collect();
    assert_eq!(ids, [21, 22, 23]);
}

#[test]
fn every_operation_is_found_and_answers_with_a_trace_id() {
    let seller = kettle_seller();
    for operation in registry::all() {
        let segments = operation.path.split('/').map(|segment| match segment {
            "{campaignId}" => "11",
            _ if segment.starts_with('{') => "1",
            _ => segment,
        });
        let path = segments.collect::<Vec<_>>().join("/");
        let response = send(&seller, &format!("{} {path}", operation.method), "");
        assert_eq!(
            seller.sandbox().take_calls()[0].operation().id,
            operation.id
        );
        assert_eq!(response.header("traceparent").map(str::len), Some(55));
        assert!(response.status() < 500, "{}", error_of(&response));
    }
    assert_refused(
        &seller,
        "POST /v2/categories/tree",
        "",
        "400 NOT_SIMULATED The sandbox does not simulate the operation getCategoriesTree",
    );
    assert_refused(
        &seller,
        "GET /v2/drones",
        "",
        "404 NOT_FOUND Resource not found",
    );
    assert_refused(&seller, "GET /v9/campaigns", "", "404");
    assert_refused(&seller, "DELETE /v2/campaigns", "", "405");
    assert_eq!(
        accepted(&seller, "GET /campaigns.json", ""),
        accepted(&seller, "GET /v2/campaigns", "")
    );
}

#[test]
fn a_bad_body_is_refused_in_the_markets_words() {
    let seller = kettle_seller();
    let sku = |fields: &str| format!(r#"{{"skus":[{{"sku":"kettle","items":[{{{fields}}}]}}]}}"#);
    let many = json!({ "skus": vec![json!({ "sku": "a", "items": [{ "count": 1 }] }); 2001] });
    for (body, expected) in [
        (String::new(), "Required request body is missing"),
        ("{".into(), "Unexpected end of content"),
        ("{]".into(), "JSON: "),
        (" ".repeat(512 * 1024 + 1), "The request is too big"),
        (
            r#"{"skus":[]}"#.into(),
            " skus must not be empty (rejected value: [])",
        ),
        (
            r#"{"skus":[null]}"#.into(),
            " skus elements must be not null",
        ),
        (
            many.to_string(),
            " skus size must be between 1 and 2000 (rejected size: 2001)",
        ),
        (
            sku(r#""count":null"#),
            " skus[0].items[0].count must not be null (rejected value: null)",
        ),
        (
            sku(r#""count":"1""#),
            "Illegal input at skus[0].items[0].count: invalid type: string",
        ),
        (
            sku(r#""count":-1"#),
            " skus[0].items[0].count must be greater than or equal to 0 (rejected value: -1)",
        ),
        (
            sku(r#""count":2000000001"#),
            "must be less than or equal to 2000000000",
        ),
        (
            sku(r#""count":1,"type":"FIT""#),
            "NOT_SIMULATED The sandbox does not simulate skus[0].items[0].type",
        ),
    ] {
        assert_refused(&seller, STOCKS, &body, expected);
    }
    let headers = [
        ("Api-Key", seller.api_key_text()),
        ("Content-Type", "text/xml"),
    ];
    assert_eq!(send_with(&seller, STOCKS, &headers, "{}").status(), 415);
}

#[test]
fn no_filter_is_ignored_in_silence() {
    let seller = kettle_seller();
    for (query, body, expected) in [
        (
            "",
            r#"{"cardStatuses":["NO_CARD_ERRORS"]}"#,
            "NOT_SIMULATED The sandbox does not simulate the field cardStatuses",
        ),
        ("?colour=red", "", "NOT_SIMULATED"),
        (
            "?archived=true",
            "",
            "archived in the query: it belongs in the body",
        ),
        (
            "",
            r#"{"limit":1}"#,
            "limit in the body: it belongs in the query",
        ),
        ("?limit=many", "", "Type mismatch"),
        (
            "?language=XX",
            "",
            "Illegal input at language: the spec does not list the value XX",
        ),
    ] {
        assert_refused(&seller, &format!("{OFFERS}{query}"), body, expected);
    }
    accepted(
        &seller,
        &format!("{OFFERS}?pageToken=&language=RU"),
        r#"{"tags":null,"colour":null}"#,
    );
}

#[test]
fn an_operation_with_no_typed_fields_refuses_unknown_ones_too() {
    let seller = kettle_seller();
    for (route, body) in [
        ("POST /v2/auth/token?colour=red", ""),
        ("POST /v2/auth/token", r#"{"colour":"red"}"#),
        (
            "POST /v2/businesses/1/chats/file/send?chatId=1&colour=red",
            "",
        ),
    ] {
        assert_refused(&seller, route, body, "does not simulate colour");
    }
}

#[test]
fn a_page_token_works_only_with_its_filter() {
    let seller = kettle_seller();
    seller.add_offer("чайник, 2 л", 500, 1);
    seller.add_offer("щётка", 500, 1);
    let first = accepted(&seller, &format!("{OFFERS}?limit=2"), "");
    let token = first["result"]["paging"]["nextPageToken"].as_str().unwrap();
    let last = accepted(&seller, &format!("{OFFERS}?page_token={token}"), "{}");
    assert_eq!(
        last["result"]["offerMappings"][0]["offer"]["offerId"],
        "щётка"
    );
    assert_eq!(last["result"]["paging"], json!({}));
    let next = format!("{OFFERS}?pageToken={token}");
    assert_refused(&seller, &next, r#"{"archived":true}"#, "Bad page token");
    assert_refused(&seller, &format!("{next}0"), "", "Bad page token");

    seller.sandbox().shorten_pages(true);
    let short = accepted(&seller, &format!("{OFFERS}?limit=2"), "");
    assert_eq!(
        short["result"]["offerMappings"].as_array().unwrap().len(),
        1
    );
}

#[test]
fn a_quota_counts_successes_and_refusals_until_its_period_ends() {
    let seller = kettle_seller();
    assert_eq!(
        send(&seller, OFFERS, "{").header("X-RateLimit-Resource-Remaining"),
        Some("99")
    );
    for _ in 0..99 {
        accepted(&seller, OFFERS, "");
    }
    let spent = send(&seller, OFFERS, "");
    assert!(
        error_of(&spent)
            .starts_with("420 METHOD_FAILURE Hit rate limit of 100 points per 1 minute")
    );
    assert_eq!(
        spent.header("X-RateLimit-Resource-Until"),
        Some("Tue, 01 Dec 2026 09:01:00 GMT")
    );
    seller.sandbox().advance(Duration::from_secs(59));
    assert_eq!(send(&seller, OFFERS, "").status(), 420);
    seller.sandbox().advance(Duration::from_secs(1));
    accepted(&seller, OFFERS, "");

    let medium = Sandbox::new().seller_with(SellerOptions::new().medium_subscription());
    assert_eq!(
        send(&medium, OFFERS, "").header("X-RateLimit-Resource-Limit"),
        Some("600")
    );
}

#[test]
fn a_quota_of_items_counts_those_sent_or_returned() {
    let seller = kettle_seller();
    seller.add_offer("mug", 100, 1);
    let item = |sku| json!({ "sku": sku, "items": [{ "count": 1 }] });
    let sent = send(
        &seller,
        STOCKS,
        &json!({ "skus": [item("kettle"), item("a"), item("b")] }).to_string(),
    );
    assert_eq!(sent.header("X-RateLimit-Resource-Remaining"), Some("99997"));
    let returned = send(&seller, "POST /v2/businesses/1/offer-prices", "");
    assert_eq!(
        json_of(&returned)["result"]["offers"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    assert_eq!(
        returned.header("X-RateLimit-Resource-Remaining"),
        Some("4998")
    );
}

#[test]
fn the_same_calls_give_the_same_bytes() {
    let [first, second] = [(); 2].map(|()| send(&kettle_seller(), OFFERS, ""));
    assert_eq!(first, second);
}

#[test]
fn the_header_with_a_business_id_must_name_the_callers_business() {
    let seller = kettle_seller();
    let report = "POST /v2/reports/united-orders/generate";
    for (route, id, expected) in [
        (OFFERS, "1", "200"),
        (OFFERS, "one", "400 BAD_REQUEST Incorrect X-Business-Id"),
        (STOCKS, "0", "400 BAD_REQUEST Incorrect X-Business-Id"),
        (OFFERS, "2", "400 BAD_REQUEST URL businessId (1) does not"),
        (STOCKS, "2", "403 FORBIDDEN businessId in X-Business-Id"),
        (report, "2", "403 FORBIDDEN Entity id from request body"),
        ("GET /v2/campaigns", "2", "403 FORBIDDEN Access denied"),
    ] {
        let headers = [("Api-Key", seller.api_key_text()), ("X-Business-Id", id)];
        let error = error_of(&send_with(&seller, route, &headers, ""));
        assert!(error.starts_with(expected), "{route} {id}: {error}");
    }
}

#[test]
fn a_filter_tells_an_unknown_store_from_a_store_of_another_business() {
    let seller = kettle_seller();
    seller.sandbox().seller();
    for (body, expected) in [
        (r#"{"campaignIds":[21]}"#, "403 FORBIDDEN No access"),
        (
            r#"{"campaignIds":[99]}"#,
            "404 NOT_FOUND Campaign not found 99",
        ),
    ] {
        assert_refused(&seller, "POST /v1/businesses/1/orders", body, expected);
    }
    assert_refused(&seller, "GET /v2/campaigns/99", "", "403");
}
