use yandex_market::chats::{SendFileToChat, SendMessageToChat};
use yandex_market::feedback::GetGoodsQuestions;
use yandex_market::ids::{CampaignId, ChatId, OrderId, ReturnId};
use yandex_market::models::*;
use yandex_market::offers::{GetHiddenOffers, GetOfferMappings, UpdateOfferMappings};
use yandex_market::orders::{
    GetBusinessOrders, GetOrders, ProvideOrderItemIdentifiers, UpdateOrder,
};
use yandex_market::reports::GetReportInfo;
use yandex_market::returns::SubmitReturnDecision;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{Delivery, ErrorKind, Operation, Upload};

use crate::{BUSINESS, CAMPAIGN, body_of, encode, protocol};

fn refusal(operation: &impl Operation) -> String {
    let error = protocol().encode(operation).unwrap_err();
    assert_eq!(
        (error.kind(), error.delivery()),
        (ErrorKind::InvalidRequest, Delivery::NotSent)
    );
    error.to_string().split_once("not sent: ").unwrap().1.into()
}

fn stock(sku: &str, count: i64) -> StockUpdate {
    StockUpdate::new(sku, [StockCount::new(count)])
}

#[test]
fn unset_is_left_out_and_an_empty_list_is_not() {
    assert_eq!(body_of(&GetOfferMappings::new(BUSINESS).limit(5)), "{}");
    let emptied = GetOfferMappings::new(BUSINESS).tags(Vec::<String>::new());
    let request = protocol().without_limit_checks().encode(&emptied).unwrap();
    assert_eq!(request.body(), br#"{"tags":[]}"#);
}

#[test]
fn an_optional_body_with_a_required_field_is_left_out_when_unset() {
    assert_eq!(
        body_of(&SubmitReturnDecision::new(
            CAMPAIGN,
            OrderId(1),
            ReturnId(2)
        )),
        ""
    );
}

#[test]
fn lists_of_numbers_and_enums_are_joined_and_text_is_repeated() {
    let orders = GetOrders::new(CAMPAIGN)
        .order_ids([OrderId(1), OrderId(2)])
        .status([OrderStatus::Cancelled, OrderStatus::from("ON THE MOON")]);
    assert_eq!(
        encode(&orders).path_and_query(),
        "/v2/campaigns/21/orders?orderIds=1,2&status=CANCELLED,ON%20THE%20MOON"
    );
    let hidden = GetHiddenOffers::new(CAMPAIGN).offer_id(["a,b", "я&c=+"]);
    assert_eq!(
        encode(&hidden).path_and_query(),
        "/v2/campaigns/21/hidden-offers?offer_id=a%2Cb&offer_id=%D1%8F%26c%3D%2B"
    );
}

#[test]
fn an_empty_list_in_a_query_is_refused_since_it_would_match_everything() {
    assert_eq!(
        refusal(&GetOrders::new(CAMPAIGN).status([])),
        "status must have at least 1 item, or be unset"
    );
}

#[test]
fn a_path_value_stays_one_segment() {
    assert_eq!(
        encode(&GetReportInfo::new("../a?b#c")).path_and_query(),
        "/v2/reports/info/..%2Fa%3Fb%23c"
    );
    for id in ["", ".", ".."] {
        let error = protocol()
            .without_limit_checks()
            .encode(&GetReportInfo::new(id))
            .unwrap_err();
        assert_eq!(error.path(), Some("reportId"));
    }
}

#[test]
fn a_broken_limit_gives_the_path_and_the_limit() {
    let stocks = |skus: Vec<StockUpdate>| refusal(&UpdateStocks::new(CAMPAIGN, skus));
    assert_eq!(stocks(vec![]), "skus must have at least 1 item, and has 0");
    assert_eq!(
        stocks(vec![stock("a", 1); 2001]),
        "skus must have at most 2000 items, and has 2001"
    );
    assert_eq!(
        stocks(vec![stock("a", 0), stock("b", -1)]),
        "skus[1].items[0].count must be at least 0, and is -1"
    );
    assert_eq!(
        stocks(vec![stock(&"я".repeat(255), 1), stock(&"я".repeat(256), 1)]),
        "skus[1].sku must have at most 255 characters, and has 256"
    );
    for sku in ["  ", "a\nb", "a\u{7f}"] {
        assert_eq!(
            stocks(vec![stock(sku, 1)]),
            "skus[0].sku must not be blank or have a control character"
        );
    }
    assert_eq!(
        refusal(&GetOrders::new(CampaignId(0))),
        "campaignId must be at least 1, and is 0"
    );
    assert_eq!(
        refusal(&GetGoodsQuestions::new(BUSINESS).limit(51)),
        "limit must be at most 50, and is 51"
    );
    assert_eq!(
        refusal(&GetBusinessOrders::new(BUSINESS).order_ids([5, 6, 5].map(OrderId))),
        "orderIds[2] repeats item 0, and the items must be unique"
    );
    let free = OfferUpdate::new("a").basic_price(PriceWithDiscount::new(0.into(), Currency::Rur));
    assert_eq!(
        refusal(&UpdateOfferMappings::new(
            BUSINESS,
            [OfferMappingUpdate::new(free)]
        )),
        "offerMappings[0].offer.basicPrice.value must be above 0, and is 0"
    );
}

#[test]
fn the_patterns_hold() {
    let accepts = |order: OrderUpdate| {
        protocol()
            .encode(&UpdateOrder::new(CAMPAIGN, order))
            .is_ok()
    };
    let phone = |phone: &str| {
        accepts(OrderUpdate::new(OrderId(1)).customer(Customer::new("A", "B", phone)))
    };
    assert_eq!(
        ["+70000000000", "70000000000", "+7 000 000"].map(phone),
        [true, false, false]
    );

    let time = |time: &str| {
        let day = "2026-01-01".parse().unwrap();
        let slot = DeliveryIntervalsUpdateOption::new(
            DeliveryDateInterval::new(day, day),
            TimeInterval::new(time, time),
        );
        accepts(OrderUpdate::new(OrderId(1)).delivery_interval(slot))
    };
    assert_eq!(
        ["00:00", "23:59", "24:00", "9:00", "10:60"].map(time),
        [true, true, false, false, false]
    );

    let country = |code: &str| {
        let unit = BriefOrderItemInstance::new().country_code(code);
        let item = OrderItemInstanceModification::new(yandex_market::ids::OrderItemId(1), [unit]);
        protocol()
            .encode(&ProvideOrderItemIdentifiers::new(
                CAMPAIGN,
                OrderId(1),
                [item],
            ))
            .is_ok()
    };
    assert_eq!(["RU", "ru", "РУ"].map(country), [true, false, false]);
}

#[test]
fn limits_can_be_lifted() {
    let long = SendMessageToChat::new(BUSINESS, ChatId(1), "a".repeat(600_000));
    assert!(protocol().encode(&long).is_err());
    assert!(
        protocol()
            .without_limit_checks()
            .encode(&long)
            .unwrap()
            .body()
            .len()
            > 600_000
    );
}

#[test]
fn a_body_over_512_kb_is_refused() {
    let offer = |n: i32| {
        OfferMappingUpdate::new(OfferUpdate::new(n.to_string()).description("я".repeat(3000)))
    };
    let problem = refusal(&UpdateOfferMappings::new(BUSINESS, (0..100).map(offer)));
    assert!(problem.contains("the limit is 512 KB"), "{problem}");
}

#[test]
fn an_upload_keeps_its_name() {
    let request = encode(&SendFileToChat::new(
        BUSINESS,
        ChatId(3),
        Upload::new("Чек \"1\".pdf", *b"%PDF"),
    ));
    assert_eq!(
        request.path_and_query(),
        "/v2/businesses/7/chats/file/send?chatId=3"
    );
    let form = String::from_utf8(request.into_body()).unwrap();
    let part = "name=\"file\"; filename=\"Чек \\\"1\\\".pdf\"\r\nContent-Type: application/pdf\r\n\r\n%PDF\r\n";
    assert!(form.contains(part), "{form}");
}

#[test]
fn an_operation_is_stored_with_its_parameters_beside_its_body() {
    let json = r#"{"campaignId":21,"skus":[{"sku":"a","items":[{"count":3}]}]}"#;
    let update = UpdateStocks::new(CAMPAIGN, [stock("a", 3)]);
    assert_eq!(serde_json::to_string(&update).unwrap(), json);
    assert_eq!(serde_json::from_str::<UpdateStocks>(json).unwrap(), update);
    assert!(serde_json::from_str::<UpdateStocks>(r#"{"campaignId":21}"#).is_err());
}
