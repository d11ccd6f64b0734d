use std::sync::Mutex;
use std::time::Duration;

use futures_lite::future;
use yandex_market::mock::{Mock, MockClock, MockReply};
use yandex_market::policy::ItemStatus;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{
    Client, Clock, Delivery, Error, ErrorKind, GetAuthTokenInfo, Operation, Repeatable, Request,
    TransportError,
};

use crate::batches::{accepting, stocks};
use crate::simulation::Network;
use crate::{protocol, spent_quota};

const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn within(limit: u64, network: &Network, operation: &impl Operation) -> Error {
    let client = network.async_client(false).with_deadline(millis(limit));
    network.run(client.send(operation)).err().unwrap()
}

#[test]
fn a_write_that_is_cut_off_may_have_been_applied() {
    let network = Network::new(&accepting::<UpdateStocks>(), &[5000]);
    let error = within(200, &network, &stocks(1));
    assert_eq!(
        (error.kind(), error.delivery(), error.attempts()),
        (ErrorKind::Timeout, Delivery::MaybeSent, 1)
    );
    assert_eq!(
        (error.is_outcome_unknown(), network.now()),
        (true, millis(200))
    );
    assert!(!within(200, &network, &GetAuthTokenInfo::new()).is_outcome_unknown());
}

#[test]
fn a_write_that_never_left_the_queue_was_not_sent() {
    let mock = accepting::<UpdateStocks>();
    let network = Network::new(&mock, &[5000]);
    let (client, write) = (network.async_client(true), stocks(1));
    let hurried = client.clone().with_deadline(millis(200));
    let two = || future::zip(client.send(&write), client.send(&write));
    let fifth = async { (hurried.send(&write).await.unwrap_err(), network.now()) };
    let (_, (error, time)) = network.run(future::zip(future::zip(two(), two()), fifth));
    assert_eq!(
        (error.kind(), error.delivery(), error.attempts()),
        (ErrorKind::Timeout, Delivery::NotSent, 0)
    );
    assert_eq!(
        (error.is_outcome_unknown(), time, mock.requests().len()),
        (false, millis(200), 4)
    );
    // Its place in the queue is free again, and the first client has no deadline.
    network.run(client.send(&write)).unwrap();
}

#[test]
fn it_covers_all_the_attempts_and_the_waits_between_them() {
    for limit in (0..4000).step_by(130) {
        let mock = Mock::new();
        mock.handle::<UpdateStocks>(|_| MockReply::not_sent());
        mock.script::<UpdateStocks>(MockReply::dropped());
        let network = Network::new(&mock, &[100]);
        let error = within(limit, &network, &Repeatable(stocks(1)));
        assert!(network.now() <= millis(limit));
        assert_eq!(
            (error.attempts() as usize, error.is_outcome_unknown()),
            (mock.requests().len(), limit > 0)
        );
    }
}

#[test]
fn a_wait_for_a_quota_that_would_pass_it_is_not_begun() {
    let (mock, clock) = (Mock::new(), MockClock::new());
    mock.script::<UpdateStocks>(spent_quota());
    let patient = yandex_market::policy::RetryPolicy::new().longest_wait(Duration::MAX);
    let client = mock
        .client()
        .with_clock(clock.clone())
        .with_retry(patient)
        .with_deadline(millis(60_000));
    for attempts in [1, 0] {
        let error = client.send(&stocks(1)).unwrap_err();
        assert_eq!(
            (error.kind(), error.attempts(), error.is_outcome_unknown()),
            (ErrorKind::RateLimited, attempts, false)
        );
    }
    assert_eq!(clock.now(), Duration::ZERO);
}

#[test]
fn a_blocking_transport_is_told_what_is_left() {
    let (clock, limits) = (MockClock::new(), Mutex::new(Vec::new()));
    let transport = |request: Request| {
        limits
            .lock()
            .unwrap()
            .push(request.time_limit().map(|left| left + clock.now()));
        Err(TransportError::not_sent("no route"))
    };
    let client = Client::new(protocol(), transport).with_clock(clock.clone());
    client
        .clone()
        .with_deadline(millis(9000))
        .send(&stocks(1))
        .unwrap_err();
    client.send(&stocks(1)).unwrap_err();
    assert_eq!(
        *limits.lock().unwrap(),
        [[Some(millis(9000)); 4], [None; 4]].concat()
    );
}

#[test]
fn each_part_of_a_batch_has_its_own() {
    let network = Network::new(&accepting::<UpdateStocks>(), &[150, 150, 900]);
    let client = network.async_client(false).with_deadline(millis(200));
    let outcome = network.run(client.batch(stocks(4001))).unwrap();
    assert_eq!(
        (
            outcome.count(ItemStatus::Applied),
            outcome.count(ItemStatus::Unknown)
        ),
        (4000, 1)
    );
}
