use std::collections::BTreeMap;

use serde_json::{Value, json};
use yandex_market::chats::SendFileToChat;
use yandex_market::mock::{Mock, sample};
use yandex_market::offers::GetCampaignOffers;
use yandex_market::raw::{Extended, Raw};
use yandex_market::stocks::UpdateStocks;
use yandex_market::{ErrorKind, Operation};

use crate::batches::{accepting, list, stocks};
use crate::{CAMPAIGN, body_of, encode, json_of, ok, protocol, spent_quota};

fn refused_path(operation: &impl Operation) -> String {
    let error = protocol().encode(operation).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidRequest);
    error.path().unwrap().into()
}

#[test]
fn fields_are_added_or_replaced_and_the_rest_stays_as_it_was() {
    let call = Extended::new(stocks(1))
        .field("skus[0].items[0].type", "FIT")
        .field("skus[0].sku", "a\"b")
        .field("new.deep", &[1, 2]);
    assert_eq!(
        body_of(&call),
        r#"{"skus":[{"sku":"a\"b","items":[{"count":0,"type":"FIT"}]}],"new":{"deep":[1,2]}}"#
    );
    assert_eq!(
        encode(&call).header("Content-Length").unwrap(),
        body_of(&call).len().to_string()
    );
}

#[test]
fn a_parameter_is_escaped_and_takes_the_place_of_the_operations_own() {
    let offers = GetCampaignOffers::new(CAMPAIGN).limit(5);
    let call = Extended::new(offers)
        .query("limit", 999)
        .query("a&b", "1 #")
        .query("a&b", 2);
    assert!(
        encode(&call)
            .url()
            .ends_with("/offers?limit=999&a%26b=1%20%23&a%26b=2")
    );
}

#[test]
fn a_mistake_is_an_error_with_its_path() {
    let endless = "a.".repeat(200_000) + "a";
    for path in [
        "",
        "a..b",
        "a.",
        "skus[x]",
        "skus[1].a",
        "skus.a",
        "skus[0].sku.a",
        "[0]",
        &endless,
    ] {
        let error = protocol()
            .encode(&Extended::new(stocks(1)).field(path, &1))
            .unwrap_err();
        assert_eq!(
            (error.kind(), error.path().unwrap_or("")),
            (ErrorKind::InvalidRequest, path)
        );
    }
    assert_eq!(
        refused_path(&Extended::new(stocks(1)).field("a", &BTreeMap::from([((1, 2), 3)]))),
        "a"
    );
    assert_eq!(
        refused_path(&Extended::new(stocks(1)).item_field(1, "a", &1)),
        "skus[1]"
    );
    assert_eq!(
        refused_path(&Extended::new(sample::<SendFileToChat>()).field("a", &1)),
        "the body"
    );
    assert_eq!(
        refused_path(&Extended::new(stocks(2001)).field("a", &1)),
        "skus"
    );
}

#[test]
fn every_page_has_the_additions_and_an_added_token_is_only_the_first() {
    let mock = Mock::new();
    mock.script::<GetCampaignOffers>(ok(
        json!({ "offers": [{ "offerId": "a" }], "paging": { "nextPageToken": "2" } }),
    ));
    mock.script::<GetCampaignOffers>(ok(json!({ "offers": [{ "offerId": "b" }] })));
    let call = Extended::new(GetCampaignOffers::new(CAMPAIGN))
        .query("new", 1)
        .query("pageToken", 1)
        .field("fresh", &true);
    assert_eq!(
        mock.client().items(Raw(call)).map(Result::unwrap).count(),
        2
    );
    for (request, token) in mock.requests().iter().zip(["1", "2"]) {
        assert_eq!(
            [
                request.query("new").unwrap(),
                request.query("pageToken").unwrap()
            ],
            ["1", token]
        );
        assert_eq!(json_of(request), json!({ "fresh": true }));
    }
}

#[test]
fn an_items_field_follows_it_into_its_part_and_into_a_resend() {
    let update = Extended::new(stocks(2002))
        .field("reason", "count")
        .item_field(1, "shelf", &1)
        .item_field(2001, "items[0].type", "FIT");
    let mock = accepting::<UpdateStocks>();
    mock.script::<UpdateStocks>(ok(Value::Null));
    mock.script::<UpdateStocks>(spent_quota());
    let rest = mock.client().batch(update).unwrap().resend().unwrap();
    assert!(mock.client().batch(rest).unwrap().all_applied());

    let [first, second, again] = mock.requests().try_into().unwrap();
    assert_eq!(
        (
            &list(&first, "skus")[1]["shelf"],
            &json_of(&first)["reason"]
        ),
        (&json!(1), &json!("count"))
    );
    assert_eq!(
        (
            first.text().matches("shelf").count(),
            first.text().contains("FIT")
        ),
        (1, false)
    );
    let skus = json!([{ "sku": "sku-2000", "items": [{ "count": 2000 }] }, { "sku": "sku-2001", "items": [{ "count": 2001, "type": "FIT" }] }]);
    assert_eq!(json_of(&second), json!({ "skus": skus, "reason": "count" }));
    assert_eq!(again.text(), second.text());
}

#[test]
fn a_batch_counts_what_was_added_towards_the_size_of_a_part() {
    let note = "x".repeat(200_000);
    let update = (0..4).fold(Extended::new(stocks(4)), |update, index| {
        update.item_field(index, "note", &note)
    });
    let mock = accepting::<UpdateStocks>();
    assert!(mock.client().batch(update).unwrap().all_applied());
    assert_eq!(mock.requests().len(), 2);
}

#[test]
fn a_batch_refuses_an_index_that_would_mean_another_item_in_each_part() {
    let mock = accepting::<UpdateStocks>();
    let error = mock
        .client()
        .batch(Extended::new(stocks(2001)).field("skus[0].shelf", &1))
        .unwrap_err();
    assert!(error.to_string().contains("item_field"), "{error}");
    assert!(mock.requests().is_empty());
}
