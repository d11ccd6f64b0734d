//! Packs the orders of one FBS store, and marks them "ready to ship". `docs/fbs-orders.md` explains
//! the steps, the box layout and the marking codes.
//!
//! The worker uses the Market's list of new orders as its work queue. That list has no unpaid,
//! cancelled or finished orders. It also survives a restart, so the worker keeps no state on disk.
//! The worker runs in rounds. Each round reads the list first, so a status is sent again only if
//! the order is still new. Run only one worker for each store.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use futures_lite::StreamExt;
use recipes::Result;
use tokio::sync::Notify;
use yandex_market::ids::{BusinessId, CampaignId, OrderId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::BusinessOrder;
use yandex_market::orders::{GenerateOrderLabels, GetOrderIdentifiersStatus, SetOrderBoxLayout};
use yandex_market::raw::RawItem;
use yandex_market::{AsyncClient, AsyncTransport, Repeatable};

use crate::packing;

/// The pause between two attempts to process one order. An attempt may ask for the status of the
/// order's marking codes, and a store may ask only 1,000 times an hour.
pub const RETRY_PAUSE: Duration = Duration::from_secs(30);
/// After this many attempts, an order is tried only once in `LONG_PAUSE`. Otherwise nine orders with
/// refused codes would use up that hourly quota, and would delay every other order that has codes.
const QUICK_ATTEMPTS: u32 = 10;
const LONG_PAUSE: Duration = Duration::from_secs(10 * 60);
/// An idle worker still reads the list this often, because an event can be lost.
const IDLE_PAUSE: Duration = Duration::from_secs(5 * 60);
/// Without a deadline, one call that waits for its quota would delay all the store's orders.
const CALL_DEADLINE: Duration = Duration::from_secs(60);

pub struct Worker<T> {
    client: AsyncClient<T>,
    business: BusinessId,
    pub store: CampaignId,
    /// Ends the worker's pause. Any number of signals during a round cause one more round.
    pub wake: Arc<Notify>,
    labels: PathBuf,
    unfinished: BTreeMap<OrderId, Progress>,
}

#[derive(Default)]
struct Progress {
    /// The box layout that was last sent. The worker does not send it again, because that could
    /// restart the Market's check of the marking codes.
    sent: Option<SetOrderBoxLayout>,
    attempts: u32,
    next_attempt: Timestamp,
}

impl<T: AsyncTransport> Worker<T> {
    pub fn new(
        client: AsyncClient<T>,
        business: BusinessId,
        store: CampaignId,
        labels: impl AsRef<Path>,
    ) -> Self {
        Self {
            client: client.with_deadline(CALL_DEADLINE),
            business,
            store,
            wake: Arc::default(),
            labels: labels.as_ref().into(),
            unfinished: BTreeMap::new(),
        }
    }

    /// The first round starts at once, and finds the orders that an earlier run did not finish.
    pub async fn run(mut self) {
        loop {
            let problems = self.round(Timestamp::now()).await;
            for problem in &problems {
                eprintln!("store {}: {problem}", self.store);
            }
            let is_idle = problems.is_empty() && self.unfinished.is_empty();
            let pause = if is_idle { IDLE_PAUSE } else { RETRY_PAUSE };
            let _ = tokio::time::timeout(pause, self.wake.notified()).await;
        }
    }

    /// Processes each new order until it is ready to ship or has to wait. Returns the error
    /// messages.
    pub async fn round(&mut self, now: Timestamp) -> Vec<String> {
        let orders = match self.new_orders(now).await {
            Ok(orders) => orders,
            Err(error) => return vec![error.to_string()],
        };
        let mut problems: Vec<String> = Vec::new();
        let mut earlier = std::mem::take(&mut self.unfinished);
        for order in orders {
            let order = match order.typed() {
                Ok(order) => order,
                Err(error) => {
                    problems.push(error.to_string());
                    continue;
                }
            };
            let id = order.order_id;
            let mut progress = earlier.remove(&id).unwrap_or_default();
            if progress.next_attempt <= now {
                progress.attempts += 1;
                let is_stuck = progress.attempts >= QUICK_ATTEMPTS;
                progress.next_attempt = now + if is_stuck { LONG_PAUSE } else { RETRY_PAUSE };
                match self.advance(&order, &mut progress.sent).await {
                    Ok(true) => continue,
                    Ok(false) => {}
                    Err(error) => problems.push(format!("order {id}: {error}")),
                }
            }
            self.unfinished.insert(id, progress);
        }
        problems
    }

    /// Reads all pages before any order is processed. A finished order leaves the list, so the
    /// pages would otherwise change while we read them.
    async fn new_orders(&self, now: Timestamp) -> Result<Vec<RawItem<BusinessOrder>>> {
        let mut orders = Vec::new();
        for list in packing::new_orders(self.business, self.store, now) {
            let mut listed = self.client.items(list);
            while let Some(order) = listed.try_next().await? {
                orders.push(order);
            }
        }
        Ok(orders)
    }

    /// Returns whether the order is ready to ship. It is not ready while the Market is still
    /// checking its marking codes.
    async fn advance(
        &self,
        order: &BusinessOrder,
        sent: &mut Option<SetOrderBoxLayout>,
    ) -> Result<bool> {
        let (client, id) = (&self.client, order.order_id);
        let layout = packing::layout(order)?;
        if sent.as_ref() != Some(&layout) {
            // A new layout replaces the previous layout, so the client can safely retry this call.
            client.send(&Repeatable(layout.clone())).await?;
            *sent = Some(layout.clone());
        }
        if packing::codes_to_check(&layout) > 0 {
            let checks = GetOrderIdentifiersStatus::new(self.store, id);
            let checks = client.send(&checks).await?;
            // After a failed check, the next attempt sends the codes again.
            if !packing::have_passed(&layout, &checks).inspect_err(|_| *sent = None)? {
                return Ok(false);
            }
        }
        let labels = GenerateOrderLabels::new(self.store, id);
        let pdf = client.send(&labels).await?.into_inner();
        let file = self.labels.join(packing::label_name(order));
        tokio::task::spawn_blocking(move || fs::write(file, pdf.bytes)).await??;
        client.send(&packing::ready_to_ship(order)).await?;
        Ok(true)
    }
}
