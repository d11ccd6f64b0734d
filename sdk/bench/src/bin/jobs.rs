//! Compares the time of a bulk write or an export with its floor, which is the least possible time.
//! The floor is `fewest calls * latency / free slots`. A slot is one of the calls that the server
//! allows in parallel.

use std::error::Error;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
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
const ROUND_TRIP: Duration = Duration::from_millis(30);
const COUNTS: usize = 100_000;
const PAGE: usize = 50;
const FIRST_DAY: Date = date(2025, 1, 1);

/// How long another program on the account holds one of the parallel slots.
#[derive(Clone, Copy, Debug)]
enum Neighbour {
    Never,
    Always,
    /// The slot is held from the start, for half of the job's floor time.
    FirstHalf,
}

impl Neighbour {
    fn floor(self, calls: usize, limit: u32) -> Duration {
        let held = match self {
            Self::Never => 0.0,
            Self::Always => 1.0,
            Self::FirstHalf => 0.5,
        };
        LATENCY.mul_f64(calls as f64 / (f64::from(limit) - held))
    }

    fn stay(self, floor: Duration) -> Duration {
        match self {
            Self::Never => Duration::ZERO,
            Self::Always => Duration::MAX,
            Self::FirstHalf => floor / 2,
        }
    }
}

/// Makes the mock answer `O` after `LATENCY`. A call over the parallel limit gets a 420 after
/// `ROUND_TRIP`. Another program holds one slot for the time `neighbour_stay`. Returns a counter of
/// the 420 replies.
fn serve<O: Operation>(
    mock: &Mock,
    neighbour_stay: Duration,
    answer: impl Fn(&SentRequest) -> MockReply + Send + Sync + 'static,
) -> Arc<AtomicU32> {
    let (in_flight, refused) = (AtomicU32::new(0), Arc::new(AtomicU32::new(0)));
    let (count, first_call) = (refused.clone(), OnceLock::new());
    mock.handle::<O>(move |request| {
        let start = Instant::now();
        let held = u32::from(first_call.get_or_init(|| start).elapsed() < neighbour_stay);
        let take_slot = |taken| (taken + held < O::INFO.parallel_limit).then_some(taken + 1);
        if in_flight.fetch_update(SeqCst, SeqCst, take_slot).is_err() {
            count.fetch_add(1, SeqCst);
            thread::sleep(ROUND_TRIP);
            return MockReply::error(420, "LIMIT", "Hit rate limit of parallel requests");
        }
        let reply = answer(request);
        thread::sleep(LATENCY.saturating_sub(start.elapsed()));
        in_flight.fetch_sub(1, SeqCst);
        reply
    });
    refused
}

/// Makes a handler that lists `count` orders. Their days are random, so the last page of each date
/// range is usually not full.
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

/// Times `job`, and prints a row of the table. `job` returns the number of items that it processed.
fn row<O: Operation>(
    name: &str,
    neighbour: Neighbour,
    (items, per_call): (usize, usize),
    answer: impl Fn(&SentRequest) -> MockReply + Send + Sync + 'static,
    job: impl FnOnce(Protocol) -> Result<usize>,
) -> Result<()> {
    let floor = neighbour.floor(items.div_ceil(per_call), O::INFO.parallel_limit);
    let mock = Mock::new();
    let refused = serve::<O>(&mock, neighbour.stay(floor), answer);
    let server = mock.serve()?;
    let start = Instant::now();
    let done = job(Protocol::new(ApiKey::new("ACMA:fake-key")?).with_base_url(server.base_url()))?;
    let seconds = start.elapsed().as_secs_f64();
    if done != items {
        return Err(format!("{name}: {done} of {items} items").into());
    }
    let floor = floor.as_secs_f64();
    let (calls, refused) = (mock.requests().len(), refused.load(SeqCst));
    println!(
        "| {name} | {neighbour:?} | {calls} | {seconds:.2} s | {floor:.2} s | {:.2} | {refused} |",
        seconds / floor
    );
    Ok(())
}

fn main() -> Result<()> {
    println!("| Job | One slot is held | Calls | Time | Floor | Over the floor | 420s |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    [Neighbour::Never, Neighbour::Always, Neighbour::FirstHalf]
        .into_iter()
        .try_for_each(rows)
}

fn rows(neighbour: Neighbour) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let blocking = |protocol| Client::new(protocol, UreqTransport::new()).in_parallel();
    let asynchronous = |protocol| AsyncClient::new(protocol, ReqwestTransport::new()).in_parallel();

    let (size, accept) = ((COUNTS, UpdateStocks::MAX_ITEMS), |_: &SentRequest| {
        MockReply::output::<UpdateStocks>(&())
    });
    row::<UpdateStocks>(
        "100,000 stock counts, blocking",
        neighbour,
        size,
        accept,
        |protocol| {
            Ok(blocking(protocol)
                .batch(stock_counts())?
                .count(ItemStatus::Applied))
        },
    )?;
    row::<UpdateStocks>(
        "100,000 stock counts, async",
        neighbour,
        size,
        accept,
        |protocol| {
            Ok(runtime
                .block_on(asynchronous(protocol).batch(stock_counts()))?
                .count(ItemStatus::Applied))
        },
    )?;

    for count in [3_650, 18_250] {
        let name = format!("A year of {count} orders");
        row::<GetBusinessOrders>(
            &format!("{name}, blocking"),
            neighbour,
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
            neighbour,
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
