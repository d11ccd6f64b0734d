//! Syncs the stock of one of the seller's own warehouses (selling model FBS, Express or DBS). With
//! FBY and LaaS, the goods are in the Market's warehouses, and the Market counts them itself.

use std::collections::BTreeMap;

use yandex_market::ids::{BusinessId, CampaignId, OfferId, WarehouseId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::{
    StockCount, StockUpdate, WarehouseStock, WarehouseStockType, WarehouseStockUpdate,
};
use yandex_market::stocks::{
    GetPagedWarehouses, GetPartnerWarehouses, GetStocks, GetStocksOnPartnerWarehouses,
    UpdateStocks, UpdateStocksOnPartnerWarehouses,
};
use yandex_market::{Client, Transport};

use super::{Change, ErpSync, Report, Result, Row, skus};

#[derive(Clone, Copy)]
pub struct Warehouse {
    id: WarehouseId,
    /// The store through which stock is sent. It is set only if the business has warehouse groups,
    /// which are sets of warehouses that share their stock. The Market copies the counts to the
    /// other warehouses of the group.
    store: Option<CampaignId>,
}

impl Warehouse {
    /// Finds a warehouse by name. The id comes from `GetPagedWarehouses` if the business has
    /// warehouse groups, and from `GetPartnerWarehouses` otherwise.
    pub fn find(client: &Client<impl Transport>, business: BusinessId, name: &str) -> Result<Self> {
        let (mut all, mut has_groups) = (Vec::new(), false);
        for listed in client.items(GetPagedWarehouses::new(business)) {
            let listed = listed?;
            // If the business has any group, all its warehouses send stock through a store. This
            // includes the warehouses that are in no group.
            has_groups |= listed.group_info.is_some();
            all.push((listed.name, listed.id, Some(listed.campaign_id)));
        }
        if !has_groups {
            all.clear();
            for listed in client.items(GetPartnerWarehouses::new(business)) {
                let listed = listed?;
                all.push((listed.name, listed.id, None));
            }
        }
        let mut matching = all.iter().filter(|(other, ..)| other == name);
        if let (Some(&(_, id, store)), None) = (matching.next(), matching.next()) {
            return Ok(Self { id, store });
        }
        let names: Vec<&String> = all.iter().map(|(name, ..)| name).collect();
        Err(format!("expected one warehouse named {name:?}, but the business has {names:?}").into())
    }
}

impl<T: Transport> ErpSync<T> {
    /// Returns the units that can be ordered, for each offer that the Market lists.
    pub(super) fn read_stock(&self, rows: &[Row]) -> Result<BTreeMap<OfferId, i64>> {
        let Warehouse { id, store } = self.warehouse;
        let mut counts = BTreeMap::new();
        for part in rows.chunks(500) {
            if let Some(store) = store {
                let query = GetStocks::new(store).offer_ids(skus(part));
                for listed in self.client.items(query) {
                    let listed = listed?;
                    // The list may also have the Market's warehouse for returns.
                    if listed.warehouse_id == id {
                        for offer in listed.offers {
                            counts.insert(offer.offer_id, available(&offer.stocks));
                        }
                    }
                }
            } else {
                let query = GetStocksOnPartnerWarehouses::new(self.business, id);
                for offer in self.client.items(query.offer_ids(skus(part))) {
                    let offer = offer?;
                    counts.insert(offer.offer_id, available(&offer.stocks));
                }
            }
        }
        Ok(counts)
    }

    pub(super) fn send_stock(
        &self,
        rows: &[Row],
        available: &BTreeMap<OfferId, i64>,
        counted_at: Timestamp,
        report: &mut Report,
    ) -> Result<()> {
        let Warehouse { id, store } = self.warehouse;
        let is_changed = |row: &&Row| available.get(&row.sku) != Some(&row.count);
        let changed = rows.iter().filter(is_changed);
        if let Some(store) = store {
            let items = changed.map(|row| {
                StockUpdate::new(
                    &row.sku,
                    [StockCount::new(row.count).updated_at(counted_at)],
                )
            });
            let update = UpdateStocks::new(store, items);
            for outcome in self.client.batch(update)?.items() {
                report.record(Change::Stock, &outcome.item.sku, &outcome);
            }
        } else {
            let items = changed.map(|row| {
                WarehouseStockUpdate::new(&row.sku, id, row.count).updated_at(counted_at)
            });
            let update = UpdateStocksOnPartnerWarehouses::new(self.business, items);
            for outcome in self.client.batch(update)?.items() {
                report.record(Change::Stock, &outcome.item.sku, &outcome);
            }
        }
        Ok(())
    }
}

/// Returns the `AVAILABLE` count, which the Market omits when it is 0. The `FIT` count is not used,
/// because it includes reserved units.
fn available(stocks: &[WarehouseStock]) -> i64 {
    let is_available = |stock: &&WarehouseStock| stock.r#type == WarehouseStockType::Available;
    stocks
        .iter()
        .find(is_available)
        .map_or(0, |stock| stock.count)
}
