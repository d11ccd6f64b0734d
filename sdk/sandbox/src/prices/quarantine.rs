//! Quarantine takes an offer off sale after a sharp change of its price. Quarantine ends when the
//! seller confirms the price, or sends a price that is close to the old price.

use yandex_market::ids::OfferId;
use yandex_market::models::{
    BasePrice, Currency, PriceQuarantineVerdict, PriceQuarantineVerdictParamName as Name,
    PriceQuarantineVerdictParameter as Parameter, PriceQuarantineVerdictType, QuarantineOffer,
    QuarantineOffersPage,
};
use yandex_market::prices::{
    ConfirmBusinessPrices, ConfirmCampaignPrices, GetBusinessQuarantineOffers,
    GetCampaignQuarantineOffers,
};
use yandex_market::rust_decimal::Decimal;

use crate::catalogue::{OfferFilter, Selection, trimmed};
use crate::limits::Owner;
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

/// A change is sharp if the price more than doubles, or falls by more than half.
pub(super) fn is_sharp(old: Decimal, new: Decimal) -> bool {
    old.max(new) > old.min(new).saturating_mul(Decimal::TWO)
}

/// Makes the handler that lists the quarantined offers of a business or of a store. The two
/// requests are different types with the same fields.
macro_rules! list {
    ($operation:ty, $owner:ident($id:ident)) => {
        |state, context, request: $operation| {
            not_simulated!(request.card_statuses => "cardStatuses");
            let selection = Selection {
                ids: &request.offer_ids,
                page_token: &request.page_token,
                size: page_size(request.limit, 100, 200),
            };
            let filter = OfferFilter {
                category_ids: &request.category_ids,
                vendor_names: &request.vendor_names,
                tags: &request.tags,
            };
            list(state, context, Owner::$owner(request.$id), &selection, &filter)
        }
    };
}

pub(super) fn routes(routes: &mut Routes) {
    routes
        .add(list!(GetBusinessQuarantineOffers, Business(business_id)))
        .needs_body();
    routes
        .add(list!(GetCampaignQuarantineOffers, Store(campaign_id)))
        .needs_body();
    routes.add(confirm_business_prices).quota_counts("offerIds");
    routes.add(confirm_store_prices).quota_counts("offerIds");
}

fn list(
    state: &State,
    context: &Context<'_>,
    owner: Owner,
    selection: &Selection<'_>,
    filter: &OfferFilter<'_>,
) -> Result<QuarantineOffersPage> {
    for (name, is_set) in filter.fields() {
        require!(
            selection.ids.is_none() || !is_set,
            "{name} must not be specified together with offerIds"
        );
    }
    let (offers, paging) = selection.select(context, state.prices.0.get(&owner), |id, price| {
        let last_valid = price.before_quarantine?;
        let offer = state.catalogue.offer(context.business, id.as_str())?;
        filter
            .matches(offer)
            .then(|| describe(id, price.value, last_valid))
    })?;
    Ok(QuarantineOffersPage::new(offers).paging(paging))
}

fn describe(id: &OfferId, current: Decimal, last_valid: Decimal) -> QuarantineOffer {
    let verdict = PriceQuarantineVerdict::new([
        Parameter::new(Name::CurrentPrice, current.to_string()),
        Parameter::new(Name::LastValidPrice, last_valid.to_string()),
        Parameter::new(Name::Currency, Currency::Rur.as_str()),
    ]);
    QuarantineOffer::new()
        .offer_id(id)
        .current_price(BasePrice::new(current, Currency::Rur))
        .last_valid_price(BasePrice::new(last_valid, Currency::Rur))
        .verdicts([verdict.r#type(PriceQuarantineVerdictType::PriceChange)])
}

fn confirm_business_prices(
    state: &mut State,
    _: &Context<'_>,
    request: ConfirmBusinessPrices,
) -> Result<()> {
    confirm(
        state,
        Owner::Business(request.business_id),
        request.offer_ids,
    );
    Ok(())
}

fn confirm_store_prices(
    state: &mut State,
    _: &Context<'_>,
    request: ConfirmCampaignPrices,
) -> Result<()> {
    confirm(state, Owner::Store(request.campaign_id), request.offer_ids);
    Ok(())
}

/// Skips an offer that is not in quarantine, even if a delayed price will put it there later.
fn confirm(state: &mut State, owner: Owner, ids: Vec<OfferId>) {
    let Some(prices) = state.prices.0.get_mut(&owner) else {
        return;
    };
    for id in ids.iter().map(trimmed) {
        if let Some(price) = prices.get_mut(&id) {
            price.before_quarantine = None;
        }
    }
}
