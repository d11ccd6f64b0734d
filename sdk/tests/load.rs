//! Long runs through both real transports, against loopback servers.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::Duration;

use futures_lite::StreamExt;
use tokio::runtime::Runtime;
use yandex_market::ids::CampaignId;
use yandex_market::mock::{Mock, MockClock, MockReply, MockServer};
use yandex_market::models::{CampaignOffer, CampaignOffersPage, Paging, StockCount, StockUpdate};
use yandex_market::offers::GetCampaignOffers;
use yandex_market::policy::RetryPolicy;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{ApiKey, AsyncClient, Client, Protocol, ReqwestTransport, UreqTransport};

const WORKERS: usize = 32;
const CALLS: usize = 2000;
const ITEMS: usize = 100_000;

fn protocol(server: &MockServer) -> Protocol {
    Protocol::new(ApiKey::new("ACMA:fake-key").unwrap()).with_base_url(server.base_url())
}

fn too_parallel() -> MockReply {
    MockReply::error(
        420,
        "LIMIT",
        "Hit rate limit of 4 parallel requests for campaignId 1",
    )
}

/// Runs `work` against a server that refuses a fifth call in flight.
fn with_parallel_limit(work: impl FnOnce(Protocol)) {
    let (mock, in_flight, peak) = (
        Mock::new(),
        AtomicUsize::new(0),
        Arc::new(AtomicUsize::new(0)),
    );
    let highest = peak.clone();
    mock.handle::<UpdateStocks>(move |_| {
        let now = in_flight.fetch_add(1, SeqCst) + 1;
        highest.fetch_max(now, SeqCst);
        // Long enough for calls to overlap.
        thread::sleep(Duration::from_millis(2));
        in_flight.fetch_sub(1, SeqCst);
        if now > 4 {
            too_parallel()
        } else {
            MockReply::output::<UpdateStocks>(&())
        }
    });
    let server = mock.serve().unwrap();
    work(protocol(&server));
    assert_eq!((mock.requests().len(), peak.load(SeqCst)), (CALLS, 4));
}

fn share_of(worker: usize) -> impl Iterator<Item = UpdateStocks> {
    let update = |n: usize| {
        UpdateStocks::new(
            CampaignId(1),
            [StockUpdate::new(n.to_string(), [StockCount::new(1)])],
        )
    };
    (worker..CALLS).step_by(WORKERS).map(update)
}

#[test]
fn threads_keep_to_the_parallel_limit() {
    with_parallel_limit(|protocol| {
        let client = &Client::new(protocol, UreqTransport::new()).with_retry(RetryPolicy::none());
        thread::scope(|scope| {
            for worker in 0..WORKERS {
                scope.spawn(move || {
                    share_of(worker).for_each(|call| drop(client.send(&call).unwrap()))
                });
            }
        });
    });
}

#[test]
fn tasks_keep_to_the_parallel_limit() {
    with_parallel_limit(|protocol| {
        let client =
            AsyncClient::new(protocol, ReqwestTransport::new()).with_retry(RetryPolicy::none());
        let runtime = Runtime::new().unwrap();
        let spawn = |worker| {
            let client = client.clone();
            runtime.spawn(async move {
                for call in share_of(worker) {
                    client.send(&call).await.unwrap();
                }
            })
        };
        for task in (0..WORKERS).map(spawn).collect::<Vec<_>>() {
            runtime.block_on(task).unwrap();
        }
    });
}

/// Runs `export` against a server on which one reply in ten is a fault.
fn with_faults(export: impl FnOnce(Protocol, GetCampaignOffers) -> Vec<CampaignOffer>) {
    let (mock, replies) = (Mock::new(), AtomicUsize::new(0));
    mock.handle::<GetCampaignOffers>(move |request| match replies.fetch_add(1, SeqCst) % 30 {
        9 => MockReply::error(500, "INTERNAL_ERROR", "oops"),
        19 => too_parallel(),
        29 => MockReply::dropped(),
        _ => {
            let number = |name| request.query(name).map_or(0, |text| text.parse().unwrap());
            let (start, end): (usize, usize) =
                (number("pageToken"), number("pageToken") + number("limit"));
            let mut paging = Paging::new();
            paging.next_page_token = (end < ITEMS).then(|| end.to_string());
            let offers = (start..end).map(|n| CampaignOffer::new(n.to_string()));
            MockReply::output::<GetCampaignOffers>(&CampaignOffersPage::new(offers).paging(paging))
        }
    });
    let server = mock.serve().unwrap();
    let offers = export(protocol(&server), GetCampaignOffers::new(CampaignId(1)));
    assert!(
        offers
            .into_iter()
            .map(|offer| offer.offer_id.0)
            .eq((0..ITEMS).map(|n| n.to_string()))
    );
    assert_eq!(mock.requests().len(), 555);
}

#[test]
fn a_blocking_export_outlives_faults() {
    with_faults(|protocol, offers| {
        let client = Client::new(protocol, UreqTransport::new()).with_clock(MockClock::new());
        client.items(offers).map(Result::unwrap).collect()
    });
}

#[test]
fn an_async_export_outlives_faults() {
    with_faults(|protocol, offers| {
        let client =
            AsyncClient::new(protocol, ReqwestTransport::new()).with_clock(MockClock::new());
        Runtime::new()
            .unwrap()
            .block_on(client.items(offers).map(Result::unwrap).collect())
    });
}
