//! Lists all operations, and tells which of them the scopes of an API key allow. It needs no
//! feature.
//!
//! ```
//! use yandex_market::{Scope, ScopeSet, registry};
//!
//! let key: ScopeSet = [Scope::PricingReadOnly].into_iter().collect();
//! let needed = ["getPricesByOfferIds", "updatePrices"].map(|id| registry::find(id).unwrap());
//!
//! let refused = registry::refused(&key, needed);
//! assert_eq!(refused[0].id, "updatePrices");
//! assert!(registry::narrowest_scopes(refused).contains(&Scope::Pricing));
//! ```

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use crate::generated::info::ALL;
use crate::{OperationInfo, Scope, ScopeSet};

/// Every operation, in the order of their ids.
pub fn all() -> impl ExactSizeIterator<Item = &'static OperationInfo> + Clone {
    ALL.iter().copied()
}

/// The operation with this `operationId`, such as `updateStocks`.
pub fn find(id: &str) -> Option<&'static OperationInfo> {
    all().find(|operation| operation.id == id)
}

/// The operations that a key with these scopes may call.
pub fn allowed_by(scopes: &ScopeSet) -> impl Iterator<Item = &'static OperationInfo> {
    all().filter(|operation| scopes.allows(operation))
}

/// The items of `operations` that a key with these scopes may not call.
pub fn refused<'a>(
    scopes: &ScopeSet,
    operations: impl IntoIterator<Item = &'a OperationInfo>,
) -> Vec<&'a OperationInfo> {
    let operations = operations.into_iter();
    operations
        .filter(|operation| !scopes.allows(operation))
        .collect()
}

/// The least powerful set of scopes that allows all of `operations`.
///
/// Several read-only scopes are preferred to one scope that can write. `ALL_METHODS` is chosen only
/// if nothing else is enough. Scopes that this version does not know are never chosen.
pub fn narrowest_scopes<'a>(operations: impl IntoIterator<Item = &'a OperationInfo>) -> ScopeSet {
    // A set of scopes is stored as a bit mask, with one bit for each known scope. There are so few
    // scopes that we can try every set.
    let masks = operations.into_iter().map(accepted_scopes);
    let needs: BTreeSet<u32> = masks.filter(|mask| *mask != 0).collect();
    let covers = |set: &u32| needs.iter().all(|accepted| accepted & set != 0);
    let mut candidates: Vec<u32> = (0..1 << Scope::KNOWN.len()).filter(covers).collect();
    let lowest = candidates.iter().map(|set| risk(*set)).min();
    candidates.retain(|set| Some(risk(*set)) == lowest);
    candidates
        .into_iter()
        .map(|set| members(set).cloned().collect())
        .min_by_key(|scopes| allowed_by(scopes).count())
        .unwrap_or_default()
}

fn accepted_scopes(operation: &OperationInfo) -> u32 {
    let known = Scope::KNOWN.iter().enumerate();
    known
        .filter(|(_, scope)| operation.scopes.contains(scope))
        .fold(0, |mask, (bit, _)| mask | 1 << bit)
}

fn members(set: u32) -> impl Iterator<Item = &'static Scope> {
    let known = Scope::KNOWN.iter().enumerate();
    known.filter_map(move |(bit, scope)| (set >> bit & 1 == 1).then_some(scope))
}

/// Counts the set's scopes at each of five levels of risk, with the highest risk first. Of two
/// sets, the set with the smaller result is safer.
fn risk(set: u32) -> [u8; 5] {
    let mut counts = [0; 5];
    for scope in members(set) {
        counts[match scope {
            Scope::AllMethods => 0,
            Scope::AllMethodsReadOnly => 2,
            // This scope can't write, but it can read orders, offers and finances.
            Scope::FinanceAndAccounting => 3,
            other if other.as_str().ends_with("_READ_ONLY") => 4,
            _ => 1,
        }] += 1;
    }
    counts
}
