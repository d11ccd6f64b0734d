//! Stock counts, and the way an order moves them.

mod operations;
mod warehouses;

use std::collections::BTreeMap;

use serde_json::{Value, json};
use yandex_market::ids::{BusinessId, CampaignId, OfferId, WarehouseId};
use yandex_market::jiff::Timestamp;

use crate::accounts::store_ids;
use crate::control::Body;
use crate::refusal::Result;
use crate::route::Routes;
use crate::state::State;
use crate::{Refusal, Seller};

/// The stock of each warehouse. Warehouses in a group share their stock, which is stored under the
/// id of the group's main warehouse.
#[derive(Debug, Default)]
pub(crate) struct Stock(BTreeMap<WarehouseId, BTreeMap<OfferId, StockLevel>>);

/// The units of one offer in one warehouse. See [`Seller::stock`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StockLevel {
    /// The units that a buyer can order. The API calls them `AVAILABLE`.
    pub available: i64,
    /// The units that are reserved for orders. The API calls them `FREEZE`.
    pub frozen: i64,
    /// When the stock last changed, or the `updatedAt` that the seller sent with the count.
    pub updated_at: Timestamp,
}

impl Stock {
    /// The seller's count does not include reserved units, so `frozen` does not change.
    pub(crate) fn set_available(
        &mut self,
        warehouse: WarehouseId,
        id: &OfferId,
        count: i64,
        time: Timestamp,
    ) {
        let level = self
            .0
            .entry(warehouse)
            .or_default()
            .entry(id.clone())
            .or_default();
        (level.available, level.updated_at) = (count, time);
    }

    /// Removes a deleted offer's stock, except for the units that orders have reserved.
    pub(crate) fn withdraw(&mut self, warehouse: WarehouseId, id: &OfferId) {
        let levels = self.0.entry(warehouse).or_default();
        match levels.get_mut(id) {
            Some(level) if level.frozen > 0 => level.available = 0,
            _ => drop(levels.remove(id)),
        }
    }
}

impl State {
    fn levels(&self, store: CampaignId) -> Option<&BTreeMap<OfferId, StockLevel>> {
        self.stock
            .0
            .get(&self.accounts.store(store).ok()?.main_warehouse)
    }

    fn level(&self, store: CampaignId, id: &str) -> Option<StockLevel> {
        self.levels(store)?.get(id).cloned()
    }

    pub(crate) fn stock_of(
        &self,
        store: CampaignId,
    ) -> impl Iterator<Item = (&OfferId, &StockLevel)> {
        self.levels(store).into_iter().flatten()
    }

    pub(crate) fn is_in_market_warehouse(&self, business: BusinessId, id: &OfferId) -> bool {
        let [_, _, fby] = store_ids(business);
        self.level(fby, id.as_str())
            .is_some_and(|level| level.available + level.frozen > 0)
    }

    /// Reserves all the units of an order. If any offer has too little stock, nothing is reserved.
    pub(crate) fn freeze_stock(
        &mut self,
        store: CampaignId,
        lines: &[(OfferId, i64)],
    ) -> Result<()> {
        let mut totals: BTreeMap<&OfferId, i64> = BTreeMap::new();
        for (id, count) in lines {
            require!(*count > 0, "The count of the offer {id} must be at least 1");
            let total = totals.entry(id).or_default();
            *total = total.saturating_add(*count);
            let available = self
                .level(store, id.as_str())
                .map_or(0, |level| level.available);
            require!(
                *total <= available,
                "The offer {id} has {available} available units, and the order needs {total}"
            );
        }
        for (id, count) in totals {
            self.move_units(store, id, -count, count);
        }
        Ok(())
    }

    /// Makes reserved units available again.
    pub(crate) fn release_stock(&mut self, store: CampaignId, id: &OfferId, count: i64) {
        self.move_units(store, id, count, -count);
    }

    /// Takes reserved units out of the warehouse.
    pub(crate) fn ship_stock(&mut self, store: CampaignId, id: &OfferId, count: i64) {
        self.move_units(store, id, 0, -count);
    }

    fn move_units(&mut self, store: CampaignId, id: &OfferId, available: i64, frozen: i64) {
        let store = self.accounts.store(store).ok();
        let levels = store.and_then(|store| self.stock.0.get_mut(&store.main_warehouse));
        if let Some(level) = levels.and_then(|levels| levels.get_mut(id)) {
            level.available += available;
            level.frozen += frozen;
            level.updated_at = self.now;
        }
    }

    fn put_stock(&mut self, store: CampaignId, id: &OfferId, count: u32) -> Result<()> {
        let store = self.accounts.store(store)?;
        let is_known = self.catalogue.offer(store.business, id.as_str()).is_some();
        require!(is_known, "The offer {id} is not in the catalogue");
        self.stock
            .set_available(store.main_warehouse, id, count.into(), self.now);
        Ok(())
    }
}

impl Seller {
    /// An offer's stock in a store, or `None` if it never had any there.
    pub fn stock(&self, store: CampaignId, offer: &str) -> Option<StockLevel> {
        self.with(|state| state.level(store, offer))
    }

    /// Sets the available units of an offer in a store. It also works for the FBY store, whose
    /// stock the API cannot set.
    pub fn set_stock(&self, store: CampaignId, offer: &str, count: u32) -> Result<(), Refusal> {
        self.with(|state| {
            state.accounts.own_store(self.business_id(), store)?;
            state.put_stock(store, &offer.into(), count)
        })
    }
}

pub(crate) fn routes(routes: &mut Routes) {
    operations::routes(routes);
    warehouses::routes(routes);
    routes.control("stock", set_stock);
}

fn set_stock(state: &mut State, body: &Body) -> Result<Value> {
    body.allow_only(&["campaignId", "offerId", "count"])?;
    let (store, offer) = (body.required("campaignId")?, body.required("offerId")?);
    state.put_stock(store, &offer, body.required("count")?)?;
    Ok(json!({}))
}
