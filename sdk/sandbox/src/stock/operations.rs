//! Reading and setting stock. One pair of operations serves a business with warehouse groups, and
//! the other pair serves a business without them.

use yandex_market::ids::{BusinessId, OfferId, WarehouseId};
use yandex_market::jiff::{SignedDuration, Timestamp};
use yandex_market::models::{
    PartnerStocksPage, PartnerWarehouseOffer, PlacementType, StocksPage, WarehouseOffer,
    WarehouseOffers, WarehouseStock, WarehouseStockType,
};
use yandex_market::stocks::{
    GetStocks, GetStocksOnPartnerWarehouses, UpdateStocks, UpdateStocksOnPartnerWarehouses,
};

use super::StockLevel;
use super::warehouses::{own_warehouses, require_groups};
use crate::Refusal;
use crate::catalogue::{Selection, first_repeated, trimmed, whole_or_page};
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

pub(super) fn routes(routes: &mut Routes) {
    routes.add(update_in_store).quota_counts("skus");
    routes.add(update_in_warehouses);
    routes.add(list_in_store);
    routes.add(list_in_warehouse);
}

struct Count {
    warehouse: WarehouseId,
    sku: OfferId,
    units: i64,
    time: Timestamp,
}

fn update_in_store(state: &mut State, context: &Context<'_>, request: UpdateStocks) -> Result<()> {
    require_groups(
        state,
        context,
        true,
        "POST v3/businesses/{businessId}/offers/stocks/update",
    )?;
    let warehouse = state.accounts.store(request.campaign_id)?.main_warehouse;
    let mut counts: Vec<Count> = Vec::new();
    for update in &request.skus {
        counts.extend(update.items.iter().map(|item| Count {
            warehouse,
            sku: trimmed(&update.sku),
            units: item.count,
            time: item.updated_at.unwrap_or(state.now),
        }));
    }
    save(state, context.business, counts)
}

fn update_in_warehouses(
    state: &mut State,
    context: &Context<'_>,
    request: UpdateStocksOnPartnerWarehouses,
) -> Result<()> {
    require_groups(
        state,
        context,
        false,
        "PUT v2/campaigns/{campaignId}/offers/stocks",
    )?;
    let mut counts: Vec<Count> = Vec::new();
    for item in &request.sku_items {
        check_warehouse(state, context.business, item.partner_warehouse_id)?;
        counts.push(Count {
            warehouse: item.partner_warehouse_id,
            sku: trimmed(&item.sku),
            units: item.count,
            time: item.updated_at.unwrap_or(state.now),
        });
    }
    save(state, context.business, counts)
}

fn check_warehouse(state: &State, business: BusinessId, id: WarehouseId) -> Result<()> {
    require!(
        own_warehouses(state, business).any(|store| store.warehouse == id),
        "Warehouse {id} not found for business {business}"
    );
    Ok(())
}

fn save(state: &mut State, business: BusinessId, counts: Vec<Count>) -> Result<()> {
    if let Some((sku, warehouse)) = first_repeated(counts.iter().map(|it| (&it.sku, it.warehouse)))
    {
        let message = format!("Duplicate shop-sku {sku} for warehouse {warehouse}");
        return Err(Refusal::bad_request(message));
    }
    for Count { sku, time, .. } in &counts {
        require!(
            *time <= state.now,
            "Stock for {sku} should not be in the future"
        );
        require!(
            state.now.duration_since(*time) <= SignedDuration::from_hours(24),
            "Stock for {sku} should not be older than a day"
        );
    }
    state.apply_after_lag(move |state| {
        // A count for an offer that the catalogue lacks has no effect.
        for Count {
            warehouse,
            sku,
            units,
            time,
        } in counts
        {
            if state.catalogue.offer(business, sku.as_str()).is_some() {
                state.stock.set_available(warehouse, &sku, units, time);
            }
        }
    });
    Ok(())
}

fn list_in_store(
    state: &mut State,
    context: &Context<'_>,
    request: GetStocks,
) -> Result<StocksPage> {
    not_simulated!(request.with_turnover.filter(|wanted| *wanted) => "withTurnover");
    let store = state.accounts.store(request.campaign_id)?;
    let is_fby = store.model == PlacementType::Fby;
    if !is_fby {
        require_groups(
            state,
            context,
            true,
            "POST v3/businesses/{businessId}/offers/stocks",
        )?;
    }
    require!(
        request.has_stocks.is_none() || (is_fby && request.stocks_warehouse_id.is_some()),
        "hasStocks is only for FBY and LaaS, and only together with stocksWarehouseId"
    );
    let selection = Selection {
        ids: &request.offer_ids,
        page_token: &request.page_token,
        size: whole_or_page(&request.offer_ids, page_size(request.limit, 50, 100)),
    };
    selection.forbid_beside_ids(&[
        ("limit", request.limit.is_some()),
        ("archived", request.archived.is_some()),
        ("stocksWarehouseId", request.stocks_warehouse_id.is_some()),
    ])?;
    let levels = state.levels(store.id);
    let levels = levels.filter(|_| {
        request
            .stocks_warehouse_id
            .is_none_or(|id| id == store.warehouse)
    });
    let (offers, paging) = selection.select(context, levels, |id, level| {
        let is_in_stock = level.available + level.frozen > 0;
        let is_wanted = is_listed(state, context, &selection, request.archived, id)
            && request
                .has_stocks
                .is_none_or(|wanted| wanted == is_in_stock);
        is_wanted.then(|| WarehouseOffer::new(id, by_type(level)).updated_at(level.updated_at))
    })?;
    let warehouse = (!offers.is_empty()).then(|| WarehouseOffers::new(store.warehouse, offers));
    Ok(StocksPage::new(warehouse).paging(paging))
}

fn list_in_warehouse(
    state: &mut State,
    context: &Context<'_>,
    request: GetStocksOnPartnerWarehouses,
) -> Result<Option<PartnerStocksPage>> {
    require_groups(
        state,
        context,
        false,
        "POST v2/campaigns/{campaignId}/offers/stocks",
    )?;
    let warehouse = request.partner_warehouse_id;
    check_warehouse(state, context.business, warehouse)?;
    let selection = Selection {
        ids: &request.offer_ids,
        page_token: &request.page_token,
        size: whole_or_page(&request.offer_ids, page_size(request.limit, 50, 100)),
    };
    selection.forbid_beside_ids(&[
        ("limit", request.limit.is_some()),
        ("archived", request.archived.is_some()),
    ])?;
    let (offers, paging) =
        selection.select(context, state.stock.0.get(&warehouse), |id, level| {
            is_listed(state, context, &selection, request.archived, id).then(|| {
                PartnerWarehouseOffer::new(id, by_type(level)).updated_at(level.updated_at)
            })
        })?;
    Ok(Some(
        PartnerStocksPage::new(warehouse, offers).paging(paging),
    ))
}

/// If the request names an offer by its id, the offer is listed even if it is archived.
fn is_listed(
    state: &State,
    context: &Context<'_>,
    selection: &Selection<'_>,
    archived: Option<bool>,
    id: &OfferId,
) -> bool {
    let offer = state.catalogue.offer(context.business, id.as_str());
    offer.is_some_and(|it| selection.ids.is_some() || it.archived == archived.or(Some(false)))
}

/// The count for each type of stock, such as `AVAILABLE`. A type with no units is left out.
fn by_type(level: &StockLevel) -> impl Iterator<Item = WarehouseStock> {
    let counts = [
        (WarehouseStockType::Fit, level.available + level.frozen),
        (WarehouseStockType::Available, level.available),
        (WarehouseStockType::Freeze, level.frozen),
    ];
    let present = counts.into_iter().filter(|(_, count)| *count > 0);
    present.map(|(kind, count)| WarehouseStock::new(kind, count))
}
