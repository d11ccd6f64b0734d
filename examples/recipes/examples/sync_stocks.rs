//! Sends a warehouse's 10,000 stock counts with the operation that suits the account, and lists
//! those that may not have arrived.
//!
//! | The business | Operation | Addressed by |
//! | --- | --- | --- |
//! | Has warehouse groups | `UpdateStocks` | The warehouse's store |
//! | Has none | `UpdateStocksOnPartnerWarehouses` | The warehouse |
//!
//! Both are for FBS, Express and DBS. The Market counts FBY and LaaS stock itself.

use recipes::Result;
use yandex_market::ids::{BusinessId, CampaignId, OfferId, WarehouseId};
use yandex_market::mock::{Mock, MockReply};
use yandex_market::models::{
    StockCount, StockUpdate, WarehouseDetails, WarehouseGroupInfo, WarehouseStockUpdate,
    WarehousesPage,
};
use yandex_market::policy::{BatchOutcome, Batched, ItemStatus};
use yandex_market::stocks::{GetPagedWarehouses, UpdateStocks, UpdateStocksOnPartnerWarehouses};
use yandex_market::{Client, Transport, UreqTransport};

const BUSINESS: BusinessId = BusinessId(7);
const WAREHOUSE: WarehouseId = WarehouseId(300);

enum Target {
    /// The other warehouses of its group follow.
    Store(CampaignId),
    Warehouse(WarehouseId),
}

/// Ask once and keep the answer: the list allows 100 calls an hour. It needs a key that may read
/// orders, which the updates don't.
fn choose(client: &Client<impl Transport>, warehouse: WarehouseId) -> Result<Target> {
    let (mut has_groups, mut store) = (false, None);
    for listed in client.items(GetPagedWarehouses::new(BUSINESS)) {
        let listed = listed?;
        // One group decides for the whole business, even for a warehouse outside it.
        has_groups |= listed.group_info.is_some();
        if listed.id == warehouse {
            store = Some(listed.campaign_id);
        }
    }
    match (has_groups, store) {
        (false, _) => Ok(Target::Warehouse(warehouse)),
        (true, Some(store)) => Ok(Target::Store(store)),
        (true, None) => Err(format!("the business has no warehouse {warehouse}").into()),
    }
}

fn sync(client: &Client<impl Transport>) -> Result<Vec<OfferId>> {
    let counts = (0..10_000).map(|n| (format!("sku-{n}"), n % 50));
    Ok(match choose(client, WAREHOUSE)? {
        Target::Store(store) => {
            let items = counts.map(|(sku, count)| StockUpdate::new(sku, [StockCount::new(count)]));
            let outcome = client.batch(UpdateStocks::new(store, items))?;
            left_over(&outcome).map(|item| item.sku.clone()).collect()
        }
        Target::Warehouse(id) => {
            let items = counts.map(|(sku, count)| WarehouseStockUpdate::new(sku, id, count));
            let outcome = client.batch(UpdateStocksOnPartnerWarehouses::new(BUSINESS, items))?;
            left_over(&outcome).map(|item| item.sku.clone()).collect()
        }
    })
}

fn left_over<O: Batched>(outcome: &BatchOutcome<O>) -> impl Iterator<Item = &O::Item> {
    let left = outcome
        .items()
        .filter(|entry| entry.status != ItemStatus::Applied);
    left.map(|entry| entry.item)
}

/// Our warehouse is in no group, but its neighbour may be. The first update loses its reply.
fn market(has_groups: bool) -> Mock {
    let ours = WarehouseDetails::new(WAREHOUSE, "north", CampaignId(21), false);
    let mut other = WarehouseDetails::new(WarehouseId(301), "south", CampaignId(22), false);
    other.group_info = has_groups.then(|| WarehouseGroupInfo::new("shared", 1));

    let mock = Mock::new();
    mock.succeed::<GetPagedWarehouses>(&WarehousesPage::new([ours, other]));
    let accept = |_: &_| MockReply::output::<UpdateStocks>(&());
    mock.script::<UpdateStocks>(MockReply::dropped());
    mock.handle::<UpdateStocks>(accept);
    mock.script::<UpdateStocksOnPartnerWarehouses>(MockReply::dropped());
    mock.handle::<UpdateStocksOnPartnerWarehouses>(accept);
    mock
}

fn main() -> Result<()> {
    let (protocol, _server) = recipes::pretend_market(&market(false))?;
    let left = sync(&Client::new(protocol, UreqTransport::new()))?;
    println!("{} offers to count again in the next run", left.len());
    Ok(())
}

#[test]
fn each_account_gets_its_operation_and_the_lost_part_is_left_over() {
    for (has_groups, path) in [
        (true, "/v2/campaigns/21/offers/stocks"),
        (false, "/v3/businesses/7/offers/stocks/update"),
    ] {
        let mock = market(has_groups);
        let left = sync(&mock.client()).unwrap();
        assert_eq!((left.len(), left[0].as_str()), (2000, "sku-0"));
        let sent = mock.requests();
        let updates: Vec<&str> = sent[1..].iter().map(|call| call.path()).collect();
        assert_eq!(updates, [path; 5]);
    }
}
