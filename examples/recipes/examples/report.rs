//! Starts a report, waits for it, and streams it to a file.

use std::fs::File;
use std::time::Duration;

use recipes::Result;
use yandex_market::ids::BusinessId;
use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::{ReportInfo, ReportStatus, StartedReport};
use yandex_market::policy::Report;
use yandex_market::reports::{GenerateUnitedOrdersReport, GetReportInfo};
use yandex_market::{Client, UreqTransport};

fn download(file: &File) -> Result<Report> {
    let mock = Mock::new();
    let (protocol, server) = recipes::pretend_market(&mock)?;
    let link = format!("{}/orders.xlsx?signature=fake", server.base_url().as_str());
    mock.succeed::<GenerateUnitedOrdersReport>(&Some(StartedReport::new("report-1", 0)));
    mock.succeed::<GetReportInfo>(&Some(
        ReportInfo::new(ReportStatus::Done, Timestamp::UNIX_EPOCH).file(link),
    ));
    mock.host(
        "/orders.xlsx",
        MockReply::file("application/octet-stream", vec![0; 100_000]),
    );

    let client = Client::new(protocol, UreqTransport::new());
    let march = GenerateUnitedOrdersReport::new(BusinessId(7), date(2026, 3, 1), date(2026, 3, 31));
    Ok(client.report(&march, Duration::from_secs(600), file)?)
}

fn main() -> Result<()> {
    let report = download(&tempfile::tempfile()?)?;
    println!("{} has {} bytes", report.id, report.bytes);
    Ok(())
}

#[test]
fn the_whole_file_arrives() {
    let file = tempfile::tempfile().unwrap();
    assert_eq!(download(&file).unwrap().bytes, 100_000);
    assert_eq!(file.metadata().unwrap().len(), 100_000);
}
