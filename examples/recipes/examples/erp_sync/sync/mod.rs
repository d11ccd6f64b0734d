//! Makes the Market's stock and prices match an ERP's list, and sends only what differs.
//!
//! The sync keeps no state. After any failure, run it again: it reads the Market's current values,
//! and sends the remaining changes. It does not change an offer (a product) that is missing from
//! the list.
//!
//! The key needs the scopes `PRICING`, `OFFERS_AND_CARDS_MANAGEMENT` and
//! `INVENTORY_AND_ORDER_PROCESSING_READ_ONLY`.

mod prices;
mod stock;

use std::collections::{BTreeMap, BTreeSet};

use yandex_market::ids::{BusinessId, OfferId};
use yandex_market::jiff::Timestamp;
use yandex_market::offers::GetOfferMappings;
use yandex_market::policy::{ItemOutcome, ItemStatus};
use yandex_market::rust_decimal::Decimal;
use yandex_market::{Client, Transport};

use stock::Warehouse;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Prices are read and then written in parts of this many rows. An update copies some fields from
/// the old price, and small parts keep those fields up to date. The parts also let the sync use the
/// read quota and the write quota at the same time.
const PART: usize = 1000;

/// One line of the ERP's list.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub sku: OfferId,
    /// The price in roubles, for all stores. A store that has its own price keeps it.
    pub price: Decimal,
    /// The crossed-out price. `None` keeps the Market's current value.
    pub discount_base: Option<Decimal>,
    /// The units that can still be ordered. Do not count units that are already ordered on the
    /// Market.
    pub count: i64,
}

#[derive(Debug, Default)]
pub struct Report {
    pub counts_accepted: usize,
    pub prices_accepted: usize,
    /// Show these to the seller.
    pub problems: Vec<(OfferId, Problem)>,
}

#[derive(Debug, PartialEq)]
pub enum Problem {
    /// The SKU is blank, is too long, or has a control character. The row was skipped.
    InvalidSku,
    /// The list has several different rows for this SKU. All of them were skipped.
    ConflictingRows,
    /// The catalogue has no such offer. The row was skipped.
    NotInCatalogue,
    /// The change was refused or not sent. The text gives the reason.
    Failed(Change, String),
    /// The change may have been applied. The next run finds out, and sends it again if needed.
    OutcomeUnknown(Change),
    /// This crossed-out price was removed, because the new price is not at least 5% below it.
    DiscountBaseRemoved(Decimal),
    /// The Market suspects a wrong price, and hides the offer until a person corrects or confirms
    /// it.
    InQuarantine,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Stock,
    Price,
}

pub struct ErpSync<T> {
    client: Client<T>,
    business: BusinessId,
    warehouse: Warehouse,
}

impl<T: Transport> ErpSync<T> {
    /// Finds the warehouse by its name on the Market. Keep the result between runs, because the
    /// operations that list warehouses allow only 100 calls an hour.
    pub fn new(client: Client<T>, business: BusinessId, warehouse_name: &str) -> Result<Self> {
        Ok(Self {
            warehouse: Warehouse::find(&client, business, warehouse_name)?,
            // The Market refuses a whole call for one bad row. With `keep_going`, the client still
            // sends the valid rows.
            client: client.keep_going(),
            business,
        })
    }

    /// `counted_at` is the time at which the ERP made the list. An error means that a read has
    /// failed. `report` then has the results up to that failure.
    pub fn run(&self, rows: &[Row], counted_at: Timestamp, report: &mut Report) -> Result<()> {
        let rows = usable_rows(rows, report);
        let available = self.read_stock(&rows)?;
        let is_listed = |row: &Row| available.contains_key(&row.sku);
        let (listed, unlisted): (Vec<Row>, Vec<Row>) = rows.into_iter().partition(is_listed);

        // Send the stock first. Counts become outdated quickly, and the later calls may have to
        // wait for their small quotas.
        self.send_stock(&listed, &available, counted_at, report)?;
        for part in listed.chunks(PART) {
            self.sync_prices(part, report)?;
        }
        // The Market's stock list omits an offer that never had stock. Look in the catalogue to
        // find out whether each omitted offer exists.
        for part in unlisted.chunks(PART) {
            let part = self.rows_in_catalogue(part, report)?;
            self.send_stock(&part, &available, counted_at, report)?;
            self.sync_prices(&part, report)?;
        }
        self.check_quarantine(report)
    }

    fn rows_in_catalogue(&self, rows: &[Row], report: &mut Report) -> Result<Vec<Row>> {
        let mut known = BTreeSet::new();
        for part in rows.chunks(100) {
            let query = GetOfferMappings::new(self.business).offer_ids(skus(part));
            for entry in self.client.items(query) {
                known.extend(entry?.offer.map(|offer| offer.offer_id));
            }
        }
        for sku in skus(rows).filter(|sku| !known.contains(*sku)) {
            report.note(sku, Problem::NotInCatalogue);
        }
        let found = rows.iter().filter(|row| known.contains(&row.sku));
        Ok(found.cloned().collect())
    }
}

/// Returns one row for each valid SKU. An invalid SKU would make the Market refuse a whole read.
fn usable_rows(rows: &[Row], report: &mut Report) -> Vec<Row> {
    let mut by_sku: BTreeMap<&str, Vec<Row>> = BTreeMap::new();
    for row in rows {
        // Trim the SKU, as the Market does.
        let sku = row.sku.as_str().trim();
        by_sku.entry(sku).or_default().push(Row {
            sku: sku.into(),
            ..row.clone()
        });
    }
    let mut usable = Vec::new();
    for (sku, mut copies) in by_sku {
        copies.dedup();
        if !(1..=255).contains(&sku.chars().count()) || sku.contains(char::is_control) {
            report.note(&sku.into(), Problem::InvalidSku);
        } else if copies.len() > 1 {
            report.note(&sku.into(), Problem::ConflictingRows);
        } else {
            usable.append(&mut copies);
        }
    }
    usable
}

fn skus(rows: &[Row]) -> impl Iterator<Item = &OfferId> {
    rows.iter().map(|row| &row.sku)
}

impl Report {
    /// Fails unless the whole list was accepted and no offer is in quarantine. Return this from
    /// `main`, so that your scheduler sees a failure when an offer keeps an old price or count.
    pub fn check(&self) -> Result<()> {
        let is_fault = |problem: &&Problem| !matches!(problem, Problem::DiscountBaseRemoved(_));
        let problems = self.problems.iter().map(|(_, problem)| problem);
        match problems.filter(is_fault).count() {
            0 => Ok(()),
            count => Err(format!("problems that need attention: {count}").into()),
        }
    }

    fn note(&mut self, sku: &OfferId, problem: Problem) {
        self.problems.push((sku.clone(), problem));
    }

    fn record<I>(&mut self, change: Change, sku: &OfferId, outcome: &ItemOutcome<'_, I>) {
        match (outcome.status, change) {
            (ItemStatus::Applied, Change::Stock) => self.counts_accepted += 1,
            (ItemStatus::Applied, Change::Price) => self.prices_accepted += 1,
            (ItemStatus::Unknown, _) => self.note(sku, Problem::OutcomeUnknown(change)),
            (ItemStatus::Rejected | ItemStatus::NotSent, _) => {
                let reason = outcome.note.map(String::from);
                let reason = reason.or_else(|| outcome.error.map(ToString::to_string));
                let reason = reason.unwrap_or_else(|| "an earlier call has failed".into());
                self.note(sku, Problem::Failed(change, reason));
            }
        }
    }
}
