use yandex_market::ErrorKind;
use yandex_market::stocks::UpdateStocks;

use crate::batches::{accepting, stocks};
use crate::protocol;

#[test]
fn a_header_is_for_a_client_or_for_one_call() {
    let mock = accepting::<UpdateStocks>();
    let client = mock.client().with_header("X-Tenant", "1").unwrap();
    let once = client
        .clone()
        .with_header("x-tenant", "2")
        .unwrap()
        .with_header("X-Job", "a b")
        .unwrap();
    once.send(&stocks(1)).unwrap();
    client.send(&stocks(1)).unwrap();
    let sent = mock.requests();
    let added: Vec<_> = sent
        .iter()
        .map(|request| [request.header("X-Tenant"), request.header("X-Job")])
        .collect();
    assert_eq!(added, [[Some("2"), Some("a b")], [Some("1"), None]]);
}

#[test]
fn it_can_neither_replace_the_credentials_nor_add_a_line() {
    let names = [
        "api-key",
        "AUTHORIZATION",
        "X-Business-Id",
        "Host",
        "Content-Length",
        "Api-Key ",
        "",
        "A\r\nB",
        "A:B",
    ];
    let values = ["hush\r\nApi-Key: other", "hush\n", "hush\0", "hushя", " "];
    let wrong = names
        .map(|name| (name, "hush"))
        .into_iter()
        .chain(values.map(|value| ("X-A", value)));
    for (name, value) in wrong {
        let error = protocol().with_header(name, value).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(!error.to_string().contains("hush"), "{error}");
    }
}

#[test]
fn a_user_agent_is_not_sent_twice_and_debug_shows_no_value() {
    let protocol = protocol()
        .with_header("user-agent", "ours")
        .unwrap()
        .with_header("X-Pass", "hush")
        .unwrap();
    let request = protocol.encode(&stocks(1)).unwrap();
    let agents = request
        .headers()
        .filter(|(name, _)| name.eq_ignore_ascii_case("User-Agent"));
    assert_eq!(agents.map(|(_, value)| value).collect::<Vec<_>>(), ["ours"]);
    assert!(!format!("{protocol:?} {request:?}").contains("hush"));
}
