use super::*;

#[test]
fn a_request_converts_with_its_key_hidden_from_debug() {
    let request =
        http::Request::try_from(protocol().encode(&GetAuthTokenInfo::new()).unwrap()).unwrap();
    assert_eq!(
        (request.method().as_str(), request.uri().path()),
        ("POST", "/v2/auth/token")
    );
    assert_eq!(request.headers()["api-key"], KEY);
    assert!(!format!("{request:?}").contains(KEY));
}

#[test]
fn a_response_converts_both_ways() {
    let response = Response::new(420, "body").with_header("traceparent", "t");
    assert_eq!(
        Response::from(http::Response::try_from(response.clone()).unwrap()),
        response
    );
}
