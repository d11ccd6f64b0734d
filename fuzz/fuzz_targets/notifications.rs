//! Fuzzes notifications. The same input is used as a notification's body, as the header
//! `X-Forwarded-For`, and as a range of IP addresses.
#![no_main]

use std::net::{IpAddr, Ipv4Addr};

use serde_json::Value;
use yandex_market::notifications::{Event, Senders};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    check_body(input);
    check_sender(input);
});

fn check_body(body: &[u8]) {
    let tree = serde_json::from_slice::<Value>(body).ok();
    let event = match Event::read(body) {
        Ok(event) => event,
        Err(problem) => {
            assert!(
                !tree.is_some_and(|tree| tree.is_object()),
                "an event is lost"
            );
            let reply: Value = serde_json::from_slice(problem.reply().body()).unwrap();
            assert_eq!(reply["error"]["type"], "WRONG_EVENT_FORMAT");
            return;
        }
    };
    let without_mark = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    assert_eq!(event.json().as_bytes(), without_mark);
    if let Some(tree) = tree {
        assert!(tree.is_object());
        assert!(
            event
                .kind()
                .is_none_or(|kind| tree["notificationType"] == kind)
        );
    }
    if let Ok(typed) = event.typed() {
        assert_eq!(event.kind(), Some(typed.kind()));
        let again = Event::read(&serde_json::to_vec(typed).unwrap()).unwrap();
        assert_eq!(again.typed(), Ok(typed));
    }
}

/// `claim` is the text that a caller puts in `X-Forwarded-For`. A trusted proxy appends the
/// caller's real address, and only that address must decide whether the caller is allowed.
fn check_sender(claim: &[u8]) {
    let proxy = IpAddr::V4(Ipv4Addr::new(10, 0, 0, 1));
    let senders = Senders::market().trust_proxy("10.0.0.1").unwrap();
    assert!(senders.allows(proxy, [[claim, b", 5.45.207.1"].concat()]));
    assert!(!senders.allows(proxy, [[claim, b", 203.0.113.1"].concat()]));
    assert!(!Senders::market().allows(proxy, [claim]));
    let alone = senders.allows(proxy, [claim]);
    assert_eq!(senders.allows(proxy, [claim, b"10.0.0.1"]), alone);

    let range = String::from_utf8_lossy(claim);
    if let Ok(senders) = senders.allow(&range) {
        let first: IpAddr = range.split('/').next().unwrap().parse().unwrap();
        // A range must allow the address that it was written with, unless that address is
        // IPv4-mapped. An IPv6 range that is wider than `::ffff:0:0/96` matches no IPv4 address.
        let is_mapped = first != first.to_canonical();
        assert!(is_mapped || senders.allows(first, [""; 0]));
    }
}
