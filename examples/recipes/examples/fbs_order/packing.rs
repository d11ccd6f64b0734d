//! Builds the requests that pack an FBS order and mark it "ready to ship". This file sends nothing,
//! so both blocking and async programs can use it. `docs/fbs-orders.md` explains the steps, the box
//! layout and the marking codes.

use recipes::Result;
use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::jiff::{Timestamp, ToSpan};
use yandex_market::models::{
    BriefOrderItemInstance, BusinessOrder, BusinessOrderItem, CisStatus, OrderBoxLayout,
    OrderBoxLayoutItem, OrderDatesFilter, OrderIdentifiersStatus, OrderItemInstanceType,
    OrderStatus, OrderStatusChange, OrderSubstatus, UinStatus,
};
use yandex_market::moscow;
use yandex_market::orders::{GetBusinessOrders, SetOrderBoxLayout, UpdateOrderStatus};
use yandex_market::raw::Raw;

/// The number of 30-day ranges to search for new orders. One request covers at most 30 days, but an
/// order can wait longer, for example while a corporate buyer agrees on a delivery date.
const RANGES: i32 = 3;

/// Builds the requests that list the store's new orders. Real orders come first, starting with the
/// oldest date range, and test orders come last. `Raw` keeps each order as JSON, so that one
/// unreadable order does not fail its whole page.
pub fn new_orders(
    business: BusinessId,
    store: CampaignId,
    now: Timestamp,
) -> Vec<Raw<GetBusinessOrders>> {
    let new = GetBusinessOrders::new(business)
        .campaign_ids([store])
        .statuses([OrderStatus::Processing])
        .substatuses([OrderSubstatus::Started]);
    // A range does not include its last day, so the newest range ends tomorrow.
    let tomorrow = moscow::time(now).date() + 1.day();
    let real = (0..RANGES).rev().map(|age| {
        let end = tomorrow - (30 * age).days();
        let dates = OrderDatesFilter::new().creation_date_from(end - 30.days());
        new.clone().dates(dates.creation_date_to(end))
    });
    real.chain([new.clone().fake(true)]).map(Raw).collect()
}

/// Puts the whole order in one box.
pub fn layout(order: &BusinessOrder) -> Result<SetOrderBoxLayout> {
    // Skip the order lines with a count of 0. They were removed from the order, and the Market does
    // not accept them in a box.
    let lines = order.items.iter().filter(|line| line.count > 0);
    let lines: Vec<OrderBoxLayoutItem> = lines.map(pack).collect::<Result<_>>()?;
    let (store, boxes) = (order.campaign_id, [OrderBoxLayout::new(lines)]);
    Ok(SetOrderBoxLayout::new(store, order.order_id, boxes))
}

fn pack(line: &BusinessOrderItem) -> Result<OrderBoxLayoutItem> {
    let packed = OrderBoxLayoutItem::new(line.id).full_count(i32::try_from(line.count)?);
    let units = (0..line.count).map(|unit| scan(line, unit));
    let units: Vec<BriefOrderItemInstance> = units.collect::<Result<_>>()?;
    let no_codes = BriefOrderItemInstance::new();
    if units.iter().all(|codes| *codes == no_codes) {
        return Ok(packed);
    }
    Ok(packed.instances(units))
}

/// Returns the marking codes that one unit of an order line requires. Replace the fake codes with
/// the codes that your warehouse scanned. Always return the same codes for the same unit.
pub fn scan(line: &BusinessOrderItem, unit: i64) -> Result<BriefOrderItemInstance> {
    use OrderItemInstanceType::{Cis, CisOptional, Gtd, Rnpt, Uin};
    let serial = line.id.0 * 1000 + unit;
    let mut codes = BriefOrderItemInstance::new();
    for kind in &line.required_instance_types {
        codes = match kind {
            Cis => codes.cis(format!("010000000000000021{serial:013}\u{1d}93fake")),
            // You may send this code too. If you do, the order must wait until the code passes the
            // Market's check.
            CisOptional => codes,
            Uin => codes.uin(format!("{serial:016}")),
            // Imported goods also need the country in which they were made.
            Rnpt => codes.rnpt("00000000/010126/0000001/001").country_code("CN"),
            Gtd => codes.gtd("00000000/010126/0000001").country_code("CN"),
            _ => return Err(format!("line {} needs a code of the kind {kind}", line.id).into()),
        };
    }
    Ok(codes)
}

/// Counts the codes in the layout that the Market checks. These are the `cis` codes (from Chestny
/// ZNAK, Russia's product marking system) and the `uin` codes (for jewellery).
pub fn codes_to_check(layout: &SetOrderBoxLayout) -> usize {
    let lines = layout.boxes.iter().flat_map(|parcel| &parcel.items);
    let units = lines.flat_map(|line| line.instances.iter().flatten());
    let codes = units.flat_map(|unit| unit.cis.iter().chain(&unit.uin));
    codes.count()
}

/// Whether every code that was sent has passed the Market's check. Returns an error if the Market
/// has rejected a code.
pub fn have_passed(sent: &SetOrderBoxLayout, checks: &OrderIdentifiersStatus) -> Result<bool> {
    let mut passed = 0;
    for line in &checks.items {
        for cis in &line.cis {
            if matches!(cis.status, CisStatus::Invalid | CisStatus::Failed) {
                return Err(format!("a marking code did not pass: {cis:?}").into());
            }
            passed += usize::from(cis.status == CisStatus::Ok);
        }
        for uin in &line.uin {
            if uin.status == UinStatus::Failed {
                return Err(format!("a marking code did not pass: {uin:?}").into());
            }
            passed += usize::from(uin.status == UinStatus::Ok);
        }
    }
    Ok(passed == codes_to_check(sent))
}

/// The label's file name. It starts with `test-` for a test order, so that the warehouse knows not
/// to ship the goods.
pub fn label_name(order: &BusinessOrder) -> String {
    let prefix = if order.fake { "test-" } else { "" };
    format!("{prefix}{}.pdf", order.order_id)
}

pub fn ready_to_ship(order: &BusinessOrder) -> UpdateOrderStatus {
    let ready =
        OrderStatusChange::new(OrderStatus::Processing).substatus(OrderSubstatus::ReadyToShip);
    UpdateOrderStatus::new(order.campaign_id, order.order_id, ready)
}
