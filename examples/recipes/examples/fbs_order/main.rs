//! Packs a store's new FBS orders, and marks them "ready to ship". With FBS, the seller stores and
//! packs the goods, and the Market delivers them. Run this program at least once an hour.
//! `docs/fbs-orders.md` explains the steps.

mod packing;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

use recipes::Result;
use yandex_market::ids::{BusinessId, CampaignId, OrderId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::{
    BusinessOrder, OrderDatesFilter, OrderItemInstanceType, OrderSubstatus,
};
use yandex_market::orders::{
    GenerateOrderLabels, GetBusinessOrders, GetOrderIdentifiersStatus, SetOrderBoxLayout,
};
use yandex_market::raw::RawItem;
use yandex_market::{Client, Repeatable, Transport, UreqTransport, moscow};
use yandex_market_sandbox::{Purchase, Sandbox};

/// The pause between two calls that ask whether an order's marking codes have passed the Market's
/// check. The quota allows 1,000 of these calls an hour.
const PAUSE_BETWEEN_CHECKS: Duration = Duration::from_secs(5);
const MOST_CHECKS: u32 = 60;

struct Store<'a, T> {
    client: Client<T>,
    business: BusinessId,
    campaign: CampaignId,
    labels: &'a Path,
    /// Waits for the given time. Tests pass a function that advances the sandbox's clock instead.
    sleep: &'a dyn Fn(Duration),
}

impl<T: Transport> Store<'_, T> {
    /// An order that fails does not stop the other orders. It stays in the list of new orders, so
    /// the next run tries it again.
    fn fulfil_new_orders(&self, now: Timestamp) -> Result<Vec<Result<OrderId>>> {
        // Read all pages before processing any order. A finished order leaves the list, so the
        // pages would change while we read them.
        let mut orders: Vec<RawItem<BusinessOrder>> = Vec::new();
        for list in packing::new_orders(self.business, self.campaign, now) {
            for order in self.client.items(list) {
                orders.push(order?);
            }
        }
        let outcomes = orders.iter().map(|order| {
            let order = order.typed()?;
            match self.fulfil(&order) {
                Ok(()) => Ok(order.order_id),
                Err(error) => Err(format!("order {}: {error}", order.order_id).into()),
            }
        });
        Ok(outcomes.collect())
    }

    fn fulfil(&self, order: &BusinessOrder) -> Result<()> {
        let layout = packing::layout(order)?;
        // The layout says what is in each box. A new layout replaces the previous layout, so the
        // client can safely retry this call after a lost reply.
        self.client.send(&Repeatable(layout.clone()))?;
        if packing::codes_to_check(&layout) > 0 {
            self.wait_for_codes(&layout)?;
        }
        let labels = GenerateOrderLabels::new(order.campaign_id, order.order_id);
        let pdf = self.client.send(&labels)?;
        fs::write(self.labels.join(packing::label_name(order)), &pdf.bytes)?;
        self.mark_ready(order)
    }

    fn wait_for_codes(&self, layout: &SetOrderBoxLayout) -> Result<()> {
        let checks = GetOrderIdentifiersStatus::new(layout.campaign_id, layout.order_id);
        for _ in 0..MOST_CHECKS {
            if packing::have_passed(layout, &self.client.send(&checks)?.into_inner())? {
                return Ok(());
            }
            (self.sleep)(PAUSE_BETWEEN_CHECKS);
        }
        Err("the marking codes have not passed yet".into())
    }

    fn mark_ready(&self, order: &BusinessOrder) -> Result<()> {
        let ready = packing::ready_to_ship(order);
        match self.client.send(&ready) {
            Ok(_) => return Ok(()),
            Err(error) if error.is_outcome_unknown() => {}
            Err(error) => return Err(error.into()),
        }
        // The Market may have applied the change. Read the order again to find out.
        let day = moscow::time(order.creation_date).date();
        let dates = OrderDatesFilter::new().creation_date_from(day);
        let same_order = GetBusinessOrders::new(self.business)
            .dates(dates.creation_date_to(day.tomorrow()?))
            .order_ids([order.order_id])
            .fake(order.fake);
        let order = self.client.items(same_order).next();
        let order = order.ok_or("the Market does not list the order")??;
        match order.substatus {
            OrderSubstatus::ReadyToShip => Ok(()),
            OrderSubstatus::Started => Ok(self.client.send(&ready).map(drop)?),
            other => Err(format!("its status has become {}, {other}", order.status).into()),
        }
    }
}

fn main() -> Result<()> {
    let seller = Sandbox::new().seller();
    seller.sandbox().set_code_check_time(Duration::ZERO);
    seller.add_offer("boots", 5990, 10);
    let purchase = Purchase::new(seller.fbs());
    seller.place_order(purchase.marked_item("boots", 2, [OrderItemInstanceType::Cis]))?;
    let (protocol, _server) = recipes::serve(&seller)?;

    let labels = tempfile::tempdir()?;
    let store = Store {
        client: Client::new(protocol, UreqTransport::new()),
        business: seller.business_id(),
        campaign: seller.fbs(),
        labels: labels.path(),
        sleep: &thread::sleep,
    };
    let mut failures = 0;
    // Your program passes `Timestamp::now()`.
    for outcome in store.fulfil_new_orders(seller.sandbox().now())? {
        match outcome {
            Ok(id) => println!("order {id} is ready to ship"),
            Err(error) => {
                eprintln!("{error}");
                failures += 1;
            }
        }
    }
    match failures {
        0 => Ok(()),
        _ => Err(format!("orders that are not ready: {failures}").into()),
    }
}
