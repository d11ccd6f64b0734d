use std::time::Duration;

use yandex_market::mock::{Mock, sample};
use yandex_market::raw::{Extended, Raw, Route};
use yandex_market::{
    Delivery, ErrorKind, GetAuthTokenInfo, Method, OperationInfo, Repeatable, registry,
};

use crate::batches::stocks;
use crate::protocol;
use crate::reports::january;
use crate::samples::blank_call;

#[test]
fn no_wrapper_gets_a_write_past_it() {
    const UNDECLARED: &OperationInfo = &OperationInfo::new("drones", Method::Get, "/v1/drones");
    let mock = Mock::new();
    let client = mock.client().read_only();
    for error in [
        client.send(&stocks(1)).unwrap_err(),
        client.send(&Repeatable(stocks(1))).unwrap_err(),
        client.send(&Raw(Extended::new(stocks(1)))).unwrap_err(),
        client.send(&Route::new(UNDECLARED)).unwrap_err(),
        client
            .send(&Repeatable(Route::new(UNDECLARED)))
            .unwrap_err(),
        client
            .send(&Route::of(&Repeatable(stocks(1)), &protocol()).unwrap())
            .unwrap_err(),
        client.batch(stocks(1)).unwrap_err(),
        client
            .report(&january(), Duration::ZERO, Vec::new())
            .unwrap_err(),
    ] {
        assert_eq!(
            (error.kind(), error.delivery()),
            (ErrorKind::ReadOnly, Delivery::NotSent)
        );
        assert!(error.to_string().contains("read-only"), "{error}");
    }
    assert!(mock.requests().is_empty());

    mock.succeed::<GetAuthTokenInfo>(&sample());
    client.send(&GetAuthTokenInfo::new()).unwrap();
}

#[test]
fn it_takes_every_read_and_no_write_even_without_limit_checks() {
    let protocol = protocol().read_only().without_limit_checks();
    for operation in registry::all() {
        assert_eq!(
            protocol.encode(&blank_call(operation)).is_ok(),
            operation.safe_to_repeat,
            "{}",
            operation.id
        );
    }
}
