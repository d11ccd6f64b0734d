//! Self-describing formats other than JSON.

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use yandex_market::mock::sample;
use yandex_market::models::{BusinessOrder, BusinessPrice, Currency, Order};
use yandex_market::{ApiKeyInfo, Scope, TokenInfo};

fn check<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    for bytes in [rmp_serde::to_vec(&value), rmp_serde::to_vec_named(&value)] {
        assert_eq!(rmp_serde::from_slice::<T>(&bytes.unwrap()).unwrap(), value);
    }
}

#[test]
fn token_information_survives_message_pack() {
    check(TokenInfo::new(ApiKeyInfo::new(
        "shop",
        [Scope::Pricing, "DRONES".into()],
    )));
}

#[test]
fn generated_types_survive_message_pack() {
    check(sample::<Order>());
    check(sample::<BusinessOrder>());
    check(BusinessPrice::new(
        "1999.99".parse().unwrap(),
        Currency::from("XTS"),
    ));
}
