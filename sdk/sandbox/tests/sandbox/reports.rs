use std::io::{Cursor, read_to_string};

use serde_json::{Value, json};
use yandex_market::ids::ReportId;
use yandex_market::jiff::civil::date;
use yandex_market::models::{ReportFormat, ReportInfo, ReportStatus, ReportSubStatus};
use yandex_market::policy::StartsReport;
use yandex_market::reports::{
    GenerateMassOrderLabelsReport, GenerateStocksOnWarehousesReport, GenerateStocksReport,
    GenerateUnitedOrdersReport, GetReportInfo,
};
use yandex_market_sandbox::{Purchase, Sandbox, Seller, SellerOptions};

use crate::orders::{
    DAY, HOUR, MINUTE, assert_refused, basket, delivered, exchange, order, pack, send, shop,
    stocked,
};

fn stock_report(seller: &Seller) -> GenerateStocksOnWarehousesReport {
    GenerateStocksOnWarehousesReport::new()
        .campaign_id(seller.fby())
        .format(ReportFormat::Csv)
}

fn orders_report(seller: &Seller) -> GenerateUnitedOrdersReport {
    GenerateUnitedOrdersReport::new(seller.business_id(), date(2026, 11, 30), date(2026, 12, 1))
        .format(ReportFormat::Json)
}

fn info(seller: &Seller, id: &ReportId) -> ReportInfo {
    send(seller, &GetReportInfo::new(id)).unwrap()
}

/// Runs a report through the client, and gives the text of one file in its archive.
fn sheet(seller: &Seller, report: &impl StartsReport, name: &str) -> String {
    let mut bytes: Vec<u8> = Vec::new();
    seller.client().report(report, HOUR, &mut bytes).unwrap();
    read_to_string(
        zip::ZipArchive::new(Cursor::new(bytes))
            .unwrap()
            .by_name(name)
            .unwrap(),
    )
    .unwrap()
}

#[test]
fn the_stock_reports_show_the_state() {
    let seller = shop();
    seller.add_offer("jar, \"big\"", 100, 0);
    order(&seller, seller.fby());
    let csv = sheet(&seller, &stock_report(&seller), "stocks_on_warehouses.csv");
    let lines: Vec<&str> = csv.lines().collect();
    assert!(lines[0].starts_with(
        "SHOP_SKU,ARTICLE,MARKET_SKU,PRODUCT_NAME,VALID,RESERVED,AVAILABLE_FOR_ORDER,"
    ));
    assert!(lines[1].starts_with(r#""jar, ""big""",,,"#), "{csv}");
    assert!(
        lines[2].starts_with("\"kettle\"") && lines[2].contains(",10,2,8,"),
        "{csv}"
    );

    let in_stock = stock_report(&seller)
        .campaign_id(seller.fbs())
        .has_stocks(true);
    assert_eq!(
        sheet(&seller, &in_stock, "mass_shared_stocks.csv")
            .lines()
            .count(),
        3
    );
    assert_refused(
        &seller,
        &GenerateStocksReport::new(seller.business_id()),
        400,
        "has warehouse groups",
    );

    let seller =
        stocked(Sandbox::new().seller_with(SellerOptions::new().without_warehouse_groups()));
    order(&seller, seller.dbs());
    let report = GenerateStocksReport::new(seller.business_id()).format(ReportFormat::Json);
    let json: Value = sheet(&seller, &report, "stocks_business.json")
        .parse()
        .unwrap();
    let row = &json["rows"][2];
    assert_eq!(
        json!([
            row["placementType"],
            row["shopSku"],
            row["count"],
            row["reserve"]
        ]),
        json!(["DBS", "kettle", 8, 2])
    );
}

#[test]
fn the_orders_report_has_a_row_for_each_line_in_its_days() {
    let seller = shop();
    let id = delivered(&seller, seller.fbs());
    seller.place_order(basket(seller.fbs()).fake()).unwrap();
    seller
        .place_order(
            Purchase::new(seller.fbs())
                .item("mug", 1)
                .placed_at(seller.sandbox().now() - DAY * 2),
        )
        .unwrap();
    let json: Value = sheet(
        &seller,
        &orders_report(&seller),
        "orders_and_offers_transactions.json",
    )
    .parse()
    .unwrap();
    let rows = json["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 2);
    let cells = [
        "orderId",
        "creationDate",
        "shopSku",
        "billingPrice",
        "deliveredOrReturned",
    ]
    .map(|name| &rows[0][name]);
    assert_eq!(json!(cells), json!([id, "01.12.2026", "kettle", 2000, 2]));
    assert_eq!(
        rows[0].get("refundYandexPlusPaymentBankOrderId"),
        Some(&Value::Null)
    );
}

#[test]
fn a_report_takes_time_and_its_link_lasts_an_hour() {
    let seller = shop();
    let id = send(&seller, &stock_report(&seller)).unwrap().report_id;
    assert_eq!(info(&seller, &id).status, ReportStatus::Pending);
    seller.sandbox().advance(MINUTE);
    let link = info(&seller, &id).file.unwrap();
    let status = |link: &str| {
        let target = &link[link.find("/sandbox/files").unwrap()..];
        seller
            .sandbox()
            .respond("GET", target, &[], b"")
            .unwrap()
            .status()
    };
    assert_eq!(status(&link), 200);
    assert_eq!(status(&link.replace("expires=", "expires=1")), 403);
    seller.sandbox().advance(HOUR);
    assert_eq!(status(&link), 403);
    assert_eq!(status(&info(&seller, &id).file.unwrap()), 200);
    assert_refused(
        &seller.sandbox().seller(),
        &GetReportInfo::new(id),
        404,
        "Report not found.",
    );
}

#[test]
fn the_plan_limits_calls_and_reports_in_progress() {
    let seller = shop();
    seller.sandbox().set_report_time(HOUR);
    send(&seller, &stock_report(&seller));
    assert_refused(&seller, &stock_report(&seller), 420, "Hit rate limit");
    assert_refused(
        &seller,
        &orders_report(&seller),
        420,
        "Active reports limit exceeded",
    );
    seller.sandbox().advance(HOUR);
    send(&seller, &orders_report(&seller));

    let subscriber = seller
        .sandbox()
        .seller_with(SellerOptions::new().medium_subscription());
    for _ in 0..10 {
        send(&subscriber, &orders_report(&subscriber));
        seller.sandbox().advance(MINUTE * 2);
    }
    assert_refused(&subscriber, &orders_report(&subscriber), 420, "limit=10");
}

#[test]
fn a_report_that_cannot_be_made_is_refused_or_has_no_file() {
    let seller = shop();
    let with = |change: fn(&mut GenerateUnitedOrdersReport)| {
        seller.sandbox().advance(MINUTE * 2);
        let mut request = orders_report(&seller);
        change(&mut request);
        request
    };
    assert_refused(
        &seller,
        &with(|request| request.format = None),
        400,
        "NOT_SIMULATED",
    );
    assert_refused(
        &seller,
        &with(|request| request.business_id.0 += 1),
        403,
        "Access denied",
    );
    assert_refused(
        &seller,
        &with(|request| request.date_from = date(2026, 8, 1)),
        400,
        "90 days",
    );
    let id = send(&seller, &with(|_| {})).unwrap().report_id;
    seller.sandbox().advance(MINUTE);
    let done = info(&seller, &id);
    assert_eq!(
        (done.status, done.sub_status, done.file),
        (ReportStatus::Done, Some(ReportSubStatus::NoData), None)
    );
}

#[test]
fn the_labels_of_many_orders_leave_out_one_with_no_boxes() {
    let seller = shop();
    let ids = [(); 3].map(|()| order(&seller, seller.fbs()));
    send(&seller, &pack(&seller, ids[0]));
    send(&seller, &pack(&seller, ids[2]));
    let mut pdf: Vec<u8> = Vec::new();
    let request = GenerateMassOrderLabelsReport::new(seller.business_id(), ids);
    assert!(
        seller
            .client()
            .report(&request, HOUR, &mut pdf)
            .unwrap()
            .incomplete
    );
    assert!(String::from_utf8(pdf).unwrap().contains("/Count 2"));
}

#[test]
fn neither_a_420_nor_a_call_that_is_not_simulated_uses_the_quota() {
    let seller = shop();
    send(&seller, &stock_report(&seller));
    let workbook = orders_report(&seller).format(ReportFormat::File);
    assert_refused(&seller, &workbook, 400, "NOT_SIMULATED");
    assert_refused(&seller, &orders_report(&seller), 420, "Active reports");
    seller.sandbox().advance(MINUTE);
    assert_eq!(exchange(&seller, &orders_report(&seller)).0, 200);
}
