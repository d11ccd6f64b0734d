//! Tests the request rules that Yandex states only in its documentation, and not in the spec.

use yandex_market::Operation;
use yandex_market::feedback::GetGoodsQuestions;
use yandex_market::models::*;
use yandex_market::offers::{GetOfferMappings, UpdateOfferMappings};
use yandex_market::orders::GetBusinessOrders;
use yandex_market::prices::{UpdateBusinessPrices, UpdatePrices};
use yandex_market::rust_decimal::Decimal;

use crate::{BUSINESS, CAMPAIGN, encode, protocol};

/// Returns the path of the invalid field. It also checks that the operation is accepted when limit
/// checks are off.
fn fault(operation: &impl Operation) -> Option<String> {
    protocol().without_limit_checks().encode(operation).unwrap();
    Some(protocol().encode(operation).err()?.path().unwrap().into())
}

fn offer(offer: OfferUpdate) -> UpdateOfferMappings {
    UpdateOfferMappings::new(BUSINESS, [OfferMappingUpdate::new(offer)])
}

#[test]
fn a_price_has_at_most_7_decimals_for_a_business_and_lies_below_its_base() {
    for (value, base, for_business, for_store) in [
        ("1.1234567", None, None, None),
        ("1.1234567000", None, None, None),
        ("1.12345678", None, Some("value"), None),
        ("100", Some("200.12345678"), Some("discountBase"), None),
        ("100", Some("101"), None, None),
        (
            "100",
            Some("100.0"),
            Some("discountBase"),
            Some("discountBase"),
        ),
        (
            "100",
            Some("99"),
            Some("discountBase"),
            Some("discountBase"),
        ),
    ] {
        let (value, base): (Decimal, Option<Decimal>) = (
            value.parse().unwrap(),
            base.map(|base| base.parse().unwrap()),
        );
        let at = |start: &str, key: Option<&str>| key.map(|key| format!("{start}.{key}"));

        let mut price = BusinessPrice::new(value, Currency::Rur);
        price.discount_base = base;
        let update = UpdateBusinessPrices::new(BUSINESS, [BusinessOfferPrice::new("a", price)]);
        assert_eq!(fault(&update), at("offers[0].price", for_business));

        let mut price = PriceWithDiscount::new(value, Currency::Rur);
        price.discount_base = base;
        let update = offer(OfferUpdate::new("a").basic_price(price));
        assert_eq!(
            fault(&update),
            at("offerMappings[0].offer.basicPrice", for_business)
        );

        let mut price = Price::new().value(value);
        price.discount_base = base;
        let update = UpdatePrices::new(CAMPAIGN, [OfferPrice::new().offer_id("a").price(price)]);
        assert_eq!(fault(&update), at("offers[0].price", for_store));
    }
}

#[test]
fn a_limit_that_the_server_cuts_down_is_not_refused() {
    assert!(
        encode(&GetOfferMappings::new(BUSINESS).limit(200))
            .url()
            .ends_with("?limit=200")
    );
    assert_eq!(fault(&GetBusinessOrders::new(BUSINESS).limit(5000)), None);
    assert_eq!(
        fault(&GetOfferMappings::new(BUSINESS).limit(0)).unwrap(),
        "limit"
    );
    assert_eq!(
        fault(&GetGoodsQuestions::new(BUSINESS).limit(51)).unwrap(),
        "limit"
    );
}

#[test]
fn an_empty_list_points_to_the_way_to_clear_it() {
    let error = protocol()
        .encode(&offer(OfferUpdate::new("a").pictures([""; 0])))
        .unwrap_err();
    assert_eq!(error.path(), Some("offerMappings[0].offer.pictures"));
    assert!(
        error.to_string().contains("PICTURES in deleteParameters"),
        "{error}"
    );
}
