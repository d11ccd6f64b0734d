//! Syncs the prices that apply to all stores of the business. An update replaces every field of a
//! price. So the update must repeat the current `discount_base` (the crossed-out price) and
//! `minimum_for_bestseller`, or the Market would remove them.

use std::collections::BTreeMap;

use yandex_market::Transport;
use yandex_market::ids::OfferId;
use yandex_market::models::{BusinessOfferPrice, BusinessPrice, Currency, OfferDefaultPrice};
use yandex_market::policy::ItemStatus;
use yandex_market::prices::{GetBusinessQuarantineOffers, GetDefaultPrices, UpdateBusinessPrices};
use yandex_market::rust_decimal::Decimal;

use super::{Change, ErpSync, Problem, Report, Result, Row, skus};

impl<T: Transport> ErpSync<T> {
    pub(super) fn sync_prices(&self, rows: &[Row], report: &mut Report) -> Result<()> {
        let old = self.read_prices(rows)?;
        let changed = rows.iter().filter_map(|row| change(row, old.get(&row.sku)));
        let update = UpdateBusinessPrices::new(self.business, changed);
        for outcome in self.client.batch(update)?.items() {
            let sku = &outcome.item.offer_id;
            report.record(Change::Price, sku, &outcome);

            let old_base = old.get(sku).and_then(|old| old.discount_base);
            if let (Some(base), None, ItemStatus::Applied | ItemStatus::Unknown) =
                (old_base, outcome.item.price.discount_base, outcome.status)
            {
                report.note(sku, Problem::DiscountBaseRemoved(base));
            }
        }
        Ok(())
    }

    fn read_prices(&self, rows: &[Row]) -> Result<BTreeMap<OfferId, OfferDefaultPrice>> {
        let mut prices = BTreeMap::new();
        // An archived offer has a price too, but the Market lists it only with `archived(true)`.
        for archived in [false, true] {
            let unread = skus(rows).filter(|sku| !prices.contains_key(*sku));
            for part in Vec::from_iter(unread).chunks(200) {
                let query = GetDefaultPrices::new(self.business).offer_ids(part.iter().copied());
                for entry in self.client.items(query.archived(archived)) {
                    let entry = entry?;
                    prices.extend(entry.price.map(|price| (entry.offer_id, price)));
                }
            }
        }
        Ok(prices)
    }

    /// Reports every offer in quarantine, which is where the Market holds offers with suspicious
    /// prices. Offers from earlier runs are included, because a price can take minutes to get
    /// there. The sync never confirms a price, because quarantine exists to catch a program's
    /// mistakes.
    pub(super) fn check_quarantine(&self, report: &mut Report) -> Result<()> {
        let query = GetBusinessQuarantineOffers::new(self.business);
        for offer in self.client.items(query) {
            let sku = offer?.offer_id.ok_or("an offer in quarantine has no id")?;
            report.note(&sku, Problem::InQuarantine);
        }
        Ok(())
    }
}

/// Returns the price to send, or `None` if the Market has the row's price already.
fn change(row: &Row, old: Option<&OfferDefaultPrice>) -> Option<BusinessOfferPrice> {
    let old = old.cloned().unwrap_or_default();
    let base = row.discount_base.or(old.discount_base);
    if (old.value, old.discount_base) == (Some(row.price), base) {
        return None;
    }
    // Keep the old crossed-out price only if the discount is still at least 5%. Otherwise the
    // Market would refuse the update, and the offer would keep its old price. The Market also
    // refuses a discount above 99%. We do not prevent that refusal, because so low a price is a
    // mistake.
    let still_fits = |base: &Decimal| row.price <= base * Decimal::new(95, 2);

    let mut price = BusinessPrice::new(row.price, Currency::Rur);
    price.discount_base = row.discount_base.or(old.discount_base.filter(still_fits));
    price.minimum_for_bestseller = old.minimum_for_bestseller;
    Some(BusinessOfferPrice::new(&row.sku, price))
}
