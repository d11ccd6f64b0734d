use proptest::prelude::*;
use yandex_market::models::{BusinessOfferPrice, BusinessPrice, Currency, CurrencyValue};
use yandex_market::prices::UpdateBusinessPrices;
use yandex_market::rust_decimal::Decimal;
use yandex_market::{ErrorKind, Operation};

use crate::{BUSINESS, body_of, protocol, seeded};

fn update(price: &str) -> impl Operation + use<> {
    let price = BusinessPrice::new(price.parse().unwrap(), Currency::Rur);
    UpdateBusinessPrices::new(BUSINESS, [BusinessOfferPrice::new("kettle", price)])
}

fn read(number: &str) -> Result<Decimal, serde_json::Error> {
    let json = format!(r#"{{"value":{number},"currencyId":"RUR"}}"#);
    serde_json::from_str::<CurrencyValue>(&json).map(|sum| sum.value)
}

fn write(value: Decimal) -> String {
    let json = serde_json::to_string(&CurrencyValue::new(value, Currency::Rur)).unwrap();
    json["{\"value\":".len()..json.find(',').unwrap()].into()
}

#[test]
fn a_price_goes_out_as_exactly_that_number() {
    let expected =
        r#"{"offers":[{"offerId":"kettle","price":{"value":199999.99,"currencyId":"RUR"}}]}"#;
    assert_eq!(body_of(&update("199999.99")), expected);
    assert_eq!(write("1500.00".parse().unwrap()), "1500");
    assert_eq!(write("0.10".parse().unwrap()), "0.1");
}

#[test]
fn every_spelling_of_a_number_is_read() {
    for (json, expected) in [
        ("199999.99", "199999.99"),
        ("199999.990000000000000000", "199999.99"),
        ("1.9999999e5", "199999.99"),
        ("1500.0", "1500"),
        ("1E+3", "1000"),
        ("-0.07", "-0.07"),
        ("-0.0", "0"),
        ("9223372036854775807", "9223372036854775807"),
        ("1e-40", "0"),
    ] {
        assert_eq!(read(json).unwrap().to_string(), expected, "{json}");
    }
    for json in ["1e40", "\"12.5\"", "null", "true"] {
        assert!(read(json).is_err(), "{json}");
    }
}

#[test]
fn a_price_that_would_change_on_the_way_is_not_sent() {
    // Within the 7 decimals that the API allows.
    let third = update("33333333333333.3333333");
    let error = protocol().encode(&third).unwrap_err();
    assert_eq!(error.path(), Some("offers[0].price.value"));
    assert!(error.to_string().contains("round it to 15"), "{error}");

    let unchecked = protocol().without_limit_checks().encode(&third);
    assert_eq!(unchecked.unwrap_err().kind(), ErrorKind::InvalidRequest);
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn up_to_fifteen_digits_are_exact(
        digits in -999_999_999_999_999_i64..=999_999_999_999_999,
        dropped in 0..15_u32,
        scale in 0..=28_u32,
        padding in 0..8_usize,
    ) {
        let decimal = Decimal::new(digits / 10_i64.pow(dropped), scale);
        let written = write(decimal);
        let as_written = Decimal::from_str_exact(&written).or_else(|_| Decimal::from_scientific(&written));
        prop_assert_eq!(as_written.unwrap(), decimal);
        prop_assert_eq!(read(&written).unwrap(), decimal);

        let point = if scale == 0 { "." } else { "" };
        prop_assert_eq!(read(&format!("{decimal}{point}0{}", "0".repeat(padding))).unwrap(), decimal);
    }
}
