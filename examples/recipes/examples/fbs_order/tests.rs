use serde_json::json;
use tempfile::TempDir;
use yandex_market::mock::MockReply;
use yandex_market::models::OrderItemInstanceType::{Cis, CisOptional, Gtd, Rnpt, Uin};
use yandex_market::models::OrderSubstatus::{ReadyToShip, Started};
use yandex_market::orders::UpdateOrderStatus;
use yandex_market_sandbox::{Seller, Trouble};

use super::*;

fn seller() -> Seller {
    let seller = Sandbox::new().seller();
    for offer in ["boots", "kettle", "ring", "scarf"] {
        seller.add_offer(offer, 2490, 10);
    }
    seller
}

fn kettles(seller: &Seller) -> Purchase {
    Purchase::new(seller.fbs()).item("kettle", 2)
}

/// Gives each order's outcome, and the folder of labels.
fn run(seller: &Seller) -> (Vec<std::result::Result<OrderId, String>>, TempDir) {
    let labels = tempfile::tempdir().unwrap();
    let store = Store {
        client: seller.client(),
        business: seller.business_id(),
        campaign: seller.fbs(),
        labels: labels.path(),
        sleep: &|time| seller.sandbox().advance(time),
    };
    let outcomes = store
        .fulfil_new_orders(seller.sandbox().now())
        .unwrap()
        .into_iter();
    let outcomes = outcomes.map(|outcome| outcome.map_err(|error| error.to_string()));
    (outcomes.collect(), labels)
}

fn substatus(seller: &Seller, id: OrderId) -> OrderSubstatus {
    seller.order(id).unwrap().substatus
}

#[test]
fn real_and_test_orders_are_packed_labelled_and_made_ready() -> Result<()> {
    let seller = seller();
    let real = seller.place_order(kettles(&seller))?;
    let test = seller.place_order(kettles(&seller).fake())?;
    seller.place_order(kettles(&seller).unpaid())?;
    seller.place_order(Purchase::new(seller.dbs()).item("kettle", 1))?;

    let (outcomes, labels) = run(&seller);
    assert_eq!(outcomes, [Ok(real), Ok(test)]);
    for (id, label) in [(real, format!("{real}")), (test, format!("test-{test}"))] {
        assert_eq!(substatus(&seller, id), ReadyToShip);
        assert_eq!(seller.order(id).unwrap().items[0].count, 2);
        assert!(fs::read(labels.path().join(label + ".pdf"))?.starts_with(b"%PDF"));
    }
    assert_eq!(run(&seller).0, []);
    Ok(())
}

#[test]
fn a_removed_line_is_left_out_and_needs_no_code() -> Result<()> {
    let seller = seller();
    let id = seller.place_order(kettles(&seller).marked_item("boots", 1, [Cis]))?;
    seller.remove_order_item(id, "boots")?;
    assert_eq!(run(&seller).0, [Ok(id)]);
    assert_eq!(substatus(&seller, id), ReadyToShip);
    Ok(())
}

#[test]
fn each_unit_gets_only_its_required_codes_and_the_order_waits_for_them() -> Result<()> {
    let seller = seller();
    let purchase = kettles(&seller)
        .marked_item("boots", 2, [Cis, Gtd, Rnpt])
        .marked_item("ring", 1, [Uin])
        .marked_item("scarf", 1, [CisOptional]);
    let id = seller.place_order(purchase)?;
    assert_eq!(run(&seller).0, [Ok(id)]);

    let order = seller.order(id).unwrap();
    let units = order.items.iter().flat_map(|line| &line.instances);
    let kinds = units.map(|unit| [&unit.cis, &unit.uin, &unit.gtd].map(Option::is_some));
    let (boot, ring) = ([true, false, true], [false, true, false]);
    assert_eq!(Vec::from_iter(kinds), [boot, boot, ring]);
    assert!(
        order.items[1]
            .instances
            .iter()
            .all(|unit| unit.country_code.is_some())
    );
    assert_eq!(seller.sandbox().calls_to::<UpdateOrderStatus>()?.len(), 1);
    Ok(())
}

#[test]
fn a_refused_code_holds_back_only_its_own_order() -> Result<()> {
    for kind in [Cis, Uin] {
        let seller = seller();
        let refused = seller.place_order(kettles(&seller).marked_item("ring", 2, [kind]))?;
        let other = seller.place_order(kettles(&seller))?;
        let codes = packing::scan(&seller.order(refused).unwrap().items[1], 1)?;
        seller.refuse_marking_code(&codes.cis.or(codes.uin).unwrap());

        let (outcomes, labels) = run(&seller);
        let problem = outcomes[0].as_ref().unwrap_err();
        assert!(problem.contains("code did not pass"), "{problem}");
        assert_eq!(outcomes[1], Ok(other));
        assert_eq!(substatus(&seller, refused), Started);
        assert_eq!(fs::read_dir(labels.path())?.count(), 1);
    }
    Ok(())
}

#[test]
fn a_check_that_does_not_end_is_reported() -> Result<()> {
    let seller = seller();
    seller
        .sandbox()
        .set_code_check_time(Duration::from_secs(3600));
    let id = seller.place_order(kettles(&seller).marked_item("boots", 1, [Cis]))?;
    let problem = format!("order {id}: the marking codes have not passed yet");
    assert_eq!(run(&seller).0, [Err(problem)]);
    assert_eq!(seller.sandbox().calls_to::<UpdateOrderStatus>()?, []);
    Ok(())
}

#[test]
fn the_status_is_sent_again_only_if_it_was_not_applied() -> Result<()> {
    for (trouble, calls) in [
        (Trouble::LostReply, 1),
        (Trouble::ServerErrorAfterWrite, 1),
        (Trouble::LostRequest, 2),
        (Trouble::ServerError, 2),
    ] {
        let seller = seller();
        let (sandbox, id) = (
            seller.sandbox(),
            seller.place_order(kettles(&seller).fake())?,
        );
        sandbox.fail_next::<SetOrderBoxLayout>(trouble);
        sandbox.fail_next::<UpdateOrderStatus>(trouble);
        assert_eq!(run(&seller).0, [Ok(id)]);
        assert_eq!(substatus(&seller, id), ReadyToShip);
        assert_eq!(sandbox.calls_to::<UpdateOrderStatus>()?.len(), calls);
    }
    Ok(())
}

#[test]
fn an_order_that_was_cancelled_during_a_lost_call_is_not_reported_as_ready() -> Result<()> {
    let seller = seller();
    let (buyer, id) = (seller.clone(), seller.place_order(kettles(&seller))?);
    seller.sandbox().handle::<UpdateOrderStatus>(move |_| {
        buyer.cancel_order(id).unwrap();
        MockReply::dropped()
    });
    let problem = format!("order {id}: its status has become CANCELLED, USER_CHANGED_MIND");
    assert_eq!(run(&seller).0, [Err(problem)]);
    Ok(())
}

#[test]
fn an_order_that_cannot_be_read_does_not_hide_the_others() -> Result<()> {
    let seller = seller();
    let id = seller.place_order(kettles(&seller))?;
    let page = json!({ "orders": [{ "orderId": 1 }] });
    let reply = MockReply::json(200, page.to_string());
    seller.sandbox().script::<GetBusinessOrders>(reply);
    assert!(matches!(run(&seller).0[..], [Err(_), Ok(ready)] if ready == id));
    Ok(())
}

#[test]
fn an_order_that_has_waited_for_over_30_days_is_fulfilled_once() -> Result<()> {
    let seller = seller();
    let sandbox = seller.sandbox();
    let ids = [89, 60, 59, 31, 30, 29, 0].map(|days| {
        let placed_at = sandbox.now() - Duration::from_secs(days * 86_400);
        seller
            .place_order(
                Purchase::new(seller.fbs())
                    .item("kettle", 1)
                    .placed_at(placed_at),
            )
            .unwrap()
    });
    // The oldest order is read again after this failure.
    sandbox.fail_next::<UpdateOrderStatus>(Trouble::LostReply);
    assert_eq!(run(&seller).0, ids.map(Ok));
    assert_eq!(sandbox.calls_to::<UpdateOrderStatus>()?.len(), ids.len());
    Ok(())
}

#[test]
fn the_program_runs() -> Result<()> {
    main()
}
