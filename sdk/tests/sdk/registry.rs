use proptest::prelude::*;
use yandex_market::registry::{all, allowed_by, find, narrowest_scopes, refused};
use yandex_market::stocks::UpdateStocks;
use yandex_market::{Operation, Scope, ScopeSet};

use crate::seeded;

fn narrowest(ids: &[&str]) -> Vec<Scope> {
    narrowest_scopes(ids.iter().map(|id| find(id).unwrap()))
        .iter()
        .cloned()
        .collect()
}

#[test]
fn an_operation_is_found_by_its_id() {
    assert_eq!(find("updateStocks"), Some(UpdateStocks::INFO));
    assert_eq!(find("getAuthTokenInfo").unwrap().path, "/v2/auth/token");
    assert_eq!(find("UpdateStocks"), None);
}

#[test]
fn all_methods_allows_everything_and_an_unknown_scope_nothing() {
    let count = |scope: Scope| allowed_by(&[scope].into_iter().collect()).count();
    assert_eq!(
        (count(Scope::AllMethods), count(Scope::from("DRONES"))),
        (all().len(), 0)
    );
}

#[test]
fn read_only_comes_before_write() {
    assert_eq!(narrowest(&[]), []);
    assert_eq!(narrowest(&["getDefaultPrices"]), [Scope::PricingReadOnly]);
    assert_eq!(
        narrowest(&["getDefaultPrices", "updatePrices"]),
        [Scope::Pricing]
    );
    assert_eq!(narrowest(&["getChats"]), [Scope::AllMethodsReadOnly]);
    assert_eq!(
        narrowest(&["getChats", "createChat"]),
        [Scope::Communication]
    );
    assert_eq!(
        narrowest(&["getBusinessOrders", "updateStocks"]),
        [
            Scope::InventoryAndOrderProcessingReadOnly,
            Scope::OffersAndCardsManagement
        ]
    );
}

#[test]
fn no_write_is_marked_safe() {
    let verbs = [
        "get",
        "search",
        "suggest",
        "calculate",
        "download",
        "generateOrderLabel",
    ];
    for operation in all().filter(|operation| operation.safe_to_repeat) {
        assert!(
            verbs.iter().any(|verb| operation.id.starts_with(verb)),
            "{}",
            operation.id
        );
    }
    assert!(
        !find("downloadShipmentReceptionTransferAct")
            .unwrap()
            .safe_to_repeat
    );
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_narrowest_scopes_cover_all_with_none_to_spare(
        needed in prop::sample::subsequence(all().collect::<Vec<_>>(), 1..8),
    ) {
        let scopes = narrowest_scopes(needed.clone());
        prop_assert!(refused(&scopes, needed.clone()).is_empty());
        for spare in scopes.iter() {
            let rest: ScopeSet = scopes.iter().filter(|scope| *scope != spare).cloned().collect();
            prop_assert!(!refused(&rest, needed.clone()).is_empty());
        }
    }
}
