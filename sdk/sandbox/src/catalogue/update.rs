//! Adding and editing offers. One bad offer fails the whole call.

use serde_json::{Value, json};
use yandex_market::ids::BusinessId;
use yandex_market::models::{
    BasePrice, DatedPrice, DeleteOfferParameterType as Field, Offer, OfferUpdate,
};
use yandex_market::offers::UpdateOfferMappings;
use yandex_market::{Operation, Response};

use super::{check_language, first_repeated, trimmed};
use crate::limits::Owner;
use crate::prices::{self, StoredPrice};
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, reply};

pub(super) fn routes(routes: &mut Routes) {
    routes
        .add_untyped(UpdateOfferMappings::INFO, update)
        .quota_counts("offerMappings");
}

fn update(state: &mut State, context: &Context<'_>) -> Result<Response> {
    let request: UpdateOfferMappings = context.read()?;
    let business = request.business_id;
    check_language(&request.language)?;
    let mut offers: Vec<OfferUpdate> = Vec::new();
    for mut entry in request.offer_mappings {
        not_simulated!(entry.mapping.and_then(|it| it.market_sku) => "mapping.marketSku");
        entry.offer.offer_id = trimmed(&entry.offer.offer_id);
        offers.push(entry.offer);
    }
    if let Some(id) = first_repeated(offers.iter().map(|offer| &offer.offer_id)) {
        return Err(Refusal::bad_request(format!(
            "Offers should have different ids. Following offers ids are repeating: [{id}]."
        )));
    }
    let mut failures: Vec<Value> = Vec::new();
    for (index, offer) in offers.iter().enumerate() {
        check(index, offer)?;
        if state
            .catalogue
            .offer(business, offer.offer_id.as_str())
            .is_some()
        {
            continue;
        }
        match offer.market_category_id {
            Some(_) => check_new(index, offer)?,
            None => failures.push(json!({
                "offerId": offer.offer_id,
                "errors": [{ "type": "EMPTY_MARKET_CATEGORY", "message": "marketCategoryId is required" }],
            })),
        }
    }
    if !failures.is_empty() {
        return Ok(reply::json(
            200,
            &json!({ "status": "ERROR", "results": failures }),
        ));
    }
    state.apply_after_lag(move |state| {
        offers
            .into_iter()
            .for_each(|offer| save(state, business, offer));
    });
    Ok(reply::json(200, &json!({ "status": "OK" })))
}

fn check_new(index: usize, offer: &OfferUpdate) -> Result<()> {
    let has_text = |text: &Option<String>| text.as_ref().is_some_and(|it| !it.trim().is_empty());
    for (name, is_given) in [
        ("name", has_text(&offer.name)),
        ("pictures", offer.pictures.is_some()),
        ("vendor", has_text(&offer.vendor)),
        ("description", has_text(&offer.description)),
    ] {
        require!(
            is_given,
            "Offer at index {index} should have {name}, because it is new"
        );
    }
    Ok(())
}

fn check(index: usize, offer: &OfferUpdate) -> Result<()> {
    not_simulated! {
        offer.parameter_values => "parameterValues",
        offer.first_video_as_cover => "firstVideoAsCover",
    }
    let at = |field: &str| format!("offerMappings[{index}].offer.{field}");
    let periods = [&offer.shelf_life, &offer.life_time, &offer.guarantee_period];
    known_values! {
        offer.delete_parameters.iter().flatten() => at("deleteParameters"),
        &offer.r#type => at("type"),
        offer.age.iter().map(|age| &age.age_unit) => at("age.ageUnit"),
        offer.condition.iter().flat_map(|it| &it.r#type) => at("condition.type"),
        offer.condition.iter().flat_map(|it| &it.quality) => at("condition.quality"),
        offer.commodity_codes.iter().flatten().map(|it| &it.r#type) => at("commodityCodes"),
        periods.into_iter().flatten().map(|it| &it.time_unit) => at("timeUnit"),
    }
    for field in offer.delete_parameters.iter().flatten() {
        require!(
            !is_set(offer, field),
            "Offer at index {index} cannot have parameter {field} deleted and set at the same time"
        );
    }
    for (name, list) in [
        ("barcodes", &offer.barcodes),
        ("certificates", &offer.certificates),
        ("manufacturerCountries", &offer.manufacturer_countries),
        ("pictures", &offer.pictures),
        ("tags", &offer.tags),
        ("videos", &offer.videos),
    ] {
        require!(
            list.iter().flatten().all(|value| !value.trim().is_empty()),
            "Offer at index {index} should not have empty values in list of {name}"
        );
    }
    if let Some(size) = &offer.weight_dimensions {
        let names = ["length", "width", "height", "weight"];
        for (name, value) in names
            .iter()
            .zip([size.length, size.width, size.height, size.weight])
        {
            require!(
                !value.is_zero(),
                "Offer at index {index} should have weightDimensions.{name} greater than 0"
            );
        }
    }
    for (name, price) in [
        ("purchasePrice", &offer.purchase_price),
        ("additionalExpenses", &offer.additional_expenses),
    ] {
        if let Some(price) = price {
            prices::check_business_price(index, name, price.value, &price.currency_id, None)?;
        }
    }
    offer.basic_price.as_ref().map_or(Ok(()), |price| {
        let (value, currency) = (price.value, &price.currency_id);
        prices::check_business_price(index, "basicPrice", value, currency, price.discount_base)
    })
}

/// Pairs each value of `deleteParameters` with the field that it clears.
macro_rules! deletable {
    ($($variant:ident => $field:ident),* $(,)?) => {
        fn is_set(update: &OfferUpdate, field: &Field) -> bool {
            match field {
                $(Field::$variant => update.$field.is_some(),)*
                _ => false,
            }
        }

        fn clear(offer: &mut Offer, field: &Field) {
            match field {
                $(Field::$variant => offer.$field = Default::default(),)*
                _ => {}
            }
        }
    };
}

deletable! {
    AdditionalExpenses => additional_expenses, Adult => adult, Age => age, Barcodes => barcodes,
    BoxCount => box_count, Certificates => certificates, CommodityCodes => commodity_codes,
    Condition => condition, CustomsCommodityCode => customs_commodity_code,
    Description => description, Downloadable => downloadable, GuaranteePeriod => guarantee_period,
    LifeTime => life_time, Manuals => manuals, ManufacturerCountries => manufacturer_countries,
    Parameters => params, Pictures => pictures, PurchasePrice => purchase_price,
    ShelfLife => shelf_life, Tags => tags, Type => r#type, VendorCode => vendor_code,
    Videos => videos,
}

/// A field that the update leaves out keeps its value.
fn save(state: &mut State, business: BusinessId, update: OfferUpdate) {
    let (id, now) = (update.offer_id, state.now);
    let entry = state.catalogue.of(business).entry(id.clone());
    let offer = entry.or_insert_with(|| Box::new(Offer::new(&id).archived(false)));
    macro_rules! copy {
        ($($field:ident),*) => {$(
            if let Some(value) = update.$field {
                offer.$field = value.into();
            }
        )*};
    }
    copy! {
        name, market_category_id, category, pictures, videos, manuals, vendor, barcodes,
        description, manufacturer_countries, weight_dimensions, vendor_code, tags, shelf_life,
        life_time, guarantee_period, customs_commodity_code, commodity_codes, certificates,
        box_count, condition, r#type, downloadable, adult, marking_declared, age, params
    }
    // An empty text deletes a field, as `deleteParameters` does.
    for text in [&mut offer.description, &mut offer.vendor_code] {
        text.take_if(|text| text.is_empty());
    }
    let dated = |price: BasePrice| DatedPrice::new(price.value, price.currency_id, now);
    offer.purchase_price = update
        .purchase_price
        .map(dated)
        .or(offer.purchase_price.take());
    offer.additional_expenses = update
        .additional_expenses
        .map(dated)
        .or(offer.additional_expenses.take());
    for field in update.delete_parameters.iter().flatten() {
        clear(offer, field);
    }
    if let Some(basic) = update.basic_price {
        let owner = Owner::Business(business);
        let mut price = StoredPrice::new(basic.value, basic.discount_base, now);
        // This operation cannot set `minimumForBestseller`, so the old value stays.
        let old = state.prices.get(owner, &id);
        price.minimum_for_bestseller = old.and_then(|old| old.minimum_for_bestseller);
        state.set_price(business, owner, id, price);
    }
}
