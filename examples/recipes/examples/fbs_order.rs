//! Takes a new FBS order to "ready to ship". `docs/fbs-orders.md` explains the steps.

use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

use recipes::Result;
use yandex_market::ids::{BusinessId, CampaignId, OrderId, OrderItemId};
use yandex_market::mock::{Mock, sample};
use yandex_market::models::{
    BriefOrderItemInstance, BusinessOrder, BusinessOrderItem, BusinessOrdersPage, Cis, CisStatus,
    OrderBoxLayout, OrderBoxLayoutItem, OrderIdentifiersStatus, OrderItemInstanceType,
    OrderItemValidationStatus, OrderStatus, OrderStatusChange, OrderSubstatus, UinStatus,
};
use yandex_market::orders::{
    GenerateOrderLabels, GetBusinessOrders, GetOrderIdentifiersStatus, SetOrderBoxLayout,
    UpdateOrderStatus,
};
use yandex_market::{Client, Transport, UreqTransport};

const MOST_CHECKS: u32 = 10;

/// One order that fails does not hold up the others.
fn fulfil_new_orders(
    client: &Client<impl Transport>,
    labels: &Path,
    pause: Duration,
) -> Result<Vec<(OrderId, Result<()>)>> {
    let new = GetBusinessOrders::new(BusinessId(7))
        .campaign_ids([CampaignId(21)])
        .statuses([OrderStatus::Processing])
        .substatuses([OrderSubstatus::Started]);
    // All pages first, since each order that we finish drops out of this list.
    let orders: Vec<BusinessOrder> = client.items(new).collect::<std::result::Result<_, _>>()?;
    let outcome = |order: &BusinessOrder| (order.order_id, fulfil(client, order, labels, pause));
    Ok(orders.iter().map(outcome).collect())
}

fn fulfil(
    client: &Client<impl Transport>,
    order: &BusinessOrder,
    labels: &Path,
    pause: Duration,
) -> Result<()> {
    let (store, id) = (order.campaign_id, order.order_id);
    let lines: Vec<OrderBoxLayoutItem> = order.items.iter().map(pack).collect::<Result<_>>()?;
    client.send(&SetOrderBoxLayout::new(
        store,
        id,
        [OrderBoxLayout::new(lines)],
    ))?;
    wait_for_codes(client, order, pause)?;

    let pdf = client.send(&GenerateOrderLabels::new(store, id))?;
    fs::write(labels.join(format!("{id}.pdf")), &pdf.bytes)?;

    let ready =
        OrderStatusChange::new(OrderStatus::Processing).substatus(OrderSubstatus::ReadyToShip);
    client.send(&UpdateOrderStatus::new(store, id, ready))?;
    Ok(())
}

fn pack(item: &BusinessOrderItem) -> Result<OrderBoxLayoutItem> {
    let line = OrderBoxLayoutItem::new(item.id).full_count(i32::try_from(item.count)?);
    if item.required_instance_types.is_empty() {
        return Ok(line);
    }
    Ok(line.instances((0..item.count).map(scan)))
}

/// Stands in for your scanner, which gives each unit the kinds of code that its line names.
fn scan(unit: i64) -> BriefOrderItemInstance {
    BriefOrderItemInstance::new().cis(format!("010000000000000021fakeserial{unit:03}\u{1d}93fake"))
}

/// Waits until every compulsory code has passed its check.
fn wait_for_codes(
    client: &Client<impl Transport>,
    order: &BusinessOrder,
    pause: Duration,
) -> Result<()> {
    let checked = [OrderItemInstanceType::Cis, OrderItemInstanceType::Uin];
    let is_checked = |item: &&BusinessOrderItem| {
        checked
            .iter()
            .any(|kind| item.required_instance_types.contains(kind))
    };
    let mut waiting: Vec<OrderItemId> = order
        .items
        .iter()
        .filter(is_checked)
        .map(|item| item.id)
        .collect();
    if waiting.is_empty() {
        return Ok(());
    }
    let checks = GetOrderIdentifiersStatus::new(order.campaign_id, order.order_id);
    for _ in 0..MOST_CHECKS {
        for line in &client.send(&checks)?.items {
            if waiting.contains(&line.id) && has_passed(line)? {
                waiting.retain(|id| *id != line.id);
            }
        }
        if waiting.is_empty() {
            return Ok(());
        }
        thread::sleep(pause);
    }
    Err("the codes have not passed yet".into())
}

fn has_passed(line: &OrderItemValidationStatus) -> Result<bool> {
    if line.cis.iter().any(|cis| cis.status == CisStatus::Invalid)
        || line.uin.iter().any(|uin| uin.status == UinStatus::Failed)
    {
        return Err(format!("a code in line {} was refused", line.id).into());
    }
    Ok(line.cis.len() + line.uin.len() > 0
        && line.cis.iter().all(|cis| cis.status == CisStatus::Ok)
        && line.uin.iter().all(|uin| uin.status == UinStatus::Ok))
}

/// One order of two marked units, whose checks give these answers in turn.
fn market(checks: &[CisStatus]) -> Mock {
    let mut item: BusinessOrderItem = sample();
    (item.id, item.count) = (OrderItemId(1), 2);
    item.required_instance_types = vec![OrderItemInstanceType::Cis];
    let mut order: BusinessOrder = sample();
    (order.order_id, order.campaign_id, order.items) = (OrderId(1001), CampaignId(21), vec![item]);

    let mock = Mock::new();
    mock.succeed::<GetBusinessOrders>(&BusinessOrdersPage::new([order]));
    mock.succeed::<SetOrderBoxLayout>(&sample());
    for status in checks {
        let mut line = OrderItemValidationStatus::new(OrderItemId(1));
        line.cis = vec![
            Cis::new("first", CisStatus::Ok),
            Cis::new("second", status.clone()),
        ];
        mock.succeed::<GetOrderIdentifiersStatus>(&OrderIdentifiersStatus::new([line]));
    }
    mock.succeed::<GenerateOrderLabels>(&sample());
    mock.succeed::<UpdateOrderStatus>(&sample());
    mock
}

fn main() -> Result<()> {
    let mock = market(&[CisStatus::InProgress, CisStatus::Ok]);
    let (protocol, _server) = recipes::pretend_market(&mock)?;
    let (client, labels) = (
        Client::new(protocol, UreqTransport::new()),
        tempfile::tempdir()?,
    );
    for (id, outcome) in fulfil_new_orders(&client, labels.path(), Duration::from_secs(1))? {
        match outcome {
            Ok(()) => println!("order {id} is ready to ship"),
            Err(error) => println!("order {id} needs a look: {error}"),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_packed_checked_labelled_and_made_ready() {
        let mock = market(&[CisStatus::InProgress, CisStatus::Ok]);
        let labels = tempfile::tempdir().unwrap();
        let outcomes = fulfil_new_orders(&mock.client(), labels.path(), Duration::ZERO).unwrap();
        assert!(
            matches!(outcomes[..], [(OrderId(1001), Ok(()))]),
            "{outcomes:?}"
        );

        let sent = mock.requests();
        let steps: Vec<&str> = sent.iter().filter_map(|call| call.operation()).collect();
        let expected = [
            "getBusinessOrders",
            "setOrderBoxLayout",
            "getOrderIdentifiersStatus",
            "getOrderIdentifiersStatus",
            "generateOrderLabels",
            "updateOrderStatus",
        ];
        assert_eq!(steps, expected);
        let line = serde_json::json!({ "id": 1, "fullCount": 2, "instances": [scan(0), scan(1)] });
        let layout: serde_json::Value = sent[1].text().parse().unwrap();
        assert_eq!(
            layout,
            serde_json::json!({ "boxes": [{ "items": [line] }] })
        );
        assert_eq!(
            sent[5].text(),
            r#"{"order":{"status":"PROCESSING","substatus":"READY_TO_SHIP"}}"#
        );
        assert!(
            fs::read(labels.path().join("1001.pdf"))
                .unwrap()
                .starts_with(b"%PDF")
        );
    }

    #[test]
    fn a_code_that_has_not_passed_keeps_the_order_back() {
        for (status, problem) in [
            (CisStatus::Invalid, "a code in line 1 was refused"),
            (CisStatus::InProgress, "the codes have not passed yet"),
        ] {
            let mock = market(&vec![status; MOST_CHECKS as usize]);
            let labels = tempfile::tempdir().unwrap();
            let outcomes =
                fulfil_new_orders(&mock.client(), labels.path(), Duration::ZERO).unwrap();
            assert_eq!(outcomes[0].1.as_ref().unwrap_err().to_string(), problem);
            assert!(mock.requests_for::<UpdateOrderStatus>().is_empty());
        }
    }
}
