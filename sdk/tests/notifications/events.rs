use std::collections::BTreeSet;

use serde_json::{Value, json};
use yandex_market::Response;
use yandex_market::ids::{BusinessId, CampaignId, MessageId, OrderId};
use yandex_market::mock::sample;
use yandex_market::models::{ChatMessageSentNotification, OrderStatus};
use yandex_market::notifications::{Event, Integration, Notification};

const UPDATED: &str = r#"{"orderId":9007199254740993,"campaignId":2,"status":"DELIVERY", "extra":1.10,
    "substatus":"BY_DRONE","updatedAt":"2026-01-15T09:00:00.213Z","notificationType":"ORDER_STATUS_UPDATED"}"#;

fn read(body: &str) -> Event {
    Event::read(body.as_bytes()).unwrap()
}

fn body(reply: &Response) -> Value {
    assert_eq!(reply.header("content-type"), Some("application/json"));
    serde_json::from_slice(reply.body()).unwrap()
}

#[test]
fn a_typed_event_has_the_crates_ids_and_enums_and_keeps_its_json() {
    let event = read(&format!("\u{feff}{UPDATED}"));
    let Ok(Notification::OrderStatusUpdated(updated)) = event.typed() else {
        panic!("{event:?}");
    };
    assert_eq!(updated.order_id, OrderId(9_007_199_254_740_993));
    assert_eq!(updated.campaign_id, CampaignId(2));
    assert_eq!(updated.status, OrderStatus::Delivery);
    assert_eq!(updated.substatus.as_str(), "BY_DRONE");
    assert_eq!(updated.updated_at.to_string(), "2026-01-15T09:00:00.213Z");
    assert_eq!(event.json(), UPDATED);
}

#[test]
fn an_object_that_cannot_be_typed_is_an_event_that_says_why() {
    let known = Some("ORDER_STATUS_UPDATED");
    let deep = format!(r#"{{"a":{}{}}}"#, "[".repeat(100_000), "]".repeat(100_000));
    for (json, kind, reason) in [
        (
            r#"{"notificationType":"NEW","n":1e999}"#,
            Some("NEW"),
            r#"not know the type "NEW""#,
        ),
        (
            &UPDATED.replace("campaignId", "shop"),
            known,
            "missing field `campaignId`",
        ),
        (
            &UPDATED.replace(":2,", r#":"two","#),
            known,
            r#"string "two""#,
        ),
        (
            &UPDATED.replace(".213Z", ""),
            known,
            "a time with an offset",
        ),
        ("{}", None, "missing field `notificationType`"),
        (r#"{"notificationType":7}"#, None, "expected a string"),
        (
            r#"{"notificationType":"PING","notificationType":"NEW"}"#,
            None,
            "duplicate field",
        ),
        (r#"{"\ud800":1}"#, None, "escape"),
        (&deep, None, "missing field"),
    ] {
        let event = read(json);
        assert_eq!(
            (event.json(), event.kind(), event.is_ping()),
            (json, kind, false)
        );
        let problem = event.typed().unwrap_err().to_string();
        assert!(problem.contains(reason), "{problem}");
    }
}

fn ids(event: &Event) -> [Option<i64>; 3] {
    [
        event.business_id().map(|BusinessId(id)| id),
        event.campaign_id().map(|CampaignId(id)| id),
        event.order_id().map(|OrderId(id)| id),
    ]
}

#[test]
fn every_type_but_ping_tells_its_business_or_its_store_and_order() {
    for notification in Notification::samples() {
        let kind = notification.kind();
        let mut json = serde_json::to_value(notification).unwrap();
        for (key, id) in [("businessId", 1), ("campaignId", 2), ("orderId", 3)] {
            if let Some(field) = json.get_mut(key) {
                *field = id.into();
            }
        }
        let expected = match kind {
            "PING" => [None; 3],
            _ if kind.starts_with("ORDER_") => [None, Some(2), Some(3)],
            _ => [Some(1), None, None],
        };
        assert_eq!(ids(&read(&json.to_string())), expected, "{kind}");
    }
}

#[test]
fn an_event_that_cannot_be_typed_still_tells_the_ids_that_can_be_read() {
    let no_offset = UPDATED.replace(".213Z", "");
    for (json, expected) in [
        (&*no_offset, [None, Some(2), Some(9_007_199_254_740_993)]),
        (
            r#"{"notificationType":"NEW","n":1e999,"orderId":3,"businessId":1,"campaignId":2}"#,
            [Some(1), Some(2), Some(3)],
        ),
        (
            r#"{"businessId":null,"campaignId":"two","orderId":"3"}"#,
            [None, None, Some(3)],
        ),
        (
            r#"{"businessId":1.5,"campaignId":2,"orderId":99999999999999999999}"#,
            [None, Some(2), None],
        ),
        (
            r#"{"orderId":3,"orderId":4,"item":{"businessId":1},"campaignId":2}"#,
            [None, Some(2), None],
        ),
    ] {
        let event = read(json);
        assert!(event.typed().is_err(), "{json}");
        assert_eq!(ids(&event), expected, "{json}");
    }
}

#[test]
fn a_ping_is_one_whatever_its_time() {
    for (rest, is_typed) in [
        ("", true),
        (r#","time":"2026-01-15T09:00:00.123456789Z""#, true),
        (r#","time":"soon""#, false),
    ] {
        let event = read(&format!(r#"{{"notificationType":"PING"{rest}}}"#));
        assert!(event.is_ping());
        assert_eq!(event.typed().is_ok(), is_typed);
    }
}

#[test]
fn only_what_is_not_a_json_object_gets_a_400() {
    for text in [
        &b""[..],
        b"[{}]",
        b"null",
        b"\"{}\"",
        b"{",
        b"{}{}",
        b"{\"a\":\"\xff\"}",
    ] {
        let reply = Event::read(text).unwrap_err().reply();
        assert_eq!(reply.status(), 400);
        assert_eq!(body(&reply)["error"]["type"], "WRONG_EVENT_FORMAT");
    }
}

#[test]
fn the_replies_have_the_documented_form() {
    let integration = Integration::new("склад \"1\"", "2").unwrap();
    let success = integration.success("2026-01-15T12:00:00.5+03:00".parse().unwrap());
    let expected = json!({"name": "склад \"1\"", "version": "2", "time": "2026-01-15T09:00:00.5Z"});
    assert_eq!((success.status(), body(&success)), (200, expected));

    let failure = integration.failure("disk\nfull");
    let expected = json!({"error": {"type": "UNKNOWN", "message": "disk\nfull"}});
    assert_eq!((failure.status(), body(&failure)), (500, expected));
}

#[test]
fn a_name_or_a_version_has_1_to_100_characters() {
    assert!(Integration::new(&"я".repeat(100), "1").is_ok());
    let problem = |name: &str, version| Integration::new(name, version).unwrap_err().to_string();
    assert!(problem(&"я".repeat(101), "1").contains("name must have 1 to 100 characters, not 101"));
    assert!(problem("shop", "").contains("version"));
}

#[test]
fn the_mock_builds_every_notification_as_it_would_be_read() {
    let mut kinds = BTreeSet::new();
    for notification in Notification::samples() {
        kinds.insert(notification.kind());
        let event = Event::new(notification);
        assert_eq!(read(event.json()), event);
    }
    assert!(kinds.len() >= 18, "{kinds:?}");
    let sent: ChatMessageSentNotification = sample();
    assert_eq!(sent.message_id.parse(), Ok(MessageId(1)));
}
