use std::time::Duration;

use yandex_market::campaigns::GetCampaign;
use yandex_market::ids::CampaignId;
use yandex_market::mock::{Mock, MockClock, MockReply};
use yandex_market::{Client, Delivery, RateLimit};

use crate::CAMPAIGN;

/// The mock's clock is in 1970, so a wait is right only if it is computed from the `Date` header.
fn spent(reply: MockReply, until: &str) -> (Mock, MockClock, Client<Mock>) {
    let (mock, clock) = (Mock::new(), MockClock::new());
    mock.handle::<GetCampaign>(|_| MockReply::json(200, "{}"));
    mock.script::<GetCampaign>(
        reply
            .with_header("Date", "Mon, 02 Mar 2026 10:00:00 GMT")
            .with_header("X-RateLimit-Resource-Remaining", "0")
            .with_header(
                "X-RateLimit-Resource-Until",
                &format!("Mon, 02 Mar 2026 {until} GMT"),
            ),
    );
    (mock.clone(), clock.clone(), mock.client().with_clock(clock))
}

#[test]
fn a_refusal_is_waited_out() {
    let refusal = MockReply::error(
        420,
        "METHOD_FAILURE",
        "Hit rate limit of 1 points per 2 minutes",
    );
    let (mock, clock, client) = spent(refusal, "10:00:45");
    client.send(&GetCampaign::new(CAMPAIGN)).unwrap();
    assert_eq!(
        (mock.requests().len(), clock.waits()),
        (2, vec![Duration::from_secs(45)])
    );
}

#[test]
fn a_call_that_is_sure_to_be_refused_waits_for_the_reset() {
    let (mock, clock, client) = spent(MockReply::json(200, "{}"), "10:00:30");
    for _ in 0..3 {
        client.clone().send(&GetCampaign::new(CAMPAIGN)).unwrap();
    }
    assert_eq!(
        (mock.requests().len(), clock.waits()),
        (3, vec![Duration::from_secs(30)])
    );
}

#[test]
fn a_far_reset_fails_at_once_and_holds_up_no_other_campaign() {
    let (mock, clock, client) = spent(MockReply::json(200, "{}"), "11:00:00");
    client.send(&GetCampaign::new(CAMPAIGN)).unwrap();
    let error = client.send(&GetCampaign::new(CAMPAIGN)).unwrap_err();
    assert_eq!(
        (error.rate_limit(), error.delivery()),
        (Some(RateLimit::Quota), Delivery::NotSent)
    );
    assert!(error.to_string().contains("11:00:00"), "{error}");

    client.send(&GetCampaign::new(CampaignId(22))).unwrap();
    assert_eq!((mock.requests().len(), clock.waits()), (2, vec![]));
}
