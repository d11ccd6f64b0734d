//! Every operation's description, and what a key may do. It needs no feature.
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

/// Those of `operations` that a key with these scopes may not call.
pub fn refused<'a>(
    scopes: &ScopeSet,
    operations: impl IntoIterator<Item = &'a OperationInfo>,
) -> Vec<&'a OperationInfo> {
    let operations = operations.into_iter();
    operations
        .filter(|operation| !scopes.allows(operation))
        .collect()
}

/// The scopes that allow all of `operations` and as little else as they can.
///
/// Any read-only scopes are preferred to a scope that writes, and `ALL_METHODS` comes last.
/// Scopes that this version does not know are never chosen.
pub fn narrowest_scopes<'a>(operations: impl IntoIterator<Item = &'a OperationInfo>) -> ScopeSet {
    // One bit for each known scope. There are few enough to try every set of them.
    let masks = operations.into_iter().map(accepted_scopes);
    let needs: BTreeSet<u32> = masks.filter(|mask| *mask != 0).collect();
    let covers = |set: &u32| needs.iter().all(|accepted| accepted & set != 0);
    let mut candidates: Vec<u32> = (0..1 << Scope::KNOWN.len()).filter(covers).collect();
    let lowest = candidates.iter().map(|set| power(*set)).min();
    candidates.retain(|set| Some(power(*set)) == lowest);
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

/// How many scopes of each tier a set has, the most dangerous tier first.
fn power(set: u32) -> [u8; 5] {
    let mut counts = [0; 5];
    for scope in members(set) {
        counts[match scope {
            Scope::AllMethods => 0,
            Scope::AllMethodsReadOnly => 2,
            // It writes nothing, but it reads across orders, offers and money.
            Scope::FinanceAndAccounting => 3,
            other if other.as_str().ends_with("_READ_ONLY") => 4,
            _ => 1,
        }] += 1;
    }
    counts
}
