//! No call waits for a slot that is held by a call which nobody polls.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use futures_lite::{StreamExt, future};
use yandex_market::mock::{Mock, MockReply, sample};
use yandex_market::orders::GetBusinessOrders;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{Clock, GetAuthTokenInfo};

use crate::Fault;
use crate::batches::{accepting, stocks};
use crate::exports::{daily_orders, year};
use crate::simulation::Network;

/// A mock that answers an export and `getAuthTokenInfo`. They count against the same business. The
/// export may use 6 slots, and the token call has a limit of 4.
fn shop() -> Mock {
    let mock = daily_orders();
    mock.handle::<GetAuthTokenInfo>(|_| MockReply::output::<GetAuthTokenInfo>(&sample()));
    mock
}

fn token_calls(mock: &Mock) -> usize {
    mock.requests_for::<GetAuthTokenInfo>().len()
}

/// Runs `work` on another thread, and fails if it hangs. A blocking client can't be interrupted, so
/// the test abandons that thread.
pub fn without_hanging<R: Send + 'static>(work: impl FnOnce() -> R + Send + 'static) -> R {
    let (sender, result) = mpsc::channel();
    thread::spawn(move || sender.send(work()).ok());
    let result = result.recv_timeout(Duration::from_secs(120));
    result.expect("the work hangs, or has panicked")
}

#[test]
fn the_observer_of_a_blocking_export_can_make_calls() {
    let mock = shop();
    let network = Network::new(&mock, &[900, 3000, 2000]);
    let plain = network.client(true);
    let client = plain.clone().with_observer(move |_| {
        plain.send(&GetAuthTokenInfo::new()).unwrap();
    });
    let pages: Vec<usize> = without_hanging(move || {
        let pages = client.export(year());
        pages.map(|page| page.unwrap().items.len()).collect()
    });
    assert_eq!((pages.iter().sum(), token_calls(&mock)), (365, pages.len()));
}

#[test]
fn the_listener_of_an_async_export_can_make_calls() {
    let mock = shop();
    mock.script::<GetBusinessOrders>(Fault::Server.reply().unwrap());
    let network = Network::new(&mock, &[100, 300, 200]);
    let (plain, inner) = (network.async_client(true), network.clone());
    let client = plain.clone().with_progress(move |_| {
        inner.run(plain.send(&GetAuthTokenInfo::new())).unwrap();
    });
    let pages = client.export(year()).map(|page| page.unwrap().items.len());
    let items = network.run(pages.fold(0, |sum, count| sum + count));
    assert_eq!((items, token_calls(&mock)), (365, 1));
}

#[test]
fn a_call_follows_a_time_out_around_an_export_and_the_export_goes_on() {
    let network = Network::new(&shop(), &[300]);
    let client = network.async_client(true);
    let mut pages = client.export(year());
    let first = async { panic!("too early for {:?}", pages.next().await) };
    network.run(future::or(first, network.sleep(Duration::from_millis(100))));

    network.run(client.send(&GetAuthTokenInfo::new())).unwrap();
    assert_eq!(network.now(), Duration::from_millis(100 + 1000 + 300));
    let items = network.run(pages.fold(0, |sum, page| sum + page.unwrap().items.len()));
    assert_eq!((items, network.peak()), (365, 6));
}

#[test]
fn writes_that_lost_their_slots_are_each_sent_once() {
    let mock = accepting::<UpdateStocks>();
    let network = Network::new(&mock, &[300]);
    let (client, write) = (network.async_client(false), stocks(1));
    // Four are in flight, and five wait in the queue.
    let mut writes: Vec<_> = (0..9).map(|_| Box::pin(client.send(&write))).collect();
    for write in &mut writes {
        assert!(network.run(future::poll_once(write)).is_none());
    }
    network.run(client.send(&write)).unwrap();
    assert_eq!(mock.requests().len(), 5);
    for write in writes {
        network.run(write).unwrap();
    }
    assert_eq!((mock.requests().len(), network.peak()), (10, 4));
}

#[test]
fn a_slow_call_that_is_polled_keeps_its_slot() {
    let network = Network::new(&accepting::<UpdateStocks>(), &[9000]);
    let (client, write) = (network.async_client(true), stocks(1));
    let batch = client.batch(stocks(8000));
    let (_, late) = network.run(future::zip(batch, client.send(&write)));
    late.unwrap();
    assert_eq!((network.peak(), network.now().as_secs()), (4, 18));
}
