use std::sync::Mutex;
use std::time::Duration;

use futures_lite::future;
use yandex_market::mock::{Mock, MockClock, MockReply};
use yandex_market::policy::ItemStatus;
use yandex_market::reports::GenerateBoostConsolidatedReport as Generate;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{
    AsyncClient, Client, Clock, Delivery, Error, ErrorKind, GetAuthTokenInfo, Operation,
    Repeatable, Request, Transport, TransportError,
};

use crate::batches::{accepting, stocks};
use crate::reports::{Scene, done, january};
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
    // The call that timed out has left the queue. `client` has no deadline, so its call succeeds.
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
        let reason = "a wait of 120.0s for the next attempt would pass the deadline";
        assert!(error.to_string().contains(reason), "{error}");
    }
    assert_eq!(clock.now(), Duration::ZERO);

    mock.succeed::<UpdateStocks>(&());
    client.clone().without_deadline().send(&stocks(1)).unwrap();
    assert_eq!(clock.now(), millis(120_000));
}

#[test]
fn it_is_not_blamed_for_a_wait_that_the_policy_refuses() {
    let mock = Mock::new();
    mock.script::<UpdateStocks>(spent_quota());
    let client = mock.client().with_deadline(millis(30_000));
    for _ in 0..2 {
        let error = client.send(&stocks(1)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::RateLimited);
        assert!(!error.to_string().contains("deadline"), "{error}");
    }
}

#[test]
fn a_report_waits_for_its_quota_for_longer_than_it() {
    let (scene, clock) = (Scene::new([done()]), MockClock::new());
    scene.0.script::<Generate>(spent_quota());
    let client = scene.0.client().with_clock(clock.clone());
    let client = client.with_deadline(millis(30_000));
    // The first report fails for lack of patience. After it, the client knows that the quota is
    // spent.
    let report = |patience| client.report(&january(), millis(patience), Vec::new());
    assert_eq!(report(60_000).unwrap_err().kind(), ErrorKind::RateLimited);
    scene.0.script::<Generate>(spent_quota());
    report(900_000).unwrap();
    assert_eq!(clock.waits()[..2], [millis(120_000); 2]);
}

#[test]
fn on_a_mock_clock_a_call_that_yields_is_in_time_and_one_that_stalls_is_not() {
    let (mock, clock) = (accepting::<UpdateStocks>(), MockClock::new());
    let yielding = |request| async {
        future::yield_now().await;
        Transport::send(&mock, request)
    };
    let client = AsyncClient::new(protocol(), yielding).with_clock(clock.clone());
    future::block_on(client.with_deadline(millis(60_000)).send(&stocks(1))).unwrap();
    let on_threads = mock.client().with_clock(clock.clone()).in_parallel();
    let outcome = on_threads.with_deadline(millis(60_000)).batch(stocks(8000));
    assert!(outcome.unwrap().all_applied());
    assert_eq!(clock.waits(), []);

    let client = AsyncClient::new(protocol(), |_| future::pending()).with_clock(clock.clone());
    let error = future::block_on(client.with_deadline(millis(20)).send(&stocks(1))).unwrap_err();
    assert_eq!(
        (error.kind(), clock.now()),
        (ErrorKind::Timeout, millis(20))
    );
}

#[test]
fn a_boxed_client_keeps_it_and_the_spent_quotas() {
    let mock = Mock::new();
    mock.script::<UpdateStocks>(spent_quota());
    let patient = yandex_market::policy::RetryPolicy::new().longest_wait(Duration::MAX);
    let client = mock
        .async_client()
        .with_retry(patient)
        .with_deadline(millis(1000));
    future::block_on(client.send(&stocks(1))).unwrap_err();

    fn spawn<T: yandex_market::SendTransport + 'static>(client: AsyncClient<T>) -> Error {
        let client = client.boxed();
        let call = async move { client.send(&stocks(1)).await.unwrap_err() };
        std::thread::spawn(|| future::block_on(call))
            .join()
            .unwrap()
    }
    assert!(spawn(client).to_string().contains("the deadline"));
    assert_eq!(mock.requests().len(), 1);

    let blocking = mock.client().read_only().in_parallel().boxed();
    assert_eq!(
        blocking.send(&stocks(1)).unwrap_err().kind(),
        ErrorKind::ReadOnly
    );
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
