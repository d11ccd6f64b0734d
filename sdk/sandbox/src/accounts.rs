//! Businesses, their stores and their keys.

use std::collections::BTreeMap;
use std::ops::Bound::Unbounded;

use serde_json::{Value, json};
use yandex_market::campaigns::{
    GetBusinessSettings, GetCampaign, GetCampaignSettings, GetCampaigns,
};
use yandex_market::ids::{BusinessId, CampaignId, RegionId, WarehouseId};
use yandex_market::models::{
    ApiAvailabilityStatus, Business, BusinessInfo, BusinessSettings, BusinessSubscriptionLevel,
    BusinessWarehouseModelType, Campaign, CampaignResult, CampaignSettings, CampaignSettingsResult,
    CampaignsPage, Currency, PlacementType, TaxationInfo, VatRate,
};
use yandex_market::{ApiKeyInfo, GetAuthTokenInfo, Operation, Scope, ScopeSet, TokenInfo};

use crate::control::Body;
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, SellerOptions, reply};

pub(crate) const KEY_PREFIX: &str = "ACMA:";
const RUSSIA: RegionId = RegionId(225);

#[derive(Debug, Default)]
pub(crate) struct Accounts {
    businesses: BTreeMap<BusinessId, Account>,
    stores: BTreeMap<CampaignId, Store>,
    keys: BTreeMap<String, Key>,
}

#[derive(Debug)]
pub(crate) struct Account {
    pub(crate) id: BusinessId,
    pub(crate) name: String,
    pub(crate) options: SellerOptions,
}

#[derive(Debug)]
pub(crate) struct Store {
    pub(crate) id: CampaignId,
    pub(crate) business: BusinessId,
    pub(crate) model: PlacementType,
    pub(crate) name: String,
    pub(crate) warehouse: WarehouseId,
    /// The warehouse that holds the store's stock. If several warehouses share their stock as a
    /// group, this is the group's main warehouse.
    pub(crate) main_warehouse: WarehouseId,
}

#[derive(Debug)]
pub(crate) struct Key {
    pub(crate) business: BusinessId,
    pub(crate) scopes: ScopeSet,
    pub(crate) is_revoked: bool,
}

/// The FBS, the DBS and the FBY store of a business. Business 1 has the stores 11, 12 and 13.
pub(crate) fn store_ids(business: BusinessId) -> [CampaignId; 3] {
    [1, 2, 3].map(|number| CampaignId(business.0 * 10 + number))
}

pub(crate) fn no_access_to_store(id: CampaignId) -> Refusal {
    Refusal::forbidden(format!("No access to campaigns: [{id}]"))
}

impl Accounts {
    pub(crate) fn add_business(&mut self, options: SellerOptions) -> (BusinessId, String) {
        let business = BusinessId(self.businesses.len() as i64 + 1);
        let warehouse_of = |store: CampaignId| WarehouseId(store.0 * 100 + 1);
        let models = [PlacementType::Fbs, PlacementType::Dbs, PlacementType::Fby];
        let ids = store_ids(business);
        for (id, model) in ids.into_iter().zip(models) {
            let is_in_group = options.has_warehouse_groups && model != PlacementType::Fby;
            let store = Store {
                id,
                business,
                name: format!("Sandbox {model} store {id}"),
                model,
                warehouse: warehouse_of(id),
                main_warehouse: warehouse_of(if is_in_group { ids[0] } else { id }),
            };
            self.stores.insert(id, store);
        }
        let (id, name) = (business, format!("Sandbox business {business}"));
        self.businesses.insert(id, Account { id, name, options });
        let scopes = ScopeSet::from_iter([Scope::AllMethods]);
        (business, self.add_key(business, scopes))
    }

    pub(crate) fn add_key(&mut self, business: BusinessId, scopes: ScopeSet) -> String {
        let text = format!("{KEY_PREFIX}fake-sandbox-key:{:08}", self.keys.len() + 1);
        let is_revoked = false;
        self.keys.insert(
            text.clone(),
            Key {
                business,
                scopes,
                is_revoked,
            },
        );
        text
    }

    pub(crate) fn revoke(&mut self, text: &str) {
        if let Some(key) = self.keys.get_mut(text) {
            key.is_revoked = true;
        }
    }

    pub(crate) fn key(&self, text: &str) -> Option<&Key> {
        self.keys.get(text)
    }

    pub(crate) fn business(&self, id: BusinessId) -> Result<&Account> {
        let account = self.businesses.get(&id);
        account.ok_or_else(|| Refusal::not_found(format!("Business not found {id}")))
    }

    pub(crate) fn store(&self, id: CampaignId) -> Result<&Store> {
        let store = self.stores.get(&id);
        store.ok_or_else(|| Refusal::not_found(format!("Campaign not found {id}")))
    }

    /// Finds a store of this business. The error is a 404 for an unknown store, and a 403 for a
    /// store of another business.
    pub(crate) fn own_store(&self, business: BusinessId, id: CampaignId) -> Result<&Store> {
        let store = Some(self.store(id)?).filter(|store| store.business == business);
        store.ok_or_else(|| no_access_to_store(id))
    }

    pub(crate) fn stores_of(&self, business: BusinessId) -> impl Iterator<Item = &Store> {
        store_ids(business)
            .into_iter()
            .filter_map(|id| self.stores.get(&id))
    }
}

pub(crate) fn routes(routes: &mut Routes) {
    routes.add_untyped(GetAuthTokenInfo::INFO, |_, context| {
        context.input.allow_no_fields()?;
        let key = ApiKeyInfo::new("Sandbox key", context.scopes.iter().cloned());
        reply::output(GetAuthTokenInfo::INFO, &TokenInfo::new(key))
    });
    routes.add(list_stores);
    routes.add(get_store);
    routes.add(get_store_settings);
    routes.add(get_business_settings);
    routes.control("businesses", add_business);
    routes.control("keys", add_key);
}

fn list_stores(
    state: &mut State,
    context: &Context<'_>,
    request: GetCampaigns,
) -> Result<CampaignsPage> {
    not_simulated!(request.page => "page", request.page_size => "pageSize");
    let account = state.accounts.business(context.business)?;
    let start = context.page_start::<CampaignId>(&request.page_token)?;
    let stores = state.accounts.stores.range((start, Unbounded));
    let own = stores.filter(|(_, store)| store.business == account.id);
    let campaigns = own.map(|(id, store)| (id, campaign(account, store)));
    let (campaigns, paging) = context.page(page_size(request.limit, 100, 100), campaigns);
    Ok(CampaignsPage::new(campaigns).paging(paging))
}

fn get_store(
    state: &mut State,
    context: &Context<'_>,
    request: GetCampaign,
) -> Result<CampaignResult> {
    let account = state.accounts.business(context.business)?;
    let store = state.accounts.store(request.campaign_id)?;
    Ok(CampaignResult::new().campaign(campaign(account, store)))
}

fn campaign(account: &Account, store: &Store) -> Campaign {
    Campaign::new()
        .id(store.id)
        .domain(&store.name)
        .business(Business::new().id(account.id).name(&account.name))
        .placement_type(store.model.clone())
        .api_availability(ApiAvailabilityStatus::Available)
}

fn get_store_settings(
    state: &mut State,
    _: &Context<'_>,
    request: GetCampaignSettings,
) -> Result<CampaignSettingsResult> {
    let settings = CampaignSettings::new(TaxationInfo::new().vat(VatRate::Vat22))
        .country_region(RUSSIA)
        .shop_name(&state.accounts.store(request.campaign_id)?.name);
    Ok(CampaignSettingsResult::new().settings(settings))
}

fn get_business_settings(
    state: &mut State,
    _: &Context<'_>,
    request: GetBusinessSettings,
) -> Result<BusinessInfo> {
    let Account { id, name, options } = state.accounts.business(request.business_id)?;
    let settings = BusinessSettings::new()
        .only_default_price(options.has_one_price)
        .currency(Currency::Rur)
        .warehouse_model(match options.has_warehouse_groups {
            true => BusinessWarehouseModelType::Campaign,
            false => BusinessWarehouseModelType::Warehouse,
        });
    Ok(BusinessInfo::new()
        .info(Business::new().id(*id).name(name))
        .settings(settings)
        .subscription_level(match options.has_medium_plan {
            true => BusinessSubscriptionLevel::Medium,
            false => BusinessSubscriptionLevel::None,
        }))
}

fn add_business(state: &mut State, body: &Body) -> Result<Value> {
    body.allow_only(&["warehouseGroups", "onlyDefaultPrice", "mediumSubscription"])?;
    let (business, key) = state.accounts.add_business(SellerOptions {
        has_warehouse_groups: body.optional("warehouseGroups")?.unwrap_or(true),
        has_one_price: body.optional("onlyDefaultPrice")?.unwrap_or(false),
        has_medium_plan: body.optional("mediumSubscription")?.unwrap_or(false),
    });
    let [fbs, dbs, fby] = store_ids(business);
    Ok(json!({
        "baseUrl": body.base_url,
        "apiKey": key,
        "businessId": business,
        "campaigns": { "FBS": fbs, "DBS": dbs, "FBY": fby },
    }))
}

fn add_key(state: &mut State, body: &Body) -> Result<Value> {
    body.allow_only(&["businessId", "scopes"])?;
    let business = state.accounts.business(body.required("businessId")?)?.id;
    let scopes: ScopeSet = body.required("scopes")?;
    let known: ScopeSet = Scope::KNOWN.iter().cloned().collect();
    require!(
        !scopes.is_empty() && scopes.iter().all(|scope| known.contains(scope)),
        "The scopes must be one or more of: {known}"
    );
    Ok(json!({ "apiKey": state.accounts.add_key(business, scopes) }))
}
