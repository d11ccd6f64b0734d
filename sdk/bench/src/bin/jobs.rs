//! A whole job's time over its floor: the fewest calls, times the latency, over the parallel limit.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use futures_lite::StreamExt;
use serde_json::{Value, json};
use yandex_market::export::{By, Export, ExportPage};
use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::jiff::ToSpan;
use yandex_market::jiff::civil::{Date, date};
use yandex_market::mock::{Mock, MockReply, SentRequest, sample};
use yandex_market::models::{BusinessOrder, StockCount, StockUpdate};
use yandex_market::orders::GetBusinessOrders;
use yandex_market::policy::{Batched, ItemStatus};
use yandex_market::stocks::UpdateStocks;
use yandex_market::{
    ApiKey, AsyncClient, Client, Operation, Protocol, ReqwestTransport, UreqTransport,
};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LATENCY: Duration = Duration::from_millis(300);
const COUNTS: usize = 100_000;
const PAGE: usize = 50;
const FIRST_DAY: Date = date(2025, 1, 1);

/// Answers `O` after the latency, or with a 420 over its parallel limit. Gives the count of those.
fn serve<O: Operation>(
    mock: &Mock,
    answer: impl Fn(&SentRequest) -> MockReply + Send + Sync + 'static,
) -> Arc<AtomicU32> {
    let (in_flight, refused) = (AtomicU32::new(0), Arc::new(AtomicU32::new(0)));
    let count = refused.clone();
    mock.handle::<O>(move |request| {
        let start = Instant::now();
        let reply = if in_flight.fetch_add(1, SeqCst) < O::INFO.parallel_limit {
            answer(request)
        } else {
            count.fetch_add(1, SeqCst);
            MockReply::error(420, "LIMIT", "Hit rate limit of parallel requests")
        };
        thread::sleep(LATENCY.saturating_sub(start.elapsed()));
        in_flight.fetch_sub(1, SeqCst);
        reply
    });
    refused
}

/// Orders on days drawn at random, so that windows end in pages that are not full.
fn orders(count: usize) -> impl Fn(&SentRequest) -> MockReply {
    let mut random = fastrand::Rng::with_seed(1);
    let mut days: Vec<String> = (0..count)
        .map(|_| (FIRST_DAY + random.i32(0..365).days()).to_string())
        .collect();
    days.sort();
    let order = json!(sample::<BusinessOrder>());
    move |request| {
        let body: Value = serde_json::from_slice(request.body()).expect("a JSON body");
        let bound =
            |name: &str| days.partition_point(|day| Some(&**day) < body["dates"][name].as_str());
        let token = request
            .query("pageToken")
            .and_then(|token| token.parse().ok());
        let (start, end) = (
            token.unwrap_or(bound("creationDateFrom")),
            bound("creationDateTo"),
        );
        let next = (start + PAGE < end).then(|| (start + PAGE).to_string());
        let page = vec![&order; PAGE.min(end - start)];
        MockReply::json(
            200,
            json!({ "orders": page, "paging": { "nextPageToken": next } }).to_string(),
        )
    }
}

fn stock_counts() -> UpdateStocks {
    let counts = (0..COUNTS).map(|n| StockUpdate::new(format!("SKU-{n}"), [StockCount::new(5)]));
    UpdateStocks::new(CampaignId(21), counts)
}

fn year() -> Result<Export<GetBusinessOrders>> {
    let orders = GetBusinessOrders::new(BusinessId(7));
    Ok(Export::new(
        orders,
        By::Creation,
        FIRST_DAY..=date(2025, 12, 31),
    )?)
}

fn typed(page: ExportPage<BusinessOrder>) -> usize {
    page.items
        .iter()
        .filter(|item| item.typed().is_ok())
        .count()
}

/// Times `job`, which gives how many of its `items` it got through.
fn row<O: Operation>(
    name: &str,
    (items, per_call): (usize, usize),
    answer: impl Fn(&SentRequest) -> MockReply + Send + Sync + 'static,
    job: impl FnOnce(Protocol) -> Result<usize>,
) -> Result<()> {
    let mock = Mock::new();
    let (refused, server) = (serve::<O>(&mock, answer), mock.serve()?);
    let start = Instant::now();
    let done = job(Protocol::new(ApiKey::new("ACMA:fake-key")?).with_base_url(server.base_url()))?;
    let seconds = start.elapsed().as_secs_f64();
    if done != items {
        return Err(format!("{name}: {done} of {items} items").into());
    }
    let floor =
        items.div_ceil(per_call) as f64 * LATENCY.as_secs_f64() / f64::from(O::INFO.parallel_limit);
    let (calls, refused) = (mock.requests().len(), refused.load(SeqCst));
    println!(
        "| {name} | {calls} | {seconds:.2} s | {floor:.2} s | {:.2} | {refused} |",
        seconds / floor
    );
    Ok(())
}

fn main() -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let blocking = |protocol| Client::new(protocol, UreqTransport::new()).in_parallel();
    let asynchronous = |protocol| AsyncClient::new(protocol, ReqwestTransport::new()).in_parallel();
    println!(
        "| Job | Calls | Time | Floor | Over the floor | 420s |\n| --- | --- | --- | --- | --- | --- |"
    );

    let (size, accept) = ((COUNTS, UpdateStocks::MAX_ITEMS), |_: &SentRequest| {
        MockReply::output::<UpdateStocks>(&())
    });
    row::<UpdateStocks>("100,000 stock counts, blocking", size, accept, |protocol| {
        Ok(blocking(protocol)
            .batch(stock_counts())?
            .count(ItemStatus::Applied))
    })?;
    row::<UpdateStocks>("100,000 stock counts, async", size, accept, |protocol| {
        Ok(runtime
            .block_on(asynchronous(protocol).batch(stock_counts()))?
            .count(ItemStatus::Applied))
    })?;

    for count in [3_650, 18_250] {
        let name = format!("A year of {count} orders");
        row::<GetBusinessOrders>(
            &format!("{name}, blocking"),
            (count, PAGE),
            orders(count),
            |protocol| {
                blocking(protocol)
                    .export(year()?)
                    .map(|page| Ok(typed(page?)))
                    .sum()
            },
        )?;
        row::<GetBusinessOrders>(
            &format!("{name}, async"),
            (count, PAGE),
            orders(count),
            |protocol| {
                let mut pages = asynchronous(protocol).export(year()?);
                Ok(runtime.block_on(pages.try_fold(0, |sum, page| Ok(sum + typed(page))))?)
            },
        )?;
    }
    Ok(())
}
