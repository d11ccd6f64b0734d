use std::time::Duration;

use proptest::prelude::*;
use yandex_market_core::policy::{QuotaTracker, Retry, RetryPolicy};

use super::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    NotSent,
    Broken,
    Timeout,
    Status(u16),
    CutOff,
    /// HTTP 420 for a spent quota, which resets after this many seconds.
    Quota(u32),
}

fn spent(status: u16, seconds: u32) -> Response {
    let until = format!(
        "Mon, 21 Dec 2026 10:{:02}:{:02} GMT",
        seconds / 60,
        seconds % 60
    );
    Response::new(
        status,
        error_body("LIMIT", "Hit rate limit of 1 points per 2 minutes"),
    )
    .with_header("Date", "Mon, 21 Dec 2026 10:00:00 GMT")
    .with_header("X-RateLimit-Resource-Remaining", "0")
    .with_header("X-RateLimit-Resource-Until", until)
}

/// Simulates a call whose attempts fail with each fault in turn, and then succeed. Returns the
/// waits, and the final error if the call gave up.
fn run<O: Operation>(
    operation: O,
    policy: RetryPolicy,
    faults: &[Fault],
    random: u32,
) -> (Vec<Duration>, Option<Error>) {
    let mut retry = Retry::new(policy, &protocol().encode(&operation).unwrap());
    let answer = |response| protocol().decode::<O>(response).err().unwrap();
    let mut waits = Vec::new();
    for fault in faults {
        let error = match *fault {
            Fault::NotSent => TransportError::not_sent("refused").into(),
            Fault::Broken => TransportError::maybe_sent("reset").into(),
            Fault::Timeout => TransportError::maybe_sent("late").timed_out().into(),
            Fault::Status(status) => answer(Response::new(status, "")),
            Fault::CutOff => answer(Response::new(200, "{\"status\":")),
            Fault::Quota(seconds) => answer(spent(420, seconds)),
        };
        // The local clock starts in 1970, decades behind the server's. The waits must still be
        // right.
        match retry.after_failure(error, waits.iter().sum(), random) {
            Ok(wait) => waits.push(wait),
            Err(error) => return (waits, Some(error)),
        }
    }
    (waits, None)
}

fn read(faults: &[Fault]) -> (Vec<Duration>, Option<Error>) {
    run(GetAuthTokenInfo::new(), RetryPolicy::new(), faults, 0)
}

#[test]
fn four_attempts_with_a_doubling_backoff() {
    let (waits, error) = read(&[
        Fault::Status(500),
        Fault::Timeout,
        Fault::CutOff,
        Fault::Status(503),
    ]);
    assert_eq!(waits, [500, 1000, 2000].map(Duration::from_millis));
    assert!(error.unwrap().to_string().ends_with("after 4 attempts"));
}

#[test]
fn jitter_takes_off_up_to_half() {
    let wait =
        |random| run(campaign(1), RetryPolicy::new(), &[Fault::NotSent], random).0[0].as_millis();
    assert_eq!([0, 512, 1024].map(wait), [500, 375, 250]);
}

#[test]
fn other_statuses_are_final_and_retries_can_be_off() {
    for status in [301, 400, 401, 403, 404, 423, 429, 499] {
        assert_eq!(read(&[Fault::Status(status)]).1.unwrap().attempts(), 1);
    }
    assert_eq!(
        run(campaign(1), RetryPolicy::none(), &[Fault::NotSent], 0)
            .1
            .unwrap()
            .attempts(),
        1
    );
}

#[test]
fn a_quota_is_awaited_by_the_servers_clock_or_not_at_all() {
    assert_eq!(read(&[Fault::Quota(60)]).0, [Duration::from_secs(60)]);
    let (waits, error) = read(&[Fault::Quota(61)]);
    assert!(waits.is_empty());
    assert!(
        error
            .unwrap()
            .to_string()
            .contains("resets at 2026-12-21 10:01:01 UTC")
    );
}

#[test]
fn an_opted_in_write_remembers_that_an_earlier_attempt_may_be_applied() {
    let faults = [
        Fault::Timeout,
        Fault::NotSent,
        Fault::NotSent,
        Fault::NotSent,
    ];
    let error = run(Repeatable(campaign(1)), RetryPolicy::new(), &faults, 0)
        .1
        .unwrap();
    assert_eq!(
        (error.delivery(), error.attempts()),
        (Delivery::MaybeSent, 4)
    );
    let error = run(
        Repeatable(campaign(1)),
        RetryPolicy::new(),
        &[Fault::Broken, Fault::Status(400)],
        0,
    )
    .1;
    assert!(error.unwrap().is_outcome_unknown());
}

#[test]
fn a_spent_quota_holds_back_only_its_own_operation_and_campaign() {
    let request = |id| protocol().encode(&campaign(id)).unwrap();
    let mut tracker = QuotaTracker::new();
    let at = Duration::from_secs;
    tracker.observe(&request(1), Quota::from_response(&spent(200, 30)), at(100));
    tracker.observe(&request(1), Quota::default(), at(101));
    assert_eq!(tracker.hold(&request(1), at(110)).unwrap().0, at(20));
    assert!(tracker.hold(&request(1), at(130)).is_none());
    assert!(tracker.hold(&request(2), at(110)).is_none());
    assert!(
        tracker
            .hold(
                &protocol().encode(&GetAuthTokenInfo::new()).unwrap(),
                at(110)
            )
            .is_none()
    );

    let (wait, quota) = tracker.hold(&request(1), at(100)).unwrap();
    let mut retry = Retry::new(RetryPolicy::new(), &request(1));
    assert!(
        retry
            .before_wait(wait, quota)
            .and(retry.before_wait(wait, quota))
            .is_ok()
    );
    let error = retry.before_wait(wait, quota).unwrap_err();
    assert_eq!(
        (error.delivery(), error.attempts(), error.rate_limit()),
        (Delivery::NotSent, 0, Some(RateLimit::Quota))
    );
    assert!(
        error
            .to_string()
            .contains("resets at 2026-12-21 10:00:30 UTC")
    );
}

fn faults() -> impl Strategy<Value = Vec<Fault>> {
    use Fault::*;
    let faults = [
        NotSent,
        NotSent,
        Broken,
        Timeout,
        CutOff,
        Quota(5),
        Quota(600),
    ];
    let statuses = [302, 400, 420, 420, 499, 500, 503].map(Status);
    proptest::collection::vec(proptest::sample::select([faults, statuses].concat()), 0..12)
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn no_write_is_repeated_once_it_may_be_applied_and_every_run_ends(faults in faults(), attempts in 0..10_u32, random: u32) {
        let (waits, error) = run(campaign(1), RetryPolicy::new().attempts(attempts), &faults, random);
        let harmless = |fault: &Fault| matches!(fault, Fault::NotSent | Fault::Quota(_) | Fault::Status(400 | 420));
        prop_assert!(faults[..waits.len()].iter().all(harmless));
        prop_assert!(waits.len() < attempts.max(1) as usize);
        prop_assert!(waits.iter().all(|wait| *wait <= Duration::from_secs(60)));
        if let Some(error) = error {
            prop_assert_eq!(error.attempts() as usize, waits.len() + 1);
            prop_assert_eq!(error.is_outcome_unknown(), !harmless(&faults[waits.len()]));
            prop_assert_eq!(error.is_outcome_unknown(), error.to_string().contains("the outcome is unknown"));
        }
    }
}
