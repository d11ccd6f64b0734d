//! Starts a report, waits for it, streams it to a file, and sums a column exactly.

use std::fs::File;
use std::time::Duration;

use recipes::Result;
use serde::Deserialize;
use yandex_market::ids::BusinessId;
use yandex_market::jiff::civil::{Date, date};
use yandex_market::models::ReportFormat;
use yandex_market::report_rows::ReportFile;
use yandex_market::reports::GenerateUnitedOrdersReport;
use yandex_market::rust_decimal::Decimal;
use yandex_market::{Client, ErrorKind, Transport, UreqTransport};
use yandex_market_sandbox::{Purchase, Sandbox, Seller};

/// This sheet has one row for each order.
const SHEET: &str = "services_and_orders_margin";

/// Name only the columns that you need, because Yandex adds others without notice.
#[derive(Deserialize)]
struct OrderRow {
    sum_billing_price_of_items: Option<Decimal>,
}

/// Returns the total price of the goods that were ordered in the month of `day`. Cancelled and
/// returned goods are included.
fn ordered_in_month(
    client: &Client<impl Transport>,
    business: BusinessId,
    day: Date,
) -> Result<Decimal> {
    // CSV and JSON have fixed column names. The default format, XLSX, has titles that change.
    let start =
        GenerateUnitedOrdersReport::new(business, day.first_of_month(), day.last_of_month())
            .format(ReportFormat::Csv);
    let file = tempfile::tempfile()?;
    // The client downloads the file as soon as it is ready, because the link lasts only an hour.
    match client.report(&start, Duration::from_secs(600), &file) {
        Ok(report) if report.incomplete => Err("the Market says the report is incomplete".into()),
        Ok(_) => sum_prices(&file),
        Err(error) if error.kind() == ErrorKind::ReportNoData => Ok(Decimal::ZERO),
        Err(error) => Err(error.into()),
    }
}

fn sum_prices(file: &File) -> Result<Decimal> {
    let mut report = ReportFile::new(file)?;
    let mut rows = report.sheet(SHEET)?.deserialize::<OrderRow>();
    let mut sum = Decimal::ZERO;
    for row in &mut rows {
        // Fail on any unreadable row, because skipping it would make the sum wrong.
        sum += row?.sum_billing_price_of_items.unwrap_or_default();
    }
    // Fail if the column is missing. If Yandex renamed it, every row would have `None`, and the sum
    // would silently be 0.
    match rows.absent_columns().next() {
        Some(column) => Err(format!("the report has no column {column}").into()),
        None => Ok(sum),
    }
}

/// The seller has two orders in November 2026, at its very start and end, and one in December.
fn seller_with_orders() -> Result<Seller> {
    let seller = Sandbox::new().seller();
    seller.add_offer("kettle", Decimal::new(199_010, 2), 10);
    for (time, count) in [
        ("2026-11-01T00:00:00+03:00", 1),
        ("2026-11-30T23:59:59+03:00", 2),
        ("2026-12-01T00:00:00+03:00", 4),
    ] {
        let purchase = Purchase::new(seller.fbs()).item("kettle", count);
        seller.place_order(purchase.placed_at(time.parse()?))?;
    }
    Ok(seller)
}

fn main() -> Result<()> {
    let seller = seller_with_orders()?;
    let (protocol, _server) = recipes::serve(&seller)?;
    let client = Client::new(protocol, UreqTransport::new());
    // On the sandbox's clock, the wait for the report takes no real time.
    let client = client.with_clock(seller.sandbox().clone());
    let sum = ordered_in_month(&client, seller.business_id(), date(2026, 11, 1))?;
    println!("buyers ordered goods for {sum} roubles");
    Ok(())
}

#[test]
fn the_sum_is_exact_and_a_month_without_orders_gives_zero() {
    main().unwrap();
    let seller = seller_with_orders().unwrap();
    let client = seller.client();
    let sum = |month| ordered_in_month(&client, seller.business_id(), date(2026, month, 1));
    assert_eq!(sum(11).unwrap(), Decimal::new(597_030, 2));
    assert_eq!(sum(10).unwrap(), Decimal::ZERO);
}
