use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::{date, time};
use yandex_market::models::{Order, OrderDeliveryDates, PromoPeriod};
use yandex_market::orders::GetOrders;

use crate::{CAMPAIGN, encode};

fn instant(text: &str) -> Result<Timestamp, serde_json::Error> {
    let json = format!(r#"{{"dateTimeFrom":"{text}","dateTimeTo":"{text}"}}"#);
    serde_json::from_str::<PromoPeriod>(&json).map(|period| period.date_time_from)
}

#[test]
fn a_fraction_of_a_second_may_have_any_width() {
    for (text, nanoseconds) in [
        ("2026-03-05T10:00:00+03:00", 0),
        ("2026-03-05T10:00:00.22+03:00", 220_000_000),
        ("2026-03-05T07:00:00.000001Z", 1000),
        ("2026-03-05T12:00:00.123456789999+05:00", 123_456_789),
    ] {
        assert_eq!(
            instant(text).unwrap(),
            Timestamp::new(1_772_694_000, nanoseconds).unwrap()
        );
    }
}

#[test]
fn an_instant_is_not_guessed_from_a_time_without_an_offset() {
    let error = instant("2026-03-05T10:00:00").unwrap_err();
    assert!(
        error.to_string().contains("expected a time with an offset"),
        "{error}"
    );
}

#[test]
fn a_day_first_date_and_both_spellings_of_a_time_round_trip() {
    let json = r#"{"fromDate":"03-04-2026","fromTime":"15:30","toTime":"18:00:05"}"#;
    let dates: OrderDeliveryDates = serde_json::from_str(json).unwrap();
    let expected = OrderDeliveryDates::new(date(2026, 4, 3))
        .from_time(time(15, 30, 0, 0))
        .to_time(time(18, 0, 5, 0));
    assert_eq!(dates, expected);
    assert_eq!(
        serde_json::to_string(&dates).unwrap(),
        json.replace("15:30", "15:30:00")
    );

    for wrong in [
        "2026-04-03",
        "31-02-2026",
        "3-4-2026",
        "03-04-2026 ",
        "03-04-20я",
    ] {
        let json = format!(r#"{{"fromDate":"{wrong}"}}"#);
        assert!(
            serde_json::from_str::<OrderDeliveryDates>(&json).is_err(),
            "{wrong}"
        );
    }
}

#[test]
fn an_order_time_without_an_offset_stays_civil() {
    let json = r#"{
        "id":1,"status":"PROCESSING","substatus":"STARTED","currency":"RUR","fake":false,
        "creationDate":"02-11-2026 13:30:01","expiryDate":"09-11-2026",
        "itemsTotal":10,"deliveryTotal":0,"buyerItemsTotalBeforeDiscount":10,
        "paymentType":"PREPAID","paymentMethod":"YANDEX","taxSystem":"OSN","buyer":{"type":"PERSON"},
        "delivery":{"type":"PICKUP","serviceName":"Own","deliveryPartnerType":"SHOP",
            "deliveryServiceId":99,"dates":{"fromDate":"04-11-2026"}}
    }"#;
    let order: Order = serde_json::from_str(json).unwrap();
    assert_eq!(order.creation_date, date(2026, 11, 2).at(13, 30, 1, 0));
    assert_eq!(order.expiry_date, Some(date(2026, 11, 9).at(0, 0, 0, 0)));
    let written = serde_json::to_string(&order).unwrap();
    assert!(
        written.contains(r#""creationDate":"02-11-2026 13:30:01""#),
        "{written}"
    );
}

#[test]
fn an_instant_is_sent_with_a_numeric_offset() {
    let orders = GetOrders::new(CAMPAIGN)
        .from_date(date(2026, 1, 2))
        .updated_at_from("2026-01-01T22:30:00Z".parse().unwrap());
    assert_eq!(
        encode(&orders).path_and_query(),
        "/v2/campaigns/21/orders?fromDate=2026-01-02&updatedAtFrom=2026-01-02T01%3A30%3A00%2B03%3A00"
    );
}

proptest::proptest! {
    #![proptest_config(proptest::prelude::ProptestConfig::with_cases(2000))]

    /// We parse the usual form with our own faster code, which must agree with jiff. The pattern
    /// also generates impossible days and times.
    #[test]
    fn an_instant_reads_as_jiff_reads_it(
        text in r"(0000|2024|2026|9999)-[01][0-9]-[0-3][0-9]T[0-2][0-9]:[0-6][0-9]:[0-6][0-9](\.[0-9]{0,9})?(Z|\+03:00|-03:00|x\+03:00)"
    ) {
        proptest::prop_assert_eq!(instant(&text).ok(), text.parse::<Timestamp>().ok());
    }
}
