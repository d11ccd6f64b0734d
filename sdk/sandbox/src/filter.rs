//! The filters of a list. A filter that is not set allows everything.

use yandex_market::models::SourceType;

use crate::Refusal;
use crate::refusal::Result;

pub(crate) fn allows<T: PartialEq>(filter: &Option<Vec<T>>, value: &T) -> bool {
    filter.as_ref().is_none_or(|values| values.contains(value))
}

pub(crate) fn allows_one<T: PartialEq>(filter: &Option<T>, value: &T) -> bool {
    filter.as_ref().is_none_or(|wanted| wanted == value)
}

/// `sourceType` says whether the caller is a seller or an advertiser.
pub(crate) fn check_is_seller(source: &Option<SourceType>) -> Result<()> {
    known_values!(source.iter() => "sourceType");
    if !allows_one(source, &SourceType::Seller) {
        return Err(Refusal::not_simulated("the sourceType ADVERTISER"));
    }
    Ok(())
}

/// Like `allows`, for a value that an item may lack. An item without the value passes only if the
/// filter is not set.
pub(crate) fn allows_optional<T: PartialEq>(filter: &Option<Vec<T>>, value: &Option<T>) -> bool {
    value
        .as_ref()
        .map_or(filter.is_none(), |value| allows(filter, value))
}
