//! Writes whose status alone does not tell what was saved.

use serde_json::{Value, json};
use yandex_market::ids::{DocumentId, ParameterId, SizeTableId};
use yandex_market::mock::{Mock, MockReply, sample};
use yandex_market::models::*;
use yandex_market::offers::*;
use yandex_market::policy::Batched;
use yandex_market::policy::ItemStatus::{self, Applied, Rejected, Unknown};
use yandex_market::raw::Raw;
use yandex_market::{ErrorKind, registry};

use crate::batches::{account, answered, list, statuses};
use crate::{BUSINESS, ok};

fn failed(result: Value) -> MockReply {
    MockReply::json(
        200,
        json!({ "status": "ERROR", "result": result }).to_string(),
    )
}

fn rows(count: usize) -> Vec<SizeTableRow> {
    vec![SizeTableRow::new(vec![SizeTableCell::new(); 50]); count]
}

fn new_tables(count: usize, rows_in_each: usize) -> CreateContentSizeTables {
    let table = |n| NewSizeTable::new(ParameterId(1), format!("table {n}"), rows(rows_in_each));
    CreateContentSizeTables::new(BUSINESS, (0..count).map(table))
}

fn changed_tables(count: i64, rows_in_each: usize) -> UpdateContentSizeTables {
    let table = |id| SizeTableUpdate::new(SizeTableId(id), "table", rows(rows_in_each));
    UpdateContentSizeTables::new(BUSINESS, (1..=count).map(table))
}

fn new_documents(numbers: impl IntoIterator<Item = impl Into<String>>) -> CreateDocuments {
    let document = |number| NewDocument::new(number, DocumentType::ConformityDeclaration);
    CreateDocuments::new(BUSINESS, numbers.into_iter().map(document))
}

fn changed_documents() -> UpdateDocuments {
    let document =
        |id| DocumentUpdate::new("a", DocumentType::ConformityDeclaration, DocumentId(id));
    UpdateDocuments::new(BUSINESS, [1, 2].map(document))
}

/// Checks that a single call reports a partly applied write, and that a typed and a raw batch both
/// report which items were saved.
fn check_partial<O: Batched>(write: O, result: Value, expected: &[(ItemStatus, Option<&str>)]) {
    let mock = Mock::new();
    mock.script::<O>(failed(result.clone()));
    let error = mock.client().send(&write).err().unwrap();
    assert_eq!(
        (error.kind(), error.attempts()),
        (ErrorKind::PartlyApplied, 1)
    );
    assert!(error.is_outcome_unknown() && error.output::<O>().is_some());
    assert!(error.to_string().contains("the rest were saved"), "{error}");

    let outcome = answered(write.clone(), failed(result.clone()));
    assert_eq!(account(&outcome), expected);
    assert!(outcome.resend().is_none());
    assert_eq!(account(&answered(Raw(write), failed(result))), expected);
}

#[test]
fn four_writes_save_the_items_that_have_no_fault() {
    let partial =
        registry::all().filter(|operation| operation.saves_partly && !operation.safe_to_repeat);
    let ids: Vec<&str> = partial.map(|operation| operation.id).collect();
    assert_eq!(
        ids,
        [
            "createContentSizeTables",
            "createDocuments",
            "updateContentSizeTables",
            "updateDocuments"
        ]
    );

    let tables =
        json!({ "results": [{ "sizeTableId": 1 }, { "errors": [{ "code": "EMPTY_CELL" }] }] });
    let expected = [(Applied, Some("id 1")), (Rejected, Some("EMPTY_CELL"))];
    check_partial(new_tables(2, 1), tables.clone(), &expected);
    check_partial(changed_tables(2, 1), tables, &expected);

    let mut saved: BusinessDocument = sample();
    (saved.number, saved.id) = ("b".into(), DocumentId(9));
    check_partial(
        new_documents(["a", "b", "c"]),
        json!({ "documents": [saved], "errors": [{ "number": "a", "code": "DOCUMENT_ALREADY_EXISTS" }] }),
        &[
            (Rejected, Some("DOCUMENT_ALREADY_EXISTS")),
            (Applied, Some("id 9")),
            (Unknown, None),
        ],
    );
    check_partial(
        changed_documents(),
        json!({ "errors": [{ "id": 2, "code": "DOCUMENT_NOT_FOUND", "message": "gone" }] }),
        &[
            (Applied, None),
            (Rejected, Some("DOCUMENT_NOT_FOUND: gone")),
        ],
    );
}

#[test]
fn where_the_reply_does_not_tell_which_failed_all_are_unknown() {
    let unknown = [(Unknown, None); 2];
    let stray = json!({ "errors": [{ "id": 77, "code": "DOCUMENT_NOT_FOUND" }] });
    for result in [Value::Null, json!({ "errors": [] }), stray] {
        assert_eq!(
            account(&answered(changed_documents(), failed(result))),
            unknown
        );
    }
    let too_few = json!([{ "errors": [{ "code": "EMPTY_CELL" }] }]);
    for results in [
        json!([]),
        too_few,
        json!([{ "sizeTableId": 1 }, { "sizeTableId": 2 }]),
    ] {
        assert_eq!(
            account(&answered(
                new_tables(2, 1),
                failed(json!({ "results": results }))
            )),
            unknown
        );
    }
}

#[test]
fn a_partly_applied_part_does_not_stop_the_batch() {
    let mock = Mock::new();
    mock.handle::<CreateContentSizeTables>(|_| {
        failed(json!({ "results": [{ "errors": [{ "code": "EMPTY_CELL" }] }] }))
    });
    assert_eq!(
        mock.client()
            .batch(new_tables(5, 60))
            .unwrap()
            .count(Rejected),
        5
    );
}

#[test]
fn a_new_table_that_may_have_been_made_is_not_sent_again() {
    let outcome = answered(
        new_tables(1, 1),
        MockReply::error(500, "INTERNAL_ERROR", "oops"),
    );
    assert_eq!(account(&outcome), [(Unknown, None)]);
    assert_eq!(outcome.calls()[0].as_ref().unwrap_err().attempts(), 1);
}

fn part_sizes<O: Batched>(write: O) -> Vec<usize> {
    let mock = Mock::new();
    mock.handle::<O>(|_| ok(json!({})));
    drop(mock.client().batch(write).unwrap());
    mock.requests()
        .iter()
        .map(|request| list(request, O::LIST).len())
        .collect()
}

#[test]
fn a_call_has_at_most_5000_cells_or_100_documents() {
    assert_eq!(part_sizes(new_tables(5, 50)), [2, 2, 1]);
    assert_eq!(part_sizes(changed_tables(3, 51)), [1, 1, 1]);
    assert_eq!(part_sizes(new_tables(11, 1)), [10, 1]);
    assert_eq!(
        part_sizes(new_documents((0..101).map(|n| n.to_string()))),
        [100, 1]
    );
}

#[test]
fn a_batch_sends_100_offers_at_a_time_and_one_call_takes_500() {
    let offers = |count: i32| {
        UpdateOfferMappings::new(
            BUSINESS,
            (0..count).map(|n| OfferMappingUpdate::new(OfferUpdate::new(n.to_string()))),
        )
    };
    assert_eq!(part_sizes(offers(250)), [100, 100, 50]);
    assert!(crate::protocol().encode(&offers(500)).is_ok());
    assert_eq!(
        crate::protocol().encode(&offers(501)).unwrap_err().path(),
        Some("offerMappings")
    );
}

fn check_errors_under_ok<O: Batched>(write: O) {
    let reply = |list: &str| {
        let results =
            json!([{ "offerId": "b", list: [{ "type": "UNKNOWN_PARAMETER", "message": "no" }] }]);
        MockReply::json(
            200,
            json!({ "status": "OK", "results": results }).to_string(),
        )
    };
    let mock = Mock::new();
    mock.handle::<O>(move |_| reply("errors"));
    let client = mock.client();
    for error in [
        client.send(&write).err().unwrap(),
        client.send(&Raw(write.clone())).unwrap_err(),
    ] {
        assert_eq!(
            (error.kind(), error.is_outcome_unknown()),
            (ErrorKind::Rejected, false)
        );
    }
    let outcome = client.batch(write.clone()).unwrap();
    assert_eq!(
        account(&outcome),
        [(Rejected, None), (Rejected, Some("UNKNOWN_PARAMETER: no"))]
    );
    assert_eq!(
        outcome
            .items()
            .map(|entry| entry.resend)
            .collect::<Vec<_>>(),
        [true, false]
    );
    assert!(answered(write, reply("warnings")).all_applied());
}

#[test]
fn an_offers_reply_that_lists_errors_applied_nothing_even_if_it_says_ok() {
    let mappings = ["a", "b"].map(|id| OfferMappingUpdate::new(OfferUpdate::new(id)));
    check_errors_under_ok(UpdateOfferMappings::new(BUSINESS, mappings));
    let content = ["a", "b"].map(|id| {
        let mut content: OfferContent = sample();
        content.offer_id = id.into();
        content
    });
    check_errors_under_ok(UpdateOfferContent::new(BUSINESS, content));
}

#[test]
fn a_queued_cancellation_keeps_its_operation_id() {
    let order = json!({ "id": 0, "updateStatus": "OK", "operation": { "id": "op-7", "type": "ORDER_STATUS_UPDATE" } });
    let outcome = answered(statuses(1), ok(json!({ "orders": [order] })));
    assert_eq!(
        account(&outcome),
        [(Applied, Some("queued as operation op-7"))]
    );
}
