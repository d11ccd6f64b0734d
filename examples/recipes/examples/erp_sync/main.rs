//! Sends an ERP's stock and prices to the Market. Copy the folder `sync` into your program.

mod sync;
#[cfg(test)]
mod tests;

use recipes::Result;
use yandex_market::{Client, UreqTransport};
use yandex_market_sandbox::Sandbox;

use crate::sync::{ErpSync, Report, Row};

const WAREHOUSE: &str = "Sandbox FBS warehouse";

fn row(sku: &str, roubles: i64, count: i64) -> Row {
    Row {
        sku: sku.into(),
        price: roubles.into(),
        discount_base: None,
        count,
    }
}

fn main() -> Result<()> {
    let seller = Sandbox::new().seller();
    seller.add_offer("kettle", 2490, 10);
    seller.add_offer("mug", 390, 10);
    let (protocol, _server) = recipes::serve(&seller)?;
    let client = Client::new(protocol, UreqTransport::new());
    let sync = ErpSync::new(client, seller.business_id(), WAREHOUSE)?;

    // In your program, call `Timestamp::now()` first, and then read the list from the ERP.
    let counted_at = seller.sandbox().now();
    let rows = [row("kettle", 2390, 7), row("mug", 390, 10)];

    let mut report = Report::default();
    let result = sync.run(&rows, counted_at, &mut report);
    println!("counts accepted: {}", report.counts_accepted);
    println!("prices accepted: {}", report.prices_accepted);
    for (sku, problem) in &report.problems {
        println!("{sku}: {problem:?}");
    }
    result?;
    report.check()
}
