use serde_json::json;
use yandex_market::mock::MockReply;
use yandex_market::offers::GetOfferMappings;
use yandex_market::{Operation, Scope};
use yandex_market_sandbox::{Purchase, Sandbox, Seller};

use super::Summary;

#[track_caller]
pub fn check(seller: &Seller, code: i32) -> Summary {
    let server = seller.sandbox().serve().unwrap();
    Summary::of(server.base_url().as_str(), seller.api_key_text(), code)
}

#[test]
fn the_demo_passes_with_safe_calls_only() {
    let seller = Sandbox::demo().unwrap();
    let summary = check(&seller, 0);
    assert_eq!(summary.answers(), ["no data to tell", "holds", "holds"]);
    for operation in summary.operations() {
        assert_eq!(operation["differences"], json!([]), "{operation}");
    }
    assert_eq!(summary.operation("getOrder")["result"], "passed");
    assert_eq!(summary.operation("getChats")["result"], "empty");
    for (id, reason) in [
        ("getChat", "it needs a chat, and the check found none"),
        (
            "getPromos",
            "the sandbox does not simulate it (NOT_SIMULATED)",
        ),
        (
            "getLogisticPoints",
            "no store has a selling model that it serves",
        ),
    ] {
        assert_eq!(summary.operation(id)["result"], "skipped");
        assert_eq!(summary.operation(id)["reasons"], json!([reason]));
    }
    let calls = seller.sandbox().calls();
    assert!(calls.iter().all(|call| call.operation().safe_to_repeat));
    // This needs an order in `PROCESSING`, which the first page of the demo's orders lacks.
    assert!(
        calls
            .iter()
            .any(|call| call.operation().id == "getOrderLabelsData")
    );
}

#[test]
fn ids_come_from_earlier_replies() {
    let seller = Sandbox::new().seller();
    seller.add_offer("kettle", 2490, 10);
    let purchase = Purchase::new(seller.dbs()).item("kettle", 1);
    let order = seller.place_order(purchase.already_delivered()).unwrap();
    seller.return_item(order, "kettle", 1).unwrap();
    seller
        .start_chat(Some(order), "Where is my kettle?")
        .unwrap();
    let review = seller.write_review(order, "kettle", 5, "It boils").unwrap();
    seller.comment_on_review(review, "Mine too").unwrap();

    let summary = check(&seller, 0);
    for id in [
        "getOrder",
        "getReturn",
        "getChat",
        "getChatMessage",
        "getGoodsFeedbackComments",
    ] {
        let operation = summary.operation(id);
        assert_eq!(operation["result"], "passed", "{operation}");
    }
}

#[test]
fn a_narrow_key_makes_only_the_calls_that_it_allows() {
    let seller = Sandbox::demo()
        .unwrap()
        .with_scopes([Scope::PricingReadOnly]);
    let summary = check(&seller, 0);
    assert_eq!(summary.operation("getDefaultPrices")["result"], "passed");
    let reasons = &summary.operation("getBusinessOrders")["reasons"];
    assert_eq!(*reasons, json!(["the key has no scope that allows it"]));
    let calls = seller.sandbox().calls();
    assert!(calls.iter().all(|call| call.status() != Some(403)));

    seller.revoke_key();
    assert_eq!(check(&seller, 1).0["counts"]["passed"], 0);
}

#[test]
fn a_spent_quota_is_a_skip_and_is_not_retried() {
    let seller = Sandbox::new().seller();
    let limit = || {
        MockReply::error(
            420,
            "METHOD_FAILURE",
            "Hit rate limit of 1 points per 2 minutes",
        )
    };
    seller
        .sandbox()
        .handle::<GetOfferMappings>(move |_| limit());
    let summary = check(&seller, 0);
    assert_eq!(
        summary.operation("getOfferMappings")["reasons"],
        json!(["a quota or another limit is used up (HTTP 420, METHOD_FAILURE)"])
    );
    let calls = seller.sandbox().calls();
    let attempts = calls
        .iter()
        .filter(|call| call.operation() == GetOfferMappings::INFO);
    assert_eq!(attempts.count(), 1);
}
