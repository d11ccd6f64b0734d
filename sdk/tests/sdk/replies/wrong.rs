//! A 2xx that is not the answer to its call is never a success.

use serde_json::json;
use yandex_market::export::{By, Export};
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::offers::GetOfferMappings;
use yandex_market::orders::{
    GenerateOrderLabel, GetBusinessOrders, GetOrder, UpdateOrderItems, UpdateOrderStatus,
};
use yandex_market::prices::UpdatePrices;
use yandex_market::raw::{Raw, Route};
use yandex_market::{
    Error, ErrorKind, GetAuthTokenInfo, Method, Operation, OperationInfo, ReplyReader, ReplyShape,
    RequestWriter, Response, registry,
};

use crate::samples::{Decoder, all_decoders, blank_call};
use crate::{BUSINESS, decode, ok, protocol};

const WRONG_JSON: [&str; 9] = [
    "{}",
    "[]",
    "null",
    r#"{"message":"upstream unavailable"}"#,
    r#"{"status":null}"#,
    r#"{"status":"UP"}"#,
    r#"{"status":200,"data":{"orders":[]}}"#,
    r#"[{"status":"OK"}]"#,
    r#"{"status":"O"#,
];

fn wrong_replies(operation: &OperationInfo) -> Vec<Response> {
    let mut bodies = Vec::from(WRONG_JSON);
    bodies.extend(["", " \r\n", "<!DOCTYPE html><title>Sign in</title>"]);
    bodies.extend(match operation.reply_shape {
        ReplyShape::File => vec![r#"{"status":"OK"}"#],
        ReplyShape::Object(_) | ReplyShape::OptionalObject(_) | ReplyShape::Result(_) => {
            vec!["OK", r#"{"status":"OK"}"#]
        }
        _ => vec!["OK", "true", r#"{"result":{"busy":true}}"#],
    });
    if !operation.safe_to_repeat {
        bodies.extend([
            r#"{"status":"OK","errors":[{"code":"BAD_REQUEST"}]}"#,
            r#"{"error":{"code":400},"status":"OK","result":{},"order":{}}"#,
            r#"{"order":null,"operation":null}"#,
        ]);
    }
    bodies.extend([r#"{"paging":null}"#, r#"{"pager":null,"paging":null}"#]);
    let mut replies: Vec<Response> = bodies
        .iter()
        .map(|body| Response::new(200, *body))
        .collect();
    replies.extend([
        Response::new(204, ""),
        Response::new(206, "%PDF-1.7").with_header("Content-Range", "bytes 0-7/900"),
        Response::new(200, "Service unavailable").with_header("Content-Type", "text/html"),
    ]);
    replies
}

/// The spec requires no field of these reads, and declares no body for `updateOrderItems`.
fn is_real_answer(operation: &OperationInfo, reply: &Response) -> bool {
    const READS: [&str; 5] = [
        "getCampaign",
        "getCampaignSettings",
        "getDeliveryServices",
        "getOrder",
        "getOutlet",
    ];
    match reply.body().trim_ascii() {
        b"{}" if READS.contains(&operation.id) => true,
        b"{}" | b"" => operation.id == "updateOrderItems",
        _ => false,
    }
}

fn assert_all_refused(operation: &OperationInfo, decode: &dyn Fn(Response) -> Result<(), Error>) {
    for reply in wrong_replies(operation) {
        let case = format!(
            "{}: {}",
            operation.id,
            String::from_utf8_lossy(reply.body())
        );
        let expected = (!is_real_answer(operation, &reply))
            .then_some((ErrorKind::MalformedReply, !operation.safe_to_repeat));
        let error = decode(reply).err();
        let found = error.map(|error| (error.kind(), error.is_outcome_unknown()));
        assert_eq!(found, expected, "{case}");
    }
}

fn by_route(operation: &'static OperationInfo, reply: Response) -> Result<(), Error> {
    protocol()
        .decode_for(&Route::new(operation), reply)
        .map(drop)
}

#[test]
fn no_operation_takes_a_wrong_reply_on_the_typed_or_the_raw_path() {
    assert_eq!(all_decoders().count(), registry::all().len());
    for Decoder {
        operation, decode, ..
    } in all_decoders()
    {
        assert_all_refused(operation, decode);
        assert_all_refused(operation, &|reply| by_route(operation, reply));
    }
}

/// `Raw` and `Route` share their judge, so one operation of each shape is enough here.
#[test]
fn raw_refuses_the_same_replies() {
    fn check<O: Operation>() {
        assert_all_refused(O::INFO, &|reply| {
            protocol().decode::<Raw<O>>(reply).map(drop)
        });
    }
    check::<UpdateOrderItems>();
    check::<UpdatePrices>();
    check::<yandex_market::offers::UpdateOfferMappings>();
    check::<GetAuthTokenInfo>();
    check::<GetOfferMappings>();
    check::<GetBusinessOrders>();
    check::<GetOrder>();
    check::<GenerateOrderLabel>();
}

#[test]
fn a_raw_read_is_recognised_by_its_data_but_a_write_needs_its_status() {
    for body in [r#"{"order":5}"#, r#"{"new":[{}],"\u006frder":{}}"#] {
        assert!(decode::<Raw<GetOrder>>(body).unwrap().typed().is_err());
    }
    let read = decode::<Raw<GetOfferMappings>>(r#"{"result":{"offerMappings":[]}}"#).unwrap();
    assert_eq!(read.typed().unwrap_err().path(), Some("status"));
    let write = decode::<Raw<yandex_market::chats::CreateChat>>(r#"{"result":{"chatId":1}}"#);
    assert!(write.unwrap_err().is_outcome_unknown());
}

#[test]
fn a_result_with_only_unknown_fields_is_not_an_empty_page() {
    let body = r#"{"status":"OK","result":{"items":[{"offerId":"a"}]}}"#;
    for result in [
        decode::<GetOfferMappings>(body).map(drop),
        by_route(GetOfferMappings::INFO, Response::new(200, body)),
    ] {
        let text = result.unwrap_err().to_string();
        assert!(text.contains("offerMappings"), "{text}");
    }
    for result in [json!({}), json!(null), json!({ "new": 1, "paging": {} })] {
        let mock = Mock::new();
        mock.handle::<GetOfferMappings>(move |_| ok(result.clone()));
        let offers = GetOfferMappings::new(BUSINESS);
        assert_eq!(mock.client().items(Raw(offers.clone())).count(), 0);
        assert_eq!(mock.client().items(offers).count(), 0);
    }
}

#[test]
fn only_the_first_page_may_have_no_result() {
    for body in [
        r#"{"status":"OK"}"#,
        r#"{"status":"OK","result":null}"#,
        r#"{"status":"OK","message":"upstream unavailable"}"#,
        r#"{"status":"OK","errors":[{"code":"INTERNAL_ERROR"}]}"#,
    ] {
        let mock = Mock::new();
        mock.handle::<GetOfferMappings>(move |_| MockReply::json(200, body));
        let (client, first) = (mock.client(), GetOfferMappings::new(BUSINESS));
        assert_eq!(client.items(first.clone()).count(), 0);
        assert_eq!(client.items(Raw(first.clone())).count(), 0);
        let later = first.page_token("2");
        let route = blank_call(GetOfferMappings::INFO);
        mock.script::<GetOfferMappings>(ok(json!({ "paging": { "nextPageToken": "2" } })));
        for error in [
            client.items(route).find_map(Result::err),
            client.items(later.clone()).find_map(Result::err),
            client.items(Raw(later)).find_map(Result::err),
        ] {
            let error = error.expect(body);
            assert_eq!(
                (error.kind(), error.page_token()),
                (ErrorKind::MalformedReply, Some("2"))
            );
        }
    }
}

#[test]
fn a_null_list_is_an_empty_page_and_an_empty_list_of_errors_is_no_error() {
    assert!(
        decode::<GetBusinessOrders>(r#"{"orders":null}"#)
            .unwrap()
            .orders
            .is_empty()
    );
    decode::<UpdatePrices>(r#"{"status":"OK","errors":[]}"#).unwrap();
    decode::<UpdatePrices>(r#"{"status":"OK","errors":null}"#).unwrap();
}

#[test]
fn an_export_stops_at_a_window_that_was_not_answered() {
    let mock = Mock::new();
    mock.script::<GetBusinessOrders>(MockReply::json(200, r#"{"status":null,"orders":[]}"#));
    mock.script::<GetBusinessOrders>(MockReply::json(
        200,
        r#"{"message":"upstream unavailable"}"#,
    ));
    let quarter = date(2026, 1, 1)..date(2026, 3, 31);
    let export = Export::new(GetBusinessOrders::new(BUSINESS), By::Creation, quarter).unwrap();
    let pages: Vec<_> = mock.client().export(export).collect();
    let [Ok(_), Err(error)] = &pages[..] else {
        panic!("{} results", pages.len());
    };
    let token = error.page_token().unwrap();
    mock.handle::<GetBusinessOrders>(|_| MockReply::json(200, r#"{"orders":[]}"#));
    let resumed = Export::resume(GetBusinessOrders::new(BUSINESS), token).unwrap();
    mock.client().export(resumed).next().unwrap().unwrap();
    let sent = mock.requests();
    assert_eq!(sent[2].text(), sent[1].text());
    assert!(
        error.to_string().contains("upstream unavailable"),
        "{error}"
    );
}

#[test]
fn an_empty_200_is_retried_for_every_read_and_for_no_write() {
    let client = yandex_market::Client::new(protocol(), |_| Ok(Response::new(200, "")))
        .with_clock(yandex_market::mock::MockClock::new());
    for operation in registry::all().filter(|info| info.reply_shape != ReplyShape::Nothing) {
        let attempts = client.send(&blank_call(operation)).unwrap_err().attempts();
        let expected = if operation.safe_to_repeat { 4 } else { 1 };
        assert_eq!(attempts, expected, "{}", operation.id);
    }
}

#[test]
fn the_mock_can_still_succeed_with_an_output_that_has_no_fields() {
    let (mock, empty) = (Mock::new(), Default::default());
    mock.succeed::<UpdateOrderStatus>(&empty);
    mock.client()
        .send(&blank_call(UpdateOrderStatus::INFO))
        .unwrap();
}

const PLAIN: OperationInfo = OperationInfo::new("drones", Method::Post, "/v1/drones");
const ENVELOPED: &OperationInfo = &PLAIN.result_envelope();
const PAGED: &OperationInfo = &PLAIN.safe_to_repeat().pages("drones", 0);
const DESCRIBED: &OperationInfo = &PLAIN.reply_shape(ReplyShape::Object(&["id"]));

#[test]
fn a_users_route_is_judged_only_by_what_it_describes() {
    for (operation, body, is_answer) in [
        (&PLAIN, "{}", true),
        (&PLAIN, "[1]", true),
        (&PLAIN, "", true),
        (&PLAIN, "%PDF", true),
        (&PLAIN, "<html>", false),
        (ENVELOPED, r#"{"result":{"id":5}}"#, true),
        (ENVELOPED, r#"{"status":"OK"}"#, true),
        (ENVELOPED, "{}", false),
        (PAGED, r#"{"drones":[]}"#, true),
        (PAGED, r#"{"paging":{}}"#, true),
        (PAGED, "{}", false),
        (DESCRIBED, r#"{"id":5}"#, true),
        (DESCRIBED, "{}", false),
    ] {
        let result = by_route(operation, Response::new(200, body));
        assert_eq!(result.is_ok(), is_answer, "{operation:?}: {body}");
    }
}

/// A user's write with no shape in its description.
struct Launch<const NEEDS_STATUS: bool>;

impl<const NEEDS_STATUS: bool> Operation for Launch<NEEDS_STATUS> {
    type Output = ();

    const INFO: &'static OperationInfo = &PLAIN;

    fn write(&self, _: &mut RequestWriter<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn read(reply: ReplyReader<'_>) -> Result<(), Error> {
        if NEEDS_STATUS {
            reply.status()
        } else {
            reply.nothing()
        }
    }
}

#[test]
fn a_users_operation_is_judged_by_how_it_reads() {
    for body in ["", "{}", r#"{"id":5}"#] {
        assert!(
            decode::<Launch<false>>(body).is_ok() && decode::<Raw<Launch<false>>>(body).is_ok()
        );
        assert!(
            decode::<Launch<true>>(body).is_err() && decode::<Raw<Launch<true>>>(body).is_err()
        );
    }
}
