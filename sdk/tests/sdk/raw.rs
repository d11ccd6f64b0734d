use serde_json::{Value, json};
use yandex_market::delivery::SearchRegionsById;
use yandex_market::ids::RegionId;
use yandex_market::mock::{Mock, MockReply, sample};
use yandex_market::offers::GetCampaignOffers;
use yandex_market::orders::{GenerateOrderLabel, GetBusinessOrders, GetOrder};
use yandex_market::policy::{ItemStatus, Paged};
use yandex_market::raw::Raw;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{ErrorKind, Response};

use crate::batches::{answered, statuses};
use crate::{BUSINESS, CAMPAIGN, KEY, decode, ok, protocol};

#[test]
fn fields_that_the_spec_lacks_are_read_beside_the_typed_result() {
    let mut order = json!(sample::<yandex_market::models::Order>());
    order["buyer"]["pager"] = "555".into();
    let body = format!(" {:#}\n", json!({ "order": order }));
    let response = Response::new(200, body.clone()).with_header("X-New", "1");
    let reply = protocol().decode::<Raw<GetOrder>>(response).unwrap();
    assert_eq!(
        (reply.json(), reply.response().header("x-new")),
        (&*body, Some("1"))
    );
    assert_eq!(
        reply.field("order.buyer.pager").unwrap(),
        Some("555".to_string())
    );
    assert_eq!(reply.field("order.items[0].count").unwrap(), Some(1));
    assert_eq!(reply.field::<Value>("order.items[9].count").unwrap(), None);
    assert_eq!(
        reply.field::<bool>("order.buyer.pager").unwrap_err().path(),
        Some("order.buyer.pager")
    );
    assert_eq!(reply.typed().unwrap(), decode::<GetOrder>(&body).unwrap());
    assert!(!format!("{reply:?}").contains("555"));
}

#[test]
fn a_reply_that_the_types_cannot_read_is_still_there() {
    let mock = Mock::new();
    mock.script::<SearchRegionsById>(MockReply::json(
        200,
        r#"{"regions":[{"id":5,"name":"Тверь","type":"CITY"}]}"#,
    ));
    let reply = mock
        .client()
        .send(&Raw(SearchRegionsById::new(RegionId(5))))
        .unwrap();
    assert_eq!(reply.field("regions[0].id").unwrap(), Some(5));
    let error = reply.typed().unwrap_err();
    assert_eq!(
        (error.kind(), error.path()),
        (ErrorKind::MalformedReply, Some("region"))
    );
}

#[test]
fn an_odd_item_fails_alone_and_numbers_keep_their_digits() {
    let exact = r#"{ "offerId":"a\"]},", "n":0.10000000000000000000000000000000010, "big":123456789012345678901234567890 }"#;
    let first = format!(
        r#"{{"result":{{"offers":[{exact} , {{"x":[]}},7],"paging":{{"nextPageToken":"2"}}}},"status":"OK"}}"#
    );
    let mock = Mock::new();
    mock.script::<GetCampaignOffers>(MockReply::json(200, first));
    mock.script::<GetCampaignOffers>(ok(json!({ "offers": [{ "offerId": "z" }], "paging": {} })));
    let items: Vec<_> = mock
        .client()
        .items(Raw(GetCampaignOffers::new(CAMPAIGN)))
        .map(Result::unwrap)
        .collect();
    assert_eq!(items[0].json(), exact);
    let typed: Vec<String> = items
        .iter()
        .map(|item| {
            item.typed().map_or_else(
                |error| error.path().unwrap().into(),
                |offer| offer.offer_id.0,
            )
        })
        .collect();
    assert_eq!(
        typed,
        [
            "a\"]},",
            "result.offers[1].offerId",
            "result.offers[2]",
            "z"
        ]
    );
}

#[test]
fn a_page_whose_list_or_token_is_misshapen_does_not_end_the_paging_in_silence() {
    for (body, path) in [
        (r#"{"orders":{}}"#, "orders"),
        (r#"{"orders":[],"orders":[]}"#, "orders"),
        (
            r#"{"orders":[],"paging":{"nextPageToken":5}}"#,
            "paging.nextPageToken",
        ),
        ("[]", "orders"),
    ] {
        let mock = Mock::new();
        mock.script::<GetBusinessOrders>(MockReply::json(200, body));
        let mut items = mock
            .client()
            .items(Raw(GetBusinessOrders::new(BUSINESS).page_token("here")));
        let error = items.next().unwrap().unwrap_err();
        assert_eq!(
            (error.kind(), error.path(), error.page_token()),
            (ErrorKind::MalformedReply, Some(path), Some("here"))
        );
    }
}

#[test]
fn a_raw_page_is_valid_json_throughout_and_reports_no_failure() {
    for body in [
        r#"{"orders":[1,]}"#,
        r#"{"orders":[,1]}"#,
        r#"{"orders":[{} {}]}"#,
        r#"{"orders":[{}:{}]}"#,
        r#"{"orders":[{"a":}]}"#,
        "{\"orders\":[1,\u{c}2]}",
        r#"{"orders" [1]}"#,
        r#"{"orders":[1]"#,
        r#"{"orders":[1]}]"#,
        r#"{"orders":[1],"status":"ERROR"}"#,
    ] {
        assert!(decode::<Raw<GetBusinessOrders>>(body).is_err(), "{body}");
    }
    let body = "\u{feff} {\"a\":[0], \"orders\" : [ 1 ,\n{\"status\":\"ERROR\"} ] }";
    let page = decode::<Raw<GetBusinessOrders>>(body).unwrap();
    let items = Raw::<GetBusinessOrders>::into_items(page);
    let texts: Vec<&str> = items.iter().map(|item| item.json()).collect();
    assert_eq!(texts, ["1", r#"{"status":"ERROR"}"#]);
}

#[test]
fn a_failure_or_a_broken_body_is_still_an_error() {
    for (body, kind) in [
        (r#"{"status":"ERROR"}"#, ErrorKind::Rejected),
        (r#"{"status":"\u0045RROR"}"#, ErrorKind::Rejected),
        (r#"{"errors":[{"code":"X"}]}"#, ErrorKind::Rejected),
        (r#"{"status":"OK""#, ErrorKind::MalformedReply),
        ("<html>", ErrorKind::MalformedReply),
        ("", ErrorKind::MalformedReply),
    ] {
        assert_eq!(
            decode::<Raw<UpdateStocks>>(body).unwrap_err().kind(),
            kind,
            "{body}"
        );
        assert_eq!(
            decode::<Raw<GetOrder>>(body).unwrap_err().kind(),
            kind,
            "{body}"
        );
    }
}

#[test]
fn a_file_has_bytes_and_no_json() {
    let reply = decode::<Raw<GenerateOrderLabel>>("%PDF").unwrap();
    assert_eq!((reply.json(), reply.response().body()), ("", &b"%PDF"[..]));
    assert_eq!(reply.typed().unwrap().bytes, b"%PDF");
}

#[test]
fn a_batch_whose_verdicts_cannot_be_read_calls_nothing_applied() {
    let outcome = answered(Raw(statuses(2)), ok(json!({ "orders": "fine" })));
    assert_eq!(outcome.count(ItemStatus::Unknown), 2);
}

#[test]
fn a_key_that_the_server_quotes_stays_out_of_later_errors() {
    let reply = decode::<Raw<GetOrder>>(&json!({ "order": { "id": KEY } }).to_string()).unwrap();
    for error in [
        reply.typed().unwrap_err(),
        reply.field::<i64>("order.id").unwrap_err(),
    ] {
        assert!(
            !format!(
                "{error} {error:?} {}",
                String::from_utf8_lossy(error.body())
            )
            .contains(KEY)
        );
    }
}
