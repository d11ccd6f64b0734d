mod wrong;

use yandex_market::campaigns::GetCampaigns;
use yandex_market::categories::GetCategoriesTree;
use yandex_market::delivery::SearchRegionsById;
use yandex_market::ids::RegionId;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::{OfferMappingErrorType, OrderStatus, RefundStatus, ReturnsPage};
use yandex_market::offers::{GetOfferMappings, UpdateOfferMappings};
use yandex_market::orders::{GenerateOrderLabels, UpdateOrderItems};
use yandex_market::returns::{GetReturn, GetReturns, SetReturnDecision};
use yandex_market::stocks::UpdateStocks;
use yandex_market::{ErrorKind, Operation, Response};

use crate::{decode, protocol};

const RETURN: &str = r#"{"id":5,"orderId":6,"returnType":"RETURN","refundStatus":"IN_ORBIT","extra":[{}],
    "refundAmount":123450,"amount":{"value":1234.5,"currencyId":"RUR"},"updateDate":null,
    "items":[{"shopSku":"a","count":1,"decisions":null}]}"#;

fn returns(list: &str) -> Result<ReturnsPage, yandex_market::Error> {
    decode::<GetReturns>(&format!(
        r#"{{"result":{{"paging":{{}},"returns":[{list}]}},"status":"OK"}}"#
    ))
}

#[test]
fn unknown_fields_and_values_and_nulls_are_tolerated() {
    let page = returns(RETURN).unwrap();
    let only = &page.returns[0];
    assert_eq!(only.refund_status, Some(RefundStatus::from("IN_ORBIT")));
    assert_eq!(
        (only.refund_amount, only.update_date),
        (Some(123_450), None)
    );
    assert_eq!(only.amount.as_ref().unwrap().value.to_string(), "1234.5");
    assert!(only.items[0].decisions.is_empty() && only.items[0].tracks.is_empty());

    let stored = serde_json::to_string(&page).unwrap();
    assert!(stored.contains(r#""refundStatus":"IN_ORBIT""#), "{stored}");
    assert_eq!(serde_json::from_str::<ReturnsPage>(&stored).unwrap(), page);
    let as_value: serde_json::Value = serde_json::from_str(&stored).unwrap();
    assert_eq!(
        serde_json::from_value::<ReturnsPage>(as_value).unwrap(),
        page
    );
}

#[test]
fn the_specs_own_unknown_is_a_value_like_any_other() {
    assert_eq!(OrderStatus::from("UNKNOWN"), OrderStatus::Unknown);
    assert_ne!(OrderStatus::from("LOST"), OrderStatus::Unknown);
    assert_eq!(OrderStatus::from("LOST").to_string(), "LOST");
}

#[test]
fn a_missing_or_wrong_value_is_an_error_with_its_path() {
    for (from, to, path) in [
        (r#""count":1,"#, "", "result.returns[1].items[0].count"),
        (
            r#""count":1"#,
            r#""count":null"#,
            "result.returns[1].items[0].count",
        ),
        ("1234.5", r#""1234.5""#, "result.returns[1].amount.value"),
        (
            "1234.5",
            "1234.5,\"value\":1",
            "result.returns[1].amount.value",
        ),
        (
            r#"{"value":1234.5,"currencyId":"RUR"}"#,
            r#"[1234.5,"RUR"]"#,
            "result.returns[1].amount",
        ),
    ] {
        let error = returns(&format!("{RETURN},{}", RETURN.replace(from, to))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::MalformedReply);
        assert!(error.path().unwrap().starts_with(path), "{error}");
    }
}

#[test]
fn a_reply_is_not_held_to_the_specs_limits() {
    let body = r#"{"status":"OK","result":{"offerMappings":[{"offer":{"offerId":"","manufacturerCountries":[]}}]}}"#;
    let page = decode::<GetOfferMappings>(body).unwrap();
    assert_eq!(page.offer_mappings[0].offer.as_ref().unwrap().offer_id, "");
}

#[test]
fn empty_successes_are_read() {
    assert!(decode::<UpdateStocks>(r#"{"status":"OK"}"#).is_ok());
    assert!(decode::<UpdateStocks>("{}").is_err());
    assert!(decode::<UpdateOrderItems>("").is_ok());
    assert_eq!(
        decode::<GetReturns>(r#"{"status":"OK"}"#).unwrap(),
        ReturnsPage::default()
    );
    assert_eq!(decode::<GetReturn>(r#"{"status":"OK"}"#).unwrap(), None);
    assert!(
        decode::<GetCampaigns>(r#"{"campaigns":[],"paging":{}}"#)
            .unwrap()
            .campaigns
            .is_empty()
    );
}

#[test]
fn a_failure_under_200_is_not_an_empty_page() {
    let error = decode::<GetCampaigns>(r#"{"errors":[{"code":"OOPS"}]}"#).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Rejected);
}

#[test]
fn the_403_of_a_deprecated_write_is_retried_and_names_the_replacement() {
    let message = "The method is deprecated and is occasionally forbidden. Please stop using it";
    let (mock, refusal) = (Mock::new(), MockReply::error(403, "FORBIDDEN", message));
    let call = crate::samples::blank_call(SetReturnDecision::INFO);
    mock.script::<SetReturnDecision>(refusal.clone());
    mock.succeed::<SetReturnDecision>(&());
    mock.client().send(&call).unwrap();

    mock.handle::<SetReturnDecision>(move |_| refusal.clone());
    let error = mock.client().send(&call).unwrap_err();
    assert_eq!(
        (error.kind(), error.attempts(), error.is_outcome_unknown()),
        (ErrorKind::Deprecated, 4, false)
    );
    assert!(
        error.to_string().contains("use `SubmitReturnDecision`"),
        "{error}"
    );
}

#[test]
fn a_rejection_keeps_its_typed_results() {
    let body = r#"{"results":[{"offerId":"a","errors":[{"type":"UNKNOWN_CATEGORY","message":"нет"}]}],"status":"ERROR"}"#;
    let error = decode::<UpdateOfferMappings>(body).unwrap_err();
    assert_eq!(
        (error.kind(), error.is_outcome_unknown()),
        (ErrorKind::Rejected, false)
    );
    let results = error.output::<UpdateOfferMappings>().unwrap().results;
    assert_eq!(
        results[0].errors[0].r#type,
        OfferMappingErrorType::UnknownCategory
    );

    let warned = body.replace("errors", "warnings").replace("ERROR", "OK");
    assert_eq!(
        decode::<UpdateOfferMappings>(&warned).unwrap().results[0].warnings[0].message,
        "нет"
    );
}

#[test]
fn a_file_comes_with_its_type() {
    let response =
        Response::new(200, *b"%PDF\xFF\x00").with_header("Content-Type", "application/pdf");
    let file = protocol()
        .decode::<GenerateOrderLabels>(response)
        .unwrap()
        .into_inner();
    assert_eq!(
        (&file.bytes[..], file.content_type.as_deref()),
        (&b"%PDF\xFF\x00"[..], Some("application/pdf"))
    );
}

fn nested(open: &str, close: &str, depth: usize) -> String {
    format!("{}null{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn recursive_types_are_read_and_deep_nesting_is_an_error() {
    let region = |depth| {
        let parents = nested(r#"{"id":1,"name":"x","type":"CITY","parent":"#, "}", depth);
        decode::<SearchRegionsById>(&format!(r#"{{"region":{parents}}}"#))
    };
    assert_eq!(region(2).unwrap().region.parent.unwrap().id, RegionId(1));
    assert_eq!(
        region(100_000).unwrap_err().kind(),
        ErrorKind::MalformedReply
    );

    let tree = nested(r#"{"id":1,"name":"x","children":["#, "]}", 100_000);
    let error =
        decode::<GetCategoriesTree>(&format!(r#"{{"status":"OK","result":{tree}}}"#)).unwrap_err();
    assert!(error.to_string().contains("recursion limit"), "{error}");
}
