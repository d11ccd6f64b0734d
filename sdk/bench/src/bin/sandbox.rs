//! Measures the speed of the sandbox. It also measures how much simulated time the example
//! `erp_sync` needs under the Market's quotas.

#[path = "../../../../examples/recipes/examples/erp_sync/sync/mod.rs"]
mod sync;
#[path = "../timing.rs"]
mod timing;

use std::error::Error;
use std::time::Duration;

use yandex_market::GetAuthTokenInfo;
use yandex_market::export::{By, Export};
use yandex_market::ids::CategoryId;
use yandex_market::jiff::SignedDuration;
use yandex_market::models::{Currency, OfferMappingUpdate, OfferUpdate, PriceWithDiscount};
use yandex_market::offers::UpdateOfferMappings;
use yandex_market::orders::GetBusinessOrders;
use yandex_market::rust_decimal::Decimal;
use yandex_market_sandbox::{Purchase, Sandbox, Seller, SellerOptions};

use crate::sync::{ErpSync, Report, Row};
use crate::timing::{medians, time};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const YEAR: SignedDuration = SignedDuration::from_hours(365 * 24);
const SKUS: u32 = 30_000;
/// Yandex's quotas without a subscription, in SKUs a minute.
const QUOTAS: [u32; 7] = [
    5_000,      // getDefaultPrices
    10_000,     // updateBusinessPrices
    100 * 100,  // getOfferMappings
    100_000,    // getStocks
    100_000,    // updateStocks
    500 * 500,  // getStocksOnPartnerWarehouses
    50 * 2_000, // updateStocksOnPartnerWarehouses
];

fn main() -> Result<()> {
    println!("| Measure | Result | Target | Met |");
    println!("| --- | --- | --- | --- |");
    start();
    exports()?;
    let with_groups = SellerOptions::new();
    let without_groups = SellerOptions::new().without_warehouse_groups();
    sync("with warehouse groups", with_groups, put_on_sale)?;
    sync("without groups", without_groups.clone(), put_on_sale)?;
    sync("that never had stock", without_groups, add_without_stock)
}

fn print(measure: &str, result: String, target: &str, is_met: bool) {
    let verdict = if is_met { "yes" } else { "NO" };
    println!("| {measure} | {result} | {target} | {verdict} |");
}

/// The time includes a first call, so that it also covers any work that the sandbox does lazily.
fn start() {
    let ready = |_| {
        time(|| {
            let client = Sandbox::new().seller().client();
            client.send(&GetAuthTokenInfo::new()).expect("a reply");
            client
        })
    };
    let first = ready(0);
    let [median] = medians(1000, [&ready]);
    for (which, nanos) in [("the first of a process", first), ("the median", median)] {
        let measure = format!("A new sandbox, seller and client, and one call: {which}");
        let millis = nanos as f64 / 1e6;
        print(
            &measure,
            format!("{millis:.3} ms"),
            "under 1 ms",
            millis < 1.0,
        );
    }
}

fn exports() -> Result<()> {
    let (small, large) = (history(10_000)?, history(100_000)?);
    let [small, large] = medians(
        5,
        [&|_| export(&small, 10_000), &|_| export(&large, 100_000)],
    )
    .map(|nanos| nanos as f64 / 1e9);
    let ratio = large / small;
    print(
        "An export of 100,000 orders, over one of 10,000",
        format!("{large:.2} s / {small:.2} s = {ratio:.1}"),
        "at most 12",
        ratio <= 12.0,
    );
    Ok(())
}

/// A seller whose orders are spread evenly over the last year.
fn history(orders: i32) -> Result<Seller> {
    let seller = Sandbox::new().seller();
    seller.add_offer("kettle", 2490, 0);
    let first = seller.sandbox().now() - YEAR;
    for number in 0..orders {
        let purchase = Purchase::new(seller.fbs()).item("kettle", 1);
        let purchase = purchase.placed_at(first + YEAR / orders * number);
        seller.place_order(purchase.already_delivered())?;
    }
    Ok(seller)
}

fn export(seller: &Seller, expected: usize) -> u64 {
    // Each round starts with an unused quota and an empty record of calls.
    let sandbox = seller.sandbox();
    sandbox.advance(Duration::from_secs(3600));
    sandbox.take_calls();
    let span = sandbox.now() - YEAR - SignedDuration::from_hours(24)..sandbox.now();
    let orders = GetBusinessOrders::new(seller.business_id());
    let export = Export::new(orders, By::Creation, span).expect("a valid span");
    time(|| {
        let mut count = 0;
        for page in seller.client().export(export) {
            let items = page.expect("a page").items;
            count += items.iter().filter(|item| item.typed().is_ok()).count();
        }
        assert_eq!(count, expected);
    })
}

/// The least time in which any program can read and write every SKU. The quotas are independent, so
/// the smallest quota sets this time. Calls in memory take no simulated time, so only the waits
/// between the quota's one-minute periods count.
fn floor() -> SignedDuration {
    let waits = QUOTAS.map(|per_minute| SKUS.div_ceil(per_minute) - 1);
    SignedDuration::from_mins(waits.into_iter().max().unwrap_or(0).into())
}

fn put_on_sale(seller: &Seller, rows: &[Row]) -> Result<()> {
    for row in rows {
        seller.add_offer(&row.sku, 1000, 10);
    }
    Ok(())
}

fn add_without_stock(seller: &Seller, rows: &[Row]) -> Result<()> {
    let offers = rows.iter().map(|row| {
        let offer = OfferUpdate::new(&row.sku)
            .name("Kettle")
            .market_category_id(CategoryId(1))
            .pictures(["https://example.com/kettle.jpg"])
            .vendor("Kettles")
            .description("A kettle.")
            .basic_price(PriceWithDiscount::new(Decimal::from(1000), Currency::Rur));
        OfferMappingUpdate::new(offer)
    });
    let update = UpdateOfferMappings::new(seller.business_id(), offers);
    let outcome = seller.client().batch(update)?;
    assert!(outcome.all_applied(), "{outcome}");
    Ok(())
}

/// Runs `erp_sync` on rows that change the price and the stock count of every offer.
fn sync(
    kind: &str,
    options: SellerOptions,
    add_offers: fn(&Seller, &[Row]) -> Result<()>,
) -> Result<()> {
    let sandbox = Sandbox::new();
    let seller = sandbox.seller_with(options);
    let change = |number| Row {
        sku: format!("sku-{number}").into(),
        price: 1100.into(),
        discount_base: None,
        count: 5,
    };
    let rows: Vec<Row> = (0..SKUS).map(change).collect();
    add_offers(&seller, &rows)?;

    let start = sandbox.now();
    let sync = ErpSync::new(
        seller.client(),
        seller.business_id(),
        "Sandbox FBS warehouse",
    )?;
    let mut report = Report::default();
    sync.run(&rows, start, &mut report)?;
    report.check()?;
    let took = sandbox.now().duration_since(start).as_secs_f64();
    for row in &rows {
        let price = seller.price(row.sku.as_str()).map(|price| price.value);
        let stock = seller.stock(seller.fbs(), row.sku.as_str());
        if (price, stock.map(|stock| stock.available)) != (Some(row.price), Some(row.count)) {
            return Err(format!("the sync has missed {}", row.sku).into());
        }
    }
    let floor = floor().as_secs_f64();
    print(
        &format!("A sync of 30,000 SKUs {kind}: simulated time over the quotas' floor"),
        format!("{took:.0} s / {floor:.0} s = {:.2}", took / floor),
        "at most 1.1",
        took / floor <= 1.1,
    );

    sandbox.take_calls();
    sync.run(&rows, sandbox.now(), &mut Report::default())?;
    let mut writes = sandbox.take_calls();
    writes.retain(|call| !call.operation().safe_to_repeat);
    let measure = "The writes of its second run";
    print(measure, writes.len().to_string(), "0", writes.is_empty());
    Ok(())
}
