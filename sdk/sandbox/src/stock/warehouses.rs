//! The lists of warehouses. Each store has one warehouse.

use std::ops::Bound::Unbounded;
use std::ops::RangeBounds;

use yandex_market::ids::{BusinessId, WarehouseId};
use yandex_market::models::{
    ApiAvailabilityStatus, FulfillmentWarehouse, FulfillmentWarehouses, PartnerWarehouse,
    PartnerWarehouseModel, PartnerWarehousesPage, PlacementType, WarehouseDetails,
    WarehouseGroupInfo, WarehousesPage,
};
use yandex_market::stocks::{GetFulfillmentWarehouses, GetPagedWarehouses, GetPartnerWarehouses};

use crate::accounts::Store;
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

pub(super) fn routes(routes: &mut Routes) {
    routes.add(list_with_groups);
    routes.add(list_without_groups);
    routes.add(list_of_the_market);
}

/// Requires a business with warehouse groups if `needed` is true, and a business without them
/// otherwise. The argument `instead` names the operation that the error message recommends.
pub(super) fn require_groups(
    state: &State,
    context: &Context<'_>,
    needed: bool,
    instead: &str,
) -> Result<()> {
    require!(
        state
            .accounts
            .business(context.business)?
            .options
            .has_warehouse_groups
            == needed,
        "The method is only for a business {} warehouse groups. Use {instead}",
        if needed { "with" } else { "without" }
    );
    Ok(())
}

/// The stores whose warehouses belong to the seller, and not to the Market.
pub(super) fn own_warehouses(state: &State, business: BusinessId) -> impl Iterator<Item = &Store> {
    let stores = state.accounts.stores_of(business);
    stores.filter(|store| store.model != PlacementType::Fby)
}

fn name_of(store: &Store) -> String {
    format!("Sandbox {} warehouse", store.model)
}

fn list_with_groups(
    state: &mut State,
    context: &Context<'_>,
    request: GetPagedWarehouses,
) -> Result<WarehousesPage> {
    not_simulated!(request.components => "components");
    let ids = request.campaign_ids.as_ref();
    for id in ids.into_iter().flatten() {
        state.accounts.own_store(context.business, *id)?;
    }
    let has_groups = state
        .accounts
        .business(context.business)?
        .options
        .has_warehouse_groups;
    let range = (
        context.page_start::<WarehouseId>(&request.page_token)?,
        Unbounded,
    );
    let warehouses = own_warehouses(state, context.business)
        .filter(|store| range.contains(&store.warehouse))
        .filter(|store| ids.is_none_or(|ids| ids.contains(&store.id)))
        .map(|store| {
            let mut details =
                WarehouseDetails::new(store.warehouse, name_of(store), store.id, false);
            let group = WarehouseGroupInfo::new("Sandbox group", store.main_warehouse.0 + 1);
            details.group_info = has_groups.then_some(group);
            (store.warehouse, details)
        });
    let (warehouses, paging) = context.page(page_size(request.limit, 15, 30), warehouses);
    Ok(WarehousesPage::new(warehouses).paging(paging))
}

/// Warehouses that are in a group are left out.
fn list_without_groups(
    state: &mut State,
    context: &Context<'_>,
    request: GetPartnerWarehouses,
) -> Result<PartnerWarehousesPage> {
    not_simulated!(request.components => "components");
    let ids = request.warehouse_ids.as_ref();
    let has_groups = state
        .accounts
        .business(context.business)?
        .options
        .has_warehouse_groups;
    let range = (
        context.page_start::<WarehouseId>(&request.page_token)?,
        Unbounded,
    );
    let warehouses = own_warehouses(state, context.business)
        .filter(|store| !has_groups && range.contains(&store.warehouse))
        .filter(|store| ids.is_none_or(|ids| ids.contains(&store.warehouse)))
        .map(|store| {
            let program = store.model.as_str().into();
            let model = PartnerWarehouseModel::new(program, ApiAvailabilityStatus::Available);
            let models = [model.campaign_id(store.id)];
            (
                store.warehouse,
                PartnerWarehouse::new(store.warehouse, name_of(store), models),
            )
        });
    let (warehouses, paging) = context.page(page_size(request.limit, 15, 30), warehouses);
    Ok(PartnerWarehousesPage::new(warehouses).paging(paging))
}

fn list_of_the_market(
    state: &mut State,
    context: &Context<'_>,
    request: GetFulfillmentWarehouses,
) -> Result<FulfillmentWarehouses> {
    if let Some(id) = request.campaign_id {
        state.accounts.own_store(context.business, id)?;
    }
    let warehouses = state
        .accounts
        .stores_of(context.business)
        .filter(|store| store.model == PlacementType::Fby)
        .filter(|store| request.campaign_id.is_none_or(|id| id == store.id))
        .map(|store| FulfillmentWarehouse::new(store.warehouse, name_of(store)));
    Ok(FulfillmentWarehouses::new(warehouses))
}
