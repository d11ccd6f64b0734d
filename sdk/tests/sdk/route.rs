use std::sync::Mutex;

use serde_json::json;
use yandex_market::mock::{Mock, MockClock, MockReply};
use yandex_market::offers::GetOfferMappings;
use yandex_market::raw::Route;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{
    Client, ErrorKind, Method, Operation, OperationInfo, Repeatable, Request, Response,
};

use crate::batches::{accepting, stocks};
use crate::{BUSINESS, body_of, encode, ok, protocol};

const PATH: &str = "/v1/campaigns/{campaignId}/drones";
const UNDECLARED: &OperationInfo = &OperationInfo::new("drones", Method::Get, PATH);
const READ: &OperationInfo = &OperationInfo::new("drones", Method::Get, PATH)
    .safe_to_repeat()
    .result_envelope()
    .pages("drones", 20);

fn route(operation: &'static OperationInfo) -> Route {
    Route::new(operation).path("campaignId", 21)
}

#[test]
fn a_route_is_a_write_unless_it_says_otherwise_whatever_its_method() {
    let client =
        Client::new(protocol(), |_| Ok(Response::new(500, ""))).with_clock(MockClock::new());
    let error = client.send(&route(UNDECLARED)).unwrap_err();
    assert_eq!(
        (
            error.attempts(),
            error.is_outcome_unknown(),
            error.operation()
        ),
        (1, true, Some(UNDECLARED))
    );
    let error = client.send(&route(READ)).unwrap_err();
    assert_eq!((error.attempts(), error.is_outcome_unknown()), (4, false));
    let error = client.send(&Repeatable(route(UNDECLARED))).unwrap_err();
    assert_eq!((error.attempts(), error.is_outcome_unknown()), (4, true));
}

#[test]
fn a_body_goes_byte_for_byte_with_no_check() {
    let body = r#"{ "skus":[{"sku":"a","shelf":1.50,"items":[{"count":-1}]}] }"#;
    let mock = accepting::<UpdateStocks>();
    mock.client()
        .send(
            &route(UpdateStocks::INFO)
                .query_list("ids", [1, 2])
                .body(body),
        )
        .unwrap();
    let [sent] = mock.requests().try_into().unwrap();
    assert_eq!(
        (sent.path_and_query(), &*sent.text()),
        ("/v2/campaigns/21/offers/stocks?ids=1,2", body)
    );
}

#[test]
fn a_mistake_is_refused_and_a_value_cannot_change_the_route() {
    for wrong in [
        Route::new(READ),
        Route::new(READ).path("campaignId", ".."),
        route(READ).path("other", 1),
        route(READ).body("{"),
    ] {
        assert_eq!(
            protocol().encode(&wrong).unwrap_err().kind(),
            ErrorKind::InvalidRequest
        );
    }
    let call = Route::new(READ).path("campaignId", "1/../2?");
    assert_eq!(
        encode(&call).path_and_query(),
        "/v1/campaigns/1%2F..%2F2%3F/drones"
    );
}

#[test]
fn a_route_is_paged_if_it_says_where_its_items_are() {
    let targets = Mutex::new(Vec::new());
    let client = Client::new(protocol(), |request: Request| {
        let mut targets = targets.lock().unwrap();
        targets.push(
            request
                .url()
                .split_once('?')
                .map_or("", |(_, query)| query)
                .to_string(),
        );
        let paging = json!({ "nextPageToken": (targets.len() == 1).then_some("a b") });
        Ok(Response::new(
            200,
            json!({ "status": "OK", "result": { "drones": [targets.len()], "paging": paging } })
                .to_string(),
        ))
    });
    let items: Vec<String> = client
        .items(route(READ))
        .map(|item| item.unwrap().json().into())
        .collect();
    assert_eq!(items, ["1", "2"]);
    assert_eq!(
        *targets.lock().unwrap(),
        ["limit=20", "limit=20&pageToken=a%20b"]
    );

    let error = client.items(route(UNDECLARED)).next().unwrap().unwrap_err();
    assert!(
        error.to_string().contains("OperationInfo::pages"),
        "{error}"
    );
}

#[test]
fn the_route_of_an_operation_makes_the_same_calls() {
    assert_eq!(
        body_of(&Route::of(&stocks(2), &protocol()).unwrap()),
        body_of(&stocks(2))
    );
    assert_eq!(
        Route::of(&stocks(0), &protocol()).unwrap_err().path(),
        Some("skus")
    );

    let mock = Mock::new();
    mock.handle::<GetOfferMappings>(|_| ok(json!({ "offerMappings": [{}] })));
    for offers in [
        GetOfferMappings::new(BUSINESS).page_token("x/y"),
        GetOfferMappings::new(BUSINESS).offer_ids(["a"]),
    ] {
        assert_eq!(
            mock.client()
                .items(Route::of(&offers, &protocol()).unwrap())
                .map(Result::unwrap)
                .count(),
            1
        );
        assert_eq!(mock.client().items(offers).map(Result::unwrap).count(), 1);
    }
    for pair in mock.requests().chunks(2) {
        let [ours, typed] = [&pair[0], &pair[1]]
            .map(|sent| (sent.query("limit"), sent.query("pageToken"), sent.text()));
        assert_eq!(ours, typed);
    }
}

#[test]
fn a_web_page_or_a_reported_failure_is_no_success() {
    let mock = Mock::new();
    mock.script::<UpdateStocks>(MockReply::file("text/html", "<html>"));
    mock.script::<UpdateStocks>(MockReply::error(200, "NO", "no"));
    for kind in [ErrorKind::MalformedReply, ErrorKind::Rejected] {
        assert_eq!(
            mock.client()
                .send(&route(UpdateStocks::INFO))
                .unwrap_err()
                .kind(),
            kind
        );
    }
}
