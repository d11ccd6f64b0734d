//! The stock reports.

use serde_json::json;
use yandex_market::ids::{CategoryId, OfferId};
use yandex_market::models::{PlacementType, StartedReport};
use yandex_market::reports::{GenerateStocksOnWarehousesReport, GenerateStocksReport};

use super::archive::{self, Row, Sheet};
use super::{check_business, start};
use crate::accounts::Store;
use crate::filter::{allows, allows_one, allows_optional};
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, StockLevel};

/// The name and the columns of a sheet.
type Layout = (&'static str, &'static str);

const MARKET_WAREHOUSE: Layout = (
    "stocks_on_warehouses",
    "SHOP_SKU ARTICLE MARKET_SKU PRODUCT_NAME VALID RESERVED AVAILABLE_FOR_ORDER QUARANTINE UTILIZATION
     DEFECT EXPIRED LENGTH WIDTH HEIGHT WEIGHT WAREHOUSE SELLING_STATUS RECOMMENDATIONS",
);
const ONE_STORE: Layout = (
    "mass_shared_stocks",
    "ERRORS WARNINGS SHOP_SKU PRODUCT_NAME COUNT",
);
const ALL_STORES: Layout = (
    "stocks_business",
    "ERRORS SHOP_SKU PRODUCT_NAME PLACEMENT_TYPE WAREHOUSE_AND_SHOP COUNT RESERVE PRICE STATUS COMMENT",
);

pub(super) fn routes(routes: &mut Routes) {
    routes.add(with_groups).needs_body();
    routes.add(without_groups);
}

/// The cells of all three layouts. Each layout takes the columns that it has.
fn row(state: &State, store: &Store, offer: &OfferId, level: &StockLevel) -> Row {
    let price = state.selling_price(store.id, offer).ok();
    vec![
        ("SHOP_SKU", json!(offer)),
        (
            "PRODUCT_NAME",
            json!(state.offer_name(store.business, offer)),
        ),
        ("PLACEMENT_TYPE", json!(store.model)),
        ("WAREHOUSE", json!(store.name)),
        ("WAREHOUSE_AND_SHOP", json!(store.name)),
        ("VALID", json!(level.available + level.frozen)),
        ("AVAILABLE_FOR_ORDER", json!(level.available)),
        ("COUNT", json!(level.available)),
        ("RESERVED", json!(level.frozen)),
        ("RESERVE", json!(level.frozen)),
        ("PRICE", json!(price.map(|price| price.to_string()))),
    ]
}

fn sheet(
    state: &State,
    (name, columns): Layout,
    stores: &[&Store],
    categories: &Option<Vec<CategoryId>>,
    has_stock: Option<bool>,
) -> Sheet {
    let mut rows: Vec<Row> = Vec::new();
    for store in stores {
        for (offer, level) in state.stock_of(store.id) {
            let category = state
                .catalogue
                .offer(store.business, offer.as_str())
                .and_then(|listed| listed.market_category_id);
            if allows_optional(categories, &category)
                && allows_one(&has_stock, &(level.available > 0))
            {
                rows.push(row(state, store, offer, level));
            }
        }
    }
    Sheet {
        name,
        columns: columns.into(),
        rows,
    }
}

fn with_groups(
    state: &mut State,
    context: &Context<'_>,
    request: GenerateStocksOnWarehousesReport,
) -> Result<Option<StartedReport>> {
    not_simulated!(request.report_date => "reportDate");
    let business = context.business;
    let (layout, mut stores): (Layout, Vec<&Store>) =
        match (request.campaign_id, request.business_id) {
            (Some(campaign), None) => {
                require!(
                    request.campaign_ids.is_none(),
                    "campaignIds can be specified only with businessId"
                );
                let store = state.accounts.own_store(business, campaign)?;
                (
                    if store.model == PlacementType::Fby {
                        MARKET_WAREHOUSE
                    } else {
                        ONE_STORE
                    },
                    vec![store],
                )
            }
            (None, Some(named)) => {
                check_business(context, named)?;
                for campaign in request.campaign_ids.iter().flatten() {
                    state.accounts.own_store(business, *campaign)?;
                }
                let is_wanted = |store: &&Store| {
                    store.model != PlacementType::Fby && allows(&request.campaign_ids, &store.id)
                };
                (
                    ALL_STORES,
                    state
                        .accounts
                        .stores_of(business)
                        .filter(is_wanted)
                        .collect(),
                )
            }
            _ => {
                return Err(Refusal::bad_request(
                    "Exactly one of campaignId and businessId must be specified",
                ));
            }
        };
    if layout == MARKET_WAREHOUSE {
        not_simulated!(request.category_ids => "categoryIds for FBY", request.has_stocks => "hasStocks for FBY");
        stores.retain(|store| allows(&request.warehouse_ids, &store.warehouse));
    } else {
        not_simulated!(request.warehouse_ids => "warehouseIds outside FBY");
        require!(
            state
                .accounts
                .business(business)?
                .options
                .has_warehouse_groups,
            "The business has no warehouse groups. Use generateStocksReport"
        );
    }
    let sheet = sheet(
        state,
        layout,
        &stores,
        &request.category_ids,
        request.has_stocks,
    );
    let file = archive::write(&[sheet], request.format.as_ref())?;
    start(state, business, file).map(Some)
}

fn without_groups(
    state: &mut State,
    context: &Context<'_>,
    request: GenerateStocksReport,
) -> Result<Option<StartedReport>> {
    let business = context.business;
    require!(
        !state
            .accounts
            .business(business)?
            .options
            .has_warehouse_groups,
        "The business has warehouse groups. Use generateStocksOnWarehousesReport"
    );
    let is_wanted = |store: &&Store| {
        store.model != PlacementType::Fby
            && allows(&request.partner_warehouse_ids, &store.warehouse)
    };
    let stores: Vec<&Store> = state
        .accounts
        .stores_of(business)
        .filter(is_wanted)
        .collect();
    let sheet = sheet(
        state,
        ALL_STORES,
        &stores,
        &request.category_ids,
        request.has_stocks,
    );
    let file = archive::write(&[sheet], request.format.as_ref())?;
    start(state, business, file).map(Some)
}
