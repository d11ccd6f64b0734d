//! Sends 10,000 stock counts, and lists those that may not have arrived.

use recipes::Result;
use yandex_market::ids::{CampaignId, OfferId};
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::{StockCount, StockUpdate};
use yandex_market::policy::ItemStatus;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{Client, UreqTransport};

fn sync() -> Result<Vec<OfferId>> {
    // The first of the five calls loses its reply.
    let mock = Mock::new();
    mock.script::<UpdateStocks>(MockReply::dropped());
    mock.handle::<UpdateStocks>(|_| MockReply::output::<UpdateStocks>(&()));
    let (protocol, _server) = recipes::pretend_market(&mock)?;
    let client = Client::new(protocol, UreqTransport::new());

    let counts =
        (0..10_000).map(|n| StockUpdate::new(format!("sku-{n}"), [StockCount::new(n % 50)]));
    let outcome = client.batch(UpdateStocks::new(CampaignId(21), counts))?;
    println!("{outcome}");

    let left = outcome
        .items()
        .filter(|entry| entry.status != ItemStatus::Applied);
    Ok(left.map(|entry| entry.item.sku.clone()).collect())
}

fn main() -> Result<()> {
    println!("{} offers to count again in the next run", sync()?.len());
    Ok(())
}

#[test]
fn the_lost_part_is_left_over() {
    let left = sync().unwrap();
    assert_eq!((left.len(), left[0].as_str()), (2000, "sku-0"));
}
