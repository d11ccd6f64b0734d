use std::collections::{BTreeMap, HashMap};

use yandex_market::Scope;
use yandex_market::ids::OfferId;
use yandex_market::models::{CommodityCodeType, OrderStatus};

#[test]
fn an_enum_tells_which_values_it_knows() {
    for status in OrderStatus::KNOWN {
        assert!(status.is_known() && OrderStatus::from(status.as_str()) == *status);
    }
    // The spec has a value of that name.
    assert!(OrderStatus::KNOWN.contains(&"UNKNOWN".into()));
    let stranger = OrderStatus::from("processing");
    assert!(!stranger.is_known() && !OrderStatus::KNOWN.contains(&stranger));
    assert!(Scope::Pricing.is_known() && !Scope::from("DRONES").is_known());
}

#[test]
fn a_value_that_the_spec_lacks_is_known() {
    let kind: CommodityCodeType = serde_json::from_str(r#""OKPD2_CODE""#).unwrap();
    assert_eq!(
        (kind.is_known(), kind),
        (true, CommodityCodeType::Okpd2Code)
    );
}

#[test]
fn a_text_id_is_looked_up_by_str() {
    let counts = [(OfferId::from("a"), 1), (OfferId::from("b"), 2)];
    assert_eq!(HashMap::from(counts.clone()).get("b"), Some(&2));
    assert_eq!(BTreeMap::from(counts).get("b"), Some(&2));
}
