//! Fetches the orders that have changed. A *pass* is one export of those orders, page by page. The
//! *checkpoint* records the time up to which all changes are saved.
//!
//! If a request has no creation dates, the Market lists only the orders of the last 30 days. Yandex
//! does not say whether this default also applies to a request that filters by update time or by
//! id. So the mirror sets the creation dates whenever it knows them. A poll therefore costs at
//! least one call for every 30 days since `first_day`.

use std::collections::BTreeSet;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use recipes::Result;
use yandex_market::export::{By, Export};
use yandex_market::ids::{BusinessId, OrderId};
use yandex_market::jiff::civil::Date;
use yandex_market::jiff::{SignedDuration, Timestamp};
use yandex_market::models::OrderDatesFilter;
use yandex_market::notifications::Event;
use yandex_market::orders::GetBusinessOrders;
use yandex_market::raw::Raw;
use yandex_market::{Client, ErrorKind, Transport, moscow};

use crate::store::{Checkpoint, Pass, Store};

/// Each pass also reads the changes from this period before the checkpoint's time, because our
/// clock may be ahead of the Market's clock, and the Market may list a change late.
const OVERLAP: SignedDuration = SignedDuration::from_mins(15);
/// The longest range of update times that the Market accepts.
const LONGEST_RANGE: SignedDuration = SignedDuration::from_hours(30 * 24);
pub const INBOX_SIZE: usize = 1000;

/// A queue that passes events from your notification handler to the mirror's thread.
#[derive(Clone)]
pub struct Inbox(SyncSender<OrderId>);

impl Inbox {
    /// Queues the event. This never blocks or fails, so you can answer the Market with 200 at once.
    /// Only the order's id is kept, so an event that is late or comes twice does no harm.
    pub fn add(&self, event: &Event) {
        if let Some(id) = event.order_id() {
            // If the inbox is full, or the program is killed, the next poll finds the change.
            let _ = self.0.try_send(id);
        }
    }
}

pub struct Mirror<T> {
    client: Client<T>,
    business: BusinessId,
    first_day: Date,
    store: Store,
    pub inbox: Inbox,
    announced: Receiver<OrderId>,
}

impl<T: Transport> Mirror<T> {
    /// Mirrors the orders that were created on `first_day` or later. To change to an earlier day,
    /// start with a new SQLite file.
    pub fn new(client: Client<T>, business: BusinessId, first_day: Date, store: Store) -> Self {
        let (sender, announced) = sync_channel(INBOX_SIZE);
        Self {
            client,
            business,
            first_day,
            store,
            inbox: Inbox(sender),
            announced,
        }
    }

    /// Saves every change that was made before `now`. The next poll finds any later changes.
    pub fn poll(&mut self, now: Timestamp) -> Result<()> {
        loop {
            let mut checkpoint = self.store.checkpoint(self.business, now)?;
            if checkpoint.is_loaded && checkpoint.time == now {
                return Ok(());
            }
            if checkpoint.is_loaded && checkpoint.time > now {
                // The checkpoint is in the future, so our clock was fast and earlier passes may
                // have skipped changes. Read all orders again.
                (checkpoint.is_loaded, checkpoint.pass) = (false, None);
            }
            self.run_pass(checkpoint, now)?;
        }
    }

    /// Waits for events for the duration `time`, and fetches each order that an event names. Call
    /// it between polls.
    pub fn follow_events(&self, time: Duration) {
        let start = Instant::now();
        let time_left = || time.saturating_sub(start.elapsed());
        while let Ok(first) = self.announced.recv_timeout(time_left()) {
            let mut ids = BTreeSet::from([first]);
            ids.extend(self.announced.try_iter().take(INBOX_SIZE));
            for id in ids {
                if let Err(error) = self.read_again(id) {
                    // Stop here. The calls for the remaining orders would probably fail too, each
                    // after its own retries.
                    eprintln!("order {id} and later events are left for the next poll: {error}");
                    break;
                }
            }
            if time_left().is_zero() {
                break;
            }
        }
    }

    fn read_again(&self, id: OrderId) -> Result<()> {
        let mut wanted = GetBusinessOrders::new(self.business).order_ids([id]);
        if let Some(created) = self.store.creation_time(id)? {
            let day = moscow::time(created).date();
            let dates = OrderDatesFilter::new().creation_date_from(day);
            wanted = wanted.dates(dates.creation_date_to(day.tomorrow()?));
        }
        for order in self.client.items(Raw(wanted)) {
            self.store.save_order(&order?)?;
        }
        Ok(())
    }

    /// Builds the request for the orders that changed between the checkpoint and `end`. The request
    /// asks for all orders in the first pass, or if that period is too long for [`LONGEST_RANGE`].
    fn changed_orders(&self, checkpoint: &Checkpoint, end: Timestamp) -> GetBusinessOrders {
        let (orders, start) = (
            GetBusinessOrders::new(self.business),
            checkpoint.time - OVERLAP,
        );
        if !checkpoint.is_loaded || end.duration_since(start) >= LONGEST_RANGE {
            return orders;
        }
        let dates = OrderDatesFilter::new().update_date_from(start);
        orders.dates(dates.update_date_to(end))
    }

    /// Returns the export to run next, and the time to save in the checkpoint when that export
    /// ends.
    fn next_pass(
        &self,
        checkpoint: &Checkpoint,
        now: Timestamp,
    ) -> Result<(Export<GetBusinessOrders>, Timestamp)> {
        if let Some(pass) = &checkpoint.pass {
            let orders = self.changed_orders(checkpoint, pass.end);
            // `resume` fails if the token was made for other filters. The pass then starts again.
            if let Ok(export) = Export::resume(orders, &pass.resume_token) {
                return Ok((export, pass.end));
            }
        }
        let orders = self.changed_orders(checkpoint, now);
        let days = self.first_day..=moscow::time(now).date();
        Ok((Export::new(orders, By::Creation, days)?, now))
    }

    fn run_pass(&mut self, mut checkpoint: Checkpoint, now: Timestamp) -> Result<()> {
        let (export, end) = self.next_pass(&checkpoint, now)?;
        for page in self.client.export(export) {
            let page = match page {
                Ok(page) => page,
                Err(error) => {
                    // The saved page token may have expired. Discard it, so that the next poll
                    // restarts the pass. Saving the same orders again is harmless.
                    if error.kind() == ErrorKind::BadRequest {
                        checkpoint.pass = None;
                        self.store.save_page(&[], &checkpoint)?;
                    }
                    return Err(error.into());
                }
            };
            if page.is_last {
                // `end` was chosen before this pass began, so the next pass will find the changes
                // that were made during this pass.
                (checkpoint.time, checkpoint.is_loaded, checkpoint.pass) = (end, true, None);
            } else {
                let resume_token = page.resume_token;
                checkpoint.pass = Some(Pass { resume_token, end });
            }
            self.store.save_page(&page.items, &checkpoint)?;
            // A pass can be long, so events are handled between its pages.
            self.follow_events(Duration::ZERO);
        }
        Ok(())
    }
}
