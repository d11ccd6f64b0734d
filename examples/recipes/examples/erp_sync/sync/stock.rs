//! The stock of one FBS, Express or DBS warehouse. The Market counts FBY and LaaS stock itself.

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
    /// Only for a business with warehouse groups, which sends stock through a store. The Market
    /// copies the counts to the other warehouses of the group.
    store: Option<CampaignId>,
}

impl Warehouse {
    /// Each kind of business takes the id from its own list.
    pub fn find(client: &Client<impl Transport>, business: BusinessId, name: &str) -> Result<Self> {
        let (mut all, mut has_groups) = (Vec::new(), false);
        for listed in client.items(GetPagedWarehouses::new(business)) {
            let listed = listed?;
            // One group decides for the whole business, even for a warehouse outside that group.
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

/// `AVAILABLE` is absent when no unit is free. `FIT` would include the units that are reserved.
fn available(stocks: &[WarehouseStock]) -> i64 {
    let is_available = |stock: &&WarehouseStock| stock.r#type == WarehouseStockType::Available;
    stocks
        .iter()
        .find(is_available)
        .map_or(0, |stock| stock.count)
}
