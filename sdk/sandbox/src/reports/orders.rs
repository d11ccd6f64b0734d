//! The orders report, and the file with the labels of many orders.

use serde_json::json;
use yandex_market::jiff::civil::Date;
use yandex_market::models::{LabelsSorting, StartedReport};
use yandex_market::moscow;
use yandex_market::reports::{GenerateMassOrderLabelsReport, GenerateUnitedOrdersReport};

use super::archive::{self, Row, Sheet, money};
use super::{check_business, has_subscription, start};
use crate::calendar::{day_of, days_after, months_after, start_of};
use crate::filter::allows;
use crate::orders::{Line, OrderRecord, Stage, print_labels};
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

const SELLER_COLUMNS: &str =
    "BUSINESS_ID MODEL PARTNER_ID SHOP_NAME INN PLACEMENT_CONTRACT PROMOTION_CONTRACT";
const LINE_COLUMNS: &str = "
    ORDER_ID PARTNER_ORDER_ID CREATION_DATE ORDER_TYPE SHOP_SKU OFFER_NAME PARTNER_PRICE_FOR_DELIVERY
    BILLING_PRICE COFINANCE_TRESHOLD COFINANCE_VALUE COFINANCE_SUBSIDY MARKETPLACE_SUBSIDY SPASIBO
    YANDEX_PLUS TRANSFERRED_FOR_DELIVERY DELIVERED_OR_RETURNED DELIVERY_DATE OFFER_STATUS
    STATUS_CHANGED PAYMENT_TYPE SHIPMENT_WAREHOUSE SHIPMENT_DATE DELIVERY_REGION";
/// The kinds of payment. The report repeats all of `PAYMENT_COLUMNS` for each kind.
const PAYMENTS: &str = "
    BUYER MARKETPLACE_DISCOUNT SPASIBO YANDEX_PLUS REFUND_BUYER REFUND_MARKETPLACE_DISCOUNT
    REFUND_SPASIBO REFUND_YANDEX_PLUS DEFECT_REFUND";
const PAYMENT_COLUMNS: [&str; 5] = [
    "AMOUNT",
    "BANK_ORDER_ID",
    "BANK_ORDER_DATE",
    "ID",
    "HANDLING_TIME",
];
const MARGIN_COLUMNS: &str = "
    ORDER_ID PARTNER_ORDER_ID ORDER_STATUS CREATION_DATE ORDER_TYPE SUMMARY_COMMISSION
    SUM_BILLING_PRICE_OF_ITEMS INCOME_WITHOUT_SERVICES BUYER_PAYMENT BUYER_PAYMENT_STATUS BANK_ORDER_ID
    SALE_COMMISSION WAREHOUSE_PROCESSING LOYALTY_PROGRAM BOOST INSTALLMENT BUYER_DELIVERY
    BUYER_EXPRESS_DELIVERY BUYER_PAYMENT_ACCEPT BUYER_PAYMENT_TRANSFER ORDER_PROCESSING
    RESUPPLY_HANDLING RETURN_RESUPPLY ORDER_INTAKE EXPROPRIATION_RESALE";

pub(super) fn routes(routes: &mut Routes) {
    routes.add(orders_report);
    routes.add(labels);
}

fn day_first(day: Date) -> String {
    day.strftime("%d.%m.%Y").to_string()
}

fn order_row(state: &State, order: &OrderRecord) -> Row {
    let store = state.accounts.store(order.campaign).ok();
    vec![
        ("BUSINESS_ID", json!(order.business)),
        ("MODEL", json!(order.model)),
        ("SHOP_NAME", json!(store.map(|store| &store.name))),
        ("ORDER_ID", json!(order.id)),
        ("PARTNER_ORDER_ID", json!(order.shown_external_id())),
        ("CREATION_DATE", json!(day_first(day_of(order.created)))),
        ("ORDER_STATUS", json!(order.stage.status())),
        ("SUM_BILLING_PRICE_OF_ITEMS", money(order.total())),
    ]
}

fn line_row(state: &State, order: &OrderRecord, line: &Line) -> Row {
    let mut row = order_row(state, order);
    row.extend([
        ("SHOP_SKU", json!(line.offer)),
        ("OFFER_NAME", json!(line.name)),
        ("BILLING_PRICE", money(line.price)),
        (
            "TRANSFERRED_FOR_DELIVERY",
            json!(if order.is_shipped { line.count } else { 0 }),
        ),
        (
            "DELIVERED_OR_RETURNED",
            json!(if order.stage == Stage::Delivered {
                line.count
            } else {
                0
            }),
        ),
        ("DELIVERY_DATE", json!(order.delivered_on.map(day_first))),
        ("OFFER_STATUS", json!(order.stage.status())),
        (
            "STATUS_CHANGED",
            json!(
                moscow::time(order.updated)
                    .strftime("%d.%m.%Y %H:%M")
                    .to_string()
            ),
        ),
        ("SHIPMENT_DATE", json!(day_first(order.shipment_date()))),
    ]);
    row
}

fn sheets(state: &State, orders: &[&OrderRecord]) -> [Sheet; 2] {
    let payments = PAYMENTS
        .split_whitespace()
        .flat_map(|kind| PAYMENT_COLUMNS.map(|column| format!("{kind}_PAYMENT_{column}")));
    let payments = Vec::from_iter(payments).join(" ");
    let lines = orders
        .iter()
        .flat_map(|order| order.lines.iter().map(move |line| (order, line)));
    [
        Sheet {
            name: "orders_and_offers_transactions",
            columns: format!(
                "{SELLER_COLUMNS} {LINE_COLUMNS} {payments} NETTING_AMOUNT NETTING_TRANSACTION_STATUS"
            ),
            rows: lines
                .filter(|(_, line)| line.count > 0)
                .map(|(order, line)| line_row(state, order, line))
                .collect(),
        },
        Sheet {
            name: "services_and_orders_margin",
            columns: format!("{SELLER_COLUMNS} {MARGIN_COLUMNS}"),
            rows: orders.iter().map(|order| order_row(state, order)).collect(),
        },
    ]
}

fn orders_report(
    state: &mut State,
    context: &Context<'_>,
    request: GenerateUnitedOrdersReport,
) -> Result<Option<StartedReport>> {
    check_business(context, request.business_id)?;
    not_simulated!(request.promo_id => "promoId", request.language => "language");
    for campaign in request.campaign_ids.iter().flatten() {
        state.accounts.own_store(context.business, *campaign)?;
    }
    let (from, to, today) = (request.date_from, request.date_to, day_of(state.now));
    require!(
        from <= to,
        "Date field dateTo must be greater or equal to dateFrom!"
    );
    require!(
        to <= months_after(from, 12),
        "Invalid filters: interval between {from} and {to} is more than 1 year."
    );
    require!(
        from >= days_after(today, -400),
        "You cannot request data older than 400 days. The dateFrom ({from}) is too far in the past."
    );
    require!(
        from >= days_after(today, -90) || has_subscription(state, context.business)?,
        "Without subscription, you cannot request data older than 90 days. The dateFrom ({from}) is too far in the past."
    );

    let orders: Vec<&OrderRecord> = (state.orders.created_since(context.business, start_of(from)))
        .take_while(|order| day_of(order.created) <= to)
        .filter(|order| !order.is_test && allows(&request.campaign_ids, &order.campaign))
        .collect();
    let file = archive::write(&sheets(state, &orders), request.format.as_ref())?;
    start(state, context.business, file).map(Some)
}

/// An order that is not found, or has no boxes, is left out of the file. Only the report's
/// `subStatus` shows that orders are missing.
fn labels(
    state: &mut State,
    context: &Context<'_>,
    request: GenerateMassOrderLabelsReport,
) -> Result<Option<StartedReport>> {
    check_business(context, request.business_id)?;
    known_values!(request.format.iter() => "format", request.sorting_type.iter() => "sortingType");
    let found = request
        .order_ids
        .iter()
        .filter_map(|id| state.orders.of_business(context.business, *id).ok());
    let mut orders: Vec<&OrderRecord> = found.filter(|order| !order.boxes.is_empty()).collect();
    if request.sorting_type != Some(LabelsSorting::SortByGivenOrder) {
        orders.sort_by_key(|order| (order.campaign, order.created, order.id));
    }
    let file = (!orders.is_empty()).then(|| print_labels(&orders, request.format.as_ref()));
    let is_incomplete = orders.len() < request.order_ids.len();
    let started = start(state, context.business, file)?;
    if let Some(report) = state.reports.records.get_mut(&started.report_id) {
        report.is_incomplete = is_incomplete;
    }
    Ok(Some(started))
}
