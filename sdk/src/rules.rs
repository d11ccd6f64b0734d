//! Checks the rules for requests that are not in the schemas of the OpenAPI spec. Yandex's
//! documentation says that the server refuses a request which breaks one of these rules.
//!
//! Generated code calls these functions. `additions.toml` and `operations.toml` in
//! `sdk/codegen/overlay` say which function applies to which type.

#[cfg(feature = "offers")]
pub(crate) use offers::*;
#[cfg(feature = "prices")]
pub(crate) use prices::*;

use alloc::format;

use rust_decimal::Decimal;

use crate::support::check::{Checked, Violation};

fn discount(value: Decimal, base: Option<Decimal>) -> Checked {
    match base {
        Some(base) if base <= value => {
            let problem = format!("must be above the price, {value}, and is {base}");
            Err(Violation::of_field("discountBase", problem))
        }
        _ => Ok(()),
    }
}

/// Checks a price that applies to all stores of a business.
fn shared_price(value: Decimal, base: Option<Decimal>) -> Checked {
    for (key, price) in [("value", value), ("discountBase", base.unwrap_or_default())] {
        if price.normalize().scale() > 7 {
            let problem = format!("must have at most 7 decimals, and is {price}");
            return Err(Violation::of_field(key, problem));
        }
    }
    discount(value, base)
}

#[cfg(feature = "prices")]
mod prices {
    use crate::models::{BusinessPrice, Price};
    use crate::support::check::Checked;

    pub(crate) fn business_price(price: &BusinessPrice) -> Checked {
        super::shared_price(price.value, price.discount_base)
    }

    pub(crate) fn store_price(price: &Price) -> Checked {
        price
            .value
            .map_or(Ok(()), |value| super::discount(value, price.discount_base))
    }
}

#[cfg(feature = "offers")]
mod offers {
    use alloc::format;
    use alloc::vec::Vec;

    use crate::models::{
        NewSizeTable, OfferUpdate, PriceWithDiscount, SizeTableRow, SizeTableUpdate,
    };
    use crate::support::check::{Checked, Violation};

    pub(crate) fn basic_price(price: &PriceWithDiscount) -> Checked {
        super::shared_price(price.value, price.discount_base)
    }

    /// Refuses empty lists. The spec's limits refuse them too, but this check gives a better
    /// message. A user who sends an empty list usually wants to clear the field, so the message
    /// explains how to do that.
    #[allow(deprecated, reason = "a deprecated list can be cleared too")]
    pub(crate) fn offer_update(offer: &OfferUpdate) -> Checked {
        fn is_empty<T>(list: &Option<Vec<T>>) -> bool {
            list.as_ref().is_some_and(Vec::is_empty)
        }
        let lists = [
            ("barcodes", is_empty(&offer.barcodes), "BARCODES"),
            (
                "certificates",
                is_empty(&offer.certificates),
                "CERTIFICATES",
            ),
            (
                "commodityCodes",
                is_empty(&offer.commodity_codes),
                "COMMODITY_CODES",
            ),
            ("manuals", is_empty(&offer.manuals), "MANUALS"),
            (
                "manufacturerCountries",
                is_empty(&offer.manufacturer_countries),
                "MANUFACTURER_COUNTRIES",
            ),
            (
                "parameterValues",
                is_empty(&offer.parameter_values),
                "PARAMETERS",
            ),
            ("params", is_empty(&offer.params), "PARAMETERS"),
            ("pictures", is_empty(&offer.pictures), "PICTURES"),
            ("tags", is_empty(&offer.tags), "TAGS"),
            ("videos", is_empty(&offer.videos), "VIDEOS"),
        ];
        match lists.into_iter().find(|(_, is_empty, _)| *is_empty) {
            Some((key, _, value)) => {
                let problem = format!(
                    "must have at least 1 item, and has 0: to clear it, leave it out and put {value} in deleteParameters"
                );
                Err(Violation::of_field(key, problem))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn new_tables_fit(tables: &[NewSizeTable]) -> bool {
        cells_fit(tables.iter().flat_map(|table| &table.rows))
    }

    pub(crate) fn updated_tables_fit(tables: &[SizeTableUpdate]) -> bool {
        cells_fit(tables.iter().flat_map(|table| &table.rows))
    }

    fn cells_fit<'a>(rows: impl Iterator<Item = &'a SizeTableRow>) -> bool {
        rows.map(|row| row.values.len()).sum::<usize>() <= 5000
    }
}
