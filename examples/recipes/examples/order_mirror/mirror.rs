//! What to ask the Market for, and when the checkpoint may move.

use std::time::Duration;

use recipes::Result;
use serde::Deserialize;
use yandex_market::export::{By, Export};
use yandex_market::ids::{BusinessId, OrderId};
use yandex_market::jiff::{SignedDuration, Timestamp, ToSpan};
use yandex_market::notifications::Event;
use yandex_market::orders::GetBusinessOrders;
use yandex_market::raw::Raw;
use yandex_market::{Client, ErrorKind, Transport, moscow};

use crate::store::{Checkpoint, Pass, Store};

/// Changes are read again from this long before the checkpoint, since our clock may be ahead of
/// the Market's, and a change may be listed late.
const OVERLAP: SignedDuration = SignedDuration::from_mins(15);

/// The Market waits 10 seconds for the reply to a notification.
const REREAD_DEADLINE: Duration = Duration::from_secs(5);

/// Read from an event's JSON, so that a type of event that is not known yet works too.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct AboutOrder {
    order_id: OrderId,
}

pub struct Mirror<T> {
    client: Client<T>,
    business: BusinessId,
    store: Store,
}

impl<T: Transport> Mirror<T> {
    pub fn new(client: Client<T>, business: BusinessId, store: Store) -> Self {
        Self {
            client,
            business,
            store,
        }
    }

    /// Stores every change up to `now`. What changes meanwhile is the next poll's to find.
    pub fn poll(&mut self, now: Timestamp) -> Result<()> {
        loop {
            let checkpoint = self.store.checkpoint(self.business, now)?;
            if checkpoint.is_loaded && checkpoint.time >= now {
                return Ok(());
            }
            self.run_pass(checkpoint, now)?;
        }
    }

    /// Reads again the order that an event names, if any. Nothing else is taken from the event,
    /// so one that is late or comes twice does no harm.
    ///
    /// Answer the Market with 200 even if this fails: the next poll finds the change, whereas a
    /// 500 would hold back every other event.
    pub fn on_event(&mut self, event: &Event) -> Result<()> {
        let Ok(AboutOrder { order_id }) = serde_json::from_str(event.json()) else {
            return Ok(());
        };
        let client = self.client.clone().with_deadline(REREAD_DEADLINE);
        let wanted = GetBusinessOrders::new(self.business).order_ids([order_id]);
        for order in client.items(Raw(wanted)) {
            self.store.save_order(&order?)?;
        }
        Ok(())
    }

    /// The export that comes next, and the time that the checkpoint has once it is complete.
    fn next_pass(
        &self,
        checkpoint: &Checkpoint,
        now: Timestamp,
    ) -> Result<(Export<GetBusinessOrders>, Timestamp)> {
        let orders = GetBusinessOrders::new(self.business);
        Ok(match &checkpoint.pass {
            Some(pass) => (Export::resume(orders, &pass.resume_token)?, pass.end),
            None if checkpoint.is_loaded => {
                let changes = checkpoint.time - OVERLAP..now;
                (Export::new(orders, By::Update, changes)?, now)
            }
            None => {
                let last_day = moscow::time(checkpoint.time).date();
                let year = last_day - 1.year()..=last_day;
                (Export::new(orders, By::Creation, year)?, checkpoint.time)
            }
        })
    }

    fn run_pass(&mut self, mut checkpoint: Checkpoint, now: Timestamp) -> Result<()> {
        let (export, end) = self.next_pass(&checkpoint, now)?;
        for page in self.client.export(export) {
            let page = match page {
                Ok(page) => page,
                Err(error) => {
                    // The server may have forgotten a stored page token. Starting over is harmless.
                    if error.kind() == ErrorKind::BadRequest {
                        checkpoint.pass = None;
                        self.store.save_page(&[], &checkpoint)?;
                    }
                    return Err(error.into());
                }
            };
            if page.is_last {
                // `end` is from before the pass began, so what changed during it is still ahead.
                (checkpoint.time, checkpoint.is_loaded, checkpoint.pass) = (end, true, None);
            } else {
                let resume_token = page.resume_token;
                checkpoint.pass = Some(Pass { resume_token, end });
            }
            self.store.save_page(&page.items, &checkpoint)?;
        }
        Ok(())
    }
}
