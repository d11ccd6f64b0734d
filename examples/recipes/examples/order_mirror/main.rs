//! Keeps a copy of a business's orders in a SQLite file. The first poll loads all orders since a
//! given day, and later polls load only the changes. If the program is killed, the next run resumes
//! where it stopped. Notifications report a change sooner, and polling finds any change whose
//! notification was lost.
//!
//! Copy `mirror.rs` and `store.rs` into your program.

mod mirror;
mod store;
#[cfg(test)]
mod tests;

use std::time::Duration;

use recipes::Result;
use rusqlite::Connection;
use yandex_market::jiff::ToSpan;
use yandex_market::notifications::Event;
use yandex_market::{Client, UreqTransport, moscow};
use yandex_market_sandbox::{Purchase, Sandbox};

use crate::mirror::Mirror;
use crate::store::Store;

fn main() -> Result<()> {
    let sandbox = Sandbox::new();
    let seller = sandbox.seller();
    seller.add_offer("kettle", 2490, 10);
    let purchase = Purchase::new(seller.fbs()).item("kettle", 1);
    let old = seller.place_order(purchase.clone().placed_at(sandbox.now() - 2400.hours()))?;
    let (protocol, _server) = recipes::serve(&seller)?;

    let folder = tempfile::tempdir()?;
    let file = folder.path().join("orders.sqlite");
    let client = Client::new(protocol, UreqTransport::new()).in_parallel();
    // In your program, read a fixed day from the settings.
    let first_day = moscow::time(sandbox.now()).date() - 1.year();
    let store = Store::new(Connection::open(&file)?)?;
    let mut mirror = Mirror::new(client, seller.business_id(), first_day, store);
    let inbox = mirror.inbox.clone();

    // In your program, repeat two calls on one thread: `poll` with `Timestamp::now()`, and then
    // `follow_events` for a few minutes. If a poll fails, log the error. The next poll resumes it.
    mirror.poll(sandbox.now())?;
    seller.cancel_order(old)?;
    seller.place_order(purchase)?;
    // In your program, the notification handler adds each event to the inbox. See
    // `docs/notifications.md`.
    for event in sandbox.take_notifications() {
        inbox.add(&Event::new(event));
    }
    mirror.follow_events(Duration::from_millis(10));

    let count = "SELECT count(*), sum(status = 'CANCELLED') FROM orders";
    let (all, cancelled): (i64, i64) =
        Connection::open(&file)?.query_row(count, [], |row| row.try_into())?;
    println!("orders: {all}, cancelled: {cancelled}");
    Ok(())
}
