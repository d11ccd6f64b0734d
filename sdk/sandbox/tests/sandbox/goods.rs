//! The catalogue, prices and stock.

use std::time::Duration;

use serde_json::{Value, json};
use yandex_market_sandbox::{Sandbox, Seller, SellerOptions};

use crate::calling::{accepted, assert_refused, kettle_seller};

const OFFERS: &str = "POST /v2/businesses/1/offer-mappings";
const UPDATE_OFFERS: &str = "POST /v2/businesses/1/offer-mappings/update";
const PRICES: &str = "POST /v2/businesses/1/offer-prices/updates";
const STORE_PRICES: &str = "POST /v2/campaigns/11/offer-prices/updates";
const QUARANTINE: &str = "POST /v2/businesses/1/price-quarantine";
const STOCKS: &str = "PUT /v2/campaigns/11/offers/stocks";
const WAREHOUSE_STOCKS: &str = "POST /v3/businesses/1/offers/stocks/update";

fn offers(offers: &[Value]) -> String {
    let entries: Vec<Value> = offers
        .iter()
        .map(|offer| json!({ "offer": offer }))
        .collect();
    json!({ "offerMappings": entries }).to_string()
}

fn new_mug() -> Value {
    json!({
        "offerId": " mug ", "name": "Mug \"tags\":[]", "marketCategoryId": 7, "vendor": "Potter",
        "pictures": ["https://sandbox.invalid/mug.jpg"], "description": "A mug.", "tags": ["sale"],
    })
}

fn price(fields: &str) -> String {
    format!(r#"{{"offers":[{{"offerId":"kettle","price":{{"currencyId":"RUR",{fields}}}}}]}}"#)
}

fn count(sku: &str, fields: &str) -> String {
    format!(r#"{{"skus":[{{"sku":"{sku}","items":[{{{fields}}}]}}]}}"#)
}

fn listed_ids(seller: &Seller, filter: &str) -> Vec<String> {
    let page = accepted(seller, OFFERS, filter);
    let mappings = page["result"]["offerMappings"].as_array().unwrap().iter();
    mappings
        .map(|it| it["offer"]["offerId"].as_str().unwrap().into())
        .collect()
}

#[test]
fn an_edit_keeps_the_fields_that_it_leaves_out() {
    let seller = kettle_seller();
    assert_eq!(
        accepted(&seller, UPDATE_OFFERS, &offers(&[new_mug()])),
        json!({ "status": "OK" })
    );
    assert_eq!(
        listed_ids(&seller, r#"{"tags":["sale"],"categoryIds":[7,8]}"#),
        ["mug"]
    );
    let edit =
        json!({ "offerId": "mug", "vendor": "Kiln", "deleteParameters": ["TAGS", "PICTURES"] });
    accepted(&seller, UPDATE_OFFERS, &offers(&[edit]));
    let page = accepted(&seller, OFFERS, r#"{"vendorNames":["Kiln"]}"#);
    // The spec forbids empty lists here, so there must be none.
    let expected = json!({
        "offerId": "mug", "name": "Mug \"tags\":[]", "marketCategoryId": 7, "vendor": "Kiln",
        "description": "A mug.", "archived": false,
    });
    assert_eq!(page["result"]["offerMappings"][0]["offer"], expected);
}

#[test]
fn one_bad_offer_fails_the_whole_update() {
    let seller = kettle_seller();
    let size = json!({ "length": 1, "width": 0, "height": 1, "weight": 1 });
    for (bad, expected) in [
        (
            json!({ "offerId": "mug" }),
            "Following offers ids are repeating: [mug]",
        ),
        (
            json!({ "offerId": "cup", "marketCategoryId": 7 }),
            "Offer at index 1 should have name",
        ),
        (
            json!({ "offerId": "kettle", "tags": [" "] }),
            "empty values in list of tags",
        ),
        (
            json!({ "offerId": "kettle", "weightDimensions": size }),
            "weightDimensions.width greater than 0",
        ),
        (
            json!({ "offerId": "kettle", "adult": true, "deleteParameters": ["ADULT"] }),
            "deleted and set",
        ),
        (
            json!({ "offerId": "kettle", "type": "DRONE" }),
            "Illegal input at offerMappings[1].offer.type",
        ),
        (
            json!({ "offerId": "kettle", "parameterValues": [{ "parameterId": 1 }] }),
            "NOT_SIMULATED",
        ),
    ] {
        assert_refused(&seller, UPDATE_OFFERS, &offers(&[new_mug(), bad]), expected);
    }
    let reply = accepted(
        &seller,
        UPDATE_OFFERS,
        &offers(&[new_mug(), json!({ "offerId": "cup" })]),
    );
    assert_eq!(reply["status"], "ERROR");
    assert_eq!(
        reply["results"][0]["errors"][0]["type"],
        "EMPTY_MARKET_CATEGORY"
    );
    assert!(seller.offer("mug").is_none());
}

#[test]
fn an_offer_in_the_markets_warehouse_is_neither_archived_nor_deleted() {
    let seller = kettle_seller();
    let act = |action: &str| {
        accepted(
            &seller,
            &format!("{OFFERS}/{action}"),
            r#"{"offerIds":["kettle"]}"#,
        )
    };
    assert_eq!(
        act("archive")["result"]["notArchivedOffers"][0]["error"],
        "OFFER_HAS_STOCKS"
    );
    assert_eq!(
        act("delete")["result"]["notDeletedOfferIds"],
        json!(["kettle"])
    );

    seller.set_stock(seller.fby(), "kettle", 0).unwrap();
    assert_eq!(act("archive")["result"], json!({}));
    assert!(listed_ids(&seller, "").is_empty());
    assert_eq!(listed_ids(&seller, r#"{"archived":true}"#), ["kettle"]);
    assert_refused(
        &seller,
        OFFERS,
        r#"{"archived":true,"offerIds":["kettle"]}"#,
        "together with offerIds",
    );
    act("unarchive");
    assert_eq!(listed_ids(&seller, ""), ["kettle"]);
    act("delete");
    assert!(seller.offer("kettle").is_none() && seller.price("kettle").is_none());
}

#[test]
fn a_price_update_erases_the_fields_that_it_leaves_out() {
    let seller = kettle_seller();
    accepted(
        &seller,
        PRICES,
        &price(r#""value":999.99,"discountBase":1200,"minimumForBestseller":900"#),
    );
    let listed = accepted(&seller, "POST /v2/businesses/1/offer-prices", "");
    let listed = &listed["result"]["offers"][0]["price"];
    assert_eq!(
        (&listed["value"], &listed["discountBase"]),
        (&json!(999.99), &json!(1200))
    );
    assert_eq!(listed["minimumForBestseller"], 900);
    accepted(&seller, PRICES, &price(r#""value":990"#));
    let stored = seller.price("kettle").unwrap();
    assert_eq!(
        (
            stored.value,
            stored.discount_base,
            stored.minimum_for_bestseller
        ),
        (990.into(), None, None)
    );
}

#[test]
fn a_bad_price_is_refused() {
    let seller = kettle_seller();
    for (route, fields, expected) in [
        (
            PRICES,
            r#""value":0"#,
            "offers[0].price.value must be greater than 0 (rejected value: 0)",
        ),
        (
            PRICES,
            r#""value":1000,"discountBase":900"#,
            "Offer at index 0 should have valid discount value",
        ),
        (
            PRICES,
            r#""value":960,"discountBase":1000"#,
            "must be between 5 and 99, actual 4",
        ),
        (
            PRICES,
            r#""value":1000.00000001"#,
            "Offer at index 0 should not have price with too many digits",
        ),
        (PRICES, r#""value":1e25"#, "NOT_SIMULATED"),
        (
            STORE_PRICES,
            r#""value":1000,"discountBase":900"#,
            "discountBase is less than value: offerId = kettle",
        ),
        (STORE_PRICES, r#""value":1000,"vat":7"#, "Unrecognized vat"),
        (STORE_PRICES, r#""vat":2"#, "Missing price value"),
    ] {
        assert_refused(&seller, route, &price(fields), expected);
    }
    assert_refused(
        &seller,
        PRICES,
        &price(r#""value":1"#).replace("RUR", "USD"),
        "with USD currency",
    );
    accepted(
        &seller,
        PRICES,
        &price(r#""value":950,"discountBase":1000"#),
    );

    let one_price = Sandbox::new().seller_with(SellerOptions::new().only_default_price());
    assert_refused(
        &one_price,
        STORE_PRICES,
        &price(r#""value":1"#),
        "423 LOCKED Partner use only default price",
    );
    let settings = accepted(&one_price, "POST /v2/businesses/1/settings", "");
    assert_eq!(settings["result"]["settings"]["onlyDefaultPrice"], true);
}

#[test]
fn a_sharp_change_stays_in_quarantine_until_it_is_confirmed_or_corrected() {
    let seller = kettle_seller();
    let held = |route: &str| accepted(&seller, route, "{}")["result"]["offers"].clone();
    for value in ["100", "110"] {
        accepted(&seller, PRICES, &price(&format!(r#""value":{value}"#)));
        assert_eq!(
            held(QUARANTINE)[0]["verdicts"][0]["params"][1],
            json!({ "name": "LAST_VALID_PRICE", "value": "1000" })
        );
    }
    accepted(&seller, PRICES, &price(r#""value":1100"#));
    assert_eq!(held(QUARANTINE), json!([]));

    let in_store = "POST /v2/campaigns/11/price-quarantine";
    accepted(&seller, STORE_PRICES, &price(r#""value":5000"#));
    assert_eq!(
        (held(QUARANTINE), &held(in_store)[0]["offerId"]),
        (json!([]), &json!("kettle"))
    );
    accepted(
        &seller,
        &format!("{in_store}/confirm"),
        r#"{"offerIds":["kettle"]}"#,
    );
    assert_eq!(held(in_store), json!([]));
    assert_eq!(
        held("POST /v2/campaigns/11/offer-prices")[0]["price"]["value"],
        5000
    );
}

#[test]
fn a_group_shares_its_stock_and_lists_only_what_it_has() {
    let seller = kettle_seller();
    accepted(&seller, UPDATE_OFFERS, &offers(&[new_mug()]));
    let listed = || {
        let page = accepted(&seller, "POST /v2/campaigns/12/offers/stocks", "");
        page["result"]["warehouses"][0]["offers"]
            .as_array()
            .unwrap()
            .clone()
    };
    accepted(&seller, STOCKS, &count("kettle", r#""count":3"#));
    assert_eq!(listed().len(), 1);
    assert_eq!(
        listed()[0]["stocks"][1],
        json!({ "type": "AVAILABLE", "count": 3 })
    );
    accepted(&seller, STOCKS, &count("kettle", r#""count":0"#));
    assert_eq!(listed()[0]["stocks"], json!([]));
    assert_eq!(seller.stock(seller.fby(), "kettle").unwrap().available, 10);

    let at = |time: &str| count("kettle", &format!(r#""count":1,"updatedAt":"{time}""#));
    assert_refused(
        &seller,
        STOCKS,
        &at("2026-12-01T12:00:01+03:00"),
        "Stock for kettle should not be in the future",
    );
    assert_refused(
        &seller,
        STOCKS,
        &at("2026-11-30T08:59:59Z"),
        "should not be older than a day",
    );
    let twice =
        r#"{"skus":[{"sku":"a","items":[{"count":1}]},{"sku":" a","items":[{"count":2}]}]}"#;
    assert_refused(&seller, STOCKS, twice, "Duplicate shop-sku a for warehouse");
}

#[test]
fn each_kind_of_business_has_its_own_stock_operations() {
    let seller = Sandbox::new().seller_with(SellerOptions::new().without_warehouse_groups());
    seller.add_offer("kettle", 1000, 10);
    let warehouses = |seller| {
        accepted(seller, "POST /v3/businesses/1/warehouses", "")["result"]["warehouses"].clone()
    };
    let id = &warehouses(&seller)[0]["id"];
    let update = |id: &Value| {
        json!({ "skuItems": [{ "sku": "kettle", "partnerWarehouseId": id, "count": 4 }] })
            .to_string()
    };
    accepted(&seller, WAREHOUSE_STOCKS, &update(id));
    let page = accepted(
        &seller,
        "POST /v3/businesses/1/offers/stocks",
        &json!({ "partnerWarehouseId": id }).to_string(),
    );
    assert_eq!(page["result"]["offers"][0]["stocks"][1]["count"], 4);
    assert_eq!(seller.stock(seller.dbs(), "kettle").unwrap().available, 10);
    assert_refused(
        &seller,
        WAREHOUSE_STOCKS,
        &update(&json!(11)),
        "Warehouse 11 not found",
    );
    assert_refused(
        &seller,
        STOCKS,
        &count("kettle", r#""count":1"#),
        "only for a business with warehouse groups",
    );

    let grouped = kettle_seller();
    assert_eq!(warehouses(&grouped), json!([]));
    assert_refused(
        &grouped,
        WAREHOUSE_STOCKS,
        &update(id),
        "only for a business without warehouse groups",
    );
    let paged = accepted(&grouped, "POST /v2/businesses/1/warehouses", "");
    let groups = [0, 1].map(|index| {
        paged["result"]["warehouses"][index]["groupInfo"]["id"]
            .as_i64()
            .unwrap()
    });
    assert_eq!(groups[0], groups[1]);
}

#[test]
fn delayed_changes_show_later_and_in_their_order() {
    let seller = kettle_seller();
    seller.sandbox().delay_changes(Duration::from_secs(180));
    accepted(&seller, UPDATE_OFFERS, &offers(&[new_mug()]));
    accepted(&seller, STOCKS, &count("mug", r#""count":5"#));
    accepted(&seller, PRICES, &price(r#""value":900"#));
    seller.sandbox().advance(Duration::from_secs(179));
    assert_eq!(
        (seller.offer("mug"), seller.price("kettle").unwrap().value),
        (None, 1000.into())
    );
    seller.sandbox().advance(Duration::from_secs(1));
    assert_eq!(seller.stock(seller.fbs(), "mug").unwrap().available, 5);
    assert_eq!(seller.price("kettle").unwrap().value, 900.into());
}

#[test]
fn an_offer_keeps_its_declaration_of_marking() {
    let seller = kettle_seller();
    for (edit, expected) in [
        (
            json!({ "offerId": "kettle", "markingDeclared": true }),
            true,
        ),
        (json!({ "offerId": "kettle", "name": "Kettle" }), true),
        (
            json!({ "offerId": "kettle", "markingDeclared": false }),
            false,
        ),
    ] {
        accepted(&seller, UPDATE_OFFERS, &offers(&[edit]));
        let offer = seller.offer("kettle").unwrap();
        assert_eq!(offer.marking_declared, Some(expected));
    }
}

#[test]
fn an_empty_text_deletes_its_field() {
    let seller = kettle_seller();
    for (text, expected) in [("K-1", Some("K-1")), ("", None)] {
        let edit = json!({ "offerId": "kettle", "description": text, "vendorCode": text });
        accepted(&seller, UPDATE_OFFERS, &offers(&[edit]));
        let offer = seller.offer("kettle").unwrap();
        assert_eq!(offer.description.as_deref(), expected);
        assert_eq!(offer.vendor_code.as_deref(), expected);
    }
}
