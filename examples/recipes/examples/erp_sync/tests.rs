use std::time::Duration;

use yandex_market::Scope;
use yandex_market::ids::{CategoryId, OfferId};
use yandex_market::models::{
    BusinessOfferPrice, BusinessPrice, Currency, OfferMappingUpdate, OfferUpdate,
};
use yandex_market::offers::{AddOffersToArchive, UpdateOfferMappings};
use yandex_market::prices::{GetDefaultPrices, UpdateBusinessPrices};
use yandex_market::rust_decimal::Decimal;
use yandex_market::stocks::{GetPartnerWarehouses, UpdateStocks, UpdateStocksOnPartnerWarehouses};
use yandex_market_sandbox::{Purchase, Sandbox, Seller, SellerOptions, Trouble};

use crate::sync::{Change, ErpSync, Problem, Report, Row};
use crate::{WAREHOUSE, row};

/// A business with warehouse groups and one without. Each is the second business of its sandbox,
/// and its key has only the scopes that the recipe asks for.
fn sellers() -> [Seller; 2] {
    let without_groups = SellerOptions::new().without_warehouse_groups();
    [SellerOptions::new(), without_groups].map(|options| {
        let sandbox = Sandbox::new();
        sandbox.seller();
        let seller = sandbox.seller_with(options).with_scopes([
            Scope::Pricing,
            Scope::OffersAndCardsManagement,
            Scope::InventoryAndOrderProcessingReadOnly,
        ]);
        for sku in ["kettle", "lamp", "mug"] {
            seller.add_offer(sku, 1000, 10);
        }
        seller
    })
}

fn try_run(seller: &Seller, rows: &[Row], report: &mut Report) -> recipes::Result<()> {
    let sync = ErpSync::new(seller.client(), seller.business_id(), WAREHOUSE)?;
    sync.run(rows, seller.sandbox().now(), report)
}

fn run(seller: &Seller, rows: &[Row]) -> Report {
    let mut report = Report::default();
    try_run(seller, rows, &mut report).unwrap();
    report
}

fn accepted(report: &Report) -> (usize, usize) {
    (report.counts_accepted, report.prices_accepted)
}

fn problem(sku: &str, problem: Problem) -> (OfferId, Problem) {
    (sku.into(), problem)
}

fn assert_market_has(seller: &Seller, rows: &[Row]) {
    for row in rows {
        let sku = row.sku.as_str();
        assert_eq!(seller.price(sku).unwrap().value, row.price, "{sku}");
        let stock = seller.stock(seller.fbs(), sku).unwrap();
        assert_eq!(stock.available, row.count, "{sku}");
    }
}

fn assert_next_run_writes_nothing(seller: &Seller, rows: &[Row]) {
    seller.sandbox().take_calls();
    run(seller, rows);
    let mut writes = seller.sandbox().take_calls();
    writes.retain(|call| !call.operation().safe_to_repeat);
    assert!(writes.is_empty(), "{writes:?}");
}

/// The seller has set a crossed-out price of 1200, and a minimum of 800 for Bestsellers.
fn set_extras(seller: &Seller, sku: &str) {
    let price = BusinessPrice::new(Decimal::from(1000), Currency::Rur)
        .discount_base(Decimal::from(1200))
        .minimum_for_bestseller(Decimal::from(800));
    let offers = [BusinessOfferPrice::new(sku, price)];
    let update = UpdateBusinessPrices::new(seller.business_id(), offers);
    seller.client().send(&update).unwrap();
}

fn extras(seller: &Seller, sku: &str) -> [Option<i64>; 2] {
    let price = seller.price(sku).unwrap();
    [price.discount_base, price.minimum_for_bestseller]
        .map(|value| value.map(|value| value.try_into().unwrap()))
}

/// Adds offers, and returns a list that changes the price and the count of each.
fn many_changes(seller: &Seller, count: usize) -> Vec<Row> {
    let add = |number| {
        let sku = format!("sku-{number:05}");
        seller.add_offer(sku.as_str(), 1000, 10);
        row(&sku, 1100, 5)
    };
    (0..count).map(add).collect()
}

#[test]
fn the_demo_runs() {
    crate::main().unwrap();
}

#[test]
fn a_run_that_leaves_a_row_unsynced_ends_in_an_error() {
    let [seller, _] = sellers();
    set_extras(&seller, "kettle");
    // This run only removes a crossed-out price.
    run(&seller, &[row("kettle", 1190, 10)]).check().unwrap();
    // A refused price, a refused count, an unknown offer, and a price that goes to quarantine.
    for bad in [
        row("mug", 0, 10),
        row("mug", 1000, -1),
        row("vase", 990, 1),
        row("mug", 100, 10),
    ] {
        let error = run(&seller, &[bad]).check().unwrap_err();
        assert_eq!(error.to_string(), "problems that need attention: 1");
    }
}

#[test]
fn only_what_differs_is_sent() {
    for seller in sellers() {
        let mut rows = [
            row("kettle", 0, 10),
            row("lamp", 1000, 0),
            row("mug", 1000, 10),
        ];
        rows[0].price = "1099.90".parse().unwrap();
        let report = run(&seller, &rows);
        assert_eq!((accepted(&report), report.problems), ((1, 1), vec![]));
        assert_market_has(&seller, &rows);
        assert_next_run_writes_nothing(&seller, &rows);
    }
}

#[test]
fn a_business_without_groups_takes_its_warehouse_from_its_own_list() {
    for (seller, has_groups) in sellers().iter().zip([true, false]) {
        run(seller, &[row("kettle", 1000, 3)]);
        let lists = seller.sandbox().calls_to::<GetPartnerWarehouses>().unwrap();
        assert_eq!(lists.is_empty(), has_groups);
        let in_dbs = seller.stock(seller.dbs(), "kettle").unwrap().available;
        assert_eq!(in_dbs, if has_groups { 3 } else { 10 });

        let wrong = ErpSync::new(seller.client(), seller.business_id(), "North");
        let error = wrong.err().unwrap().to_string();
        assert!(
            error.contains("North") && error.contains(WAREHOUSE),
            "{error}"
        );
    }
}

#[test]
fn reserved_units_are_not_counted() {
    for seller in sellers() {
        let purchase = Purchase::new(seller.fbs())
            .item("kettle", 2)
            .item("mug", 10);
        seller.place_order(purchase).unwrap();
        assert_next_run_writes_nothing(&seller, &[row("kettle", 1000, 8), row("mug", 1000, 0)]);
    }
}

#[test]
fn price_fields_that_the_list_lacks_are_kept() {
    let [seller, _] = sellers();
    for sku in ["kettle", "lamp", "mug"] {
        set_extras(&seller, sku);
    }
    seller.set_stock(seller.fby(), "lamp", 0).unwrap();
    let archive = AddOffersToArchive::new(seller.business_id(), ["lamp"]);
    seller.client().send(&archive).unwrap();
    assert_eq!(seller.offer("lamp").unwrap().archived, Some(true));

    let mut rows = [
        row("kettle", 900, 10),
        row("lamp", 900, 10),
        row("mug", 1000, 10),
    ];
    rows[2].discount_base = Some(1500.into());
    assert_eq!(run(&seller, &rows).problems, []);
    assert_market_has(&seller, &rows);
    assert_eq!(extras(&seller, "kettle"), [Some(1200), Some(800)]);
    assert_eq!(extras(&seller, "lamp"), [Some(1200), Some(800)]);
    assert_eq!(extras(&seller, "mug"), [Some(1500), Some(800)]);
    assert_next_run_writes_nothing(&seller, &rows);
}

#[test]
fn a_crossed_out_price_is_removed_only_if_the_new_price_is_too_high_for_it() {
    let [seller, _] = sellers();
    for sku in ["kettle", "lamp", "mug"] {
        set_extras(&seller, sku);
    }
    // The discounts would be exactly 5%, just below 5%, and above 99%.
    let rows = [
        row("kettle", 1140, 10),
        row("lamp", 1141, 10),
        row("mug", 1, 10),
    ];
    let problems = run(&seller, &rows).problems;
    let [removed, (refused, Problem::Failed(Change::Price, reason))] = &problems[..] else {
        panic!("{problems:?}")
    };
    assert_eq!(
        *removed,
        problem("lamp", Problem::DiscountBaseRemoved(1200.into()))
    );
    assert!(
        refused.as_str() == "mug" && reason.contains("between 5 and 99"),
        "{reason}"
    );

    assert_market_has(
        &seller,
        &[
            row("kettle", 1140, 10),
            row("lamp", 1141, 10),
            row("mug", 1000, 10),
        ],
    );
    assert_eq!(extras(&seller, "kettle"), [Some(1200), Some(800)]);
    assert_eq!(extras(&seller, "lamp"), [None, Some(800)]);
    assert_eq!(extras(&seller, "mug"), [Some(1200), Some(800)]);
}

#[test]
fn a_new_offer_gets_its_first_price_and_stock() {
    for seller in sellers() {
        let offer = OfferUpdate::new("vase")
            .name("Vase")
            .market_category_id(CategoryId(1))
            .pictures(["https://example.com/vase.jpg"])
            .vendor("Vases")
            .description("A vase.");
        let add = UpdateOfferMappings::new(seller.business_id(), [OfferMappingUpdate::new(offer)]);
        seller.client().send(&add).unwrap();

        let rows = [row("vase", 990, 4)];
        assert_eq!(run(&seller, &rows).problems, []);
        assert_market_has(&seller, &rows);
    }
}

#[test]
fn unusable_rows_are_reported_and_never_sent() {
    for seller in sellers() {
        let too_long = "x".repeat(256);
        let rows = [
            row(" ", 900, 1),
            row("a\nb", 900, 1),
            row(&too_long, 900, 1),
            row("vase", 900, 1),
            // The first of these matches the Market, and so only the second looks like a change.
            row("kettle", 1000, 10),
            row("kettle ", 900, 1),
            // A repeated row does no harm.
            row(" mug", 900, 1),
            row("mug", 900, 1),
        ];
        let expected = [
            problem("", Problem::InvalidSku),
            problem("a\nb", Problem::InvalidSku),
            problem("kettle", Problem::ConflictingRows),
            problem(&too_long, Problem::InvalidSku),
            problem("vase", Problem::NotInCatalogue),
        ];
        assert_eq!(run(&seller, &rows).problems, expected);
        assert_market_has(&seller, &[row("kettle", 1000, 10), row("mug", 900, 1)]);
        assert_next_run_writes_nothing(&seller, &rows);
    }
}

#[test]
fn a_refused_value_does_not_hold_back_the_others() {
    for seller in sellers() {
        let mut rows = many_changes(&seller, 600);
        rows[10].count = -1;
        rows[20].price = Decimal::ZERO;
        // Only the Market refuses this discount of 1%.
        rows[30].discount_base = Some(1111.into());

        let report = run(&seller, &rows);
        assert_eq!(accepted(&report), (599, 598));
        let failed = report.problems.iter().map(|entry| match entry {
            (sku, Problem::Failed(change, _)) => (sku.as_str(), *change),
            other => panic!("{other:?}"),
        });
        let expected = [
            ("sku-00010", Change::Stock),
            ("sku-00020", Change::Price),
            ("sku-00030", Change::Price),
        ];
        assert_eq!(Vec::from_iter(failed), expected);
        assert_market_has(&seller, &rows[31..]);
    }
}

#[test]
fn the_next_run_settles_an_unknown_outcome() {
    for (trouble, sent_again) in [(Trouble::LostReply, 0), (Trouble::LostRequest, 1)] {
        for seller in sellers() {
            let sandbox = seller.sandbox();
            sandbox.fail_next::<UpdateStocks>(trouble);
            sandbox.fail_next::<UpdateStocksOnPartnerWarehouses>(trouble);
            sandbox.fail_next::<UpdateBusinessPrices>(trouble);
            let rows = [row("kettle", 900, 3)];
            let expected = [Change::Stock, Change::Price]
                .map(|change| problem("kettle", Problem::OutcomeUnknown(change)));
            assert_eq!(run(&seller, &rows).problems, expected);

            assert_eq!(accepted(&run(&seller, &rows)), (sent_again, sent_again));
            assert_market_has(&seller, &rows);
        }
    }
}

#[test]
fn no_price_is_sent_if_the_old_one_cannot_be_read() {
    let [seller, _] = sellers();
    for _ in 0..4 {
        seller
            .sandbox()
            .fail_next::<GetDefaultPrices>(Trouble::Unavailable);
    }
    let mut report = Report::default();
    try_run(&seller, &[row("kettle", 900, 3)], &mut report).unwrap_err();
    assert_eq!(accepted(&report), (1, 0));
    assert_market_has(&seller, &[row("kettle", 1000, 3)]);
}

#[test]
fn a_late_quarantine_is_reported_until_the_price_is_corrected() {
    let [seller, _] = sellers();
    let (sandbox, delay) = (seller.sandbox(), Duration::from_secs(300));
    set_extras(&seller, "kettle");
    sandbox.delay_changes(delay);

    // The second run does not see the first one's change yet, and sends the same price again.
    let mistake = [row("kettle", 100, 10)];
    for _ in 0..2 {
        let report = run(&seller, &mistake);
        assert_eq!((accepted(&report), report.problems), ((0, 1), vec![]));
    }
    sandbox.advance(delay);
    let quarantined = [problem("kettle", Problem::InQuarantine)];
    assert_eq!(run(&seller, &mistake).problems, quarantined);
    assert_next_run_writes_nothing(&seller, &mistake);

    let corrected = [row("kettle", 1000, 10)];
    run(&seller, &corrected);
    sandbox.advance(delay);
    assert_eq!(run(&seller, &corrected).problems, []);
    assert_eq!(extras(&seller, "kettle"), [Some(1200), Some(800)]);
}

#[test]
fn short_pages_and_another_program_only_slow_it_down() {
    for seller in sellers() {
        let (sandbox, rows) = (seller.sandbox(), many_changes(&seller, 1100));
        set_extras(&seller, "sku-01099");
        sandbox.shorten_pages(true);
        // The other program spends the quota for reading prices, and then takes every slot.
        let (other, all) = (seller.client(), GetDefaultPrices::new(seller.business_id()));
        let reads = (0..5).flat_map(|_| other.items(all.clone()));
        assert_eq!(reads.take(5000).filter(Result::is_ok).count(), 5000);
        seller.hold_business_slots(4, Duration::from_secs(1));

        let report = run(&seller, &rows);
        assert!(
            sandbox
                .calls()
                .iter()
                .any(|call| call.status() == Some(420))
        );
        assert_eq!((accepted(&report), report.problems), ((1100, 1100), vec![]));
        assert_market_has(&seller, &rows);
        assert_eq!(extras(&seller, "sku-01099"), [Some(1200), Some(800)]);
        assert_next_run_writes_nothing(&seller, &rows);
    }
}
