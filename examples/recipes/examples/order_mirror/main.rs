//! Keeps a business's orders in a SQLite file: a year of them at first, and then what has changed.
//! It may be killed at any point, and the next run goes on from there. Notifications bring a change
//! sooner, and polling finds those that no notification told of.
//!
//! `mirror.rs` and `store.rs` are the parts to copy. `market.rs` stands in for the API.

mod market;
mod mirror;
mod store;
#[cfg(test)]
mod tests;

use recipes::Result;
use rusqlite::Connection;
use yandex_market::ids::{BusinessId, OrderId};
use yandex_market::{Client, UreqTransport};

use crate::market::Market;
use crate::mirror::Mirror;
use crate::store::Store;

const BUSINESS: BusinessId = BusinessId(7);

fn main() -> Result<()> {
    let market = Market::with_a_year_of_orders();
    let (protocol, _server) = recipes::pretend_market(&market.mock())?;
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("orders.sqlite");
    let client = Client::new(protocol, UreqTransport::new()).in_parallel();
    let mut mirror = Mirror::new(client, BUSINESS, Store::new(Connection::open(&file)?)?);

    // Your program passes `Timestamp::now()`, every few minutes.
    mirror.poll(market.now())?;
    market.change(OrderId(3));
    mirror.poll(market.now())?;

    // Your receiver passes each event: see `docs/notifications.md`.
    market.change(OrderId(10));
    if let Err(error) = mirror.on_event(&Market::announce(OrderId(10))) {
        eprintln!("left for the next poll: {error}");
    }

    let count = "SELECT count(*), count(problem) FROM orders";
    let (all, odd): (i64, i64) =
        Connection::open(&file)?.query_row(count, [], |row| row.try_into())?;
    println!("{all} orders, {odd} of them kept only as JSON");
    Ok(())
}
