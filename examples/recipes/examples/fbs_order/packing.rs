//! The calls that take an FBS order to "ready to ship", as values. This file sends nothing, so a
//! blocking and an async program can both use it.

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

/// An order can wait longer than the 30 days that one list covers, for example while a company
/// agrees on its date of delivery. Orders are therefore looked for in this many ranges of 30 days.
const RANGES: i32 = 3;

/// The lists of orders that wait for the store: real orders, the oldest first, and then test
/// orders. The items are raw, so that one order that cannot be read does not hide the others.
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
    // A removed line stays in the order with a count of 0, and a box cannot hold such a line.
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

/// Gives one unit the kinds of code that its line requires. Replace the made-up codes with those
/// that your warehouse scanned, and give the same codes each time that you are asked for a unit.
pub fn scan(line: &BusinessOrderItem, unit: i64) -> Result<BriefOrderItemInstance> {
    use OrderItemInstanceType::{Cis, CisOptional, Gtd, Rnpt, Uin};
    let serial = line.id.0 * 1000 + unit;
    let mut codes = BriefOrderItemInstance::new();
    for kind in &line.required_instance_types {
        codes = match kind {
            Cis => codes.cis(format!("010000000000000021{serial:013}\u{1d}93fake")),
            // You may send this code too. The order then waits until the code has passed.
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

/// How many codes of the layout the Market checks: all those of Chestny ZNAK and of jewellery.
pub fn codes_to_check(layout: &SetOrderBoxLayout) -> usize {
    let lines = layout.boxes.iter().flat_map(|parcel| &parcel.items);
    let units = lines.flat_map(|line| line.instances.iter().flatten());
    let codes = units.flat_map(|unit| unit.cis.iter().chain(&unit.uin));
    codes.count()
}

/// Whether every code that was sent has passed. A code that did not pass is an error.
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

/// The name shows a test order to the warehouse, which must not hand over goods for it.
pub fn label_name(order: &BusinessOrder) -> String {
    let prefix = if order.fake { "test-" } else { "" };
    format!("{prefix}{}.pdf", order.order_id)
}

pub fn ready_to_ship(order: &BusinessOrder) -> UpdateOrderStatus {
    let ready =
        OrderStatusChange::new(OrderStatus::Processing).substatus(OrderSubstatus::ReadyToShip);
    UpdateOrderStatus::new(order.campaign_id, order.order_id, ready)
}
