//! The catalogue: listing, archiving and deleting offers. The module `update` adds and edits
//! offers.

mod update;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::Unbounded;

use yandex_market::ids::{BusinessId, CategoryId, OfferId};
use yandex_market::models::{
    ArchiveError, ArchiveErrorType, ArchiveResult, CatalogLanguage, Currency,
    DatedPriceWithDiscount, Mapping, Offer, OfferMapping, OfferMappingsPage, OffersDeletion,
    Paging, UnarchiveResult,
};
use yandex_market::offers::{
    AddOffersToArchive, DeleteOffers, DeleteOffersFromArchive, GetOfferMappings,
};
use yandex_market::rust_decimal::Decimal;

use crate::limits::Owner;
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, Seller};

#[derive(Debug, Default)]
pub(crate) struct Catalogue(BTreeMap<BusinessId, BTreeMap<OfferId, Box<Offer>>>);

impl Catalogue {
    pub(crate) fn offer(&self, business: BusinessId, id: &str) -> Option<&Offer> {
        self.0.get(&business)?.get(id).map(Box::as_ref)
    }

    pub(crate) fn is_archived(&self, business: BusinessId, id: &OfferId) -> bool {
        self.offer(business, id.as_str())
            .is_some_and(|offer| offer.archived == Some(true))
    }

    fn of(&mut self, business: BusinessId) -> &mut BTreeMap<OfferId, Box<Offer>> {
        self.0.entry(business).or_default()
    }
}

impl State {
    pub(crate) fn offer_name(&self, business: BusinessId, id: &OfferId) -> String {
        let offer = self.catalogue.offer(business, id.as_str());
        offer
            .and_then(|offer| offer.name.clone())
            .unwrap_or_else(|| id.to_string())
    }

    /// The offer with its price, as the API shows it.
    fn offer_with_price(&self, business: BusinessId, offer: &Offer) -> Offer {
        let mut offer = offer.clone();
        let price = self.prices.get(Owner::Business(business), &offer.offer_id);
        offer.basic_price = price.map(|price| {
            let mut basic =
                DatedPriceWithDiscount::new(price.value, Currency::Rur, price.updated_at);
            basic.discount_base = price.discount_base;
            basic
        });
        offer
    }
}

impl Seller {
    /// An offer of the catalogue, archived or not.
    pub fn offer(&self, id: &str) -> Option<Offer> {
        self.with(|state| {
            let offer = state.catalogue.offer(self.business_id(), id)?;
            Some(state.offer_with_price(self.business_id(), offer))
        })
    }
}

pub(crate) fn put_on_sale(
    state: &mut State,
    business: BusinessId,
    id: &OfferId,
    price: Decimal,
    count: u32,
) {
    let id = trimmed(id);
    let offer = Offer::new(&id)
        .name(id.as_str())
        .market_category_id(CategoryId(1))
        .pictures(["https://sandbox.invalid/picture.jpg"])
        .vendor("Sandbox")
        .description("An offer of the sandbox.")
        .archived(false);
    state
        .catalogue
        .of(business)
        .insert(id.clone(), Box::new(offer));
    state.prices.reset(business, &id, price, state.now);
    for store in state.accounts.stores_of(business) {
        state
            .stock
            .set_available(store.main_warehouse, &id, count.into(), state.now);
    }
}

/// The Market removes white space from both ends of an offer's id.
pub(crate) fn trimmed(id: &OfferId) -> OfferId {
    id.as_str().trim().into()
}

/// The first value that occurs twice.
pub(crate) fn first_repeated<T: Ord>(values: impl IntoIterator<Item = T>) -> Option<T> {
    let mut seen = BTreeSet::new();
    values.into_iter().find_map(|value| seen.replace(value))
}

/// The offers that a request selects: either the given ids, or one page.
pub(crate) struct Selection<'a> {
    pub(crate) ids: &'a Option<Vec<OfferId>>,
    pub(crate) page_token: &'a Option<String>,
    pub(crate) size: usize,
}

impl Selection<'_> {
    /// Refuses a request that has `offerIds` together with `pageToken` or with any of `fields`.
    pub(crate) fn forbid_beside_ids(&self, fields: &[(&str, bool)]) -> Result<()> {
        for (name, is_set) in [("pageToken", self.page_token.is_some())]
            .iter()
            .chain(fields)
        {
            require!(
                self.ids.is_none() || !is_set,
                "{name} must not be specified together with offerIds"
            );
        }
        Ok(())
    }

    /// Selects from a map by offer id. `show` returns `None` for an entry that a filter leaves out.
    pub(crate) fn select<'m, V, T>(
        &self,
        context: &Context<'_>,
        map: Option<&'m BTreeMap<OfferId, V>>,
        show: impl Fn(&'m OfferId, &'m V) -> Option<T>,
    ) -> Result<(Vec<T>, Paging)> {
        let start = context.page_start::<OfferId>(self.page_token)?;
        let Some(map) = map else {
            return Ok((Vec::new(), Paging::new()));
        };
        let Some(ids) = self.ids else {
            let entries = map.range((start, Unbounded));
            let shown = entries.filter_map(|(id, value)| Some((id, show(id, value)?)));
            return Ok(context.page(self.size, shown));
        };
        let ids: BTreeSet<OfferId> = ids.iter().map(trimmed).collect();
        let entries = ids
            .range((start, Unbounded))
            .filter_map(|id| map.get_key_value(id));
        let shown = entries.filter_map(|(id, value)| Some((id, show(id, value)?)));
        Ok(context.page(self.size, shown))
    }
}

/// Returns the page size `size`, or no limit if the request has `offerIds`.
pub(crate) fn whole_or_page(ids: &Option<Vec<OfferId>>, size: usize) -> usize {
    if ids.is_some() { usize::MAX } else { size }
}

/// The filters by an offer's own fields. An offer must match one value of each filter that is set.
pub(crate) struct OfferFilter<'a> {
    pub(crate) category_ids: &'a Option<Vec<CategoryId>>,
    pub(crate) vendor_names: &'a Option<Vec<String>>,
    pub(crate) tags: &'a Option<Vec<String>>,
}

impl OfferFilter<'_> {
    pub(crate) fn matches(&self, offer: &Offer) -> bool {
        fn any_of<T: PartialEq>(wanted: &Option<Vec<T>>, values: &[T]) -> bool {
            let has = |wanted: &Vec<T>| values.iter().any(|value| wanted.contains(value));
            wanted.as_ref().is_none_or(has)
        }
        any_of(self.category_ids, offer.market_category_id.as_slice())
            && any_of(self.vendor_names, offer.vendor.as_slice())
            && any_of(self.tags, &offer.tags)
    }

    pub(crate) fn fields(&self) -> [(&str, bool); 3] {
        [
            ("categoryIds", self.category_ids.is_some()),
            ("vendorNames", self.vendor_names.is_some()),
            ("tags", self.tags.is_some()),
        ]
    }
}

pub(crate) fn routes(routes: &mut Routes) {
    update::routes(routes);
    routes.add(list);
    routes.add(archive).quota_counts("offerIds");
    routes.add(unarchive).quota_counts("offerIds");
    routes.add(delete).quota_counts("offerIds");
}

fn check_language(language: &Option<CatalogLanguage>) -> Result<()> {
    known_values!(language => "language");
    match language {
        None | Some(CatalogLanguage::Ru) => Ok(()),
        Some(other) => Err(Refusal::not_simulated(format!("the language {other}"))),
    }
}

fn list(
    state: &mut State,
    context: &Context<'_>,
    request: GetOfferMappings,
) -> Result<OfferMappingsPage> {
    not_simulated!(request.card_statuses => "cardStatuses");
    check_language(&request.language)?;
    let filter = OfferFilter {
        category_ids: &request.category_ids,
        vendor_names: &request.vendor_names,
        tags: &request.tags,
    };
    let selection = Selection {
        ids: &request.offer_ids,
        page_token: &request.page_token,
        size: whole_or_page(&request.offer_ids, page_size(request.limit, 50, 100)),
    };
    selection.forbid_beside_ids(&filter.fields())?;
    selection.forbid_beside_ids(&[
        ("limit", request.limit.is_some()),
        ("archived", request.archived.is_some()),
    ])?;
    let archived = Some(request.archived.unwrap_or(false));
    let offers = state.catalogue.0.get(&context.business);
    let (mappings, paging) = selection.select(context, offers, |_, offer| {
        let is_wanted =
            selection.ids.is_some() || (offer.archived == archived && filter.matches(offer));
        is_wanted.then(|| {
            let mut mapping = Mapping::new();
            mapping.market_category_id = offer.market_category_id;
            let offer = state.offer_with_price(context.business, offer);
            OfferMapping::new().offer(offer).mapping(mapping)
        })
    })?;
    Ok(OfferMappingsPage::new(mappings).paging(paging))
}

fn archive(
    state: &mut State,
    _: &Context<'_>,
    request: AddOffersToArchive,
) -> Result<ArchiveResult> {
    let business = request.business_id;
    let mut result = ArchiveResult::new();
    for id in request.offer_ids.iter().map(trimmed) {
        let error = if state.catalogue.offer(business, id.as_str()).is_none() {
            ArchiveErrorType::Unknown
        } else if state.is_in_market_warehouse(business, &id) {
            ArchiveErrorType::OfferHasStocks
        } else {
            set_archived(state, business, id, true);
            continue;
        };
        result
            .not_archived_offers
            .push(ArchiveError::new(id, error));
    }
    Ok(result)
}

fn unarchive(
    state: &mut State,
    _: &Context<'_>,
    request: DeleteOffersFromArchive,
) -> Result<UnarchiveResult> {
    let mut result = UnarchiveResult::new();
    for id in request.offer_ids.iter().map(trimmed) {
        match state.catalogue.offer(request.business_id, id.as_str()) {
            Some(_) => set_archived(state, request.business_id, id, false),
            None => result.not_unarchived_offer_ids.push(id),
        }
    }
    Ok(result)
}

fn set_archived(state: &mut State, business: BusinessId, id: OfferId, archived: bool) {
    state.apply_after_lag(move |state| {
        if let Some(offer) = state.catalogue.of(business).get_mut(&id) {
            offer.archived = Some(archived);
        }
    });
}

fn delete(state: &mut State, _: &Context<'_>, request: DeleteOffers) -> Result<OffersDeletion> {
    let business = request.business_id;
    let ids = request.offer_ids.iter().map(trimmed);
    let (kept, deleted): (Vec<OfferId>, Vec<OfferId>) =
        ids.partition(|id| state.is_in_market_warehouse(business, id));
    state.apply_after_lag(move |state| {
        for id in &deleted {
            state.catalogue.of(business).remove(id);
            state.prices.remove(business, id);
            for store in state.accounts.stores_of(business) {
                state.stock.withdraw(store.main_warehouse, id);
            }
        }
    });
    Ok(OffersDeletion::new().not_deleted_offer_ids(kept))
}
