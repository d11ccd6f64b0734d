//! Starts a report, waits for it, streams it to a file, and sums a column exactly.

use std::fs::File;
use std::io::{Cursor, Write};
use std::time::Duration;

use recipes::Result;
use serde::Deserialize;
use yandex_market::ids::BusinessId;
use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::{ReportFormat, ReportInfo, ReportStatus, StartedReport};
use yandex_market::policy::Report;
use yandex_market::report_rows::ReportFile;
use yandex_market::reports::{GenerateUnitedOrdersReport, GetReportInfo};
use yandex_market::rust_decimal::Decimal;
use yandex_market::{Client, UreqTransport};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const SHEET: &str = "orders_and_offers_transactions";

/// Only the columns that we need. It would read the format `JSON` too.
#[derive(Deserialize)]
struct Transaction {
    /// Empty until the buyer has paid.
    buyer_payment_amount: Option<Decimal>,
}

fn download(file: &File) -> Result<Report> {
    let mock = Mock::new();
    let (protocol, server) = recipes::pretend_market(&mock)?;
    let link = format!("{}/orders.zip?signature=fake", server.base_url().as_str());
    mock.succeed::<GenerateUnitedOrdersReport>(&Some(StartedReport::new("report-1", 0)));
    mock.succeed::<GetReportInfo>(&Some(
        ReportInfo::new(ReportStatus::Done, Timestamp::UNIX_EPOCH).file(link),
    ));
    mock.host(
        "/orders.zip",
        MockReply::file("application/zip", pretend_file()?),
    );

    let client = Client::new(protocol, UreqTransport::new());
    // CSV has fixed column names. The default format, XLSX, has titles that change.
    let march = GenerateUnitedOrdersReport::new(BusinessId(7), date(2026, 3, 1), date(2026, 3, 31))
        .format(ReportFormat::Csv);
    Ok(client.report(&march, Duration::from_secs(600), file)?)
}

fn sum_payments(file: &File) -> Result<Decimal> {
    let mut report = ReportFile::new(file)?;
    let mut rows = report.sheet(SHEET)?.deserialize::<Transaction>();
    let mut sum = Decimal::ZERO;
    for row in &mut rows {
        // A sum that lacks a row is wrong, so any error ends it.
        sum += row?.buyer_payment_amount.unwrap_or_default();
    }
    // A renamed column would read as `None` in every row.
    match rows.absent_columns().next() {
        Some(column) => Err(format!("the report has no column {column}").into()),
        None => Ok(sum),
    }
}

fn pretend_file() -> Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file(format!("{SHEET}.csv"), SimpleFileOptions::default())?;
    archive.write_all(
        b"ORDER_ID,SHOP_SKU,BUYER_PAYMENT_AMOUNT\n1,007,1990.10\n2,008,\n3,009,0.20\n",
    )?;
    Ok(archive.finish()?.into_inner())
}

fn main() -> Result<()> {
    let file = tempfile::tempfile()?;
    let report = download(&file)?;
    println!("{} has {} bytes", report.id, report.bytes);
    println!("buyers paid {}", sum_payments(&file)?);
    Ok(())
}

#[test]
fn the_whole_file_arrives_and_its_sum_is_exact() {
    let file = tempfile::tempfile().unwrap();
    assert_eq!(
        download(&file).unwrap().bytes,
        file.metadata().unwrap().len()
    );
    assert_eq!(sum_payments(&file).unwrap().to_string(), "1990.30");
}
