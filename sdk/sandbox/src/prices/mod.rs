//! The prices of a business and of its stores.

mod quarantine;

use std::collections::BTreeMap;

use yandex_market::ids::{BusinessId, CampaignId, OfferId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::{
    CampaignPriceEntry, CampaignPricesPage, Currency, DefaultPriceEntry, DefaultPricesPage,
    OfferDefaultPrice, OfferPrice, Price,
};
use yandex_market::prices::{
    GetDefaultPrices, GetPricesByOfferIds, UpdateBusinessPrices, UpdatePrices,
};
use yandex_market::rust_decimal::Decimal;

use crate::accounts::store_ids;
use crate::catalogue::{Selection, first_repeated, trimmed, whole_or_page};
use crate::limits::Owner;
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, Seller};

/// The codes of the VAT rates that can be sent.
const VAT_CODES: [i32; 6] = [2, 5, 6, 10, 11, 14];
/// This limit is far above any real price, and keeps the total of an order from overflowing.
const HIGHEST_PRICE: i64 = 100_000_000_000;

#[derive(Debug, Default)]
pub(crate) struct Prices(BTreeMap<Owner, BTreeMap<OfferId, StoredPrice>>);

/// An offer's price in roubles, as the sandbox holds it. See [`Seller::price`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredPrice {
    /// The price that was sent last, even if it is in quarantine. Quarantine takes an offer off
    /// sale after a large change of its price.
    pub value: Decimal,
    /// The crossed-out price.
    pub discount_base: Option<Decimal>,
    /// The lowest price for the Bestsellers promotion. Only a business's price has one.
    pub minimum_for_bestseller: Option<Decimal>,
    /// The code of the VAT rate. Only a store's price has one.
    pub vat: Option<i32>,
    /// The last price at which the offer was on sale. It is set only while `value` is in
    /// quarantine.
    pub before_quarantine: Option<Decimal>,
    /// When the price was set.
    pub updated_at: Timestamp,
}

impl StoredPrice {
    pub(crate) fn new(value: Decimal, discount_base: Option<Decimal>, now: Timestamp) -> Self {
        Self {
            value,
            discount_base,
            minimum_for_bestseller: None,
            vat: None,
            before_quarantine: None,
            updated_at: now,
        }
    }
}

impl Prices {
    pub(crate) fn get(&self, owner: Owner, id: &OfferId) -> Option<&StoredPrice> {
        self.0.get(&owner)?.get(id)
    }

    /// Removes the offer's prices, and sets a single price for all stores.
    pub(crate) fn reset(
        &mut self,
        business: BusinessId,
        id: &OfferId,
        value: Decimal,
        now: Timestamp,
    ) {
        self.remove(business, id);
        let prices = self.0.entry(Owner::Business(business)).or_default();
        prices.insert(id.clone(), StoredPrice::new(value, None, now));
    }

    pub(crate) fn remove(&mut self, business: BusinessId, id: &OfferId) {
        let stores = store_ids(business).map(Owner::Store);
        for owner in stores.into_iter().chain([Owner::Business(business)]) {
            self.0.get_mut(&owner).map(|prices| prices.remove(id));
        }
    }
}

impl State {
    /// Replaces the whole price. A price for an offer that the catalogue lacks has no effect.
    pub(crate) fn set_price(
        &mut self,
        business: BusinessId,
        owner: Owner,
        id: OfferId,
        mut price: StoredPrice,
    ) {
        if self.catalogue.offer(business, id.as_str()).is_none() {
            return;
        }
        let old = self.prices.get(owner, &id);
        let old = old.or_else(|| self.prices.get(Owner::Business(business), &id));
        let last_valid = old.map(|old| old.before_quarantine.unwrap_or(old.value));
        price.before_quarantine = last_valid.filter(|old| quarantine::is_sharp(*old, price.value));
        price.updated_at = self.now;
        self.prices.0.entry(owner).or_default().insert(id, price);
    }

    /// What a buyer pays in this store. It fails if the offer is not on sale.
    pub(crate) fn selling_price(&self, store: CampaignId, id: &OfferId) -> Result<Decimal> {
        let business = self.accounts.store(store)?.business;
        let is_known = self.catalogue.offer(business, id.as_str()).is_some();
        require!(is_known, "The offer {id} is not in the catalogue");
        require!(
            !self.catalogue.is_archived(business, id),
            "The offer {id} is archived"
        );
        let price = self.prices.get(Owner::Store(store), id);
        let price = price.or_else(|| self.prices.get(Owner::Business(business), id));
        let price =
            price.ok_or_else(|| Refusal::bad_request(format!("The offer {id} has no price")))?;
        require!(
            price.before_quarantine.is_none(),
            "The price of the offer {id} is in quarantine"
        );
        // The API refuses such prices, but `Seller::add_offer` does not check them.
        require!(
            price.value > Decimal::ZERO && price.value <= HIGHEST_PRICE.into(),
            "The price of the offer {id} must be above 0 and at most {HIGHEST_PRICE}"
        );
        Ok(price.value)
    }
}

impl Seller {
    /// An offer's price for all stores.
    pub fn price(&self, offer: &str) -> Option<StoredPrice> {
        let owner = Owner::Business(self.business_id());
        self.with(|state| state.prices.get(owner, &offer.into()).cloned())
    }

    /// An offer's price in one store, if the store has its own price.
    pub fn store_price(&self, store: CampaignId, offer: &str) -> Option<StoredPrice> {
        self.with(|state| {
            state
                .prices
                .get(Owner::Store(store), &offer.into())
                .cloned()
        })
    }
}

pub(crate) fn routes(routes: &mut Routes) {
    routes.add(update_business_prices).quota_counts("offers");
    routes.add(update_store_prices).quota_counts("offers");
    routes.add(list_business_prices);
    routes.add(list_store_prices);
    quarantine::routes(routes);
}

/// Checks a price that applies in all stores. `field` is the price's name in the request.
pub(crate) fn check_business_price(
    index: usize,
    field: &str,
    value: Decimal,
    currency: &Currency,
    discount_base: Option<Decimal>,
) -> Result<()> {
    let offer = format!("Offer at index {index}");
    require!(
        *currency == Currency::Rur,
        "{offer} should not have {field} with {currency} currency. Use RUR"
    );
    require!(
        value.normalize().scale() <= 7,
        "{offer} should not have {field} with too many digits"
    );
    check_amounts(&offer, value, discount_base)
}

fn check_amounts(offer: &str, value: Decimal, discount_base: Option<Decimal>) -> Result<()> {
    if value.max(discount_base.unwrap_or_default()) > HIGHEST_PRICE.into() {
        return Err(Refusal::not_simulated(format!(
            "a price above {HIGHEST_PRICE}"
        )));
    }
    let Some(base) = discount_base else {
        return Ok(());
    };
    require!(
        base.fract().is_zero(),
        "{offer} should not have discountBase with too many digits"
    );
    let percent = ((base - value) * Decimal::ONE_HUNDRED)
        .checked_div(base)
        .unwrap_or_default();
    require!(
        (Decimal::from(5)..=Decimal::from(99)).contains(&percent),
        "{offer} should have valid discount value. Discount percentage must be between 5 and 99, actual {}",
        percent.round_dp(2).normalize()
    );
    Ok(())
}

fn update_business_prices(
    state: &mut State,
    _: &Context<'_>,
    request: UpdateBusinessPrices,
) -> Result<()> {
    let mut prices: Vec<(OfferId, StoredPrice)> = Vec::new();
    for (index, offer) in request.offers.iter().enumerate() {
        let sent = &offer.price;
        check_business_price(
            index,
            "price",
            sent.value,
            &sent.currency_id,
            sent.discount_base,
        )?;
        let mut price = StoredPrice::new(sent.value, sent.discount_base, state.now);
        price.minimum_for_bestseller = sent.minimum_for_bestseller;
        prices.push((trimmed(&offer.offer_id), price));
    }
    save(
        state,
        request.business_id,
        Owner::Business(request.business_id),
        prices,
    )
}

fn update_store_prices(
    state: &mut State,
    context: &Context<'_>,
    request: UpdatePrices,
) -> Result<()> {
    if state
        .accounts
        .business(context.business)?
        .options
        .has_one_price
    {
        return Err(Refusal::new(
            423,
            "LOCKED",
            "Partner use only default price",
        ));
    }
    let prices = request
        .offers
        .into_iter()
        .map(|offer| store_price(offer, state.now));
    let prices = prices.collect::<Result<_>>()?;
    save(
        state,
        context.business,
        Owner::Store(request.campaign_id),
        prices,
    )
}

fn store_price(offer: OfferPrice, now: Timestamp) -> Result<(OfferId, StoredPrice)> {
    let id = offer.offer_id.as_ref().map(trimmed);
    let id = id.ok_or_else(|| Refusal::bad_request("Missing offerId"))?;
    let (offer, sent) = (format!("offerId = {id}"), offer.price.unwrap_or_default());
    let value = sent
        .value
        .ok_or_else(|| Refusal::bad_request(format!("Missing price value: {offer}")))?;
    if let Some(currency) = sent.currency_id {
        require!(
            currency == Currency::Rur,
            "{offer} should not have price with {currency} currency. Use RUR"
        );
    }
    require!(
        sent.discount_base.is_none_or(|base| base >= value),
        "discountBase is less than value: {offer}"
    );
    check_amounts(&offer, value, sent.discount_base)?;
    if let Some(vat) = sent.vat {
        require!(VAT_CODES.contains(&vat), "Unrecognized vat: {vat}: {offer}");
    }
    let mut price = StoredPrice::new(value, sent.discount_base, now);
    price.vat = sent.vat;
    Ok((id, price))
}

fn save(
    state: &mut State,
    business: BusinessId,
    owner: Owner,
    prices: Vec<(OfferId, StoredPrice)>,
) -> Result<()> {
    if let Some(id) = first_repeated(prices.iter().map(|(id, _)| id)) {
        return Err(Refusal::bad_request(format!(
            "Duplicate offer in request: offerId = {id}"
        )));
    }
    state.apply_after_lag(move |state| {
        for (id, price) in prices {
            state.set_price(business, owner, id, price);
        }
    });
    Ok(())
}

fn list_business_prices(
    state: &mut State,
    context: &Context<'_>,
    request: GetDefaultPrices,
) -> Result<DefaultPricesPage> {
    let selection = Selection {
        ids: &request.offer_ids,
        page_token: &request.page_token,
        size: page_size(request.limit, 250, 500),
    };
    let archived = request.archived.unwrap_or(false);
    let prices = state.prices.0.get(&Owner::Business(context.business));
    let (offers, paging) = selection.select(context, prices, |id, stored| {
        let mut price = OfferDefaultPrice::new()
            .value(stored.value)
            .currency_id(Currency::Rur)
            .updated_at(stored.updated_at);
        price.discount_base = stored.discount_base;
        price.minimum_for_bestseller = stored.minimum_for_bestseller;
        let is_wanted = state.catalogue.is_archived(context.business, id) == archived;
        is_wanted.then(|| DefaultPriceEntry::new(id).price(price))
    })?;
    Ok(DefaultPricesPage::new(offers).paging(paging))
}

fn list_store_prices(
    state: &mut State,
    context: &Context<'_>,
    request: GetPricesByOfferIds,
) -> Result<CampaignPricesPage> {
    let selection = Selection {
        ids: &request.offer_ids,
        page_token: &request.page_token,
        size: whole_or_page(&request.offer_ids, page_size(request.limit, 250, 500)),
    };
    selection.forbid_beside_ids(&[("limit", request.limit.is_some())])?;
    let prices = state.prices.0.get(&Owner::Store(request.campaign_id));
    let (offers, paging) = selection.select(context, prices, |id, stored| {
        let mut price = Price::new().value(stored.value).currency_id(Currency::Rur);
        (price.discount_base, price.vat) = (stored.discount_base, stored.vat);
        let entry = CampaignPriceEntry::new().offer_id(id).price(price);
        Some(entry.updated_at(stored.updated_at))
    })?;
    Ok(CampaignPricesPage::new(offers).paging(paging))
}
