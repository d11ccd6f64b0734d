//! Helpers that call the sandbox with plain text, so that the client's own checks stay out of it.

use serde_json::Value;
use yandex_market::Response;
use yandex_market_sandbox::{Sandbox, Seller};

/// Business 1, with 10 kettles at 1000 roubles in each store.
pub fn kettle_seller() -> Seller {
    let seller = Sandbox::new().seller();
    seller.add_offer("kettle", 1000, 10);
    seller
}

/// `route` is a method and a target, such as `GET /v2/campaigns`.
pub fn send(seller: &Seller, route: &str, body: &str) -> Response {
    send_with(seller, route, &[("Api-Key", seller.api_key_text())], body)
}

pub fn send_with(seller: &Seller, route: &str, headers: &[(&str, &str)], body: &str) -> Response {
    let (method, target) = route.split_once(' ').unwrap();
    seller
        .sandbox()
        .respond(method, target, headers, body.as_bytes())
        .unwrap()
}

pub fn json_of(response: &Response) -> Value {
    serde_json::from_slice(response.body()).unwrap()
}

#[track_caller]
pub fn accepted(seller: &Seller, route: &str, body: &str) -> Value {
    let response = send(seller, route, body);
    assert_eq!(response.status(), 200, "{}", json_of(&response));
    json_of(&response)
}

/// The status, the code and the message of an error, in one line.
pub fn error_of(response: &Response) -> String {
    let error = &json_of(response)["errors"][0];
    let [code, message] = ["code", "message"].map(|name| error[name].as_str().unwrap_or_default());
    format!("{} {code} {message}", response.status())
}

/// Asserts that the call's error contains `expected`, and that the call changed nothing.
#[track_caller]
pub fn assert_refused(seller: &Seller, route: &str, body: &str, expected: &str) {
    let before = seller.sandbox().dump_state();
    let error = error_of(&send(seller, route, body));
    assert!(
        error.contains(expected),
        "{route} {body:.200}\n got: {error}\n want: {expected}"
    );
    assert!(
        seller.sandbox().dump_state() == before,
        "{route} changed the state"
    );
}
