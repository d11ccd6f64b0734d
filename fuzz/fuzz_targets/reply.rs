//! Fuzzes the reply to `getAuthTokenInfo`. The input is three digits for the HTTP status, and then
//! the body.
#![no_main]

use serde_json::Value;
use yandex_market::{GetAuthTokenInfo, Response};
use yandex_market_fuzz::{check_storable, decode};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((digits, body)) = input.split_at_checked(3) else {
        return;
    };
    let status = digits
        .iter()
        .fold(0, |sum, digit| sum * 10 + u16::from(digit % 16));
    let Some(token) = decode::<GetAuthTokenInfo>(Response::new(status, body)) else {
        return;
    };
    assert_eq!(check_storable(&*token), *token);

    // An unknown field must not change the result. A `Value` sorts the keys, so this also tests
    // another order of fields.
    if let Ok(mut tree) = serde_json::from_slice::<Value>(body) {
        assert_eq!(tree["status"], "OK");
        tree["result"]["apiKey"]["unheardOf"] = Value::Array(Vec::new());
        let again = decode::<GetAuthTokenInfo>(Response::new(status, tree.to_string()));
        assert_eq!(again.as_deref(), Some(&*token));
    }
});
